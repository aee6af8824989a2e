//! The only way to make a [`Grammar`]: rule by rule, each checked as it is added.

use std::sync::OnceLock;

use super::{BYTES, Grammar, MAX_LEN, Measures, Symbol};
use crate::error::{Error, Result};
use crate::os::hints;

/// Nonempty byte strings that a grammar uses as terminals.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Literals {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Literals {
    /// `bytes` as one literal, or as none if it is empty.
    pub(crate) fn single(bytes: Vec<u8>) -> Self {
        Self { ends: if bytes.is_empty() { vec![] } else { vec![bytes.len()] }, bytes }
    }

    /// All of them, end to end.
    pub(super) fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    pub(crate) fn push(&mut self, literal: &[u8]) {
        assert!(!literal.is_empty());
        self.bytes.extend_from_slice(literal);
        self.ends.push(self.bytes.len());
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn get(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start..self.ends[index]]
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.len()).map(|index| self.get(index))
    }

    pub(super) fn memory(&self) -> usize {
        self.bytes.len() + size_of_val(&self.ends[..])
    }
}

/// A grammar that still lacks its start rule.
pub(crate) struct Draft {
    grammar: Grammar,
    max_size: u64,
    /// Which bytes occur. The last entry takes the marks of all other symbols.
    used: [bool; BYTES + 1],
}

impl Draft {
    /// The largest grammar size that the tables can index.
    pub(crate) const UNBOUNDED: u64 = (u32::MAX / 2) as u64;

    /// Starts a grammar whose right-hand sides may add up to `max_size` at most.
    pub(crate) fn new(literals: Literals, max_size: u64) -> Self {
        let mut lengths = vec![1; BYTES];
        lengths.extend(literals.iter().map(|literal| literal.len() as u64));
        let grammar = Grammar {
            literals,
            symbols: Vec::new(),
            bounds: vec![0; lengths.len() + 1],
            lengths,
            inherited: 0,
            measures: Measures::default(),
            samples: OnceLock::new(),
        };
        Self { grammar, max_size: max_size.min(Self::UNBOUNDED), used: [false; BYTES + 1] }
    }

    /// Starts with the rules of `parent`, which has no literals. They move up past this draft's.
    pub(crate) fn inherit(&mut self, parent: &Grammar) {
        let Grammar { literals, symbols, bounds, lengths, inherited, .. } = &mut self.grammar;
        assert!(parent.literals.len() == 0 && symbols.is_empty());
        let (root, shift) = (parent.root().index(), literals.len() as u32);
        let moved = |&Symbol(id): &Symbol| Symbol(if id < BYTES as u32 { id } else { id + shift });
        symbols.extend(parent.symbols[..parent.bounds[root] as usize].iter().map(moved));
        bounds.extend_from_slice(&parent.bounds[BYTES + 1..=root]);
        lengths.extend_from_slice(&parent.lengths[BYTES..root]);
        *inherited = root - BYTES;
    }

    /// Makes room for this many more rules and symbols on right-hand sides.
    pub(crate) fn reserve(&mut self, rules: usize, symbols: usize) {
        hints::reserve(&mut self.grammar.symbols, symbols);
        hints::reserve(&mut self.grammar.bounds, rules + 1);
        hints::reserve(&mut self.grammar.lengths, rules + 1);
    }

    /// The number of bytes, literals and rules so far, which is the id of the next rule.
    #[inline]
    pub(crate) fn symbol_count(&self) -> usize {
        self.grammar.lengths.len()
    }

    pub(crate) fn literals(&self) -> &Literals {
        &self.grammar.literals
    }

    /// The largest grammar size that was allowed: a bound for a decoder's own tables.
    pub(crate) fn max_size(&self) -> u64 {
        self.max_size
    }

    /// Starts loading what a rule that holds `symbol` will need.
    #[inline(always)]
    pub(crate) fn prefetch(&self, symbol: Symbol) {
        self.grammar.prefetch_len(symbol);
    }

