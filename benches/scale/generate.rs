//! Seeded text that compresses about as source code does, and edits of it.

use std::io::{self, Write};

use fastrand::Rng;

pub struct Prose {
    words: Vec<Vec<u8>>,
    rng: Rng,
}

impl Prose {
    pub fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(0);
        let word = |_| (0..rng.usize(3..14)).map(|_| rng.lowercase() as u8).collect();
        Self { words: (0..1 << 13).map(word).collect(), rng: Rng::with_seed(seed) }
    }

    /// About 45 bytes. The more common a word is, the more often it is drawn.
    pub fn line(&mut self) -> Vec<u8> {
        let mut line = Vec::new();
        for _ in 0..self.rng.usize(2..9) {
            let among = self.words.len() >> self.rng.u32(..13);
            line.extend(self.words[self.rng.usize(..among)].iter().chain(b" "));
        }
        line.pop();
        line.push(b'\n');
        line
    }

    pub fn lines(&mut self, count: usize) -> Vec<Vec<u8>> {
        (0..count).map(|_| self.line()).collect()
    }

    /// Adds a line, replaces one, or now and then takes one away.
    pub fn edit(&mut self, lines: &mut Vec<Vec<u8>>) {
        let at = self.rng.usize(..lines.len());
        match self.rng.u8(..8) {
            0 if lines.len() > 1 => drop(lines.remove(at)),
            1..4 => lines[at] = self.line(),
            _ => lines.insert(at, self.line()),
        }
    }
}

/// Writes about `len` bytes of the text `seed`. In each `version` but 0, other lines are changed:
/// one in 5,000.
pub fn text(out: impl Write, seed: u64, version: u64, len: usize) -> io::Result<()> {
    let (mut out, mut written) = (io::BufWriter::new(out), 0);
    let (mut prose, mut changes) = (Prose::new(seed), Prose::new(!(seed << 20 | version)));
    while written < len {
        let line = prose.line();
        written += line.len();
        let is_changed = version > 0 && changes.rng.u32(..5000) == 0;
        out.write_all(&if is_changed { changes.line() } else { line })?;
    }
    out.flush()
}
