//! Finds the long exact repeats in text that is to be filtered, since a filter works on every byte.
//!
//! A repeat is stored nowhere: its runs point at text that is. One that has been edited in many
//! places is stored again, so that later copies need few runs.

use std::ops::Range;

use super::intake::Chunked;

/// The least length of a repeat.
pub(super) const LEAST: u64 = 32 << 10;

/// A stretch of a text's chunk ids, and the earlier ids that it repeats, which are all stored.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Repeat {
    pub ids: Range<usize>,
    pub from: usize,
}

#[derive(Default)]
pub(super) struct Division {
    pub stored: Vec<Range<usize>>,
    pub repeats: Vec<Repeat>,
}

/// Divides `ranges` of `text.ids`, which must rise.
pub(super) fn find(text: &Chunked, ranges: impl Iterator<Item = Range<usize>>) -> Division {
    // Where each chunk was stored first, and last.
    let mut places = vec![None; text.chunks.len()];
    let (mut is_stored, mut division) = (vec![false; text.ids.len()], Division::default());
    for range in ranges {
        let mut at = range.start;
        while at < range.end {
            let reach = |from: u32| {
                let from = from as usize;
                let same = |&count: &usize| {
                    is_stored[from + count] && text.ids[from + count] == text.ids[at + count]
                };
                ((0..range.end - at).take_while(same).count(), from)
            };
            let best =
                places[text.ids[at] as usize].map(|(first, last)| reach(first).max(reach(last)));
            let (count, from) = best.unwrap_or((1, 0));
            let ids = at..at + count;
            if text.len_of(ids.clone()) >= LEAST {
                division.repeats.push(Repeat { ids, from });
            } else {
                for index in ids.clone() {
                    let place = &mut places[text.ids[index] as usize];
                    *place = Some((place.map_or(index as u32, |(first, _)| first), index as u32));
                    is_stored[index] = true;
                }
                match division.stored.last_mut() {
                    Some(last) if last.end == at && at > range.start => last.end = ids.end,
                    _ => division.stored.push(ids),
                }
            }
            at += count;
        }
    }
    division
}
