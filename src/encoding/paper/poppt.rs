//! The post-order partial parse tree: its shape as bits B, and its leaves as numbers U.
//!
//! Rules are numbered as they close. The root is not written: the start rule is the nodes that
//! no parent has taken when B ends.

use super::alphabet::{Alphabet, Numbers};
use super::pairs::has_only_pairs;
use super::pge::Pge;
use super::runs::{RunReader, RunWriter};
use crate::encoding::bits::{BitReader, BitWriter};
use crate::error::{Error, Result};
use crate::grammar::{Draft, Grammar, Step, Walk};

pub(super) struct Tree {
    /// How many children each node has, in post-order.
    pub nodes: Vec<u32>,
    pub leaves: Vec<u32>,
    pub sigma: u32,
}

/// A way to write U.
pub(super) trait LeafCode {
    fn write(tree: &Tree, bits: &mut BitWriter<'_>);

    /// What gives each of `len` leaves in turn, when told how many symbols have a number by then.
    fn reader(bits: &mut BitReader<'_>, len: usize) -> Result<impl FnMut(u32) -> u32>;
}

impl<const EPSILON: usize> LeafCode for Pge<EPSILON> {
    fn write(tree: &Tree, bits: &mut BitWriter<'_>) {
        Self::write(&tree.leaves, bits);
    }

    fn reader(bits: &mut BitReader<'_>, len: usize) -> Result<impl FnMut(u32) -> u32> {
        let mut leaves = Self::read(bits, len)?;
        Ok(move |_| leaves.next().unwrap_or_default())
    }
}

pub(super) fn encode<C: LeafCode>(
    grammar: &Grammar,
    mut numbers: Numbers,
    bits: &mut BitWriter<'_>,
) {
    let size = grammar.measures().size() as usize;
    let (nodes, leaves) = (Vec::with_capacity(size), Vec::with_capacity(size));
    let mut tree = Tree { nodes, leaves, sigma: numbers.sigma };
    let (mut runs, mut known) = (RunWriter::default(), numbers.sigma);
    for step in Walk::new(grammar) {
        match step {
            Step::Open(_) => {}
            Step::Leaf(symbol) => {
                tree.nodes.push(0);
                tree.leaves.push(numbers.get(symbol));
            }
            Step::Close(symbol) => {
                tree.nodes.push(grammar.children(symbol).len() as u32);
                runs.note(grammar, symbol);
                numbers.set(symbol, known);
                known += 1;
            }
        }
    }

    let only_pairs = has_only_pairs(grammar);
    bits.flag(only_pairs);
    runs.write(bits);
    bits.count(tree.leaves.len());
    if only_pairs {
        bits.count(tree.nodes.len());
        tree.nodes.iter().for_each(|&children| bits.flag(children > 0));
    } else {
        bits.count(tree.nodes.iter().map(|&children| children as usize + 1).sum());
        tree.nodes.iter().for_each(|&children| bits.unary(children as usize));
    }
    C::write(&tree, bits);
}

pub(super) fn decode<C: LeafCode>(
    bits: &mut BitReader<'_>,
    alphabet: &Alphabet,
    mut draft: Draft,
) -> Result<Grammar> {
    let only_pairs = bits.flag();
    let mut runs = RunReader::read(bits, &draft)?;
    let leaves = bits.count("leaves", draft.max_size())?;
    let tree_length = bits.count("tree_length", 2 * draft.max_size())?;
    let mut tree = bits.take(tree_length as u64)?;
    let mut next_leaf = C::reader(bits, leaves)?;

    let miscounted = || Error::corrupt("leaves is not the number of leaves in the tree");
    let (mut stack, mut unread) = (Vec::with_capacity(leaves.min(tree_length)), leaves as u64);
    loop {
        // A leaf is a 0 among pairs, and otherwise the 1 after no zeros.
        let streak = tree.streak(!only_pairs);
        unread = unread.checked_sub(streak).ok_or_else(miscounted)?;
        let known = alphabet.number_count(draft.symbol_count());
        stack.extend((0..streak as usize).map(|_| alphabet.symbol(next_leaf(known))));
        if tree.remaining() == 0 {
            break;
        }
        let children = if only_pairs { 2 } else { tree.streak(false) as usize };
        tree.skip(1);
        let Some(first) = stack.len().checked_sub(children) else {
            return Err(Error::corrupt("a node has more children than precede it"));
        };
        stack[first] = runs.add_rule(&mut draft, &stack[first..])?;
        stack.truncate(first + 1);
    }
    tree.check()?;
    runs.finish()?;
    if unread > 0 { Err(miscounted()) } else { draft.finish(&stack) }
}
