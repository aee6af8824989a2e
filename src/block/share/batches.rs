//! A text in parts that are small enough to spell out, and have no hole inside.

use std::ops::Range;

use crate::block::intake::Chunked;

/// About the most bytes in a batch.
pub(super) const BATCH: u64 = 2 << 20;

pub(super) struct Batch {
    pub ids: Range<usize>,
    /// Where it lies in the text.
    pub range: Range<u64>,
}

impl Batch {
    /// The batches of `text`, and its length. What lies between two of them is zeros.
    pub(super) fn all(text: &Chunked) -> (Vec<Self>, u64) {
        let (mut all, mut offset) = (Vec::<Self>::new(), 0);
        let mut holes = text.holes.iter().peekable();
        for (index, &id) in text.ids.iter().enumerate() {
            while let Some((_, len)) = holes.next_if(|hole| hole.0 as usize == index) {
                offset += len;
            }
            let range = offset..offset + text.chunks.get(id).len() as u64;
            offset = range.end;
            match all.last_mut() {
                Some(last)
                    if last.range.end == range.start && offset - last.range.start <= BATCH =>
                {
                    (last.ids.end, last.range.end) = (index + 1, offset);
                }
                _ => all.push(Self { ids: index..index + 1, range }),
            }
        }
        (all, offset + holes.map(|hole| hole.1).sum::<u64>())
    }

    pub(super) fn bytes(&self, text: &Chunked) -> Vec<u8> {
        let mut bytes = Vec::with_capacity((self.range.end - self.range.start) as usize);
        text.ids[self.ids.clone()].iter().for_each(|&id| bytes.extend(text.chunks.get(id)));
        bytes
    }
}
