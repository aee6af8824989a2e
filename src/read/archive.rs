//! Reading any range of an archive, from any number of threads.

use std::fmt;
use std::fs::File;
use std::path::Path;

use super::block_info::BlockInfo;
use super::entries::{Found, not_found};
use super::entry::{Child, Entry};
use super::history::history;
use super::id::MemberId;
use super::opened::Opened;
use super::options::ReadOptions;
use super::source::ReadAt;
use super::timeline::Snapshot;
use super::view::View;
use crate::container::header::Version;
use crate::error::{AtPath, Error, Result};

/// An archive that is open for random access. Threads can share it.
///
/// Opening reads the directory and nothing else. A page of a member table is read when a name in
/// it is first asked for, and a shard when one of its bytes is; decoded shards stay in a cache.
/// After that, a read costs the depth of the grammar plus its own length, wherever it lies.
///
/// It shows the newest snapshot, or the one that [`ReadOptions::at`] names, whatever is appended
/// afterwards.
///
/// In a damaged file, [`member`](Self::member) finds and reads each member that is intact. If the
/// directory is damaged, opening scans the file in its place. A list that would lack members is an
/// error, and so is opening a file that is cut short, unless [`ReadOptions::salvage`] is set.
///
/// # Errors
/// Every method that gives a `Result` may read, and fails as a [`Reader`](crate::Reader#errors) does.
///
/// # Example
/// ```
/// use rpg_archive::{Archive, ReadOptions};
///
/// let bytes = rpg_archive::compress(&b"0123456789".repeat(1_000_000))?;
/// let archive = Archive::new(&bytes[..], &ReadOptions::new())?;
/// let mut digits = [0; 4];
/// archive.member("stdin")?.read_at(9_999_993, &mut digits)?;
/// assert_eq!(&digits, b"3456");
/// # Ok::<(), rpg_archive::Error>(())
/// ```
pub struct Archive<S = File>(pub(super) Opened<S>);

impl Archive {
    /// Opens the archive at `path`, which its errors will name.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let path = path.as_ref();
        let mut archive = Self::new(File::open(path).at(path)?, options).at(path)?;
        archive.0.path = Some(path.to_owned());
        Ok(archive)
    }
}

impl<S: ReadAt> Archive<S> {
    /// Opens the archive in `source`, such as a byte slice.
    pub fn new(source: S, options: &ReadOptions) -> Result<Self> {
        Opened::new(source, options).map(Self)
    }

    /// The version of the format: the highest, if archives of several were joined.
    pub fn format_version(&self) -> u32 {
        self.0.catalogue.version.unwrap_or(Version::Two) as u32
    }

    /// The number of bytes in all files. If there are several snapshots, it reads the tables for
    /// those of its own; if they are damaged, it counts those of all.
    pub fn size(&self) -> u64 {
        let view = Some(self.0.view()).filter(View::is_one_of_many);
        view.and_then(|view| view.whole_index().ok())
            .map_or(self.0.catalogue.size, |index| index.size())
    }

    /// The number of snapshots: 1, unless the archive was appended to.
    pub fn snapshots(&self) -> u64 {
        self.0.catalogue.timeline.moments.len() as u64
    }

    /// All snapshots, the oldest first. It reads all tables, but no block.
    pub fn history(&self) -> Result<Vec<Snapshot>> {
        self.ask(|view| history(view.tables))
    }

    /// The number of bytes in the archive itself.
    pub fn stored_size(&self) -> u64 {
        self.0.catalogue.stored_size
    }

    /// How many of [those](Self::stored_size) are parity.
    pub fn parity_size(&self) -> u64 {
        self.0.catalogue.register().parity.0
    }

    /// The blocks of all snapshots, in order.
    pub fn blocks(&self) -> &[BlockInfo] {
        &self.0.catalogue.blocks
    }

    /// The first damage to the directory or to a member table, if there is any. It reads all
    /// tables, but no block: only [`Reader::verify`](crate::Reader::verify) checks everything.
    pub fn damage(&self) -> Result<Option<Error>> {
        self.ask(|view| Ok(view.damage()?.map(|error| self.0.named(error.duplicate()))))
    }

