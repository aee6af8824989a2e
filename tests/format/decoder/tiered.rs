//! "The tiered encoder": a prefix code, and a tree whose nodes it tells.

use super::grammar::{Grammar, Symbol};
use super::paper::{Codes, Stream};
use super::trace::{branch, case};
use super::{Result, must};

/// Makes the rules that `data` holds, and returns the start rule.
pub fn read(data: &[u8], grammar: &mut Grammar) -> Result<Vec<Symbol>> {
    let mut stream = Stream::new(data);
    let nodes = stream.count()?;
    must(nodes <= grammar.grammar_size, "nodes is at most grammar_size")?;
    let codes = codes(&mut stream)?;

    let mut stack = Vec::new();
    let mut lists: [Vec<Symbol>; 16] = Default::default();
    for _ in 0..nodes {
        let value = codes.read(&mut stream)?;
        let (row, bucket) = (case("a node's row", value as usize / 64, 64), value % 64);
        let (kind, tier) = (row / 16, row % 16);
        let n = if branch("a bucket is below 4", bucket < 4) {
            bucket
        } else {
            (1 << (bucket - 2)) + stream.bits(bucket - 2)?
        };
        let symbol = match kind {
            0 => {
                let list = &lists[tier];
                must(n < list.len() as u64, "a tier's list has the entry")?;
                list[list.len() - 1 - n as usize]
            }
            1 => {
                must(n < grammar.terminals as u64, "a symbol that is spelled out is a terminal")?;
                branch("a terminal is a literal", n >= 256);
                n as Symbol
            }
            2 => {
                must(n + 2 <= stack.len() as u64, "a sequence's symbols are on the stack")?;
                grammar.sequence(stack.split_off(stack.len() - (n as usize + 2)))?
            }
            _ => {
                must(!stack.is_empty(), "a run's symbol is on the stack")?;
                grammar.run(stack.pop().unwrap(), n + 2)?
            }
        };
        stack.push(symbol);
        lists[0].push(symbol);
        if kind != 0 && tier != 0 {
            lists[tier].push(symbol);
        }
    }
    stream.padding()?;
    Ok(stack)
}

fn codes(stream: &mut Stream) -> Result<Codes> {
    let mut code_lengths = vec![0; 64 * 64];
    for row in code_lengths.chunks_mut(64) {
        let buckets = stream.count()?;
        must(buckets <= 42, "buckets is at most 42")?;
        for code_length in &mut row[..buckets as usize] {
            *code_length = stream.bits(4)?;
            must(*code_length <= 12, "a bucket's code_length is at most 12")?;
            case("a bucket's code_length", *code_length as usize, 13);
        }
    }
    Codes::new(code_lengths)
}
