//! The letters filter: codes each byte by how often it occurs, alone or after the byte before it.
//!
//! It is for text in which a grammar finds nothing, such as base64. No text remains.

use super::entropy;
use super::split::{Split, wrong_size};
use crate::encoding::coder::{Decoding, Encoding};
use crate::encoding::nibble::Bytes;
use crate::error::{Error, Result};
use crate::os::with_best_instructions;

/// How many high bits of the byte before may be the context.
const ORDERS: [u8; 2] = [0, 8];

/// The order is chosen on this many bytes.
const SAMPLE: usize = 32 << 10;

/// The bytes in an item of the coder.
const ITEM: usize = 4;

/// About how many bytes the stream of a text of `len` bytes would have, from `probes` of it.
pub(crate) fn estimate(probes: &[Vec<u8>], len: u64) -> u64 {
    let probed: usize = probes.iter().map(Vec::len).sum();
    let bits = |probe: &Vec<u8>| entropy::bits(&entropy::counts(probe.iter().copied()));
    let apart = probes.iter().map(bits).sum::<u64>();
    let together = entropy::bits(&entropy::counts(probes.iter().flatten().copied()));
    apart.min(together) * len / (8 * probed as u64).max(1)
}

pub(super) fn apply(text: &[u8]) -> Split {
    let sample = &text[text.len().saturating_sub(SAMPLE) / 2..][..text.len().min(SAMPLE)];
    let order = ORDERS.into_iter().min_by_key(|&order| stream(sample, order).len());
    Split { rest: Vec::new(), stream: stream(text, order.unwrap_or(0)), numbers: 0 }
}

fn stream(text: &[u8], order: u8) -> Vec<u8> {
    let mut stream = vec![order];
    with_best_instructions(
        #[inline(always)]
        || {
            let (mut coder, mut model) = (Encoding::new(&mut stream), Bytes::new(1 << order));
            let mut last = 0;
            for item in text.chunks(ITEM) {
                coder.begin_item();
                for &byte in item {
                    last = model.code(&mut coder, last >> (8 - order), byte.into());
                }
            }
            coder.finish();
        },
    );
    stream
}

pub(super) fn undo(rest: &[u8], stream: &[u8], size: usize) -> Result<Vec<u8>> {
    let Some((&order, coded)) = stream.split_first().filter(|(order, _)| **order <= 8) else {
        return Err(Error::corrupt("the order is missing, or above 8"));
    };
    if !rest.is_empty() {
        return Err(wrong_size());
    }
    let mut text = vec![0; size];
    with_best_instructions(
        #[inline(always)]
        || {
            let (mut coder, mut model) = (Decoding::new(coded), Bytes::new(1 << order));
            let mut last = 0;
            for item in text.chunks_mut(ITEM) {
                coder.begin_item()?;
                for byte in item {
                    last = model.code(&mut coder, last >> (8 - order), 0);
                    *byte = last as u8;
                }
            }
            coder.finish()
        },
    )?;
    Ok(text)
}
