//! A sample of the text of one block, by which an append finds what it has in common with that.
//!
//! It is only advice: whatever it leads to is compared byte by byte, and no reader needs it.

use super::fields::{Fields, put_varint};
use super::link::Link;
use crate::error::Result;
use crate::grammar::MAX_LEN;

/// An offset is kept in units of this many bytes.
const UNIT: u64 = 256;

/// The bytes of a key.
pub(crate) const KEY_LEN: usize = 6;

/// A place in a text, known by the bytes before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Anchor {
    pub key: u64,
    pub offset: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sketch {
    /// The length of the distinct text that the anchors were drawn from.
    pub distinct: u64,
    /// Those with the lowest keys, the lowest first.
    pub anchors: Vec<Anchor>,
}

impl Sketch {
    /// The payload, in the section at `from`, of the sketch of `block` with its first `count` anchors.
    pub(crate) fn write(&self, block: &Link, count: usize, from: u64) -> Vec<u8> {
        let (mut out, mut last) = (Vec::new(), 0);
        block.write(from, &mut out);
        put_varint(&mut out, self.distinct);
        let mut anchors = self.anchors[..count.min(self.anchors.len())].to_vec();
        anchors.sort_unstable_by_key(|anchor| (anchor.offset, anchor.key));
        for Anchor { key, offset } in anchors {
            put_varint(&mut out, offset / UNIT - std::mem::replace(&mut last, offset / UNIT));
            out.extend(&key.to_le_bytes()[..KEY_LEN]);
        }
        out
    }

    pub(crate) fn parse(payload: &[u8], from: u64) -> Result<(Link, Self)> {
        let mut fields = Fields(payload);
        let block = Link::parse(&mut fields, from)?;
        let (distinct, mut anchors, mut offset) =
            (fields.varint("distinct", MAX_LEN)?, Vec::new(), 0);
        while !fields.0.is_empty() {
            offset += UNIT * fields.varint("gap", (MAX_LEN - offset) / UNIT)?;
            let key = fields
                .bytes(KEY_LEN)?
                .iter()
                .rev()
                .fold(0, |key, &byte| key << 8 | u64::from(byte));
            anchors.push(Anchor { key, offset });
        }
        anchors.sort_unstable();
        Ok((block, Self { distinct, anchors }))
    }
}
