//! Where the bytes of a block come from: a range of it as pieces of shards.
//!
//! A run may lead into an earlier spine. That is followed only for the range that is asked for.

use std::ops::Range;
use std::sync::Arc;

use super::cache::{Cache, Key, Lease};
use super::section::{Section, Store};
use super::spine::Spine;
use crate::container::link::Link;
use crate::error::{Error, Result};
use crate::grammar::Grammar;

/// The most pieces that a spine may come to.
pub(super) const MAX_PIECES: usize = 1 << 24;

/// So many pieces of one shard are never too much effort.
pub(super) const FEW_PIECES: u64 = 16;

/// Damage that a read has met.
pub(crate) struct Fault {
    pub error: Error,
    /// The source that is lost, unless all of the block is.
    pub source: Option<Link>,
}

impl Fault {
    /// The error for this fault in the block with this `number`, which costs these `members`.
    pub(crate) fn into_error(self, number: u64, members: Vec<Vec<u8>>) -> Error {
        match self.source {
            Some(_) => self.error.in_part_of_block(number, members),
            None => self.error.in_block(number, members),
        }
    }

    fn in_source(error: Error, link: Link) -> Self {
        let name = if link.kind.has_runs() { "spine" } else { "shard" };
        Self {
            error: error.found_in(format_args!("the {name} at byte {}", link.position)),
            source: Some(link),
        }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self { error, source: None }
    }
}

/// A stretch of a block's text.
pub(super) struct Piece {
    /// Where it lies in that text.
    pub range: Range<u64>,
    pub origin: Origin,
}

pub(super) enum Origin {
    Zeros,
    /// From this offset of a shard on.
    Shard(Key, u64),
    /// In an earlier spine that cannot be read.
    Lost(Fault),
}

impl Piece {
    pub(super) fn len(&self) -> u64 {
        self.range.end - self.range.start
    }
}

/// A block, or the columns of a paged table, whose spine is at hand if it has one.
#[derive(Clone)]
pub(crate) struct Block {
    pub(super) link: Link,
    pub(super) size: u64,
    pub(super) spine: Option<Arc<Spine>>,
}

impl Block {
    /// Decodes no shard.
    pub(crate) fn open(section: &Section, cache: &Cache, store: &mut dyn Store) -> Result<Self> {
        let spine = section.link.kind.has_runs().then(|| cache.spine(&section.link, store));
        Ok(Self { link: section.link, size: section.size(), spine: spine.transpose()? })
    }

    pub(crate) fn is_in_one_piece(&self) -> bool {
        self.spine.is_none()
    }

    /// The offset in the text of byte `offset` of the content. A block in one piece undoes its
    /// folds by itself, so there the two are the same.
    pub(crate) fn text_offset(&self, offset: u64) -> u64 {
        self.spine.as_ref().map_or(offset, |spine| spine.folds.joined_offset(offset))
    }

    /// The range of the text that `range` of the content is made from.
    pub(super) fn text_range(&self, range: &Range<u64>) -> Range<u64> {
        self.text_offset(range.start)..self.text_offset(range.end)
    }

    pub(super) fn pieces(&self, text: Range<u64>) -> Pieces {
        Pieces::new(self.spine.clone(), Key::Content(self.link), text)
    }

    /// What `fault` costs of the block.
    pub(crate) fn loss(&self, fault: &Fault, cache: &Cache, store: &mut dyn Store) -> Loss<'_> {
        let all = self.text_range(&(0..self.size));
        let Some(source) = fault.source else { return Loss { block: self, text: vec![all] } };
        let (mut pieces, mut lost) = (self.pieces(all), Vec::<Range<u64>>::new());
        for _ in 0..MAX_PIECES {
            let Some(Piece { range, origin }) = pieces.next(cache, store) else { break };
            let is_lost = match origin {
                Origin::Zeros => false,
                Origin::Shard(key, _) => *key.link() == source,
                Origin::Lost(other) => other.source == Some(source),
            };
            match lost.last_mut() {
                _ if !is_lost => {}
                Some(last) if last.end == range.start => last.end = range.end,
                _ => lost.push(range),
            }
        }
        Loss { block: self, text: lost }
    }
}

