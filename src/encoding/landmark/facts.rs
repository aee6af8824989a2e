//! What the models know of a symbol without expanding it.

use wide::{i8x16, u8x16};

use crate::grammar::Symbol;

/// The first 15 bytes of a text, zero-padded, and its length up to 255.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::encoding) struct Head(pub [u8; 16]);

impl Head {
    pub(super) const BYTES: usize = 15;

    pub(super) fn of(text: &[u8]) -> Self {
        let (mut head, known) = ([0; 16], text.len().min(Self::BYTES));
        head[..known].copy_from_slice(&text[..known]);
        head[Self::BYTES] = text.len().min(255) as u8;
        Self(head)
    }

    /// The head of the first `len` of these bytes, at most 15.
    #[inline(always)]
    pub(super) fn prefix(bytes: [u8; 16], len: usize) -> Self {
        let kept = u128::from_le_bytes(bytes) & !(u128::MAX << (8 * len));
        Self((kept | (len as u128) << 120).to_le_bytes())
    }

    #[inline(always)]
    pub(super) fn len(self) -> u32 {
        self.0[Self::BYTES].into()
    }

    /// How many of the text's bytes the head has.
    #[inline(always)]
    pub(super) fn known(self) -> usize {
        (self.len() as usize).min(Self::BYTES)
    }

    /// `other`, with this head's known bytes written over its first ones.
    #[inline(always)]
    pub(super) fn over(self, other: [u8; 16]) -> [u8; 16] {
        let lanes = i8x16::from_array(std::array::from_fn(|lane| lane as i8));
        let is_known = u8x16::from_array(
            lanes.simd_lt(i8x16::splat(self.known() as i8)).to_array().map(|lane| lane as u8),
        );
        is_known.select(u8x16::from_array(self.0), u8x16::from_array(other)).to_array()
    }

    /// One bit for each known byte that differs from the same byte of `other`.
    #[inline(always)]
    pub(super) fn differences(self, other: [u8; 16]) -> u32 {
        let same = u8x16::from_array(self.0).simd_eq(u8x16::from_array(other)).to_bitmask();
        !same & ((1 << self.known()) - 1)
    }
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
        self.bytes[usize::from(self.len).min(Head::BYTES)..][..16].copy_from_slice(&next.0);
        self.len = self.len.saturating_add(next.len() as u8);
    }

    #[inline(always)]
    pub(super) fn finish(&self) -> Head {
        Head(std::array::from_fn(|at| if at < Head::BYTES { self.bytes[at] } else { self.len }))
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
