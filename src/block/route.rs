//! Deals the text of a block to shards, by likeness and not by position.
//!
//! The text is cut into segments at places that its content decides. Each segment joins the small
//! cluster that has most of its features, or else the open one. Once all are weighed, clusters
//! that have much in common are gathered into shards of equal weight.

use std::collections::HashMap;
use std::ops::Range;

use rayon::prelude::*;

use crate::build::{Chunked, Chunks, GEAR};
use crate::os::hints;

/// One window of 32 bytes in this many is a feature, and weighs as much.
const FEATURE: u64 = 64;

/// The mean length of a segment.
const SEGMENT: u64 = 16 << 10;

/// A cut moves to the start of a member that is up to this many chunks away.
const NEAR: usize = 128;

/// The open cluster closes at this share of a shard's limit.
const PARTS: u64 = 16;

/// Segments that follow each other count as having this many bytes in common. Sharing a shard
/// saves them a run, and their words are alike.
const NEIGHBOURS: u64 = 1024;

/// The features of this many chunks are found in one go.
const BATCH: usize = 1024;

/// A stretch of a text's chunk ids, and the shard that it goes to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Stretch {
    pub ids: Range<usize>,
    pub shard: usize,
}

/// The whole of `text` in stretches, for shards that each have about `limit` new bytes. No stretch
/// has a hole inside.
pub(super) fn route(text: &Chunked, limit: u64) -> Vec<Stretch> {
    if text.chunks.bytes() as u64 <= limit && text.holes.is_empty() {
        return vec![Stretch { ids: 0..text.ids.len(), shard: 0 }];
    }
    let features = Features::of(&text.chunks);
    let mut clusters = Clusters::new(text, &features, limit);
    let mut stretches: Vec<_> = segments(text, limit)
        .map(|ids| Stretch { shard: clusters.place(ids.clone()), ids })
        .collect();
    let shard_of = gather(&clusters.all, limit);
    stretches.iter_mut().for_each(|stretch| stretch.shard = shard_of[stretch.shard]);
    stretches.dedup_by(|next, last| {
        let is_after_hole =
            text.holes.binary_search_by_key(&next.ids.start, |hole| hole.0 as usize).is_ok();
        let goes_on = next.shard == last.shard && !is_after_hole;
        last.ids.end = if goes_on { next.ids.end } else { last.ids.end };
        goes_on
    });
    stretches
}

/// Cuts after one chunk in so many, chosen by its content. Where a member starts soon, it cuts there.
fn segments(text: &Chunked, limit: u64) -> impl Iterator<Item = Range<usize>> {
    let Chunked { chunks, ids, starts, holes } = text;
    let mean = SEGMENT.min(limit / PARTS).max(1);
    let is_last = move |id: u32| {
        let chunk = chunks.get(id);
        let hash = xxhash_rust::xxh3::xxh3_64(&chunk[..chunk.len().min(32)]);
        (hash >> 32) * mean < (chunk.len() as u64) << 32
    };
    let ends: Vec<bool> = (0..chunks.len() as u32).into_par_iter().map(is_last).collect();
    let (mut start, mut next_member, mut next_hole) = (0, 0, 0);
    std::iter::from_fn(move || {
        while holes.get(next_hole).is_some_and(|hole| hole.0 as usize <= start) {
            next_hole += 1;
        }
        let stop = holes.get(next_hole).map_or(ids.len(), |hole| hole.0 as usize);
        let (mut end, mut len) = (start, 0);
        while end < stop && len < 8 * mean {
            len += chunks.get(ids[end]).len() as u64;
            end += 1;
            if len >= mean / 8 && ends[ids[end - 1] as usize] {
                break;
            }
        }
        next_member += starts[next_member..].partition_point(|&at| (at as usize) < end);
        if let Some(&member) =
            starts.get(next_member).filter(|&&at| at as usize <= stop.min(end + NEAR))
        {
            end = member as usize;
        }
        (end > start).then(|| std::mem::replace(&mut start, end)..end)
    })
}

/// The features of each distinct chunk.
struct Features {
    /// For each batch of chunks: their features end to end, and where those of each chunk end.
    batches: Vec<(Vec<u64>, Vec<u32>)>,
}

