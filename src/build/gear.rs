//! Gear hashes: each byte shifts the hash and adds a random word, so old bytes drop out by themselves.

use std::ops::ControlFlow;

/// A random word for each byte (SplitMix64).
static GEAR: [u64; 256] = {
    let mut gear = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        let mut word = (byte as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        gear[byte] = word;
        byte += 1;
    }
    gear
};

/// A hash depends on this many bytes.
pub(crate) const WINDOW: usize = 32;

#[inline(always)]
pub(super) fn roll(hash: u64, byte: u8) -> u64 {
    (hash << 2).wrapping_add(GEAR[usize::from(byte)])
}

/// Hands `take` each hash that is as small as one in `rarity`, and the offset where its window ends.
/// The first `lead` bytes only start the hash.
#[inline(always)]
pub(super) fn rare<T>(
    text: &[u8],
    lead: usize,
    rarity: u64,
    mut take: impl FnMut(u64, usize) -> ControlFlow<T>,
) -> ControlFlow<T> {
    let (front, rest) = text.split_at(lead.min(text.len()));
    let (mut hash, mut end) = (front.iter().copied().fold(0, roll), front.len());
    let most = u64::MAX / rarity;
    // In groups, so that the loop's own test is not paid for each byte.
    let (groups, last) = rest.as_chunks::<8>();
    let mut offer =
        |hash, end| if hash < most { take(hash, end) } else { ControlFlow::Continue(()) };
    for group in groups {
        // The second hash of a pair does not wait for the first.
        for &[first, second] in group.as_chunks().0 {
            offer(roll(hash, first), end + 1)?;
            hash = (hash << 4).wrapping_add(roll(GEAR[usize::from(first)], second));
            end += 2;
            offer(hash, end)?;
        }
    }
    for (end, &byte) in (end + 1..).zip(last) {
        hash = roll(hash, byte);
        offer(hash, end)?;
    }
    ControlFlow::Continue(())
}

/// Hands `take` the *features* of `text`: the hashes and ends that [`rare`] finds, each spread over
/// all its bits. A run or a short period gives its feature once.
#[inline(always)]
pub(crate) fn features(text: &[u8], lead: usize, rarity: u64, mut take: impl FnMut(u64, usize)) {
    let mut last = 0;
    let _ = rare::<()>(text, lead, rarity, |hash, end| {
        if std::mem::replace(&mut last, hash) != hash {
            take(hash.wrapping_mul(0x9e37_79b9_7f4a_7c15), end);
        }
        ControlFlow::Continue(())
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_feature_is_the_rare_hash_of_the_window_before_it() {
        let text = crate::testing::versions(1, 26, 5_003, 1);
        let hash_before = |end: usize| text[end - WINDOW..end].iter().copied().fold(0, roll);
        let expected = (WINDOW + 1..=text.len()).filter(|&end| hash_before(end) < u64::MAX / 16);
        let mut found = Vec::new();
        features(&text, WINDOW, 16, |_, end| found.push(end));
        assert!(found.len() > 200 && expected.eq(found));
    }
}
