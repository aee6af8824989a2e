//! Putting sections one after another, and listing them in directories.

use std::io::{self, Write};

use crate::container::block::Descriptor;
use crate::container::directory::Listing;
use crate::container::header;
use crate::container::section::{self, Header, Type};

/// A directory is written once it has grown this long.
const DIRECTORY_LENGTH: usize = 64 << 10;

/// A table and its block, ready to be written.
pub(super) struct Packed {
    pub(super) table: Vec<u8>,
    pub(super) block: Option<(Descriptor, Vec<u8>)>,
}

pub(super) struct Sections<W> {
    out: W,
    sequence: u32,
    offset: u64,
    listing: Listing,
}

impl<W: Write> Sections<W> {
    /// Writes nothing yet, so that a run that fails early leaves nothing in a pipe.
    pub(super) fn new(out: W) -> Self {
        Self { out, sequence: 0, offset: 0, listing: Listing::new(0) }
    }

    pub(super) fn write(&mut self, packed: Packed) -> io::Result<()> {
        if self.listing.bytes().len() >= DIRECTORY_LENGTH {
            self.directory()?;
        }
        let header = self.section(Type::TABLE, &[], &packed.table)?;
        self.listing.add(&header, None);
        if let Some((descriptor, stored)) = packed.block {
            let mut head = Vec::new();
            descriptor.write(&mut head);
            let header = self.section(Type::BLOCK, &head, &stored)?;
            self.listing.add(&header, Some(&descriptor));
        }
        Ok(())
    }

    pub(super) fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    pub(super) fn finish(mut self) -> io::Result<W> {
        let directory = self.directory()?;
        self.section(Type::END, &section::write_end(directory), &[])?;
        self.flush()?;
        Ok(self.out)
    }

    /// Writes a directory and gives its offset.
    fn directory(&mut self) -> io::Result<u64> {
        let listing = self.listing.bytes().to_vec();
        let header = self.section(Type::DIRECTORY, &listing, &[])?;
        self.listing = Listing::new(header.offset);
        Ok(header.offset)
    }

    /// Writes a section whose payload is `head`, which is short, and `body`.
    fn section(&mut self, kind: Type, head: &[u8], body: &[u8]) -> io::Result<Header> {
        let mut front = if self.offset == 0 { header::write().to_vec() } else { Vec::new() };
        let header = Header {
            kind,
            sequence: self.sequence,
            offset: self.offset + front.len() as u64,
            length: (head.len() + body.len()) as u64,
            payload_crc: section::payload_crc(&[head, body]),
        };
        front.extend(header.write().iter().chain(head));
        self.out.write_all(&front)?;
        self.out.write_all(body)?;
        (self.sequence, self.offset) = (self.sequence.wrapping_add(1), header.end());
        Ok(header)
    }
}
