//! Which entries a streaming reader is to show, for a file that has several snapshots.
//!
//! A snapshot shows its members in the order in which they were written, so a reader goes through
//! the file as ever and passes over the others.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io::Read;

use super::opened::Opened;
use super::options::ReadOptions;
use super::stream::{AtRandom, Stream};
use crate::container::Member;
use crate::error::{Error, ErrorKind, Result};

/// The members that start in one table, by their entries, rising. A member that is not shown as
/// it was written comes with them.
pub(super) type Cast = Vec<(u32, Option<Member>)>;

pub(super) enum Programme {
    /// Every entry, as long as no later snapshot turns up. If one does, this is why it is unknown.
    Unknown(Error),
    Everything,
    /// By the position of each table. With it, the table and the entry that each snapshot begins at.
    Only(HashMap<u64, Cast>, Vec<(u64, u32)>),
}

impl Programme {
    /// Looks at the whole of a stream that can seek, and has it end where the snapshot does. That
    /// also keeps later appends out of sight.
    pub(super) fn of<R: Read>(stream: &mut Stream<R>, options: &ReadOptions) -> Result<Self> {
        let found = match stream.len() {
            Some(_) => Self::find(&AtRandom(RefCell::new(stream)), options),
            None => Err(needs_a_file()),
        };
        stream.set_len(found.as_ref().ok().map(|(_, end)| *end))?;
        match found {
            Ok((programme, _)) => Ok(programme),
            Err(error) if options.snapshot().is_some() => Err(error),
            // The scan will meet the fault itself, and can tell more of it.
            Err(error) => Ok(Self::Unknown(error)),
        }
    }

    /// For a reader of all snapshots.
    pub(super) fn of_all<R: Read>(stream: &Stream<R>) -> Self {
        if stream.len().is_some() { Self::Everything } else { Self::Unknown(needs_a_file()) }
    }

    fn find<R: Read>(source: &AtRandom<'_, R>, options: &ReadOptions) -> Result<(Self, u64)> {
        let opened = Opened::new(source, &options.clone().salvage(true))?;
        let (view, catalogue) = (opened.view(), &opened.catalogue);
        let end = catalogue.timeline.bytes_of(view.snapshot, catalogue.end).end;
        if !view.is_one_of_many() {
            return Ok((Self::Everything, end));
        }
        let (index, mut casts) = (view.whole_index()?, HashMap::<_, Cast>::new());
        for (id, ..) in &index.members {
            let position = view.tables.part(*id).table.position();
            casts.entry(position).or_default().push((id.entry, index.changed.get(id).cloned()));
        }
        let starts = catalogue.timeline.moments.iter().filter_map(|moment| {
            let part = catalogue.parts.get(moment.start.part as usize)?;
            Some((part.table.position(), moment.start.entry))
        });
        Ok((Self::Only(casts, starts.collect()), end))
    }
}

fn needs_a_file() -> Error {
    Error::new(ErrorKind::InvalidInput, "snapshots cannot be read from a pipe; that needs a file")
}
