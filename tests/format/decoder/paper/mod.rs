//! "The paper's encoders": the stream of bits, the alphabet, the runs and the pairs.

mod stream;
mod text;
mod tree;

use std::collections::VecDeque;

use super::grammar::{Grammar, Symbol};
use super::trace::branch;
use super::{Result, must};
pub use stream::Stream;
pub use text::{Codes, Values};
pub use tree::Leaves;

pub enum Layout {
    Text(Values),
    /// With this ε.
    Pairs(u64),
    Tree(Leaves),
}

/// Makes the rules that `data` holds, and returns the start rule.
pub fn read(data: &[u8], grammar: &mut Grammar, layout: Layout) -> Result<Vec<Symbol>> {
    let mut stream = Stream::new(data);
    let mut numbers = Numbers::alphabet(&mut stream, grammar)?;
    let start = match layout {
        Layout::Text(values) => text::read(&mut stream, &mut numbers, values),
        Layout::Pairs(epsilon) => pairs(&mut stream, &mut numbers, epsilon),
        Layout::Tree(leaves) => tree::read(&mut stream, &mut numbers, leaves),
    }?;
    must(numbers.run_counts.is_empty(), "every run_count is taken")?;
    stream.padding()?;
    Ok(start)
}

/// The numbers that have been given out, and the counts that wait for their runs.
struct Numbers<'a> {
    grammar: &'a mut Grammar,
    symbols: Vec<Symbol>,
    run_counts: VecDeque<u64>,
}

impl<'a> Numbers<'a> {
    fn alphabet(stream: &mut Stream, grammar: &'a mut Grammar) -> Result<Self> {
        let byte_count = stream.count()?;
        must(byte_count <= 256, "byte_count is at most 256")?;
        let mut symbols = Vec::new();
        let mut next: u64 = 0;
        for _ in 0..byte_count {
            let byte = next.saturating_add(stream.count()?);
            must(byte <= 255, "no byte is above 255")?;
            symbols.push(byte as Symbol);
            next = byte + 1;
        }
        symbols.extend(256..grammar.terminals);
        Ok(Numbers { grammar, symbols, run_counts: VecDeque::new() })
    }

    /// Reads the fields for runs, and returns `only_pairs`.
    fn runs(&mut self, stream: &mut Stream) -> Result<bool> {
        let only_pairs = stream.flag()?;
        for _ in 0..stream.count()? {
            let run_count = stream.gamma()?;
            must(run_count < 1 << 40, "a run's count is at most 2^40")?;
            self.run_counts.push_back(run_count + 1);
        }
        Ok(only_pairs)
    }

    fn symbol(&self, number: u64) -> Result<Symbol> {
        must(number < self.symbols.len() as u64, "a number has been given out")?;
        Ok(self.symbols[number as usize])
    }

    fn symbols(&self, numbers: &[u64]) -> Result<Vec<Symbol>> {
        numbers.iter().map(|&number| self.symbol(number)).collect()
    }

    fn make(&mut self, symbols: Vec<Symbol>) -> Result<Symbol> {
        must(!symbols.is_empty(), "no rule is made from no symbols")?;
        let rule = if branch("a rule is made from one symbol", symbols.len() == 1) {
            must(!self.run_counts.is_empty(), "every run has a run_count")?;
            self.grammar.run(symbols[0], self.run_counts.pop_front().unwrap())?
        } else {
            self.grammar.sequence(symbols)?
        };
        self.symbols.push(rule);
        Ok(rule)
    }
}

fn pairs(stream: &mut Stream, numbers: &mut Numbers, epsilon: u64) -> Result<Vec<Symbol>> {
    let g = numbers.grammar.grammar_size;
    let rules = stream.count()?;
    must(rules <= g / 2, "rules is at most G / 2")?;
    let x_steps = stream.pge(epsilon, rules)?;
    let x_deltas = stream.pge(epsilon, rules)?;
    let mut x = 0;
    for (x_step, x_delta) in x_steps.into_iter().zip(x_deltas) {
        x += x_step;
        must(x_delta <= x, "x_delta is at most x")?;
        let x_is_left = branch("x_is_left", stream.flag()?);
        let pair = if x_is_left { [x, x - x_delta] } else { [x - x_delta, x] };
        numbers.make(numbers.symbols(&pair)?)?;
    }
    let start_length = stream.count()?;
    must(start_length <= g, "start_length is at most G")?;
    numbers.symbols(&stream.pge(epsilon, start_length)?)
}
