//! The descriptor that says how a block's content, or a table's columns, were encoded.
//!
//! It has a CRC of its own, so that a reader can trust it, and refuse a block that needs too much
//! memory, before it reads the stored bytes.

use super::fields::{Fields, check_crc, check_seal, put_varint, seal};
use crate::build::{Algorithm, Intake, Meter};
use crate::encoding::{self, Encoder, Shape};
use crate::error::{Error, Result};
use crate::grammar::Content;

/// No descriptor of any version is longer.
pub(crate) const MAX_DESCRIPTOR_LEN: usize = 1 + 255 + 4;

const NO_FILTER: u8 = 0;
const FOLD_FILTER: u8 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Descriptor {
    pub(crate) shape: Shape,
    /// Any tag will do, since decoding does not depend on it.
    pub(crate) algorithm: u8,
    pub(crate) content_crc: u32,
}

impl Descriptor {
    /// Builds and encodes the grammar of `intake`. Gives its descriptor and its stored bytes.
    pub(crate) fn pack(
        intake: Intake,
        algorithm: Algorithm,
        encoder: Encoder,
        meter: &Meter,
    ) -> Result<(Self, Vec<u8>)> {
        let building = match encoder {
            Encoder::LandmarkMix => 0.4,
            Encoder::Landmark => 0.75,
            _ => 0.95,
        };
        let built = intake.finish(&meter.begin(0.0..building))?;
        let encoded = encoding::encode(&built.content, encoder, &meter.begin(building..1.0));
        // What a reader would refuse must never be written.
        encoded.shape.check(encoded.bytes.len() as u64)?;
        Ok((
            Self { shape: encoded.shape, algorithm: algorithm.tag(), content_crc: built.crc },
            encoded.bytes,
        ))
    }

    /// Decodes and validates the stored bytes.
    pub(crate) fn unpack(&self, stored: Vec<u8>) -> Result<Content> {
        encoding::decode(&self.shape, stored, self.content_crc)
    }

    /// Checks the one thing that [`Self::unpack`] leaves, because it takes a full expansion.
    pub(crate) fn check_unfolded(&self, content: &Content) -> Result<()> {
        if content.is_folded() { check_crc(content.crc32(), self.content_crc) } else { Ok(()) }
    }

    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        let Shape { encoder, size, rules, grammar_size, literals, folds } = self.shape;
        let filter = if folds > 0 { FOLD_FILTER } else { NO_FILTER };
        let start = out.len();
        out.extend([0, encoder.tag(), self.algorithm, filter]);
        for value in [size, rules.into(), grammar_size.into(), literals.into(), folds.into()] {
            put_varint(out, value);
        }
        out.extend(self.content_crc.to_le_bytes());
        out[start] = (out.len() - start - 1) as u8;
        out.extend([0; 4]);
        seal(&mut out[start..]);
    }

    /// Parses the descriptor at the start of a payload that has `length` bytes left, the rest of
    /// which are the stored bytes. Gives the descriptor's own length too.
    pub(crate) fn parse(bytes: &[u8], length: u64) -> Result<(Self, usize)> {
        let sealed = Fields(bytes).bytes(1 + usize::from(Fields(bytes).u8()?) + 4)?;
        check_seal(sealed)?;
        let Some(stored_size) = length.checked_sub(sealed.len() as u64) else {
            return Err(Error::corrupt("the descriptor is longer than its section"));
        };
        let mut fields = Fields(&sealed[1..sealed.len() - 4]);
        let unknown = |name, tag| Error::unsupported(format_args!("{name} {tag}"));
        let (encoder, algorithm, filter) = (fields.u8()?, fields.u8()?, fields.u8()?);
        let encoder = Encoder::from_tag(encoder).ok_or_else(|| unknown("encoder", encoder))?;
        if filter > FOLD_FILTER {
            return Err(unknown("filter", filter));
        }
        let size = fields.varint("size", u64::MAX)?;
        let mut count = |name| fields.varint(name, u32::MAX.into()).map(|count| count as u32);
        let shape = Shape {
            encoder,
            size,
            rules: count("rules")?,
            grammar_size: count("grammar_size")?,
            literals: count("literals")?,
            folds: count("folds")?,
        };
        let content_crc = fields.u32()?;
        fields.finish()?;
        if size == 0 {
            return Err(Error::corrupt("size is 0"));
        } else if (filter == FOLD_FILTER) != (shape.folds > 0) {
            return Err(Error::corrupt("filter and folds disagree"));
        }
        shape.check(stored_size)?;
        Ok((Self { shape, algorithm, content_crc }, sealed.len()))
    }
}
