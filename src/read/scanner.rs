//! Walking the sections of a file from its start, and finding the way again after damage.
//!
//! All that frames the tables and blocks is checked here: file headers, the order of sections,
//! directories and end markers. Every step moves on, so a walk ends on any finite input.

use std::io::Read;

use super::input::Input;
use super::stored::BlockHead;
use crate::container::block::{Descriptor, MAX_DESCRIPTOR_LEN};
use crate::container::directory::{self, Listing};
use crate::container::header;
use crate::container::section::{self, END_LEN, HEADER_LEN, Header, MARKER, Type};
use crate::error::{Error, ErrorKind, Result};

/// How much is searched at a time for a header, or read for a checksum.
const SCAN_LEN: usize = 64 << 10;

pub(super) enum Event {
    /// A table's payload.
    Table(Result<Vec<u8>>),
    /// A block, whose stored bytes [`Scanner::stored`] gives until the next event.
    Block(Result<BlockHead>),
    /// Damage outside of any one table or block, which has cost this many of them, or more.
    Fault { error: Error, lost: u32 },
    /// One archive is over, and more bytes follow.
    Next,
}

fn harmless(error: Error) -> Option<Event> {
    Some(Event::Fault { error, lost: 0 })
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    First,
    /// After an end marker.
    Between,
    /// At the start of an archive other than the first.
    Another,
    Within,
    Done,
}

pub(super) struct Scanner<R> {
    pub(super) input: Input<R>,
    /// The most that a table may take.
    pub(super) memory: u64,
    /// Whether to read even the sections that may be skipped, for their checksums.
    pub(super) thorough: bool,
    state: State,
    /// Where the next section or archive should begin.
    next: u64,
    /// A position less a section's `offset`. It wraps if sections were dropped.
    base: u64,
    sequence: u32,
    /// What the next directory must say, unless damage has hidden some of it.
    listing: Option<Listing>,
    /// The offset of the last section, if it was a directory.
    directory: Option<u64>,
    queued: Option<Event>,
}

impl<R: Read> Scanner<R> {
    pub(super) fn new(input: Input<R>, memory: u64) -> Self {
        let (state, listing, directory, queued) = (State::First, None, None, None);
        Self {
            input,
            memory,
            thorough: false,
            state,
            next: 0,
            base: 0,
            sequence: 0,
            listing,
            directory,
            queued,
        }
    }

    /// Starts again. The input must be able to seek.
    pub(super) fn rewind(&mut self) {
        (self.state, self.next, self.queued) = (State::First, 0, None);
    }

    pub(super) fn next(&mut self) -> Option<Event> {
        while self.state != State::Done && self.queued.is_none() {
            match self.step() {
                Ok(None) => {}
                Ok(event) => return event,
                Err(error) => {
                    self.state = State::Done;
                    return Some(Event::Fault { error, lost: u32::MAX });
                }
            }
        }
        self.queued.take()
    }

    /// The stored bytes of the block that the last event announced.
    pub(super) fn stored(&mut self, head: &BlockHead) -> Result<Vec<u8>> {
        head.check_memory(self.memory)?;
        self.input.take(head.stored_size)
    }

    /// An error ends the walk.
    fn step(&mut self) -> Result<Option<Event>> {
        if !self.input.go_to(self.next)? {
            return Err(Error::truncated());
        }
        match self.state {
            State::Within => self.section(),
            State::Between => {
                let more = !self.input.peek(1)?.is_empty();
                self.state = if more { State::Another } else { State::Done };
                Ok(more.then_some(Event::Next))
            }
            _ => self.file_header(),
        }
    }

    fn file_header(&mut self) -> Result<Option<Event>> {
        let first = std::mem::replace(&mut self.state, State::Within) == State::First;
        (self.base, self.sequence, self.directory) = (self.next, 0, None);
        self.listing = Some(Listing::new(0));
        self.next += header::LEN as u64;

        let bytes = self.input.peek(header::LEN + HEADER_LEN)?;
        let Err(error) = header::check(bytes) else { return Ok(None) };
        let section = bytes.get(header::LEN..).and_then(Header::parse);
        if header::has_magic(bytes) || section.is_some_and(|it| it.offset == header::LEN as u64) {
            return if error.kind() == ErrorKind::Corrupt {
                Ok(harmless(error))
            } else {
                Err(error)
            };
        } else if first {
            let error = header::not_an_archive(self.input.peek(header::SNIFF_LEN)?);
            if !self.ends_like_an_archive()? {
                return Err(error);
            }
            return self.find_section(None)?.ok_or(error).map(Some);
        }
        let found = self.find_section(None)?;
        let junk = self.input.position() - self.base;
        let message = format!("{junk} bytes of junk follow the end of the archive");
        // It may once have been an archive that held the rest of a stream.
        Ok(found.or_else(|| Some(Event::Fault { error: Error::corrupt(message), lost: 1 })))
    }

