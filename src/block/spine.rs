//! The spine: a text as runs of the texts of earlier sections, and the folds in it.
//!
//! The runs of a spine that was parsed add up to its text. Whether each lies within its source is
//! known for sure only once that is decoded.

use std::ops::Range;

use super::section::{Section, Store};
use crate::container::descriptor::{Descriptor, SpineDescriptor};
use crate::container::fields::Fields;
use crate::container::link::Link;
use crate::encoding::runs::{self, Run};
use crate::error::{Error, Result};
use crate::grammar::{Folds, MAX_LEN};

pub(crate) struct Spine {
    /// That of a paged table. It is empty for a block.
    pub index: Vec<u8>,
    pub folds: Folds,
    pub depth: u32,
    pub text_crc: u32,
    sources: Vec<Link>,
    /// Each run's source and offset there, with where it ends in the text.
    runs: Vec<(u32, u64, u64)>,
}

impl Spine {
    /// Reads and checks the spine in `section`, unless it takes more than `memory`.
    pub(super) fn read(section: &Section, store: &mut dyn Store, memory: u64) -> Result<Self> {
        let Descriptor::Spine(descriptor) = section.descriptor else {
            unreachable!("its type has runs")
        };
        Error::check_memory("decoding it", descriptor.memory(section.stored_size), memory)?;
        let stored = store.stored(section)?;
        section.check(&stored)?;
        let spine = Self::parse(&descriptor, &stored, section.link.position)?;
        spine.check_sources(store).map(|()| spine)
    }

    pub(super) fn parse(
        descriptor: &SpineDescriptor,
        stored: &[u8],
        position: u64,
    ) -> Result<Self> {
        let SpineDescriptor { size, index_size, sources, runs, folds, depth, text_crc } =
            *descriptor;
        let mut fields = Fields(stored);
        let index = fields.bytes(index_size as usize)?.to_vec();
        let links = (0..sources).map(|_| Link::parse(&mut fields, position));
        let links = links.collect::<Result<Vec<_>>>()?;

        let mismatch = || Error::corrupt("the runs do not add up to size");
        let (mut all, mut end) = (Vec::with_capacity(runs as usize), 0);
        let folds =
            runs::decode(fields.0, [sources, runs, folds], |Run { source, offset, len }| {
                end += len;
                all.push((source, offset, end));
                if end > size.min(MAX_LEN) { Err(mismatch()) } else { Ok(()) }
            })?;
        if folds.content_len(end)? != size {
            return Err(mismatch());
        }
        Ok(Self { index, folds, depth, text_crc, sources: links, runs: all })
    }

    /// Refuses what the sources' descriptors show to be wrong. A source that is lost costs only
    /// its own runs, so that is left for whoever reads them.
    fn check_sources(&self, store: &dyn Store) -> Result<()> {
        let mut sizes = vec![MAX_LEN; self.sources.len() + 1];
        for (link, size) in self.sources.iter().zip(&mut sizes[1..]) {
            let Ok(source) = store.section(link) else { continue };
            if matches!(source.descriptor, Descriptor::Spine(inner) if inner.depth >= self.depth) {
                return Err(Error::corrupt("depth is not above that of each source"));
            }
            *size = source.size();
        }
        let mut runs = self.runs_in(0..self.text_len());
        if runs.any(|run| run.offset + run.len > sizes[run.source as usize]) {
            return Err(Error::corrupt("a run reaches outside its source"));
        }
        Ok(())
    }

    pub(super) fn memory(&self) -> u64 {
        let parts = [
            size_of_val(&self.sources[..]),
            size_of_val(&self.runs[..]),
            size_of_val(self.folds.as_slice()),
        ];
        (size_of::<Self>() + self.index.len() + parts.iter().sum::<usize>()) as u64
    }

    pub(super) fn text_len(&self) -> u64 {
        self.runs.last().map_or(0, |run| run.2)
    }

    /// The section that `run` is a part of, unless it is zeros.
    pub(super) fn source_of(&self, run: &Run) -> Option<Link> {
        run.source.checked_sub(1).map(|index| self.sources[index as usize])
    }

    /// The runs that make up `range` of the text, cut to fit.
    pub(super) fn runs_in(&self, range: Range<u64>) -> impl Iterator<Item = Run> {
        let first = self.runs.partition_point(|run| run.2 <= range.start);
        let mut at = range.start;
        (first..self.runs.len()).map_while(move |index| {
            let (source, offset, end) = self.runs[index];
            let start = index.checked_sub(1).map_or(0, |before| self.runs[before].2);
            let run = Run { source, offset: offset + (at - start), len: end.min(range.end) - at };
            at += run.len;
            (run.len > 0).then_some(run)
        })
    }
}
