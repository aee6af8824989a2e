//! Sources that can be read at any offset.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::os;

/// Bytes that can be read at any offset: a file, a slice, or an object in a remote store.
///
/// An [`Archive`](crate::Archive) asks for one whole section at a time, and does not ask twice
/// for what it still holds.
pub trait ReadAt {
    /// The number of bytes.
    fn size(&self) -> io::Result<u64>;

    /// Reads from `offset` into `buf`, and says how many bytes. That is 0 only at the end.
    fn read_into(&self, offset: u64, buf: &mut [u8]) -> io::Result<usize>;
}

impl ReadAt for File {
    fn size(&self) -> io::Result<u64> {
        // Unlike the metadata, this knows a disk's size and refuses a pipe.
        let mut file = self;
        let (position, size) = (file.stream_position()?, file.seek(SeekFrom::End(0))?);
        file.seek(SeekFrom::Start(position))?;
        Ok(size)
    }

    fn read_into(&self, offset: u64, buf: &mut [u8]) -> io::Result<usize> {
        os::read_at(self, offset, buf)
    }
}

impl ReadAt for [u8] {
    fn size(&self) -> io::Result<u64> {
        Ok(self.len() as u64)
    }

    fn read_into(&self, offset: u64, buf: &mut [u8]) -> io::Result<usize> {
        io::Read::read(&mut &self[offset.min(self.len() as u64) as usize..], buf)
    }
}

macro_rules! read_at_through_deref {
    ($([$($generics:tt)*] $source:ty),*) => {$(
        impl<$($generics)*> ReadAt for $source {
            fn size(&self) -> io::Result<u64> {
                (**self).size()
            }

            fn read_into(&self, offset: u64, buf: &mut [u8]) -> io::Result<usize> {
                (**self).read_into(offset, buf)
            }
        }
    )*};
}

read_at_through_deref!(
    [] Vec<u8>,
    [S: ReadAt + ?Sized] &S,
    [S: ReadAt + ?Sized] Box<S>,
    [S: ReadAt + ?Sized] Arc<S>
);

/// Exactly `len` bytes from `offset`. The caller has checked `len` against a limit.
pub(super) fn fetch(source: &dyn ReadAt, offset: u64, len: u64) -> Result<Vec<u8>> {
    let (mut bytes, mut filled) = (vec![0; len as usize], 0);
    while filled < bytes.len() {
        match source.read_into(offset + filled as u64, &mut bytes[filled..]) {
            Ok(0) => return Err(Error::truncated()),
            Ok(read) => filled += read,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(bytes)
}

/// Hands `take` the bytes of `range`, a part at a time.
pub(super) fn each_chunk(
    source: &dyn ReadAt,
    range: std::ops::Range<u64>,
    mut take: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    const LEN: u64 = 64 << 10;
    let mut starts = range.clone().step_by(LEN as usize);
    starts.try_for_each(|at| take(&fetch(source, at, LEN.min(range.end - at))?))
}

/// A [`ReadAt`] as a stream, for a scan.
pub(super) struct Sequential<'a> {
    pub source: &'a dyn ReadAt,
    pub position: u64,
}

impl io::Read for Sequential<'_> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        self.source.read_into(self.position, buf).inspect(|&read| self.position += read as u64)
    }
}

impl Seek for Sequential<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position =
            sought(to, self.position, self.source.size()?).ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// Where a seek leads from `position` in `size` bytes, unless that is before their start.
pub(super) fn sought(to: SeekFrom, position: u64, size: u64) -> Option<u64> {
    match to {
        SeekFrom::Start(position) => Some(position),
        SeekFrom::End(delta) => size.checked_add_signed(delta),
        SeekFrom::Current(delta) => position.checked_add_signed(delta),
    }
}

/// Serves reads that move back through a file from a buffer, for a walk over many small archives.
pub(super) struct Backwards<'a> {
    source: &'a dyn ReadAt,
    /// Where the buffer lies, and its bytes.
    buffer: RefCell<(u64, Vec<u8>)>,
}

impl<'a> Backwards<'a> {
    const LEN: u64 = 64 << 10;

    pub(super) fn new(source: &'a dyn ReadAt) -> Self {
        Self { source, buffer: RefCell::default() }
    }

    /// Has the buffer hold what lies before `end`.
    pub(super) fn approach(&self, end: u64) -> Result<()> {
        let (start, bytes) = &mut *self.buffer.borrow_mut();
        if end <= *start || end > *start + bytes.len() as u64 {
            *start = end.saturating_sub(Self::LEN);
            *bytes = fetch(self.source, *start, end - *start)?;
        }
        Ok(())
    }
}

impl ReadAt for Backwards<'_> {
    fn size(&self) -> io::Result<u64> {
        self.source.size()
    }

    fn read_into(&self, offset: u64, buf: &mut [u8]) -> io::Result<usize> {
        let (start, bytes) = &*self.buffer.borrow();
        match offset.checked_sub(*start).filter(|&within| within < bytes.len() as u64) {
            Some(within) => bytes.read_into(within, buf),
            None => self.source.read_into(offset, buf),
        }
    }
}
