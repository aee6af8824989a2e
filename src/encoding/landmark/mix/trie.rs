//! For each first byte, the symbols in a binary trie of their next bytes, with a fork wherever two
//! of them differ.
//!
//! A symbol is named by the turns on its way down. Each turn tells something of its text, so the
//! bytes before it and the bytes expected can predict it.

use std::hint::select_unpredictable;

use crate::encoding::landmark::facts::{Facts, Head};
use crate::grammar::{BYTES, Symbol};
use crate::os::hints;

/// Marks a link that is a symbol, not a fork.
const LEAF: u32 = 1 << 31;

/// [`Key::node`] is below this.
pub(super) const NODES: usize = 17 * 16;

/// What tells a symbol from the others with its first byte: the next 11 bytes, with zeros past the
/// end; then the length; then the id, so that no two are the same.
pub(super) struct Key([u8; 16]);

impl Key {
    #[inline(always)]
    pub(super) fn new(head: Head, symbol: Symbol) -> Self {
        let text = u128::from_be_bytes(head.to_array()) >> 32 << 40;
        Self((text | u128::from(head.len()) << 32 | u128::from(symbol.id())).to_be_bytes())
    }

    #[inline(always)]
    pub(super) fn of(facts: &Facts) -> Self {
        Self::new(facts.head, facts.symbol)
    }

    /// Bits are numbered from the top of the first byte.
    #[inline(always)]
    pub(super) fn bit(&self, bit: u8) -> bool {
        self.0[usize::from(bit / 8 % 16)] << (bit % 8) >= 0x80
    }

    fn first_difference(&self, other: &Self) -> u8 {
        (u128::from_be_bytes(self.0) ^ u128::from_be_bytes(other.0)).leading_zeros() as u8
    }

    /// A number for the bits before `bit`, if that is in the key's first byte. The numbers within one
    /// nibble are close, so that their weights share a cache line.
    fn node(&self, bit: u8) -> u16 {
        let (byte, at) = (u16::from(self.0[0]), bit % 8);
        if at < 4 {
            (256 | byte) >> (8 - at)
        } else {
            (byte & 0xf0) + 16 + ((16 | byte & 15) >> (8 - at))
        }
    }
}

#[derive(Clone, Copy)]
#[repr(align(16))]
pub(super) struct Fork {
    links: [u32; 2],
    /// How often each way was taken, lately.
    pub counts: [u8; 2],
    /// The last ways taken, the latest lowest.
    pub history: u8,
    /// The bit of the key that decides.
    pub bit: u8,
    /// As [`Key::node`] gives it.
    pub node: u16,
}

impl Fork {
    /// Takes one way, and returns its link.
    #[inline(always)]
    fn take(&mut self, way: bool) -> u32 {
        self.history = self.history << 1 | u8::from(way);
        self.counts[usize::from(way)] += 1;
        if self.counts[usize::from(way)] == u8::MAX {
            self.counts = self.counts.map(|count| count.div_ceil(2));
        }
        select_unpredictable(way, self.links[1], self.links[0])
    }
}

#[derive(Clone)]
pub(super) struct Tries {
    forks: Vec<Fork>,
    roots: [u32; BYTES],
    /// How many forks there were when they were last put in order.
    ordered: usize,
}

impl Tries {
    /// Each trie starts with the byte itself.
    pub(super) fn new(capacity: usize) -> Self {
        Self {
            forks: hints::table_with_capacity(capacity),
            roots: std::array::from_fn(|byte| LEAF | byte as u32),
            ordered: 1 << 14,
        }
    }

    /// Goes from the root of `first` to a leaf, taking the way that `choose` says at each fork.
    #[inline(always)]
    pub(super) fn descend(
        &mut self,
        first: usize,
        mut choose: impl FnMut(&Fork) -> bool,
    ) -> Symbol {
        let (forks, mut link) = (&mut self.forks[..], self.roots[first]);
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
        let key_of = |symbol: Symbol| Key::of(&facts[symbol.index()]);
        let first = facts[symbol.index()].head.first();
        let (key, mut link) = (key_of(symbol), self.roots[first]);
        while let Some(fork) = self.forks.get(link as usize) {
            link = fork.links[usize::from(key.bit(fork.bit))];
        }
        let bit = key.first_difference(&key_of(Symbol(link & !LEAF)));

        let (mut parent, mut link, mut count) = (None, self.roots[first], 1);
        while let Some(fork) = self.forks.get_mut(link as usize).filter(|fork| fork.bit < bit) {
            let way = key.bit(fork.bit);
            (parent, count) =
                (Some((link as usize, usize::from(way))), fork.counts[usize::from(way)]);
            link = fork.take(way);
        }
        let (id, node) = (self.forks.len() as u32, key.node(bit));
        self.forks.push(match key.bit(bit) {
            true => Fork {
                links: [link, LEAF | symbol.id()],
                counts: [count, 1],
                history: 0x01,
                bit,
                node,
            },
            false => Fork {
                links: [LEAF | symbol.id(), link],
                counts: [1, count],
                history: 0xfe,
                bit,
                node,
            },
        });
        *parent.map_or(&mut self.roots[first], |(fork, way)| &mut self.forks[fork].links[way]) = id;
        if self.forks.len() > self.ordered + self.ordered / 4 {
            self.reorder();
        }
    }

    /// Lays the forks out depth first, the busier way first, so that a path crosses few cache lines.
    fn reorder(&mut self) {
        let mut ordered: Vec<Fork> = hints::table_with_capacity(self.forks.capacity());
        // A fork, and the link to it among those that have moved.
        let mut stack = Vec::new();
        for root in self.roots.iter_mut().filter(|root| **root & LEAF == 0) {
            stack.push((std::mem::replace(root, ordered.len() as u32), None::<(usize, usize)>));
            while let Some((link, parent)) = stack.pop() {
                let (fork, id) = (self.forks[link as usize], ordered.len());
                if let Some((parent, way)) = parent {
                    ordered[parent].links[way] = id as u32;
                }
                ordered.push(fork);
                let busier = usize::from(fork.counts[1] > fork.counts[0]);
                for way in
                    [1 - busier, busier].into_iter().filter(|&way| fork.links[way] & LEAF == 0)
                {
                    hints::prefetch(&self.forks, fork.links[way] as usize);
                    stack.push((fork.links[way], Some((id, way))));
                }
            }
        }
        (self.ordered, self.forks) = (ordered.len(), ordered);
    }
}
