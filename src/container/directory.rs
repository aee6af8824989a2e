//! The directory: a record of each section since the directory before.
//!
//! The same sections always give the same bytes, so a streaming reader checks a directory by
//! making its own. A long archive has many, which keeps both sides in bounded memory.

use super::fields::{Fields, put_varint};
use super::header::Version;
use super::section::{self, Header, Type};
use crate::error::Result;

/// The payload of a directory, as it grows.
pub(crate) struct Listing(Vec<u8>);

impl Listing {
    /// `previous` is the offset of the directory before this one, or 0.
    pub(crate) fn new(previous: u64) -> Self {
        let mut bytes = Vec::new();
        put_varint(&mut bytes, previous);
        Self(bytes)
    }

    /// Records a section, and the bytes of its descriptor if its type has one.
    pub(crate) fn add(&mut self, header: &Header, descriptor: &[u8]) {
        self.0.push(header.kind.0);
        put_varint(&mut self.0, header.length);
        self.0.extend(header.payload_crc.to_le_bytes());
        self.0.extend_from_slice(descriptor);
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0
    }
}

/// What a directory says of one section.
pub(crate) struct Record<'a> {
    pub kind: Type,
    pub length: u64,
    pub payload_crc: u32,
    /// Empty unless the type has one.
    pub descriptor: &'a [u8],
}

/// The offset of the directory before the one with this payload, or 0.
pub(crate) fn previous(payload: &[u8]) -> Result<u64> {
    Fields(payload).varint("previous", u64::MAX)
}

pub(crate) fn records(payload: &[u8], version: Version) -> Result<Vec<Record<'_>>> {
    let (mut fields, mut records) = (Fields(payload), Vec::new());
    fields.varint("previous", u64::MAX)?;
    while !fields.0.is_empty() {
        let kind = Type(fields.u8()?);
        let length = fields.varint("length", section::MAX_LENGTH)?;
        kind.check(length, version)?;
        let payload_crc = fields.u32()?;
        let descriptor = if kind.has_descriptor() { fields.sealed()? } else { &[] };
        records.push(Record { kind, length, payload_crc, descriptor });
    }
    Ok(records)
}
