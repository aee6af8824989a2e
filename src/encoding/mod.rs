//! Grammar to bits and back.
//!
//! A payload is a frame (folds and literals) and then the grammar in one of the encoders. Decoding
//! trusts nothing: what it returns has been validated, and has the declared shape and checksum.

mod adaptive;
mod bits;
pub(crate) mod coder;
mod encoder;
mod frame;
mod landmark;
pub(crate) mod nibble;
mod paper;
mod prefix;
pub(crate) mod runs;
mod shape;
mod tiered;

pub use encoder::Encoder;
pub(crate) use shape::Shape;

use std::sync::Arc;

use crate::build::Meter;
use crate::error::{Error, Result};
use crate::grammar::{Content, Draft, Grammar, Literals};
use landmark::State;

/// A block's payload, and what its descriptor has to say about it.
pub(crate) struct Encoded {
    pub shape: Shape,
    pub bytes: Vec<u8>,
}

impl Encoded {
    fn new(shape: Shape, bytes: Vec<u8>) -> Self {
        #[cfg(test)]
        let bytes = crate::testing::spoil(bytes);
        Self { shape, bytes }
    }
}

/// What a shard leaves to its children: its rules, and its encoder's state after the last token.
#[derive(Clone)]
pub(crate) struct Heritage {
    /// The parent's own text, with all its rules.
    content: Arc<Content>,
    state: State,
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
            return Encoded::new(shape, bytes);
        }
    }
    let mut bytes = Vec::with_capacity(content.len() as usize);
    content.for_each_piece(|piece| bytes.extend_from_slice(piece));
    Encoded::new(Shape::stored(content.len()), bytes)
}

/// Decodes a payload. For a folded block, the checksum that this checks is the one of the joined
/// text in its frame; `content_crc` is then left for [`Content::crc32`].
pub(crate) fn decode(shape: &Shape, payload: Vec<u8>, content_crc: u32) -> Result<Content> {
    if shape.encoder == Encoder::Stored {
        shape.check(payload.len() as u64)?;
        return confirm_crc(Grammar::verbatim(payload)?.into(), content_crc);
    }
    decode_with(shape, &payload, content_crc, None, |bytes, draft| match shape.encoder {
        Encoder::Landmark | Encoder::LandmarkMix => {
            shape.first_state(draft.literals()).decode(bytes, shape.rules, draft)
        }
        Encoder::Tiered => tiered::decode(bytes, draft),
        of_paper => paper::decode(bytes, of_paper, draft),
    })
}

impl Heritage {
    /// Encodes a parent, with tables that suit a `model_size` of it and a child together. The
    /// `encoder` must predict. Gives nothing if the format does not allow so few bytes.
    pub(crate) fn found(
        content: Content,
        encoder: Encoder,
        model_size: u32,
    ) -> Option<(Encoded, Self)> {
        let shape = Shape { model_size, ..Shape::of(&content, encoder) };
        let (mut state, mut bytes) = (shape.first_state(&Literals::default()), Vec::new());
        state.encode(content.grammar(), &mut bytes, &Meter::default());
        shape.check(bytes.len() as u64).ok()?;
        Some((Encoded::new(shape, bytes), Self { content: Arc::new(content), state }))
    }

    /// Encodes a child, whose grammar has inherited the parent's rules. Gives nothing if the format
    /// does not allow so few bytes.
    pub(crate) fn encode(&self, child: &Content, encoder: Encoder) -> Option<Encoded> {
        let (shape, mut bytes) = (Shape::of(child, encoder), Vec::new());
        frame::write(child, &mut bytes);
        let grammar = child.grammar();
        let mut state = self.state.clone().resumed(grammar.literals(), shape.rules as usize);
        state.encode(grammar, &mut bytes, &Meter::default());
        shape.check(bytes.len() as u64).ok().map(|()| Encoded::new(shape, bytes))
    }

    /// Decodes a shard of an encoder that predicts, after its `parent` if it has one. That must
    /// have the same encoder, and neither literals nor folds.
    pub(crate) fn decode(
        parent: Option<Self>,
        shape: &Shape,
        payload: &[u8],
        content_crc: u32,
    ) -> Result<Self> {
        let (inherited, state) = parent.map(|it| (it.content, it.state)).unzip();
        let (inherited, mut last_state) = (inherited.as_deref().map(Content::grammar), None);
        let content = decode_with(shape, payload, content_crc, inherited, |bytes, draft| {
            let state = match state {
                Some(state) => state.resumed(draft.literals(), shape.rules as usize),
                None => shape.first_state(draft.literals()),
            };
            last_state.insert(state).decode(bytes, shape.rules, draft)
        })?;
        Ok(Self { content: Arc::new(content), state: last_state.expect("it has decoded") })
    }

    pub(crate) fn content(&self) -> &Arc<Content> {
        &self.content
    }
}

/// Reads the frame, has `read` complete the grammar, and checks all that was declared.
fn decode_with(
    shape: &Shape,
    payload: &[u8],
    content_crc: u32,
    parent: Option<&Grammar>,
    read: impl FnOnce(&[u8], Draft) -> Result<Grammar>,
) -> Result<Content> {
    shape.check(payload.len() as u64)?;
    let (frame, rest) = frame::read(shape, payload)?;
    let mut draft = Draft::new(frame.literals, shape.grammar_size.into());
    let (rules, symbols) =
        parent.map_or((0, 0), |parent| (parent.symbol_count(), parent.right_hand_sides().len()));
    draft.reserve(rules + shape.rules as usize, symbols + shape.grammar_size as usize);
    parent.inspect(|parent| draft.inherit(parent));
    let content = Content::new(read(rest, draft)?, frame.folds)?;
    shape.confirm(&content)?;
    confirm_crc(content, frame.joined_crc.unwrap_or(content_crc))
}

fn confirm_crc(content: Content, expected: u32) -> Result<Content> {
    match content.grammar().crc32() {
        found if found == expected => Ok(content),
        found => {
            Err(Error::corrupt(format!("content checksum {found:08x}, expected {expected:08x}")))
        }
    }
}

impl Shape {
    fn first_state(&self, literals: &Literals) -> State {
        let (mixes, size) =
            (self.encoder == Encoder::LandmarkMix, self.grammar_size.max(self.model_size));
        State::new(mixes, literals, self.rules as usize, size.into())
    }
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
        Encoder::Landmark | Encoder::LandmarkMix => {
            let (measures, mixes) = (grammar.measures(), encoder == Encoder::LandmarkMix);
            State::new(mixes, grammar.literals(), measures.rules as usize, measures.size())
                .encode(grammar, out, meter);
        }
        Encoder::Tiered => tiered::encode(grammar, out),
        of_paper => paper::encode(grammar, of_paper, out),
    }
}

#[cfg(test)]
mod tests;
