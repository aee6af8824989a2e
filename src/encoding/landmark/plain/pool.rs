//! The symbols that begin with one byte: the latest of them, and all of them by use count.

use wide::{i32x8, u32x8};

use crate::encoding::landmark::facts::Facts;
use crate::grammar::Symbol;
use crate::os::hints;

pub(super) const RECENT: usize = 8;
pub(super) const CLASSES: usize = 8;

/// The classes start at 0, 1, 2, 4, 8, 16, 48 and 192 draws.
#[inline(always)]
pub(super) fn class_of(draws: u32) -> usize {
    let starts = u32x8::from_array([1, 2, 4, 8, 16, 48, 192, u32::MAX]);
    starts.simd_gt(u32x8::splat(draws)).to_bitmask().trailing_zeros() as usize
}

#[derive(Clone)]
pub(super) struct Pool {
    /// Distinct symbols, the latest first, but for the copies of the byte itself that it starts with.
    recent: [u32; RECENT],
    /// By class, the highest first. These are copies, so that drawing one is one cache miss and not
    /// two. Their `note` counts how often they were drawn.
    members: Vec<Facts>,
    /// Where each class starts in `members`.
    starts: [u32; CLASSES],
}

impl Pool {
    pub(super) fn new(byte: u8) -> Self {
        Self { recent: [byte.into(); RECENT], members: Vec::new(), starts: [0; CLASSES] }
    }

    /// Adds a symbol, and returns its index.
    #[inline(always)]
    pub(super) fn add(&mut self, facts: &Facts) -> u32 {
        let symbol = facts.symbol;
        hints::reserve(&mut self.members, 1);
        self.members.push(Facts { note: 0, ..*facts });
        self.make_latest(symbol, RECENT);
        self.members.len() as u32 - 1
    }

    #[inline(always)]
    pub(super) fn recent(&self, rank: usize) -> Symbol {
        Symbol(self.recent[rank])
    }

    /// The rank of `symbol` among the recent ones, or `RECENT`.
    #[inline(always)]
    pub(super) fn rank_of(&self, symbol: Symbol) -> usize {
        let matches = u32x8::from_array(self.recent).simd_eq(u32x8::splat(symbol.id()));
        (matches.to_bitmask() | 1 << RECENT).trailing_zeros() as usize
    }

    /// Makes `symbol`, which has this rank, the latest.
    #[inline(always)]
    pub(super) fn make_latest(&mut self, symbol: Symbol, rank: usize) {
        let old = self.recent;
        let shifted = std::array::from_fn(|at| old[at.saturating_sub(1)] as i32);
        let stays = i32x8::from_array(std::array::from_fn(|at| at as i32))
            .simd_gt(i32x8::splat(rank as i32));
        let new =
            stays.select(i32x8::from_array(old.map(|id| id as i32)), i32x8::from_array(shifted));
        self.recent = new.to_array().map(|id| id as u32);
        self.recent[0] = symbol.id();
    }

    /// Where the members of a class start, and how many they are.
    #[inline(always)]
    pub(super) fn class(&self, class: usize) -> (u32, u32) {
        let end =
            class.checked_sub(1).map_or(self.members.len() as u32, |lower| self.starts[lower]);
        (self.starts[class], end - self.starts[class])
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, index: u32) {
        hints::prefetch(&self.members, index as usize);
    }

    #[inline(always)]
    pub(super) fn member(&self, index: u32) -> &Facts {
        &self.members[index as usize]
    }

    /// Counts a draw of a member. It enters a higher class by changing places with the first of its
    /// own. Returns its index from now on.
    #[inline(always)]
    pub(super) fn draw(&mut self, index: u32, class: usize) -> u32 {
        let draws = &mut self.members[index as usize].note;
        *draws += 1;
        if class_of(*draws) == class {
            return index;
        }
        let first = self.starts[class];
        self.starts[class] += 1;
        self.members.swap(index as usize, first as usize);
        hints::prefetch(&self.members, first as usize + 1);
        first
    }
}
