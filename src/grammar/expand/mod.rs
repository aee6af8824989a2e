//! Expansion in bulk: copy, do not walk.
//!
//! Output goes round and round a [`Window`]. A short rule is kept flattened. A long one is copied
//! from where it was last written, by itself or within another, and is walked again only if all of
//! that has left the window.

mod window;

use super::range::Frame;
use super::{Grammar, Symbol};
use crate::os::hints;
use window::{WORD, Window};

/// What is known of one symbol's expansion. Zeros say that it was not written yet.
///
/// Up to 15 bytes are kept as they are, with their number in the last byte. Of a longer expansion
/// the slot keeps where it was last written and its length, whose top byte is zero.
type Slot = [u8; 16];
const FLAT: usize = 15;

/// A rule of this length is looked for in so many of the rules around it, before it is walked.
const LONG: u64 = 256;
const ANCESTORS: usize = 32;

/// A rule that is being written.
#[derive(Clone, Copy, Default)]
struct Open {
    frame: Frame,
    /// The rule, and where its output began. None if a seek landed inside it.
    began: Option<(Symbol, u64)>,
}

/// Writes the text of one grammar piece by piece, from wherever it was last told to seek.
pub(super) struct Expander {
    window: Window,
    slots: Vec<Slot>,
    /// For each long rule: the last rule that was seen to hold it, or zero, and at which offset.
    holders: Vec<[u32; 2]>,
    /// The window's place at the last seek.
    sought: u64,
    stack: Vec<Open>,
    /// A terminal to finish before anything else, and how much of it is done.
    terminal: Option<(Symbol, usize)>,
}

impl Expander {
    /// The most memory that an expander takes, for a grammar of this size.
    pub(super) fn memory(rules: u64, grammar_size: u64, len: u64) -> u64 {
        // A slot and a holder for each rule, and a frame for it if they all nest.
        (16 + 8 + 48) * rules + Window::size_for(grammar_size, len)
    }

    pub(super) fn new(grammar: &Grammar) -> Self {
        let size = Window::size_for(grammar.measures().size(), grammar.len());
        Self::with_window(grammar, Window::new(size as usize))
    }

    fn with_window(grammar: &Grammar, window: Window) -> Self {
        let mut slots: Vec<Slot> = hints::zeroed(grammar.symbol_count());
        for (slot, byte) in slots.iter_mut().zip(0..=u8::MAX) {
            (slot[0], slot[FLAT]) = (byte, 1);
        }
        let holders = hints::zeroed(grammar.symbol_count());
        Self { window, slots, holders, sought: 0, stack: Vec::new(), terminal: None }
    }

    /// Goes on from byte `offset` of the text.
    pub(super) fn seek(&mut self, grammar: &Grammar, offset: u64) {
        self.stack.clear();
        self.sought = self.window.place();
        let push = |frame| self.stack.push(Open { frame, began: None });
        self.terminal = (offset < grammar.len()).then(|| grammar.descend(offset, push));
    }

    /// Writes about `wanted` more bytes, and returns where they are in the window: nothing only at
    /// the end of the text.
    pub(super) fn advance(&mut self, grammar: &Grammar, wanted: usize) -> std::ops::Range<usize> {
        let stop = self.window.make_room(wanted.max(1));
        let start = self.window.at;
        self.finish_terminal(grammar, stop);
        if let Some(mut open) = self.stack.pop() {
            while self.window.at < stop {
                if let Some(symbol) = self.copy_children(grammar, &mut open, stop) {
                    if symbol.index() < grammar.terminal_count() {
                        self.terminal = Some((symbol, 0));
                        self.finish_terminal(grammar, stop);
                    } else {
                        let began = Some((symbol, self.window.place()));
                        let entered = Open { frame: grammar.enter(symbol), began };
                        self.stack.push(std::mem::replace(&mut open, entered));
                    }
                } else if self.window.at >= stop {
                    break;
                } else if open.frame.repeats > 0 {
                    self.repeat(grammar, &mut open.frame, stop);
                } else {
                    let Some(parent) = self.stack.pop() else { return start..self.window.at };
                    if let Some((rule, began)) = open.began {
                        self.remember(rule, began, &parent);
                    }
                    open = parent;
                }
            }
            self.stack.push(open);
        }
        start..self.window.at
    }

    pub(super) fn window(&self) -> &[u8] {
        &self.window.bytes
    }