    /// Adds the rule that expands to `children`.
    #[inline]
    pub(crate) fn sequence(&mut self, children: &[Symbol]) -> Result<Symbol> {
        if children.len() < 2 {
            return Err(Error::corrupt("a rule has fewer than two symbols"));
        }
        self.count_rule(children.len() as u64);
        self.push(children, 1)
    }

    /// Adds the rule that expands to `symbol`, `count` times.
    pub(crate) fn run(&mut self, symbol: Symbol, count: u64) -> Result<Symbol> {
        if count < 2 {
            return Err(Error::corrupt("a run has a count below two"));
        }
        self.count_rule(3);
        self.push(&[symbol], count)
    }

    /// Adds the start rule.
    pub(crate) fn finish(mut self, start: &[Symbol]) -> Result<Grammar> {
        self.grammar.measures.start_length = start.len() as u64;
        self.push(start, 1)?;
        let bytes = self.used[..BYTES].iter().filter(|&&used| used).count();
        self.grammar.measures.sigma = (bytes + self.grammar.literals.len()) as u64;
        Ok(self.grammar)
    }

    fn count_rule(&mut self, size: u64) {
        self.grammar.measures.rules += 1;
        self.grammar.measures.rules_length += size;
    }

    #[inline]
    fn push(&mut self, children: &[Symbol], count: u64) -> Result<Symbol> {
        let Grammar { symbols, bounds, lengths, measures, .. } = &mut self.grammar;
        if measures.size() > self.max_size {
            return Err(Error::corrupt("the grammar is larger than declared"));
        }
        let mut len = 0u64;
        for child in children {
            let Some(&child_len) = lengths.get(child.index()) else {
                return Err(Error::corrupt("a rule refers to itself or to a later rule"));
            };
            len = len.saturating_add(child_len);
            self.used[child.index().min(BYTES)] = true;
        }
        let len = len.saturating_mul(count);
        if len > MAX_LEN {
            return Err(Error::corrupt("a rule expands to more than 2^40 bytes"));
        }
        symbols.extend_from_slice(children);
        bounds.push(symbols.len() as u32);
        lengths.push(len);
        Ok(Symbol(lengths.len() as u32 - 1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const A: Symbol = Symbol(b'a' as u32);

    fn draft() -> Draft {
        Draft::new(Literals::default(), 10)
    }

    #[test]
    fn measures_count_a_run_as_three() {
        let mut draft = draft();
        let run = draft.run(A, 1000).unwrap();
        let pair = draft.sequence(&[run, b'b'.into()]).unwrap();
        let grammar = draft.finish(&[pair, pair, A]).unwrap();
        assert_eq!(grammar.len(), 2003);
        let expected = Measures { sigma: 2, rules: 2, rules_length: 5, start_length: 3 };
        assert_eq!((grammar.measures(), expected.size()), (expected, 10));
    }

    #[test]
    fn impossible_rules_are_refused() {
        let cases = [
            (draft().sequence(&[A]), "a rule has fewer than two symbols"),
            (draft().sequence(&[A, Symbol(256)]), "a rule refers to itself or to a later rule"),
            (draft().run(Symbol(300), 2), "a rule refers to itself or to a later rule"),
            (draft().run(A, 1), "a run has a count below two"),
            (draft().run(A, MAX_LEN + 1), "a rule expands to more than 2^40 bytes"),
            (draft().sequence(&[A; 11]), "the grammar is larger than declared"),
        ];
        for (result, message) in cases {
            assert_eq!(result.unwrap_err().to_string(), message);
        }
    }

    #[test]
    fn a_length_that_wraps_around_is_refused() {
        let mut draft = draft();
        let long = draft.run(A, 1 << 32).unwrap();
        let error = draft.run(long, 1 << 32).unwrap_err();
        assert_eq!(error.to_string(), "a rule expands to more than 2^40 bytes");
    }
}
