//! Decides which regions keep their look, by packing a sample with and without their filter.

use std::ops::Range;

use rayon::prelude::*;

use super::filtered;
use super::intake::Chunked;
use super::regions::{self, Region};
use super::repeats;
use crate::build::{Level, Plan};
use crate::encoding::Encoder;
use crate::error::Result;
use crate::filter::{Filter, Look};

/// The regions of one look are tried in this many batches at most, of at least this many new bytes.
const BATCHES: u64 = 8;
const LEAST_BATCH: u64 = 512 << 10;

/// A sample has one in this many of a batch's new bytes, within these bounds, in this many pieces.
const SAMPLE_SHARE: u64 = 32;
const SAMPLE: Range<u64> = 8 << 10..32 << 10;
const PIECES: u64 = 4;

/// Fewer bytes than this are not worth a shard beside others.
const LEAST_SHARD: u64 = 8 << 10;

/// Regions with fewer new bytes than this on average are parts of other text, such as the constants
/// in a program. Apart from it they lose the words that they share, which a sample does not show.
const SCATTERED: u64 = 64 << 10;

/// What a filter's fields take in a descriptor and a directory.
const OVERHEAD: usize = 24;

/// `regions`, with those as plain where the filter does not pay.
pub(super) fn confirm(
    text: &Chunked,
    mut regions: Vec<Region>,
    plan: &Plan,
) -> Result<Vec<Region>> {
    let (has_others, mut first_in) = (regions.len() > 1, vec![usize::MAX; text.chunks.len()]);
    for (look, filter) in Look::ALL.into_iter().filter_map(|look| Some((look, look.filter()?))) {
        let mut own: Vec<_> = regions.iter_mut().filter(|region| region.look == look).collect();
        if own.is_empty() {
            continue;
        }
        first_in.fill(usize::MAX);
        let new = new_parts(text, &own, &mut first_in);
        let distinct: u64 = new.iter().flatten().map(|ids| text.len_of(ids.clone())).sum();
        let mut keeps = if has_others && distinct < LEAST_SHARD {
            vec![false; own.len()]
        } else {
            try_batches(text, &new, distinct, filter, plan)?
        };
        // Copies stay together: a region that is mostly old fares as the one that it repeats.
        for (index, region) in own.iter_mut().enumerate() {
            let mut votes = [0, 0];
            for &id in &text.ids[region.ids.clone()] {
                votes[usize::from(keeps[first_in[id as usize]])] += text.chunks.get(id).len();
            }
            keeps[index] = votes[1] > votes[0];
            if !keeps[index] {
                region.look = Look::Plain;
            }
        }
        own.retain(|region| region.look == look);
        if !own.is_empty() && repeats_too_finely(text, &own, look, distinct, plan) {
            own.iter_mut().for_each(|region| region.look = Look::Plain);
        }
    }
    Ok(regions::join(text, regions))
}

/// For each region, the ranges of ids that no earlier one of them has. Notes which has each first.
fn new_parts(
    text: &Chunked,
    regions: &[&mut Region],
    first_in: &mut [usize],
) -> Vec<Vec<Range<usize>>> {
    let parts = |(number, region): (usize, &&mut Region)| {
        let mut parts: Vec<Range<usize>> = Vec::new();
        for index in region.ids.clone() {
            let first = &mut first_in[text.ids[index] as usize];
            if *first == usize::MAX {
                *first = number;
                match parts.last_mut() {
                    Some(last) if last.end == index => last.end += 1,
                    _ => parts.push(index..index + 1),
                }
            }
        }
        parts
    };
    regions.iter().enumerate().map(parts).collect()
}

