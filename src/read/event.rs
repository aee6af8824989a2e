//! What a walk over the sections of a file finds, whether it scans them or reads the directories.

use crate::block::Section;
use crate::container::header::Version;
use crate::container::section::Header;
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

pub(super) enum Event {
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
