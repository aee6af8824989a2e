//! A reference to an earlier section: how far back it lies, and what it must be.
//!
//! A distance stays true when archives are joined, and the checksum tells a wrong target.

use super::fields::{Fields, put_varint};
use super::section::{HEADER_LEN, Header, MAX_LENGTH, Type};
use crate::error::{Error, Result};

/// A block that `create` writes rests on nothing that lies further back than this many bytes, so
/// the reader of a pipe need keep no more.
pub(crate) const REACH: u64 = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Link {
    pub kind: Type,
    /// Where the section's header begins in the file, as it was written.
    pub position: u64,
    pub length: u64,
    pub payload_crc: u32,
}

impl Link {
    /// The link to the section with this `header`, in an archive that begins at `base`.
    pub(crate) fn to(header: &Header, base: u64) -> Self {
        let Header { kind, offset, length, payload_crc, .. } = *header;
        Self { kind, position: base.wrapping_add(offset), length, payload_crc }
    }

    /// Writes the link into the section at `from`.
    pub(crate) fn write(&self, from: u64, out: &mut Vec<u8>) {
        out.push(self.kind.0);
        put_varint(out, from - self.position);
        put_varint(out, self.length);
        out.extend(self.payload_crc.to_le_bytes());
    }

    /// Parses a link in the section at `from`. It always leads back, so links make no circle.
    pub(crate) fn parse(fields: &mut Fields, from: u64) -> Result<Self> {
        let (kind, distance) = (Type(fields.u8()?), fields.varint("distance", u64::MAX)?);
        let (length, payload_crc) = (fields.varint("length", MAX_LENGTH)?, fields.u32()?);
        let fault = match from.checked_sub(distance) {
            _ if !kind.has_descriptor() => "a link leads to a section that has no text",
            _ if distance < HEADER_LEN as u64 + length => {
                "a link leads to its own section or past its start"
            }
            None => "a link leads to a place before the start of the file",
            Some(position) => return Ok(Self { kind, position, length, payload_crc }),
        };
        Err(Error::corrupt(fault))
    }
}
