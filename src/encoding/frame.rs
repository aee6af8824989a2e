//! The front of a payload: the folds and the literals, which every encoder leaves to it.

use super::Shape;
use super::adaptive::{Bit, Number};
use super::coder::{Coder, Decoding, Encoding};
use crate::error::{Error, Result};
use crate::grammar::{Content, Fold, Folds, LineEnd, Literals};

#[derive(Default)]
pub(super) struct Frame {
    pub folds: Folds,
    pub literals: Literals,
    /// The CRC-32 of the joined text, if there are folds.
    pub joined_crc: Option<u32>,
}

/// Whether the literals alone are as long as the content, so that no encoder could shrink it.
pub(super) fn is_all_literal(content: &Content) -> bool {
    content.grammar().literals().iter().map(|literal| literal.len() as u64).sum::<u64>()
        == content.len()
}

pub(super) fn write(content: &Content, out: &mut Vec<u8>) {
    let (folds, literals) = (content.folds().as_slice(), content.grammar().literals());
    if folds.is_empty() && literals.len() == 0 {
        return;
    }
    if !folds.is_empty() {
        out.extend(content.grammar().crc32().to_le_bytes());
    }
    let mut table = Vec::new();
    let (mut coder, mut model) = (Encoding::new(&mut table), Model::default());
    for placed in folds {
        coder.begin_item();
        model.fold(&mut coder, placed.fold);
    }
    for literal in literals.iter() {
        coder.begin_item();
        model.literal_len.code(&mut coder, literal.len() as u64 - 1);
    }
    coder.finish();
    out.extend((table.len() as u32).to_le_bytes());
    out.extend(table);
    literals.iter().for_each(|literal| out.extend_from_slice(literal));
}

/// Reads the frame, and returns the rest of the payload with it.
pub(super) fn read<'a>(shape: &Shape, mut payload: &'a [u8]) -> Result<(Frame, &'a [u8])> {
    let mut frame = Frame::default();
    if shape.folds == 0 && shape.literals == 0 {
        return Ok((frame, payload));
    }
    if shape.folds > 0 {
        frame.joined_crc = Some(take_u32(&mut payload)?);
    }
    let table_size = take_u32(&mut payload)?;
    let mut coder = Decoding::new(take(&mut payload, table_size.into())?);
    let mut model = Model::default();
    for _ in 0..shape.folds {
        coder.begin_item()?;
        frame.folds.push(model.fold(&mut coder, FIRST))?;
    }
    for _ in 0..shape.literals {
        coder.begin_item()?;
        let len = model.literal_len.code(&mut coder, 0) + 1;
        frame.literals.push(take(&mut payload, len)?);
    }
    coder.finish()?;
    Ok((frame, payload))
}

fn take<'a>(payload: &mut &'a [u8], len: u64) -> Result<&'a [u8]> {
    let taken = usize::try_from(len).ok().and_then(|len| payload.split_off(..len));
    taken.ok_or_else(|| Error::corrupt("the frame is longer than the payload"))
}

fn take_u32(payload: &mut &[u8]) -> Result<u32> {
    take(payload, 4).map(|bytes| u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]))
}

/// What the first fold is compared with.
pub(super) const FIRST: Fold = Fold { gap: 0, width: 0, lines: 0, line_end: LineEnd::Lf };

#[derive(Default)]
pub(super) struct Model {
    gap: Field,
    width: Field,
    lines: Field,
    crlf: Field,
    literal_len: Number,
}

impl Model {
    pub(super) fn fold(&mut self, coder: &mut impl Coder, fold: Fold) -> Fold {
        // A number too large for its field becomes one that `Folds` refuses.
        let narrow = |value: u64| u32::try_from(value).unwrap_or(u32::MAX);
        Fold {
            gap: self.gap.code(coder, fold.gap),
            width: narrow(self.width.code(coder, fold.width.into())),
            lines: narrow(self.lines.code(coder, fold.lines.into())),
            line_end: match self.crlf.code(coder, (fold.line_end == LineEnd::CrLf).into()) {
                0 => LineEnd::Lf,
                _ => LineEnd::CrLf,
            },
        }
    }
}

/// A number that is often the same as the last time.
#[derive(Default)]
struct Field {
    last: u64,
    was_same: bool,
    same: [Bit; 2],
    other: Number,
}

impl Field {
    fn code(&mut self, coder: &mut impl Coder, value: u64) -> u64 {
        self.was_same = self.same[usize::from(self.was_same)].code(coder, value == self.last);
        if !self.was_same {
            self.last = self.other.code(coder, value);
        }
        self.last
    }
}
