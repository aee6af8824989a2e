//! Packed gamma encoding: each group of ε values takes the width of its largest.
//!
//! The widths D are written as differences, run-length coded twice. The last group may be short.

use crate::encoding::bits::{BitReader, BitWriter, out_of_range, width_of};
use crate::error::Result;

pub(super) struct Pge<const EPSILON: usize>;

impl<const EPSILON: usize> Pge<EPSILON> {
    /// Writes `values`, but not how many they are.
    pub(super) fn write(values: &[u32], bits: &mut BitWriter<'_>) {
        let width = |group: &[u32]| width_of(group.iter().fold(0, |all, value| all | value)) as u8;
        let widths: Vec<u8> = values.chunks(EPSILON).map(width).collect();
        write_widths(&widths, bits);
        for (group, &width) in values.chunks(EPSILON).zip(&widths) {
            group.iter().for_each(|&value| bits.field(value.into(), width.into()));
        }
    }

    /// Passes over `len` values, and returns an iterator that unpacks them.
    pub(super) fn read<'a>(bits: &mut BitReader<'a>, len: usize) -> Result<Unpack<'a, EPSILON>> {
        let widths = read_widths(bits, len.div_ceil(EPSILON))?;
        let whole = EPSILON as u64 * widths.iter().map(|&width| u64::from(width)).sum::<u64>();
        let missing = (widths.len() * EPSILON - len) * usize::from(*widths.last().unwrap_or(&0));
        Ok(Unpack { fields: bits.take(whole - missing as u64)?, widths, indices: 0..len })
    }
}

pub(super) struct Unpack<'a, const EPSILON: usize> {
    fields: BitReader<'a>,
    widths: Vec<u8>,
    indices: std::ops::Range<usize>,
}

impl<const EPSILON: usize> Iterator for Unpack<'_, EPSILON> {
    type Item = u32;

    #[inline]
    fn next(&mut self) -> Option<u32> {
        let width = self.widths[self.indices.next()? / EPSILON];
        Some(self.fields.field(width.into()) as u32)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indices.size_hint()
    }
}

fn write_widths(widths: &[u8], bits: &mut BitWriter<'_>) {
    let steps = || widths.iter().zip([0].iter().chain(widths));
    let deltas: Vec<u32> =
        steps().map(|(width, &last)| (width.abs_diff(last) + 1).into()).collect();
    let (s1, l1) = run_lengths(&deltas);
    let (s2, l2) = run_lengths(&l1);
    bits.count(s1.len());
    bits.count(s2.len());
    [s1, s2, l2].iter().flatten().for_each(|&value| bits.gamma(value.into()));
    steps().for_each(|(width, last)| bits.flag(width >= last));
}

fn read_widths(bits: &mut BitReader<'_>, groups: usize) -> Result<Vec<u8>> {
    // Each group has a sign bit, so the input bounds what is allocated.
    bits.clone().take(groups as u64)?;
    let s1_length = bits.count("s1_length", groups as u64)?;
    let s2_length = bits.count("s2_length", s1_length as u64)?;
    let s1 = read_gammas(bits, s1_length, "s1", 33)?;
    let s2 = read_gammas(bits, s2_length, "s2", groups)?;
    let l2 = read_gammas(bits, s2_length, "l2", s1_length)?;
    let l1 = repeat(&s2, &l2, "l2", s1_length)?;
    let deltas = repeat(&s1, &l1, "s2", groups)?;

    let mut width = 0u32;
    let next_width = |delta: u32| {
        let step = if bits.flag() { delta - 1 } else { (delta - 1).wrapping_neg() };
        width = width.wrapping_add(step);
        width.min(u8::MAX.into()) as u8
    };
    let widths: Vec<u8> = deltas.into_iter().map(next_width).collect();
    if widths.iter().any(|&width| width > 32) { Err(out_of_range("width")) } else { Ok(widths) }
}

fn read_gammas(bits: &mut BitReader<'_>, len: usize, name: &str, max: usize) -> Result<Vec<u32>> {
    (0..len).map(|_| Ok(bits.gamma(name, max as u64)? as u32)).collect()
}

/// The value and the length of each run.
fn run_lengths(values: &[u32]) -> (Vec<u32>, Vec<u32>) {
    values.chunk_by(u32::eq).map(|run| (run[0], run.len() as u32)).unzip()
}

/// Undoes [`run_lengths`], if the lengths, called `name`, add up to `total`.
fn repeat(values: &[u32], lengths: &[u32], name: &str, total: usize) -> Result<Vec<u32>> {
    if lengths.iter().map(|&length| u64::from(length)).sum::<u64>() != total as u64 {
        return Err(out_of_range(name));
    }
    let mut all = Vec::with_capacity(total);
    for (&value, &length) in values.iter().zip(lengths) {
        all.resize(all.len() + length as usize, value);
    }
    Ok(all)
}
