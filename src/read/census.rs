//! One pass over all that was written to a file, for a caller that keeps what it needs of it.
//!
//! Pages of the tables are dropped as it goes, so its memory does not follow the number of members.

use std::ops::{Range, RangeInclusive};

use super::catalogue::Catalogue;
use super::entries::{Found, is_damage};
use super::id::MemberId;
use super::tables::{Loaded, Tables};
use crate::container::Member;
use crate::error::{Error, Result};

/// Pages are dropped once they take this much.
const KEPT: u64 = 2 << 20;

/// Snapshots are given by their indices.
pub(crate) enum Finding<'a> {
    /// A member or a removal, and its range in the bytes of all files.
    Member { member: &'a Member, range: Range<u64>, snapshot: usize },
    /// Members of any of these snapshots may be missing here.
    Loss { error: Error, snapshots: RangeInclusive<usize> },
}

/// Hands `take` what all snapshots hold, in the order in which it was written.
pub(super) fn census(tables: Tables, mut take: impl FnMut(Finding) -> Result<()>) -> Result<()> {
    let Catalogue { parts, timeline, ends_in_loss, .. } = tables.catalogue;
    let end = MemberId { part: parts.len() as u32, entry: 0 };
    let gap = |id| Finding::Loss { error: tables.lost(), snapshots: around(tables.catalogue, id) };
    let mut id = MemberId::default();
    while id < end {
        let loaded = Loaded::new(tables.catalogue);
        let (tables, mut held) = (Tables { loaded: &loaded, ..tables }, None);
        // What the first step has loaded does not count: it may be a long table in one piece.
        while id < end && held.is_none_or(|held| loaded.memory() <= held + KEPT) {
            if id.entry == 0 && tables.part(id).is_after_loss {
                take(gap(id))?;
            }
            let ((found, next), snapshot) = (tables.step(id), timeline.index_of(id));
            id = next.unwrap_or(end);
            take(match found {
                Ok(Found { member, range, .. }) => Finding::Member { member, range, snapshot },
                Err(error) if is_damage(&error) => {
                    let last = timeline.moments.partition_point(|it| it.start < id) - 1;
                    Finding::Loss { error, snapshots: snapshot..=last }
                }
                Err(error) => return Err(error),
            })?;
            held.get_or_insert(loaded.memory());
        }
    }
    if *ends_in_loss { take(gap(end)) } else { Ok(()) }
}

/// The snapshots that tables may have belonged to which are lost just before the entry `id`.
fn around(catalogue: &Catalogue, id: MemberId) -> RangeInclusive<usize> {
    let timeline = &catalogue.timeline;
    let (before, last) =
        (timeline.moments.partition_point(|it| it.start < id), timeline.index_of(id));
    let is_closed = catalogue.parts[..id.part as usize].last().is_some_and(|part| part.is_last);
    if is_closed { before.min(last)..=last } else { before.saturating_sub(1)..=last }
}
