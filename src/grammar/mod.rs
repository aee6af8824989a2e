//! The validated grammar, and what is computed on it.
//!
//! Every rule refers only to earlier symbols and has a known, nonzero length. Rules may nest
//! millions deep, so nothing here recurses.

mod content;
mod crc;
mod cursor;
mod draft;
mod expand;
mod fold;
mod range;
mod walk;

use std::sync::OnceLock;

pub(crate) use content::Content;
pub(crate) use crc::Digest;
pub(crate) use cursor::Cursor;
pub(crate) use draft::{Draft, Literals};
pub(crate) use fold::{Fold, Folds, LineEnd};
pub(crate) use range::Frame;
pub(crate) use walk::{Step, Walk};

/// The symbols below this id are the bytes.
pub(crate) const BYTES: usize = 256;

/// The longest text that a grammar may generate.
pub(crate) const MAX_LEN: u64 = 1 << 40;

/// A byte or a rule. Ids 0 to 255 are the bytes, and the rules follow in order of creation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(pub(crate) u32);

impl Symbol {
    /// The symbol's number.
    pub fn id(self) -> u32 {
        self.0
    }

    /// The byte that this symbol is, unless it is a rule.
    pub fn as_byte(self) -> Option<u8> {
        u8::try_from(self.0).ok()
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl From<u8> for Symbol {
    fn from(byte: u8) -> Self {
        Self(byte.into())
    }
}

/// What a rule expands to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rule<'a> {
    /// Two or more earlier symbols.
    Sequence(&'a [Symbol]),
    /// One earlier symbol, repeated.
    #[non_exhaustive]
    Run {
        /// What is repeated.
        symbol: Symbol,
        /// How many times: two or more.
        count: u64,
    },
    /// Bytes in which nothing repeats, kept as they are. The exact algorithms make none.
    Literal(&'a [u8]),
}

/// The size of a grammar, as the paper measures it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Measures {
    /// σ: the terminals in use, which are distinct bytes and literals.
    pub sigma: u64,
    /// d: the sequence and run rules.
    pub rules: u64,
    /// Σ|α|: the total length of their right-hand sides. A run counts 3.
    pub rules_length: u64,
    /// |τ|: the length of the start rule.
    pub start_length: u64,
}

impl Measures {
    /// σ + Σ|α| + |τ|.
    pub fn size(&self) -> u64 {
        self.sigma + self.rules_length + self.start_length
    }
}

/// A run-length grammar that generates exactly one text.
///
/// It is immutable, and threads can share it.
pub struct Grammar {
    /// The symbols right after the bytes. With the bytes, they are the terminals.
    literals: Literals,
    /// All right-hand sides, end to end. That of a run is its one repeated symbol.
    symbols: Vec<Symbol>,
    /// Symbol `s` owns `symbols[bounds[s]..bounds[s + 1]]`, which is empty for a terminal.
    /// The start rule comes last.
    bounds: Vec<u32>,
    /// The length of each symbol's expansion, and last the length of the text.
    lengths: Vec<u64>,
    /// The rules right after the terminals that came from a parent. The measures leave them out.
    inherited: usize,
    measures: Measures,
    /// Offsets within long right-hand sides, made for the first read that needs them.
    samples: OnceLock<Vec<u64>>,
}

impl Grammar {
    /// The length of the text, in bytes.
    pub fn len(&self) -> u64 {
        self.len_of(self.root())
    }

    /// Whether the text is empty.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The right-hand side of the start rule.
    pub fn start(&self) -> &[Symbol] {
        self.children(self.root())
    }

    /// The rule for `symbol`, in constant time. A byte has none.
    pub fn rule(&self, symbol: Symbol) -> Option<Rule<'_>> {
        (BYTES..self.symbol_count()).contains(&symbol.index()).then(|| self.body(symbol))
    }

    /// Every rule but the start rule, each after those that it refers to.
    pub fn rules(&self) -> impl ExactSizeIterator<Item = (Symbol, Rule<'_>)> {
        (BYTES as u32..self.root().0).map(|id| (Symbol(id), self.body(Symbol(id))))
    }

    /// The length of the expansion of `symbol`, in constant time, if this grammar has that symbol.
    pub fn expanded_len(&self, symbol: Symbol) -> Option<u64> {
        (symbol < self.root()).then(|| self.len_of(symbol))
    }

    /// The grammar's size, in constant time.
    pub fn measures(&self) -> Measures {
        self.measures
    }

    /// The grammar of one literal: how a stored block is read.
    pub(crate) fn verbatim(bytes: Vec<u8>) -> crate::error::Result<Self> {
        let start = if bytes.is_empty() { &[][..] } else { &[Symbol(BYTES as u32)] };
        Draft::new(Literals::single(bytes), Draft::UNBOUNDED).finish(start)
    }

    /// The number of bytes, literals and rules.
    pub(crate) fn symbol_count(&self) -> usize {
        self.lengths.len() - 1
    }

    /// The number of bytes and literals.
    pub(crate) fn terminal_count(&self) -> usize {
        BYTES + self.literals.len()
    }

    /// The number of terminals and inherited rules, which is the id of the first rule of its own.
    pub(crate) fn given_count(&self) -> usize {
        self.terminal_count() + self.inherited
    }

    pub(crate) fn literals(&self) -> &Literals {
        &self.literals
    }

    /// The start rule, as the symbol after the last. It is a sequence whatever its length.
    pub(crate) fn root(&self) -> Symbol {
        Symbol(self.symbol_count() as u32)
    }

    #[inline]
    pub(crate) fn len_of(&self, symbol: Symbol) -> u64 {
        self.lengths[symbol.index()]
    }

    /// Starts loading the length of `symbol`.
    #[inline(always)]
    pub(crate) fn prefetch_len(&self, symbol: Symbol) {
        crate::os::hints::prefetch(&self.lengths, symbol.index());
    }

    /// The symbols on the right-hand side: none for a terminal, one for a run.
    #[inline]
    pub(crate) fn children(&self, symbol: Symbol) -> &[Symbol] {
        &self.symbols[self.span(symbol)]
    }

    /// The children of all rules and of the start rule, end to end.
    pub(crate) fn right_hand_sides(&self) -> &[Symbol] {
        &self.symbols
    }

    /// The rule for a symbol that is not a byte. The root is allowed.
    #[inline]
    pub(crate) fn body(&self, symbol: Symbol) -> Rule<'_> {
        match *self.children(symbol) {
            ref start if symbol == self.root() => Rule::Sequence(start),
            [] => Rule::Literal(self.literals.get(symbol.index() - BYTES)),
            [child] => Rule::Run { symbol: child, count: self.len_of(symbol) / self.len_of(child) },
            ref children => Rule::Sequence(children),
        }
    }

