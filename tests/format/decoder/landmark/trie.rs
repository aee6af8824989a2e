//! The trie of keys that `landmark-mix` reads a miss from.

use crate::decoder::grammar::Symbol;
use crate::decoder::trace::branch;

pub const ESCAPE: Symbol = (1 << 31) - 1;

#[derive(Clone, Copy)]
pub struct Key([u16; 15]);

impl Key {
    pub fn new(number: Symbol, len: usize, head: &[u8]) -> Key {
        Key(std::array::from_fn(|i| match i {
            ..12 => head.get(i).map_or(0, |&byte| 256 + u16::from(byte)),
            12 => len as u16,
            13 => (number >> 16) as u16,
            _ => number as u16,
        }))
    }

    pub fn bit(&self, at: usize) -> usize {
        usize::from(self.0[at / 16] >> (15 - at % 16) & 1)
    }
}

#[derive(Clone, Copy)]
pub enum Node {
    Leaf(Symbol, Key),
    /// An index into `forks`.
    Fork(usize),
}

pub struct Fork {
    pub at: usize,
    pub name: usize,
    pub history: usize,
    pub subtree: [Node; 2],
    pub count: [usize; 2],
}

impl Fork {
    pub fn take(&mut self, y: usize) -> Node {
        self.history = (2 * self.history + y) % 256;
        self.count[y] += 1;
        if branch("counts are halved", self.count[y] == 4095) {
            self.count = self.count.map(|count| count.div_ceil(2));
        }
        self.subtree[y]
    }
}

pub struct Trie {
    pub root: Node,
    pub forks: Vec<Fork>,
}

impl Default for Trie {
    fn default() -> Trie {
        Trie { root: Node::Leaf(ESCAPE, Key::new(ESCAPE, 0, &[])), forks: Vec::new() }
    }
}

impl Trie {
    /// The leaf that the bits of `key` lead to.
    pub fn leaf(&self, key: &Key) -> (Symbol, Key) {
        let mut node = self.root;
        loop {
            match node {
                Node::Leaf(symbol, key) => return (symbol, key),
                Node::Fork(i) => node = self.forks[i].subtree[key.bit(self.forks[i].at)],
            }
        }
    }

    pub fn insert(&mut self, symbol: Symbol, key: Key) {
        let (_, other) = self.leaf(&key);
        let at = (0..240).find(|&at| key.bit(at) != other.bit(at)).unwrap();
        let y = key.bit(at);
        if branch("keys differ after the head", at >= 12 * 16) {
            branch("keys differ only in the number", at >= 13 * 16);
        }

        let (mut node, mut last_way, mut c) = (self.root, None, 1);
        while let Node::Fork(i) = node
            && !branch("a new fork goes above another", self.forks[i].at > at)
        {
            let way = key.bit(self.forks[i].at);
            c = self.forks[i].count[way];
            last_way = Some((i, way));
            node = self.forks[i].take(way);
        }

        let history = if branch("a new symbol is on way 1", y == 1) { 1 } else { 254 };
        let mut fork =
            Fork { at, name: symbol % (1 << 16), history, subtree: [node; 2], count: [c; 2] };
        fork.subtree[y] = Node::Leaf(symbol, key);
        fork.count[y] = 1;
        let new = Node::Fork(self.forks.len());
        self.forks.push(fork);
        match last_way {
            Some((i, way)) => self.forks[i].subtree[way] = new,
            None => self.root = new,
        }
    }
}
