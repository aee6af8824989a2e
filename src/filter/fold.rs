//! The fold filter: finds stretches of wrapped lines, as in FASTA and base64, and joins them.
//!
//! Their line ends fall at different places in each copy, and would cut every repeat.

use crate::error::Result;
use crate::grammar::{Fold, Folds, LineEnd};

const WIDTHS: std::ops::RangeInclusive<usize> = 40..=*Folds::WIDTHS.end() as usize;

/// A stretch needs this many lines and bytes to be worth a fold.
const MIN_LINES: usize = 4;
const MIN_BYTES: usize = 384;

/// Text that is not wrapped is probed at this interval, which no such stretch can slip through.
const PROBE: usize = 256;

/// For this many bytes after a fold, even one line of its width is folded: records follow each other.
const NEAR: usize = 1024;

/// What is held back from one call for the next, so that a stretch is always seen from its start.
const LOOKAHEAD: usize = (MIN_LINES + 2) * (*WIDTHS.end() + 2);

#[derive(Default)]
pub(crate) struct Joiner {
    folds: Vec<Fold>,
    /// The bytes passed on unchanged since the last fold.
    gap: u64,
    covered: u64,
}

impl Joiner {
    pub(crate) fn fold_count(&self) -> usize {
        self.folds.len()
    }

    /// Whether `more` bytes, and what is held back, could take the folds past what a block may hold.
    pub(crate) fn lacks_room_for(&self, more: usize) -> bool {
        let more = more + LOOKAHEAD;
        self.folds.len() + more / WIDTHS.start() > Folds::MAX_COUNT
            || self.covered + more as u64 > Folds::MAX_COVERED
    }

    /// Appends the joined form of the front of `text` to `out`, and returns how many bytes it took.
    /// That is all of them if this is the `last` of the text; otherwise the rest has to be offered again.
    pub(crate) fn take(&mut self, text: &[u8], last: bool, out: &mut Vec<u8>) -> usize {
        let limit = if last { text.len() } else { text.len().saturating_sub(LOOKAHEAD) };
        let (mut taken, mut at) = (0, 0);
        while at < limit {
            let near = self.folds.last().filter(|_| self.gap + ((at - taken) as u64) < NEAR as u64);
            let skip = if near.is_some() { 0 } else { PROBE };
            let follows = near.map(Line::of).filter(|line| line.starts(&text[at..]));
            let stretch = follows.map(|line| (at, line)).or_else(|| {
                find_stretch(&text[taken..], at - taken).map(|(start, line)| (taken + start, line))
            });
            if let Some((start, line)) = stretch {
                self.pass(&text[taken..start], out);
                taken = start + self.join(&text[start..], line, out);
                at = taken;
            } else {
                let from = (at + skip).min(text.len());
                at = memchr::memchr(b'\n', &text[from..]).map_or(text.len(), |end| from + end + 1);
            }
        }
        let held_back = if last { 0 } else { NEAR };
        let end = limit.saturating_sub(held_back).max(taken);
        self.pass(&text[taken..end], out);
        end
    }

    /// Passes over `len` bytes that hold no line end.
    pub(crate) fn skip(&mut self, len: u64) {
        self.gap += len;
    }

    pub(crate) fn finish(self) -> Result<Folds> {
        let mut folds = Folds::default();
        self.folds.into_iter().try_for_each(|fold| folds.push(fold))?;
        Ok(folds)
    }

    fn pass(&mut self, text: &[u8], out: &mut Vec<u8>) {
        out.extend_from_slice(text);
        self.gap += text.len() as u64;
    }

    /// Joins all such lines at the front of `text`, and returns how many bytes they were.
    fn join(&mut self, text: &[u8], line: Line, out: &mut Vec<u8>) -> usize {
        let lines = line.repeats(text).inspect(|bytes| out.extend_from_slice(&bytes[..line.width]));
        let lines = lines.count() as u32;
        match self.folds.last_mut() {
            Some(fold) if self.gap == 0 && Line::of(fold) == line => fold.lines += lines,
            _ => self.folds.push(Fold {
                gap: self.gap,
                width: line.width as u32,
                lines,
                line_end: line.end,
            }),
        }
        let len = lines as usize * line.stride();
        (self.gap, self.covered) = (0, self.covered + len as u64);
        len
    }
}

/// The start of the stretch that the line at `at` is part of, if that is worth a fold.
fn find_stretch(text: &[u8], at: usize) -> Option<(usize, Line)> {
    let line = Line::first_of(&text[at..])?;
    let before = text[..at].rchunks_exact(line.stride()).take_while(|bytes| line.starts(bytes));
    let start = at - before.count() * line.stride();
    let needed = MIN_LINES.max(MIN_BYTES.div_ceil(line.stride()));
    line.repeats(&text[start..]).nth(needed - 1).map(|_| (start, line))
}

