//! Reversible rewrites that take out of a text what a grammar cannot predict.
//!
//! A filter splits any bytes into a stream and a text that remains. Undoing it trusts neither: it
//! gives exactly the declared number of bytes or an error, in time and memory that follow from them.

mod bits;
mod chain;
mod entropy;
mod fold;
mod letters;
mod look;
mod numbers;
mod points;
mod split;
pub(crate) mod strides;

pub(crate) use chain::Chain;
pub(crate) use fold::Joiner;
pub(crate) use letters::estimate as estimate_letters;
pub(crate) use look::Look;
pub(crate) use split::Split;

use crate::build::Level;
use crate::error::{Error, Result};

/// The longest text that a filter may give, since all of it is held in memory.
pub(crate) const MAX_SIZE: u64 = 1 << 28;

/// A filter, by its tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Filter {
    Numbers = 2,
    Points = 3,
    /// Point changes, in copies from both strands.
    Strands = 4,
    Strides = 5,
    Letters = 6,
}

/// What a shard declares about one of its filters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stage {
    pub filter: Filter,
    /// The length of the text that undoing it gives.
    pub size: u64,
    pub stream_size: u64,
    pub numbers: u64,
}

impl Filter {
    pub(crate) const ALL: [Self; 5] =
        [Self::Numbers, Self::Points, Self::Strands, Self::Strides, Self::Letters];

    pub(crate) fn from_tag(tag: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|&filter| filter as u8 == tag)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Numbers => "numbers",
            Self::Points => "points",
            Self::Strands => "strands",
            Self::Strides => "strides",
            Self::Letters => "letters",
        }
    }

    /// Splits `text`, which has from 1 to [`MAX_SIZE`] bytes. `Points` and `Strands` are one search,
    /// and the stage names the one that the result needs.
    pub(crate) fn apply(self, text: &[u8], level: Level) -> (Stage, Split) {
        let (filter, split) = match self {
            Self::Numbers => (self, numbers::apply(text)),
            Self::Points | Self::Strands => match points::apply(text, level) {
                (split, true) => (Self::Strands, split),
                (split, false) => (Self::Points, split),
            },
            Self::Strides => (self, strides::apply(text)),
            Self::Letters => (self, letters::apply(text)),
        };
        let (size, stream_size) = (text.len() as u64, split.stream.len() as u64);
        (Stage { filter, size, stream_size, numbers: split.numbers as u64 }, split)
    }
}

impl Stage {
    /// Checks the limits of the format, for a text that remains of `rest_size` bytes.
    pub(crate) fn check(&self, rest_size: u64) -> Result<()> {
        let fault = if !(1..=MAX_SIZE).contains(&self.size) {
            "a filter's size is 0 or above 2^28"
        } else if rest_size > self.size {
            "more text remains than a filter gives"
        } else if self.numbers > if self.filter == Filter::Numbers { rest_size } else { 0 } {
            "a filter declares more numbers than it can have"
        } else {
            return Ok(());
        };
        Err(Error::corrupt(fault))
    }

    /// The most memory that undoing it takes, with its result but without its inputs.
    pub(crate) fn memory(&self) -> u64 {
        self.size
            + match self.filter {
                Filter::Numbers => numbers::memory(self.numbers),
                Filter::Strides => self.size.min(1 << 24),
                _ => 1 << 18,
            }
    }

    /// The text that `rest` and `stream` were made of.
    pub(crate) fn undo(&self, rest: &[u8], stream: &[u8]) -> Result<Vec<u8>> {
        self.check(rest.len() as u64)?;
        let size = self.size as usize;
        let text = match self.filter {
            Filter::Numbers => numbers::undo(rest, stream, size, self.numbers as usize),
            Filter::Points => points::undo(rest, stream, size, false),
            Filter::Strands => points::undo(rest, stream, size, true),
            Filter::Strides => strides::undo(rest, stream, size),
            Filter::Letters => letters::undo(rest, stream, size),
        };
        text.and_then(|text| if text.len() == size { Ok(text) } else { Err(split::wrong_size()) })
            .map_err(|error| {
                Error::corrupt(format!("filter {}: {}", self.filter.name(), error.message()))
            })
    }
}

#[cfg(test)]
mod tests;
