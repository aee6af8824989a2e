//! What a walk over the sections of a file finds, whether it scans them or reads the directories.

use crate::block::Section;
use crate::container::header::Version;
use crate::container::link::Link;
use crate::container::section::Header;
use crate::container::snapshots::Mark;
use crate::error::{Error, Result};

/// Where a member table is.
#[derive(Clone, Copy)]
pub(super) enum TableSection {
    /// In one piece. The `position` is that of its header in the file.
    Whole {
        header: Header,
        version: Version,
        position: u64,
    },
    Paged(Section),
}

impl TableSection {
    /// What tells it from the other tables of the file.
    pub(super) fn position(&self) -> u64 {
        match self {
            Self::Whole { position, .. } => *position,
            Self::Paged(section) => section.link.position,
        }
    }
}

pub(super) enum Event {
    /// An intact file header, and where it is in the file.
    Archive {
        position: u64,
        has_snapshots: bool,
    },
    Snapshots(Vec<Mark>),
    /// Only the directories tell of these.
    Sketch(Link),
    Table(Result<TableSection>),
    /// A block in one piece, or a spine.
    Block(Result<Section>),
    /// Damage outside of any one table or block, which has cost this many of them, or more.
    Fault {
        error: Error,
        lost: u32,
    },
    /// One archive is over, and more bytes follow.
    Next,
}
