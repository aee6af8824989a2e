//! "Tree: `poppt+ible`, `poppt+pge6` and `poppt+pge8`".

use super::{Numbers, Stream};
use crate::decoder::grammar::Symbol;
use crate::decoder::trace::branch;
use crate::decoder::{Result, must};

pub enum Leaves {
    Ible,
    /// With this ε.
    Pge(u64),
}

pub(super) fn read(stream: &mut Stream, numbers: &mut Numbers, how: Leaves) -> Result<Vec<Symbol>> {
    let g = numbers.grammar.grammar_size;
    let only_pairs = numbers.runs(stream)?;
    let leaves = stream.count()?;
    must(leaves <= g, "leaves is at most G")?;
    let tree_length = stream.count()?;
    must(tree_length <= 2 * g, "tree_length is at most 2G")?;
    let nodes = nodes(stream, tree_length, only_pairs)?;
    let childless = nodes.iter().filter(|&&children| children == 0).count();
    must(childless as u64 == leaves, "leaves is the number of leaves")?;

    let mut packed = match how {
        Leaves::Ible => None,
        Leaves::Pge(epsilon) => Some(stream.pge(epsilon, leaves)?.into_iter()),
    };
    let mut stack = Vec::new();
    for children in nodes {
        let symbol = if children == 0 {
            let k = numbers.symbols.len();
            let number = match &mut packed {
                Some(packed) => packed.next().unwrap(),
                None => stream.bits(k.next_power_of_two().ilog2().into())?,
            };
            numbers.symbol(number)?
        } else {
            must(children <= stack.len(), "a node's children are on the stack")?;
            numbers.make(stack.split_off(stack.len() - children))?
        };
        stack.push(symbol);
    }
    Ok(stack)
}

/// How many children each node has.
fn nodes(stream: &mut Stream, tree_length: u64, only_pairs: bool) -> Result<Vec<usize>> {
    let only_pairs = branch("a tree has only_pairs", only_pairs);
    let mut nodes = Vec::new();
    let mut zeros = 0;
    for _ in 0..tree_length {
        match (only_pairs, stream.flag()?) {
            (true, false) => nodes.push(0),
            (true, true) => nodes.push(2),
            (false, false) => zeros += 1,
            (false, true) => nodes.push(std::mem::take(&mut zeros)),
        }
    }
    must(zeros == 0, "the tree ends with a whole node")?;
    Ok(nodes)
}
