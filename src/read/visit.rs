//! A reader's way through one part: the piece at hand, the bytes at hand, and what damage has cost.

use std::io::Read;
use std::ops::Range;

use super::parts::{Part, Position, Role};
use super::queue::{Queue, Staged};
use crate::block::{self, BlockCursor, Fault, Reach};
use crate::container::Member;
use crate::container::table::Row;
use crate::error::{Error, Result};

pub(super) struct Visit {
    staged: Box<Staged>,
    /// Opened for the first byte that is wanted.
    cursor: Option<BlockCursor>,
    /// The number of the part's pieces that have been entered.
    entered: usize,
    /// What is left of the piece at hand, in the block.
    pub rest: Range<u64>,
    /// For each piece, whether damage that was reported has cost it. Empty until there was some.
    lost: Vec<bool>,
    /// The offset in the block's text from which on it is time to decode ahead.
    look_at: u64,
}

impl Visit {
    pub(super) fn new(staged: Box<Staged>) -> Self {
        Self { staged, cursor: None, entered: 0, rest: 0..0, lost: Vec::new(), look_at: 0 }
    }

    /// Where the piece at hand stands.
    pub(super) fn position(&self) -> Position {
        let first = self.staged.part.position;
        Position { pieces: first.pieces + self.entered as u64, ..first }
    }

    /// The role of the next piece.
    pub(super) fn upcoming(&self) -> Option<Role> {
        self.staged.part.roles.get(self.entered).copied()
    }

    /// Moves to the next piece, which must exist.
    pub(super) fn enter(&mut self) -> Row<'_> {
        let Part { table, roles, .. } = &self.staged.part;
        let (row, is_hidden) = (table.row(self.entered), roles[self.entered] == Role::Hidden);
        let end = self.rest.end + row.piece.length;
        self.rest = if is_hidden { end } else { self.rest.end }..end;
        self.entered += 1;
        row
    }

    /// The member that starts with the piece at hand, unless it is known to be lost.
    pub(super) fn started(&self) -> Option<&Member> {
        let (part, index) = (&self.staged.part, self.entered - 1);
        let is_lost = self.lost.get(index) == Some(&true);
        (part.roles[index] == Role::Starts && !is_lost).then(|| part.member(index))
    }

    /// The share of the block's bytes that are selected.
    pub(super) fn share(&self) -> f64 {
        self.staged.share
    }

    /// Brings the first byte of `rest` to hand. `wanted` is all that the caller may still read.
    pub(super) fn fetch<R: Read>(
        &mut self,
        wanted: u64,
        queue: &mut Queue<R>,
    ) -> Result<&mut BlockCursor> {
        if !self.cursor.as_ref().is_some_and(|cursor| cursor.has(self.rest.start)) {
            self.try_fetch(wanted, queue).map_err(|fault| self.report(fault, queue))?;
        }
        Ok(self.cursor.as_mut().expect("a byte is at hand"))
    }

    fn try_fetch<R: Read>(
        &mut self,
        wanted: u64,
        queue: &mut Queue<R>,
    ) -> std::result::Result<(), Fault> {
        let (staged, offset) = (&*self.staged, self.rest.start);
        let cursor = match &mut self.cursor {
            Some(cursor) => cursor,
            none => none.insert(BlockCursor::new(queue.open(staged)?, queue.cache())),
        };
        cursor.release();
        let is_due = cursor.block().text_offset(offset) >= self.look_at;
        if is_due && queue.cache().threads() > 1 && !cursor.is_short_of_memory() {
            let again_at = queue.decode_ahead(staged, cursor.block(), offset, wanted);
            self.look_at = again_at
                .min(cursor.block().text_offset(offset.saturating_add(wanted).min(staged.end())));
        }
        let solid = staged.selected(offset, wanted).next().map_or(offset + 1, |range| range.end);
        let last = if solid - offset < wanted { staged.end() } else { solid };
        cursor.enter(offset, Reach { solid, last }, queue.scanner())
    }

    /// The bytes at hand, if [`Self::fetch`] has brought some.
    pub(super) fn cursor(&mut self) -> Option<&mut BlockCursor> {
        self.cursor.as_mut()
    }

    /// All that is wrong with the block.
    pub(super) fn verify<R: Read>(&mut self, queue: &mut Queue<R>) -> Vec<Error> {
        if self.staged.end() == 0 {
            return Vec::new();
        }
        let faults = match queue.open(&self.staged) {
            Ok(block) => {
                if block.is_in_one_piece() && queue.cache().threads() > 1 {
                    queue.decode_ahead(&self.staged, &block, 0, u64::MAX);
                }
                let (cache, scanner) = queue.tools();
                let block = self.cursor.insert(BlockCursor::new(block, cache)).block();
                block::verify(block, cache, scanner)
            }
            Err(error) => vec![error.into()],
        };
        faults.into_iter().map(|fault| self.report(fault, queue)).collect()
    }

    /// Names the members that `fault` costs, and notes that they are to be passed over.
    fn report<R: Read>(&mut self, fault: Fault, queue: &mut Queue<R>) -> Error {
        let (Part { table, number, .. }, (cache, scanner)) = (&self.staged.part, queue.tools());
        let block = self.cursor.as_ref().map(BlockCursor::block);
        let loss = block.map(|block| block.loss(&fault, cache, scanner));
        let (mut members, mut end) = (Vec::new(), 0);
        self.lost.resize(table.pieces.len(), false);
        for (index, (piece, is_lost)) in table.pieces.iter().zip(&mut self.lost).enumerate() {
            end += piece.length;
            if piece.length > 0
                && loss.as_ref().is_none_or(|loss| loss.touches(end - piece.length..end))
            {
                members.push(self.staged.part.member(index).path().to_vec());
                *is_lost = true;
            }
        }
        fault.into_error(*number, members)
    }
}
