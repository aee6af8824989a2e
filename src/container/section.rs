//! The header that every section begins with, and the end marker.
//!
//! A header states its own place in its archive, so a reader that has lost its way can tell the
//! next real one from one inside an archive that is stored as data.

use byteorder::{ByteOrder, LE};

use super::fields::{check_crc, check_seal, seal};
use super::header::Version;
use crate::error::{Error, Result};

pub(crate) const MARKER: [u8; 3] = *b"\xb7rs";
pub(crate) const HEADER_LEN: usize = 32;

/// The whole end marker: a header, and the offset of the last directory.
pub(crate) const END_LEN: usize = HEADER_LEN + 8;

/// The limit on `length` for types that have no lower one.
pub(super) const MAX_LENGTH: u64 = 1 << 48;

/// The limits on the `length` of a table and of a directory.
const MAX_TABLE_LENGTH: u64 = 1 << 30;
pub(crate) const MAX_DIRECTORY_LENGTH: u64 = 1 << 20;

pub(crate) const MAX_SNAPSHOTS_LENGTH: u64 = 1 << 24;

/// What a section holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Type(pub(super) u8);

impl Type {
    pub(crate) const TABLE: Self = Self(1);
    pub(crate) const BLOCK: Self = Self(2);
    pub(crate) const DIRECTORY: Self = Self(3);
    pub(crate) const END: Self = Self(4);
    pub(crate) const SHARD: Self = Self(5);
    pub(crate) const SPINE: Self = Self(6);
    pub(crate) const PAGED_TABLE: Self = Self(7);
    pub(crate) const SNAPSHOTS: Self = Self(8);
    pub(crate) const PARITY: Self = Self(128);
    pub(crate) const SKETCH: Self = Self(129);
    pub(crate) const WITNESSES: Self = Self(130);

    /// Refuses a type that is unknown and may not be skipped, and a length that it cannot have.
    pub(crate) fn check(self, length: u64, version: Version) -> Result<()> {
        let lengths = match (self, version) {
            (Self::TABLE, _) | (Self::SPINE | Self::PAGED_TABLE, Version::Two) => {
                0..=MAX_TABLE_LENGTH
            }
            (Self::DIRECTORY, _) => 0..=MAX_DIRECTORY_LENGTH,
            (Self::SNAPSHOTS, Version::Two) => 0..=MAX_SNAPSHOTS_LENGTH,
            (Self::END, _) => 8..=8,
            (Self::BLOCK | Self(0x80..), _) | (Self::SHARD, Version::Two) => 0..=MAX_LENGTH,
            (Self(other), _) => {
                return Err(Error::unsupported(format_args!("section type {other}")));
            }
        };
        if lengths.contains(&length) {
            return Ok(());
        }
        Err(Error::corrupt(format!("a section of type {} cannot have length {length}", self.0)))
    }

    /// Whether a section of this type takes a number. In version 2 those do not whose loss hides no
    /// member, so that the numbers tell whether damage has.
    pub(crate) fn is_counted(self, version: Version) -> bool {
        version == Version::One || !matches!(self, Self::SHARD | Self(0x80..))
    }

    /// Whether the payload is a descriptor and stored bytes.
    pub(crate) fn has_descriptor(self) -> bool {
        matches!(self, Self::BLOCK | Self::SHARD) || self.has_runs()
    }

    pub(crate) fn has_runs(self) -> bool {
        matches!(self, Self::SPINE | Self::PAGED_TABLE)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) kind: Type,
    /// The number of counted sections before this one in its archive, modulo 2^32.
    pub(crate) sequence: u32,
    /// Where this header begins, from the start of its archive.
    pub(crate) offset: u64,
    pub(crate) length: u64,
    pub(crate) payload_crc: u32,
}

impl Header {
    pub(crate) fn write(&self) -> [u8; HEADER_LEN] {
        let mut bytes = [0; HEADER_LEN];
        bytes[..3].copy_from_slice(&MARKER);
        bytes[3] = self.kind.0;
        LE::write_u32(&mut bytes[4..], self.sequence);
        LE::write_u64(&mut bytes[8..], self.offset);
        LE::write_u64(&mut bytes[16..], self.length);
        LE::write_u32(&mut bytes[24..], self.payload_crc);
        seal(&mut bytes);
        bytes
    }

    /// The header at the start of `bytes`, if a whole and intact one is there.
    pub(crate) fn parse(bytes: &[u8]) -> Option<Self> {
        let bytes = bytes.get(..HEADER_LEN)?;
        (bytes.starts_with(&MARKER) && check_seal(bytes).is_ok()).then(|| Self {
            kind: Type(bytes[3]),
            sequence: LE::read_u32(&bytes[4..]),
            offset: LE::read_u64(&bytes[8..]),
            length: LE::read_u64(&bytes[16..]),
            payload_crc: LE::read_u32(&bytes[24..]),
        })
    }

    /// The offset of the next section. The length must have passed [`Type::check`].
    pub(crate) fn end(&self) -> u64 {
        self.offset.saturating_add(HEADER_LEN as u64 + self.length)
    }

    pub(crate) fn check_payload(&self, crc: u32) -> Result<()> {
        check_crc(crc, self.payload_crc)
    }
}

/// The CRC of a payload that is held in several parts.
pub(crate) fn payload_crc(parts: &[&[u8]]) -> u32 {
    let mut crc = crc32fast::Hasher::new();
    parts.iter().for_each(|part| crc.update(part));
    crc.finalize()
}

/// The payload of the end marker.
pub(crate) fn write_end(directory: u64) -> [u8; 8] {
    directory.to_le_bytes()
}

/// The header of the end marker that `bytes` are, and the offset of the last directory.
pub(crate) fn parse_end(bytes: &[u8]) -> Option<(Header, u64)> {
    let header = Header::parse(bytes).filter(|h| h.kind == Type::END && h.length == 8)?;
    let payload = bytes.get(HEADER_LEN..END_LEN)?;
    header.check_payload(payload_crc(&[payload])).ok()?;
    Some((header, LE::read_u64(payload)))
}
