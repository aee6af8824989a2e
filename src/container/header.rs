//! The file header, whose layout is the same in every version of the format.

use byteorder::{ByteOrder, LE};

use super::fields::{check_seal, seal};
use crate::error::{Error, ErrorKind, Result};

pub(crate) const MAGIC: [u8; 8] = *b"\x89RPG\r\n\x1a\n";
pub(crate) const LEN: usize = 16;

/// A version of the format. The later one has all that the earlier has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Version {
    One = 1,
    #[default]
    Two = 2,
}

/// The bytes that [`not_an_archive`] looks at.
pub(crate) const SNIFF_LEN: usize = 262;

/// The feature of an archive that begins a snapshot, other than the first or as one of several.
const SNAPSHOTS: u16 = 1 << 1;

/// Stands in the place of the header of an append until all of that is on disk. It differs from a
/// header from its first byte on, so neither damage nor a short write makes one of the other.
pub(crate) const PENDING: [u8; LEN] = *b"rpg: unfinished\n";

/// Whether a header that has passed [`check`] has the feature [`SNAPSHOTS`].
pub(crate) fn has_snapshots(bytes: &[u8]) -> bool {
    LE::read_u16(&bytes[10..]) & SNAPSHOTS != 0
}

pub(crate) fn write(has_snapshots: bool) -> [u8; LEN] {
    let mut bytes = [0; LEN];
    bytes[..8].copy_from_slice(&MAGIC);
    LE::write_u16(&mut bytes[8..], Version::Two as u16);
    LE::write_u16(&mut bytes[10..], if has_snapshots { SNAPSHOTS } else { 0 });
    seal(&mut bytes);
    bytes
}

/// Checks the header at the start of `bytes`, and that this version can read what follows.
pub(crate) fn check(bytes: &[u8]) -> Result<Version> {
    let Some(bytes) = bytes.get(..LEN) else { return Err(Error::truncated()) };
    check_seal(bytes).map_err(|error| error.within("the file header"))?;
    let (version, features) = (LE::read_u16(&bytes[8..]), LE::read_u16(&bytes[10..]));
    let features = if version == 1 { features } else { features & !SNAPSHOTS };
    if !has_magic(bytes) || version == 0 {
        Err(Error::corrupt("wrong magic or version").within("the file header"))
    } else if version > Version::Two as u16 {
        Err(Error::unsupported(format_args!("format version {version}")))
    } else if features != 0 {
        Err(Error::unsupported(format_args!("required feature {}", features.trailing_zeros())))
    } else {
        Ok(if version == 1 { Version::One } else { Version::Two })
    }
}

/// Whether `bytes` begin with the magic, or are a beginning of it.
pub(crate) fn has_magic(bytes: &[u8]) -> bool {
    !bytes.is_empty() && bytes.iter().zip(MAGIC).all(|(&byte, magic)| byte == magic)
}

/// The error for a file that begins with `bytes` and is no archive.
pub(crate) fn not_an_archive(bytes: &[u8]) -> Error {
    const FORMATS: [(usize, &[u8], &str); 9] = [
        (0, b"\x1f\x8b", "a gzip"),
        (0, b"\xfd7zXZ\0", "an xz"),
        (0, b"\x28\xb5\x2f\xfd", "a zstd"),
        (0, b"PK\x03\x04", "a zip"),
        (0, b"PK\x05\x06", "a zip"),
        (257, b"ustar", "a tar"),
        (0, b"BZh", "a bzip2"),
        (0, b"7z\xbc\xaf\x27\x1c", "a 7z"),
        (0, b"\x04\x22\x4d\x18", "an lz4"),
    ];
    let holds = |at: usize, magic| bytes.get(at..).is_some_and(|rest| rest.starts_with(magic));
    match FORMATS.iter().find(|(at, magic, _)| holds(*at, magic)) {
        Some((.., name)) => Error::corrupt(format!("not an rpg archive: it is {name} file")),
        None if bytes.is_empty() => {
            Error::new(ErrorKind::Truncated, "not an rpg archive: it is empty")
        }
        None => Error::corrupt("not an rpg archive"),
    }
}
