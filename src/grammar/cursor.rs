//! Reading a block's content in order, by the cheapest means for the amount asked.

use std::ops::Range;
use std::sync::Arc;

use super::Content;
use super::expand::Expander;

/// The most that one `fill` asks for: little enough to be still in the cache when it is used.
const PIECE: u64 = 256 << 10;

/// Reads are served by walking the grammar until they add up to this many bytes.
const WALK_LIMIT: u64 = 16 << 10;

/// A place in a block's content, and a buffer of what follows.
pub(crate) struct Cursor {
    content: Arc<Content>,
    position: Position,
}

impl Cursor {
    /// A cursor at the start. It allocates nothing until it is read.
    pub(crate) fn new(content: Arc<Content>) -> Self {
        Self { content, position: Position::default() }
    }

    /// A cursor that only walks the grammar, and so needs no tables.
    pub(crate) fn frugal(content: Arc<Content>) -> Self {
        Self { content, position: Position { is_frugal: true, ..Position::default() } }
    }

    /// The most memory that a cursor takes, for a grammar of this size.
    pub(crate) fn memory(rules: u64, grammar_size: u64, len: u64) -> u64 {
        Expander::memory(rules, grammar_size, len) + PIECE.min(len)
    }

    /// Goes to byte `offset`. That is free if the cursor is there already.
    pub(crate) fn seek(&mut self, offset: u64) {
        self.position.seek(offset);
    }

    /// The next bytes: at most `wanted`, and none only at the end or if none are wanted.
    pub(crate) fn fill(&mut self, wanted: u64) -> &[u8] {
        self.position.fill(&self.content, wanted)
    }
}

impl Content {
    /// Hands all of the content to `take`, piece by piece.
    pub(crate) fn for_each_piece(&self, mut take: impl FnMut(&[u8])) {
        let (mut position, mut left) = (Position::default(), self.len());
        while left > 0 {
            let piece = position.fill(self, left);
            let count = piece.len();
            take(piece);
            position.consume(count);
            left -= count as u64;
        }
    }

    /// The CRC-32 of the content. Only a folded block is expanded for it.
    pub(crate) fn crc32(&self) -> u32 {
        if !self.is_folded() {
            return self.grammar().crc32();
        }
        let mut crc = crc32fast::Hasher::new();
        self.for_each_piece(|piece| crc.update(piece));
        crc.finalize()
    }
}

/// A cursor without its content.
#[derive(Default)]
struct Position {
    offset: u64,
    /// The content from `offset` on: in the expander's window if `direct`, else in `buffer`.
    ready: Range<usize>,
    direct: bool,
    buffer: Vec<u8>,
    walked: u64,
    is_frugal: bool,
    bulk: Option<Bulk>,
}

/// An expander, with what it has written and nobody has taken yet.
struct Bulk {
    expander: Expander,
    spare: Range<usize>,
    /// The offset of `spare` in the joined text, once there was a seek.
    offset: Option<u64>,
}

impl Position {
    fn seek(&mut self, offset: u64) {
        match offset.checked_sub(self.offset) {
            Some(ahead) if ahead <= self.ready.len() as u64 => self.consume(ahead as usize),
            _ => (self.offset, self.ready) = (offset, 0..0),
        }
    }

    fn consume(&mut self, count: usize) {
        self.ready.start = self.ready.end.min(self.ready.start + count);
        self.offset += count as u64;
    }

    fn fill<'a>(&'a mut self, content: &'a Content, wanted: u64) -> &'a [u8] {
        let wanted = wanted.min(content.len().saturating_sub(self.offset)).min(PIECE) as usize;
        if let Some(bytes) = content.grammar().as_bytes().filter(|_| !content.is_folded()) {
            return &bytes[self.offset.min(content.len()) as usize..][..wanted];
        }
        if self.ready.is_empty() && wanted > 0 {
            self.refill(content, wanted);
        }
        let bytes = match &self.bulk {
            Some(bulk) if self.direct => bulk.expander.window(),
            _ => &self.buffer,
        };
        &bytes[self.ready.clone()][..wanted.min(self.ready.len())]
    }

    fn refill(&mut self, content: &Content, wanted: usize) {
        self.walked = self.walked.saturating_add(if self.is_frugal { 0 } else { wanted as u64 });
        self.direct = self.walked > WALK_LIMIT && !content.is_folded();
        if !self.direct && self.buffer.len() < wanted {
            self.buffer.resize(wanted, 0);
        }
        if self.walked <= WALK_LIMIT {
            self.ready = 0..content.read_at(self.offset, &mut self.buffer[..wanted]);
            return;
        }
        let grammar = content.grammar();
        let bulk = self.bulk.get_or_insert_with(|| Bulk {
            expander: Expander::new(grammar),
            spare: 0..0,
            offset: None,
        });
        let from = content.folds().joined_offset(self.offset);
        if bulk.offset != Some(from) {
            bulk.expander.seek(grammar, from);
            bulk.spare = 0..0;
        }
        if bulk.spare.is_empty() {
            bulk.spare = bulk.expander.advance(grammar, wanted);
        }
        let mut taken = bulk.spare.len();
        if self.direct {
            self.ready = bulk.spare.clone();
        } else {
            let (joined, out) = (&bulk.expander.window()[bulk.spare.clone()], &mut self.buffer);
            let written;
            (taken, written) = content.folds().unfold(self.offset, joined, &mut out[..wanted]);
            self.ready = 0..written;
        }
        bulk.spare.start += taken;
        bulk.offset = Some(from + taken as u64);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::random_content;

    #[test]
    fn seeks_and_reads_of_any_size_give_the_content() {
        for seed in 0..100 {
            let (content, text) = random_content(seed, 40_000);
            assert_eq!(content.crc32(), crc32fast::hash(&text), "seed {seed}");
            let mut cursor = Cursor::new(Arc::new(content));
            let (mut rng, mut at) = (fastrand::Rng::with_seed(seed), 0);
            for _ in 0..200 {
                if rng.u8(..4) == 0 {
                    at = rng.usize(..=text.len());
                    cursor.seek(at as u64);
                }
                let wanted = 1 << rng.usize(..12);
                let piece = cursor.fill(wanted as u64);
                assert!(piece.len() <= wanted && text[at..].starts_with(piece), "seed {seed}");
                assert_eq!(piece.is_empty(), at == text.len(), "seed {seed}");
                let count = if rng.bool() { piece.len() } else { rng.usize(..=piece.len()) };
                at += count;
                cursor.seek(at as u64);
            }
        }
    }
}
