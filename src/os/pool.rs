//! A pool of threads that makes do with as many as the system will start, or with none.

use std::cell::OnceCell;
use std::io;

use rayon::{ThreadPool, ThreadPoolBuilder};

pub(crate) struct Pool(Option<ThreadPool>);

impl Pool {
    pub(crate) fn new(threads: usize) -> Self {
        let mut counts =
            std::iter::successors(Some(threads), |&count| (count > 1).then_some(count / 2));
        Self(counts.find_map(|count| ThreadPoolBuilder::new().num_threads(count).build().ok()))
    }

    /// Starts `job`, whose parallel iterators use this pool. Without threads, it runs the job here.
    pub(crate) fn run(&self, job: impl FnOnce() + Send + 'static) -> io::Result<()> {
        match &self.0 {
            Some(pool) => pool.spawn_fifo(job),
            None => self.install(job)?,
        }
        Ok(())
    }

    /// Like [`Self::run`], but it waits for the job.
    pub(crate) fn install<T: Send>(&self, job: impl FnOnce() -> T + Send) -> io::Result<T> {
        thread_local! {
            /// A pool of this thread alone, so that the job does not start the global one.
            static OWN: OnceCell<ThreadPool> = const { OnceCell::new() };
        }
        if let Some(pool) = &self.0 {
            return Ok(pool.install(job));
        } else if rayon::current_thread_index().is_none() {
            let own = ThreadPoolBuilder::new().num_threads(1).use_current_thread().build();
            let own = own.map_err(io::Error::other)?;
            OWN.with(|cell| _ = cell.set(own));
        }
        Ok(job())
    }
}
