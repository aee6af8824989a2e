//! Handing lines to the caller: the selected ones, and the context around them.
//!
//! Lines go out in order, and none twice. Context is not searched for. It is read back from the
//! [`Trail`] once it is known to be wanted.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use memchr::memchr;

use super::line::{Line, Sink, WHOLE};
use super::options::SearchOptions;
use super::pattern::Pattern;
use super::trail::Trail;
use crate::error::Result;
use crate::grammar::Content;

pub(crate) struct Outlet<'a> {
    joiner: Joiner<'a>,
    pattern: &'a Pattern,
    options: &'a SearchOptions,
    /// None if there is no context.
    trail: Option<Trail>,
    /// The number and the offset of the line after the last that went out.
    number: u64,
    offset: u64,
    /// How many lines from there on are context, unless they are selected.
    owed: u64,
}

impl<'a> Outlet<'a> {
    pub(crate) fn new(sink: Sink<'a>, pattern: &'a Pattern, options: &'a SearchOptions) -> Self {
        let joiner = Joiner { sink, bytes: Vec::new(), is_streaming: false, limit: WHOLE };
        let trail = (options.before > 0 || options.after > 0).then(Trail::default);
        Self { joiner, pattern, options, trail, number: 1, offset: 0, owed: 0 }
    }

    /// The member goes on with `range` of `content`.
    pub(super) fn enter(&mut self, content: &Arc<Content>, range: Range<u64>, memory: u64) {
        self.joiner.limit = self.options.part_size.min(memory / 2).max(WHOLE);
        if let Some(trail) = &mut self.trail {
            trail.push(content, range);
        }
    }

    /// Hands out a selected line, or a part of one, after the context that is due before it.
    #[inline]
    pub(super) fn select(&mut self, line: Line<'_>) -> ControlFlow<()> {
        if self.trail.is_none() {
            return self.joiner.pass(line);
        } else if line.is_first_part {
            self.catch_up(line.number - 1)?;
            let before = self.options.before;
            if let Some(trail) = self.trail.as_mut().filter(|_| line.number - self.number > before)
            {
                self.number = line.number - before;
                self.offset =
                    if before == 0 { line.offset } else { trail.line_start(line.offset, before) };
            }
            self.show_context(line.number - 1)?;
            self.owed = self.options.after;
        }
        self.number += u64::from(line.is_last_part);
        self.offset += line.bytes.len() as u64 + u64::from(line.is_last_part);
        self.joiner.pass(line)
    }

    /// Hands out the context that is owed, given that no more of the first `lines` are selected.
    pub(super) fn catch_up(&mut self, lines: u64) -> ControlFlow<()> {
        let count = self.owed.min((lines + 1).saturating_sub(self.number));
        self.owed -= count;
        self.show_context(self.number - 1 + count)
    }

    /// Lets go of all that can no longer be context, now that `newlines` have been passed.
    pub(super) fn leave(&mut self, newlines: u64, memory: u64) -> Result<()> {
        let Some(trail) = &mut self.trail else { return Ok(()) };
        let may_show = self.options.before > 0 || self.owed > 0;
        let first = self.number.max((newlines + 1).saturating_sub(self.options.before));
        trail.keep(may_show.then_some(first), newlines, memory)
    }

    /// Hands out the lines up to number `last` as context.
    fn show_context(&mut self, last: u64) -> ControlFlow<()> {
        let Some(trail) = &mut self.trail else { return ControlFlow::Continue(()) };
        while self.number <= last {
            let line = Line::whole(self.number, self.offset, &[], self.pattern);
            let mut part = Line { is_selected: false, is_last_part: false, ..line };
            while !part.is_last_part {
                let bytes = trail.bytes_from(self.offset);
                let len = memchr(b'\n', bytes);
                // The last line of a member may have no newline.
                part.is_last_part = len.is_some() || bytes.is_empty();
                let bytes = &bytes[..len.unwrap_or(bytes.len())];
                self.offset += bytes.len() as u64 + u64::from(part.is_last_part);
                self.joiner.pass(Line { bytes, ..part })?;
                part.is_first_part = false;
            }
            self.number += 1;
        }
        ControlFlow::Continue(())
    }
}

/// Makes one line of its parts, unless it has more than `limit` bytes.
struct Joiner<'a> {
    sink: Sink<'a>,
    bytes: Vec<u8>,
    /// Whether the line at hand has turned out to be too long.
    is_streaming: bool,
    limit: u64,
}

impl Joiner<'_> {
    #[inline]
    fn pass(&mut self, line: Line<'_>) -> ControlFlow<()> {
        if line.is_first_part && line.is_last_part { (self.sink)(line) } else { self.join(line) }
    }

    fn join(&mut self, part: Line<'_>) -> ControlFlow<()> {
        if part.is_first_part {
            self.bytes.clear();
            self.is_streaming = false;
        }
        if self.is_streaming {
            return (self.sink)(part);
        }
        self.bytes.extend_from_slice(part.bytes);
        self.is_streaming = self.bytes.len() as u64 > self.limit;
        if self.is_streaming || part.is_last_part {
            (self.sink)(Line { bytes: &self.bytes, is_first_part: true, ..part })?;
        }
        ControlFlow::Continue(())
    }
}