impl Features {
    fn of(chunks: &Chunks) -> Self {
        let batch = |first: usize| {
            let (mut found, mut ends) = (Vec::new(), Vec::new());
            for id in first..chunks.len().min(first + BATCH) {
                find_features(chunks.get(id as u32), &mut found);
                ends.push(found.len() as u32);
            }
            (found, ends)
        };
        Self { batches: (0..chunks.len()).into_par_iter().step_by(BATCH).map(batch).collect() }
    }

    fn count(&self) -> usize {
        self.batches.iter().map(|(found, _)| found.len()).sum()
    }

    fn get(&self, id: u32) -> &[u64] {
        let ((found, ends), index) = (&self.batches[id as usize / BATCH], id as usize % BATCH);
        &found[index.checked_sub(1).map_or(0, |before| ends[before]) as usize..ends[index] as usize]
    }
}

fn find_features(chunk: &[u8], found: &mut Vec<u64>) {
    let roll = |hash: u64, byte: u8| (hash << 2).wrapping_add(GEAR[usize::from(byte)]);
    let (front, rest) = chunk.split_at(chunk.len().min(16));
    let mut last = 0;
    let mut hash = front.iter().copied().fold(0, roll);
    for &byte in rest {
        hash = roll(hash, byte);
        if hash < u64::MAX / FEATURE && std::mem::replace(&mut last, hash) != hash {
            found.push(hash.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        }
    }
}

#[derive(Default)]
struct Cluster {
    /// The bytes that were new to the block when they came here.
    weight: u64,
    /// How many bytes it has in common with each other cluster.
    ties: HashMap<u32, u64>,
}

/// Where a chunk or a feature went last. One that keeps moving is common to all, and tells nothing.
#[derive(Clone, Copy, Default)]
struct Home(u32);

impl Home {
    const MOVE: u32 = 1 << 28;

    /// Zero if it is new.
    fn cluster(self) -> u32 {
        self.0 % Self::MOVE
    }

    fn is_telling(self) -> bool {
        self.0 / Self::MOVE <= 3
    }

    fn moved_to(self, cluster: u32) -> Self {
        let moves = self.0 / Self::MOVE + u32::from(self.is_telling() && self.cluster() != cluster);
        Self(moves * Self::MOVE + cluster)
    }
}

/// How many bytes of one segment each cluster has.
#[derive(Default)]
struct Votes {
    /// Cluster 0 has the bytes that are new.
    bytes: Vec<u64>,
    cast: Vec<u32>,
}

impl Votes {
    #[inline]
    fn add(&mut self, cluster: u32, bytes: u64) {
        if self.bytes[cluster as usize] == 0 && cluster != 0 {
            self.cast.push(cluster);
        }
        self.bytes[cluster as usize] += bytes;
    }

    fn reset(&mut self, clusters: usize) {
        self.bytes.resize(clusters, 0);
        self.cast.drain(..).chain([0]).for_each(|cluster| self.bytes[cluster as usize] = 0);
    }

    fn iter(&self) -> impl Iterator<Item = (u32, u64)> {
        self.cast.iter().map(|&cluster| (cluster, self.bytes[cluster as usize]))
    }
}

struct Clusters<'a> {
    text: &'a Chunked,
    features: &'a Features,
    limit: u64,
    /// Number 0 stands for none.
    all: Vec<Cluster>,
    open: u32,
    last: u32,
    /// By chunk.
    homes: Vec<Home>,
    /// By a feature's hash: a check of the feature, and its [`Home`].
    owners: Vec<[u32; 2]>,
    votes: Votes,
}

impl<'a> Clusters<'a> {
    fn new(text: &'a Chunked, features: &'a Features, limit: u64) -> Self {
        let homes = vec![Home::default(); text.chunks.len()];
        let owners = hints::zeroed(2 * features.count() + 1);
        let all = vec![Cluster::default(), Cluster::default()];
        Self {
            text,
            features,
            limit,
            all,
            open: 1,
            last: 1,
            homes,
            owners,
            votes: Votes::default(),
        }
    }

    #[inline]
    fn slot(&self, feature: u64) -> (usize, u32) {
        ((((feature >> 32) * self.owners.len() as u64) >> 32) as usize, (feature >> 8) as u32)
    }

    #[inline]
    fn home_of(&self, feature: u64) -> Home {
        let (slot, check) = self.slot(feature);
        let [found, home] = self.owners[slot];
        Home(if found == check { home } else { 0 })
    }

