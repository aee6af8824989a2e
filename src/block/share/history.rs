//! What a writer knows of the blocks before the one at hand: their anchors, and their stored bytes.
//!
//! What a block borrows must not depend on the number of threads. So a survey uses only what is
//! known as soon as a block is closed, and borrowing waits until all before it are written.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::batches::BATCH;
use super::borrow::{Loans, borrow};
use super::leads::{self, Hint, Lead, MOST_SLACK};
use super::lender::{Earlier, Kept, Lender};
use super::sample::{Features, SPACING, Sampler};
use crate::block::bundle::{Bundle, Sink};
use crate::block::cache::Cache;
use crate::block::intake::{Taken, Text};
use crate::block::section::Section;
use crate::build::gear::WINDOW;
use crate::container::descriptor::Descriptor;
use crate::container::link::Link;
use crate::container::section::Type;
use crate::container::sketch::Sketch;
use crate::error::Result;

/// A block up to this size has no sketch in the archive. An append looks at the last few of them
/// instead, if it is small itself.
const SMALL: u64 = 1 << 20;
const RECENT: usize = 4;

/// A stored sketch has one anchor for this many stored bytes of its block at most, which is about 2%.
const STORED_PER_ANCHOR: u64 = 400;
const LEAST_ANCHORS: u64 = 16;

/// With this much new text, it pays to decode the large blocks that have no sketch. Only so much of
/// the end of each is sampled.
const SAMPLE_FROM: usize = 64 << 10;
const MOST_SAMPLED: u64 = 4 << 30;

/// A block of a new archive stands alone unless that costs more than this many bytes of text, and
/// this share of its own.
const LEAST_SHARED: u64 = 4 << 10;
const LEAST_SHARE: u64 = 256;

#[derive(Default)]
struct Known {
    /// Nothing until it is written.
    link: Option<Link>,
    /// The mean distance between its anchors.
    spacing: u64,
    /// The position of the oldest section of this writer's that it rests on, if there is one.
    rests_on: Option<u64>,
}

/// What is known of a block before it borrows.
#[derive(Default)]
pub(crate) struct Survey {
    /// By the number of a block.
    leads: BTreeMap<u32, Vec<Lead>>,
}

impl Survey {
    pub(crate) fn has_leads(&self) -> bool {
        !self.leads.is_empty()
    }
}

pub(crate) struct History {
    earlier: Option<Arc<dyn Earlier>>,
    /// The oldest first: those of the earlier archive, and then the writer's own.
    blocks: Vec<Known>,
    /// Those of the earlier archive that have no sketch: their numbers, and their sizes.
    unsampled: Vec<(u32, u64)>,
    /// How many blocks are written.
    written: usize,
    /// By key: the newest block that has the anchor, and its offset there.
    anchors: HashMap<u64, (u32, u64)>,
    /// The sketches that are still to be written, by the numbers of their blocks.
    sketches: BTreeMap<u32, Sketch>,
    kept: Kept,
    /// The most stored bytes to keep.
    room: u64,
}

impl History {
    pub(crate) fn new(earlier: Option<Arc<dyn Earlier>>, room: u64) -> Result<Self> {
        let (anchors, sketches, kept, unsampled) = Default::default();
        let sections = earlier.as_ref().map_or(Vec::new(), |earlier| earlier.blocks());
        let known = |section: &Section| Known { link: Some(section.link), ..Known::default() };
        let (blocks, written) = (sections.iter().map(known).collect(), sections.len());
        let stored = earlier.as_ref().map_or(Ok(Vec::new()), |earlier| earlier.sketches())?;
        let mut history =
            Self { earlier, blocks, unsampled, written, anchors, sketches, kept, room };
        for (link, sketch) in stored {
            history.number_of(&link).inspect(|&number| history.learn(number, &sketch));
        }
        let all = (0..).zip(sections.iter().map(Section::size));
        history.unsampled = all.filter(|it| history.blocks[it.0 as usize].spacing == 0).collect();
        Ok(history)
    }

    pub(crate) fn earlier(&self) -> Option<Arc<dyn Earlier>> {
        self.earlier.clone()
    }

