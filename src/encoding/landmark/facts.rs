//! What the models know of a symbol without expanding it.

use wide::u8x16;

use crate::grammar::Symbol;

/// The first 15 bytes of a text, zero-padded, and its length up to 255.
#[derive(Clone, Copy, Default)]
pub(in crate::encoding) struct Head(u8x16);

impl Head {
    pub(super) const BYTES: usize = 15;

    /// The head of a text of `len` bytes that starts as `bytes` do.
    #[inline(always)]
    pub(super) fn new(bytes: [u8; 16], len: usize) -> Self {
        let bytes = u8x16::from_array(bytes) & first_lanes(len.min(Self::BYTES));
        Self(first_lanes(Self::BYTES).select(bytes, u8x16::splat(len.min(255) as u8)))
    }

    pub(super) fn of(text: &[u8]) -> Self {
        Self::new(std::array::from_fn(|at| text.get(at).copied().unwrap_or(0)), text.len())
    }

    /// The bytes, and then the length.
    #[inline(always)]
    pub(super) fn to_array(self) -> [u8; 16] {
        self.0.to_array()
    }

    #[inline(always)]
    pub(super) fn first(self) -> usize {
        self.to_array()[0].into()
    }

    #[inline(always)]
    pub(super) fn len(self) -> u32 {
        self.to_array()[Self::BYTES].into()
    }

    /// How many of the text's bytes the head has.
    #[inline(always)]
    pub(super) fn known(self) -> usize {
        (self.len() as usize).min(Self::BYTES)
    }

    /// `other`, with this head's known bytes written over its first ones.
    #[inline(always)]
    pub(super) fn over(self, other: [u8; 16]) -> [u8; 16] {
        first_lanes(self.known()).select(self.0, u8x16::from_array(other)).to_array()
    }

    /// One bit for each known byte that differs from the same byte of `other`.
    #[inline(always)]
    pub(super) fn differences(self, other: [u8; 16]) -> u32 {
        !self.0.simd_eq(u8x16::from_array(other)).to_bitmask() & ((1 << self.known()) - 1)
    }
}

/// A mask of the first `count` lanes, at most 15.
#[inline(always)]
fn first_lanes(count: usize) -> u8x16 {
    static STEP: [[u8; 16]; 2] = [[0xff; 16], [0; 16]];
    u8x16::from_array(*STEP.as_flattened()[16 - (count & 15)..].first_chunk().expect("16 are left"))
}

/// The head of a text that is still growing.
#[derive(Clone, Copy, Default)]
pub(super) struct GrowingHead {
    /// With room for a whole head after the last byte that counts.
    bytes: [u8; 31],
    len: u8,
}

impl GrowingHead {
    #[inline(always)]
    pub(super) fn push(&mut self, next: Head) {
        self.bytes[usize::from(self.len).min(Head::BYTES)..][..16]
            .copy_from_slice(&next.to_array());
        self.len = self.len.saturating_add(next.len() as u8);
    }

    #[inline(always)]
    pub(super) fn finish(&self) -> Head {
        Head::new(*self.bytes.first_chunk().expect("there are 31"), self.len.into())
    }
}

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(in crate::encoding) struct Facts {
    pub head: Head,
    /// The last four bytes, or as many as there are, the last one lowest.
    pub tail: u32,
    /// Where the cursor stood when the rule closed.
    pub end: u32,
    pub symbol: Symbol,
    /// For the predictor's own use.
    pub note: u32,
}

impl Facts {
    pub(super) fn of_terminal(text: &[u8]) -> Self {
        let tail =
            text[text.len().saturating_sub(4)..].iter().fold(0, |t, &b| t << 8 | u32::from(b));
        Self { head: Head::of(text), tail, ..Self::default() }
    }

    /// The tail of a text that ends in `tail` and then this symbol.
    #[inline(always)]
    pub(super) fn after(&self, tail: u32) -> u32 {
        (u64::from(tail) << (8 * self.head.len().min(4))) as u32 | self.tail
    }
}
