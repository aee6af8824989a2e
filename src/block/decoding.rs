//! From a shard's stored bytes, and those of its parents, to its content.
//!
//! The work comes in three steps: a [`Lineage`] needs only descriptors and says what the rest will
//! cost; a [`Job`] has the bytes, which are fetched on the caller's thread; any thread can run it.

use std::sync::Arc;

use super::filtered;
use super::section::{Section, Store};
use crate::container::descriptor::ShardDescriptor;
use crate::container::link::Link;
use crate::encoding::{Heritage, Shape};
use crate::error::{Error, Result};
use crate::grammar::Content;

/// The most parents above a shard.
const MAX_PARENTS: usize = 4;

/// A shard, its parent, that one's parent, and so on.
pub(crate) struct Lineage(Vec<(Section, ShardDescriptor)>);

impl Lineage {
    /// `section` must not be a spine.
    pub(crate) fn of(section: Section, store: &dyn Store) -> Result<Self> {
        let described = |section: Section| (section, *section.as_shard().expect("it has no runs"));
        let mut all = vec![described(section)];
        while let Some(&(_, ShardDescriptor { parent: Some(link), shape, .. })) = all.last() {
            if all.len() > MAX_PARENTS {
                return Err(Error::corrupt(format!(
                    "it has more than {MAX_PARENTS} parents above it"
                )));
            }
            let parent = described(store.section(&link).map_err(|error| in_parent(error, &link))?);
            if parent.1.shape.encoder != shape.encoder || parent.1.shape.literals > 0 {
                return Err(Error::corrupt("its parent has literals or another encoder"));
            }
            if parent.1.filters.is_some() {
                return Err(Error::corrupt("its parent has filters"));
            }
            all.push(parent);
        }
        Ok(Self(all))
    }

    /// The shape that the shard at `index` has once it is decoded, with all that it inherits.
    fn shape(&self, index: usize) -> Shape {
        let shapes = self.0[index..].iter().rev().map(|(_, descriptor)| descriptor.shape);
        shapes.reduce(|parent, child| child.after(&parent)).expect("the index is in range")
    }

    /// The most memory that decoding and reading the shard takes.
    pub(crate) fn memory(&self) -> u64 {
        let stored = self.0.iter().map(|(section, _)| section.stored_size).sum();
        let parent = self.parent().map_or(0, |_| self.shape(1).grammar_memory());
        self.shape(0).memory(stored).saturating_add(parent + self.0[0].1.filter_memory())
    }

    pub(super) fn cursor_memory(&self) -> u64 {
        match self.0[0].1.filters {
            Some(filters) => Shape::stored(filters.first.size).cursor_memory(),
            None => self.shape(0).cursor_memory(),
        }
    }

    /// The shard's parent, and the memory that it takes to keep what that leaves to its children.
    pub(super) fn parent(&self) -> Option<(Link, u64)> {
        let ((parent, _), shape) = (self.0.get(1)?, self.shape(1));
        Some((parent.link, shape.grammar_memory() + shape.decoding_memory()))
    }

    /// Fetches what has to be decoded. That is the shard alone if its parent's `heritage` is given.
    pub(super) fn fetch(
        self,
        heritage: Option<Arc<Heritage>>,
        store: &mut dyn Store,
    ) -> Result<Job> {
        let mut stored = vec![store.stored(&self.0[0].0)?];
        for (section, _) in self.0[1..].iter().filter(|_| heritage.is_none()) {
            stored.push(store.stored(section).map_err(|error| in_parent(error, &section.link))?);
        }
        Ok(Job { lineage: self, stored, heritage })
    }
}

fn in_parent(error: Error, parent: &Link) -> Error {
    error.found_in(format_args!("its parent at byte {}", parent.position))
}

pub(super) struct Job {
    pub lineage: Lineage,
    stored: Vec<Vec<u8>>,
    pub heritage: Option<Arc<Heritage>>,
}

impl Job {
    /// Decodes and checks the shard. If it has to decode the parent, it shows the result to `keep`.
    pub(super) fn run(mut self, keep: impl FnOnce(&Heritage)) -> Result<Arc<Content>> {
        let ((section, descriptor @ ShardDescriptor { shape, content_crc, .. }), parents) =
            self.lineage.0.split_first().expect("it has the shard");
        let stored = std::mem::take(&mut self.stored[0]);
        section.check(&stored)?;
        if parents.is_empty() {
            return filtered::decode(descriptor, stored).map(Arc::new);
        }
        let mut heritage = self.heritage.map(Arc::unwrap_or_clone);
        if heritage.is_none() {
            for ((section, parent), stored) in parents.iter().zip(&self.stored[1..]).rev() {
                let decode = |()| {
                    Heritage::decode(heritage.take(), &parent.shape, stored, parent.content_crc)
                };
                let decoded = section.check(stored).and_then(decode);
                heritage = Some(decoded.map_err(|error| in_parent(error, &section.link))?);
            }
            heritage.as_ref().map(keep);
        }
        Ok(Heritage::decode(heritage, shape, &stored, *content_crc)?.content().clone())
    }
}
