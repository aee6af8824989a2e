//! The member table: whose bytes the next block holds.
//!
//! A member that spans blocks is repeated in each of their tables, so that a table and its block
//! can be read when all else is lost. The entries are laid out in columns and packed like a block.

use super::fields::{Fields, put_delta, put_varint};
use super::header::Version;
use super::member::{Kind, MAX_NAME, MODE_BITS, Member};
use crate::error::{Error, Result};
use crate::grammar::MAX_LEN;

const MAX_ENTRIES: u64 = 1 << 22;
const MAX_NAMES_SIZE: u64 = 1 << 28;
pub(crate) const MAX_COLUMNS_SIZE: u64 = 1 << 29;

/// The limit on `first_offset`, which leaves room to add the size of a block.
const MAX_OFFSET: u64 = 1 << 63;

const KINDS: [Kind; 4] = [Kind::File, Kind::Dir, Kind::Symlink, Kind::Hardlink];
const REMOVAL: u8 = 4;
const HAS_MTIME: u8 = 0x10;
const STREAM: u8 = 0x20;

/// A member, and the number of its bytes that lie in one block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Piece {
    pub(crate) member: Member,
    pub(crate) length: u64,
}

/// An entry of a table, and how it joins the tables around it.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub piece: &'a Piece,
    /// How many bytes of the member lie in earlier blocks.
    pub offset: u64,
    /// Whether the member goes on in the next table.
    pub continues: bool,
}

impl<'a> Row<'a> {
    /// The row at `index` of a table of so many `entries`, and with these two fields.
    pub(crate) fn new(
        piece: &'a Piece,
        index: usize,
        entries: usize,
        first_offset: u64,
        continues: bool,
    ) -> Self {
        Self {
            piece,
            offset: if index == 0 { first_offset } else { 0 },
            continues: continues && index + 1 == entries,
        }
    }
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Table {
    pub(crate) pieces: Vec<Piece>,
    /// How many bytes of the first member lie in earlier blocks.
    pub(crate) first_offset: u64,
    /// Whether the last member goes on in the next table.
    pub(crate) continues: bool,
}

impl Table {
    /// The memory that parsed entries take.
    pub(crate) fn memory_for(entries: u64, names_size: u64) -> u64 {
        entries * (size_of::<Piece>() as u64 + 48) + names_size
    }

    pub(crate) fn memory(&self) -> u64 {
        Self::memory_for(self.pieces.len() as u64, names_size(&self.pieces))
    }

    /// The size of the block that follows. None does if this is 0.
    pub(crate) fn block_size(&self) -> u64 {
        self.pieces.iter().map(|piece| piece.length).sum()
    }

    pub(crate) fn row(&self, index: usize) -> Row<'_> {
        Row::new(&self.pieces[index], index, self.pieces.len(), self.first_offset, self.continues)
    }

    pub(crate) fn front(&self) -> Front {
        let (entries, names_size) = (self.pieces.len() as u64, names_size(&self.pieces));
        Front { entries, names_size, first_offset: self.first_offset, continues: self.continues }
    }
}

pub(super) fn names_size(pieces: &[Piece]) -> u64 {
    pieces.iter().map(|piece| piece.member.names_size()).sum()
}

/// The fields that a table has before its columns or its pages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Front {
    pub entries: u64,
    pub names_size: u64,
    pub first_offset: u64,
    pub continues: bool,
}

impl Front {
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        for value in [self.entries, self.names_size, self.first_offset, self.continues.into()] {
            put_varint(out, value);
        }
    }

    pub(crate) fn parse(fields: &mut Fields) -> Result<Self> {
        Ok(Self {
            entries: fields.varint("entries", MAX_ENTRIES)?,
            names_size: fields.varint("names_size", MAX_NAMES_SIZE)?,
            first_offset: fields.varint("first_offset", MAX_OFFSET)?,
            continues: fields.varint("continues", 1)? == 1,
        })
    }

    /// Checks the pieces that are the table's `first` and `last`, as far as they are at hand.
    pub(crate) fn check_ends(&self, first: Option<&Piece>, last: Option<&Piece>) -> Result<()> {
        let is_empty = |piece: Option<&Piece>| piece.is_some_and(|piece| piece.length == 0);
        if (self.first_offset > 0 && is_empty(first)) || (self.continues && is_empty(last)) {
            return Err(Error::corrupt("a member that spans blocks has an empty piece"));
        }
        Ok(())
    }
}

pub(crate) fn write_columns(pieces: &[Piece]) -> Vec<u8> {
    let members = || pieces.iter().map(|piece| &piece.member);
    let mut out = Vec::new();
    for member in members() {
        let kind = KINDS.iter().take_while(|&&kind| kind != member.kind).count() as u8;
        let has_mtime = if member.mtime.is_some() { HAS_MTIME } else { 0 };
        let kind = if member.is_removal { REMOVAL } else { kind };
        out.push(kind | has_mtime | if member.stream { STREAM } else { 0 });
    }
    let mut previous: &[u8] = &[];
    for Member { path, .. } in members() {
        put_path(&mut out, std::mem::replace(&mut previous, path), path);
    }
    members().filter_map(Member::target).for_each(|target| out.extend(target.iter().chain(&[0])));
    members().for_each(|member| put_varint(&mut out, member.mode.into()));
    let (mut seconds, mut nanos) = (0, 0);
    let mtimes = || members().filter_map(|member| member.mtime);
    mtimes().for_each(|mtime| put_delta(&mut out, &mut seconds, mtime.0));
    mtimes().for_each(|mtime| put_delta(&mut out, &mut nanos, mtime.1.into()));
    for piece in pieces.iter().filter(|piece| piece.member.kind == Kind::File) {
        put_varint(&mut out, piece.length);
    }
    out
}

