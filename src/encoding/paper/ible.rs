//! Increasing bit length encoding: a leaf is as wide as the largest number given out so far.

use super::poppt::{LeafCode, Tree};
use crate::encoding::bits::{BitReader, BitWriter, width_of};
use crate::error::Result;

pub(super) struct Ible;

impl LeafCode for Ible {
    fn write(tree: &Tree, bits: &mut BitWriter<'_>) {
        let mut leaves = tree.leaves.iter();
        let mut known = tree.sigma;
        for &children in &tree.nodes {
            if children > 0 {
                known += 1;
            } else if let Some(&leaf) = leaves.next() {
                bits.field(leaf.into(), width(known));
            }
        }
    }

    fn reader(bits: &mut BitReader<'_>, _len: usize) -> Result<impl FnMut(u32) -> u32> {
        Ok(|known| bits.field(width(known)) as u32)
    }
}

/// ⌈log known⌉, which is enough for the numbers below `known`.
fn width(known: u32) -> u32 {
    width_of(known.saturating_sub(1))
}
