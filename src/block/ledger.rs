//! What a cache holds, the memory that takes, and what to drop next.

use std::collections::{HashMap, VecDeque};
use std::hash::Hash;

struct Entry<V> {
    value: V,
    memory: u64,
    /// While anything has a hold on it, it stays.
    holds: u32,
    /// Set by each use, and cleared when it has saved the entry from being dropped.
    was_used: bool,
    /// The last epoch in which it is expected to be used.
    epoch: u64,
}

pub(super) struct Ledger<K, V> {
    entries: HashMap<K, Entry<V>>,
    /// The next to be dropped first. It may name entries that are gone.
    order: VecDeque<K>,
    /// Of all entries.
    pub memory: u64,
    pub epoch: u64,
    /// The number of holds on all entries.
    pub holds: u64,
}

impl<K: Copy + Eq + Hash, V> Ledger<K, V> {
    pub(super) fn new() -> Self {
        Self { entries: HashMap::new(), order: VecDeque::new(), memory: 0, epoch: 0, holds: 0 }
    }

    /// Counts as a use.
    pub(super) fn get(&mut self, key: &K) -> Option<&mut V> {
        let entry = self.entries.get_mut(key)?;
        (entry.was_used, entry.epoch) = (true, self.epoch);
        Some(&mut entry.value)
    }

    /// Does not count as a use.
    pub(super) fn peek(&mut self, key: &K) -> Option<&mut V> {
        self.entries.get_mut(key).map(|entry| &mut entry.value)
    }

    /// Adds an entry for a `key` that has none.
    pub(super) fn insert(&mut self, key: K, value: V, memory: u64) {
        let entry = Entry { value, memory, holds: 0, was_used: false, epoch: self.epoch };
        self.entries.insert(key, entry);
        self.order.push_back(key);
        self.memory += memory;
    }

    /// Notes that an entry will not be used until `epochs` from now.
    pub(super) fn postpone(&mut self, key: &K, epochs: u64) {
        if let Some(entry) = self.entries.get_mut(key) {
            entry.epoch = self.epoch + epochs;
        }
    }

    pub(super) fn remove(&mut self, key: &K) -> Option<V> {
        let entry = self.entries.remove(key)?;
        (self.memory, self.holds) =
            (self.memory - entry.memory, self.holds - u64::from(entry.holds));
        Some(entry.value)
    }

    pub(super) fn resize(&mut self, key: &K, memory: impl FnOnce(u64) -> u64) {
        if let Some(entry) = self.entries.get_mut(key) {
            self.memory -= entry.memory;
            entry.memory = memory(entry.memory);
            self.memory += entry.memory;
        }
    }

    pub(super) fn hold(&mut self, key: &K) {
        if let Some(entry) = self.entries.get_mut(key) {
            (entry.holds, self.holds) = (entry.holds + 1, self.holds + 1);
        }
    }

    pub(super) fn release(&mut self, key: &K) {
        if let Some(entry) = self.entries.get_mut(key) {
            (entry.holds, self.holds) = (entry.holds - 1, self.holds - 1);
        }
    }

    /// Drops entries that nothing holds until at most `limit` is left, and says whether that was
    /// reached. With `only_old`, it drops only those whose epoch has passed.
    pub(super) fn shrink_to(&mut self, limit: u64, only_old: bool) -> bool {
        for _ in 0..if only_old { 1 } else { 2 } * self.order.len() {
            if self.memory <= limit {
                break;
            }
            let Some(key) = self.order.pop_front() else { break };
            let Some(entry) = self.entries.get_mut(&key) else { continue };
            let is_old = entry.epoch < self.epoch;
            if entry.holds > 0 || (!is_old && (only_old || std::mem::take(&mut entry.was_used))) {
                self.order.push_back(key);
            } else {
                self.remove(&key);
            }
        }
        self.memory <= limit
    }
}