    /// Tells an archive that has lost its first sectors from some other file, without a search.
    fn ends_like_an_archive(&mut self) -> Result<bool> {
        let Some(at) = self.input.len().and_then(|len| len.checked_sub(END_LEN as u64)) else {
            return Ok(false);
        };
        self.input.go_to(at)?;
        let found = section::parse_end(self.input.peek(END_LEN)?).is_some();
        self.input.go_to(0)?;
        Ok(found)
    }

    fn section(&mut self) -> Result<Option<Event>> {
        let (at, directory) = (self.next, self.directory.take());
        let bytes = self.input.peek(HEADER_LEN)?;
        let Some(header) = Header::parse(bytes) else {
            if header::check(bytes).is_ok() {
                self.state = State::Between;
                let error = Error::corrupt(format!("the end marker at byte {at} is missing"));
                return Ok(Some(Event::Fault { error, lost: directory.is_none().into() }));
            } else if bytes.len() < HEADER_LEN {
                return Err(Error::truncated());
            }
            return self.broken_header(directory.is_some()).map(Some);
        };
        header.kind.check(header.length)?;
        let end = at + HEADER_LEN as u64 + header.length;
        if header.sequence != self.sequence || header.offset != at.wrapping_sub(self.base) {
            return Ok(Some(self.misplaced(&header, end)));
        }
        (self.next, self.sequence) = (end, self.sequence.wrapping_add(1));
        self.input.go_to(at + HEADER_LEN as u64)?;
        match header.kind {
            Type::TABLE => {
                self.record(&header, None)?;
                let payload = Error::check_memory("reading it", header.length, self.memory)
                    .and_then(|()| self.payload(&header));
                Ok(Some(Event::Table(payload)))
            }
            Type::BLOCK => self.block(header).map(Some),
            Type::DIRECTORY => {
                self.directory = Some(header.offset);
                let expected = self.listing.replace(Listing::new(header.offset));
                let checked = self.expect(&header, expected.as_ref().map(Listing::bytes))?;
                Ok(checked.err().and_then(|error| harmless(error.within("the directory"))))
            }
            Type::END => {
                self.state = State::Between;
                // Without a directory before it no payload is right, unless damage hid one.
                let expected = directory.map(section::write_end);
                let expected =
                    self.listing.as_ref().map(|_| expected.as_ref().map_or(&[][..], |it| it));
                let checked = self.expect(&header, expected)?;
                Ok(checked.err().and_then(|error| harmless(error.within("the end marker"))))
            }
            _ => self.skippable(&header),
        }
    }

    fn block(&mut self, header: Header) -> Result<Event> {
        let wanted = header.length.min(MAX_DESCRIPTOR_LEN as u64) as usize;
        let bytes = self.input.peek(wanted)?;
        let parsed = match Descriptor::parse(bytes, header.length) {
            Err(_) if bytes.len() < wanted => Err(Error::truncated()),
            parsed => parsed,
        };
        let Ok((descriptor, len)) = parsed else {
            self.listing = None;
            return Ok(Event::Block(Err(parsed.unwrap_err())));
        };
        self.record(&header, Some(&descriptor))?;
        self.input.go_to(self.input.position() + len as u64)?;
        let stored_size = header.length - len as u64;
        Ok(Event::Block(Ok(BlockHead { header, descriptor, stored_size })))
    }

    fn skippable(&mut self, header: &Header) -> Result<Option<Event>> {
        self.record(header, None)?;
        if !self.thorough {
            return Ok(None);
        }
        let (at, mut crc) = (self.input.position() - HEADER_LEN as u64, crc32fast::Hasher::new());
        while self.input.position() < self.next {
            crc.update(&self.input.take((self.next - self.input.position()).min(SCAN_LEN as u64))?);
        }
        let error = header.check_payload(crc.finalize()).err();
        Ok(error.and_then(|error| harmless(error.within(format_args!("the section at byte {at}")))))
    }

    fn payload(&mut self, header: &Header) -> Result<Vec<u8>> {
        let payload = self.input.take(header.length)?;
        header.check_payload(section::payload_crc(&[&payload]))?;
        Ok(payload)
    }

