//! Handing one file's bytes to a writer, through a memory map where that pays.
//!
//! What reaches a block was in the file: a mapped file is looked at again after each push, before
//! the writer can close the block.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use super::events::Tally;
use crate::container::Member;
use crate::error::{AtPath, Error, ErrorKind};
use crate::os::{self, Status, Window};
use crate::write::Writer;

/// Mapped pages count as resident memory, so only this much of a file is mapped at a time.
const WINDOW: u64 = 4 << 20;

/// Setting up a map costs more than copying a file that is shorter than this.
const MAP_FROM: u64 = 256 << 10;

const BUFFER: usize = 128 << 10;

/// An error, by what it costs.
pub(super) enum Loss {
    /// One member, or the rest of it. The archive can go on.
    Member(Error),
    Archive(Error),
}

impl Loss {
    /// For the error of a call on the file at `path`.
    pub(super) fn of(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |error| Self::Member(Error::from(error).with_path(path))
    }

    pub(super) fn into_error(self) -> Error {
        let (Self::Member(error) | Self::Archive(error)) = self;
        error
    }
}

pub(super) struct Feed<W> {
    pub(super) writer: Writer<W>,
    buffer: Vec<u8>,
    mmap: bool,
}

/// A file to read, and how it was when it was opened.
pub(super) struct OpenFile<'a> {
    pub(super) file: &'a File,
    pub(super) path: &'a Path,
    pub(super) status: &'a Status,
}

impl<W: Write> Feed<W> {
    pub(super) fn new(writer: Writer<W>, mmap: bool) -> Self {
        Self { writer, buffer: vec![0; BUFFER], mmap }
    }

    /// Adds `member` with the bytes of `source`.
    pub(super) fn file(
        &mut self,
        member: Member,
        source: &OpenFile,
        tally: &mut Tally,
    ) -> Result<(), Loss> {
        let OpenFile { mut file, path, status } = *source;
        let size = if status.is_file() { status.size } else { 0 };
        let (mut member, mut offset) = (Some(member), 0);
        let cut_short = |error: io::Error, offset: u64| match offset {
            0 => Loss::of(path)(error),
            _ => {
                let part = format!("only the first {offset} bytes were read");
                Loss::Member(Error::from(error).within(part).with_path(path))
            }
        };
        if self.mmap && size >= MAP_FROM && file.stream_position().is_ok_and(|at| at == 0) {
            offset = self.map(&mut member, source, tally)?;
            file.seek(SeekFrom::Start(offset)).map_err(|error| cut_short(error, offset))?;
        }

        // Sizes are false in /proc and /sys, so reading goes on to the end. But it does not chase
        // a file that grows.
        let mut size_holds = !status.is_file();
        loop {
            let count = match file.read(&mut self.buffer) {
                Ok(count) => count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(cut_short(error, offset)),
            };
            self.start(&mut member, tally)?;
            self.writer.write_all(&self.buffer[..count]).map_err(|it| Loss::Archive(it.into()))?;
            tally.progress(count as u64, self.writer.backlog());
            offset += count as u64;
            if count > 0 && offset > size && !size_holds {
                size_holds = os::status(file).is_ok_and(|now| now.size == size);
            }
            if count == 0 || (offset > size && !size_holds) {
                break;
            }
        }

        let is_unchanged = |now: Status| (now.size, now.mtime) == (status.size, status.mtime);
        if status.is_file() && !os::status(file).is_ok_and(is_unchanged) {
            let message = format!(
                "changed while it was read; the archive has the {offset} bytes that were read"
            );
            tally.warn(Error::new(ErrorKind::Io, message).with_path(path));
        }
        Ok(())
    }

    /// A member is started only once something could be read of it.
    pub(super) fn start(
        &mut self,
        member: &mut Option<Member>,
        tally: &mut Tally,
    ) -> Result<(), Loss> {
        let Some(member) = member.take() else { return Ok(()) };
        self.writer.start(member).map_err(|error| match error.kind() {
            ErrorKind::Refused => Loss::Member(error),
            _ => Loss::Archive(error),
        })?;
        tally.summary.members += 1;
        Ok(())
    }

    /// Maps as much of the file as can be mapped, and says how much that was.
    fn map(
        &mut self,
        member: &mut Option<Member>,
        source: &OpenFile,
        tally: &mut Tally,
    ) -> Result<u64, Loss> {
        let (size, mut offset) = (source.status.size, 0);
        while offset < size {
            let len = (size - offset).min(WINDOW) as usize;
            let Some(window) = Window::map(source.file, offset, len) else { break };
            self.start(member, tally)?;
            let mut rest = window.bytes();
            while !rest.is_empty() {
                let taken = self.writer.push(rest).map_err(Loss::Archive)?;
                rest = &rest[taken..];
                offset += taken as u64;
                // The last page of a shortened file reads as zeros without a fault.
                let now = os::status(source.file).at(source.path).map_err(Loss::Archive)?;
                if window.faulted() || now.size < offset {
                    let message = "shrank or became unreadable while it was mapped (--no-mmap archives what can be read)";
                    return Err(Loss::Archive(
                        Error::new(ErrorKind::Io, message).with_path(source.path),
                    ));
                }
                tally.progress(taken as u64, self.writer.backlog());
            }
        }
        Ok(offset)
    }
}
