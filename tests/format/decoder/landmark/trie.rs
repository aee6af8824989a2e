//! "The tries" of `landmark-mix`: keys, forks, and how a symbol is inserted.

use crate::decoder::grammar::Symbol;
use crate::decoder::trace::{branch, case};

#[derive(Clone, Copy)]
pub struct Key([u8; 16]);

impl Key {
    pub fn new(number: Symbol, len: usize, head: &[u8]) -> Key {
        Key(std::array::from_fn(|i| match i {
            ..11 => head.get(1 + i).copied().unwrap_or(0),
            11 => len as u8,
            _ => (number as u32).to_be_bytes()[i - 12],
        }))
    }

    pub fn bit(&self, at: usize) -> usize {
        usize::from(self.0[at / 8] >> (7 - at % 8) & 1)
    }

    /// The `node` of the fork at `at` that inserting this key makes.
    fn node(&self, at: usize) -> Option<usize> {
        let b = usize::from(self.0[0]);
        match case("a new fork's at is below 4, below 8 or neither", (at / 4).min(2), 3) {
            0 => Some((256 + b) >> (8 - at)),
            1 => Some(16 * (b / 16 + 1) + ((16 + b % 16) >> (8 - at))),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub enum Subtree {
    Leaf(Symbol, Key),
    /// An index into `forks`.
    Fork(usize),
}

pub struct Fork {
    pub at: usize,
    /// Only a fork whose `at` is below 8 has one.
    pub node: Option<usize>,
    pub history: usize,
    pub subtree: [Subtree; 2],
    pub count: [usize; 2],
}

impl Fork {
    pub fn take(&mut self, y: usize) -> Subtree {
        self.history = (2 * self.history + y) % 256;
        self.count[y] += 1;
        if branch("counts are halved", self.count[y] == 255) {
            self.count = self.count.map(|count| count.div_ceil(2));
        }
        self.subtree[y]
    }
}

pub struct Trie {
    pub root: Subtree,
    pub forks: Vec<Fork>,
}

impl Trie {
    pub fn new(byte: u8) -> Trie {
        Trie {
            root: Subtree::Leaf(byte.into(), Key::new(byte.into(), 1, &[byte])),
            forks: Vec::new(),
        }
    }

    /// The key of the leaf that the bits of `key` lead to.
    fn leaf(&self, key: &Key) -> Key {
        let mut subtree = self.root;
        loop {
            match subtree {
                Subtree::Leaf(_, key) => return key,
                Subtree::Fork(i) => subtree = self.forks[i].subtree[key.bit(self.forks[i].at)],
            }
        }
    }

    pub fn insert(&mut self, symbol: Symbol, key: Key) {
        let other = self.leaf(&key);
        let at = (0..128).find(|&at| key.bit(at) != other.bit(at)).unwrap();
        let y = key.bit(at);
        if branch("keys differ after the head", at >= 11 * 8) {
            branch("keys differ only in the number", at >= 12 * 8);
        }

        let (mut subtree, mut last_way, mut c) = (self.root, None, 1);
        while let Subtree::Fork(i) = subtree
            && !branch("a new fork goes above another", self.forks[i].at > at)
        {
            let way = key.bit(self.forks[i].at);
            c = self.forks[i].count[way];
            last_way = Some((i, way));
            subtree = self.forks[i].take(way);
        }

        let history = if branch("a new symbol is on way 1", y == 1) { 1 } else { 254 };
        let mut fork =
            Fork { at, node: key.node(at), history, subtree: [subtree; 2], count: [c; 2] };
        fork.subtree[y] = Subtree::Leaf(symbol, key);
        fork.count[y] = 1;
        let new = Subtree::Fork(self.forks.len());
        self.forks.push(fork);
        match last_way {
            Some((i, way)) => self.forks[i].subtree[way] = new,
            None => self.root = new,
        }
    }
}
