//! Building blocks on the writer's own threads. They come back in the order they went in.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread;
use std::time::Duration;

use super::options::Settings;
use super::sections::Packed;
use crate::block::table::pack_table;
use crate::block::{Intake, Recipe, pack};
use crate::build::Meter;
use crate::container::table::Table;
use crate::error::Result;
use crate::os::Pool;

/// An archive with less input than this is done before more threads would have started.
const PARALLEL_FROM: u64 = 256 << 10;

const TICK: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(super) struct Workers {
    pool: Option<Pool>,
    running: VecDeque<Job>,
}

struct Job {
    result: Receiver<thread::Result<Result<Packed>>>,
    meter: Meter,
    /// Its [`Intake::backlog`] at the start.
    backlog: u64,
}

impl Workers {
    /// Starts work on a table and its block. `last` says that none will follow.
    pub(super) fn start(
        &mut self,
        settings: &Settings,
        (table, intake): (Table, Intake),
        last: bool,
    ) -> Result<()> {
        let threads = if last && intake.len() < PARALLEL_FROM { 1 } else { settings.threads };
        let pool = self.pool.get_or_insert_with(|| Pool::new(threads));
        let Settings { plan, encoder, adapts, .. } = *settings;
        let recipe = Recipe { plan, encoder, adapts, needs_spine: false };
        let (meter, backlog) = (Meter::default(), intake.backlog());
        let watched = meter.clone();
        let pack = move || {
            let block = || (intake.len() > 0).then(|| pack(intake, &recipe, &meter)).transpose();
            let (block, table) = rayon::join(block, || pack_table(&table));
            Ok(Packed { block: block?, table: table? })
        };
        let (sender, receiver) = sync_channel(1);
        // Nobody receives if the writer was dropped.
        pool.run(move || _ = sender.send(catch_unwind(AssertUnwindSafe(pack))))?;
        self.running.push_back(Job { result: receiver, meter: watched, backlog });
        Ok(())
    }

    pub(super) fn has_started(&self) -> bool {
        self.pool.is_some()
    }

    /// The work that is left, as a number of input bytes.
    pub(super) fn backlog(&self) -> u64 {
        let left = |job: &Job| (job.backlog as f64 * f64::from(1.0 - job.meter.done())) as u64;
        self.running.iter().map(left).sum()
    }

    /// The oldest block, if it is done. Waits for it if more than `may_run` are left, and meanwhile
    /// tells `watch` the backlog now and then.
    pub(super) fn take(
        &mut self,
        may_run: usize,
        watch: &mut dyn FnMut(u64),
    ) -> Result<Option<Packed>> {
        let Some(oldest) = self.running.front() else { return Ok(None) };
        let must_wait = self.running.len() > may_run;
        let done = loop {
            match oldest.result.recv_timeout(if must_wait { TICK } else { Duration::ZERO }) {
                Ok(done) => break done,
                Err(RecvTimeoutError::Timeout) if must_wait => watch(self.backlog()),
                Err(_) => return Ok(None),
            }
        };
        self.running.pop_front();
        done.unwrap_or_else(|panic| resume_unwind(panic)).map(Some)
    }
}
