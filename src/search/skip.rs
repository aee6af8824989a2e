//! Moving through a grammar's text a whole symbol at a time.
//!
//! A rule is opened only if the range ends inside it, or if it ends a line that must be shown.

use std::ops::Range;

use super::summary::{Progress, Rules, terminal_bytes};
use crate::grammar::{Frame, Grammar, Symbol};

/// A place that is this far ahead is found from the root.
const FAR: u64 = 1 << 20;

/// Why a skip ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    /// The range is done, or enough lines are counted.
    Done,
    /// The next byte is the newline of a line to show.
    LineEnd,
    /// This many bytes of a literal come next, and have to be scanned.
    Literal(u64),
    /// The summaries are of no more use.
    GaveUp,
}

/// What a skip passed over.
pub(super) struct Skipped {
    pub stop: Stop,
    pub len: u64,
    pub progress: Progress,
    /// How many of the bytes come after the last newline, if there was one.
    pub tail_len: Option<u64>,
}

/// A place in the text, between two symbols.
pub(super) struct Skipper {
    offset: u64,
    /// What remains of the innermost open rule, and of those around it.
    frame: Frame,
    parents: Vec<Frame>,
}

impl Skipper {
    pub(super) fn new(grammar: &Grammar) -> Self {
        Self { offset: 0, frame: grammar.enter(grammar.root()), parents: Vec::new() }
    }

    /// Passes over `range` until it has seen `enough` selected lines. If that is none, it stops
    /// short of the first one's newline.
    pub(super) fn skip(
        &mut self,
        rules: &mut Rules<'_>,
        range: Range<u64>,
        mut progress: Progress,
        enough: Option<u64>,
    ) -> Skipped {
        let grammar = rules.grammar;
        if let Some(rest) = self.seek(grammar, range.start) {
            return Skipped { stop: Stop::Literal(rest), len: 0, progress, tail_len: None };
        }
        let (mut last_break, mut most) = (None, u64::MAX);
        let stop = loop {
            if self.offset == range.end || enough.is_some_and(|it| progress.selected >= it) {
                break Stop::Done;
            }
            let (symbol, len, copies) = self.peek(grammar, range.end);
            if let Some(&ahead) = grammar.right_hand_sides().get(self.frame.next + 12) {
                rules.summaries.prefetch(ahead);
                grammar.prefetch_len(ahead);
            }
            let copies = copies.min(std::mem::replace(&mut most, u64::MAX));
            if copies > 0 {
                let Some(after) = rules.pass(progress, symbol, copies) else { break Stop::GaveUp };
                if enough.is_some() || after.selected == 0 {
                    self.advance(len, copies);
                    if after.newlines > progress.newlines {
                        last_break = Some((symbol, self.offset));
                    }
                    progress = after;
                    continue;
                }
            }
            match symbol.as_byte() {
                _ if copies > 1 => most = 1,
                Some(_) => break Stop::LineEnd,
                None if symbol.index() < grammar.terminal_count() => break Stop::Literal(len),
                None => self.open(grammar, symbol),
            }
        };
        let tail_len = last_break.map(|(symbol, end)| tail_len(rules, symbol) + self.offset - end);
        Skipped { stop, len: self.offset - range.start, progress, tail_len }
    }

    /// Moves to `target`. If that is inside a literal, says how many of its bytes are left.
    fn seek(&mut self, grammar: &Grammar, target: u64) -> Option<u64> {
        if !(self.offset..self.offset + FAR).contains(&target) {
            self.jump(grammar, target);
        }
        while self.offset < target {
            match self.peek(grammar, target) {
                (_, len, copies @ 1..) => self.advance(len, copies),
                (symbol, len, _) if symbol.index() < grammar.terminal_count() => {
                    return Some(self.offset + len - target);
                }
                (symbol, ..) => self.open(grammar, symbol),
            }
        }
        None
    }

    /// Goes down from the root to the start of the terminal that holds `target`.
    fn jump(&mut self, grammar: &Grammar, target: u64) {
        self.parents.clear();
        let (_, within) = grammar.descend(target, |frame| self.parents.push(frame));
        let last = self.parents.pop().expect("the root is a rule");
        (self.frame, self.offset) = (Frame { next: last.next - 1, ..last }, target - within as u64);
        // Here a run stays at its child for as long as copies of that are left.
        for run in self.parents.iter_mut().filter(|frame| frame.repeats > 0) {
            (run.next, run.repeats) = (run.next - 1, run.repeats - 1);
        }
    }

    /// The next symbol, its length, and how many copies of it come next and end by `limit`.
    #[inline]
    fn peek(&mut self, grammar: &Grammar, limit: u64) -> (Symbol, u64, u64) {
        while self.frame.next == self.frame.end {
            self.frame = self.parents.pop().expect("the text goes on");
        }
        let symbol = grammar.right_hand_sides()[self.frame.next];
        let (len, room) = (grammar.len_of(symbol), limit - self.offset);
        let copies = match self.frame.repeats {
            0 => u64::from(len <= room),
            repeats => (repeats + 1).min(room / len),
        };
        (symbol, len, copies)
    }

    #[inline]
    fn advance(&mut self, len: u64, copies: u64) {
        self.offset += len * copies;
        self.frame.pass(copies);
    }

    fn open(&mut self, grammar: &Grammar, rule: Symbol) {
        self.advance(0, 1);
        self.parents.push(std::mem::replace(&mut self.frame, grammar.enter(rule)));
    }
}

/// The number of bytes after the last newline of `symbol`, which has one.
fn tail_len(rules: &Rules<'_>, mut symbol: Symbol) -> u64 {
    let mut len = 0;
    loop {
        if let Some(bytes) = terminal_bytes(rules.grammar, symbol) {
            return len + bytes.iter().rev().take_while(|&&byte| byte != b'\n').count() as u64;
        }
        for &child in rules.grammar.children(symbol).iter().rev() {
            symbol = child;
            if rules.summaries.has_newline(child) {
                break;
            }
            len += rules.grammar.len_of(child);
        }
    }
}
