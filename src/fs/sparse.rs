//! Writing a new file with holes where it has runs of zeros, if its file system has holes.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::events::{Extra, Tally};
use crate::os;

/// Zeros that fill an aligned stretch of this size are not written.
const HOLE: usize = 4 << 10;

const BUFFER: usize = 128 << 10;

pub(super) struct Sparse {
    file: File,
    len: u64,
    /// Where the file's own position is.
    written: u64,
    /// Why there can be no holes, once that is known.
    refusal: Option<io::Error>,
}

impl Sparse {
    pub(super) fn new(file: File) -> Self {
        Self { file, len: 0, written: 0, refusal: None }
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let (mut data, mut at) = (0, 0);
        while at < bytes.len() {
            let room = HOLE - ((self.len + at as u64) % HOLE as u64) as usize;
            let stretch = &bytes[at..bytes.len().min(at + room)];
            if *stretch == [0; HOLE][..stretch.len()] {
                self.write_at(data, &bytes[data..at])?;
                data = at + stretch.len();
            }
            at += stretch.len();
        }
        self.write_at(data, &bytes[data..])?;
        self.len += bytes.len() as u64;
        Ok(())
    }

    /// Adds `len` zeros.
    pub(super) fn skip(&mut self, len: u64) {
        self.len += len;
    }

    /// Adds the first `size` bytes of `from`, without reading its holes.
    pub(super) fn copy(&mut self, from: &File, size: u64) -> io::Result<()> {
        let (mut buffer, mut offset) = (vec![0; size.min(BUFFER as u64) as usize], 0);
        while offset < size {
            let data = os::next_data(from, offset..size);
            self.skip(data.start - offset);
            offset = data.start;
            while offset < data.end {
                let wanted = (data.end - offset).min(BUFFER as u64) as usize;
                match os::read_at(from, offset, &mut buffer[..wanted]) {
                    Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
                    Ok(count) => {
                        self.write(&buffer[..count])?;
                        offset += count as u64;
                    }
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    Err(error) => return Err(error),
                }
            }
        }
        Ok(())
    }

    fn write_at(&mut self, ahead: usize, bytes: &[u8]) -> io::Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        let offset = self.len + ahead as u64;
        let done = if offset == self.written { 0 } else { self.leap(offset, bytes)? };
        self.written = offset + bytes.len() as u64;
        self.file.write_all(&bytes[done..])
    }

    /// Moves on to `offset`, and says how many of `bytes` it wrote there to see whether it may.
    fn leap(&mut self, offset: u64, bytes: &[u8]) -> io::Result<usize> {
        if self.refusal.is_none() {
            let refusal = match self.file.seek(SeekFrom::Start(offset)) {
                Err(error) => error,
                // An object store takes the seek, and then refuses to write out of order.
                Ok(_) => match self.file.write(bytes) {
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(0),
                    Err(error) if os::is_declined(&error) => {
                        self.file.seek(SeekFrom::Start(self.written))?;
                        error
                    }
                    result => return result,
                },
            };
            self.do_without_holes(refusal)?;
        }
        self.fill(offset).map(|()| 0)
    }

    fn do_without_holes(&mut self, error: io::Error) -> io::Result<()> {
        if !os::is_declined(&error) {
            return Err(error);
        }
        self.refusal = Some(error);
        Ok(())
    }

    fn fill(&mut self, end: u64) -> io::Result<()> {
        io::copy(&mut io::repeat(0).take(end - self.written), &mut self.file).map(drop)
    }

    /// `path` is for warnings.
    pub(super) fn finish(mut self, path: &Path, tally: &mut Tally) -> io::Result<File> {
        if self.written != self.len && self.refusal.is_none() {
            self.file.set_len(self.len).or_else(|error| self.do_without_holes(error))?;
        }
        if let Some(refusal) = self.refusal.take() {
            self.fill(self.len)?;
            tally.forgo(Extra::Holes, Err(refusal), Some(path));
        }
        Ok(self.file)
    }
}
