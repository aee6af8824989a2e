//! The writer's search for the cheapest way to tell a text as near copies and new bytes.
//!
//! A few sources are followed side by side, each with the cost of the best way that ends on it. The
//! cheapest leads. Where it fails, seeds bring in other sources, and all are compared again. Costs
//! are rough numbers of bits.

use std::collections::VecDeque;

use super::seeds::{CODES, Seeds};
use super::strand::Source;
use crate::filter::bits;

/// The costs of a new byte, of the first of them, of a change, and of naming a source.
const NEW_BYTE: u32 = 2;
const NEW_STRETCH: u32 = 10;
const CHANGE: u32 = 4;
const FORMER_SOURCE: u32 = 10;
const NEW_SOURCE: u32 = 8;

/// A source is given up after this many strikes.
const MAX_STRIKES: u32 = 10;
/// How many past leaders are remembered, to branch from and to come back to.
const PAST: usize = 32;
/// The longest insertion or deletion that is tried without a seed.
const MAX_SHIFT: usize = 12;

/// From `start` to the next stretch, the text is like `source`, or new.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub start: usize,
    pub source: Option<Source>,
}

/// A way to tell the text up to `clean`, and on from there without a change.
#[derive(Clone, Copy)]
struct Way {
    last: Stretch,
    /// The stretch before, in `Search::stretches`.
    before: u32,
    /// The index of `last` there, once this way has led.
    kept: Option<u32>,
    clean: usize,
    cost: u32,
}

impl Way {
    #[inline(always)]
    fn cost_at(&self, at: usize) -> u32 {
        let len = at - self.clean;
        self.cost
            + if self.last.source.is_some() { bits::len(len as u64) } else { NEW_BYTE * len as u32 }
    }
}

#[derive(Clone, Copy)]
struct Track {
    source: Source,
    way: Way,
    /// The first byte from `way.clean` on that the source has wrong.
    end: usize,
    /// How many wrong bytes in a row found it better to have come from the leader.
    strikes: u32,
    /// It is not given up before this place.
    seed: usize,
    has_led: bool,
}

struct Search<'a> {
    text: &'a [u8],
    tracks: Vec<Track>,
    most_tracks: usize,
    /// The best way that ends in new bytes.
    fresh: Way,
    /// The last leaders, each with the place from which it led.
    leaders: VecDeque<(usize, Way)>,
    /// The last sources that led, the newest last.
    former: Vec<Source>,
    stretches: Vec<(Stretch, u32)>,
}

/// Cuts `text` into stretches, following up to `most_tracks` sources at a time.
#[inline(always)]
pub(super) fn stretches(text: &[u8], most_tracks: usize, sparseness: u32) -> Vec<Stretch> {
    let last = Stretch { start: 0, source: None };
    let fresh = Way { last, before: 0, kept: Some(0), clean: 0, cost: 0 };
    let (leaders, stretches) = (VecDeque::from([(0, fresh)]), vec![(last, 0)]);
    let (tracks, former) = (Vec::new(), Vec::new());
    let mut search = Search { text, tracks, most_tracks, fresh, leaders, former, stretches };
    let (mut seeds, mut found) = (Seeds::new(text, sparseness), Vec::new());
    let (mut at, mut leader_end) = (0, None);
    loop {
        if let Some(end) = leader_end {
            at = end;
            if at < text.len() {
                seeds.around(at, |source, seed| found.push((source, seed)));
                search.shifts(at, &mut found);
            }
        } else {
            let end = text.len().min(at + if search.tracks.is_empty() { 256 } else { 8 });
            seeds.until(end, |source, seed| found.push((source, seed)));
            at = seeds.reached().clamp(at + 1, end.max(at + 1)) - 1;
            if let Some(&(_, seed)) = found.first() {
                found.extend(search.former.iter().rev().take(3).map(|&source| (source, seed)));
            }
        }
        if at >= text.len() {
            return search.finish();
        }
        found.drain(..).for_each(|(source, seed)| search.admit(source, seed, at));
        leader_end = search.pass(at);
        at += 1;
    }
}

