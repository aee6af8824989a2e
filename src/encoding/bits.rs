//! Bit streams, high bit first: fixed-width fields and Elias's gamma code.

use crate::error::{Error, Result};

/// The widest field. With the 7 bits that may precede it in its first byte, it fits a word.
pub(super) const MAX_WIDTH: u32 = 56;

/// The number of bits in `value`, which is 0 for 0.
pub(super) fn width_of(value: u32) -> u32 {
    u32::BITS - value.leading_zeros()
}

pub(super) struct BitWriter<'a> {
    out: &'a mut Vec<u8>,
    /// The bits not yet in `out`, from the top down. There are fewer than 64.
    pending: u64,
    pending_len: u32,
}

impl<'a> BitWriter<'a> {
    pub(super) fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, pending: 0, pending_len: 0 }
    }

    #[inline]
    pub(super) fn field(&mut self, value: u64, width: u32) {
        debug_assert!(width <= MAX_WIDTH && value >> width == 0);
        let at_top = value << 1 << (63 - width);
        self.pending |= at_top >> self.pending_len;
        self.pending_len += width;
        if self.pending_len >= 64 {
            self.out.extend_from_slice(&self.pending.to_be_bytes());
            self.pending_len -= 64;
            self.pending = at_top << (width - self.pending_len);
        }
    }

    #[inline]
    pub(super) fn flag(&mut self, flag: bool) {
        self.field(flag.into(), 1);
    }

    /// `zeros` zeros and a one.
    #[inline]
    pub(super) fn unary(&mut self, mut zeros: usize) {
        while zeros >= MAX_WIDTH as usize {
            self.field(0, MAX_WIDTH);
            zeros -= MAX_WIDTH as usize;
        }
        self.field(1, zeros as u32 + 1);
    }

    /// A positive number: one zero for each bit after its first, then its bits.
    pub(super) fn gamma(&mut self, value: u64) {
        self.field(0, value.ilog2());
        self.field(value, value.ilog2() + 1);
    }

    /// A number that may be zero.
    pub(super) fn count(&mut self, count: usize) {
        self.gamma(count as u64 + 1);
    }

    /// Fills the last byte with zeros.
    pub(super) fn finish(self) {
        let last = self.pending.to_be_bytes();
        self.out.extend_from_slice(&last[..self.pending_len.div_ceil(8) as usize]);
    }
}

/// Reading a field never fails, so that hot loops need no check: it may run past the end, and
/// [`Self::finish`] then says so.
#[derive(Clone)]
pub(super) struct BitReader<'a> {
    bytes: &'a [u8],
    position: u64,
    end: u64,
}

impl<'a> BitReader<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0, end: 8 * bytes.len() as u64 }
    }

    pub(super) fn remaining(&self) -> u64 {
        self.end.saturating_sub(self.position)
    }

    /// Splits off the next `len` bits, for a reader of their own.
    pub(super) fn take(&mut self, len: u64) -> Result<Self> {
        let start = self.position;
        self.position += len;
        self.check()?;
        Ok(Self { bytes: self.bytes, position: start, end: self.position })
    }

    /// The next `MAX_WIDTH` bits or more, from the top down.
    #[inline]
    pub(super) fn peek(&self) -> u64 {
        let rest = self.bytes.get((self.position / 8) as usize..).unwrap_or_default();
        let word = rest.first_chunk().copied().unwrap_or_else(|| padded(rest));
        u64::from_be_bytes(word) << (self.position % 8)
    }

    #[inline]
    pub(super) fn skip(&mut self, len: u32) {
        self.position += u64::from(len);
    }

    #[inline]
    pub(super) fn field(&mut self, width: u32) -> u64 {
        let value = self.peek() >> 1 >> (63 - width);
        self.skip(width);
        value
    }

    #[inline]
    pub(super) fn flag(&mut self) -> bool {
        self.field(1) == 1
    }

    /// Passes over all the next bits that equal `bit`, and says how many they were.
    #[inline]
    pub(super) fn streak(&mut self, bit: bool) -> u64 {
        let start = self.position;
        loop {
            let word = if bit { !self.peek() } else { self.peek() };
            let len = u64::from(word.leading_zeros().min(MAX_WIDTH)).min(self.remaining());
            self.position += len;
            if len < MAX_WIDTH.into() {
                return self.position - start;
            }
        }
    }

    /// A gamma code, which the field called `name` allows up to `max`.
    #[inline]
    pub(super) fn gamma(&mut self, name: &str, max: u64) -> Result<u64> {
        let zeros = self.peek().leading_zeros().min(MAX_WIDTH - 1);
        self.skip(zeros);
        let value = self.field(zeros + 1);
        self.check()?;
        if value == 0 || value > max { Err(out_of_range(name)) } else { Ok(value) }
    }

    /// A number from 0 to `max`.
    pub(super) fn count(&mut self, name: &str, max: u64) -> Result<usize> {
        let count = self.gamma(name, max + 1)? - 1;
        usize::try_from(count).map_err(|_| out_of_range(name))
    }

    /// Checks that nothing was read past the end.
    #[inline]
    pub(super) fn check(&self) -> Result<()> {
        if self.position > self.end {
            return Err(Error::corrupt("the grammar ends too soon"));
        }
        Ok(())
    }

    /// Checks that only the zeros that fill the last byte are left.
    pub(super) fn finish(self) -> Result<()> {
        self.check()?;
        if self.remaining() >= 8 || self.peek() != 0 {
            return Err(Error::corrupt("data follows the grammar"));
        }
        Ok(())
    }
}

#[cold]
fn padded(rest: &[u8]) -> [u8; 8] {
    std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0))
}

#[cold]
pub(super) fn out_of_range(name: &str) -> Error {
    Error::corrupt(format!("{name} is out of range"))
}
