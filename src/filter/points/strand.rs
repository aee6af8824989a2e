//! The two strands of DNA: where a copy reads its bytes, forwards or as their reverse complement.

/// `A` and `T` trade places, and so do `C` and `G`. Every other byte is its own complement.
#[inline(always)]
fn complement(byte: u8) -> u8 {
    let swap = |a, b| if (byte == a) | (byte == b) { a ^ b } else { 0 };
    byte ^ swap(b'A', b'T') ^ swap(b'C', b'G')
}

/// Pairs each position of a text with an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Source {
    /// Forwards, how far back the earlier position is. In reverse, the sum of the two.
    pub offset: i64,
    pub is_reverse: bool,
}

impl Source {
    /// The byte just before, which makes a run.
    pub(super) const RUN: Self = Self { offset: 1, is_reverse: false };

    /// The source that pairs `at` with the position `distance` before it.
    #[inline(always)]
    pub(super) fn new(at: usize, distance: i64, is_reverse: bool) -> Self {
        Self { offset: if is_reverse { 2 * at as i64 - distance } else { distance }, is_reverse }
    }

    /// How far before `at` its partner is.
    #[inline(always)]
    pub(super) fn distance(self, at: usize) -> i64 {
        if self.is_reverse { 2 * at as i64 - self.offset } else { self.offset }
    }

    #[inline(always)]
    pub(super) fn shifted(self, by: i64) -> Self {
        Self { offset: self.offset + by, ..self }
    }

    /// The partner of `at`, if that is in the text and before it.
    #[inline(always)]
    fn partner(self, at: usize) -> Option<usize> {
        usize::try_from(at as i64 - self.distance(at)).ok().filter(|&partner| partner < at)
    }

    /// The byte that this source has for `at`.
    #[inline(always)]
    pub(super) fn byte(self, text: &[u8], at: usize) -> Option<u8> {
        let byte = text[self.partner(at)?];
        Some(if self.is_reverse { complement(byte) } else { byte })
    }

    /// How many bytes of `text` from `at` on this source has right.
    #[inline(always)]
    pub(super) fn agreement(self, text: &[u8], at: usize) -> usize {
        const GROUP: usize = 16;
        let Some(from) = self.partner(at) else { return 0 };
        let mut len = 0;
        loop {
            let theirs = if self.is_reverse {
                text[..from + 1 - len]
                    .last_chunk::<GROUP>()
                    .map(|group| u128::from_be_bytes(group.map(complement)))
            } else {
                text[from + len..].first_chunk().copied().map(u128::from_le_bytes)
            };
            let (Some(theirs), Some(&ours)) = (theirs, text[at + len..].first_chunk()) else {
                let agrees = |&at: &usize| self.byte(text, at) == Some(text[at]);
                return len + (at + len..text.len()).take_while(agrees).count();
            };
            let difference = theirs ^ u128::from_le_bytes(ours);
            if difference != 0 {
                return len + difference.trailing_zeros() as usize / 8;
            }
            len += GROUP;
        }
    }

    /// How many bytes of `text` just before `at` this source has right, up to `most`.
    #[inline(always)]
    pub(super) fn agreement_before(self, text: &[u8], at: usize, most: usize) -> usize {
        const GROUP: usize = 16;
        let mut len = 0;
        while len + GROUP <= most
            && let (Some(first), Some(last)) =
                (self.partner(at - len - GROUP), self.partner(at - len - 1))
        {
            let group = |at: usize| *text[at..].first_chunk::<GROUP>().expect("it is in the text");
            let theirs = match self.is_reverse {
                true => u128::from_be_bytes(group(last).map(complement)),
                false => u128::from_le_bytes(group(first)),
            };
            let difference = theirs ^ u128::from_le_bytes(group(at - len - GROUP));
            if difference != 0 {
                return len + difference.leading_zeros() as usize / 8;
            }
            len += GROUP;
        }
        let agrees = |&at: &usize| self.byte(text, at) == Some(text[at]);
        len + (at - most..at - len).rev().take_while(agrees).count()
    }

    /// Appends `len` bytes to `text`, unless one of them has no partner.
    #[inline(always)]
    pub(super) fn copy(self, text: &mut Vec<u8>, len: usize) -> Option<()> {
        if len == 0 {
            return Some(());
        }
        let (at, from) = (text.len(), self.partner(text.len())?);
        if self.is_reverse {
            text.extend_from_within((from + 1).checked_sub(len)?..=from);
            text[at..].reverse();
            text[at..].iter_mut().for_each(|byte| *byte = complement(*byte));
        }
        // A copy that overlaps itself doubles each time.
        while text.len() < at + len {
            text.extend_from_within(from..text.len().min(from + at + len - text.len()));
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn copying_and_comparing_agree_with_going_byte_by_byte() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let mut text: Vec<u8> =
                (0..rng.usize(1..90)).map(|_| b"ACGTN"[rng.usize(..5)]).collect();
            let (at, len) = (text.len(), rng.usize(1..70));
            let source = Source::new(at, rng.i64(-2..100), rng.bool());
            let mut plain = text.clone();
            let fits =
                (0..len).all(|_| source.byte(&plain, plain.len()).map(|b| plain.push(b)).is_some());
            assert_eq!(source.copy(&mut text, len).is_some(), fits);
            if fits {
                assert_eq!(text, plain);
                text.extend(vec![b'x'; rng.usize(..30)]);
                assert_eq!(source.agreement(&text, at), len);
                let agrees = |&at: &usize| source.byte(&text, at) == Some(text[at]);
                let (end, most) = (at + len, rng.usize(..=at + len));
                let expected = (end - most..end).rev().take_while(agrees).count();
                assert_eq!(source.agreement_before(&text, end, most), expected);
            }
        }
    }
}
