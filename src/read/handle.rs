//! A member that owns a share of its archive, so that it can be kept and sent anywhere.

use std::fmt;
use std::fs::File;
use std::sync::Arc;

use super::ahead::Ahead;
use super::archive::Archive;
use super::id::MemberId;
use super::playhead::{Playhead, read_like_a_file};
use super::source::ReadAt;
use crate::container::Member;
use crate::error::Result;

/// A member of an [`Archive`] that keeps the archive open. It is `Send + Sync + 'static` if the
/// source is, and reads and seeks like a file. A clone has a position of its own.
///
/// ```
/// use std::sync::Arc;
/// use rpg_archive::{Archive, ReadOptions};
///
/// let archive = Arc::new(Archive::new(rpg_archive::compress(b"rain")?, &ReadOptions::new())?);
/// let handle = archive.handle(archive.member("stdin")?.id())?;
/// drop(archive);
/// let text = std::thread::spawn(|| std::io::read_to_string(handle)).join().unwrap()?;
/// assert_eq!(text, "rain");
/// # Ok::<(), rpg_archive::Error>(())
/// ```
pub struct Handle<S = File> {
    archive: Arc<Archive<S>>,
    id: MemberId,
    member: Member,
    playhead: Playhead,
    ahead: Ahead,
}

impl<S: ReadAt> Archive<S> {
    /// A handle to the member that has this [id](crate::Entry::id), at its start.
    ///
    /// # Errors
    /// Those of [`Self::entry`].
    pub fn handle(self: &Arc<Self>, id: MemberId) -> Result<Handle<S>> {
        let entry = self.entry(id)?;
        let (member, playhead) = (entry.member().clone(), Playhead::new(entry.range()));
        Ok(Handle { archive: self.clone(), id, member, playhead, ahead: Ahead::default() })
    }
}

impl<S: ReadAt> Handle<S> {
    /// The member's id in its archive.
    pub fn id(&self) -> MemberId {
        self.id
    }

    /// The name and metadata.
    pub fn member(&self) -> &Member {
        &self.member
    }

    /// The number of bytes, which is 0 for all but a file.
    pub fn size(&self) -> u64 {
        self.playhead.size()
    }

    /// Like [`Entry::read_at`](crate::Entry::read_at). It leaves the position as it is.
    pub fn read_at(&self, offset: u64, buf: &mut [u8]) -> Result<usize> {
        self.archive.0.read_in(self.playhead.range(), offset, buf)
    }

    /// Says that the next `len` bytes will be read in order, so that other
    /// [threads](crate::ReadOptions::threads) decode their first few shards meanwhile, and the
    /// cache may drop the blocks that were passed. Call it before each read: most calls do nothing.
    ///
    /// The source is read on this thread alone.
    pub fn read_ahead(&mut self, len: u64) {
        let rest = self.playhead.rest();
        self.ahead.look(&self.archive.0, rest.start..rest.end.min(rest.start.saturating_add(len)));
    }
}

read_like_a_file!(Handle<S>, |this| &this.archive.0);

impl<S> Clone for Handle<S> {
    fn clone(&self) -> Self {
        let Self { archive, id, member, playhead, .. } = self;
        Self {
            archive: archive.clone(),
            id: *id,
            member: member.clone(),
            playhead: playhead.duplicate(),
            ahead: Ahead::default(),
        }
    }
}

impl<S> fmt::Debug for Handle<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Handle");
        fields
            .field("member", &self.member)
            .field("position", &self.playhead.position())
            .finish_non_exhaustive()
    }
}
