//! Sets apart the long stretches of noise that resemble nothing else in the block. They are stored
//! as they come, since neither routing nor a grammar would find anything in them.

use rayon::prelude::*;

use super::intake::Chunked;
use super::regions::{self, Region};
use crate::build::marks;
use crate::filter::Look;

/// The least length of such a stretch. It has enough anchors to show a copy with many changes.
const LEAST: u64 = 32 << 10;

/// A chunk this short, as at the end of a member, cannot be judged and goes with those around it.
const SHORT: usize = 64;

/// The most anchors that are taken from one chunk.
const ANCHORS: usize = 32;

/// `regions`, with the noise in the plain ones as regions of its own.
pub(super) fn set_apart(text: &Chunked, regions: Vec<Region>) -> Vec<Region> {
    let Some(is_noise) = find(text) else { return regions };
    let mut all = Vec::new();
    for region in regions {
        let mut start = region.ids.start;
        let is_noise = |&id: &u32| is_noise[id as usize] && region.look == Look::Plain;
        for alike in text.ids[region.ids].chunk_by(|a, b| is_noise(a) == is_noise(b)) {
            let ids = start..start + alike.len();
            let is_apart = is_noise(&alike[0]) && text.len_of(ids.clone()) >= LEAST;
            start = ids.end;
            all.push(Region { ids, look: if is_apart { Look::Noise } else { region.look } });
        }
    }
    regions::join(text, all)
}

/// For each chunk, whether it is flat, used once, and shares no anchor. Nothing if too few are flat.
fn find(Chunked { chunks, ids, .. }: &Chunked) -> Option<Vec<bool>> {
    let all = 0..chunks.len() as u32;
    let flat: Vec<_> = all.clone().filter(|&id| chunks.is_flat(id)).collect();
    if flat.iter().map(|&id| chunks.get(id).len() as u64).sum::<u64>() < LEAST {
        return None;
    }
    let mut is_noise: Vec<_> =
        all.map(|id| chunks.is_flat(id) || chunks.get(id).len() < SHORT).collect();
    let mut is_seen = vec![false; chunks.len()];
    for &id in ids {
        is_noise[id as usize] &= !std::mem::replace(&mut is_seen[id as usize], true);
    }

    // An anchor is the eight bytes from a mark on.
    let anchors = |&id: &u32| {
        let chunk = chunks.get(id);
        let words = marks(chunk).filter_map(|at| chunk[at..].first_chunk()).take(ANCHORS);
        words.map(move |&word| (u64::from_le_bytes(word), id))
    };
    let mut anchors: Vec<_> = flat.par_iter().flat_map_iter(anchors).collect();
    anchors.sort_unstable_by_key(|anchor| anchor.0);
    for same in anchors.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() > 1) {
        same.iter().for_each(|&(_, id)| is_noise[id as usize] = false);
    }
    Some(is_noise)
}
