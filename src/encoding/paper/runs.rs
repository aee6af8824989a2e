//! The counts of the run rules, in a list of their own.
//!
//! The paper writes a run as `0 k v` among the symbols, where one large `k` would overflow a field
//! or widen all of them. Here a run is a rule of the one symbol `v`, and `k` is next in this list.

use crate::encoding::bits::{BitReader, BitWriter};
use crate::error::{Error, Result};
use crate::grammar::{Draft, Grammar, MAX_LEN, Rule, Symbol};

#[derive(Default)]
pub(super) struct RunWriter(Vec<u64>);

impl RunWriter {
    /// Keeps the count of `symbol`, if it is a run.
    #[inline]
    pub(super) fn note(&mut self, grammar: &Grammar, symbol: Symbol) {
        if let Rule::Run { count, .. } = grammar.body(symbol) {
            self.0.push(count);
        }
    }

    pub(super) fn write(&self, bits: &mut BitWriter<'_>) {
        bits.count(self.0.len());
        self.0.iter().for_each(|count| bits.gamma(count - 1));
    }
}

pub(super) struct RunReader(std::vec::IntoIter<u64>);

impl RunReader {
    pub(super) fn read(bits: &mut BitReader<'_>, draft: &Draft) -> Result<Self> {
        let runs = bits.count("runs", draft.max_size() / 3)?;
        let counts = (0..runs).map(|_| Ok(bits.gamma("run_count", MAX_LEN - 1)? + 1));
        Ok(Self(counts.collect::<Result<Vec<_>>>()?.into_iter()))
    }

    /// Adds the rule with this right-hand side: a run if it is one symbol long.
    #[inline]
    pub(super) fn add_rule(&mut self, draft: &mut Draft, children: &[Symbol]) -> Result<Symbol> {
        match *children {
            [child] => draft.run(child, self.0.next().ok_or_else(mismatch)?),
            _ => draft.sequence(children),
        }
    }

    /// Checks that every count was used.
    pub(super) fn finish(self) -> Result<()> {
        if self.0.len() == 0 { Ok(()) } else { Err(mismatch()) }
    }
}

fn mismatch() -> Error {
    Error::corrupt("runs is not the number of run rules")
}