    fn number_of(&self, link: &Link) -> Option<u32> {
        let written = &self.blocks[..self.written];
        let found =
            written.binary_search_by_key(&Some(link.position), |it| Some(it.link?.position));
        found.ok().filter(|&number| written[number].link == Some(*link)).map(|it| it as u32)
    }

    fn learn(&mut self, number: u32, sketch: &Sketch) {
        self.blocks[number as usize].spacing =
            sketch.distinct / sketch.anchors.len().max(1) as u64 + 1;
        for anchor in &sketch.anchors {
            let known = self.anchors.entry(anchor.key).or_default();
            *known = (number, anchor.offset).max(*known);
        }
        if self.anchors.len() as u64 > (self.room / 64).clamp(1 << 16, 1 << 22) {
            let oldest = self.anchors.values().map(|known| known.0).min().unwrap_or(0);
            let middle =
                oldest.midpoint(self.anchors.values().map(|known| known.0).max().unwrap_or(0));
            self.anchors.retain(|_, known| known.0 > middle);
        }
    }

    /// Takes note of the next block, and finds where it may have something to borrow.
    pub(crate) fn survey(&mut self, taken: &Taken, hints: &[Hint]) -> Result<Survey> {
        let number = self.blocks.len() as u32;
        self.blocks.push(Known::default());
        let (Text::Chunked(text), 1..) = (&taken.text, self.room) else {
            return Ok(Survey::default());
        };
        if text.chunks.bytes() >= SAMPLE_FROM {
            self.sample_earlier()?;
        }
        let features = Features::of(text);
        let hits = features.hits(text, |key| self.anchors.get(&key).copied());
        let found = leads::from_hits(&hits, |block| self.blocks[block as usize].spacing);
        let mut survey = Survey { leads: found.into_iter().collect() };
        self.follow(hints, taken, &mut survey)?;
        let small = self.unsampled.iter().rev().filter(|it| it.1 <= SMALL && taken.len <= BATCH);
        for &(number, size) in small.take(RECENT) {
            survey.leads.insert(number, vec![Lead::between(0..taken.len, 0..size, MOST_SLACK)]);
        }

        let sketch = features.sketch(text);
        self.learn(number, &sketch);
        self.sketches.extend((taken.len > SMALL).then_some((number, sketch)));
        Ok(survey)
    }

    /// Adds a lead from each member that has a hint to its last version.
    fn follow(&self, hints: &[Hint], taken: &Taken, survey: &mut Survey) -> Result<()> {
        let Some(earlier) = self.earlier.as_deref() else { return Ok(()) };
        let lender = self.lender(earlier.cache());
        for Hint { new, old } in hints.iter().filter(|hint| !hint.new.is_empty()) {
            let slack = (new.end - new.start).abs_diff(old.end - old.start) + SAMPLE_FROM as u64;
            let mut at = new.start;
            for (link, range) in earlier.blocks_of(old.clone()) {
                let [start, end] = [range.start, range.end].map(|at| lender.text_offset(&link, at));
                let next = at + (range.end - range.start);
                let [from, to] =
                    [at, next + slack].map(|at| taken.folds.joined_offset(at.min(new.end)));
                let lead = Lead::between(from..to, start?..end?, slack);
                self.number_of(&link).inspect(|&it| survey.leads.entry(it).or_default().push(lead));
                at = next;
            }
        }
        Ok(())
    }

    /// Makes the sketches that large blocks of the earlier archive lack, as all of format 1 do.
    fn sample_earlier(&mut self) -> Result<()> {
        let Some(earlier) = self.earlier() else { return Ok(()) };
        let large: Vec<_> = self.unsampled.extract_if(.., |it| it.1 > SMALL).collect();
        for (number, _) in large {
            let (lender, mut sampler) = (self.lender(earlier.cache()), Sampler::default());
            let link = self.blocks[number as usize].link.expect("it was written long ago");
            let (len, mut text) = (lender.text_len(&link)?, Vec::new());
            for start in (len.saturating_sub(MOST_SAMPLED)..len).step_by(BATCH as usize) {
                text.clear();
                lender.read(&link, start..len.min(start + BATCH + WINDOW as u64), &mut text)?;
                sampler.add(&text, start);
            }
            let sketch = sampler.finish();
            self.learn(number, &sketch);
            self.sketches.insert(number, sketch);
            earlier.cache().next_epoch();
        }
        Ok(())
    }

