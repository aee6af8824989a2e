//! Access control lists, in the form in which Linux shows POSIX ones.

use std::fs::File;

const USER: u16 = 0x02;
const OWNING_GROUP: u16 = 0x04;
const GROUP: u16 = 0x08;

/// `mode` with only those rights for group and others that every such user has.
///
/// A list can take rights from single users, and the group's bits are then only an upper bound.
/// One that cannot be read is taken to leave no rights.
pub(crate) fn least_rights(file: &File, mode: u32) -> u32 {
    match read(file) {
        Ok(None) => mode,
        Ok(Some(list)) => restrict(mode, &list),
        Err(_) => mode & !0o077,
    }
}

/// Whether the group's bits in the file's mode may stand for more than its group.
pub(crate) fn has_acl(file: &File) -> bool {
    !matches!(read(file), Ok(None))
}

/// A list is a version of four bytes, and then entries of a tag, the rights and an id.
fn restrict(mode: u32, list: &[u8]) -> u32 {
    let Some(entries) = list.strip_prefix(&2u32.to_le_bytes()) else { return mode & !0o077 };
    let mask = mode >> 3 & 7;
    entries.chunks_exact(8).fold(mode, |mode, entry| {
        let lacks = 7 & !(u32::from(entry[2]) & mask);
        match u16::from_le_bytes([entry[0], entry[1]]) {
            USER => mode & !(lacks << 3 | lacks),
            OWNING_GROUP => mode & !(lacks << 3),
            GROUP => mode & !lacks,
            _ => mode,
        }
    })
}

#[cfg(target_os = "linux")]
fn read(file: &File) -> std::io::Result<Option<Vec<u8>>> {
    use rustix::fs::{fgetxattr, getxattr};
    use rustix::io::Errno;

    const NAME: &str = "system.posix_acl_access";
    let get = |buffer: &mut [u8]| match fgetxattr(file, NAME, &mut *buffer) {
        // A folder that was opened only to be searched can be asked only through a path.
        Err(Errno::BADF) => getxattr(super::paths::path_of(file), NAME, buffer),
        result => result,
    };
    // Most lists are short, and no attribute is longer than the second size.
    for size in [256, 64 << 10] {
        let mut list = vec![0; size];
        match get(&mut list) {
            Ok(len) => return Ok(Some(list[..len].to_vec())),
            Err(Errno::RANGE) => {}
            Err(Errno::NODATA | Errno::NOTSUP | Errno::NOSYS) => return Ok(None),
            Err(error) => return Err(error.into()),
        }
    }
    Err(Errno::RANGE.into())
}

#[cfg(not(target_os = "linux"))]
fn read(_file: &File) -> std::io::Result<Option<Vec<u8>>> {
    Ok(None)
}
