//! The label, which says all about its parity section but the rows. Each copy knows its place.

use super::shape::Shape;
use crate::container::fields::{Fields, put_sealed, put_varint};
use crate::container::section::{HEADER_LEN, MAX_LENGTH};
use crate::error::{Error, Result};

pub(crate) const MAGIC: [u8; 4] = *b"\xb7par";

/// No label is longer.
pub(crate) const MAX_LABEL_LEN: usize = 96;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Label {
    pub shape: Shape,
    /// The low half of the stripe's XXH3, which owes nothing to the CRCs in it.
    pub hash: u32,
    /// What the writer was asked for.
    pub percent: u8,
    /// Where the stripe begins in its archive.
    pub offset: u64,
    /// The bytes of other parity sections that lie among those of the stripe.
    pub inside: u64,
    /// From the end of the stripe to the header of this section.
    pub gap: u64,
    /// As in that header.
    pub sequence: u32,
    /// For an archive's last stripe, the length of the directory that ends it. Otherwise 0.
    pub directory: u64,
}

impl Label {
    pub(super) fn write(&self, number: usize, out: &mut Vec<u8>) {
        let Shape { len, piece, lead, sum, lanes, rows, share } = self.shape;
        out.extend(MAGIC);
        put_sealed(out, |out| {
            out.extend(&(number as u32).to_le_bytes()[..3]);
            out.extend(self.hash.to_le_bytes());
            out.push(self.percent);
            for value in [len, piece, lead, sum, lanes, rows, share] {
                put_varint(out, value as u64);
            }
            for value in [self.offset, self.inside, self.gap, self.sequence.into(), self.directory]
            {
                put_varint(out, value);
            }
        });
    }

    /// The label at the start of `bytes`, and the number of that copy.
    pub(crate) fn parse(bytes: &[u8]) -> Result<(Self, usize)> {
        let invalid = || Error::corrupt("it has no valid label");
        let sealed = Fields(bytes.strip_prefix(&MAGIC).ok_or_else(invalid)?).sealed()?;
        let mut fields = Fields(&sealed[1..sealed.len() - 4]);
        let number = fields.bytes(3)?.iter().rev().fold(0, |all, &it| all << 8 | usize::from(it));
        let (hash, percent) = (fields.u32()?, fields.u8()?);
        let mut count = |name| fields.varint(name, 1 << 28).map(|it| it as usize);
        let shape = Shape {
            len: count("length")?,
            piece: count("piece")?,
            lead: count("lead")?,
            sum: count("sum")?,
            lanes: count("lanes")?,
            rows: count("rows")?,
            share: count("share")?,
        };
        let label = Self {
            shape,
            hash,
            percent,
            offset: fields.varint("offset", 1 << 62)?,
            inside: fields.varint("inside", MAX_LENGTH)?,
            gap: fields.varint("gap", MAX_LENGTH)?,
            sequence: fields.varint("sequence", u32::MAX.into())? as u32,
            directory: fields.varint("directory", shape.len as u64)?,
        };
        fields.finish()?;
        let is_valid = shape.is_valid() && number < shape.labels() && (1..=100).contains(&percent);
        if is_valid { Ok((label, number)) } else { Err(invalid()) }
    }

    /// The length of each copy.
    pub(crate) fn len(&self) -> usize {
        let mut bytes = Vec::new();
        self.write(0, &mut bytes);
        bytes.len()
    }

    /// Where the stripe ends in its archive.
    pub(crate) fn end(&self) -> u64 {
        self.offset + self.inside + self.shape.len as u64
    }

    /// Where the header of the section is in its archive.
    pub(crate) fn section_offset(&self) -> u64 {
        self.end() + self.gap
    }

    /// With its header.
    pub(crate) fn section_len(&self) -> u64 {
        (HEADER_LEN + self.shape.payload_len(self.len())) as u64
    }

    /// How far the copy with this `number` is from the header of the section.
    pub(crate) fn distance(&self, number: usize) -> u64 {
        let rows = self.shape.rows_after(number).start;
        (HEADER_LEN + number * self.len() + rows * self.shape.row_len()) as u64
    }
}