    /// Reads a payload that follows from the sections before it. The inner error is damage.
    fn expect(&mut self, header: &Header, expected: Option<&[u8]>) -> Result<Result<()>> {
        match self.payload(header) {
            Err(error) if error.kind() != ErrorKind::Corrupt => Err(error),
            Ok(payload) if expected.is_some_and(|expected| expected != payload) => {
                Ok(Err(Error::corrupt("it does not match the sections before it")))
            }
            checked => Ok(checked.map(drop)),
        }
    }

    fn record(&mut self, header: &Header, descriptor: Option<&Descriptor>) -> Result<()> {
        let Some(listing) = &mut self.listing else { return Ok(()) };
        listing.add(header, descriptor);
        if listing.bytes().len() as u64 > directory::MAX_LENGTH {
            return Err(Error::corrupt("there are more sections than a directory can list"));
        }
        Ok(())
    }

    /// An intact header that should not be here. One that comes late is passed over, and from one
    /// that comes early the walk goes on.
    fn misplaced(&mut self, header: &Header, end: u64) -> Event {
        let (found, expected, at) = (header.sequence, self.sequence, self.next);
        let error = Error::corrupt(format!(
            "a section is missing, repeated or out of order (section {found} of offset {} is at \
             byte {at}, where section {expected} belongs)",
            header.offset,
        ));
        if found.wrapping_sub(expected).cast_signed() < 0 {
            (self.base, self.next) = (self.base.wrapping_add(end - at), end);
            return Event::Fault { error, lost: 0 };
        }
        self.base = at.wrapping_sub(header.offset);
        Event::Fault { error, lost: self.resume(header) }
    }

    fn broken_header(&mut self, after_directory: bool) -> Result<Event> {
        let at = self.next;
        // If this was the archive's last directory or its end marker, its length is known.
        let directory = self.listing.as_ref().map(|listing| HEADER_LEN + listing.bytes().len());
        let directory = if after_directory { Some(0) } else { directory };
        let end = directory.map(|len| at + (len + END_LEN) as u64);
        if let Some(event) = self.find_section(end)? {
            return Ok(event);
        }
        let error = Error::corrupt(format!("the archive is damaged from byte {at} to its end"));
        let fault = Event::Fault { error, lost: u32::MAX };
        let more = end.is_some_and(|end| self.input.position() > end);
        Ok(if more { self.after_next(fault) } else { fault })
    }

    /// Searches for the next header that stands where it says it does, in this archive or in one
    /// that begins at `next_base`. Without one, the walk ends.
    fn find_section(&mut self, next_base: Option<u64>) -> Result<Option<Event>> {
        let from = self.input.position();
        let Some((header, base)) = search(&mut self.input, &[Some(self.base), next_base])? else {
            self.state = State::Done;
            return Ok(None);
        };
        self.next = self.input.position();
        let is_next = std::mem::replace(&mut self.base, base) != base;
        if is_next {
            self.sequence = 0;
        }
        let message = format!("no section header is intact from byte {from} to {}", self.next);
        let fault = Event::Fault { error: Error::corrupt(message), lost: self.resume(&header) };
        Ok(Some(if is_next { self.after_next(fault) } else { fault }))
    }

    /// Tells that another archive has begun, and then `event`.
    fn after_next(&mut self, event: Event) -> Event {
        self.queued = Some(event);
        Event::Next
    }

    /// Makes `header` the one expected next. Gives the number of tables and blocks passed over.
    fn resume(&mut self, header: &Header) -> u32 {
        let passed = header.sequence.wrapping_sub(self.sequence);
        (self.sequence, self.listing) = (header.sequence, None);
        // A directory comes before every end marker.
        passed.saturating_sub((header.kind == Type::END).into())
    }
}

/// Moves to the next header whose `offset` counts from one of `bases`, and gives it with that base.
fn search<R: Read>(input: &mut Input<R>, bases: &[Option<u64>]) -> Result<Option<(Header, u64)>> {
    loop {
        let at = input.position();
        let bytes = input.peek(SCAN_LEN)?;
        let found = memchr::memmem::find_iter(bytes, &MARKER).find_map(|index| {
            let header = Header::parse(&bytes[index..])?;
            let base = (at + index as u64).wrapping_sub(header.offset);
            bases.contains(&Some(base)).then_some((index, (header, base)))
        });
        let (passed, done) = match found {
            Some((index, _)) => (index, true),
            None if bytes.len() < SCAN_LEN => (bytes.len(), true),
            None => (SCAN_LEN - HEADER_LEN, false),
        };
        input.go_to(at + passed as u64)?;
        if done {
            return Ok(found.map(|(_, found)| found));
        }
    }
}
