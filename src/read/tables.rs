//! The entries of all member tables of a catalogue, read a page at a time as they are wanted.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use super::catalogue::{Catalogue, Part};
use super::event::TableSection;
use super::id::MemberId;
use super::source::{ReadAt, fetch};
use crate::block::Cache;
use crate::block::table::{PagedTable, parse_table};
use crate::container::section::{self, HEADER_LEN, Header};
use crate::container::table::{Front, Piece, Row, Table};
use crate::container::{compare_paths, components};
use crate::error::{Error, Result};

/// What has been read of the tables. Nothing is dropped, so members can be borrowed from it.
pub(super) struct Loaded {
    tables: Vec<OnceLock<Listing>>,
    memory: AtomicU64,
    /// How many pages all searches for a name have looked at.
    pub pages_searched: AtomicU64,
    /// Held while a table or a page is read, so that it is read once.
    reading: Mutex<()>,
}

impl Loaded {
    pub(super) fn new(catalogue: &Catalogue) -> Self {
        let tables = catalogue.parts.iter().map(|_| OnceLock::new()).collect();
        Self {
            tables,
            memory: AtomicU64::new(0),
            pages_searched: AtomicU64::new(0),
            reading: Mutex::new(()),
        }
    }

    pub(super) fn memory(&self) -> u64 {
        self.memory.load(Ordering::Relaxed)
    }
}

struct Listing {
    front: Front,
    /// None for a table in one piece, whose one page is read with it.
    paged: Option<PagedTable>,
    pages: Vec<PageSlot>,
}

struct PageSlot {
    /// The index of its first entry in the table.
    first: u32,
    /// Where its bytes begin in the block.
    start: u64,
    rows: OnceLock<Rows>,
}

struct Rows {
    pieces: Vec<Piece>,
    /// Where each piece ends, from the start of the page.
    ends: Vec<u64>,
    /// The indices in order of path, and then of index.
    by_path: OnceLock<Vec<u32>>,
}

impl Rows {
    fn new(pieces: Vec<Piece>) -> Self {
        let ends = pieces.iter().scan(0, |end, piece| {
            *end += piece.length;
            Some(*end)
        });
        Self { ends: ends.collect(), pieces, by_path: OnceLock::new() }
    }

    fn path(&self, index: u32) -> &[u8] {
        self.pieces[index as usize].member.path()
    }

    fn by_path(&self) -> &[u32] {
        self.by_path.get_or_init(|| {
            let mut all: Vec<_> = (0..self.pieces.len() as u32).collect();
            all.sort_by(|&a, &b| compare_paths(self.path(a), self.path(b)));
            all
        })
    }

    /// The last entry named `path` of those before `end`.
    fn find(&self, path: &[u8], end: u32) -> Option<u32> {
        let is_before = |&at: &u32| compare_paths(self.path(at), path).then(at.cmp(&end)).is_lt();
        let last = self.by_path()[..self.by_path().partition_point(is_before)].last();
        last.copied().filter(|&at| compare_paths(self.path(at), path).is_eq())
    }

    fn under(&self, root: &[u8]) -> &[u32] {
        under(self.by_path(), root, |&at| self.path(at))
    }
}

/// Those of `sorted`, which is in order of path, whose paths are at or under `root`.
pub(super) fn under<'a, 'b, T>(
    sorted: &'a [T],
    root: &[u8],
    path: impl Fn(&T) -> &'b [u8],
) -> &'a [T] {
    let depth = components(root).count();
    let order = |item: &T| components(path(item)).take(depth).cmp(components(root));
    &sorted[sorted.partition_point(|it| order(it).is_lt())
        ..sorted.partition_point(|it| order(it).is_le())]
}

/// All that it takes to read tables.
#[derive(Clone, Copy)]
pub(super) struct Tables<'a> {
    pub catalogue: &'a Catalogue,
    pub loaded: &'a Loaded,
    pub cache: &'a Cache,
    pub source: &'a dyn ReadAt,
}

