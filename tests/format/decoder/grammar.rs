//! "Grammars": symbols, what they expand to, and how they are counted.

use std::collections::BTreeSet;

use super::{Result, must};

/// A symbol's number: the bytes, then the literals, then the rules.
pub type Symbol = usize;

enum Definition {
    Terminal(Vec<u8>),
    Sequence(Vec<Symbol>),
    Run(Symbol, u64),
}

#[derive(Default)]
pub struct Grammar {
    definitions: Vec<Definition>,
    /// The length of each symbol's expansion.
    lengths: Vec<u64>,
    /// How many symbols are bytes or a parent's.
    pub inherited: usize,
    /// How many are those or literals.
    pub terminals: usize,
    /// As the descriptor declares it.
    pub grammar_size: u64,
    /// As the descriptor declares it.
    pub rules: u64,
}

impl Grammar {
    /// Begins with the bytes, or goes on from a parent. The counts are of what is added.
    pub fn begin(&mut self, literals: &[&[u8]], rules: u64, grammar_size: u64) {
        for byte in self.definitions.len()..256 {
            self.make(Definition::Terminal(vec![byte as u8]), 1);
        }
        self.inherited = self.definitions.len();
        for literal in literals {
            self.make(Definition::Terminal(literal.to_vec()), literal.len() as u64);
        }
        (self.terminals, self.rules, self.grammar_size) =
            (self.definitions.len(), rules, grammar_size);
    }

    pub fn sequence(&mut self, symbols: Vec<Symbol>) -> Result<Symbol> {
        must(symbols.len() >= 2, "a sequence has two or more symbols")?;
        let length = self.length(&symbols)?;
        Ok(self.make(Definition::Sequence(symbols), length))
    }

    pub fn run(&mut self, symbol: Symbol, count: u64) -> Result<Symbol> {
        let length = self.lengths[symbol].saturating_mul(count);
        must(length <= 1 << 40, "a run expands to at most 2^40 bytes")?;
        Ok(self.make(Definition::Run(symbol, count), length))
    }

    fn make(&mut self, definition: Definition, length: u64) -> Symbol {
        self.definitions.push(definition);
        self.lengths.push(length);
        self.definitions.len() - 1
    }

    /// The length of the expansions of `symbols`, end to end.
    pub fn length(&self, symbols: &[Symbol]) -> Result<u64> {
        let length = symbols.iter().fold(0u64, |sum, &s| sum.saturating_add(self.lengths[s]));
        must(length <= 1 << 40, "a list of symbols expands to at most 2^40 bytes")?;
        Ok(length)
    }

    pub fn check_counts(&self, start: &[Symbol]) -> Result<()> {
        let (rules, grammar_size) = self.counts(start);
        must(rules == self.rules, "the grammar has the declared rules")?;
        must(grammar_size == self.grammar_size, "the grammar has the declared grammar_size")
    }

    /// What `rules` and `grammar_size` are.
    pub fn counts(&self, start: &[Symbol]) -> (u64, u64) {
        let rules = &self.definitions[self.terminals..];
        let mut occurring = BTreeSet::from_iter(start);
        let mut size = self.terminals - self.inherited + start.len();
        for rule in rules {
            match rule {
                Definition::Terminal(_) => unreachable!(),
                Definition::Sequence(symbols) => {
                    occurring.extend(symbols);
                    size += symbols.len();
                }
                Definition::Run(symbol, _) => {
                    occurring.insert(symbol);
                    size += 3;
                }
            }
        }
        size += occurring.iter().filter(|&&&symbol| symbol < 256).count();
        (rules.len() as u64, size as u64)
    }

    pub fn expand(&self, symbols: &[Symbol]) -> Vec<u8> {
        let mut text = Vec::new();
        // What is still to write, last first, and how many copies of each.
        let mut stack: Vec<_> = symbols.iter().rev().map(|&symbol| (symbol, 1)).collect();
        while let Some((symbol, copies)) = stack.pop() {
            if copies > 1 {
                stack.push((symbol, copies - 1));
            }
            match &self.definitions[symbol] {
                Definition::Terminal(bytes) => text.extend(bytes),
                Definition::Sequence(symbols) => {
                    stack.extend(symbols.iter().rev().map(|&s| (s, 1)))
                }
                Definition::Run(symbol, count) => stack.push((*symbol, *count)),
            }
        }
        text
    }
}
