//! Cuts the text of a block into regions by what it looks like.
//!
//! Each chunk has a look of its own. A region keeps its look through chunks of others, unless they
//! are worth more than changing there and back.

use std::ops::Range;

use rayon::prelude::*;

use super::intake::Chunked;
use crate::filter::{Look, strides};

/// What a change of look costs, in bytes that look otherwise.
const CHANGE: u64 = 2 << 10;

/// A stretch of a text's chunk ids. No hole lies inside it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Region {
    pub ids: Range<usize>,
    pub look: Look,
}

/// All of `text` as plain.
pub(super) fn plain(text: &Chunked) -> Vec<Region> {
    join(text, [Region { ids: 0..text.ids.len(), look: Look::Plain }])
}

pub(super) fn find(text: &Chunked) -> Vec<Region> {
    let look = |id| Look::of(text.chunks.get(id));
    let looks: Vec<_> = (0..text.chunks.len() as u32).into_par_iter().map(look).collect();
    let other = (0..).zip(&looks).filter(|(_, look)| look.is_some_and(|look| look != Look::Plain));
    let other: usize = other.map(|(id, _)| text.chunks.get(id).len()).sum();
    if other < (2 * CHANGE as usize).min(text.chunks.bytes() / 2) {
        return plain(text);
    }
    let mut has_records = vec![None; text.chunks.len()];
    let refine = |region: Region| match region.look {
        Look::Binary => records_in(text, region.ids, &mut has_records),
        _ => vec![region],
    };
    join(text, smooth(text, &looks).into_iter().flat_map(refine))
}

/// The regions with the fewest bytes of another look, counting [`CHANGE`] for each.
fn smooth(text: &Chunked, looks: &[Option<Look>]) -> Vec<Region> {
    // For each look: the least cost of the text so far if it ends in that look, where its last
    // region starts, and the index in `closed` of the region before.
    let mut ways = [(0, 0, usize::MAX); Look::ALL.len()];
    let mut closed: Vec<(Region, usize)> = Vec::new();
    let cheapest =
        |ways: &[(u64, usize, usize)]| (0..ways.len()).min_by_key(|&at| ways[at].0).unwrap_or(0);
    let mut leader = 0;
    for (index, &id) in text.ids.iter().enumerate() {
        // Padding turns plain only where there is a lot of it.
        let (look, share) =
            looks[id as usize].map_or((Look::Plain as usize, 16), |it| (it as usize, 1));
        let (len, (least, start, before)) =
            (text.chunks.get(id).len() as u64 / share, ways[leader]);
        if least + CHANGE < ways[look].0 {
            closed.push((Region { ids: start..index, look: Look::ALL[leader] }, before));
            ways[look] = (least + CHANGE, index, closed.len() - 1);
        }
        ways.iter_mut().for_each(|way| way.0 += len);
        ways[look].0 -= len;
        if look != leader {
            leader = cheapest(&ways);
        }
    }
    let (_, start, before) = ways[leader];
    let last = (Region { ids: start..text.ids.len(), look: Look::ALL[leader] }, before);
    let backwards = std::iter::successors(Some(&last), |(_, before)| closed.get(*before));
    let mut regions: Vec<_> = backwards.map(|(region, _)| region.clone()).collect();
    regions.reverse();
    regions
}

/// Leaves as binary only those windows of `ids` that have records. What is `known` of a chunk holds
/// for its copies.
fn records_in(text: &Chunked, ids: Range<usize>, known: &mut [Option<bool>]) -> Vec<Region> {
    let (mut regions, mut start, mut window) = (Vec::<Region>::new(), ids.start, Vec::new());
    while start < ids.end {
        let (mut end, mut len) = (start, 0);
        while end < ids.end && len < strides::WINDOW {
            (len, end) = (len + text.chunks.get(text.ids[end]).len(), end + 1);
        }
        let own = &text.ids[start..end];
        let has_records = known[own[own.len() / 2] as usize].unwrap_or_else(|| {
            window.clear();
            own.iter().for_each(|&id| window.extend_from_slice(text.chunks.get(id)));
            let is_tail = len < strides::WINDOW / 4;
            strides::find(&window).is_some()
                || is_tail && regions.last().is_some_and(|last| last.look == Look::Binary)
        });
        own.iter().for_each(|&id| known[id as usize] = Some(has_records));
        regions.push(Region {
            ids: start..end,
            look: if has_records { Look::Binary } else { Look::Plain },
        });
        start = end;
    }
    regions
}

/// Joins neighbours that look alike, and cuts at holes.
pub(super) fn join(text: &Chunked, regions: impl IntoIterator<Item = Region>) -> Vec<Region> {
    let mut holes = text.holes.iter().map(|hole| hole.0 as usize).peekable();
    let mut joined: Vec<Region> = Vec::new();
    for Region { mut ids, look } in regions {
        while !ids.is_empty() {
            let mut is_after_hole = false;
            while holes.next_if(|&hole| hole <= ids.start).is_some() {
                is_after_hole = true;
            }
            let end = holes.peek().map_or(ids.end, |&hole| hole.min(ids.end));
            match joined.last_mut() {
                Some(last) if last.look == look && !is_after_hole => last.ids.end = end,
                _ => joined.push(Region { ids: ids.start..end, look }),
            }
            ids.start = end;
        }
    }
    joined
}
