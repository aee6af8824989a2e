//! Line folding: where line ends were taken out of a text, and how to put them back.
//!
//! The grammar generates the *joined* text. The *content* is that text with its line ends.

use crate::error::{Error, Result};

/// What ends each line of a fold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LineEnd {
    Lf,
    CrLf,
}

impl LineEnd {
    pub(crate) fn bytes(self) -> &'static [u8] {
        match self {
            Self::Lf => b"\n",
            Self::CrLf => b"\r\n",
        }
    }
}

/// A stretch of lines of equal width that lost their line ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fold {
    /// The bytes between the end of the fold before, or the start of the block, and this one.
    pub gap: u64,
    /// The bytes in a line, without its end.
    pub width: u32,
    pub lines: u32,
    pub line_end: LineEnd,
}

impl Fold {
    /// The bytes in a line, with its end.
    pub(crate) fn stride(&self) -> u64 {
        u64::from(self.width) + self.line_end.bytes().len() as u64
    }
}

/// A fold, and where its first line starts in the content and in the joined text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PlacedFold {
    pub fold: Fold,
    pub start: u64,
    pub joined_start: u64,
}

impl PlacedFold {
    pub(crate) fn end(&self) -> u64 {
        self.start + self.fold.stride() * u64::from(self.fold.lines)
    }

    pub(crate) fn joined_end(&self) -> u64 {
        self.joined_start + u64::from(self.fold.width) * u64::from(self.fold.lines)
    }
}

/// The folds of one block, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Folds {
    placed: Vec<PlacedFold>,
    /// The bytes of content that lie in folds.
    covered: u64,
}

impl Folds {
    pub(crate) const MAX_COUNT: usize = 1 << 22;
    pub(crate) const WIDTHS: std::ops::RangeInclusive<u32> = 16..=4096;
    /// Folded content has to be expanded to be verified, so a block may hold only this much.
    pub(crate) const MAX_COVERED: u64 = 1 << 32;

    pub(crate) fn push(&mut self, fold: Fold) -> Result<()> {
        if !Self::WIDTHS.contains(&fold.width) || fold.lines == 0 || fold.gap > super::MAX_LEN {
            return Err(Error::corrupt("a fold has an impossible gap, width or number of lines"));
        }
        self.covered += fold.stride() * u64::from(fold.lines);
        if self.covered > Self::MAX_COVERED {
            return Err(Error::corrupt("the folds cover more than 2^32 bytes"));
        }
        let (end, joined_end) = self.ends();
        self.placed.push(PlacedFold {
            fold,
            start: end + fold.gap,
            joined_start: joined_end + fold.gap,
        });
        Ok(())
    }

    pub(crate) fn as_slice(&self) -> &[PlacedFold] {
        &self.placed
    }

    /// The bytes of content that lie in folds.
    pub(crate) fn covered(&self) -> u64 {
        self.covered
    }

    /// Where the last fold ends, in the content and in the joined text.
    fn ends(&self) -> (u64, u64) {
        self.placed.last().map_or((0, 0), |last| (last.end(), last.joined_end()))
    }

    /// The length of the content whose joined text has `joined_len` bytes.
    pub(crate) fn content_len(&self, joined_len: u64) -> Result<u64> {
        let (end, joined_end) = self.ends();
        let len = joined_len.checked_sub(joined_end).map(|tail| end + tail);
        len.filter(|&len| len <= super::MAX_LEN)
            .ok_or_else(|| Error::corrupt("a fold lies past the end of the block"))
    }

    /// How many bytes of the joined text come before byte `offset` of the content.
    pub(crate) fn joined_offset(&self, offset: u64) -> u64 {
        let Some(placed) = self.placed[..self.placed.partition_point(|p| p.start <= offset)].last()
        else {
            return offset;
        };
        if offset >= placed.end() {
            return placed.joined_end() + (offset - placed.end());
        }
        let (within, stride) = (offset - placed.start, placed.fold.stride());
        let width = u64::from(placed.fold.width);
        placed.joined_start + within / stride * width + (within % stride).min(width)
    }

    /// Writes the content from `offset` on into `out`, given the joined text from that place on.
    /// Stops when either runs out, and returns how many bytes it read and how many it wrote.
    pub(crate) fn unfold(&self, offset: u64, joined: &[u8], out: &mut [u8]) -> (usize, usize) {
        let mut copier = Copier { joined, out, read: 0, written: 0 };
        for placed in &self.placed[self.placed.partition_point(|p| p.end() <= offset)..] {
            let here = offset + copier.written as u64;
            let within = here.saturating_sub(placed.start);
            if !copier.text(placed.start.saturating_sub(here)) || !copier.lines(placed.fold, within)
            {
                return (copier.read, copier.written);
            }
        }
        copier.text(u64::MAX);
        (copier.read, copier.written)
    }
}

/// Each method says whether it could do all that was asked.
struct Copier<'a> {
    joined: &'a [u8],
    out: &'a mut [u8],
    read: usize,
    written: usize,
}

impl Copier<'_> {
    /// Copies a fold from `within` bytes into its content.
    fn lines(&mut self, fold: Fold, within: u64) -> bool {
        let (width, mut column) = (u64::from(fold.width), within % fold.stride());
        for _ in within / fold.stride()..fold.lines.into() {
            let line_end = &fold.line_end.bytes()[column.saturating_sub(width) as usize..];
            if !self.text(width.saturating_sub(column)) || !line_end.iter().all(|&b| self.byte(b)) {
                return false;
            }
            column = 0;
        }
        true
    }

    #[inline]
    fn text(&mut self, wanted: u64) -> bool {
        let (from, to) = (&self.joined[self.read..], &mut self.out[self.written..]);
        let count = wanted.min(from.len().min(to.len()) as u64) as usize;
        to[..count].copy_from_slice(&from[..count]);
        self.read += count;
        self.written += count;
        count as u64 == wanted
    }

    #[inline]
    fn byte(&mut self, byte: u8) -> bool {
        let Some(place) = self.out.get_mut(self.written) else { return false };
        *place = byte;
        self.written += 1;
        true
    }
}