/// For each region, given its `new` parts, whether `filter` pays in its batch.
fn try_batches(
    text: &Chunked,
    new: &[Vec<Range<usize>>],
    distinct: u64,
    filter: Filter,
    plan: &Plan,
) -> Result<Vec<bool>> {
    let limit = LEAST_BATCH.max(distinct / BATCHES);
    let (mut batches, mut start, mut len, mut left) = (Vec::new(), 0, 0, distinct);
    for (index, parts) in new.iter().enumerate() {
        len += parts.iter().map(|ids| text.len_of(ids.clone())).sum::<u64>();
        if len >= limit && left - len >= limit / 2 || index + 1 == new.len() {
            batches.push((&new[start..=index], len));
            (start, left, len) = (index + 1, left - len, 0);
        }
    }
    let verdict = |&(batch, len): &(&[Vec<Range<usize>>], u64)| {
        let is_scattered = batch.len() > 1 && len < SCATTERED * batch.len() as u64;
        pays(&sample(text, batch, len), filter, is_scattered, plan)
            .map(|pays| vec![pays; batch.len()])
    };
    Ok(batches.par_iter().map(verdict).collect::<Result<Vec<_>>>()?.concat())
}

/// Pieces from all over the `len` bytes of `batch`.
fn sample(text: &Chunked, batch: &[Vec<Range<usize>>], len: u64) -> Vec<u8> {
    let piece = (len / SAMPLE_SHARE).clamp(SAMPLE.start, SAMPLE.end) / PIECES;
    let (period, mut at, mut sample) = (len.div_ceil(PIECES), 0, Vec::new());
    let skipped = period.saturating_sub(piece) / 2;
    for &id in batch.iter().flatten().flat_map(|ids| &text.ids[ids.clone()]) {
        let chunk = text.chunks.get(id);
        if at % period + chunk.len() as u64 > skipped && at % period < skipped + piece {
            sample.extend_from_slice(chunk);
        }
        at += chunk.len() as u64;
    }
    sample
}

fn pays(sample: &[u8], filter: Filter, is_scattered: bool, plan: &Plan) -> Result<bool> {
    // The most that the filter may leave, in hundredths. Most filters make reading slower.
    // A genome gains from its copies, which a sample does not show.
    let most = match (filter, plan.level) {
        (Filter::Numbers, Level::Fast) => 12,
        (Filter::Numbers | Filter::Strides, _) if is_scattered => 75,
        (Filter::Numbers | Filter::Strides, _) => 93,
        (Filter::Letters, Level::Fast) => return Ok(false),
        (Filter::Letters, _) => 100,
        _ => 115,
    };
    let plan = Plan { level: Level::Default, prunes: true, ..*plan };
    let (plain, content) = filtered::encode_plain(sample, &plan, Encoder::Landmark)?;
    let letters = filtered::as_letters(&content, plain.bytes.len(), plan.level)
        .filter(|_| filter != Filter::Letters);
    let without = letters.map_or(plain, |(_, letters)| letters).bytes.len();
    let with = filtered::encode(sample, filter, &plan, Encoder::Landmark)?.encoded.bytes.len();
    Ok(100 * (with + OVERHEAD) <= most * without)
}

/// Whether the text repeats in ways that only a grammar keeps small and quick: in stretches too
/// short to be runs of a spine, or in too many of them.
fn repeats_too_finely(
    text: &Chunked,
    regions: &[&mut Region],
    look: Look,
    distinct: u64,
    plan: &Plan,
) -> bool {
    let division = repeats::find(text, regions.iter().map(|region| region.ids.clone()));
    let stored: u64 = division.stored.into_iter().map(|ids| text.len_of(ids)).sum();
    let most = match look {
        Look::Genome => 64 * distinct,
        Look::Table => 4 * distinct,
        _ => distinct + distinct / 16,
    };
    // Copies of a short text are stored until they are long enough to be a repeat.
    let slack =
        if division.repeats.is_empty() && look != Look::Table { 0 } else { 4 * repeats::LEAST };
    // A full read may hold all that is stored, so that must follow the block's limit too.
    stored > (most + slack).min(6 * plan.residue_limit)
        || division.repeats.len() as u64 > 1024 + distinct / 128
}
