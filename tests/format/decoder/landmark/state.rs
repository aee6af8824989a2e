//! "Shared state": what both landmark encoders know when they read a token.

use crate::decoder::coded::bits;
use crate::decoder::grammar::{Grammar, Symbol};
use crate::decoder::trace::{branch, case};

pub fn hash(key: u64, b: usize) -> usize {
    (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - b)) as usize
}

/// What is kept of a symbol.
pub struct Facts {
    pub len: usize,
    /// Its length is `known`.
    pub head: Vec<u8>,
    /// The last four bytes of the expansion, or all of a shorter one.
    last_bytes: Vec<u8>,
    /// Only a rule has one, or a child's literal.
    end: Option<u32>,
}

impl Facts {
    fn of(expansion: &[u8]) -> Facts {
        Facts {
            len: expansion.len().min(255),
            head: expansion[..expansion.len().min(15)].to_vec(),
            last_bytes: expansion[expansion.len().saturating_sub(4)..].to_vec(),
            end: None,
        }
    }

    /// Those of the expansions of `parts`, end to end.
    fn joined<'a>(parts: impl Iterator<Item = &'a Facts>) -> Facts {
        let mut whole = Facts::of(&[]);
        for part in parts {
            whole.len = (whole.len + part.len).min(255);
            whole.head.extend(&part.head);
            whole.head.truncate(15);
            whole.last_bytes.extend(&part.last_bytes);
            whole.last_bytes.drain(..whole.last_bytes.len().saturating_sub(4));
        }
        whole
    }
}

#[derive(Default)]
pub struct OpenRule {
    pub children: Vec<Symbol>,
    /// Only a run has one.
    pub count: Option<u64>,
    place: usize,
}

#[derive(Default)]
pub struct State {
    /// Or the `model_size` that takes its place.
    grammar_size: usize,
    pub symbols: Vec<Facts>,
    /// From the start rule inward.
    pub open: Vec<OpenRule>,
    places: Vec<Vec<Symbol>>,
    seen: Vec<u8>,
    cursor: u32,
    frontier: u32,
    doubt: Option<usize>,
    pub last: usize,
    pub second_last: usize,
    pub distance: usize,
    pub last_len: usize,
    pub tail: usize,
}

impl State {
    pub fn new(grammar_size: u64) -> State {
        let mut state = State { grammar_size: grammar_size as usize, ..State::default() };
        let p = 1 << state.scale(2, 25, "P is lowered");
        state.places = vec![Vec::new(); p];
        state.seen = vec![0; p + 16];
        state
    }

    /// Takes in the terminals that are new in `grammar`, and opens its start rule.
    pub fn begin(&mut self, grammar: &Grammar) {
        let is_child = branch("a grammar is a child's", !self.symbols.is_empty());
        for terminal in self.symbols.len()..grammar.terminals {
            let end = is_child.then_some(self.cursor);
            self.symbols.push(Facts { end, ..Facts::of(&grammar.expand(&[terminal])) });
        }
        self.open = vec![OpenRule::default()];
    }

    /// `lowered` is the name in the trace for being above `b`.
    pub fn scale(&self, a: isize, b: usize, lowered: &'static str) -> usize {
        let scale = bits(self.grammar_size).saturating_add_signed(a);
        branch("scale is raised", scale < 8);
        branch(lowered, scale > b);
        scale.clamp(8, b)
    }

    pub fn here(&self) -> usize {
        self.cursor as usize % self.places.len()
    }

    pub fn landmarks(&self) -> &[Symbol] {
        &self.places[self.here()]
    }

    pub fn expected(&self) -> &[u8] {
        &self.seen[self.here()..][..16]
    }

    pub fn wrong(&self, symbol: Symbol) -> usize {
        self.symbols[symbol].head.iter().zip(self.expected()).filter(|(a, b)| a != b).count()
    }

    pub fn crowd(&self) -> usize {
        case("crowd", bits(self.landmarks().len()).min(3), 4)
    }

    pub fn position(&self) -> usize {
        let children = self.open.last().unwrap().children.len();
        case("position", if self.open.len() == 1 { 5 } else { children.min(4) }, 6)
    }

    pub fn enter(&mut self, place: usize, symbol: Symbol) {
        let list = &mut self.places[place];
        if branch("a list is cut", list.len() == 63) {
            list.truncate(48);
        }
        branch("a symbol is entered twice", list.contains(&symbol));
        list.insert(0, symbol);
    }

    pub fn move_to_front(&mut self, rank: usize) -> Symbol {
        let here = self.here();
        self.places[here][..=rank].rotate_right(1);
        self.places[here][0]
    }

    fn advance(&mut self, n: usize) {
        branch("the places wrap", self.here() + n >= self.places.len());
        self.cursor = self.cursor.wrapping_add(n as u32);
        if branch("frontier is raised", self.frontier < self.cursor) {
            self.frontier = self.cursor;
        }
    }

    pub fn after_open(&mut self, count: Option<u64>) {
        self.open.push(OpenRule { children: Vec::new(), count, place: self.here() });
    }

    /// From step 2 on.
    pub fn after_leaf(&mut self, symbol: Symbol) {
        self.extend_tail(symbol);
        self.add_child(symbol);
        let Facts { len, ref head, end, .. } = self.symbols[symbol];

        let (wrong, known) = (self.wrong(symbol), head.len());
        let holding = [wrong > 0, 4 * wrong > known, 2 * wrong > known].map(usize::from);
        self.distance = case("distance", holding.iter().sum(), 4);

        let here = self.here();
        branch("a head reaches past the places", here + known > self.places.len());
        self.seen[here..][..known].copy_from_slice(head);

        if branch("a leaf is long", len >= 24) && branch("a long leaf is a rule", end.is_some()) {
            self.cursor = end.unwrap();
            self.doubt = Some(0);
            return;
        }
        self.advance(len);

        branch("doubt is none", self.doubt.is_none());
        if let Some(doubt) = self.doubt {
            let as_expected = branch("a leaf in doubt is near", self.distance <= 1)
                && branch("a near leaf ends the doubt", len >= 6);
            let doubt = if as_expected { 0 } else { doubt + len };
            self.doubt = Some(doubt);
            if branch("doubt runs out", doubt >= 96) {
                self.cursor = self.frontier;
                self.doubt = None;
            }
        }
    }

    pub fn after_close(&mut self, rule: Symbol, open: &OpenRule) {
        // No copy after the 255th changes a fact.
        let copies = open.count.map_or(1, |count| count.min(255) as usize);
        let parts = open.children.repeat(copies);
        self.symbols.push(Facts::joined(parts.iter().map(|&part| &self.symbols[part])));
        let len = self.symbols[rule].len;

        if branch("a closed rule is a run", open.count.is_some()) {
            let child = open.children[0];
            branch("a run's len is 255", len == 255);
            self.advance(len - self.symbols[child].len);
            (1..copies).for_each(|_| self.extend_tail(child));
        }
        self.symbols[rule].end = Some(self.cursor);
        self.enter(open.place, rule);
        self.add_child(rule);
    }

    fn add_child(&mut self, symbol: Symbol) {
        self.open.last_mut().unwrap().children.push(symbol);
        self.last_len = self.symbols[symbol].len;
    }

    fn extend_tail(&mut self, symbol: Symbol) {
        for &byte in &self.symbols[symbol].last_bytes {
            self.tail = (self.tail << 8 | usize::from(byte)) % (1 << 32);
        }
    }
}
