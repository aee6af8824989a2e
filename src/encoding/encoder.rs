//! The encoders, by name and by tag.

use std::fmt;
use std::str::FromStr;

use crate::build::{Algorithm, Level};
use crate::error::{Error, ErrorKind};

/// How a block's grammar is written as bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Encoder {
    /// `stored`: the bytes as they are, with no grammar.
    Stored = 0,
    /// `32bit`: the rules as one text, 32 bits a symbol.
    Bits32 = 1,
    /// `fble`: that text, in as many bits a symbol as the largest needs.
    Fble = 2,
    /// `huffman`: that text, Huffman-coded.
    Huffman = 3,
    /// `ps+pge6`: partially sorted pairs, packed in groups of 6.
    PsPge6 = 4,
    /// `ps+pge8`: partially sorted pairs, packed in groups of 8.
    PsPge8 = 5,
    /// `poppt+ible`: the post-order partial parse tree, its leaves in increasing bit lengths.
    PopptIble = 6,
    /// `poppt+pge6`: that tree, its leaves packed in groups of 6.
    PopptPge6 = 7,
    /// `poppt+pge8`: that tree, its leaves packed in groups of 8.
    PopptPge8 = 8,
    /// `landmark`: each symbol predicted from those that began at the same place in earlier
    /// copies. Used by [`Level::Default`].
    Landmark = 9,
    /// `landmark-mix`: the same, mixing several predictions. Used by [`Level::Best`].
    LandmarkMix = 10,
    /// `tiered`: the partial parse tree, each leaf named by how often and how lately it is used, in
    /// a fixed code. Used by [`Level::Fast`]. Format 1 does not have it.
    Tiered = 11,
}

impl Encoder {
    /// Every encoder.
    pub const ALL: &[Self] = &[
        Self::Bits32,
        Self::Fble,
        Self::Huffman,
        Self::PsPge6,
        Self::PsPge8,
        Self::PopptIble,
        Self::PopptPge6,
        Self::PopptPge8,
        Self::Landmark,
        Self::LandmarkMix,
        Self::Stored,
        Self::Tiered,
    ];

    /// The name on the command line and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stored => "stored",
            Self::Bits32 => "32bit",
            Self::Fble => "fble",
            Self::Huffman => "huffman",
            Self::PsPge6 => "ps+pge6",
            Self::PsPge8 => "ps+pge8",
            Self::PopptIble => "poppt+ible",
            Self::PopptPge6 => "poppt+pge6",
            Self::PopptPge8 => "poppt+pge8",
            Self::Landmark => "landmark",
            Self::LandmarkMix => "landmark-mix",
            Self::Tiered => "tiered",
        }
    }

    /// Whether this encoder can write the grammars of `algorithm`. Those for pairs need pairs.
    pub fn accepts(self, algorithm: Algorithm) -> bool {
        !self.needs_pairs() || algorithm.makes_only_pairs()
    }

    pub(super) fn needs_pairs(self) -> bool {
        matches!(self, Self::PsPge6 | Self::PsPge8)
    }

    pub(crate) fn predicts(self) -> bool {
        matches!(self, Self::Landmark | Self::LandmarkMix)
    }

    pub(crate) fn for_level(level: Level) -> Self {
        match level {
            Level::Fast => Self::Tiered,
            Level::Default => Self::Landmark,
            Level::Best => Self::LandmarkMix,
        }
    }

    pub(crate) fn tag(self) -> u8 {
        self as u8
    }

    pub(crate) fn from_tag(tag: u8) -> Option<Self> {
        Self::ALL.iter().copied().find(|encoder| encoder.tag() == tag)
    }
}

impl fmt::Display for Encoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Encoder {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = Self::ALL.iter().copied().find(|encoder| encoder.name() == name);
        known.ok_or_else(|| {
            Error::new(ErrorKind::InvalidInput, format!("no encoder is called {name}"))
        })
    }
}
