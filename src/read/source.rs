//! Sources that can be read at any offset.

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
