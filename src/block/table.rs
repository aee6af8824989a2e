//! Member tables to sections and back. Their columns are packed as the bytes of a block are.
//!
//! A short table is one section and one page. A long one is paged, and a page is decoded alone.

use super::bundle::Bundle;
use super::cache::Cache;
use super::gather::gather;
use super::intake::{Intake, Text};
use super::pack::Recipe;
use super::pieces::Block;
use super::section::{Section, Store};
use super::share::{self, Earlier, Loans, pack_with};
use crate::build::{Algorithm, Level, Meter, Plan};
use crate::container::descriptor::{Descriptor, Site};
use crate::container::fields::{Fields, check_crc};
use crate::container::header::Version;
use crate::container::pages::{self, Page};
use crate::container::section::Type;
use crate::container::table::{
    Front, MAX_COLUMNS_SIZE, Piece, Table, parse_columns, write_columns,
};
use crate::encoding::{self, Encoder};
use crate::error::{Error, Result};

/// Columns shorter than this are stored: a grammar would cost more than it saves.
const PACK_FROM: usize = 128;

/// A table's shards are small, since one is decoded on the way to any file.
const SHARD_LIMIT: u64 = 256 << 10;

pub(crate) enum PackedTable {
    /// The payload of a table.
    Whole(Vec<u8>),
    /// The index and the columns of a paged one.
    Paged(Vec<u8>, Bundle),
}

/// A paged table borrows from those of an `earlier` archive.
pub(crate) fn pack_table(table: &Table, earlier: Option<&dyn Earlier>) -> Result<PackedTable> {
    let is_paged = table.pieces.len() > pages::ENTRIES.end;
    let plan = Plan {
        algorithm: Algorithm::default(),
        level: Level::default(),
        exact: false,
        prunes: true,
        block_size: MAX_COLUMNS_SIZE,
        shard_limit: if is_paged { SHARD_LIMIT } else { MAX_COLUMNS_SIZE },
        residue_limit: Plan::FULL_RESIDUE,
    };
    let mut intake = Intake::new(plan);
    let mut add = |pieces: &[Piece]| {
        let columns = write_columns(pieces);
        intake.start_member();
        assert_eq!(
            intake.push(&columns),
            columns.len(),
            "tables are far smaller than a full block"
        );
        Page::of(pieces, columns.len() as u64)
    };
    let all: Vec<_> = if is_paged {
        pages::split(&table.pieces).map(add).collect()
    } else {
        vec![add(&table.pieces)]
    };
    let encoder = if intake.len() < PACK_FROM as u64 { Encoder::Stored } else { Encoder::Landmark };
    let (recipe, taken) =
        (Recipe { plan, encoder, adapts: false, needs_spine: is_paged }, intake.finish()?);
    let loans = match (&taken.text, earlier) {
        (Text::Chunked(text), Some(earlier)) if is_paged => share::for_table(text, earlier)?,
        _ => Loans::default(),
    };
    let bundle = pack_with(taken, &loans, &recipe, &Meter::default())?;
    if is_paged {
        return Ok(PackedTable::Paged(pages::write_index(&table.front(), &all), bundle));
    }
    let ((descriptor, stored), mut payload) = (bundle.into_single(), Vec::new());
    table.front().write(&mut payload);
    descriptor.write(site(Version::Two), &mut payload);
    payload.extend(stored);
    Ok(PackedTable::Whole(payload))
}

fn site(version: Version) -> Site {
    Site { version, kind: Type::TABLE, position: 0 }
}

/// Parses the payload of a table in one piece, unless that takes more than `memory` bytes.
pub(crate) fn parse_table(payload: &[u8], version: Version, memory: u64) -> Result<Table> {
    let mut fields = Fields(payload);
    let front = Front::parse(&mut fields)?;
    let (Descriptor::Shard(descriptor), len) =
        Descriptor::parse(fields.0, fields.0.len() as u64, site(version))?
    else {
        unreachable!("a table in one piece has no runs")
    };
    let (stored, size) = (&fields.0[len..], descriptor.shape.size);
    if size > MAX_COLUMNS_SIZE {
        return Err(Error::corrupt(format!("size is above its limit of {MAX_COLUMNS_SIZE}")));
    }
    let decoding = descriptor.shape.memory(stored.len() as u64);
    let needed = decoding + size + Table::memory_for(front.entries, front.names_size);
    Error::check_memory("decoding it", needed, memory)?;

    let content = encoding::decode(&descriptor.shape, stored.to_vec(), descriptor.content_crc)?;
    let mut columns = Vec::with_capacity(size as usize);
    content.for_each_piece(|piece| columns.extend_from_slice(piece));
    if content.is_folded() {
        check_crc(crc32fast::hash(&columns), descriptor.content_crc)?;
    }
    let pieces = parse_columns(&columns, front.entries, front.names_size, version)?;
    front.check_ends(pieces.first(), pieces.last())?;
    Ok(Table { pieces, first_offset: front.first_offset, continues: front.continues })
}

/// A paged table whose index has been read.
pub(crate) struct PagedTable {
    pub front: Front,
    pub pages: Vec<Page>,
    pub columns: Block,
    /// Where each page starts in the columns.
    starts: Vec<u64>,
}

impl PagedTable {
    pub(crate) fn open(section: &Section, cache: &Cache, store: &mut dyn Store) -> Result<Self> {
        let columns = Block::open(section, cache, store)?;
        let index = columns.spine.as_ref().map_or(&[][..], |spine| &spine.index);
        let (front, pages) = pages::parse_index(index, section.size(), cache.limit())?;
        let starts =
            pages.iter().scan(0, |at, page| Some(std::mem::replace(at, *at + page.columns_size)));
        Ok(Self { front, starts: starts.collect(), pages, columns })
    }

    /// The entries of one page.
    pub(crate) fn page(
        &self,
        number: usize,
        cache: &Cache,
        store: &mut dyn Store,
    ) -> Result<Vec<Piece>> {
        let page = &self.pages[number];
        let needed = page.columns_size + Table::memory_for(page.entries, page.names_size);
        Error::check_memory("decoding it", needed, cache.limit())?;
        let (mut columns, mut filled) = (vec![0; page.columns_size as usize], 0);
        while filled < columns.len() {
            let offset = self.starts[number] + filled as u64;
            filled += gather(&self.columns, offset, &mut columns[filled..], cache, store)
                .map_err(|it| it.error)?;
        }
        let pieces = parse_columns(&columns, page.entries, page.names_size, Version::Two)?;
        if Page::of(&pieces, page.columns_size) != *page {
            return Err(Error::corrupt("a page is not what the index says"));
        }
        let (is_first, is_last) = (number == 0, number + 1 == self.pages.len());
        self.front
            .check_ends(pieces.first().filter(|_| is_first), pieces.last().filter(|_| is_last))?;
        Ok(pieces)
    }

    /// The entries of all pages.
    pub(crate) fn read_all(&self, cache: &Cache, store: &mut dyn Store) -> Result<Table> {
        let Front { entries, names_size, first_offset, continues } = self.front;
        Error::check_memory("decoding it", Table::memory_for(entries, names_size), cache.limit())?;
        let mut pieces = Vec::new();
        for number in 0..self.pages.len() {
            pieces.extend(self.page(number, cache, store)?);
        }
        Ok(Table { pieces, first_offset, continues })
    }
}