/// Writes `path` as the length of what it shares with the `previous` one, and the rest.
pub(super) fn put_path(out: &mut Vec<u8>, previous: &[u8], path: &[u8]) {
    let shared = path.iter().zip(previous).take_while(|(a, b)| a == b).count();
    put_varint(out, shared as u64);
    out.extend(path[shared..].iter().chain(&[0]));
}

pub(crate) fn parse_columns(
    columns: &[u8],
    entries: u64,
    names_size: u64,
    version: Version,
) -> Result<Vec<Piece>> {
    let (mut fields, entries, mut names_left) = (Fields(columns), entries as usize, names_size);
    let mut name = |head: &[u8], tail: &[u8]| {
        let len = head.len() + tail.len();
        if !(1..=MAX_NAME).contains(&len) {
            return Err(Error::corrupt("a name is empty or too long"));
        }
        let left = names_left.checked_sub(len as u64);
        names_left = left.ok_or_else(|| Error::corrupt("the names exceed names_size"))?;
        Ok([head, tail].concat())
    };

    let all_flags = fields.bytes(entries)?;
    let mut pieces: Vec<Piece> = Vec::with_capacity(entries);
    for &flags in all_flags {
        let kind = match KINDS.get(usize::from(flags & !(HAS_MTIME | STREAM))) {
            Some(&kind) if kind == Kind::File || flags & STREAM == 0 => kind,
            _ if flags == REMOVAL && version > Version::One => Kind::Dir,
            _ => return Err(Error::unsupported(format_args!("flags value {flags:#04x}"))),
        };
        let previous = pieces.last().map_or(&[][..], |piece| &piece.member.path);
        let shared = fields.varint("shared", previous.len() as u64)? as usize;
        let mut member = Member::new(kind, name(&previous[..shared], fields.string()?)?, 0);
        (member.stream, member.is_removal) = (flags & STREAM != 0, flags == REMOVAL);
        member.mtime = (flags & HAS_MTIME != 0).then_some((0, 0));
        pieces.push(Piece { member, length: 0 });
    }
    for piece in pieces.iter_mut().filter(|piece| piece.member.target().is_some()) {
        piece.member.target = name(&[], fields.string()?)?;
    }
    if names_left > 0 {
        return Err(Error::corrupt("the names fall short of names_size"));
    }
    for piece in &mut pieces {
        piece.member.mode = fields.varint("mode", MODE_BITS.into())? as u32;
    }
    let (mut seconds, mut nanos) = (0, 0);
    for mtime in pieces.iter_mut().filter_map(|piece| piece.member.mtime.as_mut()) {
        mtime.0 = fields.delta("seconds", &mut seconds)?;
    }
    for mtime in pieces.iter_mut().filter_map(|piece| piece.member.mtime.as_mut()) {
        mtime.1 = match fields.delta("nanoseconds", &mut nanos)? {
            nanos @ 0..1_000_000_000 => nanos as u32,
            _ => return Err(Error::corrupt("nanoseconds is not below a second")),
        };
    }
    for piece in pieces.iter_mut().filter(|piece| piece.member.kind == Kind::File) {
        piece.length = fields.varint("length", MAX_LEN)?;
    }
    fields.finish()?;
    Ok(pieces)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_piece(rng: &mut fastrand::Rng) -> Piece {
        let mut name = || (0..rng.usize(1..9)).map(|_| b"ab/\xff"[rng.usize(..4)]).collect();
        let (path, target): (Vec<u8>, Vec<u8>) = (name(), name());
        let mut member = match rng.u8(..5) {
            0 => Member::dir(path),
            1 => Member::symlink(path, target),
            2 => Member::hardlink(path, target),
            3 => Member::stream(path),
            _ => Member::file(path),
        };
        member.mode = rng.u32(..=MODE_BITS);
        member.mtime = rng.bool().then(|| (rng.i64(..) >> rng.u8(..64), rng.u32(..1_000_000_000)));
        let length = if member.kind == Kind::File { rng.u64(..=MAX_LEN) } else { 0 };
        Piece { member, length }
    }

    #[test]
    fn columns_come_back() {
        for seed in 0..100 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let pieces: Vec<_> = (0..rng.usize(1..200)).map(|_| random_piece(&mut rng)).collect();
            let parsed = parse_columns(
                &write_columns(&pieces),
                pieces.len() as u64,
                names_size(&pieces),
                Version::Two,
            );
            assert_eq!(parsed.unwrap(), pieces);
        }
    }
}