/// The parts of a block that cannot be read.
pub(crate) struct Loss<'a> {
    block: &'a Block,
    /// Rising.
    text: Vec<Range<u64>>,
}

impl Loss<'_> {
    /// Whether any byte in `range` of the content is lost.
    pub(crate) fn touches(&self, range: Range<u64>) -> bool {
        let range = self.block.text_range(&range);
        let next = self.text.get(self.text.partition_point(|lost| lost.end <= range.start));
        next.is_some_and(|lost| lost.start < range.end) || self.block.is_in_one_piece()
    }
}

/// The pieces of a range of a block's text, in order.
pub(super) struct Pieces {
    /// The shard, if there is no spine.
    whole: Option<Key>,
    rest: Range<u64>,
    /// What is left to do in each spine that has been entered, the innermost last.
    spines: Vec<(Arc<Spine>, Range<u64>)>,
}

impl Pieces {
    /// Those of `range` of the text of `spine`, or else of the shard `whole`.
    pub(super) fn new(spine: Option<Arc<Spine>>, whole: Key, range: Range<u64>) -> Self {
        let whole = spine.is_none().then_some(whole);
        Self {
            whole,
            spines: spine.into_iter().map(|it| (it, range.clone())).collect(),
            rest: range,
        }
    }

    /// Where the next piece begins.
    pub(super) fn start(&self) -> u64 {
        self.rest.start
    }

    pub(super) fn next(&mut self, cache: &Cache, store: &mut dyn Store) -> Option<Piece> {
        if self.rest.is_empty() {
            return None;
        } else if let Some(key) = self.whole {
            return Some(
                self.piece(self.rest.end - self.rest.start, Origin::Shard(key, self.rest.start)),
            );
        }
        loop {
            let (spine, range) = self.spines.last_mut()?;
            let Some(run) = spine.runs_in(range.clone()).next() else {
                self.spines.pop();
                continue;
            };
            range.start += run.len;
            let (depth, wanted) = (spine.depth, run.offset..run.offset + run.len);
            let origin = match spine.source_of(&run) {
                None => Origin::Zeros,
                Some(link) if !link.kind.has_runs() => Origin::Shard(Key::Text(link), run.offset),
                Some(link) => match cache.spine(&link, store) {
                    Ok(inner) if inner.depth < depth && wanted.end <= inner.text_len() => {
                        self.spines.push((inner, wanted));
                        continue;
                    }
                    Ok(_) => Origin::Lost(Fault::in_source(outside(), link)),
                    Err(error) => Origin::Lost(Fault::in_source(error, link)),
                },
            };
            return Some(self.piece(run.len, origin));
        }
    }

    fn piece(&mut self, len: u64, origin: Origin) -> Piece {
        self.rest.start += len;
        Piece { range: self.rest.start - len..self.rest.start, origin }
    }
}

fn outside() -> Error {
    Error::corrupt("a run reaches outside its source")
}

/// The shard of `key`, which must have at least `len` bytes.
pub(super) fn lease(
    key: Key,
    len: u64,
    cache: &Cache,
    store: &mut dyn Store,
) -> std::result::Result<Lease, Fault> {
    let checked =
        |lease: Lease| if lease.content().len() >= len { Ok(lease) } else { Err(outside()) };
    cache.shard(key, store).and_then(checked).map_err(|error| blame(error, key))
}

pub(super) fn blame(error: Error, key: Key) -> Fault {
    match key {
        Key::Content(_) => error.into(),
        _ => Fault::in_source(error, *key.link()),
    }
}

/// The most pieces of one grammar in a block, times its depth.
const MAX_EFFORT: u64 = 1 << 30;

/// The most pieces that a block may have of `grammar`.
pub(super) fn most_pieces(grammar: &Grammar) -> u64 {
    (MAX_EFFORT / grammar.depth().max(1)).max(FEW_PIECES)
}

/// Refuses so many `pieces` of a shard that finding them all would take out of proportion long.
pub(super) fn check_effort(lease: &Lease, pieces: u64) -> std::result::Result<(), Fault> {
    let grammar = lease.content().grammar();
    if pieces * grammar.symbol_count() as u64 <= MAX_EFFORT || pieces <= most_pieces(grammar) {
        return Ok(());
    }
    Err(blame(Error::corrupt("its pieces times its depth are above 2^30"), lease.key()))
}
