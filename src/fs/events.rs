//! What archiving and extracting have to tell, while they work and afterwards.

use std::io;
use std::path::Path;

use crate::error::Error;
use crate::write::Stop;

/// Something that a [`Creator`](crate::Creator) or an [`Extractor`](crate::Extractor) has to tell while
/// it works.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event {
    /// This many more bytes of files are done. A [`Creator`](crate::Creator) holds back a share
    /// of those that it has read until it has compressed them, so that the count follows the work.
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

/// What a [`Creator`](crate::Creator) or an [`Extractor`](crate::Extractor) has done.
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

/// What a file system may lack without a byte being lost.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extra {
    Time,
    Mode,
    HardLink,
    Holes,
    Sync,
    Rename,
    Lock,
}

/// Passes events on and counts them.
pub(super) struct Tally<'a> {
    pub(super) summary: Summary,
    pub(super) stop: Stop,
    /// The sum of the progress so far.
    told: u64,
    /// The extras that were found lacking, each with the system's number for the cause.
    forgone: Vec<(Extra, Option<i32>)>,
    on_event: &'a mut dyn FnMut(Event),
}

impl<'a> Tally<'a> {
    pub(super) fn new(on_event: &'a mut dyn FnMut(Event)) -> Self {
        let (summary, stop) = Default::default();
        Self { summary, stop, told: 0, forgone: Vec::new(), on_event }
    }

    /// Counts more `bytes`, and tells of all so far but the `backlog`.
    pub(super) fn progress(&mut self, bytes: u64, backlog: u64) {
        self.summary.size += bytes;
        let more = self.summary.size.saturating_sub(backlog + self.told);
        if more > 0 {
            self.told += more;
            (self.on_event)(Event::Progress { bytes: more });
        }
    }

    pub(super) fn warn(&mut self, error: Error) {
        (self.on_event)(Event::Warning(error));
    }

    pub(super) fn fail(&mut self, error: Error) {
        self.summary.failures += 1;
        (self.on_event)(Event::Failure(error));
    }

    /// Goes on without `extra` if the `attempt` at it failed, and warns once for each cause.
    pub(super) fn forgo(&mut self, extra: Extra, attempt: io::Result<()>, path: Option<&Path>) {
        let Err(error) = attempt else { return };
        let cause = (extra, error.raw_os_error());
        if self.forgone.contains(&cause) {
            return;
        }
        self.forgone.push(cause);
        let warning = Error::from(error).within(match extra {
            Extra::Time => "times cannot be set, here and perhaps elsewhere",
            Extra::Mode => "modes cannot be set, here and perhaps elsewhere",
            Extra::HardLink => "hard links cannot be made, so copies take their place",
            Extra::Holes => "holes cannot be made, so zeros are written",
            Extra::Sync => "syncing is not possible, so a crash may lose what was written",
            Extra::Rename => "files cannot be renamed, so they appear before they are whole",
            Extra::Lock => "locking is not possible, so nothing keeps a second writer out",
        });
        self.warn(path.into_iter().fold(warning, Error::with_path));
    }
}
