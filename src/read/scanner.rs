//! Walking the sections of a file from its start, and finding the way again after damage.
//!
//! All that frames the tables and blocks is checked here: file headers, the order of sections,
//! directories and end markers. Every step moves on, so a walk ends on any finite input.

mod recover;

use std::io::Read;

use super::event::{Event, TableSection};
use super::lookout::Lookout;
use super::pending;
use super::register::Register;
use super::stream::Stream;
use crate::block::{Section, Store};
use crate::container::descriptor::MAX_DESCRIPTOR_LEN;
use crate::container::directory::Listing;
use crate::container::header::{self, Version};
use crate::container::link::Link;
use crate::container::section::{self, END_LEN, HEADER_LEN, Header, MAX_DIRECTORY_LENGTH, Type};
use crate::container::snapshots::{self, Allowance};
use crate::error::{Error, ErrorKind, Result};

/// How much is read at a time for a checksum.
const SCAN_LEN: usize = 64 << 10;

/// The longest skippable payload that a pipe can go back over.
const MAX_RETRACED: u64 = 16 << 20;

/// Of the memory, this share may go to what a pipe has passed.
const KEPT_SHARE: u64 = 4;

fn harmless(error: Error) -> Option<Event> {
    Some(Event::Fault { error, lost: 0 })
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    First,
    /// After an end marker.
    Between,
    /// At the start of an archive other than the first.
    Another,
    Within,
    Done,
}

pub(super) struct Scanner<R> {
    stream: Stream<R>,
    register: Register,
    /// The most that a table may take, or the sections that are kept.
    memory: u64,
    /// Whether to tell of damage, too, that lies in sections which may never be wanted.
    thorough: bool,
    is_skimming: bool,
    walk: Walk,
}

/// Where a walk stands.
#[derive(Default)]
struct Walk {
    state: State,
    version: Version,
    /// Where the next section or archive should begin.
    next: u64,
    /// A position less a section's `offset`. It wraps if sections were dropped.
    base: u64,
    /// How far damage has moved the sections from where they were written. It wraps too.
    drift: u64,
    /// The zeros since the last end marker.
    padding: u64,
    /// Where an unfinished append begins, once the walk has ended there.
    pending: Option<u64>,
    sequence: u32,
    census: Census,
    /// What the next directory must say, unless damage has hidden some of it.
    listing: Option<Listing>,
    /// The offset of the last section, if it was a directory.
    directory: Option<u64>,
    queued: Option<Event>,
    /// Where the last payload or damaged file header begins. If bytes were dropped from it, the
    /// next header is in there.
    payload: Option<u64>,
    /// What a pipe has passed since then, if that is damaged.
    passed: Vec<u8>,
    /// How far searches have gone back in all.
    retraced: u64,
    is_after_shard: bool,
    /// Why the last shard that needs a newer reader was passed over.
    unsupported: Option<Error>,
    lookout: Lookout,
}

/// What a list of snapshots is checked against. Damage only ever makes it allow more.
#[derive(Default)]
struct Census {
    /// The `base` of the archive that it is of.
    base: u64,
    allowance: Allowance,
    /// The counted sections that were seen to be no tables.
    others: u32,
}

impl<R: Read> Scanner<R> {
    pub(super) fn new(stream: Stream<R>, memory: u64) -> Self {
        Self {
            stream,
            register: Register::default(),
            memory,
            thorough: false,
            is_skimming: false,
            walk: Walk::default(),
        }
    }

    pub(super) fn can_seek(&self) -> bool {
        self.stream.len().is_some()
    }

    pub(super) fn has_begun(&self) -> bool {
        self.stream.position() > 0
    }

    /// Starts again. The stream must be able to seek.
    pub(super) fn rewind(&mut self) {
        (self.walk, self.register) = Default::default();
    }

    /// That of the archive at hand.
    pub(super) fn version(&self) -> Version {
        self.walk.version
    }

    pub(super) fn pending(&self) -> Option<u64> {
        self.walk.pending
    }

    pub(super) fn stream(&mut self) -> &mut Stream<R> {
        &mut self.stream
    }

    /// Ends the walk.
    pub(super) fn stop(&mut self) {
        self.walk.state = State::Done;
    }

    /// Keeps nothing more of a pipe.
    pub(super) fn skim(&mut self) {
        (self.register, self.is_skimming) = (Register::default(), true);
    }

