//! The choices that a writer has, and the plan that follows from them.

use std::panic::RefUnwindSafe;

use super::stop::Stop;
use super::stripes::Stripes;
use crate::block::Recipe;
use crate::build::{Algorithm, Level, Plan};
use crate::container::link::REACH;
use crate::encoding::Encoder;
use crate::error::{Error, Result};
use crate::grammar::MAX_LEN;
use crate::os;

/// The share of the memory that is kept for member tables, input and the program itself.
const RESERVE_SHARE: u64 = 16;

/// Blocks with less residue would hardly compress.
const MIN_RESIDUE: u64 = 256 << 10;

/// An allocator keeps tens of megabytes for each thread that has built a block.
const MEMORY_PER_THREAD: u64 = 128 << 20;

/// The stored bytes that are kept for later blocks to borrow from take what one block leaves of the
/// memory, and at least this share of it, out of the reserve.
const KEPT_SHARE: u64 = 32;

/// A block is never stored in more bytes than this.
const MAX_BLOCK_STORED: u64 = 256 << 20;

const MAX_DECODING: u64 = 3 << 29;

const MAX_STORED: u64 = 4 << 20;

/// How to write an archive. Reading one never needs to know.
#[derive(Clone, Debug, Default)]
pub struct WriteOptions {
    level: Level,
    algorithm: Algorithm,
    encoder: Option<Encoder>,
    exact: bool,
    block_size: Option<u64>,
    threads: usize,
    memory: Option<u64>,
    parity: Option<u8>,
    pub(crate) stop: Stop,
}

impl WriteOptions {
    /// The default level, on every core.
    pub fn new() -> Self {
        Self::default()
    }

    /// Trades speed for size.
    #[must_use]
    pub fn level(self, level: Level) -> Self {
        Self { level, ..self }
    }

    /// Chooses how grammars are built.
    #[must_use]
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm, ..self }
    }

    /// Overrides the level's choice of how grammars are written. The encoder then gets all of the
    /// text: line folding is the only filter.
    #[must_use]
    pub fn encoder(self, encoder: Encoder) -> Self {
        Self { encoder: Some(encoder), ..self }
    }

    /// Builds each block by the algorithm alone, which takes far more time and memory.
    #[must_use]
    pub fn exact(self, exact: bool) -> Self {
        Self { exact, ..self }
    }

    /// Caps the input bytes in a block. By default a block grows for as long as its data repeats.
    #[must_use]
    pub fn block_size(self, bytes: u64) -> Self {
        Self { block_size: Some(bytes), ..self }
    }

    /// Adds parity, with which a [`Repair`](crate::Repair) restores damage. By default there
    /// is none, but a [`Repacker`](crate::Repacker) keeps what an archive has.
    ///
    /// The archive grows by less than 1.2 times `percent`, or by 2 KiB if that is more. In each
    /// stripe of 64 MiB, or in all of a smaller archive, 0.6 times `percent` may then be lost:
    /// less if that is below 5 and the archive under 1 MiB. The writer keeps two stripes in memory.
    #[must_use]
    pub fn parity(self, percent: u8) -> Self {
        Self { parity: Some(percent), ..self }
    }

    /// The same options, with the parity that `percent` gives unless they have set one.
    pub(crate) fn or_parity(&self, percent: impl FnOnce() -> Result<u8>) -> Result<Self> {
        Ok(self.clone().parity(self.parity.map_or_else(percent, Ok)?))
    }

    /// Sets the number of threads; 0, the default, is one for each core. The archive's bytes do
    /// not depend on it.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Caps the writer's memory. The default is half of what the machine or the cgroup allows.
    ///
    /// Below about 2 GiB, blocks close sooner, so a large archive comes out larger.
    #[must_use]
    pub fn memory(self, bytes: u64) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Has a [`Writer`](crate::Writer) or a [`Creator`](crate::Creator) fail with
    /// [`Stopped`](crate::ErrorKind::Stopped) once `is_due` says so.
    ///
    /// It is asked often, on the caller's thread, and must be quick. A block that other threads
    /// have begun to build is finished in the background, and dropped.
    #[must_use]
    pub fn stop_if(
        self,
        is_due: impl Fn() -> bool + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        Self { stop: Stop::new(is_due), ..self }
    }

    /// Checks the options, as [`Writer::new`](crate::Writer::new) does.
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a block size of 0, parity above 100 or
    /// an encoder that cannot write the algorithm's grammars, and
    /// [`Limit`](crate::ErrorKind::Limit) if the memory is too little for any block.
    pub fn check(&self) -> Result<()> {
        self.settle().map(drop)
    }

    pub(crate) fn memory_limit(&self) -> u64 {
        os::memory_or_default(self.memory)
    }

    pub(super) fn settle(&self) -> Result<Settings> {
        let Self { level, algorithm, exact, .. } = *self;
        let encoder = self.encoder.unwrap_or(Encoder::for_level(level));
        if !encoder.accepts(algorithm) {
            return Err(mismatch(algorithm, encoder));
        }
        // A stored block is as large in memory as its input, however much that repeats.
        let most = if encoder == Encoder::Stored { MAX_STORED } else { MAX_LEN };
        let block_size = self.block_size.unwrap_or(most).min(most);
        if block_size == 0 {
            return Err(Error::invalid("the block size must be at least 1"));
        } else if self.parity > Some(100) {
            return Err(Error::invalid("the parity must be from 0 to 100 percent"));
        }
        let (memory, parity) = (self.memory_limit(), self.parity.unwrap_or(0));
        let for_parity = Stripes::memory(parity);
        let for_blocks = (memory - memory / RESERVE_SHARE).saturating_sub(for_parity);
        let (prunes, residue_limit) = (encoder.predicts(), Plan::FULL_RESIDUE);
        let shard_limit = if encoder == Encoder::Stored { MAX_STORED } else { level.shard_limit() };
        let mut plan =
            Plan { algorithm, level, exact, prunes, block_size, shard_limit, residue_limit };
        if !exact && plan.memory() > for_blocks {
            plan.residue_limit = Plan::residue_for(for_blocks).max(MIN_RESIDUE);
            let needed = plan.memory() + for_parity;
            let needed = needed + needed / (RESERVE_SHARE - 1);
            Error::check_memory("the smallest block", needed, memory)?;
        }
        let affordable = usize::try_from(memory / MEMORY_PER_THREAD).unwrap_or(usize::MAX);
        let threads = os::threads_or_default(self.threads).min(affordable.max(1));
        let spare = for_blocks.saturating_sub(plan.memory());
        let reach = match exact || encoder == Encoder::Stored {
            true => 0,
            false => spare.max(memory / KEPT_SHARE).min(REACH - MAX_BLOCK_STORED),
        };
        Ok(Settings {
            stop: self.stop.clone(),
            reach,
            plan,
            encoder,
            parity,
            adapts: self.encoder.is_none() && !exact,
            threads,
            memory,
            memory_was_set: self.memory.is_some(),
            for_blocks: for_blocks - spare.min(reach),
        })
    }
}

