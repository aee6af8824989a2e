//! Deals the text of a block to shards, by likeness and not by position.
//!
//! A shard holds text of one look. The text is cut into segments at places that its content
//! decides, and those of each look are sorted into shards.

use std::ops::Range;

use rayon::prelude::*;

use super::clusters::{self, PARTS};
use super::intake::Chunked;
use super::regions::Region;
use super::repeats::{self, Division, Repeat};
use crate::build::Plan;
use crate::filter::Look;

/// The mean length of a segment.
const SEGMENT: u64 = 16 << 10;

/// A cut moves to the start of a member that is up to this many chunks away.
const NEAR: usize = 128;

/// The most weight for a shard with a filter, which keeps its text well within the format's limit.
const FILTERED_LIMIT: u64 = 4 << 20;

/// A stretch of a text's chunk ids, and the shard that it goes to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Stretch {
    pub ids: Range<usize>,
    pub shard: usize,
}

/// Each chunk id of a text is in one stretch or in one repeat. Neither has a hole inside.
#[derive(Default)]
pub(super) struct Routes {
    /// In the order of the text.
    pub stretches: Vec<Stretch>,
    pub repeats: Vec<Repeat>,
    /// The look of each shard. Some may have no stretch.
    pub looks: Vec<Look>,
}

/// Deals out the `regions`, which are all of `text`.
pub(super) fn route(text: &Chunked, regions: &[Region], plan: &Plan) -> Routes {
    let mut routes = Routes::default();
    for look in Look::ALL.into_iter().filter(|&look| regions.iter().any(|it| it.look == look)) {
        let own = regions.iter().filter(|it| it.look == look).map(|it| it.ids.clone());
        let (Division { stored, repeats }, limit) = match look.filter() {
            Some(_) => (
                repeats::find(text, own),
                plan.shard_limit.min(FILTERED_LIMIT).min(plan.residue_limit / 4),
            ),
            None => (Division { stored: own.collect(), repeats: Vec::new() }, plan.shard_limit),
        };
        // This weighs all bytes as new, which those of a table never are.
        let whole = if look == Look::Table { limit + limit / 2 } else { limit };
        let len = stored.iter().map(|ids| text.len_of(ids.clone())).sum();
        let (segments, shards) =
            if clusters::weight(look, len, len.min(text.chunks.bytes() as u64)) <= whole {
                let shards = vec![0; stored.len()];
                (stored, shards)
            } else if look == Look::Noise {
                in_order(text, &stored, len.div_ceil(len.div_ceil(limit)))
            } else {
                // Where two shards meet in a genome, each copy is cut elsewhere, and both get what is between.
                let mean = if look == Look::Genome { SEGMENT / 2 } else { SEGMENT };
                let segments = segments(text, &stored, mean.min(limit / PARTS).max(1));
                let shards = clusters::deal(text, &segments, look, limit);
                (segments, shards)
            };
        let first = routes.looks.len();
        routes.looks.resize(first + shards.iter().max().map_or(0, |last| last + 1), look);
        let stretch = |(ids, shard)| Stretch { ids, shard: first + shard };
        routes.stretches.extend(segments.into_iter().zip(shards).map(stretch));
        routes.repeats.extend(repeats);
    }
    routes.repeats.sort_by_key(|repeat| repeat.ids.start);
    routes.stretches.sort_by_key(|stretch| stretch.ids.start);
    routes.stretches.dedup_by(|next, last| {
        let is_after_hole =
            text.holes.binary_search_by_key(&next.ids.start, |hole| hole.0 as usize).is_ok();
        let goes_on = (next.shard, next.ids.start) == (last.shard, last.ids.end) && !is_after_hole;
        last.ids.end = if goes_on { next.ids.end } else { last.ids.end };
        goes_on
    });
    routes
}

/// Each chunk of `ranges` as a segment, and its shard: a new one after each `limit` bytes.
fn in_order(
    text: &Chunked,
    ranges: &[Range<usize>],
    limit: u64,
) -> (Vec<Range<usize>>, Vec<usize>) {
    let mut offset = 0;
    let place = |index: usize| {
        let shard = (offset / limit) as usize;
        offset += text.len_of(index..index + 1);
        (index..index + 1, shard)
    };
    ranges.iter().cloned().flatten().map(place).unzip()
}

/// Cuts after one chunk in so many, chosen by its content. Where a member starts soon, it cuts there.
fn segments(text: &Chunked, ranges: &[Range<usize>], mean: u64) -> Vec<Range<usize>> {
    let Chunked { chunks, ids, starts, .. } = text;
    let is_last = move |id: u32| {
        let chunk = chunks.get(id);
        let hash = xxhash_rust::xxh3::xxh3_64(&chunk[..chunk.len().min(32)]);
        (hash >> 32) * mean < (chunk.len() as u64) << 32
    };
    let ends: Vec<bool> = (0..chunks.len() as u32).into_par_iter().map(is_last).collect();
    let mut segments = Vec::new();
    for &Range { mut start, end: stop } in ranges {
        while start < stop {
            let (mut end, mut len) = (start, 0);
            while end < stop && len < 8 * mean {
                len += chunks.get(ids[end]).len() as u64;
                end += 1;
                if len >= mean / 8 && ends[ids[end - 1] as usize] {
                    break;
                }
            }
            let member = starts.get(starts.partition_point(|&at| (at as usize) < end));
            if let Some(&member) = member.filter(|&&at| at as usize <= stop.min(end + NEAR)) {
                end = member as usize;
            }
            segments.push(std::mem::replace(&mut start, end)..end);
        }
    }
    segments
}
