//! Decoded shards and spines that threads share, within a limit on memory.
//!
//! Memory is set aside before a shard is decoded, and a shard that is in use stays counted. Where
//! there is too little, a thread waits for the others. That cannot hang, since whoever asks for a
//! shard holds no other.

use std::any::Any;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::decoding::{Job, Lineage};
use super::ledger::Ledger;
use super::section::Store;
use super::shard::{Prepare, Shard};
use super::spine::Spine;
use crate::container::link::Link;
use crate::container::section::Type;
use crate::encoding::Heritage;
use crate::error::{Error, Result};
use crate::grammar::{Content, Cursor};

/// What earlier epochs have left is kept only as far as it fits in this much.
const COMFORT: u64 = 64 << 20;

/// A shard with fewer stored bytes is decoded sooner than a thread starts.
const THREAD_FROM: u64 = 4 << 10;

/// What an entry takes beside its content.
const OVERHEAD: u64 = 512;

/// Up to this many bytes are read by walking the grammar, which needs no cursor.
const SHORT: usize = 1 << 10;

/// What is wanted of a section.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Key {
    /// The content of a block in one piece.
    Content(Link),
    /// The text that runs lead to.
    Text(Link),
    Heritage(Link),
}

impl Key {
    pub(super) fn link(&self) -> &Link {
        let (Self::Content(link) | Self::Text(link) | Self::Heritage(link)) = self;
        link
    }
}

enum Slot {
    Queued(Box<Job>),
    Decoding,
    /// With whether anyone has asked for it since.
    Shard(Arc<Shard>, bool),
    Spine(Arc<Spine>),
    Heritage(Arc<Heritage>),
    Failed(Error),
}

struct State {
    ledger: Ledger<Key, Slot>,
    queue: VecDeque<Key>,
    workers: usize,
    waiting: usize,
    /// Memory that the cache's owner uses for something else.
    aside: u64,
    prepare: Option<Prepare>,
}

struct Shared {
    limit: u64,
    threads: usize,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Clone)]
pub(crate) struct Cache(Arc<Shared>);

impl Cache {
    pub(crate) fn new(limit: u64, threads: usize) -> Self {
        let (queue, workers, waiting, aside, prepare) = Default::default();
        let state =
            Mutex::new(State { ledger: Ledger::new(), queue, workers, waiting, aside, prepare });
        Self(Arc::new(Shared { limit, threads, state, changed: Condvar::new() }))
    }

    pub(crate) fn limit(&self) -> u64 {
        self.0.limit
    }

    /// The memory that is free.
    pub(crate) fn spare(&self) -> u64 {
        let state = self.lock();
        self.limit().saturating_sub(state.ledger.memory + state.aside)
    }

    pub(crate) fn threads(&self) -> usize {
        self.0.threads
    }

    /// Begins a new epoch: what is not used again in it may be dropped, however much room there is.
    pub(crate) fn next_epoch(&self) {
        self.lock().ledger.epoch += 1;
    }

    /// Changes how much of the limit the owner uses for something else.
    pub(crate) fn set_aside(&self, before: u64, now: u64) {
        let mut state = self.lock();
        state.aside = state.aside - before + now;
    }

    pub(crate) fn prepare_with(&self, prepare: Option<Prepare>) {
        self.lock().prepare = prepare;
    }

    /// Drops the work that no thread has begun.
    pub(crate) fn cancel(&self) {
        self.drop_queued(&mut self.lock());
    }

    fn drop_queued(&self, state: &mut State) {
        while let Some(key) = state.queue.pop_front() {
            if matches!(state.ledger.peek(&key), Some(Slot::Queued(_))) {
                state.ledger.remove(&key);
            }
        }
        self.wake(state);
    }

    pub(super) fn has(&self, key: &Key) -> bool {
        self.lock().ledger.peek(key).is_some()
    }

    pub(super) fn was_read(&self, key: &Key) -> bool {
        matches!(self.lock().ledger.peek(key), Some(Slot::Shard(_, true) | Slot::Failed(_)))
    }

