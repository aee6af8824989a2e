//! The runs and the folds of a spine as coded data.

use super::adaptive::{Bit, Number};
use super::coder::{Coder, Decoding, Encoding};
use super::frame;
use crate::error::{Error, Result};
use crate::grammar::{Folds, MAX_LEN};

/// A stretch of the text of a source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Run {
    /// Counted from 1. Source 0 has nothing but zeros.
    pub source: u32,
    pub offset: u64,
    pub len: u64,
}

pub(crate) fn encode(runs: &[Run], folds: &Folds, sources: usize, out: &mut Vec<u8>) {
    let (mut coder, mut model) = (Encoding::new(out), Model::new(sources));
    for &run in runs {
        coder.begin_item();
        model.code(&mut coder, run);
    }
    let mut model = frame::Model::default();
    for placed in folds.as_slice() {
        coder.begin_item();
        model.fold(&mut coder, placed.fold);
    }
    coder.finish();
}

/// Hands each of `runs` to `take`, and gives the `folds` after them.
pub(crate) fn decode(
    bytes: &[u8],
    [sources, runs, folds]: [u32; 3],
    mut take: impl FnMut(Run) -> Result<()>,
) -> Result<Folds> {
    let (mut coder, mut model) = (Decoding::new(bytes), Model::new(sources as usize));
    for _ in 0..runs {
        coder.begin_item()?;
        let run = model.code(&mut coder, Run { len: 1, ..Run::default() });
        take(run.ok_or_else(|| Error::corrupt("a run reaches outside its source"))?)?;
    }
    let (mut model, mut all) = (frame::Model::default(), Folds::default());
    for _ in 0..folds {
        coder.begin_item()?;
        all.push(model.fold(&mut coder, frame::FIRST))?;
    }
    coder.finish().map(|()| all)
}

/// What is known of one source.
#[derive(Clone, Copy, Default)]
struct Source {
    /// Where its last run ended.
    end: u64,
    /// The source of the run after that one.
    successor: u32,
    /// Whether its last run began where the one before it had ended.
    went_on: bool,
}

/// Versions visit the sources in the same order, and each run mostly goes on where the last run of
/// its source ended.
struct Model {
    sources: Vec<Source>,
    last: u32,
    was_successor: bool,
    is_successor: [Bit; 2],
    goes_on: [Bit; 2],
    goes_back: Bit,
    jump: [Number; 2],
    len: [Number; 2],
}

impl Model {
    fn new(sources: usize) -> Self {
        let (last, was_successor, is_successor, goes_on, goes_back, jump, len) = Default::default();
        let sources = vec![Source::default(); sources + 1];
        Self { sources, last, was_successor, is_successor, goes_on, goes_back, jump, len }
    }

    /// Gives nothing for a run that no source can have.
    fn code(&mut self, coder: &mut impl Coder, run: Run) -> Option<Run> {
        let (count, successor) =
            (self.sources.len() as u32, self.sources[self.last as usize].successor);
        self.was_successor =
            self.is_successor[usize::from(self.was_successor)].code(coder, run.source == successor);
        let number =
            if self.was_successor { successor } else { coder.uniform(count, run.source)? };
        self.sources[self.last as usize].successor = number;
        self.last = number;

        let source = &mut self.sources[number as usize];
        let mut offset = source.end;
        source.went_on = number == 0
            || self.goes_on[usize::from(source.went_on)].code(coder, run.offset == offset);
        if !source.went_on {
            let goes_back = self.goes_back.code(coder, run.offset < offset);
            let jump = self.jump[usize::from(goes_back)]
                .code(coder, run.offset.abs_diff(offset).saturating_sub(1))
                + 1;
            offset = if goes_back { offset.checked_sub(jump)? } else { offset + jump };
        }
        let len = self.len[usize::from(source.went_on)].code(coder, run.len - 1) + 1;
        let end = offset.checked_add(len).filter(|&end| end <= MAX_LEN)?;
        source.end = if number == 0 { 0 } else { end };
        Some(Run { source: number, offset, len })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_runs_come_back() {
        for seed in 0..50 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let sources = rng.u32(..40);
            let run = |_| {
                let source = rng.u32(..=sources);
                let mut number = || rng.u64(..1 << 39) >> rng.u32(..45);
                Run { source, offset: if source == 0 { 0 } else { number() }, len: 1 + number() }
            };
            let (runs, mut bytes, mut found) =
                ((0..500).map(run).collect::<Vec<_>>(), vec![], vec![]);
            encode(&runs, &Folds::default(), sources as usize, &mut bytes);
            let take = |run| {
                found.push(run);
                Ok(())
            };
            decode(&bytes, [sources, 500, 0], take).unwrap();
            assert_eq!(found, runs, "seed {seed}");
        }
    }
}
