//! The directory: a record of each section since the directory before.
//!
//! The same sections always give the same bytes, so a streaming reader checks a directory by
//! making its own. A long archive has many, which keeps both sides in bounded memory.

use super::block::Descriptor;
use super::fields::{Fields, put_varint};
use super::section::{self, Header, Type};
use crate::error::Result;

/// The limit on a directory's `length`.
pub(crate) const MAX_LENGTH: u64 = 1 << 20;

/// The payload of a directory, as it grows.
pub(crate) struct Listing(Vec<u8>);

impl Listing {
    /// `previous` is the offset of the directory before this one, or 0.
    pub(crate) fn new(previous: u64) -> Self {
        let mut bytes = Vec::new();
        put_varint(&mut bytes, previous);
        Self(bytes)
    }

    /// Records a section. Blocks, and only they, have a descriptor.
    pub(crate) fn add(&mut self, header: &Header, descriptor: Option<&Descriptor>) {
        self.0.push(header.kind.0);
        put_varint(&mut self.0, header.length);
        self.0.extend(header.payload_crc.to_le_bytes());
        descriptor.inspect(|descriptor| descriptor.write(&mut self.0));
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0
    }
}

/// What a directory says of one section.
pub(crate) struct Record {
    pub(crate) kind: Type,
    pub(crate) length: u64,
    pub(crate) payload_crc: u32,
    /// For a block, the descriptor and its length.
    pub(crate) descriptor: Option<(Descriptor, usize)>,
}

/// Gives the offset of the previous directory, and the records.
pub(crate) fn parse(payload: &[u8]) -> Result<(u64, Vec<Record>)> {
    let mut fields = Fields(payload);
    let previous = fields.varint("previous", u64::MAX)?;
    let mut records = Vec::new();
    while !fields.0.is_empty() {
        let kind = Type(fields.u8()?);
        let length = fields.varint("length", section::MAX_LENGTH)?;
        kind.check(length)?;
        let payload_crc = fields.u32()?;
        let descriptor = (kind == Type::BLOCK).then(|| Descriptor::parse(fields.0, length));
        let descriptor = descriptor.transpose()?;
        fields.bytes(descriptor.map_or(0, |(_, len)| len))?;
        records.push(Record { kind, length, payload_crc, descriptor });
    }
    Ok((previous, records))
}