    pub(super) fn spine(&self, link: &Link, store: &mut dyn Store) -> Result<Arc<Spine>> {
        let key = Key::Text(*link);
        match self.lock().ledger.get(&key) {
            Some(Slot::Spine(spine)) => return Ok(spine.clone()),
            Some(Slot::Failed(error)) => return Err(error.duplicate()),
            _ => {}
        }
        let section = store.section(link)?;
        let read = Spine::read(&section, store, self.0.limit).map(Arc::new);
        match &read {
            Ok(spine) => self.keep(key, spine.memory(), || Slot::Spine(spine.clone())),
            Err(error) if error.is_lasting() => {
                self.keep(key, OVERHEAD, || Slot::Failed(error.duplicate()))
            }
            Err(_) => {}
        }
        read
    }

    /// The shard of `key`, which is decoded on this thread unless another has begun to.
    pub(super) fn shard(&self, key: Key, store: &mut dyn Store) -> Result<Lease> {
        let (mut state, mut lineage) = (self.lock(), None::<Lineage>);
        loop {
            let job = match (state.ledger.get(&key), lineage.take()) {
                (Some(Slot::Shard(shard, was_read)), _) => {
                    *was_read = true;
                    let shard = shard.clone();
                    state.ledger.hold(&key);
                    return Ok(Lease { cache: self.clone(), key, shard, cursor: None });
                }
                (Some(Slot::Failed(error)), _) => return Err(error.duplicate()),
                (Some(Slot::Queued(_)), _) => {
                    Ok(Self::claim(&mut state, &key).expect("it is queued"))
                }
                (Some(_), _) => {
                    state = self.wait(state);
                    continue;
                }
                (None, None) => {
                    lineage = Some(self.lineage(&key, store)?);
                    continue;
                }
                (None, Some(found)) => {
                    if !self.make_room(&mut state, found.memory(), false) && state.ledger.holds > 0
                    {
                        if state.queue.is_empty() {
                            state = self.wait(state);
                        }
                        self.drop_queued(&mut state);
                        continue;
                    }
                    let fetched;
                    (state, fetched) = self.begin(state, key, found, store);
                    fetched
                }
            };
            drop(state);
            state = self.finish(key, job)?;
        }
    }

    /// Queues a shard that will be wanted within `epochs`, if there is room, and says whether there
    /// was. It starts no thread unless it is `for_later`. A fault is left for whoever wants the shard.
    pub(super) fn decode_ahead(
        &self,
        key: Key,
        epochs: u64,
        for_later: bool,
        store: &mut dyn Store,
    ) -> bool {
        let lineage = self.lineage(&key, store).ok().filter(|_| key.link().length >= THREAD_FROM);
        let mut state = self.lock();
        let (Some(lineage), None) = (lineage, state.ledger.peek(&key)) else { return true };
        if !self.make_room(&mut state, lineage.memory(), true) {
            return false;
        }
        let (mut state, job) = self.begin(state, key, lineage, store);
        state.ledger.postpone(&key, epochs);
        match (job, state.ledger.peek(&key)) {
            (Ok(job), Some(slot)) => *slot = Slot::Queued(Box::new(job)),
            _ => _ = state.ledger.remove(&key),
        }
        state.queue.push_back(key);
        self.wake(&state);
        if for_later && state.workers < self.0.threads {
            let cache = self.clone();
            state.workers +=
                usize::from(thread::Builder::new().spawn(move || cache.work()).is_ok());
        }
        state.workers > 0 || !for_later
    }

    fn lineage(&self, key: &Key, store: &dyn Store) -> Result<Lineage> {
        let lineage = Lineage::of(store.section(key.link())?, store)?;
        Error::check_memory("decoding it", lineage.memory(), self.0.limit).map(|()| lineage)
    }