    /// Chooses the cluster of a segment.
    fn place(&mut self, ids: Range<usize>) -> usize {
        let ids = &self.text.ids[ids];
        self.count_votes(ids);
        let chosen = self.choose();
        for &id in ids {
            let home = self.homes[id as usize];
            self.homes[id as usize] = home.moved_to(chosen);
            for &feature in if home.cluster() == chosen { &[] } else { self.features.get(id) } {
                let ((slot, check), home) = (self.slot(feature), self.home_of(feature));
                self.owners[slot] = [check, home.moved_to(chosen).0];
                self.all[chosen as usize].weight += FEATURE * u64::from(home.cluster() == 0);
            }
        }
        self.votes.add(self.last, NEIGHBOURS);
        for (other, bytes) in self.votes.iter().filter(|vote| vote.0 != chosen) {
            *self.all[chosen as usize].ties.entry(other).or_default() += bytes;
            *self.all[other as usize].ties.entry(chosen).or_default() += bytes;
        }
        self.last = chosen;
        chosen as usize
    }

    fn count_votes(&mut self, ids: &[u32]) {
        self.votes.reset(self.all.len());
        for &id in ids.iter().filter(|&&id| self.homes[id as usize].cluster() == 0) {
            self.features
                .get(id)
                .iter()
                .for_each(|&it| hints::prefetch(&self.owners, self.slot(it).0));
        }
        for &id in ids {
            let home = self.homes[id as usize];
            if home.cluster() != 0 {
                if home.is_telling() {
                    self.votes.add(home.cluster(), self.text.chunks.get(id).len() as u64);
                }
                continue;
            }
            for &feature in self.features.get(id) {
                let home = self.home_of(feature);
                if home.is_telling() {
                    self.votes.add(home.cluster(), FEATURE);
                }
            }
        }
    }

    /// The heavier a cluster is, the more of a segment it must have to be given the rest.
    fn choose(&mut self) -> u32 {
        let new = self.votes.bytes[0];
        let is_worthy = |&(cluster, bytes): &(u32, u64)| match 4 * self.all[cluster as usize].weight
            / self.limit
        {
            0 => 3 * bytes >= new,
            1..4 => bytes >= new,
            4..6 => bytes >= 4 * new,
            _ => new == 0,
        };
        let score = |(cluster, bytes): (u32, u64)| {
            (if cluster == self.last { bytes + bytes / 8 } else { bytes }, cluster)
        };
        match self.votes.iter().filter(is_worthy).map(score).max() {
            Some((_, cluster)) => return cluster,
            None if new == 0 => return self.last,
            None => {}
        }
        if self.all[self.open as usize].weight >= self.limit / PARTS {
            self.open = self.all.len() as u32;
            self.all.push(Cluster::default());
        }
        self.open
    }
}

/// The shard of each cluster. A shard starts with the first cluster that is left, and takes those
/// that have most in common with it for their weight.
fn gather(clusters: &[Cluster], limit: u64) -> Vec<usize> {
    let mut weight_left: u64 = clusters.iter().map(|cluster| cluster.weight).sum();
    if weight_left <= limit + limit / 4 {
        return vec![0; clusters.len()];
    }
    let mut left: Vec<usize> = (1..clusters.len()).collect();
    let mut shard_of = vec![0; clusters.len()];
    for shard in 0.. {
        let target = weight_left / weight_left.div_ceil(limit).max(1);
        let (mut weight, mut pull) = (0, vec![0u64; clusters.len()]);
        loop {
            let fits =
                |cluster: usize| weight == 0 || weight + clusters[cluster].weight / 2 <= target;
            let appeal = |cluster: usize| (pull[cluster] << 16) / (clusters[cluster].weight + 4096);
            let candidates = (0..left.len()).rev().filter(|&at| fits(left[at]));
            let Some(at) = candidates.max_by_key(|&at| appeal(left[at])) else { break };
            let taken = left.remove(at);
            (shard_of[taken], weight) = (shard, weight + clusters[taken].weight);
            clusters[taken].ties.iter().for_each(|(&other, bytes)| pull[other as usize] += bytes);
        }
        weight_left -= weight;
        if left.is_empty() {
            break;
        }
    }
    shard_of
}
