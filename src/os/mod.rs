//! All that depends on the operating system or the processor.

mod clmul;
mod close;
mod dispatch;
pub(crate) mod hints;
mod pool;
mod status;
#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(not(unix), path = "portable.rs")]
mod system;

use std::sync::LazyLock;

pub(crate) use clmul::carryless_product;
pub(crate) use close::close;
pub(crate) use dispatch::with_best_instructions;
pub(crate) use pool::Pool;
pub(crate) use status::{FileId, FileType, Status};
pub(crate) use system::*;

/// The memory to work in: what was `chosen`, or half of what the system allows.
pub(crate) fn memory_or_default(chosen: Option<u64>) -> u64 {
    const ASSUMED: u64 = 8 << 30;
    static DEFAULT: LazyLock<u64> = LazyLock::new(|| memory_limit().unwrap_or(ASSUMED) / 2);
    chosen.unwrap_or_else(|| *DEFAULT)
}

/// The threads to work on: those `chosen`, within reason, or for 0 one for each core.
pub(crate) fn threads_or_default(chosen: usize) -> usize {
    const MOST: usize = 256;
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    if chosen == 0 { cores() } else { chosen }.min(MOST)
}
