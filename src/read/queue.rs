//! The parts that lie ahead of a reader, and having their shards decoded in time.

use std::collections::VecDeque;
use std::io::Read;
use std::ops::Range;

use super::options::ReadOptions;
use super::parts::{Filter, Item, Part, Parts, Role};
use super::scanner::Scanner;
use super::stream::Stream;
use crate::block::{Block, Cache, Lookahead, Section};
use crate::error::{Error, Result};

/// A part, and which of its block is wanted.
pub(super) struct Staged {
    pub part: Part,
    /// None if the part has no bytes.
    section: Option<Result<Section>>,
    /// The ranges of the block that are not hidden, rising.
    selected: Vec<Range<u64>>,
    /// The share of the block that they are.
    pub share: f64,
}

impl Staged {
    fn new((part, section): (Part, Option<Result<Section>>)) -> Self {
        let (mut selected, mut end) = (Vec::<Range<u64>>::new(), 0);
        for (piece, &role) in part.table.pieces.iter().zip(&part.roles) {
            let range = end..end + piece.length;
            end = range.end;
            match selected.last_mut() {
                _ if role == Role::Hidden || range.is_empty() => {}
                Some(last) if last.end == range.start => last.end = range.end,
                _ => selected.push(range),
            }
        }
        let share = selected.iter().map(|range| range.end - range.start).sum::<u64>() as f64
            / end.max(1) as f64;
        Self { part, section, selected, share }
    }

    /// The first `wanted` of the selected bytes from `offset` on.
    pub(super) fn selected(
        &self,
        offset: u64,
        mut wanted: u64,
    ) -> impl Iterator<Item = Range<u64>> {
        let ranges = &self.selected[self.selected.partition_point(|range| range.end <= offset)..];
        ranges.iter().map_while(move |range| {
            let start = range.start.max(offset);
            let len = wanted.min(range.end - start);
            wanted -= len;
            (len > 0).then_some(start..start + len)
        })
    }

    /// Where the selected bytes end.
    pub(super) fn end(&self) -> u64 {
        self.selected.last().map_or(0, |range| range.end)
    }
}

pub(super) enum Next {
    Part(Box<Staged>),
    Fault { error: Error, breaks: bool },
}

impl From<Item> for Next {
    fn from(item: Item) -> Self {
        match item {
            Item::Part(both) => Self::Part(Box::new(Staged::new(*both))),
            Item::Fault { error, breaks } => Self::Fault { error, breaks },
        }
    }
}

pub(super) struct Queue<R> {
    parts: Parts<R>,
    cache: Cache,
    ahead: VecDeque<Next>,
    /// The memory that the cache was told to leave for the scanner's sections.
    aside: u64,
    _cancel: Cancel,
}

impl<R: Read> Queue<R> {
    pub(super) fn new(stream: Stream<R>, options: &ReadOptions) -> Self {
        let memory = options.memory_limit();
        let cache = Cache::new(memory, options.thread_count());
        let (parts, _cancel) =
            (Parts::new(Scanner::new(stream, memory), &cache, options), Cancel(cache.clone()));
        Self { parts, cache, ahead: VecDeque::new(), aside: 0, _cancel }
    }

    pub(super) fn cache(&self) -> &Cache {
        &self.cache
    }

    pub(super) fn scanner(&mut self) -> &mut Scanner<R> {
        &mut self.parts.scanner
    }

    /// What it takes to decode a shard.
    pub(super) fn tools(&mut self) -> (&Cache, &mut Scanner<R>) {
        (&self.cache, &mut self.parts.scanner)
    }

    pub(super) fn select(&mut self, filter: Filter) {
        self.parts.filter = Some(filter);
    }

    pub(super) fn be_thorough(&mut self) -> Result<()> {
        self.parts.be_thorough()
    }

    pub(super) fn confirm_newest(&mut self) -> Result<()> {
        self.cache.cancel();
        self.parts.confirm_newest()
    }

    pub(super) fn rewind(&mut self) {
        self.cache.cancel();
        self.ahead.clear();
        self.parts.rewind();
    }

    /// The part before must not be wanted any more.
    pub(super) fn pop(&mut self) -> Option<Next> {
        self.cache.next_epoch();
        let next = self.ahead.pop_front().or_else(|| {
            self.parts.want_from(None);
            self.parts.next().map(Next::from)
        });
        if let Some(Next::Part(staged)) = &next {
            let kept = self.parts.want_from(Some(staged.part.start));
            self.cache.set_aside(std::mem::replace(&mut self.aside, kept), kept);
        }
        next
    }

    pub(super) fn open(&mut self, staged: &Staged) -> Result<Block> {
        open(staged, &self.cache, &mut self.parts.scanner)
    }

    /// Has other threads start on the shards for the next `wanted` selected bytes, from `offset` in
    /// the `block` of the part that was popped last. Gives the offset in its text to do so again.
    pub(super) fn decode_ahead(
        &mut self,
        staged: &Staged,
        block: &Block,
        offset: u64,
        mut wanted: u64,
    ) -> u64 {
        let Self { parts, cache, ahead, .. } = self;
        let mut lookahead = Lookahead::new(cache);
        let mut look =
            |staged: &Staged, block: &Block, offset, blocks, scanner: &mut Scanner<R>| {
                let goes_on = staged.selected(offset, wanted).all(|range| {
                    wanted -= range.end - range.start;
                    lookahead.look(block, &range, blocks, scanner)
                });
                goes_on && wanted > 0
            };
        let (mut goes_on, mut memory) = (look(staged, block, offset, 0, &mut parts.scanner), 0);
        for index in 0..cache.threads() - 1 {
            if !goes_on || memory > cache.spare() {
                break;
            } else if index == ahead.len() {
                ahead.extend(parts.next().map(Next::from));
            }
            let Some(Next::Part(staged)) = ahead.get(index) else { break };
            memory += staged.part.table.memory();
            if staged.end() > 0 {
                let block = open(staged, cache, &mut parts.scanner);
                goes_on = block.is_ok_and(|block| {
                    look(staged, &block, 0, index as u64 + 1, &mut parts.scanner)
                });
            }
        }
        lookahead.again_at
    }
}

fn open<R: Read>(staged: &Staged, cache: &Cache, scanner: &mut Scanner<R>) -> Result<Block> {
    match staged.section.as_ref().expect("the part has bytes") {
        Ok(section) => Block::open(section, cache, scanner),
        Err(error) => Err(error.duplicate()),
    }
}

/// Drops the work that is queued when the reader is dropped. As a `Drop` of the reader itself, that
/// would make its source be borrowed for longer.
struct Cancel(Cache);

impl Drop for Cancel {
    fn drop(&mut self) {
        self.0.cancel();
    }
}