    /// Drops what it must for `needed` more bytes, and says whether they fit. With `only_old` it
    /// spares all that this epoch uses.
    fn make_room(&self, state: &mut State, needed: u64, only_old: bool) -> bool {
        state.ledger.shrink_to(COMFORT.saturating_sub(needed), true);
        let room = self.0.limit.checked_sub(needed.saturating_add(state.aside));
        state.ledger.shrink_to(room.unwrap_or(0), only_old) && room.is_some()
    }

    /// Adds an entry that is not worth dropping anything of this epoch for.
    fn keep(&self, key: Key, memory: u64, slot: impl FnOnce() -> Slot) {
        let mut state = self.lock();
        let is_spine = !matches!(key, Key::Heritage(_));
        if state.ledger.peek(&key).is_none()
            && (self.make_room(&mut state, memory, !is_spine) || is_spine)
        {
            state.ledger.insert(key, slot(), memory);
        }
    }

    /// Sets the memory for a shard aside, with a hold that [`Self::finish`] ends, and fetches it.
    fn begin<'a>(
        &'a self,
        mut state: MutexGuard<'a, State>,
        key: Key,
        lineage: Lineage,
        store: &mut dyn Store,
    ) -> (MutexGuard<'a, State>, Result<Job>) {
        state.ledger.insert(key, Slot::Decoding, lineage.memory());
        state.ledger.hold(&key);
        let heritage = Self::heritage(&mut state, &lineage);
        drop(state);
        let job = self.guarded(&key, || lineage.fetch(heritage, store));
        (self.lock(), job)
    }

    fn heritage(state: &mut State, child: &Lineage) -> Option<Arc<Heritage>> {
        match state.ledger.get(&Key::Heritage(child.parent()?.0)) {
            Some(Slot::Heritage(heritage)) => Some(heritage.clone()),
            _ => None,
        }
    }

    fn claim(state: &mut State, key: &Key) -> Option<Job> {
        let slot = state.ledger.peek(key).filter(|slot| matches!(slot, Slot::Queued(_)))?;
        let Slot::Queued(mut job) = std::mem::replace(slot, Slot::Decoding) else { return None };
        job.heritage = job.heritage.take().or_else(|| Self::heritage(state, &job.lineage));
        Some(*job)
    }

    /// Decodes a shard and enters the result. Gives an error back unless it is worth keeping.
    fn finish(&self, key: Key, job: Result<Job>) -> Result<MutexGuard<'_, State>> {
        let decoded = job.and_then(|job| self.guarded(&key, || self.decode(key, job)));
        let mut state = self.lock();
        self.wake(&state);
        let (slot, memory) = match decoded {
            Ok((shard, memory)) => (Slot::Shard(Arc::new(shard), false), memory),
            Err(error) if error.is_lasting() => (Slot::Failed(error), 0),
            Err(error) => {
                state.ledger.remove(&key);
                return Err(error);
            }
        };
        *state.ledger.peek(&key).expect("it is held") = slot;
        state.ledger.resize(&key, |_| memory + OVERHEAD);
        state.ledger.release(&key);
        Ok(state)
    }

    /// Gives the shard and its memory.
    fn decode(&self, key: Key, job: Job) -> Result<(Shard, u64)> {
        let (parent, peak, cursor_memory) =
            (job.lineage.parent(), job.lineage.memory(), job.lineage.cursor_memory());
        let mut content = job.run(|heritage| {
            let (link, memory) = parent.expect("it has decoded a parent");
            self.keep(Key::Heritage(link), memory, || Slot::Heritage(Arc::new(heritage.clone())));
        })?;
        if matches!(key, Key::Text(Link { kind: Type::BLOCK, .. })) {
            content = Arc::new(content.without_folds());
        }
        let mut shard = Shard::new(content, cursor_memory);
        let (prepare, mut memory) = (
            self.lock().prepare.clone().filter(|_| matches!(key, Key::Text(_))),
            shard.memory().min(peak),
        );
        if let Some((attachment, more)) =
            prepare.and_then(|prepare| prepare(&shard.content, self.spare() + peak - memory))
        {
            (shard.attachment, memory) = (Mutex::new(Some(attachment)), memory + more);
        }
        Ok((shard, memory))
    }

    /// Runs `work` for the entry of `key`. If it panics, nobody is left waiting for that entry.
    fn guarded<T>(&self, key: &Key, work: impl FnOnce() -> T) -> T {
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
            let mut state = self.lock();
            state.ledger.remove(key);
            self.wake(&state);
            drop(state);
            resume_unwind(panic)
        })
    }

    /// Takes from the queue until it is empty. No thread outlives the work, so none is idle.
    fn work(self) {
        let mut state = self.lock();
        while let Some(key) = state.queue.pop_front() {
            if let Some(job) = Self::claim(&mut state, &key) {
                drop(state);
                // Whoever wants the shard tries again, and meets the error or the panic.
                let _ = catch_unwind(AssertUnwindSafe(|| drop(self.finish(key, Ok(job)))));
                state = self.lock();
            }
        }
        state.workers -= 1;
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        lock(&self.0.state)
    }

    fn wait<'a>(&self, mut state: MutexGuard<'a, State>) -> MutexGuard<'a, State> {
        state.waiting += 1;
        let mut state = self.0.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        state.waiting -= 1;
        state
    }

    fn wake(&self, state: &State) {
        if state.waiting > 0 {
            self.0.changed.notify_all();
        }
    }
}