    /// Copies children until they end, the output reaches `stop`, or one must be walked.
    #[inline(always)]
    fn copy_children(&mut self, grammar: &Grammar, open: &mut Open, stop: usize) -> Option<Symbol> {
        let (mut at, mut next, mut to_walk) = (self.window.at, open.frame.next, None);
        while next < open.frame.end && at < stop {
            let symbol = grammar.symbols[next];
            next += 1;
            if let Some(ahead) = grammar.symbols.get(next + 12) {
                hints::prefetch(&self.slots, ahead.index());
            }
            let slot = self.slots[symbol.index()];
            if slot[FLAT] != 0 {
                self.window.bytes[at..at + 16].copy_from_slice(&slot);
                at += usize::from(slot[FLAT]);
                continue;
            }
            let (place, len) = place_and_len(slot);
            let source = self.window.source(place, len, at);
            let Some(from) = source.or_else(|| self.source_in_holders(symbol, len, at)) else {
                to_walk = Some(symbol);
                break;
            };
            if len <= WORD as u64 {
                self.window.bytes.copy_within(from..from + WORD, at);
            } else {
                self.window.bytes.copy_within(from..from + len as usize, at);
            }
            self.note_place(symbol, self.window.lap + at as u64, len, open);
            at += len as usize;
        }
        (self.window.at, open.frame.next) = (at, next);
        to_walk
    }

    /// Where the window has a rule as a part of a longer one. A new version takes the rules of the
    /// last one apart, and their parts were not written by themselves since they were new.
    #[inline]
    fn source_in_holders(&self, mut rule: Symbol, len: u64, at: usize) -> Option<usize> {
        if len < LONG {
            return None;
        }
        let mut offset = 0;
        for _ in 0..ANCESTORS {
            let [holder, within] = self.holders[rule.index()];
            (rule, offset) = (Symbol(holder), offset + u64::from(within));
            let (place, holder_len) = place_and_len(self.slots[rule.index()]);
            if holder == 0 || holder_len == 0 {
                break;
            } else if let Some(from) = self.window.source(place + offset, len, at) {
                return Some(from);
            }
        }
        None
    }

    /// Notes that all written since `began` is the expansion of `rule`.
    #[inline]
    fn remember(&mut self, rule: Symbol, began: u64, parent: &Open) {
        let len = self.window.place() - began;
        if len <= FLAT as u64 && began >= self.window.lap {
            let slot = &mut self.slots[rule.index()];
            slot.copy_from_slice(&self.window.bytes[(began - self.window.lap) as usize..][..16]);
            slot[FLAT] = len as u8;
        } else {
            self.note_place(rule, began, len, parent);
        }
    }

    #[inline(always)]
    fn note_place(&mut self, rule: Symbol, place: u64, len: u64, parent: &Open) {
        self.slots[rule.index()] = (u128::from(len) << 64 | u128::from(place)).to_le_bytes();
        if len >= LONG
            && let Some((holder, began)) = parent.began
            && let Ok(offset) = u32::try_from(place - began)
        {
            self.holders[rule.index()] = [holder.id(), offset];
        }
    }

    /// Goes on with a run whose child was just written: by doubling, if all of it is at hand.
    fn repeat(&mut self, grammar: &Grammar, frame: &mut Frame, stop: usize) {
        let window = &mut self.window;
        let period = grammar.len_of(grammar.symbols[frame.next - 1]);
        let copies = frame.repeats.min((stop - window.at) as u64 / period);
        if copies == 0 || period > window.place() - self.sought.max(window.lap) {
            frame.repeats -= 1;
            frame.next -= 1;
        } else {
            frame.repeats -= copies;
            window.repeat(period as usize, (copies * period) as usize);
        }
    }

    fn finish_terminal(&mut self, grammar: &Grammar, stop: usize) {
        if let Some((terminal, skip)) = self.terminal {
            let Window { bytes, at, .. } = &mut self.window;
            let count = grammar.copy_terminal(terminal, skip, &mut bytes[*at..stop]);
            *at += count;
            let done = skip + count;
            self.terminal = ((done as u64) < grammar.len_of(terminal)).then_some((terminal, done));
        }
    }
}

#[inline(always)]
fn place_and_len(slot: Slot) -> (u64, u64) {
    let fields = u128::from_le_bytes(slot);
    (fields as u64, (fields >> 64) as u64)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::testing::{naive_text, random_grammar};

    /// The rest of the text, in pieces of any size.
    fn rest(expander: &mut Expander, grammar: &Grammar, rng: &mut Rng) -> Vec<u8> {
        let mut written = Vec::new();
        loop {
            let wanted = 1 << rng.usize(..14);
            let piece = expander.advance(grammar, wanted);
            assert!(piece.len() <= 8 * wanted + FLAT);
            if piece.is_empty() {
                return written;
            }
            written.extend_from_slice(&expander.window()[piece]);
        }
    }

    #[test]
    fn every_window_and_every_seek_gives_the_text() {
        for seed in 0..300 {
            let grammar = random_grammar(seed, 5_000);
            let (text, mut rng) = (naive_text(&grammar), Rng::with_seed(seed));
            let window = Window::new(1 << rng.usize(..15));
            let mut expander = Expander::with_window(&grammar, window);
            for pass in 0..4 {
                let from = if pass % 2 == 0 { 0 } else { rng.usize(..=text.len()) };
                expander.seek(&grammar, from as u64);
                assert!(rest(&mut expander, &grammar, &mut rng) == text[from..], "seed {seed}");
            }
        }
    }
}
