//! The partial parse tree: the parse tree, with each rule opened only where it is first met.

use super::{Grammar, Symbol};

/// One event of a depth-first walk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    /// A rule is met for the first time. Its children follow, then its `Close`.
    Open(Symbol),
    /// A terminal, an inherited rule, or a rule that was closed before.
    Leaf(Symbol),
    /// The last child of this rule has been seen.
    Close(Symbol),
}

/// Walks the partial parse tree from left to right. The start rule is neither opened nor closed.
pub(crate) struct Walk<'a> {
    grammar: &'a Grammar,
    /// One bit for each rule that was opened.
    opened: Vec<u64>,
    current: (Symbol, std::slice::Iter<'a, Symbol>),
    parents: Vec<(Symbol, std::slice::Iter<'a, Symbol>)>,
}

impl<'a> Walk<'a> {
    pub(crate) fn new(grammar: &'a Grammar) -> Self {
        Self {
            grammar,
            opened: vec![0; grammar.symbol_count().div_ceil(64)],
            current: (grammar.root(), grammar.start().iter()),
            parents: Vec::new(),
        }
    }
}

impl Iterator for Walk<'_> {
    type Item = Step;

    #[inline]
    fn next(&mut self) -> Option<Step> {
        let Some(&symbol) = self.current.1.next() else {
            let (closed, _) = std::mem::replace(&mut self.current, self.parents.pop()?);
            return Some(Step::Close(closed));
        };
        let (word, bit) = (&mut self.opened[symbol.index() / 64], 1 << (symbol.index() % 64));
        if *word & bit != 0 || symbol.index() < self.grammar.given_count() {
            return Some(Step::Leaf(symbol));
        }
        *word |= bit;
        let entered = (symbol, self.grammar.children(symbol).iter());
        self.parents.push(std::mem::replace(&mut self.current, entered));
        Some(Step::Open(symbol))
    }
}
