//! The types of the paper's encoders, and "Packed gamma encoding".

use std::iter::repeat_n;

use crate::decoder::{Result, must};

pub struct Stream<'a> {
    bytes: &'a [u8],
    /// How many bits have been read.
    at: usize,
}

impl<'a> Stream<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Stream { bytes, at: 0 }
    }

    pub fn flag(&mut self) -> Result<bool> {
        must(self.at < 8 * self.bytes.len(), "no field reaches past the payload")?;
        let bit = self.bytes[self.at / 8] >> (7 - self.at % 8) & 1;
        self.at += 1;
        Ok(bit == 1)
    }

    pub fn bits(&mut self, w: u64) -> Result<u64> {
        (0..w).try_fold(0, |value, _| Ok(2 * value + u64::from(self.flag()?)))
    }

    pub fn gamma(&mut self) -> Result<u64> {
        let mut zeros = 0;
        while !self.flag()? {
            zeros += 1;
            must(zeros < 64, "a gamma is below 2^64")?;
        }
        Ok((1 << zeros) + self.bits(zeros)?)
    }

    pub fn count(&mut self) -> Result<u64> {
        Ok(self.gamma()? - 1)
    }

    fn gammas(&mut self, n: u64) -> Result<Vec<u64>> {
        (0..n).map(|_| self.gamma()).collect()
    }

    pub fn pge(&mut self, epsilon: u64, n: u64) -> Result<Vec<u64>> {
        let q = n.div_ceil(epsilon);
        let s1_length = self.count()?;
        must(s1_length <= q, "s1_length is at most q")?;
        let s2_length = self.count()?;
        must(s2_length <= s1_length, "s2_length is at most s1_length")?;
        let s1 = self.gammas(s1_length)?;
        let s2 = self.gammas(s2_length)?;
        let l2 = self.gammas(s2_length)?;

        must(sum(&l2) == s1_length, "the sum of l2 is s1_length")?;
        let l1 = repeat(&s2, &l2);
        must(sum(&l1) == q, "the sum of l1 is q")?;
        let mut widths = Vec::new();
        let mut width = 0;
        for delta in repeat(&s1, &l1) {
            let change = i128::from(delta - 1);
            width += if self.flag()? { change } else { -change };
            must((0..=32).contains(&width), "a group's width is 0 to 32")?;
            widths.push(width as u64);
        }
        (0..n).map(|i| self.bits(widths[(i / epsilon) as usize])).collect()
    }

    pub fn padding(mut self) -> Result<()> {
        let left = 8 * self.bytes.len() - self.at;
        must(left <= 7, "padding ends the payload")?;
        must(self.bits(left as u64)? == 0, "padding is 0")
    }
}

fn sum(values: &[u64]) -> u64 {
    values.iter().fold(0, |sum, &value| sum.saturating_add(value))
}

/// Each `values[i]`, repeated `times[i]` times.
fn repeat(values: &[u64], times: &[u64]) -> Vec<u64> {
    values.iter().zip(times).flat_map(|(&value, &times)| repeat_n(value, times as usize)).collect()
}
