//! "Frame": the literals, and the folds that put line ends back into the text.

use super::coded::{AdaptiveBit, AdaptiveNumber, Coded};
use super::conventions::{Fields, crc};
use super::descriptor::Descriptor;
use super::trace::branch;
use super::{Result, must};

#[derive(Default)]
pub struct Frame<'a> {
    joined_crc: Option<u32>,
    pub folds: Folds,
    pub literals: Vec<&'a [u8]>,
}

#[derive(Default)]
pub struct Folds(Vec<Fold>);

struct Fold {
    gap: u64,
    width: u64,
    lines: u64,
    line_end: &'static [u8],
}

/// The model of one of a fold's four fields.
#[derive(Default)]
struct FoldField {
    number: AdaptiveNumber,
    same: [AdaptiveBit; 2],
    last: u64,
    was_same: bool,
}

impl FoldField {
    fn read(&mut self, coded: &mut Coded) -> Result<u64> {
        self.was_same = self.same[usize::from(self.was_same)].read(coded)?;
        if !branch("a fold's field is the same", self.was_same) {
            self.last = self.number.read(coded)?;
        }
        Ok(self.last)
    }
}

impl<'a> Frame<'a> {
    /// Returns the frame that `stored` begins with, and the rest.
    pub fn read(stored: &'a [u8], descriptor: &Descriptor) -> Result<(Self, &'a [u8])> {
        let mut frame = Frame::default();
        if branch("the frame is empty", descriptor.folds == 0 && descriptor.literals == 0) {
            return Ok((frame, stored));
        }
        let mut fields = Fields::new(stored, "a frame lies within the stored bytes");
        if branch("a frame has folds", descriptor.folds != 0) {
            frame.joined_crc = Some(fields.u32()?);
        }
        let table_size = fields.u32()?;
        let mut coded = Coded::new(fields.bytes(table_size.into())?);

        frame.folds = Folds::read(&mut coded, descriptor.folds)?;
        let mut length = AdaptiveNumber::default();
        for _ in 0..descriptor.literals {
            coded.begin_item()?;
            frame.literals.push(fields.bytes(length.read(&mut coded)? + 1)?);
        }
        coded.end()?;
        Ok((frame, fields.rest))
    }

    pub fn unfold(&self, text: &[u8]) -> Result<Vec<u8>> {
        if let Some(joined_crc) = self.joined_crc {
            must(joined_crc == crc(text), "joined_crc matches")?;
        }
        self.folds.undo(text)
    }
}

impl Folds {
    /// How many bytes undoing them adds.
    pub fn line_ends(&self) -> u64 {
        self.0.iter().map(|fold| fold.lines * fold.line_end.len() as u64).sum()
    }

    pub fn undo(&self, text: &[u8]) -> Result<Vec<u8>> {
        let mut text = Fields::new(text, "the text is long enough for the folds");
        let mut content = Vec::new();
        for fold in &self.0 {
            content.extend(text.bytes(fold.gap)?);
            for _ in 0..fold.lines {
                content.extend(text.bytes(fold.width)?);
                content.extend(fold.line_end);
            }
        }
        content.extend(text.rest);
        Ok(content)
    }

    pub fn read(coded: &mut Coded, count: u64) -> Result<Folds> {
        let mut fields: [FoldField; 4] = Default::default();
        let mut folds = Vec::new();
        let mut folded: u64 = 0;
        for _ in 0..count {
            coded.begin_item()?;
            let gap = fields[0].read(coded)?;
            let width = fields[1].read(coded)?;
            let lines = fields[2].read(coded)?;
            let crlf = fields[3].read(coded)?;
            let line_end: &[u8] = if branch("crlf is 0", crlf == 0) { b"\n" } else { b"\r\n" };

            must((16..=4096).contains(&width), "a fold's width is 16 to 4096")?;
            must(lines != 0, "a fold's lines is not 0")?;
            folded = folded.saturating_add(lines.saturating_mul(width + line_end.len() as u64));
            must(folded <= 1 << 32, "the folded lines are at most 2^32 bytes")?;
            folds.push(Fold { gap, width, lines, line_end });
        }
        Ok(Folds(folds))
    }
}
