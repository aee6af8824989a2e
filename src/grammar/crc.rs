//! The CRC-32 of a grammar's text, in time proportional to the grammar.
//!
//! A CRC is a polynomial over GF(2), and `crc(a ‖ b) = crc(a) · x^(8·|b|) + crc(b)`. Polynomials
//! are held as the CRC itself holds them: bit 31 is the coefficient of x^0.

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

/// All that a concatenation needs to know of one part.
#[derive(Clone, Copy)]
struct Digest {
    crc: u32,
    /// x^(8 · length)
    shift: u32,
}

impl Digest {
    const EMPTY: Self = Self { crc: 0, shift: ONE };

    fn of_bytes(bytes: &[u8]) -> Self {
        Self { crc: crc32fast::hash(bytes), shift: shift_for(bytes.len() as u64) }
    }

    #[inline]
    fn then(self, next: Self) -> Self {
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
        let mut digests = hints::table_with_capacity(self.symbol_count() + 1);
        digests.extend((0..=u8::MAX).map(|byte| Digest::of_bytes(&[byte])));
        let mut fetched = 0;
        for symbol in (BYTES as u32..=self.root().0).map(Symbol) {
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
        digests[self.root().index()].crc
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
