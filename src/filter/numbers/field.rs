//! What is remembered about each field, and the table that finds a field by its key.

use std::hash::{BuildHasher, RandomState};

use super::number::Number;
use super::place::Key;
use super::way::{self, CONTEXTS};
use crate::encoding::nibble::Heir;

/// When one more field than this is needed, all are forgotten.
pub(super) const MAX_FIELDS: usize = 4096;
/// How many recent numbers a field can name.
pub(super) const RECENT: usize = 1024;
const SLOTS: usize = 4 * MAX_FIELDS;

pub(super) struct Field {
    key: Key,
    pub last: Number,
    pub step: u64,
    /// The last difference from a twin that was not zero.
    pub shift: u64,
    /// How many numbers back the last echo was.
    pub echo: usize,
    pub way: usize,
    /// The newest is last. Only the last [`RECENT`] count.
    pub recent: Vec<Number>,
    pub heirs: [Heir; CONTEXTS],
}

impl Field {
    #[inline(always)]
    pub(super) fn remember(&mut self, number: Number) {
        if self.recent.len() == 2 * RECENT {
            self.recent.drain(..RECENT);
        }
        self.recent.push(number);
    }

    /// Makes the number of this `rank` the newest, and gives it.
    #[inline(always)]
    pub(super) fn recall(&mut self, rank: usize) -> Option<Number> {
        let at = self.recent.len().checked_sub(rank + 1).filter(|_| rank < RECENT)?;
        let number = self.recent.remove(at);
        self.recent.push(number);
        Some(number)
    }
}

pub(super) struct Fields {
    /// One more than the index of a field, by the hash of its key.
    slots: Box<[u16; SLOTS]>,
    /// Random, so that no text can make its keys collide. No result depends on it.
    multiplier: u64,
    pub all: Vec<Field>,
}

impl Fields {
    pub(super) fn new(count: usize) -> Self {
        let (multiplier, all) =
            (RandomState::new().hash_one(0) | 1, Vec::with_capacity(count.min(MAX_FIELDS)));
        Self { slots: Box::new([0; SLOTS]), multiplier, all }
    }

    pub(super) fn clear(&mut self) {
        self.slots.fill(0);
        self.all.clear();
    }

    /// The index of the field with this key, or else the slot for it.
    #[inline(always)]
    pub(super) fn find(&self, key: Key) -> Result<usize, usize> {
        let hash = key.tail.wrapping_mul(self.multiplier) >> 32 << 16 | u64::from(key.place.0);
        let mut slot = (hash.wrapping_mul(self.multiplier) >> (64 - SLOTS.ilog2())) as usize;
        while let Some(index) = usize::from(self.slots[slot % SLOTS]).checked_sub(1) {
            if self.all[index].key == key {
                return Ok(index);
            }
            slot += 1;
        }
        Err(slot % SLOTS)
    }

    /// Adds a field for a key that has none, and gives its index.
    pub(super) fn add(&mut self, key: Key, last: Number) -> usize {
        let (Ok(slot) | Err(slot)) = self.find(key);
        let (recent, heirs) = (Vec::new(), [Heir::default(); CONTEXTS]);
        self.all.push(Field {
            key,
            last,
            step: 0,
            shift: 0,
            echo: 1,
            way: way::NONE,
            recent,
            heirs,
        });
        self.slots[slot] = self.all.len() as u16;
        self.all.len() - 1
    }
}