impl<'a> Tables<'a> {
    pub(super) fn part(&self, id: MemberId) -> &'a Part {
        &self.catalogue.parts[id.part as usize]
    }

    /// Says in which table a fault lies.
    pub(super) fn blame(&self, error: Error, part: u32) -> Error {
        let number = self.catalogue.parts[part as usize].number;
        error.within(format_args!("the member table of block {number}"))
    }

    /// Whether there is an entry with this id.
    pub(super) fn has(&self, id: MemberId) -> Result<bool> {
        Ok((id.part as usize) < self.catalogue.parts.len()
            && u64::from(id.entry) < self.listing(id.part)?.front.entries)
    }

    /// An entry that exists, and its range in the bytes of all files.
    pub(super) fn row(&self, id: MemberId) -> Result<(Row<'a>, Range<u64>)> {
        let listing = self.listing(id.part)?;
        let number = listing.page_of(id.entry);
        let (slot, rows) = (&listing.pages[number], self.rows(id.part, listing, number)?);
        let (index, Front { entries, first_offset, continues, .. }) =
            ((id.entry - slot.first) as usize, listing.front);
        let (piece, end) =
            (&rows.pieces[index], self.part(id).start + slot.start + rows.ends[index]);
        let row = Row::new(piece, id.entry as usize, entries as usize, first_offset, continues);
        Ok((row, end - piece.length..end))
    }

    /// The entry after `id`. After one that cannot be read, the next that may be.
    pub(super) fn next(&self, id: MemberId) -> Option<MemberId> {
        let entry = self.loaded.tables[id.part as usize].get().and_then(|listing| {
            let number = listing.page_of(id.entry);
            match listing.pages[number].rows.get() {
                Some(_) => {
                    Some(id.entry + 1).filter(|&next| u64::from(next) < listing.front.entries)
                }
                None => listing.pages.get(number + 1).map(|page| page.first),
            }
        });
        let in_next_part = || {
            Some(MemberId { part: id.part + 1, entry: 0 })
                .filter(|it| (it.part as usize) < self.catalogue.parts.len())
        };
        entry.map(|entry| MemberId { entry, ..id }).or_else(in_next_part)
    }

    pub(super) fn previous(&self, id: MemberId) -> Result<Option<MemberId>> {
        Ok(match (id.entry.checked_sub(1), id.part.checked_sub(1)) {
            (Some(entry), _) => Some(MemberId { entry, ..id }),
            (None, Some(part)) => {
                Some(MemberId { part, entry: self.listing(part)?.front.entries as u32 - 1 })
            }
            (None, None) => None,
        })
    }

    /// The last entry of `part` that is named `path`, of those before `end`. It reads only the pages
    /// that may hold the name.
    pub(super) fn find_in(&self, part: u32, path: &[u8], end: u32) -> Result<Option<MemberId>> {
        let listing = self.listing(part)?;
        for (number, slot) in
            listing.pages.iter().enumerate().rev().filter(|(_, slot)| slot.first < end)
        {
            self.loaded.pages_searched.fetch_add(1, Ordering::Relaxed);
            if listing.paged.as_ref().is_none_or(|paged| paged.pages[number].may_hold(path))
                && let Some(index) = self.rows(part, listing, number)?.find(path, end - slot.first)
            {
                return Ok(Some(MemberId { part, entry: slot.first + index }));
            }
        }
        Ok(None)
    }

    /// The entries of `part` whose paths are at or under `root`, in no order. It reads only the
    /// pages that may hold some.
    pub(super) fn under(&self, part: u32, root: &[u8]) -> Result<Vec<MemberId>> {
        let (listing, mut found) = (self.listing(part)?, Vec::new());
        for (number, slot) in listing.pages.iter().enumerate() {
            if listing.paged.as_ref().is_none_or(|paged| paged.pages[number].may_reach_under(root))
            {
                let under = self.rows(part, listing, number)?.under(root);
                found
                    .extend(under.iter().map(|index| MemberId { part, entry: slot.first + index }));
            }
        }
        Ok(found)
    }

    fn listing(&self, part: u32) -> Result<&'a Listing> {
        self.once(&self.loaded.tables[part as usize], part, || self.read_listing(part))
    }

    fn rows(&self, part: u32, listing: &'a Listing, number: usize) -> Result<&'a Rows> {
        self.once(&listing.pages[number].rows, part, || {
            let paged = listing.paged.as_ref().expect("the page of a table in one piece is read");
            self.charge(paged.pages[number].entries, paged.pages[number].names_size, || {
                paged
                    .page(number, self.cache, &mut self.catalogue.store(self.source))
                    .map(Rows::new)
            })
        })
    }

    fn once<T>(
        &self,
        cell: &'a OnceLock<T>,
        part: u32,
        read: impl FnOnce() -> Result<T>,
    ) -> Result<&'a T> {
        if let Some(value) = cell.get() {
            return Ok(value);
        }
        let _alone = self.loaded.reading.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(value) = cell.get() {
            return Ok(value);
        }
        let value = read().map_err(|error| self.blame(error, part))?;
        Ok(cell.get_or_init(|| value))
    }

    /// Counts the memory for so many entries, if they fit and `read` succeeds.
    fn charge<T>(
        &self,
        entries: u64,
        names_size: u64,
        read: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let memory = self.loaded.memory() + Table::memory_for(entries, names_size);
        Error::check_memory("holding all members so far", memory, self.cache.limit())?;
        read().inspect(|_| self.loaded.memory.store(memory, Ordering::Relaxed))
    }

    fn read_listing(&self, part: u32) -> Result<Listing> {
        let part = &self.catalogue.parts[part as usize];
        let (listing, size) = match part.table {
            TableSection::Whole { header, version, position } => {
                let table =
                    parse_table(&self.payload(&header, position)?, version, self.cache.limit())?;
                let (front, size) = (table.front(), table.block_size());
                let rows =
                    self.charge(front.entries, front.names_size, || Ok(Rows::new(table.pieces)))?;
                (
                    Listing {
                        front,
                        paged: None,
                        pages: vec![PageSlot { first: 0, start: 0, rows: rows.into() }],
                    },
                    size,
                )
            }
            TableSection::Paged(section) => {
                let paged =
                    PagedTable::open(&section, self.cache, &mut self.catalogue.store(self.source))?;
                let (mut pages, mut first, mut start) = (Vec::new(), 0, 0);
                for page in &paged.pages {
                    pages.push(PageSlot { first, start, rows: OnceLock::new() });
                    (first, start) = (first + page.entries as u32, start + page.size);
                }
                (Listing { front: paged.front, paged: Some(paged), pages }, start)
            }
        };
        if size != part.block.map_or(0, |block| self.catalogue.blocks[block].size()) {
            return Err(Error::corrupt("its size is not that of its block"));
        }
        Ok(listing)
    }

    fn payload(&self, header: &Header, position: u64) -> Result<Vec<u8>> {
        Error::check_memory("reading it", header.length, self.cache.limit())?;
        let mut section = fetch(self.source, position, HEADER_LEN as u64 + header.length)?;
        if Header::parse(&section) != Some(*header) {
            return Err(Error::corrupt("its header is not the one in the directory"));
        }
        section.drain(..HEADER_LEN);
        header.check_payload(section::payload_crc(&[&section])).map(|()| section)
    }
}

impl Listing {
    fn page_of(&self, entry: u32) -> usize {
        self.pages.partition_point(|page| page.first <= entry) - 1
    }
}
