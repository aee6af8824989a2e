//! Sorts segments of one look into shards, by likeness.
//!
//! Each segment joins the small cluster that has most of its features, or else the open one. Once
//! all are weighed, clusters that have much in common are gathered into shards of equal weight.

use std::collections::HashMap;
use std::ops::Range;

use super::features::{FEATURE, Features};
use super::intake::Chunked;
use crate::filter::Look;
use crate::os::hints;

/// The open cluster closes at this share of a shard's limit.
pub(super) const PARTS: u64 = 16;

/// Segments that follow each other count as having this many bytes in common. Sharing a shard
/// saves them a run, and their words are alike.
const NEIGHBOURS: u64 = 1024;

/// The shard of each of `segments`, for shards that each weigh about `limit`.
pub(super) fn deal(
    text: &Chunked,
    segments: &[Range<usize>],
    look: Look,
    limit: u64,
) -> Vec<usize> {
    let mut wanted = vec![false; text.chunks.len()];
    for &id in segments.iter().flat_map(|ids| &text.ids[ids.clone()]) {
        wanted[id as usize] = true;
    }
    let features = Features::of(&text.chunks, &wanted, look);
    let mut clusters = Clusters::new(text, &features, look, limit);
    let placed: Vec<_> = segments.iter().map(|ids| clusters.place(ids.clone())).collect();
    let shard_of = gather(&clusters.all, limit);
    placed.into_iter().map(|cluster| shard_of[cluster]).collect()
}

/// The weight of `len` bytes, of which some are `new`. It follows the time to decode them. In a
/// grammar a copy takes none, but a filter has to write it out.
pub(super) fn weight(look: Look, len: u64, new: u64) -> u64 {
    match look {
        Look::Plain => new,
        Look::Table => (new.min(len) + len) / 3,
        Look::Genome => new / 2 + len / 16,
        Look::Binary | Look::Encoded | Look::Noise => len,
    }
}

#[derive(Default)]
struct Cluster {
    /// The [`weight`] of its segments, by what was new to the block when they came here.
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
    look: Look,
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
    fn new(text: &'a Chunked, features: &'a Features, look: Look, limit: u64) -> Self {
        let homes = vec![Home::default(); text.chunks.len()];
        let owners = hints::zeroed(2 * features.count() + 1);
        let all = vec![Cluster::default(), Cluster::default()];
        Self {
            text,
            features,
            look,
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
        let (len, ids, mut new) = (self.text.len_of(ids.clone()), &self.text.ids[ids], 0);
        self.count_votes(ids);
        let chosen = self.choose();
        for &id in ids {
            let home = self.homes[id as usize];
            self.homes[id as usize] = home.moved_to(chosen);
            for &feature in if home.cluster() == chosen { &[] } else { self.features.get(id) } {
                let ((slot, check), home) = (self.slot(feature), self.home_of(feature));
                self.owners[slot] = [check, home.moved_to(chosen).0];
                new += FEATURE * u64::from(home.cluster() == 0);
            }
        }
        self.all[chosen as usize].weight += weight(self.look, len, new);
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
        let (new, is_free) =
            (self.votes.bytes[0], self.votes.bytes[0] == 0 && self.look == Look::Plain);
        let is_worthy = |&(cluster, bytes): &(u32, u64)| match 4 * self.all[cluster as usize].weight
            / self.limit
        {
            0 => 3 * bytes >= new,
            1..4 => bytes >= new,
            4..6 => bytes >= 4 * new,
            _ => is_free,
        };
        let score = |(cluster, bytes): (u32, u64)| {
            (if cluster == self.last { bytes + bytes / 8 } else { bytes }, cluster)
        };
        match self.votes.iter().filter(is_worthy).map(score).max() {
            Some((_, cluster)) => return cluster,
            None if is_free => return self.last,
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
