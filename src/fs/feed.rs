//! Handing one file's bytes to a writer, through a memory map where that pays. Holes are not read.
//!
//! What reaches a block was in the file: a mapped file is looked at again after each push, before
//! the writer can close the block.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use super::events::Tally;
use crate::container::Member;
use crate::error::{AtPath, Error, ErrorKind};
use crate::os::{self, Status, Window};
use crate::write::Writer;

/// Mapped pages count as resident memory, so only this much of a file is mapped at a time.
const WINDOW: u64 = 4 << 20;

/// Setting up a map, or looking for holes, costs more than copying a stretch shorter than this.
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

/// Whoever takes the members that a walk finds, and counts them in the tally.
pub(super) trait Recipient {
    /// Adds `member` with the bytes of `source`, which may be much like `old` of the archive's.
    fn file(
        &mut self,
        member: Member,
        old: Option<Range<u64>>,
        source: &OpenFile,
        tally: &mut Tally,
    ) -> Result<(), Loss>;

    /// Adds a member that has no bytes.
    fn other(&mut self, member: Member, tally: &mut Tally) -> Result<(), Loss>;

    /// The work that is left on the bytes so far, as a number of them.
    fn backlog(&self) -> u64;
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

/// A member, and where the archive has the bytes of its last version, if it has.
type Hinted = (Member, Option<Range<u64>>);

/// A file on its way into the archive.
struct Transfer<'a, 'b> {
    source: &'a OpenFile<'a>,
    /// Until it is started.
    member: Option<Hinted>,
    /// The bytes that the writer has taken.
    done: u64,
    tally: &'a mut Tally<'b>,
}

impl Transfer<'_, '_> {
    fn cut_short(&self, error: io::Error) -> Loss {
        let error = match self.done {
            0 => Error::from(error),
            done => Error::from(error).within(format!("only the first {done} bytes were read")),
        };
        Loss::Member(error.with_path(self.source.path))
    }
}

impl<W: Write> Recipient for Feed<W> {
    fn file(
        &mut self,
        member: Member,
        old: Option<Range<u64>>,
        source: &OpenFile,
        tally: &mut Tally,
    ) -> Result<(), Loss> {
        let OpenFile { mut file, path, status } = *source;
        let size = if status.is_file() { status.size } else { 0 };
        let mut transfer = Transfer { source, member: Some((member, old)), done: 0, tally };
        if size >= MAP_FROM && file.stream_position().is_ok_and(|at| at == 0) {
            self.stretches(&mut transfer)?;
            file.seek(SeekFrom::Start(transfer.done)).map_err(|it| transfer.cut_short(it))?;
        }

        // Sizes are false in /proc and /sys, so reading goes on to the end. But it does not chase
        // a file that grows.
        let mut size_holds = !status.is_file();
        while self.read(&mut transfer, |buffer| file.read(buffer))? > 0 {
            if transfer.done > size && !size_holds {
                size_holds = os::status(file).is_ok_and(|now| now.size == size);
                if !size_holds {
                    break;
                }
            }
        }

        let Transfer { done: offset, tally, .. } = transfer;
        let is_unchanged = |now: Status| (now.size, now.mtime) == (status.size, status.mtime);
        if status.is_file() && !os::status(file).is_ok_and(is_unchanged) {
            let message = format!(
                "changed while it was read; the archive has the {offset} bytes that were read"
            );
            tally.warn(Error::new(ErrorKind::Io, message).with_path(path));
        }
        Ok(())
    }

    fn other(&mut self, member: Member, tally: &mut Tally) -> Result<(), Loss> {
        self.start(&mut Some((member, None)), tally)
    }

    fn backlog(&self) -> u64 {
        self.writer.backlog()
    }
}

impl<W: Write> Feed<W> {
    pub(super) fn new(writer: Writer<W>, mmap: bool) -> Self {
        Self { writer, buffer: vec![0; BUFFER], mmap }
    }

    /// A member is started only once something could be read of it.
    fn start(&mut self, member: &mut Option<Hinted>, tally: &mut Tally) -> Result<(), Loss> {
        let Some((member, old)) = member.take() else { return Ok(()) };
        self.writer.start(member).map_err(|error| match error.kind() {
            ErrorKind::Refused => Loss::Member(error),
            _ => Loss::Archive(error),
        })?;
        old.into_iter().for_each(|old| self.writer.hint(old));
        tally.summary.members += 1;
        Ok(())
    }

    /// Goes through the file's holes and data, up to its size or to where it now ends.
    fn stretches(&mut self, transfer: &mut Transfer) -> Result<(), Loss> {
        let OpenFile { file, status, .. } = *transfer.source;
        while transfer.done < status.size {
            let rest = transfer.done..status.size;
            let Range { start, end } =
                if status.is_sparse { os::next_data(file, rest) } else { rest };
            if start > transfer.done {
                self.start(&mut transfer.member, transfer.tally)?;
                self.writer.push_hole(start - transfer.done).map_err(Loss::Archive)?;
                self.advance(transfer, start - transfer.done);
            }
            if self.mmap && end - start >= MAP_FROM {
                self.map(transfer, end)?;
            }
            while transfer.done < end {
                let (offset, len) =
                    (transfer.done, (end - transfer.done).min(BUFFER as u64) as usize);
                if self.read(transfer, |buffer| os::read_at(file, offset, &mut buffer[..len]))? == 0
                {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// Passes on what one call of `read` gives, and says how much that was.
    fn read(
        &mut self,
        transfer: &mut Transfer,
        mut read: impl FnMut(&mut [u8]) -> io::Result<usize>,
    ) -> Result<usize, Loss> {
        let count = loop {
            match read(&mut self.buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {
                    transfer.tally.stop.check().map_err(Loss::Archive)?;
                }
                result => break result.map_err(|error| transfer.cut_short(error))?,
            }
        };
        self.start(&mut transfer.member, transfer.tally)?;
        self.writer.write_all(&self.buffer[..count]).map_err(|it| Loss::Archive(it.into()))?;
        self.advance(transfer, count as u64);
        Ok(count)
    }

    /// Maps as much of the file up to `end` as can be mapped.
    fn map(&mut self, transfer: &mut Transfer, end: u64) -> Result<(), Loss> {
        let OpenFile { file, path, .. } = *transfer.source;
        while transfer.done < end {
            let len = (end - transfer.done).min(WINDOW) as usize;
            let Some(window) = Window::map(file, transfer.done, len) else { break };
            self.start(&mut transfer.member, transfer.tally)?;
            let mut rest = window.bytes();
            while !rest.is_empty() {
                let taken = self.writer.push(rest).map_err(Loss::Archive)?;
                rest = &rest[taken..];
                // The last page of a shortened file reads as zeros without a fault.
                let now = os::status(file).at(path).map_err(Loss::Archive)?;
                if window.faulted() || now.size < transfer.done + taken as u64 {
                    let message = "shrank or became unreadable while it was mapped (--no-mmap archives what can be read)";
                    return Err(Loss::Archive(Error::new(ErrorKind::Io, message).with_path(path)));
                }
                self.advance(transfer, taken as u64);
            }
        }
        Ok(())
    }

    fn advance(&self, transfer: &mut Transfer, bytes: u64) {
        transfer.done += bytes;
        transfer.tally.progress(bytes, self.writer.backlog());
    }
}
