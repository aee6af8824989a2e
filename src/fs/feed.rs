//! Handing one file's bytes to a writer, through a memory map where that pays.
//!
//! What reaches a block was in the file: a mapped file is looked at again after each push, before
//! the writer can close the block.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::Tally;
use crate::container::Member;
use crate::error::{AtPath, Error, ErrorKind, Result};
use crate::os::Window;
use crate::write::Writer;

/// Mapped pages count as resident memory, so only this much of a file is mapped at a time.
const WINDOW: u64 = 4 << 20;

/// Setting up a map costs more than copying a file that is shorter than this.
const MAP_FROM: u64 = 256 << 10;

const BUFFER: usize = 128 << 10;

pub(super) struct Feed<W> {
    pub(super) writer: Writer<W>,
    buffer: Vec<u8>,
    mmap: bool,
}

/// A file to read, and how it was when it was opened.
pub(super) struct Source<'a> {
    pub(super) file: &'a File,
    pub(super) path: &'a Path,
    pub(super) metadata: &'a Metadata,
}

impl<W: Write> Feed<W> {
    pub(super) fn new(writer: Writer<W>, mmap: bool) -> Self {
        Self { writer, buffer: vec![0; BUFFER], mmap }
    }

    /// Adds `member` with the bytes of `source`. The outer error ends the archive. The inner one
    /// is the file's own, and the archive can go on.
    pub(super) fn file(
        &mut self,
        member: Member,
        source: &Source,
        tally: &mut Tally,
    ) -> Result<Result<()>> {
        let Source { mut file, path, metadata } = *source;
        let size = if metadata.is_file() { metadata.len() } else { 0 };
        let (mut member, mut offset) = (Some(member), 0);
        if self.mmap && size >= MAP_FROM && file.stream_position().is_ok_and(|at| at == 0) {
            offset = self.map(&mut member, source, tally)?;
            file.seek(SeekFrom::Start(offset)).at(path)?;
        }

        // Sizes are false in /proc and /sys, so reading goes on to the end. But it does not chase
        // a file that grows.
        let mut size_holds = !metadata.is_file();
        loop {
            let count = match file.read(&mut self.buffer) {
                Ok(count) => count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) if member.is_some() => return Ok(Err(error).at(path)),
                Err(error) => {
                    let part = format!("only the first {offset} bytes were read");
                    return Ok(Err(Error::from(error).within(part).with_path(path)));
                }
            };
            self.start(&mut member, tally)?;
            self.writer.write_all(&self.buffer[..count])?;
            tally.progress(count, self.writer.backlog());
            offset += count as u64;
            if count > 0 && offset > size && !size_holds {
                size_holds = file.metadata().at(path)?.len() == size;
            }
            if count == 0 || (offset > size && !size_holds) {
                break;
            }
        }

        let state = |metadata: &Metadata| (metadata.len(), metadata.modified().ok());
        if metadata.is_file() && state(&file.metadata().at(path)?) != state(metadata) {
            let message = format!(
                "changed while it was read; the archive has the {offset} bytes that were read"
            );
            tally.warn(Error::new(ErrorKind::Io, message).with_path(path));
        }
        Ok(Ok(()))
    }

    /// A member is started only once something could be read of it.
    pub(super) fn start(&mut self, member: &mut Option<Member>, tally: &mut Tally) -> Result<()> {
        let Some(member) = member.take() else { return Ok(()) };
        tally.summary.members += 1;
        self.writer.start(member)
    }

    /// Maps as much of the file as can be mapped, and says how much that was.
    fn map(
        &mut self,
        member: &mut Option<Member>,
        source: &Source,
        tally: &mut Tally,
    ) -> Result<u64> {
        let (size, mut offset) = (source.metadata.len(), 0);
        while offset < size {
            let len = (size - offset).min(WINDOW) as usize;
            let Some(window) = Window::map(source.file, offset, len) else { break };
            self.start(member, tally)?;
            let mut rest = window.bytes();
            while !rest.is_empty() {
                let taken = self.writer.push(rest)?;
                rest = &rest[taken..];
                offset += taken as u64;
                // The last page of a shortened file reads as zeros without a fault.
                if window.faulted() || source.file.metadata().at(source.path)?.len() < offset {
                    let message = "shrank or became unreadable while it was mapped (--no-mmap archives what can be read)";
                    return Err(Error::new(ErrorKind::Io, message).with_path(source.path));
                }
                tally.progress(taken, self.writer.backlog());
            }
        }
        Ok(offset)
    }
}
