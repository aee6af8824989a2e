//! "Coded data": rANS, and the adaptive models that read values from it.

use std::collections::BTreeMap;

use super::conventions::Fields;
use super::dictation::Dictation;
use super::trace::branch;
use super::{Result, must};

/// The number of binary digits in `n`.
pub fn bits(n: usize) -> usize {
    (usize::BITS - n.leading_zeros()) as usize
}

/// `name[a, b]`: a separate `T` for each list of `N` values.
#[derive(Default)]
pub struct Each<T, const N: usize>(BTreeMap<[usize; N], T>);

impl<T: Default, const N: usize> Each<T, N> {
    pub fn at(&mut self, values: [usize; N]) -> &mut T {
        self.0.entry(values).or_default()
    }
}

pub struct Coded<'a> {
    data: Fields<'a>,
    x: u64,
    items: u64,
    /// Takes the place of the data while the generator forges a file.
    pub dictation: Option<Dictation>,
}

impl<'a> Coded<'a> {
    pub fn new(data: &'a [u8]) -> Self {
        let data = Fields::new(data, "coded data has all its items");
        Coded { data, x: 1 << 32, items: 0, dictation: None }
    }

    pub fn begin_item(&mut self) -> Result<()> {
        if let Some(dictation) = &mut self.dictation {
            dictation.begin_item();
        } else if self.items.is_multiple_of(16_384) {
            branch("a segment follows another", self.items > 0);
            self.end_segment()?;
            self.x = self.data.u64()?;
        }
        self.items += 1;
        Ok(())
    }

    fn end_segment(&self) -> Result<()> {
        must(self.x == 1 << 32, "x is 2^32 after a segment")
    }

    pub fn end(self) -> Result<()> {
        self.end_segment()?;
        must(self.data.rest.is_empty(), "coded data ends after its last segment")
    }

    fn slot(&self, k: u32) -> u64 {
        self.x % (1 << k)
    }

    fn step(&mut self, k: u32, start: u64, width: u64) -> Result<()> {
        if let Some(dictation) = &mut self.dictation {
            dictation.step((start, width, k));
            return Ok(());
        }
        self.x = width * (self.x >> k) + self.slot(k) - start;
        if self.x < 1 << 32 {
            self.x = (self.x << 32) + u64::from(self.data.u32()?);
        }
        Ok(())
    }

    fn dictated(&mut self) -> Option<usize> {
        self.dictation.as_mut().map(Dictation::value)
    }

    pub fn bit(&mut self, p: u64) -> Result<bool> {
        let value = self.dictated().map_or(self.slot(16) < p, |value| value == 1);
        if value { self.step(16, 0, p) } else { self.step(16, p, 65536 - p) }?;
        Ok(value)
    }

    /// The value `v` whose interval is from `start[v]` up to `start[v + 1]`.
    pub fn among(&mut self, k: u32, start: [u64; 17]) -> Result<usize> {
        let v = self.dictated().or((0..16).find(|&v| self.slot(k) < start[v + 1])).unwrap();
        self.step(k, start[v], start[v + 1] - start[v])?;
        Ok(v)
    }

    /// One step of `plain`.
    pub fn slot_itself(&mut self, k: u32) -> Result<u64> {
        let value = self.slot(k);
        self.step(k, value, 1)?;
        Ok(value)
    }

    pub fn uniform(&mut self, n: usize) -> Result<usize> {
        must(n != 0, "the n of uniform is not 0")?;
        let width = (1 << 30) / n as u64;
        let value = self.slot(30) / width;
        must(value < n as u64, "the value of uniform is below n")?;
        self.step(30, value * width, width)?;
        Ok(value as usize)
    }
}

pub struct AdaptiveBit {
    p: u64,
    d: u64,
}

impl Default for AdaptiveBit {
    fn default() -> Self {
        AdaptiveBit { p: 32768, d: 2 }
    }
}

impl AdaptiveBit {
    pub fn read(&mut self, coded: &mut Coded) -> Result<bool> {
        let value = coded.bit(self.p)?;
        if value {
            self.p += (65535 - self.p) / self.d;
        } else {
            self.p -= self.p / self.d;
        }
        if branch("an adaptive bit's d is below 128", self.d < 128) {
            self.d += 1;
        }
        Ok(value)
    }
}

#[derive(Default)]
pub struct AdaptiveNumber {
    longer: Each<AdaptiveBit, 1>,
    leading: Each<AdaptiveBit, 2>,
}

impl AdaptiveNumber {
    pub fn read(&mut self, coded: &mut Coded) -> Result<u64> {
        let mut b = 0;
        while b < 62 && self.longer.at([b]).read(coded)? {
            b += 1;
        }
        let mut n = 1;
        for _ in 0..b {
            let bit = if branch("a number's bit is a leading one", n < 4) {
                self.leading.at([b, n as usize]).read(coded)?
            } else {
                coded.bit(32768)?
            };
            n = 2 * n + u64::from(bit);
        }
        Ok(n - 1)
    }
}

pub struct Nibble {
    start: [i64; 17],
    rate: i64,
}

impl Default for Nibble {
    fn default() -> Self {
        Nibble { start: std::array::from_fn(|v| 2048 * v as i64), rate: 20000 }
    }
}

impl Nibble {
    pub fn read(&mut self, coded: &mut Coded) -> Result<usize> {
        let v = coded.among(15, self.start.map(|start| start as u64))?;
        self.learn(v);
        Ok(v)
    }

    pub fn heir(&self) -> Nibble {
        let start = std::array::from_fn(|v| (3 * self.start[v] + 2048 * v as i64) / 4);
        Nibble { start, rate: 12000 }
    }

    pub fn learn(&mut self, v: usize) {
        let Nibble { start, rate } = self;
        for (i, start) in (1..).zip(&mut start[1..=15]) {
            let target = if i <= v as i64 { i } else { i + 32752 };
            *start += ((target - *start) * *rate) >> 16;
        }
        *rate -= ((*rate - 400) * *rate) >> 16;
    }
}

#[derive(Default)]
pub struct AdaptiveByte {
    high: Nibble,
    low: [Nibble; 16],
}

impl AdaptiveByte {
    pub fn read(&mut self, coded: &mut Coded) -> Result<u8> {
        let h = self.high.read(coded)?;
        let l = self.low[h].read(coded)?;
        Ok((16 * h + l) as u8)
    }
}