    pub(super) fn be_thorough(&mut self) {
        self.thorough = true;
    }

    pub(super) fn is_thorough(&self) -> bool {
        self.thorough
    }

    pub(super) fn register(&mut self) -> &mut Register {
        &mut self.register
    }

    /// Where the next section was written.
    pub(super) fn position(&self) -> u64 {
        self.walk.next.wrapping_sub(self.walk.drift)
    }

    /// Notes that nothing before `position` is wanted but by links. Says how much memory is kept.
    pub(super) fn leave_behind(&mut self, position: u64) -> u64 {
        if !self.can_seek() {
            self.register.leave_behind(position, self.memory / KEPT_SHARE);
        }
        self.register.memory()
    }

    pub(super) fn next(&mut self) -> Option<Event> {
        while self.walk.state != State::Done && self.walk.queued.is_none() {
            match self.step() {
                Ok(None) => {}
                Ok(event) => return event,
                Err(error) => {
                    self.walk.state = State::Done;
                    return Some(Event::Fault { error, lost: u32::MAX });
                }
            }
        }
        self.walk.queued.take()
    }

    /// The payload of the table in one piece that the last event announced.
    pub(super) fn table_payload(&mut self, header: &Header) -> Result<Vec<u8>> {
        Error::check_memory("reading it", header.length, self.memory)?;
        self.payload(header)
    }

    /// An error ends the walk.
    fn step(&mut self) -> Result<Option<Event>> {
        if !self.stream.go_to(self.walk.next)? {
            return self.early_end();
        }
        match self.walk.state {
            State::Within => self.section(),
            State::Between => {
                self.walk.padding = self.stream.pass_zeros()?;
                self.walk.next += self.walk.padding;
                self.walk.pending = pending::pass(&mut self.stream)?.then_some(self.walk.next);
                let more = self.walk.pending.is_none() && !self.stream.peek(1)?.is_empty();
                self.walk.state = if more { State::Another } else { State::Done };
                Ok(more.then_some(Event::Next))
            }
            _ => self.file_header(),
        }
    }

    fn file_header(&mut self) -> Result<Option<Event>> {
        let first = std::mem::replace(&mut self.walk.state, State::Within) == State::First;
        (self.walk.base, self.walk.sequence, self.walk.directory) = (self.walk.next, 0, None);
        (self.walk.listing, self.walk.payload) = (Some(Listing::new(0)), None);
        self.walk.next += header::LEN as u64;

        let bytes = self.stream.peek(header::LEN + HEADER_LEN)?;
        let checked = header::check(bytes);
        self.walk.version = *checked.as_ref().unwrap_or(&Version::Two);
        let Err(error) = checked else {
            let (position, has_snapshots) = (self.walk.base, header::has_snapshots(bytes));
            let allowance = Allowance::new(has_snapshots);
            self.walk.census = Census { base: position, allowance, others: 0 };
            return Ok(Some(Event::Archive { position, has_snapshots }));
        };
        let section = bytes.get(header::LEN..).and_then(Header::parse);
        if header::has_magic(bytes) || section.is_some_and(|it| it.offset == header::LEN as u64) {
            let passed = bytes[..bytes.len().min(header::LEN)].to_vec();
            (self.walk.payload, self.walk.passed) = (Some(self.walk.base), passed);
            return if error.kind() == ErrorKind::Corrupt {
                Ok(harmless(error))
            } else {
                Err(error)
            };
        } else if first {
            let error = header::not_an_archive(self.stream.peek(header::SNIFF_LEN)?);
            if !self.ends_like_an_archive()? {
                return Err(error);
            }
            return self.find_section(None)?.ok_or(error).map(Some);
        }
        // What looked like padding may be the first bytes of an archive, which damage has zeroed.
        let start = self.walk.base - self.walk.padding;
        self.walk.base = start;
        let found = self.find_section(Some(start + self.walk.padding))?;
        let junk = self.stream.position().saturating_sub(start);
        let message = format!("{junk} bytes of junk follow the end of the archive");
        // It may once have been an archive that held the rest of a stream.
        Ok(found.or_else(|| Some(Event::Fault { error: Error::corrupt(message), lost: 1 })))
    }

    /// Tells an archive that has lost its first sectors from some other file, without a search.
    fn ends_like_an_archive(&mut self) -> Result<bool> {
        let Some(at) = self.stream.len().and_then(|len| len.checked_sub(END_LEN as u64)) else {
            return Ok(false);
        };
        self.stream.go_to(at)?;
        let found = section::parse_end(self.stream.peek(END_LEN)?).is_some();
        self.stream.go_to(0)?;
        Ok(found)
    }

