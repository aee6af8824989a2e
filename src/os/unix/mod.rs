//! The system, as Unix has it. `portable.rs` offers the same items everywhere else.

mod dir;
mod map;
mod memory;
mod signals;

use std::ffi::OsStr;
use std::fs::{File, Metadata, OpenOptions, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;

pub(crate) use dir::Dir;
pub(crate) use map::Window;
pub(crate) use memory::memory_limit;
pub(crate) use signals::{Doomed, clean_up_on_signals};

/// What tells one file from another, whatever its names.
pub(crate) type FileId = (u64, u64);

pub(crate) fn file_id(metadata: &Metadata) -> Option<FileId> {
    Some((metadata.dev(), metadata.ino()))
}

pub(crate) fn link_count(metadata: &Metadata) -> u64 {
    metadata.nlink()
}

pub(crate) fn group(metadata: &Metadata) -> u32 {
    metadata.gid()
}

pub(crate) fn mode(metadata: &Metadata) -> u32 {
    metadata.mode() & 0o7777
}

pub(crate) fn set_mode(file: &File, mode: u32) -> io::Result<()> {
    match file.set_permissions(Permissions::from_mode(mode)) {
        // A file system that has no modes, such as FAT, refuses even the owner.
        Err(error) if matches!(error.raw_os_error(), Some(libc::EPERM | libc::ENOTSUP)) => Ok(()),
        result => result,
    }
}

/// A member's path as a path of this system.
pub(crate) fn path_from(name: &[u8]) -> std::borrow::Cow<'_, Path> {
    Path::new(OsStr::from_bytes(name)).into()
}

/// A path of this system as a member's path.
pub(crate) fn name_from(path: &Path) -> Vec<u8> {
    path.as_os_str().as_bytes().to_vec()
}

/// Opens what was a regular file a moment ago, without waiting or following a link if it no
/// longer is.
pub(crate) fn open_regular(path: &Path) -> io::Result<File> {
    OpenOptions::new().read(true).custom_flags(libc::O_NONBLOCK | libc::O_NOFOLLOW).open(path)
}

pub(crate) fn read_at(file: &File, offset: u64, buf: &mut [u8]) -> io::Result<usize> {
    file.read_at(buf, offset)
}
