//! Features of a text: windows of 32 bytes that their content picks, and the sketch made of them.

use rayon::prelude::*;

use crate::block::intake::Chunked;
use crate::build::gear::{self, WINDOW};
use crate::container::sketch::{Anchor, KEY_LEN, Sketch};

/// One window in this many is a feature.
const FEATURE: u64 = 512;

/// A sketch has one anchor for this many bytes of distinct text, and no fewer than [`LEAST`].
pub(super) const SPACING: u64 = 32 << 10;
const LEAST: u64 = 64;

/// Hands `take` the key of each feature, and the offset of its end.
fn features(text: &[u8], mut take: impl FnMut(u64, usize)) {
    gear::features(text, WINDOW, FEATURE, |feature, end| take(feature >> (64 - 8 * KEY_LEN), end));
}

/// Collects features, each at the last place where it was seen.
#[derive(Default)]
pub(super) struct Sampler {
    all: Vec<Anchor>,
    /// How many there were when the repeats were last dropped.
    settled: usize,
}

impl Sampler {
    /// Takes `text`, which begins at `offset`.
    pub(super) fn add(&mut self, text: &[u8], offset: u64) {
        features(text, |key, end| self.all.push(Anchor { key, offset: offset + end as u64 }));
        if self.all.len() > 2 * self.settled + (1 << 16) {
            self.settle();
        }
    }

    fn settle(&mut self) {
        self.all.sort_unstable_by_key(|anchor| (anchor.key, u64::MAX - anchor.offset));
        self.all.dedup_by_key(|anchor| anchor.key);
        self.settled = self.all.len();
    }

    pub(super) fn finish(mut self) -> Sketch {
        self.settle();
        let distinct = FEATURE * self.all.len() as u64;
        self.all.truncate((distinct / SPACING).max(LEAST) as usize);
        self.all.shrink_to_fit();
        Sketch { distinct, anchors: self.all }
    }
}

/// The features of the distinct chunks of a text: each one's chunk, its end there, and its key.
pub(super) struct Features(Vec<(u32, u32, u64)>);

impl Features {
    pub(super) fn of(text: &Chunked) -> Self {
        let add = |mut found: Vec<_>, id: u32| {
            features(text.chunks.get(id), |key, end| found.push((id, end as u32, key)));
            found
        };
        let ids = (0..text.chunks.len() as u32).into_par_iter().with_min_len(1024);
        Self(ids.fold(Vec::new, add).collect::<Vec<_>>().concat())
    }

    pub(super) fn sketch(&self, text: &Chunked) -> Sketch {
        let mut last = vec![0; text.chunks.len()];
        for_each_chunk(text, |id, offset| last[id as usize] = offset);
        let anchor = |&(id, end, key)| Anchor { key, offset: last[id as usize] + u64::from(end) };
        Sampler { all: self.0.iter().map(anchor).collect(), settled: 0 }.finish()
    }

    /// The places in the text whose features `look_up` knows, rising, each with what it gave. A
    /// chunk counts for one at most, and not again if it comes back at once.
    pub(super) fn hits<T: Copy>(
        &self,
        text: &Chunked,
        look_up: impl Fn(u64) -> Option<T>,
    ) -> Vec<(u64, T)> {
        let (mut known, mut by_chunk) = (Vec::new(), vec![0u32; text.chunks.len()]);
        for &(id, end, key) in &self.0 {
            if let Some(found) = look_up(key) {
                known.push((end, found, 0));
                by_chunk[id as usize] = known.len() as u32;
            }
        }
        let mut hits = Vec::new();
        for_each_chunk(text, |id, offset| {
            let Some(index) = by_chunk[id as usize].checked_sub(1) else { return };
            let (end, found, quiet_until) = &mut known[index as usize];
            if offset >= *quiet_until {
                hits.push((offset + u64::from(*end), *found));
                *quiet_until = offset + SPACING;
            }
        });
        hits
    }
}

/// Hands `take` each chunk of the text in turn, with its offset.
fn for_each_chunk(text: &Chunked, mut take: impl FnMut(u32, u64)) {
    let (mut offset, mut holes) = (0, text.holes.iter().peekable());
    for (index, &id) in (0..).zip(&text.ids) {
        while let Some((_, len)) = holes.next_if(|hole| hole.0 == index) {
            offset += len;
        }
        take(id, offset);
        offset += text.chunks.get(id).len() as u64;
    }
}
