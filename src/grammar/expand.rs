//! Expansion in bulk: copy, do not walk.
//!
//! Output goes round and round a window whose size follows the grammar. A short rule is kept
//! flattened, a long one is copied from where it was last written, and only a rule that has left
//! the window is walked again.

use super::range::Frame;
use super::{Grammar, Symbol};
use crate::os::hints;

/// Copies go in whole words of this size, and so may write that far past their end.
const WORD: usize = 32;

/// What is known of one symbol's expansion. Zeros say that it was not written yet.
///
/// Up to 15 bytes are kept as they are, with their number in the last byte. Of a longer expansion
/// the slot keeps where it was last written and its length, whose top byte is zero.
type Slot = [u8; 16];
const FLAT: usize = 15;

/// A rule that is being written.
#[derive(Clone, Copy, Default)]
struct Open {
    frame: Frame,
    /// The rule, and where its output began. None if a seek landed inside it.
    began: Option<(Symbol, u64)>,
}

/// Writes the text of one grammar piece by piece, from wherever it was last told to seek.
pub(super) struct Expander {
    slots: Vec<Slot>,
    window: Vec<u8>,
    /// The next byte goes to `window[at]`.
    at: usize,
    /// The bytes written in all when this lap of the window began, and when the one before did.
    lap: u64,
    last_lap: u64,
    /// The bytes written in all at the last seek.
    sought: u64,
    stack: Vec<Open>,
    /// A terminal to finish before anything else, and how much of it is done.
    terminal: Option<(Symbol, usize)>,
}

impl Expander {
    /// The window for a grammar of this size. A larger one would save little walking.
    pub(super) fn window_for(grammar_size: u64, text_len: u64) -> u64 {
        (32 * grammar_size).clamp(1 << 20, 128 << 20).min(text_len)
    }

    pub(super) fn new(grammar: &Grammar, window: usize) -> Self {
        let mut slots: Vec<Slot> = hints::zeroed(grammar.symbol_count());
        for (slot, byte) in slots.iter_mut().zip(0..=u8::MAX) {
            (slot[0], slot[FLAT]) = (byte, 1);
        }
        let window = hints::zeroed(window.max(1) + 2 * WORD);
        let stack = Vec::new();
        Self { slots, window, at: 0, lap: 0, last_lap: 0, sought: 0, stack, terminal: None }
    }

    /// Goes on from byte `offset` of the text.
    pub(super) fn seek(&mut self, grammar: &Grammar, offset: u64) {
        self.stack.clear();
        self.sought = self.written();
        let push = |frame| self.stack.push(Open { frame, began: None });
        self.terminal = (offset < grammar.len()).then(|| grammar.descend(offset, push));
    }

    /// Writes about `wanted` more bytes, and returns their place in the window: nothing only at
    /// the end of the text.
    pub(super) fn advance(&mut self, grammar: &Grammar, wanted: usize) -> std::ops::Range<usize> {
        let capacity = self.window.len() - 2 * WORD;
        if self.at >= capacity {
            (self.last_lap, self.lap, self.at) = (self.lap, self.written(), 0);
        }
        let start = self.at;
        let stop = start.saturating_add(wanted.max(1)).min(capacity);
        self.finish_terminal(grammar, stop);
        if let Some(mut open) = self.stack.pop() {
            while self.at < stop {
                if let Some(symbol) = self.copy_children(grammar, &mut open.frame, stop) {
                    if symbol.index() < grammar.terminal_count() {
                        self.terminal = Some((symbol, 0));
                        self.finish_terminal(grammar, stop);
                    } else {
                        let began = Some((symbol, self.written()));
                        let entered = Open { frame: grammar.enter(symbol), began };
                        self.stack.push(std::mem::replace(&mut open, entered));
                    }
                } else if self.at >= stop {
                    break;
                } else if open.frame.repeats > 0 {
                    self.repeat(grammar, &mut open.frame, stop);
                } else {
                    if let Some((rule, began)) = open.began {
                        self.remember(rule, began);
                    }
                    let Some(parent) = self.stack.pop() else { return start..self.at };
                    open = parent;
                }
            }
            self.stack.push(open);
        }
        start..self.at
    }

    pub(super) fn window(&self) -> &[u8] {
        &self.window
    }

    fn written(&self) -> u64 {
        self.lap + self.at as u64
    }

