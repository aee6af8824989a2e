//! Witnesses: second checksums, of another kind, for payloads that hold bytes as they were read.
//!
//! Over such bytes the CRC of the content and that of the payload are one check, not two: a change
//! that escapes one escapes the other. Repair uses up the CRC to find a wrong byte, and needs more.

use byteorder::{ByteOrder, LE};
use xxhash_rust::xxh3::Xxh3Default;

use super::descriptor::Descriptor;
use crate::encoding::Encoder;

/// A payload that is shorter gets none.
pub(crate) const LEAST_LENGTH: u64 = 4 << 10;

const RECORD_LEN: usize = 8;

/// Whether the stored bytes after `descriptor` may hold some of the content as it is.
pub(crate) fn is_verbatim(descriptor: &Descriptor) -> bool {
    matches!(descriptor, Descriptor::Shard(it) if it.shape.encoder == Encoder::Stored || it.shape.literals > 0)
}

/// The low half of the XXH3 of `parts`, end to end.
pub(crate) fn hash<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> u32 {
    let mut hasher = Xxh3Default::new();
    parts.into_iter().for_each(|part| hasher.update(part));
    hasher.digest() as u32
}

/// Adds a record to the payload of a section of witnesses.
pub(crate) fn write(payload_crc: u32, hash: u32, out: &mut Vec<u8>) {
    out.extend(payload_crc.to_le_bytes().into_iter().chain(hash.to_le_bytes()));
}

/// Each `payload_crc`, with the hash of that payload.
pub(crate) fn parse(payload: &[u8]) -> impl Iterator<Item = (u32, u32)> {
    payload.chunks_exact(RECORD_LEN).map(|it| (LE::read_u32(it), LE::read_u32(&it[4..])))
}
