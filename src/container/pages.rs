//! The index of a paged table, by which one name is found without decoding the others.
//!
//! Each page has columns of its own, and the index gives the least and the greatest of its paths.

use std::ops::Range;

use super::fields::{Fields, put_varint};
use super::member::{MAX_NAME, compare_paths, components};
use super::table::{Front, MAX_COLUMNS_SIZE, Piece, names_size};
use crate::error::{Error, Result};
use crate::grammar::MAX_LEN;

/// A table with more entries than a page can have is paged.
pub(crate) const ENTRIES: Range<usize> = 256..4096;

/// Past its fewest entries, a page ends after one name in this many.
const ODDS: u64 = 768;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Page {
    pub entries: u64,
    pub names_size: u64,
    /// The length of its columns.
    pub columns_size: u64,
    /// The bytes that its entries have in the block.
    pub size: u64,
    /// Its least path and its greatest.
    pub bounds: [Vec<u8>; 2],
}

impl Page {
    /// The page of `pieces`, of which there must be some.
    pub(crate) fn of(pieces: &[Piece], columns_size: u64) -> Self {
        let paths = || pieces.iter().map(|piece| piece.member.path());
        let bounds = [
            paths().min_by(|a, b| compare_paths(a, b)),
            paths().max_by(|a, b| compare_paths(a, b)),
        ];
        Self {
            entries: pieces.len() as u64,
            names_size: names_size(pieces),
            columns_size,
            size: pieces.iter().map(|piece| piece.length).sum(),
            bounds: bounds.map(|path| path.unwrap_or_default().to_vec()),
        }
    }

    /// Whether a path at or under `root` may be in the page.
    pub(crate) fn may_reach_under(&self, root: &[u8]) -> bool {
        let least = components(&self.bounds[0]).take(components(root).count());
        least.le(components(root)) && compare_paths(root, &self.bounds[1]).is_le()
    }

    pub(crate) fn may_hold(&self, path: &[u8]) -> bool {
        compare_paths(&self.bounds[0], path).is_le() && compare_paths(path, &self.bounds[1]).is_le()
    }
}

/// Cuts `pieces` into pages where their last components say, so that versions of a tree are cut alike.
pub(crate) fn split(mut pieces: &[Piece]) -> impl Iterator<Item = &[Piece]> {
    let ends_page = |piece: &Piece| {
        let name = components(piece.member.path()).next_back().unwrap_or_default();
        xxhash_rust::xxh3::xxh3_64(name).is_multiple_of(ODDS)
    };
    std::iter::from_fn(move || {
        let most = pieces.len().min(ENTRIES.end);
        let last = (ENTRIES.start..most).find(|&at| ends_page(&pieces[at]));
        pieces.split_off(..last.map_or(most, |last| last + 1)).filter(|page| !page.is_empty())
    })
}

pub(crate) fn write_index(front: &Front, pages: &[Page]) -> Vec<u8> {
    let (mut out, mut previous) = (Vec::new(), &[][..]);
    front.write(&mut out);
    for Page { entries, names_size, columns_size, size, bounds } in pages {
        [entries, names_size, columns_size, size]
            .into_iter()
            .for_each(|&it| put_varint(&mut out, it));
        for path in bounds {
            super::table::put_path(&mut out, std::mem::replace(&mut previous, path), path);
        }
    }
    out
}

/// Parses the index of a table whose columns add up to `columns_size`.
pub(crate) fn parse_index(
    index: &[u8],
    columns_size: u64,
    memory: u64,
) -> Result<(Front, Vec<Page>)> {
    if columns_size > MAX_COLUMNS_SIZE {
        return Err(Error::corrupt(format!("size is above its limit of {MAX_COLUMNS_SIZE}")));
    }
    let mut fields = Fields(index);
    let (front, mut pages) = (Front::parse(&mut fields)?, Vec::<Page>::new());
    let mut left = [front.entries, front.names_size, columns_size, MAX_LEN];
    let mut used = 0;
    while !fields.0.is_empty() {
        let mut counts = [0; 4];
        for (at, name) in ["entries", "names_size", "columns_size", "size"].into_iter().enumerate()
        {
            counts[at] = fields.varint(name, left[at])?;
            left[at] -= counts[at];
        }
        let [entries, names_size, columns_size, size] = counts;
        let least = path(&mut fields, pages.last().map_or(&[], |page| &page.bounds[1]))?;
        let greatest = path(&mut fields, &least)?;
        used += (size_of::<Page>() + least.len() + greatest.len()) as u64;
        Error::check_memory("holding its index", used, memory)?;
        if entries == 0 {
            return Err(Error::corrupt("a page has no entries"));
        }
        pages.push(Page { entries, names_size, columns_size, size, bounds: [least, greatest] });
    }
    if left[..3] != [0; 3] || pages.is_empty() {
        return Err(Error::corrupt("the pages do not add up to the table"));
    }
    Ok((front, pages))
}

fn path(fields: &mut Fields, previous: &[u8]) -> Result<Vec<u8>> {
    let shared = fields.varint("shared", previous.len() as u64)? as usize;
    let path = [&previous[..shared], fields.string()?].concat();
    if path.len() > MAX_NAME {
        Err(Error::corrupt("a name is empty or too long"))
    } else {
        Ok(path)
    }
}