    fn section(&mut self) -> Result<Option<Event>> {
        let (at, directory) = (self.walk.next, self.walk.directory.take());
        let bytes = self.stream.peek(HEADER_LEN)?;
        let Some(header) = Header::parse(bytes) else {
            if header::check(bytes).is_ok() {
                self.walk.state = State::Between;
                let error = Error::corrupt(format!("the end marker at byte {at} is missing"));
                return Ok(Some(Event::Fault { error, lost: directory.is_none().into() }));
            } else if bytes.len() < HEADER_LEN {
                return self.early_end();
            }
            return self.broken_header(directory.is_some());
        };
        header.kind.check(header.length, self.walk.version)?;
        let end = at + HEADER_LEN as u64 + header.length;
        (self.walk.payload, self.walk.passed) = (None, Vec::new());
        if header.sequence != self.walk.sequence || header.offset != at.wrapping_sub(self.walk.base)
        {
            return Ok(Some(self.misplaced(&header, end)));
        }
        (self.walk.next, self.walk.sequence) = (
            end,
            self.walk.sequence.wrapping_add(header.kind.is_counted(self.walk.version).into()),
        );
        self.walk.payload = Some(at + HEADER_LEN as u64);
        self.walk.is_after_shard = header.kind == Type::SHARD;
        self.stream.go_to(at + HEADER_LEN as u64)?;
        let tables = self.count(&header);
        match header.kind {
            Type::TABLE => {
                self.record(&header, &[])?;
                let table =
                    TableSection::Whole { header, version: self.walk.version, position: at };
                Ok(Some(Event::Table(Ok(table))))
            }
            Type::PAGED_TABLE => {
                Ok(Some(Event::Table(self.described(&header)?.map(TableSection::Paged))))
            }
            Type::BLOCK | Type::SPINE => Ok(Some(Event::Block(self.described(&header)?))),
            Type::SHARD => {
                let Err(error) = self.described(&header)? else { return Ok(None) };
                if error.kind() == ErrorKind::Unsupported {
                    self.walk.unsupported = Some(error.duplicate());
                }
                let error = error.within(format_args!("the shard at byte {at}"));
                Ok(harmless(error).filter(|_| self.thorough))
            }
            Type::SNAPSHOTS => {
                self.record(&header, &[])?;
                let marks = self.table_payload(&header).and_then(|it| snapshots::parse(&it));
                let allowance = &mut self.walk.census.allowance;
                match marks.and_then(|marks| allowance.admit(&marks, tables).map(|()| marks)) {
                    Err(error) if error.is_lasting() => {
                        Ok(harmless(error.within("the list of snapshots")))
                    }
                    marks => Ok(Some(Event::Snapshots(marks?))),
                }
            }
            Type::DIRECTORY => {
                self.walk.directory = Some(header.offset);
                let expected = self.walk.listing.replace(Listing::new(header.offset));
                let checked = self.expect(&header, expected.as_ref().map(Listing::bytes))?;
                Ok(checked.err().and_then(|error| harmless(error.within("the directory"))))
            }
            Type::END => {
                self.walk.state = State::Between;
                // Without a directory before it no payload is right, unless damage hid one.
                let expected = directory.map(section::write_end);
                let expected =
                    self.walk.listing.as_ref().map(|_| expected.as_ref().map_or(&[][..], |it| it));
                let checked = self.expect(&header, expected)?;
                Ok(checked.err().and_then(|error| harmless(error.within("the end marker"))))
            }
            _ => self.skippable(&header),
        }
    }

    /// Takes a section into the census, and says how many tables can have come before it.
    fn count(&mut self, header: &Header) -> u32 {
        let Walk { census, base, version, .. } = &mut self.walk;
        if census.base != *base {
            *census = Census { base: *base, ..Census::default() };
        }
        let tables = header.sequence.saturating_sub(census.others);
        let is_table = matches!(header.kind, Type::TABLE | Type::PAGED_TABLE);
        let is_other = header.kind.is_counted(*version) && !is_table;
        census.others = census.others.saturating_add(is_other.into());
        tables
    }

