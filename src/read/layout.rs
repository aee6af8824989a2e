//! Where the tables and blocks of a file are, from its directories alone.
//!
//! The file is taken apart from its end, one archive at a time. The sections that the directories
//! list must fill each archive exactly, and the archives the file.

use super::source::{ReadAt, fetch};
use super::stored::BlockHead;
use crate::build::Algorithm;
use crate::container::section::{self, END_LEN, HEADER_LEN, Header, Type};
use crate::container::{directory, header};
use crate::encoding::Encoder;
use crate::error::{Error, ErrorKind, Result};

/// What the directory says of one block.
#[derive(Clone, Debug)]
pub struct BlockInfo {
    pub(super) head: BlockHead,
    /// Where the section begins in the file.
    pub(super) position: u64,
    /// Where the content begins in the bytes of all files, end to end.
    pub(super) start: u64,
}

impl BlockInfo {
    /// Where the block's stored bytes begin in the archive file.
    pub fn offset(&self) -> u64 {
        self.position + HEADER_LEN as u64 + self.head.header.length - self.head.stored_size
    }

    /// The number of stored bytes.
    pub fn stored_size(&self) -> u64 {
        self.head.stored_size
    }

    /// The number of bytes that they expand to.
    pub fn size(&self) -> u64 {
        self.head.size()
    }

    /// How the grammar was built, unless this version does not know the way. It can be read anyway.
    pub fn algorithm(&self) -> Option<Algorithm> {
        Algorithm::from_tag(self.head.descriptor.algorithm)
    }

    /// How the grammar was written.
    pub fn encoder(&self) -> Encoder {
        self.head.descriptor.shape.encoder
    }

    /// Whether line ends were taken out before the grammar was built.
    pub fn is_folded(&self) -> bool {
        self.head.descriptor.shape.folds > 0
    }

    /// The number of rules in the grammar.
    pub fn rules(&self) -> u64 {
        self.head.descriptor.shape.rules.into()
    }

    /// The size of the grammar, in symbols.
    pub fn grammar_size(&self) -> u64 {
        self.head.descriptor.shape.grammar_size.into()
    }

    /// The most memory that it takes to decode and read the block.
    pub fn memory(&self) -> u64 {
        self.head.memory()
    }
}

pub(super) struct TableInfo {
    pub(super) header: Header,
    pub(super) position: u64,
    /// The block that follows, if one does.
    pub(super) block: Option<usize>,
    /// Whether the table is the last of its archive.
    pub(super) is_last: bool,
}

#[derive(Default)]
pub(super) struct Layout {
    pub(super) tables: Vec<TableInfo>,
    pub(super) blocks: Vec<BlockInfo>,
    pub(super) size: u64,
    pub(super) stored_size: u64,
}

/// A directory with its header, and the position of its archive.
type Directory = (u64, Header, Vec<directory::Record>);

impl Layout {
    pub(super) fn read(source: &dyn ReadAt) -> Result<Self> {
        let stored_size = source.size()?;
        let front = fetch(source, 0, stored_size.min(header::SNIFF_LEN as u64))?;
        if !header::has_magic(&front) {
            return Err(header::not_an_archive(&front));
        }
        header::check(&front)?;

        let (mut archives, mut end) = (Vec::new(), stored_size);
        while end > 0 {
            let (base, directories) = read_archive(source, end)?;
            archives.push(directories);
            end = base;
        }
        let mut layout = Self { stored_size, ..Self::default() };
        for directories in archives.into_iter().rev() {
            layout.add_archive(directories).map_err(|error| error.within("the directory"))?;
        }
        Ok(layout)
    }

    fn add_archive(&mut self, directories: Vec<Directory>) -> Result<()> {
        let mismatch = || Error::corrupt("it does not match the sections before it");
        let (mut sequence, mut offset) = (0u32, header::LEN as u64);
        for (base, directory, records) in directories.into_iter().rev() {
            for directory::Record { kind, length, payload_crc, descriptor } in records {
                let header = Header { kind, sequence, offset, length, payload_crc };
                if header.end() > directory.offset || matches!(kind, Type::DIRECTORY | Type::END) {
                    return Err(mismatch());
                }
                let position = base + offset;
                if let Some((descriptor, len)) = descriptor {
                    let head = BlockHead { header, descriptor, stored_size: length - len as u64 };
                    self.add_block(BlockInfo { head, position, start: self.size })?;
                } else if kind == Type::TABLE {
                    self.tables.push(TableInfo { header, position, block: None, is_last: false });
                }
                (sequence, offset) = (sequence.wrapping_add(1), header.end());
            }
            if (sequence, offset) != (directory.sequence, directory.offset) {
                return Err(mismatch());
            }
            (sequence, offset) = (sequence.wrapping_add(1), directory.end());
        }
        if let Some(table) = self.tables.last_mut() {
            table.is_last = true;
        }
        Ok(())
    }

    fn add_block(&mut self, block: BlockInfo) -> Result<()> {
        let table = self.tables.last_mut().filter(|table| table.block.is_none() && !table.is_last);
        let table = table.ok_or_else(|| Error::corrupt("a block has no member table"))?;
        table.block = Some(self.blocks.len());
        let size = self.size.checked_add(block.size());
        self.size =
            size.ok_or_else(|| Error::corrupt("the blocks add up to 2^64 bytes or more"))?;
        self.blocks.push(block);
        Ok(())
    }
}

/// The position of the archive that ends at `end`, and its directories from last to first.
fn read_archive(source: &dyn ReadAt, end: u64) -> Result<(u64, Vec<Directory>)> {
    let no_end = || {
        let message = "the archive is truncated, or its end is damaged or followed by junk";
        Error::new(ErrorKind::Truncated, message)
    };
    let at = end.checked_sub(END_LEN as u64).ok_or_else(no_end)?;
    let (marker, mut offset) =
        section::parse_end(&fetch(source, at, END_LEN as u64)?).ok_or_else(no_end)?;
    let base = at.checked_sub(marker.offset);
    let base =
        base.ok_or_else(|| Error::corrupt("the archive is shorter than its end marker says"))?;
    if base > 0 {
        header::check(&fetch(source, base, header::LEN as u64)?)?;
    }

    let (mut directories, mut limit) = (Vec::<Directory>::new(), marker.offset);
    loop {
        let read = || {
            let absent = || Error::corrupt("it is not where it should be");
            if offset >= limit {
                return Err(absent());
            }
            let header = Header::parse(&fetch(source, base + offset, HEADER_LEN as u64)?);
            let header = header.filter(|it| (it.kind, it.offset) == (Type::DIRECTORY, offset));
            let header = header.ok_or_else(absent)?;
            header.kind.check(header.length)?;
            let meets_end =
                (header.end(), header.sequence.wrapping_add(1)) == (limit, marker.sequence);
            if header.end() > limit || (directories.is_empty() && !meets_end) {
                return Err(absent());
            }
            let payload = fetch(source, base + offset + HEADER_LEN as u64, header.length)?;
            header.check_payload(section::payload_crc(&[&payload]))?;
            Ok((header, directory::parse(&payload)?))
        };
        let (header, (previous, records)) =
            read().map_err(|error: Error| error.within("the directory"))?;
        directories.push((base, header, records));
        if previous == 0 {
            return Ok((base, directories));
        }
        (limit, offset) = (offset, previous);
    }
}