    /// The text, if it is one literal.
    pub(crate) fn as_bytes(&self) -> Option<&[u8]> {
        (self.start() == [Symbol(BYTES as u32)] && self.literals.len() > 0)
            .then(|| self.literals.get(0))
    }

    /// How deep the rules nest, which bounds the steps to any place. It takes one pass over them.
    pub(crate) fn depth(&self) -> u64 {
        let mut depths = vec![0u32; self.lengths.len()];
        for symbol in (BYTES as u32..=self.root().0).map(Symbol) {
            let below = self.children(symbol).iter().map(|child| depths[child.index()]).max();
            depths[symbol.index()] = below.map_or(0, |below| below + 1);
        }
        depths[self.root().index()].into()
    }

    /// The bytes of memory that the grammar holds.
    pub(crate) fn memory(&self) -> u64 {
        (self.literals.memory() + 5 * self.symbols.len() + 12 * self.lengths.len()) as u64
    }

    #[inline]
    fn span(&self, symbol: Symbol) -> std::ops::Range<usize> {
        self.bounds[symbol.index()] as usize..self.bounds[symbol.index() + 1] as usize
    }
}

impl std::fmt::Debug for Grammar {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Grammar");
        fields.field("len", &self.len()).field("measures", &self.measures).finish_non_exhaustive()
    }
}
