//! The search of one member, whose bytes come as ranges of blocks.
//!
//! One line is open at any time. Its state covers all of its bytes so far, and if it may have to be
//! shown, those are `held` and then the block from `line_start` on.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memrchr};

use super::automaton::Automaton;
use super::block::{Block, Way};
use super::line::{Held, Line, Source};
use super::outlet::Outlet;
use super::pattern::Pattern;
use super::skip::Stop;
use super::state::State;
use super::summary::{Progress, Rules};
use crate::error::Result;

/// How much is expanded at a time to reach the end of a line.
const LINE: u64 = 1 << 10;

pub(crate) struct Hunt<'a> {
    pattern: &'a Pattern,
    automaton: &'a mut Automaton,
    /// None if lines are only counted.
    outlet: Option<Outlet<'a>>,
    max: u64,
    selected: u64,
    /// The lines that have ended. It is kept up only for an outlet.
    newlines: u64,
    state: State,
    line_start: u64,
    /// Where the open line starts in the member, and how many bytes of the member there have been.
    line_offset: u64,
    len: u64,
    /// What to add to an offset in the block, wrapping, to get one in the member.
    shift: u64,
    held: Held,
    /// Whether the bytes so far end without a newline.
    is_in_line: bool,
}

impl<'a> Hunt<'a> {
    /// A search that is over at `max` selected lines.
    pub(crate) fn new(
        pattern: &'a Pattern,
        automaton: &'a mut Automaton,
        outlet: Option<Outlet<'a>>,
        max: u64,
    ) -> Self {
        let (state, held) = (automaton.start(), Held::default());
        let (selected, newlines, line_start, line_offset, len, shift, is_in_line) =
            Default::default();
        Self {
            pattern,
            automaton,
            outlet,
            max,
            selected,
            newlines,
            state,
            line_start,
            line_offset,
            len,
            shift,
            held,
            is_in_line,
        }
    }

    /// The pattern and the automaton, for making a [`Block`].
    pub(crate) fn tools(&mut self) -> (&Pattern, &mut Automaton) {
        (self.pattern, self.automaton)
    }

    pub(crate) fn is_over(&self) -> bool {
        // A count need not wait for the end of a line that is sure to be selected.
        let is_sure =
            self.outlet.is_none() && self.is_in_line && self.state == State::Settled(true);
        self.selected + u64::from(is_sure) >= self.max
    }

    /// Takes the member's next bytes. A long line may keep blocks of up to `memory` bytes alive.
    pub(crate) fn search(
        &mut self,
        block: &mut Block,
        range: Range<u64>,
        memory: u64,
    ) -> Result<()> {
        let mut at = range.start;
        (self.line_start, self.shift) = (at, self.len.wrapping_sub(at));
        self.len += range.end - at;
        if let Some(outlet) = &mut self.outlet {
            outlet.enter(&block.content, range.clone(), memory);
        }
        while at < range.end && !self.is_over() {
            let (from, selected) = (at, self.selected);
            at = match block.way(at..range.end) {
                Way::Scan(end) => self.scan(block, at..end),
                // A state in the middle of a line means nothing to another automaton.
                Way::Skip(_)
                    if block.automaton.is_some() && self.is_in_line && self.state.is_open() =>
                {
                    self.scan_in_line(block, at..range.end.min(at + LINE))
                }
                Way::Skip(joined) => self.skip(block, at..range.end, joined),
            };
            if self.outlet.is_some() {
                block.note(self.selected - selected, at - from);
            }
        }
        self.catch_up();
        let is_over = self.is_over();
        let Some(outlet) = self.outlet.as_mut().filter(|_| !is_over) else { return Ok(()) };
        outlet.leave(self.newlines, memory)?;
        if self.state != State::Settled(false) {
            let Block { content, cursor, .. } = block;
            self.held.push(Source { content, cursor, range: self.line_start..at }, memory)?;
        }
        Ok(())
    }

    /// Ends a last line that has no newline, and says how many lines were selected.
    pub(crate) fn finish(mut self) -> u64 {
        if self.is_in_line && self.selected < self.max {
            self.end_line(None);
        }
        self.catch_up();
        self.selected.min(self.max)
    }

    /// Hands out the context that is owed among the lines that have ended.
    fn catch_up(&mut self) {
        if !self.is_over()
            && self.outlet.as_mut().is_some_and(|it| it.catch_up(self.newlines).is_break())
        {
            self.max = self.selected;
        }
    }

    /// Notes that a line starts at offset `at` of the block.
    fn start_line(&mut self, at: u64) {
        (self.line_start, self.line_offset) = (at, at.wrapping_add(self.shift));
    }

