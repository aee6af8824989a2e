//! Finding a place in the text, and reading a few bytes there.

use super::{BYTES, Grammar, Symbol};

/// Every this many symbols of the right-hand sides, the offset within the rule is kept.
const STRIDE: usize = 8;

/// What remains of one rule's expansion.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Frame {
    /// The range of `Grammar::symbols` that is still to come.
    pub next: usize,
    pub end: usize,
    /// How many more times a run repeats its child after that.
    pub repeats: u64,
}

impl Frame {
    /// Moves past `copies` of the next symbol, of which that many must be left.
    #[inline]
    pub(crate) fn pass(&mut self, copies: u64) {
        match self.repeats.checked_sub(copies) {
            Some(repeats) => self.repeats = repeats,
            None => (self.next, self.repeats) = (self.next + 1, 0),
        }
    }
}

impl Grammar {
    /// Copies the text from `offset` on into `buf`. Returns how many bytes that were, which is
    /// less than `buf` holds only at the end of the text.
    ///
    /// Takes time proportional to the bytes read plus the depth of the grammar. The first call
    /// also makes an index, in one pass over the rules.
    pub fn read_at(&self, offset: u64, buf: &mut [u8]) -> usize {
        let count = self.len().saturating_sub(offset).min(buf.len() as u64) as usize;
        if count == 0 {
            return 0;
        }
        let mut frames = Vec::with_capacity(64);
        let (terminal, skip) = self.descend(offset, |frame| frames.push(frame));
        let mut done = self.copy_terminal(terminal, skip, &mut buf[..count]);
        let mut frame = Frame::default();
        while done < count {
            if frame.next < frame.end {
                let symbol = self.symbols[frame.next];
                frame.next += 1;
                if symbol.index() < self.terminal_count() {
                    done += self.copy_terminal(symbol, 0, &mut buf[done..count]);
                } else {
                    frames.push(std::mem::replace(&mut frame, self.enter(symbol)));
                }
            } else if frame.repeats > 0 {
                frame.repeats -= 1;
                frame.next -= 1;
            } else {
                frame = frames.pop().expect("the text has this many bytes");
            }
        }
        count
    }

    /// Goes down from the root to the terminal that holds byte `offset` of the text, which must
    /// exist. Reports what remains of each rule on the way, and returns the offset in the terminal.
    pub(crate) fn descend(&self, mut offset: u64, mut visit: impl FnMut(Frame)) -> (Symbol, usize) {
        let mut symbol = self.root();
        while symbol.index() >= self.terminal_count() {
            let mut frame = self.enter(symbol);
            if frame.repeats > 0 {
                let period = self.len_of(self.symbols[frame.next]);
                frame.repeats -= offset / period;
                offset %= period;
            } else {
                (frame.next, offset) = self.find_child(frame.next, frame.end, offset);
            }
            symbol = self.symbols[frame.next];
            frame.next += 1;
            visit(frame);
        }
        (symbol, offset as usize)
    }

    /// The whole of a sequence or a run.
    #[inline]
    pub(crate) fn enter(&self, rule: Symbol) -> Frame {
        let span = self.span(rule);
        let repeats = match self.symbols[span.clone()] {
            [child] => self.len_of(rule) / self.len_of(child) - 1,
            _ => 0,
        };
        Frame { next: span.start, end: span.end, repeats }
    }

    /// Copies as much of a terminal, from byte `skip` on, as fits into the nonempty `out`.
    #[inline]
    pub(super) fn copy_terminal(&self, terminal: Symbol, skip: usize, out: &mut [u8]) -> usize {
        if let Some(byte) = terminal.as_byte() {
            out[0] = byte;
            return 1;
        }
        let bytes = &self.literals.get(terminal.index() - BYTES)[skip..];
        let count = bytes.len().min(out.len());
        out[..count].copy_from_slice(&bytes[..count]);
        count
    }

    /// The place in `symbols[at..end]` that holds `offset`, and the offset within that child.
    #[inline]
    fn find_child(&self, mut at: usize, end: usize, mut offset: u64) -> (usize, u64) {
        if end - at > 2 * STRIDE && offset > 0 {
            let first = at.div_ceil(STRIDE);
            let samples = self.samples.get_or_init(|| self.sample_offsets());
            let samples = &samples[first..end.div_ceil(STRIDE)];
            if let Some(last) = samples.partition_point(|&s| s <= offset).checked_sub(1) {
                at = (first + last) * STRIDE;
                offset -= samples[last];
            }
        }
        while let Some(rest) = offset.checked_sub(self.len_of(self.symbols[at])) {
            (at, offset) = (at + 1, rest);
        }
        (at, offset)
    }

    fn sample_offsets(&self) -> Vec<u64> {
        let mut samples = vec![0; self.symbols.len().div_ceil(STRIDE)];
        let spans = self.bounds.windows(2).map(|pair| pair[0] as usize..pair[1] as usize);
        for span in spans.filter(|span| span.len() > 2 * STRIDE) {
            let mut offset = 0;
            for at in span {
                if at % STRIDE == 0 {
                    samples[at / STRIDE] = offset;
                }
                offset += self.len_of(self.symbols[at]);
            }
        }
        samples
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::{naive_text, random_grammar};

    #[test]
    fn a_range_is_that_slice_of_the_text_clipped_at_its_end() {
        for seed in 0..100 {
            let grammar = random_grammar(seed, 5_000);
            let (text, mut rng) = (naive_text(&grammar), fastrand::Rng::with_seed(seed));
            for _ in 0..50 {
                let (offset, mut buf) = (rng.usize(..text.len() + 5), vec![0; rng.usize(..300)]);
                let count = grammar.read_at(offset as u64, &mut buf);
                let expected = &text[offset.min(text.len())..(offset + buf.len()).min(text.len())];
                assert_eq!(&buf[..count], expected, "seed {seed}");
            }
        }
    }
}
