//! All members of an archive, each with its range in the bytes of all files end to end.

use std::ops::Range;
use std::sync::OnceLock;

use super::layout::{Layout, TableInfo};
use super::parts::Tail;
use super::source::{ReadAt, fetch};
use crate::container::section::{self, HEADER_LEN, Header};
use crate::container::table::Table;
use crate::container::{Member, components};
use crate::error::{Error, Result};

pub(super) struct Index {
    pub(super) members: Vec<(Member, Range<u64>)>,
    /// The positions in `members`, in order of path and then of position.
    by_path: OnceLock<Vec<usize>>,
}

impl Index {
    pub(super) fn read(source: &dyn ReadAt, layout: &Layout, memory: u64) -> Result<Self> {
        let mut members: Vec<(Member, Range<u64>)> = Vec::new();
        let (mut tail, mut offset, mut used, mut blocks) = (None::<Tail>, 0, 0, 0);
        for info in &layout.tables {
            let add = |table: Table| {
                let block_size = info.block.map_or(0, |block| layout.blocks[block].size());
                if table.block_size() != block_size {
                    return Err(Error::corrupt("its size is not that of its block"));
                }
                let mut follows = Vec::with_capacity(table.pieces.len());
                for index in 0..table.pieces.len() {
                    let goes_on = tail.as_ref().is_some_and(|tail| tail.goes_on_in(&table, index));
                    let must = tail.as_ref().is_some_and(Tail::must_go_on)
                        || (index == 0 && table.first_offset > 0);
                    if must && !goes_on {
                        return Err(Error::corrupt("it does not go on from the table before"));
                    }
                    follows.push(goes_on);
                    tail = Tail::of(&table, index);
                }
                if info.is_last && tail.as_ref().is_some_and(Tail::must_go_on) {
                    return Err(Error::corrupt("its last member goes on past the end"));
                }
                used += table.memory();
                for (piece, follows) in table.pieces.into_iter().zip(follows) {
                    let start = offset;
                    offset += piece.length;
                    match members.last_mut().filter(|_| follows) {
                        Some((_, range)) => range.end = offset,
                        None => members.push((piece.member, start..offset)),
                    }
                }
                Error::check_memory("holding all members so far", used, memory)
            };
            let added = read_table(source, info, memory).and_then(add);
            added.map_err(|error| {
                error.within(format_args!("the member table of block {blocks}"))
            })?;
            blocks += u64::from(info.block.is_some());
        }
        Ok(Self { members, by_path: OnceLock::new() })
    }

    /// The last member named `path` of those before position `end`.
    pub(super) fn find(&self, path: &[u8], end: usize) -> Option<usize> {
        let parts = |at: usize| components(self.members[at].0.path());
        let by_path = self.by_path.get_or_init(|| {
            let mut all: Vec<_> = (0..self.members.len()).collect();
            all.sort_by(|&a, &b| parts(a).cmp(parts(b)));
            all
        });
        let after = by_path
            .partition_point(|&at| parts(at).cmp(components(path)).then(at.cmp(&end)).is_lt());
        by_path[..after].last().copied().filter(|&at| self.members[at].0.has_path(path))
    }

    /// The paths of the members that have bytes in `range`.
    pub(super) fn paths_in(&self, range: Range<u64>) -> Vec<Vec<u8>> {
        let overlaps = |own: &Range<u64>| own.start.max(range.start) < own.end.min(range.end);
        let members = self.members.iter().filter(|(_, own)| overlaps(own));
        members.map(|(member, _)| member.path().to_vec()).collect()
    }
}

fn read_table(source: &dyn ReadAt, info: &TableInfo, memory: u64) -> Result<Table> {
    Error::check_memory("reading it", info.header.length, memory)?;
    let section = fetch(source, info.position, HEADER_LEN as u64 + info.header.length)?;
    if Header::parse(&section) != Some(info.header) {
        return Err(Error::corrupt("its header is not the one in the directory"));
    }
    let payload = &section[HEADER_LEN..];
    info.header.check_payload(section::payload_crc(&[payload]))?;
    Table::parse(payload, memory)
}
