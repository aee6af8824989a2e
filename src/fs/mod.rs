//! Archives of real files: walking trees, mapping inputs, atomic output and safe extraction.
//!
//! Inputs are only read. A file gets its name only when it is whole. A call that fails is an error
//! if it puts bytes in doubt, and a warning if it costs only an [`Extra`](events::Extra).

mod append;
mod audience;
mod baseline;
mod create;
mod delegate;
mod destination;
mod events;
mod extract;
mod feed;
mod globs;
mod location;
mod lock;
mod names;
mod operand;
mod output;
mod pack;
mod repack;
mod repair;
mod selection;
mod sparse;
mod tail;
mod temp;
mod walk;

pub use create::Creator;
pub use delegate::Delegate;
pub use events::{Event, Summary};
pub use extract::Extractor;
pub use repack::Repacker;
pub use repair::Repairer;
pub use selection::Selection;

/// Makes Ctrl-C, and every other signal that ends the process, remove unfinished files first.
///
/// It is for programs to call once. A signal that is ignored or has a handler is left alone.
/// Passing the limit on file size becomes an ordinary error. It does nothing outside Unix.
pub fn clean_up_on_signals() {
    crate::os::clean_up_on_signals();
}

/// Removes the files that [`Creator`]s and [`Extractor`]s are writing, and lets them start no more.
///
/// It is for a program that is about to end without unwinding. It neither locks nor allocates, so a
/// signal handler or an allocator may call it. It does nothing outside Unix.
pub fn remove_unfinished_files() {
    crate::os::remove_unfinished_files();
}