    fn lender<'a>(&'a self, cache: &'a Cache) -> Lender<'a> {
        Lender { earlier: self.earlier.as_deref(), kept: &self.kept, cache }
    }

    /// The loans of the block that was surveyed last, once all before it are written. Decoding may
    /// take `memory`.
    pub(crate) fn borrow(&mut self, taken: &Taken, survey: Survey, memory: u64) -> Result<Loans> {
        let Text::Chunked(text) = &taken.text else { return Ok(Loans::default()) };
        let horizon = self.kept.keys().next().copied().unwrap_or(u64::MAX);
        let at_hand = |(number, leads): (u32, _)| {
            let Known { link, rests_on, .. } = self.blocks[number as usize];
            link.filter(|_| rests_on.is_none_or(|it| it >= horizon)).map(|link| (link, leads))
        };
        let leads: Vec<_> = survey.leads.into_iter().rev().filter_map(at_hand).collect();
        let (cache, least) = match &self.earlier {
            Some(earlier) => (earlier.cache().clone(), 0),
            None => {
                (Cache::new(memory, 1), LEAST_SHARED.max(text.chunks.bytes() as u64 / LEAST_SHARE))
            }
        };
        let loans = borrow(text, &leads, self.lender(&cache), least)?;
        cache.next_epoch();

        let used = leads.iter().filter_map(|(link, _)| self.number_of(link));
        let rests_on = used.filter_map(|number| self.blocks[number as usize].rests_on).min();
        let own = self.blocks.last_mut().expect("it was surveyed");
        own.rests_on = rests_on.filter(|_| !loans.all.is_empty());
        Ok(loans)
    }

    /// Writes the oldest block that is not written yet, and the sketches that are due. Its stored
    /// bytes are kept unless it `is_last`.
    pub(crate) fn write(
        &mut self,
        bundle: Bundle,
        is_last: bool,
        sink: &mut impl Sink,
    ) -> Result<()> {
        let (start, number) = (sink.position(), self.written);
        let kept = (!is_last && self.room > 0).then_some(&mut self.kept);
        let link = bundle.write(None, &mut Keeper { sink, kept })?;
        let known = &mut self.blocks[number];
        (known.link, known.rests_on) = (Some(link), known.rests_on.or(Some(start)));
        (self.written, self.kept) =
            (number + 1, self.kept.split_off(&sink.position().saturating_sub(self.room)));

        let most = (sink.position() - start) / STORED_PER_ANCHOR;
        while let Some(entry) =
            self.sketches.first_entry().filter(|it| *it.key() as usize <= number)
        {
            let (of, sketch) = entry.remove_entry();
            let count = (sketch.distinct / SPACING).min(if of as usize == number {
                most
            } else {
                u64::MAX
            });
            let count = count.max(LEAST_ANCHORS) as usize;
            let link = self.blocks[of as usize].link.expect("it is written");
            sink.write_aside(Type::SKETCH, &sketch.write(&link, count, sink.position()))?;
        }
        Ok(())
    }
}

/// Passes sections on, and keeps them if it has somewhere to.
struct Keeper<'a, S> {
    sink: &'a mut S,
    kept: Option<&'a mut Kept>,
}

impl<S: Sink> Sink for Keeper<'_, S> {
    fn position(&self) -> u64 {
        self.sink.position()
    }

    fn write(&mut self, kind: Type, descriptor: &Descriptor, stored: &mut Vec<u8>) -> Result<Link> {
        let link = self.sink.write(kind, descriptor, stored)?;
        if let Some(kept) = &mut self.kept {
            let (version, descriptor, stored_size) =
                (Default::default(), *descriptor, stored.len() as u64);
            let section = Section { link, version, descriptor, offset: 0, stored_size };
            stored.shrink_to_fit();
            kept.insert(link.position, (section, std::mem::take(stored)));
        }
        Ok(link)
    }

    fn write_aside(&mut self, kind: Type, payload: &[u8]) -> Result<()> {
        self.sink.write_aside(kind, payload)
    }
}
