//! From the routes of a text to what each shard holds, and the runs that put it together again.

use std::ops::Range;

use super::intake::Chunked;
use super::route::Routes;
use crate::encoding::runs::Run;
use crate::filter::Look;

/// What one shard holds.
pub(super) struct Share {
    pub look: Look,
    /// The ranges of the text's ids that it has, end to end, and the bytes in them.
    parts: Vec<Range<usize>>,
    pub len: u64,
    /// The ranges of those bytes that runs point at, in the order of the runs.
    pub ranges: Vec<Range<u64>>,
}

impl Share {
    pub(super) fn ids(&self, text: &Chunked) -> impl Iterator<Item = u32> {
        self.parts.iter().flat_map(|ids| &text.ids[ids.clone()]).copied()
    }
}

pub(super) struct Layout {
    pub runs: Vec<Run>,
    /// The sources of the runs. The plain ones come first.
    pub shares: Vec<Share>,
}

impl Layout {
    pub(super) fn of(text: &Chunked, routes: &Routes) -> Self {
        let (mut shares, placed) = place(text, routes);
        let zeros = |&(at, len): &(u32, u64)| (at as usize, Run { source: 0, offset: 0, len });
        // Each run after the index in `text.ids` where it starts. A hole stands before its index.
        let mut runs: Vec<_> = text.holes.iter().map(zeros).collect();
        runs.extend(routes.stretches.iter().map(|it| it.ids.start).zip(placed.iter().copied()));
        for repeat in &routes.repeats {
            let (from, end) = (repeat.from, repeat.from + repeat.ids.len());
            let first = routes.stretches.partition_point(|it| it.ids.end <= from);
            let touched = routes.stretches.iter().zip(&placed).skip(first);
            for (stretch, run) in touched.take_while(|(it, _)| it.ids.start < end) {
                let ids = stretch.ids.start.max(from)..stretch.ids.end.min(end);
                let offset = run.offset + text.len_of(stretch.ids.start..ids.start);
                runs.push((repeat.ids.start, Run { offset, len: text.len_of(ids), ..*run }));
            }
        }
        runs.sort_by_key(|&(at, _)| at);
        let runs: Vec<_> = runs.into_iter().map(|(_, run)| run).collect();
        for run in runs.iter().filter(|run| run.source > 0) {
            shares[run.source as usize - 1].ranges.push(run.offset..run.offset + run.len);
        }
        Self { runs, shares }
    }
}

/// The shares in the order of their first stretches, and the run of each stretch.
fn place(text: &Chunked, routes: &Routes) -> (Vec<Share>, Vec<Run>) {
    let (mut shares, mut sources) = (Vec::new(), vec![0; routes.looks.len()]);
    for is_plain in [true, false] {
        for shard in routes.stretches.iter().map(|stretch| stretch.shard) {
            let look = routes.looks[shard];
            if sources[shard] == 0 && (look == Look::Plain) == is_plain {
                shares.push(Share { look, parts: Vec::new(), len: 0, ranges: Vec::new() });
                sources[shard] = shares.len() as u32;
            }
        }
    }
    let mut runs = Vec::with_capacity(routes.stretches.len());
    for stretch in &routes.stretches {
        let (source, len) = (sources[stretch.shard], text.len_of(stretch.ids.clone()));
        let share = &mut shares[source as usize - 1];
        runs.push(Run { source, offset: share.len, len });
        share.parts.push(stretch.ids.clone());
        share.len += len;
    }
    (shares, runs)
}
