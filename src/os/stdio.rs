//! The standard streams as plain files, free of the standard library's buffers and of its search
//! for line ends. Only the command uses this, and it includes the file by its path.

use std::fs::File;
use std::io;

#[cfg(not(windows))]
pub fn as_file(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
pub fn as_file(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}
