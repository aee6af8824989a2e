//! The strides filter: stores binary records of a fixed size column by column, and subtracts the
//! record before from the columns that rise or drift.
//!
//! The stream lists stretches. Each has a length, a stride, and a mode for each of its columns.

use super::entropy;
use super::split::{Split, wrong_size};
use crate::error::{Error, Result};

/// A column stays as it is, loses the byte a stride back, or also what the column before borrowed.
const KEEP: u8 = 0;
const SUBTRACT: u8 = 1;
const BORROW: u8 = 2;

const MAX_STRIDE: usize = 256;

/// The stride is looked for once in this many bytes, on `PROBE` of them.
pub(crate) const WINDOW: usize = 16 << 10;
const PROBE: usize = 512;

/// A probe of random bytes has about 221 different ones, and seldom fewer than this.
const NOISE: usize = 212;

/// A stretch is no longer than this, so that it stays in the cache.
const MAX_STRETCH: usize = 512 << 10;

/// The modes are chosen on this many records.
const SAMPLE_RECORDS: usize = 1024;

/// The size of the records in the middle of `window`, if it seems to have any.
pub(crate) fn find(window: &[u8]) -> Option<usize> {
    let start = (window.len() / 2).max(MAX_STRIDE);
    let probe: &[u8; PROBE] = window.get(start..)?.first_chunk()?;
    if entropy::counts(*probe).iter().filter(|&&count| count > 0).count() >= NOISE {
        return None;
    }
    let distance = |stride: usize| -> u32 {
        let pairs = probe.iter().zip(&window[start - stride..][..PROBE]);
        pairs
            .map(|(&a, &b)| u16::from(a.wrapping_sub(b).min(b.wrapping_sub(a)).min(16)))
            .sum::<u16>()
            .into()
    };
    let distances: [u32; MAX_STRIDE] = std::array::from_fn(|less| distance(less + 1));
    let (least, mean) =
        (*distances.iter().min()?, distances.iter().sum::<u32>() / MAX_STRIDE as u32);
    // A multiple of the stride does about as well as the stride.
    let stride = 1 + distances.iter().position(|&it| it <= least + (mean - least) / 4)?;
    (8 * least < 7 * mean && stride > 1).then_some(stride)
}

pub(super) fn apply(text: &[u8]) -> Split {
    let (mut rest, mut stream) = (Vec::with_capacity(text.len()), Vec::new());
    let mut strides: Vec<_> = text.chunks(WINDOW).map(find).collect();
    // One window that differs from those around it is more often a bad probe than other data.
    for at in 1..strides.len() {
        let (before, after) = (strides[at - 1], strides.get(at + 1));
        if before.is_some() && after.is_none_or(|&after| after == before) {
            strides[at] = before;
        }
    }
    for alike in
        strides.chunk_by(|a, b| a == b).flat_map(|alike| alike.chunks(MAX_STRETCH / WINDOW))
    {
        let stretch = &text[rest.len()..text.len().min(rest.len() + alike.len() * WINDOW)];
        let modes = alike[0].map_or(vec![KEEP], |stride| choose_modes(stretch, stride));
        stream.extend(&(stretch.len() as u32 - 1).to_le_bytes()[..3]);
        stream.push((modes.len() - 1) as u8);
        stream
            .extend(modes.chunks(4).map(|four| four.iter().rfold(0, |all, mode| all << 2 | mode)));
        let mut borrows = vec![false; stretch.len() / modes.len() + 1];
        for (column, &mode) in modes.iter().enumerate() {
            rest.extend(subtract(stretch, modes.len(), column, mode, &mut borrows));
        }
    }
    Split { rest, stream, numbers: 0 }
}

/// For each column, the mode that leaves the least information in it.
fn choose_modes(stretch: &[u8], stride: usize) -> Vec<u8> {
    let skipped = (stretch.len() / stride).saturating_sub(SAMPLE_RECORDS) / 2;
    let sample = &stretch[skipped * stride..stretch.len().min((skipped + SAMPLE_RECORDS) * stride)];
    let mut borrows = vec![false; SAMPLE_RECORDS + 1];
    let choose = |column| {
        let cost = |mode| {
            entropy::bits(&entropy::counts(
                subtract(sample, stride, column, mode, &mut borrows.clone()).skip(1),
            ))
        };
        let [keep, alone, borrowing] = [KEEP, SUBTRACT, BORROW].map(cost);
        // The low byte of a number that moves in large steps gains nothing, but the next needs its borrow.
        let is_noise = keep > 6 * (sample.len() / stride) as u64;
        let mode = if keep + if is_noise { keep / 32 } else { 0 } < alone.min(borrowing) {
            KEEP
        } else if alone < borrowing {
            SUBTRACT
        } else {
            BORROW
        };
        subtract(sample, stride, column, mode, &mut borrows).for_each(drop);
        mode
    };
    (0..stride).map(choose).collect()
}

/// One column in this `mode`. Each record's borrow is replaced by the one that this column leaves.
fn subtract(
    stretch: &[u8],
    stride: usize,
    column: usize,
    mode: u8,
    borrows: &mut [bool],
) -> impl Iterator<Item = u8> {
    let mut before = 0;
    stretch.iter().skip(column).step_by(stride).zip(borrows).map(move |(&byte, borrow)| {
        let taken =
            if mode == KEEP { 0 } else { u16::from(before) + u16::from(mode == BORROW && *borrow) };
        (before, *borrow) = (byte, u16::from(byte) < taken);
        byte.wrapping_sub(taken as u8)
    })
}

pub(super) fn undo(mut rest: &[u8], mut stream: &[u8], size: usize) -> Result<Vec<u8>> {
    if rest.len() != size {
        return Err(wrong_size());
    }
    let mut text = Vec::with_capacity(size);
    while let Some(&[a, b, c, stride]) = stream.split_off(..4) {
        let (len, stride) =
            (u32::from_le_bytes([a, b, c, 0]) as usize + 1, usize::from(stride) + 1);
        let modes = stream.split_off(..stride.div_ceil(4)).ok_or_else(wrong_size)?;
        let mut columns = rest.split_off(..len).ok_or_else(wrong_size)?.iter();
        let (start, mut borrows) = (text.len(), vec![false; len / stride + 1]);
        text.resize(start + len, 0);
        for column in 0..stride {
            let (mode, mut before) = (modes[column / 4] >> (column % 4 * 2) & 3, 0);
            if mode > BORROW {
                return Err(Error::corrupt("a column's mode is 3"));
            }
            let places = text[start..].iter_mut().skip(column).step_by(stride);
            for ((place, &byte), borrow) in places.zip(&mut columns).zip(&mut borrows) {
                let taken =
                    if mode == KEEP { 0 } else { before + u16::from(mode == BORROW && *borrow) };
                let sum = u16::from(byte) + taken;
                (*place, before, *borrow) = (sum as u8, sum & 255, sum > 255);
            }
        }
    }
    if stream.is_empty() && rest.is_empty() { Ok(text) } else { Err(wrong_size()) }
}
