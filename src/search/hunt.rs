//! The search of one member, whose bytes come as ranges of blocks.
//!
//! One line is open at any time. Its state covers all of its bytes so far, and if it may have to be
//! shown, those are `held` and then the block from `line_start` on.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memrchr};

use super::automaton::{Automaton, State};
use super::block::{Block, Way};
use super::line::{Held, Line, Sink, Source};
use super::pattern::Pattern;
use super::skip::Stop;
use super::summary::{Progress, Rules};
use crate::error::Result;

/// How much is expanded at a time to reach the end of a line.
const LINE: u64 = 1 << 10;

pub(crate) struct Hunt<'a> {
    pattern: &'a Pattern,
    automaton: &'a mut Automaton,
    /// None if lines are only counted.
    sink: Option<Sink<'a>>,
    max: u64,
    selected: u64,
    /// The lines that have ended. It is kept up only for a sink.
    newlines: u64,
    state: State,
    line_start: u64,
    held: Held,
    /// Whether the bytes so far end without a newline.
    is_in_line: bool,
}

impl<'a> Hunt<'a> {
    /// A search that is over at `max` selected lines.
    pub(crate) fn new(
        pattern: &'a Pattern,
        automaton: &'a mut Automaton,
        sink: Option<Sink<'a>>,
        max: u64,
    ) -> Self {
        let (state, held) = (automaton.start(), Held::default());
        let (selected, newlines, line_start, is_in_line) = Default::default();
        Self {
            pattern,
            automaton,
            sink,
            max,
            selected,
            newlines,
            state,
            line_start,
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
        let is_sure = self.sink.is_none() && self.is_in_line && self.state == State::Settled(true);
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
        self.line_start = at;
        while at < range.end && !self.is_over() {
            let (from, selected) = (at, self.selected);
            at = match block.way(at..range.end) {
                Way::Scan(end) => self.scan(block, at..end),
                // A state in the middle of a line means nothing to another automaton.
                Way::Skip(_)
                    if block.automaton.is_some()
                        && self.is_in_line
                        && matches!(self.state, State::Open(_)) =>
                {
                    self.scan_in_line(block, at..range.end.min(at + LINE))
                }
                Way::Skip(joined) => self.skip(block, at..range.end, joined),
            };
            if self.sink.is_some() {
                block.note(self.selected - selected, at - from);
            }
        }
        if self.sink.is_some() && !self.is_over() && self.state != State::Settled(false) {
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
        self.selected.min(self.max)
    }

    /// Goes on from the start of `range` by the grammar, in which that is the start of `joined`.
    /// Returns the offset that it reached.
    fn skip(&mut self, block: &mut Block, range: Range<u64>, joined: Range<u64>) -> u64 {
        let enough = self.sink.is_none().then_some(self.max - self.selected);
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
            (self.line_start, self.is_in_line) = (at - tail_len, tail_len > 0);
            self.held.clear();
        }
        if block.automaton.is_some() && matches!(self.state, State::Open(_)) {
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
        while from < at && matches!(self.state, State::Open(_)) {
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
                self.line_start = at;
            } else {
                at = self.scan_in_line(block, at..end);
            }
        }
        at
    }

    /// Searches whole lines, the last without its newline.
    fn scan_lines(&mut self, text: &[u8]) {
        let Some(sink) = &mut self.sink else {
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
            if sink(Line::whole(self.newlines, &text[line], self.pattern)).is_break() {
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
        self.line_start = at + 1;
        self.line_start
    }

    fn end_line(&mut self, rest: Option<Source<'_>>) {
        self.newlines += 1;
        if self.automaton.selects(self.state) {
            self.selected += 1;
            if let Some(sink) = &mut self.sink
                && self.held.show(rest, self.newlines, self.pattern, sink).is_break()
            {
                self.max = self.selected;
            }
        }
        self.held.clear();
        (self.state, self.is_in_line) = (self.automaton.start(), false);
    }
}
