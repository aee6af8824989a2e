//! All symbols in a binary trie of their first bytes, with a fork wherever two of them differ.
//!
//! A symbol is named by the turns on its way down. Each turn tells something of its text, so the
//! bytes before it and the bytes expected can predict it.

use super::logistic::MAX_COUNT;
use crate::encoding::landmark::facts::{Facts, Head};
use crate::grammar::Symbol;
use crate::os::hints;

/// Marks a link that is a symbol, not a fork.
const LEAF: u32 = 1 << 31;

/// A leaf with no text. It stands for the bytes that are not in the trie yet: leaving them out saves
/// turns.
pub(super) const ESCAPE: Symbol = Symbol(LEAF - 1);

/// The digits of a key that stand for bytes.
const KEY_BYTES: usize = 12;

/// Sixteen-bit digits: 256 plus each of the first bytes, and zero past the end; then the length;
/// then the id, so that no two are the same.
pub(super) struct Key([u16; 16]);

impl Key {
    #[inline(always)]
    pub(super) fn new(head: Head, symbol: Symbol) -> Self {
        let len = head.known();
        let mut digits =
            std::array::from_fn(
                |at| if at < len { 256 | u16::from(head.to_array()[at]) } else { 0 },
            );
        digits[KEY_BYTES..].copy_from_slice(&[
            head.len() as u16,
            (symbol.id() >> 16) as u16,
            symbol.id() as u16,
            0,
        ]);
        Self(digits)
    }

    #[inline(always)]
    pub(super) fn of(symbol: Symbol, facts: &[Facts]) -> Self {
        Self::new(facts.get(symbol.index()).map_or_else(Head::default, |facts| facts.head), symbol)
    }

    /// Bits are numbered from the top of the first digit.
    #[inline(always)]
    pub(super) fn bit(&self, bit: u8) -> bool {
        self.0[usize::from(bit / 16)] << (bit % 16) >= 0x8000
    }

    fn first_difference(&self, other: &Self) -> u8 {
        let digit = (0..16).find(|&at| self.0[at] != other.0[at]).expect("ids differ");
        (16 * digit as u32 + (self.0[digit] ^ other.0[digit]).leading_zeros()) as u8
    }
}

#[derive(Clone, Copy)]
#[repr(align(16))]
pub(super) struct Fork {
    links: [u32; 2],
    /// How often each way was taken, lately.
    pub counts: [u16; 2],
    /// The last ways taken, the latest lowest.
    pub history: u8,
    /// The bit of the key that decides.
    pub bit: u8,
    /// The low bits of the symbol that made the fork. Its index changes, but this does not.
    pub name: u16,
}

impl Fork {
    /// Takes one way, and returns its link.
    #[inline(always)]
    fn take(&mut self, way: bool) -> u32 {
        self.history = self.history << 1 | u8::from(way);
        self.counts[usize::from(way)] += 1;
        if self.counts[usize::from(way)] == MAX_COUNT {
            self.counts = self.counts.map(|count| count.div_ceil(2));
        }
        self.links[usize::from(way)]
    }
}

pub(super) struct Trie {
    forks: Vec<Fork>,
    root: u32,
    /// How many forks there were when they were last put in order.
    ordered: usize,
}

impl Trie {
    /// A trie that holds only `ESCAPE`.
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            forks: hints::table_with_capacity(capacity),
            root: LEAF | ESCAPE.0,
            ordered: 1 << 14,
        }
    }

    /// Goes from the root to a leaf, taking the way that `choose` says at each fork.
    #[inline(always)]
    pub(super) fn descend(&mut self, mut choose: impl FnMut(&Fork) -> bool) -> Symbol {
        let (forks, mut link) = (&mut self.forks[..], self.root);
        while let Some(fork) = forks.get(link as usize) {
            for link in fork.links {
                // A link to a leaf is negative.
                hints::prefetch(forks, (link as i32).max(0) as usize);
            }
            let way = choose(fork);
            link = forks[link as usize].take(way);
        }
        Symbol(link & !LEAF)
    }

    /// Adds a symbol, and counts the ways down to it as taken: it is going to be used.
    pub(super) fn insert(&mut self, symbol: Symbol, facts: &[Facts]) {
        let key_of = |symbol| Key::of(symbol, facts);
        let (key, mut link) = (key_of(symbol), self.root);
        while let Some(fork) = self.forks.get(link as usize) {
            link = fork.links[usize::from(key.bit(fork.bit))];
        }
        let bit = key.first_difference(&key_of(Symbol(link & !LEAF)));

        let (mut parent, mut link, mut count) = (None, self.root, 1);
        while let Some(fork) = self.forks.get_mut(link as usize).filter(|fork| fork.bit < bit) {
            let way = key.bit(fork.bit);
            (parent, count) =
                (Some((link as usize, usize::from(way))), fork.counts[usize::from(way)]);
            link = fork.take(way);
        }
        let (id, name) = (self.forks.len() as u32, symbol.id() as u16);
        self.forks.push(match key.bit(bit) {
            true => Fork {
                links: [link, LEAF | symbol.id()],
                counts: [count, 1],
                history: 0x01,
                bit,
                name,
            },
            false => Fork {
                links: [LEAF | symbol.id(), link],
                counts: [1, count],
                history: 0xfe,
                bit,
                name,
            },
        });
        *parent.map_or(&mut self.root, |(fork, way)| &mut self.forks[fork].links[way]) = id;
        if self.forks.len() > self.ordered + self.ordered / 4 {
            self.reorder();
        }
    }

    /// Lays the forks out depth first, the busier way first, so that a path crosses few cache lines.
    fn reorder(&mut self) {
        let mut ordered: Vec<Fork> = hints::table_with_capacity(self.forks.capacity());
        // A fork, and the link to it among those that have moved.
        let mut stack = vec![(self.root, None::<(usize, usize)>)];
        while let Some((link, parent)) = stack.pop() {
            let (fork, id) = (self.forks[link as usize], ordered.len());
            if let Some((parent, way)) = parent {
                ordered[parent].links[way] = id as u32;
            }
            ordered.push(fork);
            let busier = usize::from(fork.counts[1] > fork.counts[0]);
            for way in [1 - busier, busier].into_iter().filter(|&way| fork.links[way] & LEAF == 0) {
                hints::prefetch(&self.forks, fork.links[way] as usize);
                stack.push((fork.links[way], Some((id, way))));
            }
        }
        (self.root, self.ordered, self.forks) = (0, ordered.len(), ordered);
    }
}
