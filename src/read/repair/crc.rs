//! What follows from CRC-32 being linear: a wrong byte can be located, and a window can roll.
//!
//! A *syndrome* is the difference between two CRCs of equally many bytes. It depends only on the
//! difference between those bytes.

use std::sync::LazyLock;

/// The syndrome of each difference in the last byte.
static LAST: LazyLock<[u32; 256]> = LazyLock::new(|| before_zeros(0));

/// By the top byte of a syndrome, what takes it one byte back.
static BACK: LazyLock<[u32; 256]> = LazyLock::new(|| {
    let mut back = [0; 256];
    (0..).zip(*LAST).for_each(|(byte, it)| back[(it >> 24) as usize] = it << 8 | byte);
    back
});

/// The syndrome of each difference in a byte that has `count` more after it.
fn before_zeros(count: usize) -> [u32; 256] {
    std::array::from_fn(|bits| syndrome(bits as u8, count as u64))
}

/// That of flipping `bits` in a byte that has `count` more after it.
pub(super) fn syndrome(bits: u8, count: u64) -> u32 {
    let first = crc32fast::hash(&[bits]) ^ crc32fast::hash(&[0]);
    let mut shifted = crc32fast::Hasher::new_with_initial(first);
    shifted.combine(&crc32fast::Hasher::new_with_initial_len(0, count));
    shifted.finalize()
}

/// Each change to one of `len` bytes that has this `syndrome`: its place, and the bits to flip.
///
/// Whatever the damage, one turns up by chance for every 16 MiB.
pub(super) fn suspects(mut syndrome: u32, len: u64) -> impl Iterator<Item = (u64, u8)> {
    let back = &*BACK;
    (0..if syndrome == 0 { 0 } else { len }).rev().filter_map(move |place| {
        syndrome = syndrome << 8 ^ back[(syndrome >> 24) as usize];
        u8::try_from(syndrome).ok().map(|bits| (place, bits))
    })
}

/// The change to one byte that makes `bytes` end in the CRC of the others.
pub(super) fn reseal(bytes: &[u8]) -> Option<(u64, u8)> {
    let (body, crc) = bytes.split_last_chunk()?;
    let syndrome = crc32fast::hash(body) ^ u32::from_le_bytes(*crc);
    let mut wrong =
        (body.len() as u64..).zip(syndrome.to_le_bytes()).filter(|&(_, bits)| bits != 0);
    match (wrong.next(), wrong.next()) {
        (only, None) => only,
        _ => suspects(syndrome, body.len() as u64).next(),
    }
}

/// Moves the CRC of a window of fixed length on by one byte.
pub(super) struct Roller {
    last: &'static [u32; 256],
    leaving: [u32; 256],
    /// The CRC of a window of zeros.
    zeros: u32,
}

impl Roller {
    pub(super) fn new(len: usize) -> Self {
        Self { last: &LAST, leaving: before_zeros(len), zeros: crc32fast::hash(&vec![0; len]) }
    }

    pub(super) fn roll(&self, crc: u32, leaving: u8, entering: u8) -> u32 {
        let syndrome = crc ^ self.zeros;
        let entered = syndrome >> 8 ^ self.last[usize::from(syndrome as u8 ^ entering)];
        entered ^ self.leaving[usize::from(leaving)] ^ self.zeros
    }
}

#[cfg(test)]
mod tests {
    use crc32fast::hash;

    use super::*;

    fn noise(len: usize) -> Vec<u8> {
        let mut rng = fastrand::Rng::with_seed(1);
        (0..len).map(|_| rng.u8(..)).collect()
    }

    #[test]
    fn every_wrong_byte_is_the_only_suspect() {
        let bytes = noise(40);
        for (place, bits) in (0..40).flat_map(|place| (1..=255).map(move |bits| (place, bits))) {
            let mut wrong = bytes.clone();
            wrong[place as usize] ^= bits;
            let found = hash(&wrong) ^ hash(&bytes);
            assert_eq!(found, syndrome(bits, 39 - place));
            assert_eq!(Vec::from_iter(suspects(found, 40)), [(place, bits)]);
        }
    }

    #[test]
    fn a_rolled_crc_is_that_of_its_window() {
        let (bytes, roller) = (noise(300), Roller::new(64));
        for window in bytes.windows(65) {
            assert_eq!(roller.roll(hash(&window[..64]), window[0], window[64]), hash(&window[1..]));
        }
    }
}
