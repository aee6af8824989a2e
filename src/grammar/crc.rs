//! The CRC-32 of a grammar's text, in time proportional to the grammar.
//!
//! A CRC is a polynomial over GF(2), and `crc(a ‖ b) = crc(a) · x^(8·|b|) + crc(b)`. Polynomials
//! are held as the CRC itself holds them: bit 31 is the coefficient of x^0.

use std::ops::Range;
use std::sync::LazyLock;

use super::{BYTES, Grammar, Rule, Symbol};
use crate::os::hints;

const POLYNOMIAL: u32 = 0xedb8_8320;
const ONE: u32 = 1 << 31;

/// Shifts are looked up, not multiplied out, for texts shorter than this.
const SHORT: usize = 1024;

/// With this many children, a shift is quicker to find from the length than from theirs.
const MANY: usize = 64;

static SHORT_SHIFTS: [u32; SHORT] = {
    let mut shifts = [ONE; SHORT];
    let mut len = 1;
    while len < SHORT {
        shifts[len] = times_x(shifts[len - 1], 8);
        len += 1;
    }
    shifts
};

/// Each byte of a word, times x^32.
static REDUCED: [[u32; 256]; 4] = {
    let mut tables = [[0; 256]; 4];
    let mut entry = 0;
    while entry < 1024 {
        let (lane, byte) = (entry / 256, entry % 256);
        tables[lane][byte] = times_x((byte as u32) << (8 * lane), 32);
        entry += 1;
    }
    tables
};

const fn times_x(mut value: u32, mut times: u32) -> u32 {
    while times > 0 {
        value = (value >> 1) ^ ((value & 1) * POLYNOMIAL);
        times -= 1;
    }
    value
}

/// Multiplies modulo the CRC's polynomial.
#[inline]
fn multiply(a: u32, b: u32) -> u32 {
    let product = crate::os::carryless_product(a, b) << 1;
    let [w, x, y, z] = (product as u32).to_le_bytes().map(usize::from);
    (product >> 32) as u32 ^ REDUCED[0][w] ^ REDUCED[1][x] ^ REDUCED[2][y] ^ REDUCED[3][z]
}

/// The CRC of some bytes, and all else that a concatenation needs to know of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Digest {
    pub crc: u32,
    /// x^(8 · length)
    shift: u32,
}

impl Digest {
    pub(crate) const EMPTY: Self = Self { crc: 0, shift: ONE };

    pub(crate) fn new(crc: u32, len: u64) -> Self {
        Self { crc, shift: shift_for(len) }
    }

    pub(crate) fn of_bytes(bytes: &[u8]) -> Self {
        Self::new(crc32fast::hash(bytes), bytes.len() as u64)
    }

    pub(crate) fn of_zeros(len: u64) -> Self {
        Self::of_bytes(&[0]).repeated(len)
    }

    #[inline]
    pub(crate) fn then(self, next: Self) -> Self {
        let crc = multiply(self.crc, next.shift) ^ next.crc;
        Self { crc, shift: multiply(self.shift, next.shift) }
    }

    fn repeated(self, count: u64) -> Self {
        (0..u64::BITS - count.leading_zeros()).rev().fold(Self::EMPTY, |half, bit| {
            let doubled = half.then(half);
            if count >> bit & 1 == 1 { doubled.then(self) } else { doubled }
        })
    }
}

impl Grammar {
    /// The CRC-32 of the text.
    pub(crate) fn crc32(&self) -> u32 {
        self.digests(self.root())[self.root().index()].crc
    }

    /// The digest of each of `ranges`, which lie in the text. It takes one pass over the grammar.
    pub(crate) fn digests_of(&self, ranges: &[Range<u64>]) -> Vec<Digest> {
        let mut ends: Vec<_> = ranges.iter().flat_map(|range| [range.start, range.end]).collect();
        ends.sort_unstable();
        ends.dedup();
        let crcs = self.prefix_crcs(&ends);
        let before = |offset| crcs[ends.partition_point(|&end| end < offset)];
        let digest = |range: &Range<u64>| {
            let shift = shift_for(range.end - range.start);
            Digest { crc: before(range.end) ^ multiply(before(range.start), shift), shift }
        };
        ranges.iter().map(digest).collect()
    }

