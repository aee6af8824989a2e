//! Putting sections one after another, with their parity, and listing them in directories.

use std::io::{self, Write};

use super::stripes::Stripes;
use crate::block::Sink;
use crate::block::table::PackedTable;
use crate::container::descriptor::{Descriptor, Site};
use crate::container::directory::Listing;
use crate::container::header::{self, Version};
use crate::container::link::Link;
use crate::container::section::{self, Header, Type};
use crate::container::witness;
use crate::error::Result;

/// A directory is written once it has grown this long.
const DIRECTORY_LENGTH: usize = 64 << 10;

pub(super) struct Sections<W> {
    out: W,
    /// Where the archive begins in its file.
    base: u64,
    has_snapshots: bool,
    sequence: u32,
    /// That of the next section.
    offset: u64,
    listing: Listing,
    /// Those that will stand before the next directory.
    witnesses: Vec<u8>,
    stripes: Option<Stripes>,
}

impl<W: Write> Sections<W> {
    /// Writes nothing yet, so that a run that fails early leaves nothing in a pipe.
    pub(super) fn new(out: W, base: u64, has_snapshots: bool) -> Self {
        let (offset, listing, witnesses) = (header::LEN as u64, Listing::new(0), Vec::new());
        Self { out, base, has_snapshots, sequence: 0, offset, listing, witnesses, stripes: None }
    }

    pub(super) fn with_parity(self, percent: u8) -> Self {
        Self { stripes: (percent > 0).then(|| Stripes::new(percent, self.base)), ..self }
    }

    pub(super) fn table(&mut self, table: PackedTable) -> Result<()> {
        match table {
            PackedTable::Whole(payload) => self.write_aside(Type::TABLE, &payload),
            PackedTable::Paged(index, columns) => columns.write(Some(index), self).map(drop),
        }
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    pub(super) fn finish(mut self) -> io::Result<W> {
        let mut directory = self.directory()?;
        // What comes after the last stripe follows from its label, and so needs no parity.
        if let Some(mut stripes) = self.stripes.take() {
            self.parity(&mut stripes, Some(self.offset - directory))?;
            directory = self.directory()?;
        }
        self.section(Type::END, &section::write_end(directory), &[])?;
        self.flush()?;
        Ok(self.out)
    }

    /// Writes a directory and gives its offset.
    fn directory(&mut self) -> io::Result<u64> {
        let witnesses = std::mem::take(&mut self.witnesses);
        if !witnesses.is_empty() {
            let header = self.section(Type::WITNESSES, &[], &witnesses)?;
            self.listing.add(&header, &[]);
        }
        let listing = self.listing.bytes().to_vec();
        let header = self.section(Type::DIRECTORY, &listing, &[])?;
        self.listing = Listing::new(header.offset);
        Ok(header.offset)
    }

    /// Writes a section that directories list, and a directory after it if one is due.
    fn listed(&mut self, kind: Type, descriptor: &[u8], rest: &[u8]) -> io::Result<Header> {
        let header = self.section(kind, descriptor, rest)?;
        self.listing.add(&header, descriptor);
        while let Some(mut stripes) = self.stripes.take_if(|stripes| stripes.is_due()) {
            self.parity(&mut stripes, None)?;
            self.stripes = Some(stripes);
        }
        if self.listing.bytes().len() >= DIRECTORY_LENGTH {
            self.directory()?;
        }
        Ok(header)
    }

    /// Closes a stripe. The `stripes` are taken out meanwhile, since parity is part of none.
    fn parity(&mut self, stripes: &mut Stripes, directory: Option<u64>) -> io::Result<()> {
        let payload = stripes.close(self.offset, self.sequence, directory);
        let header = self.section(Type::PARITY, &[], &payload)?;
        self.listing.add(&header, &[]);
        Ok(())
    }

    /// Writes a section whose payload is `head`, which is short, and `body`.
    fn section(&mut self, kind: Type, head: &[u8], body: &[u8]) -> io::Result<Header> {
        let is_first = self.offset == header::LEN as u64;
        let mut front =
            if is_first { header::write(self.has_snapshots).to_vec() } else { Vec::new() };
        let header = Header {
            kind,
            sequence: self.sequence,
            offset: self.offset,
            length: (head.len() + body.len()) as u64,
            payload_crc: section::payload_crc(&[head, body]),
        };
        front.extend(header.write().iter().chain(head));
        self.out.write_all(&front)?;
        self.out.write_all(body)?;
        if let Some(stripes) = &mut self.stripes {
            stripes.push(&front);
            stripes.push(body);
        }
        self.sequence = self.sequence.wrapping_add(kind.is_counted(Version::Two).into());
        self.offset = header.end();
        Ok(header)
    }
}

impl<W: Write> Sink for Sections<W> {
    fn position(&self) -> u64 {
        self.base + self.offset
    }

    fn write(&mut self, kind: Type, descriptor: &Descriptor, stored: &mut Vec<u8>) -> Result<Link> {
        let mut head = Vec::new();
        descriptor
            .write(Site { version: Version::Two, kind, position: self.position() }, &mut head);
        let header = self.listed(kind, &head, stored)?;
        if header.length >= witness::LEAST_LENGTH && witness::is_verbatim(descriptor) {
            witness::write(
                header.payload_crc,
                witness::hash([&head[..], stored]),
                &mut self.witnesses,
            );
        }
        Ok(Link::to(&header, self.base))
    }

    fn write_aside(&mut self, kind: Type, payload: &[u8]) -> Result<()> {
        Ok(self.listed(kind, &[], payload).map(drop)?)
    }
}
