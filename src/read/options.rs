//! The choices that a reader has.

use crate::os;

/// How much of the machine reading may take.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    threads: usize,
    memory: Option<u64>,
    salvage: bool,
    snapshot: Option<String>,
}

impl ReadOptions {
    /// Every core, and half of the memory that the machine or the cgroup allows.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how many shards a [`Reader`](crate::Reader) decodes at once; 0, the default, is one
    /// for each core. An [`Archive`](crate::Archive) works on the threads that call it, unless
    /// it is told to [read ahead](crate::Handle::read_ahead).
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Caps the memory for decoded shards. A shard that needs more is refused with
    /// [`ErrorKind::Limit`](crate::ErrorKind::Limit), before anything is allocated for it.
    #[must_use]
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Lets an [`Archive`](crate::Archive) open a file that is cut short, and list the members that
    /// are intact where some are lost. [`Archive::damage`](crate::Archive::damage) then tells
    /// whether any are. A [`Reader`](crate::Reader) always goes on after damage.
    #[must_use]
    pub fn salvage(self, salvage: bool) -> Self {
        Self { salvage, ..self }
    }

    /// Shows the snapshot with this number or label, and not the newest. Of several with one label
    /// it takes the last. If there is none, opening or reading fails with
    /// [`ErrorKind::NotFound`](crate::ErrorKind::NotFound). It needs a source that can seek.
    #[must_use]
    pub fn at(self, snapshot: impl Into<String>) -> Self {
        Self { snapshot: Some(snapshot.into()), ..self }
    }

    pub(super) fn snapshot(&self) -> Option<&str> {
        self.snapshot.as_deref()
    }

    pub(super) fn is_salvaging(&self) -> bool {
        self.salvage
    }

    pub(super) fn thread_count(&self) -> usize {
        os::threads_or_default(self.threads)
    }

    pub(super) fn memory_limit(&self) -> u64 {
        os::memory_or_default(self.memory)
    }
}