impl Search<'_> {
    #[inline(always)]
    fn leader(&self) -> &Way {
        &self.leaders[self.leaders.len() - 1].1
    }

    /// Suggests the sources that an insertion or a deletion at `at` would lead to.
    #[inline(always)]
    fn shifts(&self, at: usize, found: &mut Vec<(Source, usize)>) {
        const PROOF: usize = 10;
        let (Some(source), Some(ahead)) =
            (self.leader().last.source, self.text.get(at..at + 2 * MAX_SHIFT))
        else {
            return;
        };
        if ahead[..PROOF].iter().all(|&byte| byte == ahead[0]) {
            found.push((Source::RUN, at + PROOF));
        }
        if ahead.iter().any(|&byte| CODES[usize::from(byte)] > 3)
            || source.agreement(self.text, at + 1) >= 4
        {
            return;
        }
        let wrong = (1..PROOF).filter(|&i| source.byte(self.text, at + i) != Some(ahead[i]));
        if wrong.count() < 4 {
            return;
        }
        for len in 1..=MAX_SHIFT {
            for (by, from) in [(len as i64, at + len), (-(len as i64), at)] {
                if source.shifted(by).agreement(self.text, from) >= PROOF {
                    return found.push((source.shifted(by), from));
                }
            }
        }
    }

    /// The way that leaves the leader of that time at `start`, for `source`.
    #[inline(always)]
    fn branch(leader: &Way, start: usize, source: Source, has_led: bool) -> Way {
        let near = leader.last.source.filter(|other| other.is_reverse == source.is_reverse);
        let shift = near.map_or(u64::MAX, |other| other.offset.abs_diff(source.offset));
        let price = if has_led {
            FORMER_SOURCE
        } else {
            (NEW_SOURCE + bits::len(source.distance(start) as u64))
                .min(6 + 3 * bits::len(shift) / 2)
        };
        let (last, before) = (Stretch { start, source: Some(source) }, leader.kept.unwrap_or(0));
        Way { last, before, kept: None, clean: start, cost: leader.cost_at(start) + price }
    }

    /// Begins to follow `source`, which fits at `seed`, from as far before `at` as it is of use.
    #[inline(always)]
    fn admit(&mut self, source: Source, seed: usize, at: usize) {
        if self.tracks.iter().any(|track| track.source == source) {
            return;
        }
        // Against new bytes a source may be wrong often. Against another source it may not.
        let penalty = if self.leader().last.source.is_some() { 64 } else { 2 };
        let first = self.leaders[0].0.max(at.saturating_sub(1 << 16)).min(at);
        let (mut start, mut from, mut score, mut best) = (at, at, 0, 0);
        while score >= best - 24 {
            let len = source.agreement_before(self.text, from, from - first);
            (from, score) = (from - len, score + len as i32);
            if score > best {
                (start, best) = (from, score);
            }
            if from == first || source.byte(self.text, from - 1).is_none() {
                break;
            }
            (from, score) = (from - 1, score - penalty);
        }
        let leader = self.leaders.iter().rev().find(|(from, _)| *from <= start);
        let Some((_, leader)) = leader.filter(|_| source.byte(self.text, start).is_some()) else {
            return;
        };
        let has_led = self.former.contains(&source);
        let way = Self::branch(leader, start, source, has_led);
        let end = start + source.agreement(self.text, start);
        let track = Track { source, way, end, strikes: 0, seed, has_led };
        let burden = |track: &&mut Track| {
            track.way.cost + CHANGE * (track.strikes + 2 * u32::from(track.end <= at))
        };
        if self.tracks.len() < self.most_tracks {
            self.tracks.push(track);
        } else if let Some(worst) = self.tracks.iter_mut().max_by_key(burden) {
            *worst = track;
        }
    }

    /// Takes every way past the byte `at`, and chooses a leader. Gives its end, if it is a copy.
    #[inline(always)]
    fn pass(&mut self, at: usize) -> Option<usize> {
        let (text, (since, leader)) = (self.text, self.leaders[self.leaders.len() - 1]);
        let cost = leader.cost_at(at) + NEW_STRETCH;
        if cost < self.fresh.cost_at(at) {
            let (last, before) = (Stretch { start: at, source: None }, leader.kept.unwrap_or(0));
            self.fresh = Way { last, before, kept: None, clean: at, cost };
        }
        // New bytes are right up to any place, and a leading copy up to `at`.
        let reach = at + usize::from(leader.last.source.is_none());
        self.tracks.retain_mut(|track| {
            while track.end <= at {
                let (way, next) = (&mut track.way, track.end + 1);
                (way.cost, way.clean) = (way.cost_at(track.end) + CHANGE, next);
                if (since..=reach).contains(&next) {
                    let other = Self::branch(&leader, next, track.source, track.has_led);
                    if other.cost < way.cost {
                        *way = other;
                        track.strikes += u32::from(next > track.seed);
                    }
                }
                if track.strikes > MAX_STRIKES || track.source.byte(text, track.end).is_none() {
                    return false;
                }
                track.end = next + track.source.agreement(text, next);
            }
            true
        });

        let at = at + 1;
        let rank = |track: &&mut Track| (track.way.cost_at(at), usize::MAX - track.end);
        let best = self.tracks.iter_mut().min_by_key(rank);
        let (way, end) = match best.filter(|track| track.way.cost_at(at) < self.fresh.cost_at(at)) {
            Some(track) => {
                if leader.last.source != Some(track.source) {
                    self.former.retain(|&other| other != track.source);
                    self.former.drain(..self.former.len().saturating_sub(PAST));
                    self.former.push(track.source);
                }
                (track.strikes, track.has_led) = (0, true);
                (&mut track.way, Some(track.end))
            }
            None => (&mut self.fresh, None),
        };
        if way.kept.is_none() {
            way.kept = Some(self.stretches.len() as u32);
            self.stretches.push((way.last, way.before));
        }
        if (way.kept, way.clean) != (leader.kept, leader.clean) {
            if self.leaders.len() == PAST {
                self.leaders.pop_front();
            }
            self.leaders.push_back((at, *way));
        }
        end
    }

    fn finish(self) -> Vec<Stretch> {
        let before = |&index: &u32| (index > 0).then(|| self.stretches[index as usize].1);
        let indices = std::iter::successors(self.leader().kept, before);
        let mut stretches: Vec<_> = indices.map(|index| self.stretches[index as usize].0).collect();
        stretches.reverse();
        stretches
    }
}
