//! What was seen at each place: the symbols that began there, and the byte that stood there.

use std::hint::select_unpredictable;

use super::facts::{Facts, Head};
use crate::grammar::Symbol;
use crate::os::hints;

/// A place with this many landmarks forgets its oldest few before it takes another.
const MAX_LANDMARKS: usize = 63;
const FORGOTTEN: usize = 15;

/// The top two bits of a slot are its [`Places::crowd`].
const CROWD_SHIFT: u32 = 30;
const REST: u32 = (1 << CROWD_SHIFT) - 1;

pub(super) struct Places {
    /// For each place: zero, its only landmark, or where its list starts, in fours of `lists`.
    slots: Vec<u32>,
    /// A length, then that many symbols, the latest last, in room for 3, 7, 15, 31 or 63.
    lists: Vec<u32>,
    /// The room that lists have outgrown, by the logarithm of its size.
    free: [Vec<u32>; 6],
    bytes: Vec<u8>,
    /// The farthest that the cursor has been.
    pub frontier: u32,
}

/// Each child of a parent takes a copy. A parent has been to few places, and the rest are zeros.
impl Clone for Places {
    fn clone(&self) -> Self {
        let (lists, free, frontier) = (self.lists.clone(), self.free.clone(), self.frontier);
        let mut copy = Self { lists, free, frontier, ..Self::new(self.slots.len().ilog2()) };
        let used = self.slots.len().min((frontier as usize).saturating_add(1));
        copy.slots[..used].copy_from_slice(&self.slots[..used]);
        copy.bytes[..used + 16].copy_from_slice(&self.bytes[..used + 16]);
        copy
    }
}

impl Places {
    pub(super) fn new(bits: u32) -> Self {
        let (slots, bytes) = (hints::zeroed(1 << bits), hints::zeroed((1 << bits) + 16));
        Self { slots, lists: vec![0; 4], free: Default::default(), bytes, frontier: 0 }
    }

    #[inline(always)]
    fn index(&self, place: u32) -> usize {
        place as usize & (self.slots.len() - 1)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, place: u32) {
        hints::prefetch(&self.slots, self.index(place));
        hints::prefetch(&self.bytes, self.index(place));
    }

    /// Starts loading what a hit at this place would need next: the list, or its only symbol's `facts`.
    #[inline(always)]
    pub(super) fn prefetch_hit(&self, place: u32, facts: &[Facts]) {
        let slot = self.slots[self.index(place)];
        let is_alone = slot >> CROWD_SHIFT == 1;
        hints::prefetch(facts, select_unpredictable(is_alone, (slot & REST) as usize, 0));
        hints::prefetch(&self.lists, select_unpredictable(is_alone, 0, list_start(slot)));
    }

    /// The bit length of the number of landmarks, up to 3. It costs no visit to their list.
    #[inline(always)]
    pub(super) fn crowd(&self, place: u32) -> u32 {
        self.slots[self.index(place)] >> CROWD_SHIFT
    }

    #[inline(always)]
    pub(super) fn landmarks(&self, place: u32) -> Landmarks<'_> {
        let slot = &self.slots[self.index(place)];
        if slot >> CROWD_SHIFT == 1 {
            return Landmarks(std::slice::from_ref(slot));
        }
        let start = list_start(*slot);
        Landmarks(&self.lists[start + 1..][..self.lists[start] as usize])
    }

    /// Makes `symbol` the latest landmark of a place, without looking whether it is one already.
    #[inline(always)]
    pub(super) fn add(&mut self, place: u32, symbol: Symbol) {
        let index = self.index(place);
        match self.slots[index] {
            0 => self.slots[index] = 1 << CROWD_SHIFT | symbol.id(),
            slot => self.slots[index] = self.append(slot, symbol),
        }
    }

    #[inline(always)]
    fn append(&mut self, slot: u32, symbol: Symbol) -> u32 {
        let mut start = list_start(slot);
        if slot >> CROWD_SHIFT == 1 {
            start = self.allocate(4);
            (self.lists[start], self.lists[start + 1]) = (1, slot & REST);
        }
        let mut len = self.lists[start] as usize;
        if len == MAX_LANDMARKS {
            self.lists.copy_within(start + 1 + FORGOTTEN..start + 1 + len, start + 1);
            len -= FORGOTTEN;
        } else if len > 1 && (len + 1).is_power_of_two() {
            let old = std::mem::replace(&mut start, self.allocate(2 * (len + 1)));
            self.lists.copy_within(old..old + 1 + len, start);
            self.free[(len + 1).ilog2() as usize].push(old as u32);
        }
        (self.lists[start], self.lists[start + 1 + len]) = (len as u32 + 1, symbol.id());
        (2 + u32::from(len >= 3)) << CROWD_SHIFT | (start / 4) as u32
    }

    fn allocate(&mut self, size: usize) -> usize {
        if let Some(start) = self.free.get_mut(size.ilog2() as usize).and_then(Vec::pop) {
            return start as usize;
        }
        hints::reserve(&mut self.lists, size);
        self.lists.resize(self.lists.len() + size, 0);
        self.lists.len() - size
    }

    /// Makes the landmark of this rank the latest.
    #[inline(always)]
    pub(super) fn promote(&mut self, place: u32, rank: usize) {
        if rank > 0 {
            let start = list_start(self.slots[self.index(place)]);
            let end = start + 1 + self.lists[start] as usize;
            let moved = &mut self.lists[end - 1 - rank..end];
            let symbol = moved[0];
            moved.copy_within(1.., 0);
            moved[rank] = symbol;
        }
    }

    /// The bytes last seen from a place on. Zero where there was none.
    #[inline(always)]
    pub(super) fn bytes(&self, place: u32) -> [u8; 16] {
        *self.bytes[self.index(place)..].first_chunk().expect("there is room after the last place")
    }

    #[inline(always)]
    pub(super) fn write(&mut self, place: u32, head: Head) {
        let (index, bytes) = (self.index(place), head.over(self.bytes(place)));
        self.bytes[index..index + 16].copy_from_slice(&bytes);
    }
}

#[inline(always)]
fn list_start(slot: u32) -> usize {
    4 * (slot & REST) as usize
}

/// The landmarks of one place. Rank 0 is the latest.
#[derive(Clone, Copy)]
pub(super) struct Landmarks<'a>(&'a [u32]);

impl Landmarks<'_> {
    #[inline(always)]
    pub(super) fn len(self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    pub(super) fn get(self, rank: usize) -> Option<Symbol> {
        self.0.iter().nth_back(rank).map(|id| Symbol(id & REST))
    }

    #[inline(always)]
    pub(super) fn rank_of(self, symbol: Symbol) -> Option<usize> {
        self.0.iter().rev().position(|id| id & REST == symbol.id())
    }
}
