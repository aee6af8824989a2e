//! Reading the text of what was written before: by this writer, or to the archive that it adds to.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::block::cache::{Cache, Key};
use crate::block::gather::gather_pieces;
use crate::block::pieces::{Fault, Origin, Pieces, check_effort, lease};
use crate::block::section::{Section, Store};
use crate::container::descriptor::Descriptor;
use crate::container::link::Link;
use crate::container::sketch::Sketch;
use crate::error::Result;

/// The archive that is being appended to.
pub(crate) trait Earlier: Send + Sync {
    fn cache(&self) -> &Cache;

    fn section_at(&self, position: u64) -> Option<&Section>;

    /// The stored bytes, unchecked.
    fn stored(&self, section: &Section) -> Result<Vec<u8>>;

    /// The oldest first.
    fn blocks(&self) -> Vec<Section>;

    /// The blocks that `range` of the bytes of all files lies in, each with its part of the range.
    fn blocks_of(&self, range: Range<u64>) -> Vec<(Link, Range<u64>)>;

    /// The oldest first.
    fn paged_tables(&self) -> Vec<Link>;

    /// Each with the block that it is of.
    fn sketches(&self) -> Result<Vec<(Link, Sketch)>>;
}

/// The sections that a writer has kept of its own, by position, with their stored bytes.
pub(super) type Kept = BTreeMap<u64, (Section, Vec<u8>)>;

/// Whatever it gives has been checked, as it would be for a reader.
#[derive(Clone, Copy)]
pub(super) struct Lender<'a> {
    pub earlier: Option<&'a dyn Earlier>,
    pub kept: &'a Kept,
    pub cache: &'a Cache,
}

impl Store for Lender<'_> {
    fn section_at(&self, position: u64) -> Option<&Section> {
        let own = self.kept.get(&position).map(|(section, _)| section);
        own.or_else(|| self.earlier?.section_at(position))
    }

    fn stored(&mut self, section: &Section) -> Result<Vec<u8>> {
        match (self.kept.get(&section.link.position), self.earlier) {
            (Some((_, stored)), _) => Ok(stored.clone()),
            (None, Some(earlier)) => earlier.stored(section),
            (None, None) => Err(self.missing(section.link.position)),
        }
    }
}

impl Lender<'_> {
    /// How many spines deep the text of `link` leads.
    pub(super) fn depth(&self, link: &Link) -> Result<u32> {
        Ok(match self.section(link)?.descriptor {
            Descriptor::Spine(spine) => spine.depth,
            Descriptor::Shard(_) => 0,
        })
    }

    pub(super) fn text_len(mut self, link: &Link) -> Result<u64> {
        let section = self.section(link)?;
        match section.as_shard() {
            None => Ok(self.cache.spine(link, &mut self)?.text_len()),
            Some(shard) if shard.shape.folds == 0 => Ok(section.size()),
            Some(_) => {
                let lease = lease(Key::Text(*link), 0, self.cache, &mut self).map_err(error)?;
                Ok(lease.content().len())
            }
        }
    }

    /// About where byte `offset` of the content of `link` lies in its text.
    pub(super) fn text_offset(mut self, link: &Link, offset: u64) -> Result<u64> {
        if link.kind.has_runs() {
            return Ok(self.cache.spine(link, &mut self)?.folds.joined_offset(offset));
        }
        let (text_len, size) = (self.text_len(link)?, self.section(link)?.size());
        Ok((u128::from(offset) * u128::from(text_len) / u128::from(size)) as u64)
    }

    /// Adds `range` of the text of `link` to `out`.
    pub(super) fn read(mut self, link: &Link, range: Range<u64>, out: &mut Vec<u8>) -> Result<()> {
        let (mut left, end) = ((range.end - range.start) as usize, range.end);
        out.resize(out.len() + left, 0);
        while left > 0 {
            let (pieces, at) = (self.pieces(link, end - left as u64..end)?, out.len() - left);
            match gather_pieces(pieces, &mut out[at..], self.cache, &mut self) {
                (_, Some(fault)) => return Err(error(fault)),
                (filled, None) => left -= filled,
            }
        }
        Ok(())
    }

    /// Hands `take` the pieces of `range` of the text of `link`: each one's length, and unless it is
    /// zeros its shard and offset there.
    pub(super) fn for_each_piece(
        mut self,
        link: &Link,
        range: Range<u64>,
        mut take: impl FnMut(u64, Option<(Link, u64)>),
    ) -> Result<()> {
        let mut pieces = self.pieces(link, range)?;
        while let Some(piece) = pieces.next(self.cache, &mut self) {
            let len = piece.len();
            match piece.origin {
                Origin::Zeros => take(len, None),
                Origin::Shard(key, offset) => take(len, Some((*key.link(), offset))),
                Origin::Lost(fault) => return Err(error(fault)),
            }
        }
        Ok(())
    }

    /// Whether a reader will put up with so many `pieces` of `shard` in one block.
    pub(super) fn bears(mut self, shard: &Link, pieces: u64) -> Result<bool> {
        let lease = lease(Key::Text(*shard), 0, self.cache, &mut self).map_err(error)?;
        Ok(check_effort(&lease, pieces).is_ok())
    }

    fn pieces(mut self, link: &Link, range: Range<u64>) -> Result<Pieces> {
        let spine = link.kind.has_runs().then(|| self.cache.spine(link, &mut self)).transpose()?;
        Ok(Pieces::new(spine, Key::Text(*link), range))
    }
}

fn error(fault: Fault) -> crate::error::Error {
    fault.error
}