/// What the locks here guard is whole at every step, so a panic elsewhere does not spoil it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The use of a shard, which stays in the cache meanwhile. Let go of it before asking for another.
pub(crate) struct Lease {
    cache: Cache,
    key: Key,
    shard: Arc<Shard>,
    /// With whether its memory is counted, so that it can go back to the shard.
    cursor: Option<(Cursor, bool)>,
}

impl Lease {
    pub(super) fn key(&self) -> Key {
        self.key
    }

    pub(crate) fn content(&self) -> &Arc<Content> {
        &self.shard.content
    }

    /// Some of the `wanted` bytes from `offset` on.
    pub(super) fn fill(&mut self, offset: u64, wanted: u64) -> &[u8] {
        if self.cursor.is_none() {
            let (idle, content) = (lock(&self.shard.cursors).pop(), self.content().clone());
            self.cursor = Some(match idle {
                Some(cursor) => (cursor, true),
                None if self.grow(self.shard.cursor_memory) => (Cursor::new(content), true),
                None => (Cursor::frugal(content), false),
            });
        }
        let (cursor, _) = self.cursor.as_mut().expect("it was just made");
        cursor.seek(offset);
        cursor.fill(wanted)
    }

    /// Fills `buf`, for which the content must have enough bytes from `offset` on.
    pub(super) fn copy(&mut self, mut offset: u64, mut buf: &mut [u8]) {
        if buf.len() <= SHORT {
            self.content().read_at(offset, buf);
            return;
        }
        while !buf.is_empty() {
            let bytes = self.fill(offset, buf.len() as u64);
            buf.split_off_mut(..bytes.len()).expect("no more were wanted").copy_from_slice(bytes);
            offset += bytes.len() as u64;
        }
    }

    /// Counts `memory` more for the shard, if that fits, and says whether it did.
    pub(crate) fn grow(&self, memory: u64) -> bool {
        let mut state = self.cache.lock();
        let fits = self.cache.make_room(&mut state, memory, true);
        state.ledger.resize(&self.key, |before| before + if fits { memory } else { 0 });
        fits
    }

    /// What was prepared for the shard, or what its last user left.
    pub(crate) fn attachment(&self) -> MutexGuard<'_, Option<Box<dyn Any + Send>>> {
        lock(&self.shard.attachment)
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some((cursor, true)) = self.cursor.take() {
            lock(&self.shard.cursors).push(cursor);
        }
        let mut state = self.cache.lock();
        state.ledger.release(&self.key);
        self.cache.wake(&state);
    }
}
