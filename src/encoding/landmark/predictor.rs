//! What the two landmark encoders do differently, and what they are told.

use super::facts::Facts;
use super::places::{Landmarks, Places};
use crate::encoding::coder::Coder;
use crate::grammar::Symbol;

/// The sizes of the tables, which follow the block so that a small one opens at once.
#[derive(Clone, Copy)]
pub(in crate::encoding) struct Sizes {
    pub rules: usize,
    pub grammar_size: u64,
}

impl Sizes {
    /// The logarithm of the size of a table: that of the grammar plus `more`, within bounds.
    pub(super) fn bits(self, more: i32, most: u32) -> u32 {
        bit_length(self.grammar_size).saturating_add_signed(more).clamp(8, most)
    }
}

#[inline(always)]
pub(super) fn bit_length(value: impl Into<u64>) -> u32 {
    u64::BITS - value.into().leading_zeros()
}

/// The top `bits` bits of a multiplicative hash.
#[inline(always)]
pub(super) fn hash(key: u64, bits: u32) -> usize {
    (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - bits)) as usize
}

/// The kinds of token, numbered as in [`Context::events`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::encoding) enum Kind {
    Close = 0,
    Open = 1,
    Run = 2,
    /// A symbol that is a landmark here.
    Hit = 3,
    /// A short symbol that is nearly the bytes that stood here. Only `Plain` has these.
    Echo = 4,
    /// Any other symbol.
    Miss = 5,
}

/// All that a prediction may depend on, beside the predictor's own state.
pub(in crate::encoding) struct Context<'a> {
    pub(super) facts: &'a [Facts],
    pub(super) places: &'a Places,
    pub(super) cursor: u32,
    /// The last four bytes of the text.
    pub(super) tail: u32,
    /// The kinds of the last tokens, three bits each, the latest lowest.
    pub(super) events: u32,
    /// How far the last leaves were from the bytes expected, two bits each, the latest lowest.
    pub(super) distances: u32,
    /// The children of the open rule so far, up to 4. In the start rule, 5.
    pub(super) position: u32,
    /// The length, up to 255, of the last symbol that was a leaf or closed.
    pub(super) last_len: u32,
}

impl<'a> Context<'a> {
    #[inline(always)]
    pub(super) fn landmarks(&self) -> Landmarks<'a> {
        self.places.landmarks(self.cursor)
    }

    /// The bit length of the number of landmarks, up to 3.
    #[inline(always)]
    pub(super) fn crowd(&self) -> u32 {
        self.places.crowd(self.cursor)
    }

    /// The bytes that stood at this place.
    #[inline(always)]
    pub(super) fn expected(&self) -> [u8; 16] {
        self.places.bytes(self.cursor)
    }

    /// Whether the last leaf was close to the bytes expected.
    #[inline(always)]
    pub(super) fn is_aligned(&self) -> bool {
        self.distances & 3 <= 1
    }
}

/// Each method that takes a coder codes its last argument, and returns what was coded. `None`
/// comes only from data that no encoder wrote.
pub(in crate::encoding) trait Predictor {
    fn new(sizes: Sizes) -> Self;

    /// Learns of a new symbol: the last in `facts`.
    fn define(&mut self, facts: &mut [Facts]);

    /// Learns that a leaf was the symbol with these facts.
    fn refer<C: Coder>(&mut self, facts: &mut [Facts], leaf: &Facts, kind: Kind);

    /// For an encoder: starts loading what a coming leaf will need.
    fn prefetch(&self, _leaf: &Facts) {}

    /// For an encoder: how to write a leaf, given its rank if it is a landmark.
    fn choose(&self, context: &Context<'_>, symbol: Symbol, rank: Option<usize>) -> Kind;

    fn kind(&mut self, coder: &mut impl Coder, context: &Context<'_>, kind: Kind) -> Option<Kind>;

    /// The rank of a hit. It may be out of range.
    fn rank(&mut self, coder: &mut impl Coder, context: &Context<'_>, rank: usize) -> usize;

    /// The symbol of an echo or a miss.
    fn symbol<'a, C: Coder>(
        &'a mut self,
        coder: &mut C,
        context: &Context<'a>,
        kind: Kind,
        symbol: Symbol,
    ) -> Option<&'a Facts>;
}
