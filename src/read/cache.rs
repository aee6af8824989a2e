//! Decoded blocks that threads share, within a limit on memory.
//!
//! Each block has a lock of its own, so one that is being decoded holds up only those who want it.

use std::collections::VecDeque;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::error::Result;
use crate::grammar::Content;

pub(super) struct Cache {
    slots: Vec<Slot>,
    limit: u64,
    resident: Mutex<Resident>,
}

#[derive(Default)]
struct Slot {
    content: Mutex<Option<Arc<Content>>>,
    /// Set by each use, and cleared when it has saved the block from being dropped.
    used: AtomicBool,
}

#[derive(Default)]
struct Resident {
    /// The decoded blocks and their memory, the next to be dropped first.
    blocks: VecDeque<(usize, u64)>,
    /// Their memory, and that of the blocks that are being decoded.
    memory: u64,
}

impl Cache {
    pub(super) fn new(blocks: usize, limit: u64) -> Self {
        let slots = (0..blocks).map(|_| Slot::default()).collect();
        Self { slots, limit, resident: Mutex::default() }
    }

    /// Block `index`, from `decode` if it is not held. That takes `peak` bytes of memory.
    pub(super) fn get(
        &self,
        index: usize,
        peak: impl FnOnce() -> Result<u64>,
        decode: impl FnOnce() -> Result<Content>,
    ) -> Result<Arc<Content>> {
        let slot = &self.slots[index];
        let mut held = lock(&slot.content);
        if let Some(content) = &*held {
            slot.used.store(true, Relaxed);
            return Ok(content.clone());
        }
        let peak = peak()?;
        self.make_room(peak);
        let decoded = decode();
        let mut resident = lock(&self.resident);
        resident.memory -= peak;
        let content = Arc::new(decoded?);
        resident.memory += content.memory();
        resident.blocks.push_back((index, content.memory()));
        Ok(held.insert(content).clone())
    }

    fn make_room(&self, needed: u64) {
        let mut resident = lock(&self.resident);
        resident.memory += needed;
        let mut reprieves = resident.blocks.len();
        while resident.memory > self.limit
            && let Some((index, memory)) = resident.blocks.pop_front()
        {
            if reprieves > 0 && self.slots[index].used.swap(false, Relaxed) {
                reprieves -= 1;
                resident.blocks.push_back((index, memory));
            } else {
                // Whoever holds the lock of a resident block waits for nothing, so this cannot hang.
                *lock(&self.slots[index].content) = None;
                resident.memory -= memory;
            }
        }
    }
}

/// What the locks here guard is whole at every step, so a panic elsewhere does not spoil it.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