    /// All members, in order. It decodes no block.
    pub fn members(&self) -> Result<impl ExactSizeIterator<Item = Entry<'_, S>>> {
        Ok(self.ask(View::members)?.map(|found| self.entry_of(found)))
    }

    /// The member named `path`, or the last of them. It reads only the pages of the tables that may
    /// hold the name. For a hard link it gives the file that the link is another name for.
    ///
    /// # Errors
    /// [`ErrorKind::NotFound`](crate::ErrorKind::NotFound) if there is none, besides those of reading.
    pub fn member(&self, path: impl AsRef<[u8]>) -> Result<Entry<'_, S>> {
        let path = path.as_ref();
        let found = self.ask(|view| view.find(path, None, true)?.ok_or_else(|| not_found(path)))?;
        self.entry_of(found).resolve()
    }

    /// All members named `path`, in order. Hard links are left as they are.
    ///
    /// # Errors
    /// Those of reading, and any damage to the directory or that may hide such a member.
    pub fn members_named(&self, path: impl AsRef<[u8]>) -> Result<Vec<Entry<'_, S>>> {
        if let Some(damage) =
            self.0.catalogue.damage.as_ref().filter(|_| !self.0.view().is_salvaged)
        {
            return Err(self.0.named(damage.duplicate()));
        }
        let mut all = Vec::<Entry<S>>::new();
        while let Some(found) =
            self.ask(|view| view.find(path.as_ref(), all.last().map(Entry::id), false))?
        {
            all.push(self.entry_of(found));
        }
        all.reverse();
        Ok(all)
    }

    /// The member that has this [id](Entry::id). It reads one page of a table at most, unless the
    /// member spans blocks.
    ///
    /// # Errors
    /// [`ErrorKind::NotFound`](crate::ErrorKind::NotFound) if there is none, besides those of reading.
    pub fn entry(&self, id: MemberId) -> Result<Entry<'_, S>> {
        Ok(self.entry_of(self.ask(|view| view.get(id))?))
    }

    /// What is in the folder at `path`, in order of name. The top is `""`. A folder need not be a
    /// member: it is enough that one lies under it. The first call reads all tables and sorts the
    /// names, and later ones take logarithmic time for each child.
    ///
    /// # Errors
    /// [`NotFound`](crate::ErrorKind::NotFound) if nothing is at or under `path`, and
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if it is no folder, besides those of reading.
    pub fn children(&self, path: impl AsRef<[u8]>) -> Result<Vec<Child<'_, S>>> {
        let children = self.ask(|view| view.children(path.as_ref()))?.into_iter();
        Ok(children
            .map(|(name, found)| Child::new(name, found.map(|it| self.entry_of(it))))
            .collect())
    }

    /// Reads from the bytes of all files, end to end. It fills `buf` unless the end comes first,
    /// and says how many bytes it read. It needs no member table, unless there are several snapshots.
    pub fn read_at(&self, offset: u64, buf: &mut [u8]) -> Result<usize> {
        let catalogue = &self.0.catalogue;
        if self.0.view().is_one_of_many() {
            return self.read_shown(offset, buf);
        }
        // After a loss, nothing tells which offset a byte has.
        if let Some((size, damage)) = catalogue.sound_size.zip(catalogue.damage.as_ref())
            && offset.saturating_add(buf.len() as u64) > size
        {
            return Err(self.0.named(damage.duplicate()));
        }
        self.0.read_in(&(0..self.size()), offset, buf)
    }

    fn read_shown(&self, offset: u64, buf: &mut [u8]) -> Result<usize> {
        let members = &self.ask(|view| View { is_salvaged: false, ..view }.whole_index())?.members;
        let mut filled = 0;
        for (_, range, end) in &members[members.partition_point(|(.., end)| *end <= offset)..] {
            if filled == buf.len() {
                break;
            }
            let within = offset + filled as u64 - (end - (range.end - range.start));
            filled += self.0.read_in(range, within, &mut buf[filled..])?;
        }
        Ok(filled)
    }

    fn ask<'a, T>(&'a self, question: impl FnOnce(View<'a>) -> Result<T>) -> Result<T> {
        question(self.0.view()).map_err(|error| self.0.named(error))
    }

    fn entry_of<'a>(&'a self, found: Found<'a>) -> Entry<'a, S> {
        Entry::new(&self.0, found)
    }
}

impl<S> fmt::Debug for Archive<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Archive");
        fields
            .field("path", &self.0.path)
            .field("size", &self.0.catalogue.size)
            .finish_non_exhaustive()
    }
}