    /// Copies children until they end, the output reaches `stop`, or one must be walked.
    #[inline(always)]
    fn copy_children(
        &mut self,
        grammar: &Grammar,
        frame: &mut Frame,
        stop: usize,
    ) -> Option<Symbol> {
        let mut at = self.at;
        let mut to_walk = None;
        while frame.next < frame.end && at < stop {
            let symbol = grammar.symbols[frame.next];
            frame.next += 1;
            if let Some(ahead) = grammar.symbols.get(frame.next + 12) {
                hints::prefetch(&self.slots, ahead.index());
            }
            let slot = self.slots[symbol.index()];
            if slot[FLAT] != 0 {
                self.window[at..at + 16].copy_from_slice(&slot);
                at += usize::from(slot[FLAT]);
                continue;
            }
            let fields = u128::from_le_bytes(slot);
            let (place, len) = (fields as u64, (fields >> 64) as u64);
            let Some(from) = self.source(place, len, at, stop) else {
                to_walk = Some(symbol);
                break;
            };
            if len <= WORD as u64 {
                self.window.copy_within(from..from + WORD, at);
            } else {
                self.window.copy_within(from..from + len as usize, at);
            }
            self.slots[symbol.index()][..8].copy_from_slice(&(self.lap + at as u64).to_le_bytes());
            at += len as usize;
        }
        self.at = at;
        to_walk
    }

    /// Where the window still holds the `len` bytes written at `place`, if they fit in `at..stop`.
    #[inline(always)]
    fn source(&self, place: u64, len: u64, at: usize, stop: usize) -> Option<usize> {
        if len == 0 || len > (stop - at) as u64 {
            None
        } else if place >= self.lap {
            Some((place - self.lap) as usize)
        } else if place >= self.last_lap + (at + WORD) as u64 && place + len <= self.lap {
            Some((place - self.last_lap) as usize)
        } else {
            None
        }
    }

    /// Notes that all written since `began` is the expansion of `rule`.
    #[inline]
    fn remember(&mut self, rule: Symbol, began: u64) {
        let len = self.written() - began;
        let slot = &mut self.slots[rule.index()];
        if len <= FLAT as u64 && began >= self.lap {
            slot.copy_from_slice(&self.window[(began - self.lap) as usize..][..16]);
            slot[FLAT] = len as u8;
        } else {
            *slot = (u128::from(len) << 64 | u128::from(began)).to_le_bytes();
        }
    }

    /// Goes on with a run whose child was just written: by doubling, if all of it is at hand.
    fn repeat(&mut self, grammar: &Grammar, frame: &mut Frame, stop: usize) {
        let period = grammar.len_of(grammar.symbols[frame.next - 1]);
        let copies = frame.repeats.min((stop - self.at) as u64 / period);
        if copies == 0 || period > self.written() - self.sought.max(self.lap) {
            frame.repeats -= 1;
            frame.next -= 1;
            return;
        }
        frame.repeats -= copies;
        let (from, end) = (self.at - period as usize, self.at + (copies * period) as usize);
        if period == 1 {
            let byte = self.window[from];
            self.window[self.at..end].fill(byte);
            self.at = end;
        }
        while self.at < end {
            let count = (self.at - from).min(end - self.at);
            self.window.copy_within(from..from + count, self.at);
            self.at += count;
        }
    }

    fn finish_terminal(&mut self, grammar: &Grammar, stop: usize) {
        if let Some((terminal, skip)) = self.terminal {
            let count = grammar.copy_terminal(terminal, skip, &mut self.window[self.at..stop]);
            self.at += count;
            let done = skip + count;
            self.terminal = ((done as u64) < grammar.len_of(terminal)).then_some((terminal, done));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{naive_text, random_grammar};

    #[test]
    fn every_window_and_every_seek_gives_the_text() {
        for seed in 0..300 {
            let grammar = random_grammar(seed, 5_000);
            let (text, mut rng) = (naive_text(&grammar), fastrand::Rng::with_seed(seed));
            let mut expander = Expander::new(&grammar, 1 << rng.usize(..14));
            for pass in 0..4 {
                let from = if pass % 2 == 0 { 0 } else { rng.usize(..=text.len()) };
                expander.seek(&grammar, from as u64);
                let mut written = Vec::new();
                loop {
                    let piece = expander.advance(&grammar, 1 << rng.usize(..14));
                    if piece.is_empty() {
                        break;
                    }
                    written.extend_from_slice(&expander.window()[piece]);
                }
                assert!(written == text[from..], "seed {seed}");
            }
        }
    }
}