    /// Reads a descriptor and registers its section. The inner error is that section's own.
    fn described(&mut self, header: &Header) -> Result<Result<Section>> {
        let link = Link::to(header, self.walk.base.wrapping_sub(self.walk.drift));
        let (at, wanted) =
            (self.stream.position(), header.length.min(MAX_DESCRIPTOR_LEN as u64) as usize);
        let bytes = self.stream.peek(wanted)?;
        let (section, descriptor) = match Section::parse(link, self.walk.version, at, bytes) {
            Ok(section) => (section, bytes[..(section.offset - at) as usize].to_vec()),
            Err(error) => {
                let error = if bytes.len() < wanted { Error::truncated() } else { error };
                self.walk.listing = None;
                if !self.can_seek() && header.length <= self.memory / KEPT_SHARE {
                    self.walk.passed = self.stream.take_up_to(header.length)?;
                }
                return Ok(Err(error));
            }
        };
        self.record(header, &descriptor)?;
        let mut stored = None;
        if self.is_skimming {
            return Ok(Ok(section));
        } else if !self.can_seek() && section.stored_size <= self.memory {
            self.register.shrink_to(self.memory - section.stored_size);
            self.stream.go_to(section.offset)?;
            match self.take_rest(header, &descriptor) {
                Err(error) if error.kind() == ErrorKind::Truncated => return Ok(Err(error)),
                taken => stored = Some(taken?),
            }
        } else {
            self.register.shrink_to(self.memory);
        }
        self.register.add(section, stored);
        Ok(Ok(section))
    }

    fn skippable(&mut self, header: &Header) -> Result<Option<Event>> {
        self.record(header, &[])?;
        let (at, mut crc) = (self.stream.position() - HEADER_LEN as u64, crc32fast::Hasher::new());
        self.register.count_parity(header, at);
        if !self.can_seek() && header.length <= MAX_RETRACED.min(self.memory / KEPT_SHARE) {
            match self.take_rest(header, &[]) {
                Err(error) if error.kind() == ErrorKind::Truncated => return Ok(None),
                taken => crc.update(&taken?),
            }
        }
        if !self.thorough || self.stream.len().is_some_and(|len| len < self.walk.next) {
            return Ok(None);
        }
        while self.stream.position() < self.walk.next {
            crc.update(
                &self
                    .stream
                    .take((self.walk.next - self.stream.position()).min(SCAN_LEN as u64))?,
            );
        }
        let error = header.check_payload(crc.finalize()).err();
        Ok(error.and_then(|error| harmless(error.within(format_args!("the section at byte {at}")))))
    }

    /// Reads what comes after the `front` of a payload, unchecked.
    fn take_rest(&mut self, header: &Header, front: &[u8]) -> Result<Vec<u8>> {
        let count = header.length - front.len() as u64;
        let rest = self.stream.take_up_to(count)?;
        if !self.can_seek() && section::payload_crc(&[front, &rest]) != header.payload_crc {
            self.walk.passed = [front, &rest].concat();
        }
        if (rest.len() as u64) < count { Err(Error::truncated()) } else { Ok(rest) }
    }

    fn payload(&mut self, header: &Header) -> Result<Vec<u8>> {
        let payload = self.take_rest(header, &[])?;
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

    fn record(&mut self, header: &Header, descriptor: &[u8]) -> Result<()> {
        let Some(listing) = &mut self.walk.listing else { return Ok(()) };
        listing.add(header, descriptor);
        if listing.bytes().len() as u64 > MAX_DIRECTORY_LENGTH {
            return Err(Error::corrupt("there are more sections than a directory can list"));
        }
        Ok(())
    }
}

impl<R: Read> Store for Scanner<R> {
    fn section_at(&self, position: u64) -> Option<&Section> {
        self.register.get(position)
    }

    fn stored(&mut self, section: &Section) -> Result<Vec<u8>> {
        if let Some(kept) = self.register.read(section.link.position) {
            return Ok(kept);
        } else if !self.can_seek() {
            return Err(self.missing(section.link.position));
        }
        self.stream.go_to(section.offset)?;
        self.stream.take(section.stored_size)
    }

    fn missing(&self, position: u64) -> Error {
        let cause =
            "it rests on a section that could not be kept; read from a file, or see --memory";
        match &self.walk.unsupported {
            _ if self.register.has_forgotten(position) => Error::new(ErrorKind::Limit, cause),
            Some(error) => error.duplicate(),
            None => Error::corrupt("it is missing"),
        }
    }
}