    /// The CRC of the text up to each of the rising `offsets`.
    fn prefix_crcs(&self, offsets: &[u64]) -> Vec<u32> {
        let digests = self.digests(Symbol(self.root().0 - 1));
        let (mut frame, mut parents) = (self.enter(self.root()), Vec::new());
        // `at` lies `within` bytes into the next symbol, which is then a literal.
        let (mut crc, mut at, mut within) = (0, 0, 0);
        let mut advance = |offset: u64| {
            while at < offset {
                if frame.next == frame.end {
                    frame = parents.pop().expect("the offset is in the text");
                    continue;
                }
                let symbol = self.symbols[frame.next];
                let (len, room) = (self.len_of(symbol), offset - at);
                let (mut copies, mut passed) = (1, Digest::EMPTY);
                if within == 0 && len <= room {
                    passed = digests[symbol.index()];
                    if frame.repeats > 0 {
                        copies = (room / len).min(frame.repeats + 1);
                        passed = passed.repeated(copies);
                    }
                    at += copies * len;
                } else if let Rule::Literal(bytes) = self.body(symbol) {
                    let count = room.min(len - within);
                    passed = Digest::of_bytes(&bytes[within as usize..][..count as usize]);
                    (at, within) = (at + count, (within + count) % len);
                    copies = u64::from(within == 0);
                } else {
                    frame.pass(1);
                    parents.push(std::mem::replace(&mut frame, self.enter(symbol)));
                    copies = 0;
                }
                frame.pass(copies);
                crc = multiply(crc, passed.shift) ^ passed.crc;
            }
            crc
        };
        offsets.iter().map(|&offset| advance(offset)).collect()
    }

    /// The digest of each symbol up to `last`.
    fn digests(&self, last: Symbol) -> Vec<Digest> {
        static OF_BYTES: LazyLock<[Digest; BYTES]> =
            LazyLock::new(|| std::array::from_fn(|byte| Digest::of_bytes(&[byte as u8])));
        let mut digests = hints::table_with_capacity(self.symbol_count() + 1);
        digests.extend_from_slice(&*OF_BYTES);
        let mut fetched = 0;
        for symbol in (BYTES as u32..=last.0).map(Symbol) {
            let span = self.span(symbol);
            let ahead = (span.start + 32).min(self.symbols.len());
            for child in &self.symbols[fetched.max(span.start)..ahead] {
                hints::prefetch(&digests, child.index());
            }
            fetched = ahead;
            let digest = match self.body(symbol) {
                Rule::Literal(bytes) => Digest::of_bytes(bytes),
                Rule::Run { symbol, count } => digests[symbol.index()].repeated(count),
                Rule::Sequence(children) => concatenate(children, self.len_of(symbol), &digests),
            };
            digests.push(digest);
        }
        digests
    }
}

#[inline]
fn concatenate(children: &[Symbol], len: u64, digests: &[Digest]) -> Digest {
    let mut parts = children.iter().map(|child| digests[child.index()]);
    let first = parts.next().unwrap_or(Digest::EMPTY);
    if len >= SHORT as u64 && children.len() < MANY {
        return parts.fold(first, Digest::then);
    }
    let crc = parts.fold(first.crc, |crc, next| multiply(crc, next.shift) ^ next.crc);
    Digest { crc, shift: shift_for(len) }
}

/// x^(8 · len)
#[inline]
fn shift_for(len: u64) -> u32 {
    match usize::try_from(len).ok().and_then(|len| SHORT_SHIFTS.get(len)) {
        Some(&shift) => shift,
        None => Digest { crc: 0, shift: SHORT_SHIFTS[1] }.repeated(len).shift,
    }
}

#[cfg(test)]
mod tests {
    use crate::grammar::{Draft, Literals};
    use crate::testing::{naive_text, random_grammar};

    #[test]
    fn the_crc_of_a_grammar_is_that_of_its_text() {
        for seed in 0..200 {
            let grammar = random_grammar(seed, 50_000);
            assert_eq!(grammar.crc32(), crc32fast::hash(&naive_text(&grammar)), "seed {seed}");
        }
    }

    #[test]
    fn the_digest_of_a_range_is_that_of_its_bytes() {
        for seed in 0..100 {
            let (grammar, mut rng) = (random_grammar(seed, 5_000), fastrand::Rng::with_seed(seed));
            let text = naive_text(&grammar);
            let range = |_| {
                let start = rng.u64(..=grammar.len());
                start..rng.u64(start..=grammar.len())
            };
            let ranges: Vec<_> =
                (0..40).map(range).chain(std::iter::once(0..grammar.len())).collect();
            let expected = ranges.iter().map(|it| &text[it.start as usize..it.end as usize]);
            let expected: Vec<_> = expected.map(super::Digest::of_bytes).collect();
            assert_eq!(grammar.digests_of(&ranges), expected, "seed {seed}");
        }
    }

    #[test]
    fn a_run_of_a_terabyte_is_not_expanded() {
        let mut draft = Draft::new(Literals::default(), 10);
        let run = draft.run(b'x'.into(), 1 << 40).unwrap();
        let mut expected = crc32fast::Hasher::new();
        expected.update(b"x");
        for _ in 0..40 {
            expected.combine(&expected.clone());
        }
        assert_eq!(draft.finish(&[run]).unwrap().crc32(), expected.finalize());
    }
}
