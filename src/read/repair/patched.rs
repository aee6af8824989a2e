//! A file as it would be after some changes, which are all that is held in memory.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

use crate::read::source::ReadAt;

#[derive(Clone)]
enum Extent {
    Kept(Range<u64>),
    New(Vec<u8>),
}

/// Stretches of a source and new bytes, end to end.
#[derive(Clone, Default)]
pub(super) struct Patch {
    /// Each with the place where it ends.
    extents: Vec<(u64, Extent)>,
    /// Bits to flip afterwards.
    pub flips: BTreeMap<u64, u8>,
}

impl Patch {
    pub(super) fn keeping(range: Range<u64>) -> Self {
        let mut patch = Self::default();
        patch.keep(range);
        patch
    }

    pub(super) fn len(&self) -> u64 {
        self.extents.last().map_or(0, |&(end, _)| end)
    }

    /// How many of the bytes are new.
    pub(super) fn added(&self) -> u64 {
        let len =
            |(_, it): &(_, _)| if let Extent::New(bytes) = it { bytes.len() as u64 } else { 0 };
        self.extents.iter().map(len).sum()
    }

    /// Whether it gives a source of `len` bytes as it is.
    pub(super) fn changes_nothing(&self, len: u64) -> bool {
        let is_whole = matches!(&self.extents[..], [(_, Extent::Kept(it))] if *it == (0..len));
        self.flips.is_empty() && (is_whole || len + self.len() == 0)
    }

    pub(super) fn keep(&mut self, range: Range<u64>) {
        let end = self.len() + range.end.saturating_sub(range.start);
        match self.extents.last_mut() {
            _ if range.is_empty() => {}
            Some((last_end, Extent::Kept(last))) if last.end == range.start => {
                (*last_end, last.end) = (end, range.end);
            }
            _ => self.extents.push((end, Extent::Kept(range))),
        }
    }

    pub(super) fn add(&mut self, bytes: &[u8]) {
        let end = self.len() + bytes.len() as u64;
        match self.extents.last_mut() {
            _ if bytes.is_empty() => {}
            Some((last_end, Extent::New(last))) => {
                last.extend_from_slice(bytes);
                *last_end = end;
            }
            _ => self.extents.push((end, Extent::New(bytes.to_vec()))),
        }
    }

    /// Goes on with a `range` of `other`, which has the same source and no flips.
    pub(super) fn copy(&mut self, other: &Self, mut range: Range<u64>) {
        while let Some((extent, within)) = other.find(range.clone()) {
            range.start += within.end - within.start;
            match extent {
                Extent::Kept(kept) => self.keep(kept.start + within.start..kept.start + within.end),
                Extent::New(new) => self.add(&new[within.start as usize..within.end as usize]),
            }
        }
    }

    /// The extent in which `range` begins, and the part of it that is in the range.
    fn find(&self, range: Range<u64>) -> Option<(&Extent, Range<u64>)> {
        let index = self.extents.partition_point(|&(end, _)| end <= range.start);
        let (end, extent) = self.extents.get(index).filter(|_| !range.is_empty())?;
        let start = index.checked_sub(1).map_or(0, |before| self.extents[before].0);
        Some((extent, range.start - start..range.end.min(*end) - start))
    }

    /// For a patch that only leaves bytes out: where the byte at `position` is in the source.
    pub(super) fn source_of(&self, position: u64) -> Option<u64> {
        match self.find(position..position + 1)? {
            (Extent::Kept(kept), within) => Some(kept.start + within.start),
            _ => None,
        }
    }

    /// For the same: how many of its bytes come from before `position` in the source.
    pub(super) fn place_of(&self, position: u64) -> u64 {
        let is_before = |(_, it): &(_, _)| matches!(it, Extent::Kept(it) if it.end <= position);
        match self.extents.get(self.extents.partition_point(is_before)) {
            Some((end, Extent::Kept(kept))) => end - (kept.end - position.max(kept.start)),
            _ => self.len(),
        }
    }

    pub(super) fn on<'a>(&'a self, source: &'a dyn ReadAt) -> Patched<'a> {
        Patched { patch: self, source }
    }
}

pub(super) struct Patched<'a> {
    patch: &'a Patch,
    source: &'a dyn ReadAt,
}

impl ReadAt for Patched<'_> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.patch.len())
    }

    fn read_into(&self, offset: u64, buf: &mut [u8]) -> io::Result<usize> {
        let wanted = offset..offset.saturating_add(buf.len() as u64);
        let Some((extent, within)) = self.patch.find(wanted) else { return Ok(0) };
        let buf = &mut buf[..(within.end - within.start) as usize];
        let count = match extent {
            Extent::Kept(kept) => self.source.read_into(kept.start + within.start, buf)?,
            Extent::New(new) => new.read_into(within.start, buf)?,
        };
        for (position, bits) in self.patch.flips.range(offset..offset + count as u64) {
            buf[(position - offset) as usize] ^= bits;
        }
        Ok(count)
    }
}
