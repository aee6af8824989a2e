//! Building blocks on the writer's own threads. They come back in the order they went in.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread;
use std::time::Duration;

use super::stop::Stop;
use crate::block::Bundle;
use crate::block::table::PackedTable;
use crate::build::Meter;
use crate::error::Result;
use crate::os::Pool;

const TICK: Duration = Duration::from_millis(100);

/// A table and its block, ready to be written.
pub(super) struct Packed {
    pub table: PackedTable,
    pub block: Option<Bundle>,
}

pub(super) struct Workers {
    pub pool: Pool,
    running: VecDeque<Job>,
    stop: Stop,
}

struct Job {
    result: Receiver<thread::Result<Result<Packed>>>,
    meter: Meter,
    /// The work at the start, as a number of input bytes.
    backlog: u64,
}

impl Workers {
    pub(super) fn new(threads: usize, stop: Stop) -> Self {
        Self { pool: Pool::new(threads), running: VecDeque::new(), stop }
    }

    /// Starts `pack`, which is as much work as `backlog` input bytes.
    pub(super) fn start(
        &mut self,
        backlog: u64,
        pack: impl FnOnce(&Meter) -> Result<Packed> + Send + 'static,
    ) -> Result<()> {
        let (meter, (sender, result)) = (Meter::default(), sync_channel(1));
        let own = meter.clone();
        // Nobody receives if the writer was dropped.
        self.pool.run(move || _ = sender.send(catch_unwind(AssertUnwindSafe(|| pack(&own)))))?;
        self.running.push_back(Job { result, meter, backlog });
        Ok(())
    }

    pub(super) fn is_idle(&self) -> bool {
        self.running.is_empty()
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
                Err(RecvTimeoutError::Timeout) if must_wait => {
                    self.stop.check()?;
                    watch(self.backlog());
                }
                Err(_) => return Ok(None),
            }
        };
        self.running.pop_front();
        done.unwrap_or_else(|panic| resume_unwind(panic)).map(Some)
    }
}