/// The form of a wrapped line.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Line {
    width: usize,
    end: LineEnd,
}

impl Line {
    fn of(fold: &Fold) -> Self {
        Self { width: fold.width as usize, end: fold.line_end }
    }

    fn first_of(text: &[u8]) -> Option<Self> {
        // Most lines that are not wrapped fail here.
        text.get(..*WIDTHS.start()).filter(|front| are_letters(front))?;
        let len = memchr::memchr(b'\n', &text[..text.len().min(WIDTHS.end() + 2)])?;
        let line = match text[len - 1] {
            b'\r' => Self { width: len - 1, end: LineEnd::CrLf },
            _ => Self { width: len, end: LineEnd::Lf },
        };
        (WIDTHS.contains(&line.width) && line.starts(text)).then_some(line)
    }

    fn stride(self) -> usize {
        self.width + self.end.bytes().len()
    }

    #[inline]
    fn starts(self, text: &[u8]) -> bool {
        let ends = match self.end {
            LineEnd::Lf => matches!(text.get(self.width..), Some([b'\n', ..])),
            LineEnd::CrLf => matches!(text.get(self.width..), Some([b'\r', b'\n', ..])),
        };
        ends && are_letters(&text[..self.width])
    }

    fn repeats(self, text: &[u8]) -> impl Iterator<Item = &[u8]> {
        text.chunks_exact(self.stride()).take_while(move |bytes| self.starts(bytes))
    }
}

/// Whether 16 or more bytes could all be part of a sequence, an alignment or an encoded blob. In
/// prose, code and tables the line ends are part of what repeats.
#[inline]
fn are_letters(bytes: &[u8]) -> bool {
    let is_letter = |b: u8| {
        let symbol = matches!(b, b'*'..=b'9') & (b != b',') | (b == b'=') | (b == b'_');
        b.is_ascii_alphabetic() | symbol
    };
    let all = |group: &[u8; 16]| group.iter().fold(true, |all, &byte| all & is_letter(byte));
    bytes.as_chunks().0.iter().all(all) && bytes.last_chunk().is_some_and(all)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn join(text: &str) -> (String, Vec<(u64, u32, u32, LineEnd)>) {
        let (mut joiner, mut out) = (Joiner::default(), Vec::new());
        assert_eq!(joiner.take(text.as_bytes(), true, &mut out), text.len());
        let folds = joiner.folds.iter().map(|f| (f.gap, f.width, f.lines, f.line_end)).collect();
        (String::from_utf8(out).unwrap(), folds)
    }

    fn lines(width: usize, count: usize, end: &str) -> String {
        format!("{}{end}", &"acgT".repeat(width)[..width]).repeat(count)
    }

    #[test]
    fn records_fold_whatever_their_width_and_line_end() {
        let (lf, crlf, short) = (lines(60, 9, "\n"), lines(80, 5, "\r\n"), lines(80, 1, "\r\n"));
        let (joined, folds) = join(&format!(">a\n{lf}ac\n\n>b\r\n{crlf}>c\r\n{short}acg"));
        let (lf, crlf, short) = (lines(60, 9, ""), lines(80, 5, ""), lines(80, 1, ""));
        assert_eq!(joined, format!(">a\n{lf}ac\n\n>b\r\n{crlf}>c\r\n{short}acg"));
        let expected =
            [(3, 60, 9, LineEnd::Lf), (8, 80, 5, LineEnd::CrLf), (4, 80, 1, LineEnd::CrLf)];
        assert_eq!(folds, expected);
    }

    #[test]
    fn a_stretch_folds_alike_wherever_the_probes_fall() {
        for before in 0..300 {
            let text = format!("{}{}the end\n", "a b\n".repeat(before), lines(64, 6, "\n"));
            assert_eq!(join(&text).1, [(4 * before as u64, 64, 6, LineEnd::Lf)]);
        }
    }

    #[test]
    fn text_that_is_not_wrapped_is_left_alone() {
        let table = "2024-01-01,sensor-0001,000000.25,000000.50,ok\n".repeat(100);
        let prose = "Every line of this text has the very same width.\n".repeat(100);
        for text in
            [table, prose, lines(100_000, 5, "\n"), lines(20, 100, "\n"), lines(60, 3, "\n")]
        {
            assert_eq!(join(&text), (text, vec![]));
        }
    }
}
