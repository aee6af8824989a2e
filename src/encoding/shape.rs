//! What a block declares about its payload, so that a reader can refuse it before allocating.

use super::Encoder;
use crate::error::{Error, Result};
use crate::grammar::{Content, Cursor, Folds, MAX_LEN};

/// The largest grammar size in a block.
pub(super) const MAX_GRAMMAR_SIZE: u32 = 1 << 29;

/// A grammar's size is at most this many times its payload's, so a few bytes cannot ask for much.
const MAX_DENSITY: u64 = 64;

/// The tables of a parent are for at most this many times its own size, for the same reason.
const MAX_GROWTH: u64 = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    pub encoder: Encoder,
    /// The length of the content.
    pub size: u64,
    /// The sequence and run rules.
    pub rules: u32,
    /// σ + Σ|α| + |τ|.
    pub grammar_size: u32,
    pub literals: u32,
    pub folds: u32,
    /// For a parent: the grammar size that the landmark tables are made for, if that is larger.
    pub model_size: u32,
}

impl Shape {
    pub(super) fn of(content: &Content, encoder: Encoder) -> Self {
        let measures = content.grammar().measures();
        Self {
            encoder,
            size: content.len(),
            rules: measures.rules as u32,
            grammar_size: measures.size() as u32,
            literals: content.grammar().literals().len() as u32,
            folds: content.folds().as_slice().len() as u32,
            model_size: 0,
        }
    }

    pub(crate) fn stored(size: u64) -> Self {
        let (rules, grammar_size, literals, folds, model_size) = Default::default();
        Self { encoder: Encoder::Stored, size, rules, grammar_size, literals, folds, model_size }
    }

    /// Checks the limits of the format, for a payload of `stored_size` bytes.
    pub(crate) fn check(&self, stored_size: u64) -> Result<()> {
        let fault = if self.size > MAX_LEN {
            "size is above 2^40"
        } else if self.encoder == Encoder::Stored && *self != Self::stored(stored_size) {
            "a stored block declares a grammar, or a size other than its stored_size"
        } else if self.grammar_size > MAX_GRAMMAR_SIZE {
            "grammar_size is above 2^29"
        } else if self.is_too_dense(stored_size) {
            "grammar_size is above 64 times stored_size"
        } else if u64::from(self.model_size) > MAX_GROWTH * u64::from(self.grammar_size) {
            "model_size is above 64 times grammar_size"
        } else if 2 * u64::from(self.rules) + u64::from(self.literals) > self.grammar_size.into() {
            "rules and literals are more than grammar_size can hold"
        } else if self.folds as usize > Folds::MAX_COUNT {
            "folds is above 2^22"
        } else {
            return Ok(());
        };
        Err(Error::corrupt(fault))
    }

    pub(super) fn is_too_dense(&self, stored_size: u64) -> bool {
        u64::from(self.grammar_size) > stored_size.saturating_mul(MAX_DENSITY)
    }

    /// Checks that `content` is what was declared.
    pub(super) fn confirm(&self, content: &Content) -> Result<()> {
        let found = Self::of(content, self.encoder);
        let fields = [
            ("size", found.size, self.size),
            ("rules", found.rules.into(), self.rules.into()),
            ("grammar_size", found.grammar_size.into(), self.grammar_size.into()),
        ];
        match fields.into_iter().find(|(_, found, declared)| found != declared) {
            Some((name, found, declared)) => {
                Err(Error::corrupt(format!("{name} is {found}, but was declared as {declared}")))
            }
            None => Ok(()),
        }
    }

    /// The shape that a child has once it is decoded, with the rules of its `parent`.
    pub(crate) fn after(&self, parent: &Self) -> Self {
        Self {
            rules: self.rules.saturating_add(parent.rules),
            grammar_size: self.grammar_size.saturating_add(parent.grammar_size),
            model_size: parent.model_size,
            ..*self
        }
    }

    /// The most memory that decoding and reading the block takes, its payload included.
    pub(crate) fn memory(&self, stored_size: u64) -> u64 {
        let copies = if self.literals > 0 { 2 } else { 1 };
        let working = self.decoding_memory().max(self.cursor_memory());
        stored_size.saturating_mul(copies).saturating_add(self.grammar_memory() + working)
    }

    /// The most memory that the rules and folds take.
    pub(crate) fn grammar_memory(&self) -> u64 {
        5 * u64::from(self.grammar_size) + 20 * self.symbols() + 48 * u64::from(self.folds)
    }

    /// The most memory that the decoder's own tables take.
    pub(crate) fn decoding_memory(&self) -> u64 {
        let size = self.grammar_size.into();
        match self.encoder {
            Encoder::Stored => 0,
            Encoder::Landmark | Encoder::LandmarkMix => {
                super::landmark::memory(self.symbols(), size, self.model_size.into())
            }
            Encoder::Tiered => 16 * size,
            _ => 12 * size,
        }
    }

    /// The most memory that one cursor in the content takes.
    pub(crate) fn cursor_memory(&self) -> u64 {
        Cursor::memory(self.symbols(), self.grammar_size.into(), self.size)
    }

    fn symbols(&self) -> u64 {
        u64::from(self.rules) + u64::from(self.literals)
    }
}
