//! What a block declares about its payload, so that a reader can refuse it before allocating.

use super::Encoder;
use crate::error::{Error, Result};
use crate::grammar::{Content, Cursor, Folds, MAX_LEN};

/// The largest grammar size in a block.
pub(super) const MAX_GRAMMAR_SIZE: u32 = 1 << 29;

/// A grammar's size is at most this many times its payload's, so a few bytes cannot ask for much.
const MAX_DENSITY: u64 = 64;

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
        }
    }

    pub(super) fn stored(size: u64) -> Self {
        Self { encoder: Encoder::Stored, size, rules: 0, grammar_size: 0, literals: 0, folds: 0 }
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

    /// The most memory that decoding and reading the block takes, its payload included.
    pub(crate) fn memory(&self, stored_size: u64) -> u64 {
        let (symbols, size) =
            (u64::from(self.rules) + u64::from(self.literals), self.grammar_size.into());
        let copies = if self.literals > 0 { 2 } else { 1 };
        let held = 5 * size + 20 * symbols + 48 * u64::from(self.folds);
        let decoding = match self.encoder {
            Encoder::Stored => 0,
            Encoder::Landmark | Encoder::LandmarkMix => super::landmark::memory(symbols, size),
            _ => 12 * size,
        };
        let reading = Cursor::memory(symbols, size, self.size);
        stored_size.saturating_mul(copies).saturating_add(held + decoding.max(reading))
    }
}