    /// Goes on from the start of `range` by the grammar, in which that is the start of `joined`.
    /// Returns the offset that it reached.
    fn skip(&mut self, block: &mut Block, range: Range<u64>, joined: Range<u64>) -> u64 {
        let enough = self.outlet.is_none().then_some(self.max - self.selected);
        let skipped = block.rules.as_mut().and_then(|(summaries, skipper)| {
            let grammar = block.content.grammar();
            let (state, automaton) = match block.automaton.as_deref_mut() {
                Some(own) if !self.is_in_line => (own.start(), own),
                own => (self.state, own.unwrap_or(self.automaton)),
            };
            let mut rules = Rules { grammar, automaton, summaries };
            let progress = Progress { state: rules.id_of(state)?, ..Progress::default() };
            let skipped = skipper.skip(&mut rules, joined, progress, enough);
            self.state = summaries.state(skipped.progress.state);
            Some(skipped)
        });
        let Some(skipped) = skipped else {
            block.rules = None;
            return range.start;
        };
        let at = range.start + skipped.len;
        self.newlines += skipped.progress.newlines;
        self.selected += skipped.progress.selected;
        self.is_in_line |= skipped.len > 0;
        if let Some(tail_len) = skipped.tail_len {
            self.start_line(at - tail_len);
            self.is_in_line = tail_len > 0;
            self.held.clear();
        }
        if block.automaton.is_some() && self.state.is_open() {
            self.take_over(block, at, skipped.stop == Stop::LineEnd);
        }
        match skipped.stop {
            Stop::Done => at,
            Stop::LineEnd => self.pass_newline(block, at),
            Stop::Literal(len) => self.scan(block, at..range.end.min(at + len)),
            Stop::GaveUp => {
                block.rules = None;
                at
            }
        }
    }

    /// Finds the own automaton's state at `at`, where that of the block has got to in an open line.
    fn take_over(&mut self, block: &mut Block, at: u64, is_selected: bool) {
        self.state = if is_selected { State::Settled(true) } else { self.automaton.start() };
        let mut from = self.line_start;
        while from < at && self.state.is_open() {
            block.cursor.seek(from);
            let bytes = block.cursor.fill(at - from);
            (self.state, from) =
                (self.automaton.feed(self.state, bytes), from + bytes.len() as u64);
        }
    }

    /// Goes on with the open line, no further than `range`. Returns the offset that it reached.
    fn scan_in_line(&mut self, block: &mut Block, range: Range<u64>) -> u64 {
        block.cursor.seek(range.start);
        let bytes = block.cursor.fill(range.end - range.start);
        let (len, available) = (memchr(b'\n', bytes).unwrap_or(bytes.len()), bytes.len());
        (self.state, self.is_in_line) = (self.automaton.feed(self.state, &bytes[..len]), true);
        let at = range.start + len as u64;
        if len < available { self.pass_newline(block, at) } else { at }
    }

    /// Goes through `range` by expanding it. Returns the offset that it reached.
    fn scan(&mut self, block: &mut Block, Range { start: mut at, end }: Range<u64>) -> u64 {
        while at < end && !self.is_over() {
            block.cursor.seek(at);
            let bytes = block.cursor.fill(end - at);
            if let Some(last) = (!self.is_in_line).then(|| memrchr(b'\n', bytes)).flatten() {
                self.scan_lines(&bytes[..last]);
                at += last as u64 + 1;
                self.start_line(at);
            } else {
                at = self.scan_in_line(block, at..end);
            }
        }
        at
    }

    /// Searches whole lines, the last without its newline.
    fn scan_lines(&mut self, text: &[u8]) {
        let Some(outlet) = &mut self.outlet else {
            self.selected += self.pattern.count(text, self.max - self.selected);
            return;
        };
        let mut counted = 0;
        for line in self.pattern.lines(text) {
            if counted < line.start {
                self.newlines += memchr_iter(b'\n', &text[counted..line.start]).count() as u64;
            }
            (self.newlines, self.selected, counted) =
                (self.newlines + 1, self.selected + 1, line.end + 1);
            let offset = self.line_offset + line.start as u64;
            if outlet
                .select(Line::whole(self.newlines, offset, &text[line], self.pattern))
                .is_break()
            {
                self.max = self.selected;
            }
            if self.selected == self.max {
                return;
            }
        }
        if let Some(rest) = text.get(counted..) {
            self.newlines += memchr_iter(b'\n', rest).count() as u64 + 1;
        }
    }

    /// Ends the open line at the newline at `at`, and returns the offset after that.
    fn pass_newline(&mut self, Block { content, cursor, .. }: &mut Block, at: u64) -> u64 {
        self.end_line(Some(Source { content, cursor, range: self.line_start..at }));
        self.start_line(at + 1);
        self.line_start
    }

    fn end_line(&mut self, rest: Option<Source<'_>>) {
        self.newlines += 1;
        if self.automaton.selects(self.state) {
            self.selected += 1;
            let line = Line::whole(self.newlines, self.line_offset, &[], self.pattern);
            if let Some(outlet) = &mut self.outlet
                && self.held.show(rest, line, &mut |part| outlet.select(part)).is_break()
            {
                self.max = self.selected;
            }
        }
        self.held.clear();
        (self.state, self.is_in_line) = (self.automaton.start(), false);
    }
}
