//! Seeded texts, each made to reach some part of the landmark models.

use fastrand::Rng;

use crate::data::noise;

fn letters(rng: &mut Rng, alphabet: &[u8], len: usize) -> Vec<u8> {
    (0..len).map(|_| alphabet[rng.usize(..alphabet.len())]).collect()
}

/// Versions of a sequence with substitutions, which make hits and echoes, and with insertions,
/// which make doubt run out.
pub fn strains(seed: u64, len: usize, count: usize) -> Vec<u8> {
    let rng = &mut Rng::with_seed(seed);
    let mut strain = letters(rng, b"ACGT", len);
    let mut all = Vec::new();
    for _ in 0..count {
        all.extend(&strain);
        for _ in 0..len / 150 {
            strain[rng.usize(..len)] = b"ACGT"[rng.usize(..4)];
        }
        let at = rng.usize(..len);
        strain.splice(at..at, letters(rng, b"ACGT", 150));
        strain.truncate(len);
    }
    all
}

/// Runs of short and long units, a few of which come back.
pub fn runs(seed: u64, count: usize) -> Vec<u8> {
    let rng = &mut Rng::with_seed(seed);
    let run = |_| {
        let (len, copies) = (rng.usize(1..6), 2 + (rng.usize(..600) >> rng.u8(..8)));
        letters(rng, b"0123456", len).repeat(copies)
    };
    (0..count).flat_map(run).collect()
}

/// A few words with one first letter take turns, never with the same neighbour twice. So each is
/// drawn from its pool often enough to reach the highest class.
pub fn turns() -> Vec<u8> {
    let word = |between, end| [b'#', end, end + 32, between];
    let words = |between| (b'A'..b'M').flat_map(move |end| word(between, end));
    (0..=255).filter(|&byte| byte != b'#').flat_map(words).collect()
}

/// Long phrases that end alike, and so at one place, and many bytes that follow each. So that place
/// has hits of the highest ranks, and then its list is cut.
pub fn followers(seed: u64) -> Vec<u8> {
    let ending = letters(&mut Rng::with_seed(seed), b"abcdefghijklmnopqrstuvwxyz", 40);
    let mut all = Vec::new();
    for (first, followers) in (b'0'..).zip([62, 62, 50, 50, 35, 35, 20, 20, 90, 90]) {
        for follower in 128..128 + followers {
            all.extend([&[first], &ending[..], &[follower]].concat());
        }
    }
    all
}

/// Words of 15 letters, never the same two in a row twice. Each is a leaf that moves the cursor on,
/// so there are more bytes than places, and a head lies across their end.
pub fn words(seed: u64) -> Vec<u8> {
    let rng = &mut Rng::with_seed(seed);
    let words: Vec<_> = (0..31).map(|_| letters(rng, b"abcdefghijklmnopqrstuvwxyz", 15)).collect();
    let order = (1..31).flat_map(|step| (0..31).map(move |i| i * step % 31));
    order.flat_map(|i| words[i].clone()).collect()
}

/// Bytes that, each as a miss of `landmark-mix`, drive the sum for one value up or down to its cap.
///
/// Rows stop learning once they are right together. So the rows for one tail learn in turn, those with
/// the longest keys first, each against near tails for which the rest of its rows learn the opposite.
pub fn leanings(up: bool, count: usize) -> Vec<u8> {
    // Level 0 is the tail itself. Levels 1 and 2 share three bytes and one with it, and the rest none.
    let example = |level: usize, i: usize, favoured: bool| {
        let many = 16 + (i % 200) as u8;
        let few = 5 + (i % 8) as u8;
        let tails =
            [[1, 2, 3, 4], [many, 2, 3, 4], [1, many, 3, 4], [1, 2, 3, many], [1, 2, 3, few]];
        let l = if favoured { 0 } else { 1 + (i % 15) as u8 };
        [&tails[level][..], &[if up { 0xe0 } else { 0xf0 } + l]].concat()
    };
    let mut all = Vec::new();
    for level in 0..4 {
        for i in 0..count {
            all.extend([example(level, i, up), example(level + 1, i, !up)].concat());
        }
    }
    all.extend((0..500).flat_map(|i| example(4, i, up)));
    all.extend(example(0, 0, up));
    all
}

/// A text with some of everything, and more tokens than a segment holds.
pub fn rich(count: usize) -> Vec<u8> {
    [strains(1, 6000, count), noise(2, 3000), runs(3, 100), strains(1, 6000, 2)].concat()
}

/// Lines of one width, in stretches of several lengths.
pub fn wrapped(seed: u64, width: usize, line_end: &[u8]) -> Vec<u8> {
    let mut all = Vec::new();
    for (index, record) in strains(seed, 900, 4).chunks(1000).enumerate() {
        all.extend([format!(">record {index}").as_bytes(), line_end].concat());
        record.chunks(width).for_each(|line| all.extend([line, line_end].concat()));
    }
    all
}
