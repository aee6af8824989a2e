//! Adding an archive to the end of a file so that a crash at any moment harms nothing.
//!
//! A mark stands in the place of its header until all else is on disk. Readers pass over what
//! follows the mark, and the next append cuts it off. Each step is synced before the next, since a
//! disk may carry out writes in any order.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use crate::container::header::{LEN, PENDING};
use crate::os;

/// A write within one sector happens whole or not at all.
const SECTOR: u64 = 512;

/// What an append does to a file.
pub(super) trait Disk {
    fn write_all_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    fn set_len(&self, len: u64) -> io::Result<()>;
    fn sync(&self) -> io::Result<()>;
}

impl Disk for File {
    fn write_all_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let mut file = self;
        file.seek(SeekFrom::Start(offset))?;
        file.write_all(bytes)
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        File::set_len(self, len)
    }

    fn sync(&self) -> io::Result<()> {
        self.sync_all().or_else(|error| if os::is_declined(&error) { Ok(()) } else { Err(error) })
    }
}

/// Takes the bytes of an archive. It touches the file only once they come, and if it is dropped
/// before [`commit`](Self::commit) it takes them away again.
pub(super) struct Tail<'a> {
    disk: &'a dyn Disk,
    /// What the file keeps of its length.
    kept: u64,
    header: Vec<u8>,
    /// Where the next byte goes, from when the file is touched until the append is done.
    at: Option<u64>,
}

impl<'a> Tail<'a> {
    pub(super) fn new(disk: &'a dyn Disk, kept: u64) -> Self {
        Self { disk, kept, header: Vec::new(), at: None }
    }

    /// Where the archive will begin. Zeros before it keep its header within one sector.
    pub(super) fn position(&self) -> u64 {
        let next = self.kept.next_multiple_of(SECTOR);
        if next - self.kept < LEN as u64 { next } else { self.kept }
    }

    fn begin(&mut self) -> io::Result<u64> {
        let at = *self.at.insert(self.position() + LEN as u64);
        self.disk.set_len(self.kept)?;
        self.disk.sync()?;
        self.disk.write_all_at(self.position(), &PENDING)?;
        self.disk.sync().map(|()| at)
    }

    /// Makes the archive a part of the file, and says how many bytes that has added.
    pub(super) fn commit(mut self) -> io::Result<u64> {
        self.disk.sync()?;
        self.disk.write_all_at(self.position(), &self.header)?;
        self.disk.sync()?;
        Ok(self.at.take().map_or(0, |end| end - self.kept))
    }
}

impl Write for Tail<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.header.len() < LEN {
            let count = bytes.len().min(LEN - self.header.len());
            self.header.extend(&bytes[..count]);
            return Ok(count);
        }
        let at = self.at.map_or_else(|| self.begin(), Ok)?;
        self.disk.write_all_at(at, bytes)?;
        self.at = Some(at + bytes.len() as u64);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Tail<'_> {
    fn drop(&mut self) {
        // If this fails, the tail stays: pending or whole, it does no harm.
        if self.at.is_some() && self.disk.set_len(self.kept).is_ok() {
            let _ = self.disk.sync();
        }
    }
}

#[cfg(test)]
mod tests;
