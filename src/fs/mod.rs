//! Archives of real files: walking trees, mapping inputs, atomic output and safe extraction.
//!
//! Inputs are only read. A file gets its name only when it is whole.

mod create;
mod destination;
mod extract;
mod feed;
mod inputs;
mod output;
mod selection;
mod sparse;
mod temp;

pub use create::Creator;
pub use extract::Extractor;
pub use selection::Selection;

use crate::error::Error;

/// Something that a [`Creator`] or an [`Extractor`] has to tell while it works.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event {
    /// This many more bytes of files are done. A [`Creator`] holds back a share of those that it has
    /// read until it has compressed them, so that the count follows the work.
    #[non_exhaustive]
    Progress {
        /// How many more.
        bytes: u64,
    },
    /// Something is worth knowing, but the work is as complete as it can be.
    Warning(Error),
    /// Something was left out. The work goes on without it.
    Failure(Error),
}

/// What a [`Creator`] or an [`Extractor`] has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use = "the work is complete only if `failures` is 0"]
#[non_exhaustive]
pub struct Summary {
    /// The members that were archived or restored.
    pub members: u64,
    /// The bytes in their files.
    pub size: u64,
    /// The bytes of archive that were written, which is 0 for an extraction.
    pub stored_size: u64,
    /// The number of [`Event::Failure`]s.
    pub failures: u64,
}

/// Makes Ctrl-C, and other signals that end the process, remove unfinished files first.
///
/// It is for programs to call once. A signal that is ignored or has a handler is left alone.
/// Passing the limit on file size becomes an ordinary error. It does nothing outside Unix.
pub fn clean_up_on_signals() {
    crate::os::clean_up_on_signals();
}

/// Passes events on and counts them.
struct Tally<'a> {
    summary: Summary,
    /// The sum of the progress so far.
    told: u64,
    on_event: &'a mut dyn FnMut(Event),
}

impl<'a> Tally<'a> {
    fn new(on_event: &'a mut dyn FnMut(Event)) -> Self {
        Self { summary: Summary::default(), told: 0, on_event }
    }

    /// Counts more `bytes`, and tells of all so far but the `backlog`.
    fn progress(&mut self, bytes: usize, backlog: u64) {
        self.summary.size += bytes as u64;
        let more = self.summary.size.saturating_sub(backlog + self.told);
        if more > 0 {
            self.told += more;
            (self.on_event)(Event::Progress { bytes: more });
        }
    }

    fn warn(&mut self, error: Error) {
        (self.on_event)(Event::Warning(error));
    }

    fn fail(&mut self, error: Error) {
        self.summary.failures += 1;
        (self.on_event)(Event::Failure(error));
    }
}

/// A member's path with one spelling for each place: no component is empty or `.`.
fn normal(path: &[u8]) -> Vec<u8> {
    crate::container::components(path).collect::<Vec<_>>().join(&b'/')
}

/// The folders above a normal path, from the outermost on, and then the path itself.
fn prefixes(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    let above = memchr::memchr_iter(b'/', path).map(|slash| &path[..slash]);
    std::iter::once(&path[..0]).chain(above).chain((!path.is_empty()).then_some(path))
}
