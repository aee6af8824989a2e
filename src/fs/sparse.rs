//! Writing a new file with holes where it has runs of zeros.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

/// Zeros that fill an aligned stretch of this size are not written.
const HOLE: usize = 4 << 10;

pub(super) struct Sparse {
    file: File,
    len: u64,
    /// Where the file's own position is.
    written: u64,
}

impl Sparse {
    pub(super) fn new(file: File) -> Self {
        Self { file, len: 0, written: 0 }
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

    fn write_at(&mut self, ahead: usize, bytes: &[u8]) -> io::Result<()> {
        let offset = self.len + ahead as u64;
        if bytes.is_empty() {
            return Ok(());
        } else if offset != self.written {
            self.file.seek(SeekFrom::Start(offset))?;
        }
        self.written = offset + bytes.len() as u64;
        self.file.write_all(bytes)
    }

    pub(super) fn finish(self) -> io::Result<File> {
        if self.written != self.len {
            self.file.set_len(self.len)?;
        }
        Ok(self.file)
    }
}
