//! The member table: whose bytes the next block holds.
//!
//! A member that spans blocks is repeated in each of their tables, so that a table and its block
//! can be read when all else is lost. The entries are laid out in columns and packed like a block.

use super::block::Descriptor;
use super::fields::{Fields, put_delta, put_varint};
use super::member::{Kind, MAX_NAME, MODE_BITS, Member};
use crate::build::{Algorithm, Intake, Level, Meter, Plan};
use crate::encoding::Encoder;
use crate::error::{Error, Result};
use crate::grammar::MAX_LEN;

const MAX_ENTRIES: u64 = 1 << 22;
const MAX_NAMES_SIZE: u64 = 1 << 28;
const MAX_COLUMNS_SIZE: u64 = 1 << 29;

/// The limit on a table's `length`.
pub(super) const MAX_LENGTH: u64 = 1 << 30;

/// The limit on `first_offset`, which leaves room to add the size of a block.
const MAX_OFFSET: u64 = 1 << 63;

const KINDS: [Kind; 4] = [Kind::File, Kind::Dir, Kind::Symlink, Kind::Hardlink];
const HAS_MTIME: u8 = 0x10;
const STREAM: u8 = 0x20;

/// Columns shorter than this are stored: a grammar would cost more than it saves.
const PACK_FROM: usize = 128;

/// A member, and the number of its bytes that lie in one block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Piece {
    pub(crate) member: Member,
    pub(crate) length: u64,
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
        Self::memory_for(self.pieces.len() as u64, self.names_size())
    }

    /// The size of the block that follows. None does if this is 0.
    pub(crate) fn block_size(&self) -> u64 {
        self.pieces.iter().map(|piece| piece.length).sum()
    }

    /// The paths of the members that have bytes in the block.
    pub(crate) fn paths_in_block(&self) -> Vec<Vec<u8>> {
        let pieces = self.pieces.iter().filter(|piece| piece.length > 0);
        pieces.map(|piece| piece.member.path.clone()).collect()
    }

    fn names_size(&self) -> u64 {
        self.pieces.iter().map(|piece| piece.member.names_size()).sum()
    }

    pub(crate) fn write(&self) -> Result<Vec<u8>> {
        let columns = self.write_columns();
        let algorithm = Algorithm::default();
        let mut intake = Intake::new(Plan {
            algorithm,
            level: Level::default(),
            exact: false,
            prunes: true,
            block_size: MAX_COLUMNS_SIZE,
            residue_limit: Plan::FULL_RESIDUE,
        });
        let taken = intake.push(&columns);
        assert_eq!(taken, columns.len(), "the writer keeps tables far smaller than a full block");
        let encoder = if columns.len() < PACK_FROM { Encoder::Stored } else { Encoder::Landmark };
        let (descriptor, stored) = Descriptor::pack(intake, algorithm, encoder, &Meter::default())?;

        let mut out = Vec::new();
        let entries = self.pieces.len() as u64;
        for value in [entries, self.names_size(), self.first_offset, self.continues.into()] {
            put_varint(&mut out, value);
        }
        descriptor.write(&mut out);
        out.extend(stored);
        Ok(out)
    }

    /// Parses a table, unless that takes more than `memory` bytes.
    pub(crate) fn parse(payload: &[u8], memory: u64) -> Result<Self> {
        let mut fields = Fields(payload);
        let entries = fields.varint("entries", MAX_ENTRIES)?;
        let names_size = fields.varint("names_size", MAX_NAMES_SIZE)?;
        let first_offset = fields.varint("first_offset", MAX_OFFSET)?;
        let continues = fields.varint("continues", 1)? == 1;
        let (descriptor, descriptor_len) = Descriptor::parse(fields.0, fields.0.len() as u64)?;
        let (stored, size) = (&fields.0[descriptor_len..], descriptor.shape.size);
        if size > MAX_COLUMNS_SIZE {
            return Err(Error::corrupt(format!("size is above its limit of {MAX_COLUMNS_SIZE}")));
        }
        let decoding = descriptor.shape.memory(stored.len() as u64);
        let needed = decoding + size + Self::memory_for(entries, names_size);
        Error::check_memory("decoding it", needed, memory)?;

        let content = descriptor.unpack(stored.to_vec())?;
        descriptor.check_unfolded(&content)?;
        let mut columns = Vec::with_capacity(size as usize);
        content.for_each_piece(|piece| columns.extend_from_slice(piece));
        let pieces = parse_columns(Fields(&columns), entries as usize, names_size)?;

        let table = Self { pieces, first_offset, continues };
        let has_bytes = |piece: Option<&Piece>| piece.is_some_and(|piece| piece.length > 0);
        if (first_offset > 0 && !has_bytes(table.pieces.first()))
            || (continues && !has_bytes(table.pieces.last()))
        {
            return Err(Error::corrupt("a member that spans blocks has an empty piece"));
        }
        Ok(table)
    }

    fn write_columns(&self) -> Vec<u8> {
        let members = || self.pieces.iter().map(|piece| &piece.member);
        let mut out = Vec::new();
        for member in members() {
            let kind = KINDS.iter().take_while(|&&kind| kind != member.kind).count() as u8;
            let has_mtime = if member.mtime.is_some() { HAS_MTIME } else { 0 };
            out.push(kind | has_mtime | if member.stream { STREAM } else { 0 });
        }
        let mut previous: &[u8] = &[];
        for Member { path, .. } in members() {
            let shared = path.iter().zip(previous).take_while(|(a, b)| a == b).count();
            put_varint(&mut out, shared as u64);
            out.extend(path[shared..].iter().chain(&[0]));
            previous = path;
        }
        members()
            .filter_map(Member::target)
            .for_each(|target| out.extend(target.iter().chain(&[0])));
        members().for_each(|member| put_varint(&mut out, member.mode.into()));
        let (mut seconds, mut nanos) = (0, 0);
        let mtimes = || members().filter_map(|member| member.mtime);
        mtimes().for_each(|mtime| put_delta(&mut out, &mut seconds, mtime.0));
        mtimes().for_each(|mtime| put_delta(&mut out, &mut nanos, mtime.1.into()));
        for piece in self.pieces.iter().filter(|piece| piece.member.kind == Kind::File) {
            put_varint(&mut out, piece.length);
        }
        out
    }
}

fn parse_columns(mut fields: Fields, entries: usize, mut names_left: u64) -> Result<Vec<Piece>> {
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
            _ => return Err(Error::unsupported(format_args!("flags value {flags:#04x}"))),
        };
        let previous = pieces.last().map_or(&[][..], |piece| &piece.member.path);
        let shared = fields.varint("shared", previous.len() as u64)? as usize;
        let mut member = Member::new(kind, name(&previous[..shared], fields.string()?)?, 0);
        member.stream = flags & STREAM != 0;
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
    fn tables_come_back() {
        for seed in 0..100 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let pieces: Vec<_> = (0..rng.usize(1..200)).map(|_| random_piece(&mut rng)).collect();
            let first_offset = pieces[0].length / 3;
            let table =
                Table { continues: pieces.last().unwrap().length > 0, first_offset, pieces };
            assert_eq!(Table::parse(&table.write().unwrap(), u64::MAX).unwrap(), table);
        }
    }
}
