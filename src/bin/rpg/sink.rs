//! The output of `cat`: a range of the files that it is given.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use rpg_archive::{Entry, Reader};

use crate::outcome::Outcome;
use crate::progress::Progress;
use crate::streams::{Source, Stdout};

/// Takes files one after another, and writes the range that was asked for.
pub struct Sink<'a> {
    pub source: &'a Source,
    pub progress: &'a Progress,
    out: &'a mut Stdout,
    skip: u64,
    left: u64,
}

impl<'a> Sink<'a> {
    pub fn new(
        source: &'a Source,
        progress: &'a Progress,
        out: &'a mut Stdout,
        skip: u64,
        left: u64,
    ) -> Self {
        Self { source, progress, out, skip, left }
    }

    /// How many bytes are still to be passed over before the range.
    pub fn skip(&self) -> u64 {
        self.skip
    }

    /// How many bytes of the range are still to be written.
    pub fn left(&self) -> u64 {
        self.left
    }

    pub fn is_done(&self) -> bool {
        self.skip == 0 && self.left == 0
    }

    /// Takes the reader's member.
    pub fn copy(&mut self, reader: &mut Reader<File>) -> Outcome {
        self.skip -= reader.skip(self.skip).map_err(|error| self.source.blame(error))?;
        loop {
            match reader.next_chunk(self.left).map_err(|error| self.source.blame(error))? {
                [] => return Ok(()),
                bytes => self.take(bytes)?,
            }
        }
    }

    pub fn copy_entry(&mut self, entry: &Entry) -> Outcome {
        let skipped = self.skip.min(entry.size());
        self.skip -= skipped;
        let mut reader = entry.reader();
        reader.seek(SeekFrom::Start(skipped)).map_err(|error| self.source.blame(error))?;
        let mut buffer = vec![0; self.left.min(entry.size()).min(256 << 10) as usize];
        loop {
            let wanted = self.left.min(buffer.len() as u64) as usize;
            match reader.read(&mut buffer[..wanted]).map_err(|error| self.source.blame(error))? {
                0 => return Ok(()),
                count => self.take(&buffer[..count])?,
            }
        }
    }

    pub fn take(&mut self, bytes: &[u8]) -> Outcome {
        let (skipped, bytes) = bytes.split_at(self.skip.min(bytes.len() as u64) as usize);
        let bytes = &bytes[..self.left.min(bytes.len() as u64) as usize];
        self.skip -= skipped.len() as u64;
        self.left -= bytes.len() as u64;
        self.progress.advance(bytes.len() as u64);
        self.out.write(bytes)
    }
}
