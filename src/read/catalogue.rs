//! Every table, block and shard of a file: from the directories, or else by scanning.
//!
//! It reads no table. A catalogue of a damaged file has the sections that were found, and says
//! where some may be missing.

use super::block_info::BlockInfo;
use super::directories;
use super::event::{Event, TableSection};
use super::register::Register;
use super::scanner::Scanner;
use super::source::{ReadAt, Sequential, fetch};
use super::stream::Stream;
use super::timeline::Timeline;
use crate::block::{Section, Store};
use crate::container::header::Version;
use crate::container::link::Link;
use crate::error::{Error, ErrorKind, Result};

/// How often a file that changes meanwhile is read again.
const RETRIES: usize = 3;

/// A table and its block.
pub(super) struct Part {
    pub table: TableSection,
    /// Its index in the catalogue's blocks.
    pub block: Option<usize>,
    /// The number of its block, or of the next one.
    pub number: u64,
    /// Where its bytes begin in those of all files.
    pub start: u64,
    /// Whether it is the last of its archive.
    pub is_last: bool,
    /// Whether members may have been lost between the part before and this one.
    pub is_after_loss: bool,
}

#[derive(Default)]
pub(super) struct Catalogue {
    pub parts: Vec<Part>,
    pub blocks: Vec<BlockInfo>,
    /// The highest of any of the archives in the file.
    pub version: Option<Version>,
    /// The bytes in all blocks.
    pub size: u64,
    pub stored_size: u64,
    /// Where the last archive ends. Only an unfinished append can follow.
    pub end: u64,
    pub timeline: Timeline,
    pub sketches: Vec<Link>,
    /// Why the directories could not be used.
    pub damage: Option<Error>,
    /// Whether members may have been lost after the last part.
    pub ends_in_loss: bool,
    /// How many bytes of all files come before the first loss.
    pub sound_size: Option<u64>,
    register: Register,
    /// The blocks that were found, each with the index of its part.
    found: Vec<(usize, Section)>,
    block_count: u64,
    /// The index of the first part after the last place where a file header may have been lost.
    headless: Option<usize>,
}

impl Catalogue {
    /// A file that ends too soon is refused unless it is to be `salvaged`.
    pub(super) fn read(source: &dyn ReadAt, memory: u64, salvaged: bool) -> Result<Self> {
        let mut size = source.size()?;
        for _ in 0..RETRIES {
            let read = Self::read_up_to(source, size, memory, salvaged);
            // What looks like damage may be an append that was under way.
            let is_sound = read.as_ref().is_ok_and(|it| it.damage.is_none());
            if is_sound || std::mem::replace(&mut size, source.size()?) == size {
                return read;
            }
        }
        Self::read_up_to(source, size, memory, salvaged)
    }

    fn read_up_to(source: &dyn ReadAt, size: u64, memory: u64, salvaged: bool) -> Result<Self> {
        let mut catalogue = match Self::from_directories(source, size) {
            Err(error) if matches!(error.kind(), ErrorKind::Corrupt | ErrorKind::Truncated) => {
                let (scanned, pending) = Self::scan(source, memory, salvaged)?;
                match pending.map_or(Err(error), |end| Self::from_directories(source, end)) {
                    Ok(sound) => sound,
                    Err(error) => match scanned {
                        Some(scanned) => {
                            Self { damage: Some(error), end: pending.unwrap_or(size), ..scanned }
                        }
                        None => return Err(error),
                    },
                }
            }
            read => read?,
        };
        catalogue.stored_size = size;
        catalogue.describe_blocks(source);
        Ok(catalogue)
    }

    fn from_directories(source: &dyn ReadAt, end: u64) -> Result<Self> {
        let (mut catalogue, mut register) = (Self::default(), Register::default());
        let version = directories::walk(source, end, &mut register, |event| match event {
            Event::Block(_) if catalogue.awaiting_part().is_none() => {
                Err(Error::corrupt("a block has no member table"))
            }
            event => catalogue.add(event),
        })?;
        Ok(Self { version: Some(version), register, end, ..catalogue })
    }

