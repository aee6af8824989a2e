//! Grammar to bits and back.
//!
//! A payload is a frame (folds and literals) and then the grammar in one of the encoders. Decoding
//! trusts nothing: what it returns has been validated, and has the declared shape and checksum.

mod adaptive;
mod coder;
mod encoder;
mod frame;
mod landmark;
mod paper;

mod shape;

pub use encoder::Encoder;
pub(crate) use shape::Shape;

use crate::build::Meter;
use crate::error::{Error, Result};
use crate::grammar::{Content, Draft, Folds, Grammar};

/// A block's payload, and what its descriptor has to say about it.
pub(crate) struct Encoded {
    pub shape: Shape,
    pub bytes: Vec<u8>,
}

/// Encodes `content` with `encoder`, or stores it if that is no smaller.
pub(crate) fn encode(content: &Content, encoder: Encoder, meter: &Meter) -> Encoded {
    let fits = content.grammar().measures().size() <= shape::MAX_GRAMMAR_SIZE.into();
    if encoder != Encoder::Stored && fits && !frame::is_all_literal(content) {
        let (shape, mut bytes) = (Shape::of(content, encoder), Vec::new());
        frame::write(content, &mut bytes);
        encode_grammar(content.grammar(), encoder, &mut bytes, meter);
        if shape.is_too_dense(bytes.len() as u64) {
            return encode(content, Encoder::PopptPge8, meter);
        }
        if (bytes.len() as u64) < content.len() {
            return Encoded { shape, bytes };
        }
    }
    let mut bytes = Vec::with_capacity(content.len() as usize);
    content.for_each_piece(|piece| bytes.extend_from_slice(piece));
    Encoded { shape: Shape::stored(content.len()), bytes }
}

/// Decodes a payload. For a folded block, the checksum that this checks is the one of the joined
/// text in its frame; `content_crc` is then left for [`Content::crc32`].
pub(crate) fn decode(shape: &Shape, payload: Vec<u8>, content_crc: u32) -> Result<Content> {
    shape.check(payload.len() as u64)?;
    let (content, expected) = if shape.encoder == Encoder::Stored {
        (Content::new(Grammar::verbatim(payload)?, Folds::default())?, content_crc)
    } else {
        let (frame, rest) = frame::read(shape, &payload)?;
        let mut draft = Draft::new(frame.literals, shape.grammar_size.into());
        draft.reserve(shape.rules as usize, shape.grammar_size as usize);
        let content = Content::new(decode_grammar(rest, shape, draft)?, frame.folds)?;
        shape.confirm(&content)?;
        (content, frame.joined_crc.unwrap_or(content_crc))
    };
    let found = content.grammar().crc32();
    if found != expected {
        return Err(Error::corrupt(format!(
            "content checksum {found:08x}, expected {expected:08x}"
        )));
    }
    Ok(content)
}

impl Encoder {
    /// The number of bytes that this encoder makes of `grammar`, without an archive around them.
    /// It encodes the grammar to find out. For [`Encoder::Stored`] that is the length of the text.
    ///
    /// # Errors
    /// [`ErrorKind::InvalidInput`](crate::ErrorKind::InvalidInput) if the encoder needs pairs and
    /// the grammar has another kind of rule.
    pub fn encoded_len(self, grammar: &Grammar) -> Result<u64> {
        if self == Self::Stored {
            return Ok(grammar.len());
        } else if self.needs_pairs() && !paper::has_only_pairs(grammar) {
            return Err(Error::invalid(format!("{self} takes only a grammar of pairs")));
        }
        let mut bytes = Vec::new();
        encode_grammar(grammar, self, &mut bytes, &Meter::default());
        Ok(bytes.len() as u64)
    }
}

fn encode_grammar(grammar: &Grammar, encoder: Encoder, out: &mut Vec<u8>, meter: &Meter) {
    match encoder {
        Encoder::Stored => unreachable!("a stored block has no grammar"),
        Encoder::Landmark => landmark::encode::<landmark::Plain>(grammar, out, meter),
        Encoder::LandmarkMix => landmark::encode::<landmark::Mix>(grammar, out, meter),
        _ => paper::encode(grammar, encoder, out),
    }
}

fn decode_grammar(bytes: &[u8], shape: &Shape, draft: Draft) -> Result<Grammar> {
    match shape.encoder {
        Encoder::Stored => unreachable!("a stored block has no grammar"),
        Encoder::Landmark => landmark::decode::<landmark::Plain>(bytes, shape, draft),
        Encoder::LandmarkMix => landmark::decode::<landmark::Mix>(bytes, shape, draft),
        encoder => paper::decode(bytes, encoder, draft),
    }
}

#[cfg(test)]
mod tests;
