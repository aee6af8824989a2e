//! Building blocks on the writer's own threads. They come back in the order they went in.

use std::collections::VecDeque;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::options::Settings;
use super::sections::Packed;
use crate::build::Intake;
use crate::container::block::Descriptor;
use crate::container::table::Table;
use crate::error::Result;

/// An archive with less input than this is done before more threads would have started.
const PARALLEL_FROM: u64 = 256 << 10;

#[derive(Default)]
pub(super) struct Workers {
    pool: Option<ThreadPool>,
    running: VecDeque<Receiver<thread::Result<Result<Packed>>>>,
}

impl Workers {
    /// Starts work on a table and its block. `last` says that none will follow.
    pub(super) fn start(
        &mut self,
        settings: &Settings,
        (table, intake): (Table, Intake),
        last: bool,
    ) -> Result<()> {
        let pool = match &mut self.pool {
            Some(pool) => pool,
            none => {
                let threads =
                    if last && intake.len() < PARALLEL_FROM { 1 } else { settings.threads };
                let builder = ThreadPoolBuilder::new().num_threads(threads).build();
                none.insert(builder.map_err(io::Error::other)?)
            }
        };
        let (algorithm, encoder) = (settings.plan.algorithm, settings.encoder);
        let pack = move || {
            let block = (intake.len() > 0).then(|| Descriptor::pack(intake, algorithm, encoder));
            Ok(Packed { block: block.transpose()?, table: table.write()? })
        };
        let (sender, receiver) = sync_channel(1);
        // Nobody receives if the writer was dropped.
        pool.spawn_fifo(move || _ = sender.send(catch_unwind(AssertUnwindSafe(pack))));
        self.running.push_back(receiver);
        Ok(())
    }

    pub(super) fn has_started(&self) -> bool {
        self.pool.is_some()
    }

    /// The oldest block, if it is done. Waits for it if more than `may_run` are left.
    pub(super) fn take(&mut self, may_run: usize) -> Result<Option<Packed>> {
        let Some(oldest) = self.running.front() else { return Ok(None) };
        let must_wait = self.running.len() > may_run;
        let done = if must_wait { oldest.recv().ok() } else { oldest.try_recv().ok() };
        let Some(done) = done else { return Ok(None) };
        self.running.pop_front();
        done.unwrap_or_else(|panic| resume_unwind(panic)).map(Some)
    }
}
