//! Reading any range of an archive, from any number of threads.

use std::fmt;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use super::cache::{Cache, lock};
use super::entry::Entry;
use super::index::Index;
use super::layout::{BlockInfo, Layout};
use super::options::ReadOptions;
use super::source::{ReadAt, fetch};
use crate::container::{Kind, header};
use crate::error::{AtPath, Error, ErrorKind, Result, escape};
use crate::grammar::{Content, Cursor};

/// From this length on, a read is worth a cursor's tables.
const BULK_FROM: usize = 1 << 20;

/// An archive that is open for random access. Threads can share it.
///
/// Opening reads the directory and nothing else. The member tables are read when a member is first
/// asked for, and a block when one of its bytes is; decoded blocks stay in a cache. After that, a
/// read costs the depth of the grammar plus its own length, wherever it lies.
///
/// An archive whose directory is damaged does not open. A [`Reader`](crate::Reader) salvages it.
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
pub struct Archive<S = File> {
    source: S,
    path: Option<PathBuf>,
    memory: u64,
    layout: Layout,
    cache: Cache,
    index: OnceLock<Index>,
    /// Held while the index is read, so that it is read once.
    indexing: Mutex<()>,
}

impl Archive {
    /// Opens the archive at `path`, which its errors will name.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let path = path.as_ref();
        let archive = Self::new(File::open(path).at(path)?, options).at(path)?;
        Ok(Self { path: Some(path.to_owned()), ..archive })
    }
}

impl<S: ReadAt> Archive<S> {
    /// Opens the archive in `source`, such as a byte slice.
    pub fn new(source: S, options: &ReadOptions) -> Result<Self> {
        let (layout, memory) = (Layout::read(&source)?, options.memory_limit());
        let cache = Cache::new(layout.blocks.len(), memory);
        let (index, indexing) = Default::default();
        Ok(Self { source, path: None, memory, layout, cache, index, indexing })
    }

    /// The version of the format.
    pub fn format_version(&self) -> u32 {
        header::VERSION.into()
    }

    /// The number of bytes in all files.
    pub fn size(&self) -> u64 {
        self.layout.size
    }

    /// The number of bytes in the archive itself.
    pub fn stored_size(&self) -> u64 {
        self.layout.stored_size
    }

    /// The blocks, in order.
    pub fn blocks(&self) -> &[BlockInfo] {
        &self.layout.blocks
    }

    /// All members, in order. It decodes no block.
    pub fn members(&self) -> Result<impl ExactSizeIterator<Item = Entry<'_, S>>> {
        Ok(self
            .index()?
            .members
            .iter()
            .map(|(member, range)| Entry::new(self, member, range.clone())))
    }

    /// The member named `path`, or the last of them, in logarithmic time after the first call.
    /// For a hard link it gives the file that the link is another name for.
    ///
    /// # Errors
    /// [`ErrorKind::NotFound`] if there is none, besides those of reading.
    pub fn member(&self, path: impl AsRef<[u8]>) -> Result<Entry<'_, S>> {
        let index = self.index()?;
        let (mut path, mut end) = (path.as_ref(), index.members.len());
        while let Some(at) = index.find(path, end) {
            let (member, range) = &index.members[at];
            match member.target().filter(|_| member.kind() == Kind::Hardlink) {
                Some(target) => (path, end) = (target, at),
                None => return Ok(Entry::new(self, member, range.clone())),
            }
        }
        Err(self
            .named(Error::new(ErrorKind::NotFound, format!("no member is named {}", escape(path)))))
    }

    /// Reads from the bytes of all files, end to end. It fills `buf` unless the end comes first,
    /// and says how many bytes it read. It needs no member table.
    pub fn read_at(&self, offset: u64, buf: &mut [u8]) -> Result<usize> {
        let len = self.size().saturating_sub(offset).min(buf.len() as u64) as usize;
        let mut filled = 0;
        while filled < len {
            let at = offset + filled as u64;
            let (start, content) = self.block_at(at)?;
            filled += copy(content, at - start, &mut buf[filled..len]);
        }
        Ok(len)
    }

    /// The block that holds byte `offset`, which must exist, and the offset of its start.
    pub(super) fn block_at(&self, offset: u64) -> Result<(u64, Arc<Content>)> {
        let number = self.blocks().partition_point(|block| block.start <= offset) - 1;
        let block = &self.blocks()[number];
        let peak = || block.head.check_memory(self.memory).map(|()| block.memory());
        let decode =
            || block.head.decode(fetch(&self.source, block.offset(), block.stored_size())?);
        let content = self.cache.get(number, peak, decode).map_err(|error| {
            let range = block.start..block.start + block.size();
            let members = self.index.get().map_or(vec![], |index| index.paths_in(range));
            self.named(error.in_block(number as u64, members))
        })?;
        Ok((block.start, content))
    }

    fn index(&self) -> Result<&Index> {
        if let Some(index) = self.index.get() {
            return Ok(index);
        }
        let _alone = lock(&self.indexing);
        if let Some(index) = self.index.get() {
            return Ok(index);
        }
        let index =
            Index::read(&self.source, &self.layout, self.memory).map_err(|it| self.named(it))?;
        Ok(self.index.get_or_init(|| index))
    }

    fn named(&self, error: Error) -> Error {
        match &self.path {
            Some(path) => error.with_path(path),
            None => error,
        }
    }
}

/// Fills `buf` from `offset` on, as far as the block reaches. Says how far that was.
fn copy(content: Arc<Content>, offset: u64, buf: &mut [u8]) -> usize {
    if buf.len() < BULK_FROM {
        return content.read_at(offset, buf);
    }
    let (mut cursor, mut filled) = (Cursor::new(content), 0);
    cursor.seek(offset);
    loop {
        let bytes = cursor.fill((buf.len() - filled) as u64);
        let len = bytes.len();
        if len == 0 {
            return filled;
        }
        buf[filled..][..len].copy_from_slice(bytes);
        cursor.consume(len);
        filled += len;
    }
}

impl<S> fmt::Debug for Archive<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Archive");
        fields.field("path", &self.path).field("size", &self.layout.size).finish_non_exhaustive()
    }
}