    /// Gives no catalogue if the scan finds nothing, or an end that it may not pass over. Also
    /// gives where an unfinished append begins.
    fn scan(
        source: &dyn ReadAt,
        memory: u64,
        salvaged: bool,
    ) -> Result<(Option<Self>, Option<u64>)> {
        let mut scanner =
            Scanner::new(Stream::seekable(Sequential { source, position: 0 })?, memory);
        let mut catalogue = Self { end: source.size()?, ..Self::default() };
        while let Some(event) = scanner.next() {
            catalogue.version = catalogue.version.max(Some(scanner.version()));
            match event {
                Event::Fault { error, .. } if error.kind() == ErrorKind::Io => return Err(error),
                Event::Fault { error, .. } if error.kind() != ErrorKind::Corrupt && !salvaged => {
                    return Ok((None, None));
                }
                // A list of snapshots may name tables that are lost.
                event @ Event::Snapshots(_) => _ = catalogue.add(event),
                event => catalogue.add(event)?,
            }
        }
        catalogue.add(Event::Next)?;
        catalogue.register = std::mem::take(scanner.register());
        Ok(((!catalogue.parts.is_empty()).then_some(catalogue), scanner.pending()))
    }

    fn add(&mut self, event: Event) -> Result<()> {
        if matches!(event, Event::Next | Event::Fault { lost: 1.., .. }) {
            self.headless = Some(self.parts.len());
        }
        match event {
            Event::Archive { position, has_snapshots } => {
                self.headless = None;
                self.timeline.begin_archive(position, self.parts.len() as u32, has_snapshots);
            }
            Event::Snapshots(marks) => {
                // The list of a snapshot that has not begun shows that a header was lost there.
                let last = self.timeline.moments.last().map_or(0, |last| last.mark.number);
                let is_next = matches!(&marks[..], [only] if only.number > last);
                if let Some(first) = self.headless.take().filter(|&first| first > 0 && is_next) {
                    let position = self.parts.get(first).map_or(self.end, |it| it.table.position());
                    self.timeline.begin_archive(position, first as u32, true);
                }
                self.timeline.mark(marks, self.parts.len() as u32)?;
            }
            Event::Sketch(link) => self.sketches.push(link),
            Event::Table(Ok(table)) => {
                let (number, start, is_after_loss) =
                    (self.block_count, self.size, std::mem::take(&mut self.ends_in_loss));
                self.parts.push(Part {
                    table,
                    block: None,
                    number,
                    start,
                    is_last: false,
                    is_after_loss,
                });
            }
            Event::Block(Ok(section)) if self.awaiting_part().is_some() => {
                let size = self.size.checked_add(section.size());
                self.size =
                    size.ok_or_else(|| Error::corrupt("the blocks add up to 2^64 bytes or more"))?;
                let index = self.parts.len() - 1;
                self.parts[index].block = Some(self.found.len());
                self.found.push((index, section));
                self.block_count += 1;
            }
            Event::Next => self.parts.last_mut().into_iter().for_each(|part| part.is_last = true),
            Event::Fault { lost: 0, .. } => {}
            Event::Fault { lost, .. } => self.lose(lost / 2),
            Event::Table(Err(_)) => self.lose(0),
            Event::Block(_) => self.lose(1),
        }
        Ok(())
    }

    /// The last part, if the next block can be its own.
    fn awaiting_part(&self) -> Option<&Part> {
        self.parts.last().filter(|part| part.block.is_none() && !part.is_last && !self.ends_in_loss)
    }

    fn lose(&mut self, blocks: u32) {
        self.block_count += u64::from(blocks);
        self.ends_in_loss = true;
        self.sound_size.get_or_insert(self.size);
    }

    fn describe_blocks(&mut self, source: &dyn ReadAt) {
        let describe = |&(index, section): &(usize, Section)| {
            let part = &self.parts[index];
            let position = part.table.position();
            let mut info = BlockInfo::new(section, position, &self.register, &self.store(source));
            (info.start, info.number) = (part.start, part.number);
            info
        };
        self.blocks = self.found.iter().map(describe).collect();
        self.found = Vec::new();
    }

    pub(super) fn register(&self) -> &Register {
        &self.register
    }

    pub(super) fn store<'a>(&'a self, source: &'a dyn ReadAt) -> Shelf<'a> {
        Shelf { register: &self.register, source }
    }
}

/// The sections of a catalogue, and the file that they are in.
pub(super) struct Shelf<'a> {
    register: &'a Register,
    pub source: &'a dyn ReadAt,
}

impl Store for Shelf<'_> {
    fn section_at(&self, position: u64) -> Option<&Section> {
        self.register.get(position)
    }

    fn stored(&mut self, section: &Section) -> Result<Vec<u8>> {
        fetch(self.source, section.offset, section.stored_size)
    }
}
