//! The pairs of one sweep, in a table that is read without a branch.

/// Maps a pair to its rank, and any other to zero.
///
/// The top bits of a pair's hash choose an entry. It keeps the other bits, which tell the pair
/// exactly, and the rank where the top bits were shifted out. The few pairs whose entry goes to a
/// better one wait for a later sweep.
pub(super) struct Ranks {
    entries: Vec<u32>,
    bits: u32,
}

/// No two pairs have the same hash.
#[inline(always)]
fn hash(left: u16, right: u16) -> u32 {
    (u32::from(left) | u32::from(right) << 16).wrapping_mul(0x9e37_79b1)
}

impl Ranks {
    /// Ranks fewer than 2^16 `pairs` from 1 up.
    pub(super) fn new(pairs: &[[u16; 2]]) -> Self {
        let bits = (32 * pairs.len()).next_power_of_two().ilog2().clamp(12, 17);
        let mut entries = vec![0; 1 << bits];
        for (&[left, right], rank) in pairs.iter().zip(1..) {
            let hash = hash(left, right);
            entries[(hash >> (32 - bits)) as usize] = hash << bits | rank;
        }
        Self { entries, bits }
    }

    /// Fills `ranks` with the rank of each pair of neighbours in `text`, and past its end with zero.
    #[inline(always)]
    pub(super) fn of_each_pair(&self, text: &[u16], ranks: &mut [u32]) {
        let (ranks, past) = ranks.split_at_mut(ranks.len().min(text.len() - 1));
        past.fill(0);
        let hashes = || text.iter().zip(&text[1..]).map(|(&left, &right)| hash(left, right));
        for (rank, hash) in ranks.iter_mut().zip(hashes()) {
            *rank = hash >> (32 - self.bits);
        }
        for rank in ranks.iter_mut() {
            *rank = self.entries[*rank as usize];
        }
        // An empty entry matches only a hash whose other bits are zero, and then gives rank zero.
        for (rank, hash) in ranks.iter_mut().zip(hashes()) {
            let rest = *rank ^ hash << self.bits;
            *rank = if rest >> self.bits == 0 { rest } else { 0 };
        }
    }
}
