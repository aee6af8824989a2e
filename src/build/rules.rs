//! Rules under construction, over any alphabet of `u32` ids. Nothing here is validated.

use std::ops::Range;

use crate::os::hints;

/// Stands between right-hand sides that are worked on together. No pair may hold it.
pub(super) const SEPARATOR: u32 = u32::MAX - 1;

/// Opens the stored form of a run: `RUN, child, count`.
const RUN: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Body<'a> {
    Sequence(&'a [u32]),
    Run(u32, u32),
}

/// The rules from id `first` on. Lower ids are terminals.
pub(super) struct Rules {
    first: u32,
    words: Vec<u32>,
    spans: Vec<Range<u32>>,
}

impl Rules {
    pub(super) fn new(first: u32) -> Self {
        Self { first, words: Vec::new(), spans: Vec::new() }
    }

    pub(super) fn ids(&self) -> Range<u32> {
        self.first..self.first + self.spans.len() as u32
    }

    /// The id that the next rule will get.
    pub(super) fn next_id(&self) -> u32 {
        self.ids().end
    }

    pub(super) fn push(&mut self, body: Body<'_>) -> u32 {
        let id = self.reserve();
        self.set(id, body);
        id
    }

    /// An id for a rule whose body is empty until it is `set`.
    pub(super) fn reserve(&mut self) -> u32 {
        self.spans.push(0..0);
        self.next_id() - 1
    }

    pub(super) fn set(&mut self, id: u32, body: Body<'_>) {
        let start = self.words.len() as u32;
        match body {
            Body::Sequence(children) => self.words.extend_from_slice(children),
            Body::Run(child, count) => self.words.extend([RUN, child, count]),
        }
        self.spans[(id - self.first) as usize] = start..self.words.len() as u32;
    }

    /// Starts loading the children of two ids that will be needed soon, the `far` one first.
    #[inline]
    pub(super) fn prefetch(&self, near: u32, far: u32) {
        hints::prefetch(&self.spans, far.wrapping_sub(self.first) as usize);
        if let Some(span) = self.spans.get(near.wrapping_sub(self.first) as usize) {
            hints::prefetch(&self.words, span.start as usize);
        }
    }

    #[inline]
    pub(super) fn body(&self, id: u32) -> Body<'_> {
        match self.children(id) {
            (children, 1) => Body::Sequence(children),
            (children, count) => Body::Run(children[0], count),
        }
    }

    /// A rule's children, and how many times they are repeated.
    #[inline]
    pub(super) fn children(&self, id: u32) -> (&[u32], u32) {
        let span = &self.spans[(id - self.first) as usize];
        match &self.words[span.start as usize..span.end as usize] {
            [RUN, child, count] => (std::slice::from_ref(child), *count),
            children => (children, 1),
        }
    }
}