/// Options with every default filled in.
pub(super) struct Settings {
    pub(super) plan: Plan,
    pub(super) encoder: Encoder,
    pub(super) adapts: bool,
    pub(super) parity: u8,
    pub(super) threads: usize,
    pub(super) memory: u64,
    pub(super) memory_was_set: bool,
    /// How many stored bytes back a block may borrow.
    pub(super) reach: u64,
    pub(super) stop: Stop,
    for_blocks: u64,
}

impl Settings {
    pub(super) fn recipe(&self) -> Recipe {
        Recipe { plan: self.plan, encoder: self.encoder, adapts: self.adapts, needs_spine: false }
    }

    /// The memory for decoding what a block may borrow from. No block is built meanwhile.
    pub(super) fn for_decoding(&self) -> u64 {
        self.for_blocks.min(MAX_DECODING) / 4 * 3
    }

    /// How many blocks may be built while the next one is filled.
    pub(super) fn blocks_behind(&self) -> usize {
        let spare = (self.for_blocks / self.plan.memory().max(1)).saturating_sub(1);
        if self.threads == 1 { 0 } else { spare.min(self.threads as u64) as usize }
    }
}

fn mismatch(algorithm: Algorithm, encoder: Encoder) -> Error {
    let algorithms = Algorithm::ALL.iter().filter(|&&other| encoder.accepts(other));
    let algorithms: Vec<_> = algorithms.map(|other| other.name()).collect();
    let encoders = Encoder::ALL.iter().filter(|other| other.accepts(algorithm));
    let encoders: Vec<_> = encoders.map(|other| other.name()).collect();
    Error::invalid(format!(
        "encoder {encoder} cannot write the grammars of {algorithm}; it goes with {}, and \
         {algorithm} goes with {}",
        algorithms.join(", "),
        encoders.join(", "),
    ))
}
