//! Archives made by hand from `format-spec.md`, with valid checksums and any contents.

use std::ops::Range;

pub const TABLE: u8 = 1;
pub const BLOCK: u8 = 2;
pub const DIRECTORY: u8 = 3;
pub const END: u8 = 4;

pub const FILE: u8 = 0;
pub const DIR: u8 = 1;
pub const SYMLINK: u8 = 2;
pub const HARDLINK: u8 = 3;

/// Where the sections of an intact archive lie.
pub fn sections(archive: &[u8]) -> Vec<Range<usize>> {
    let (mut sections, mut at) = (Vec::new(), 16);
    while at < archive.len() {
        let length = u64::from_le_bytes(archive[at + 16..at + 24].try_into().unwrap());
        sections.push(at..at + 32 + length as usize);
        at += 32 + length as usize;
    }
    sections
}

pub fn varints(values: &[u64]) -> Vec<u8> {
    let mut out = Vec::new();
    for mut value in values.iter().copied() {
        while value >= 128 {
            out.push(value as u8 | 128);
            value >>= 7;
        }
        out.push(value as u8);
    }
    out
}

/// `bytes` and their checksum.
pub fn sealed(mut bytes: Vec<u8>) -> Vec<u8> {
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

pub fn file_header(version: u16, features: u16) -> Vec<u8> {
    sealed([&b"\x89RPG\r\n\x1a\n"[..], &version.to_le_bytes(), &features.to_le_bytes()].concat())
}

pub fn section_header(kind: u8, sequence: u32, offset: usize, length: u64, crc: u32) -> Vec<u8> {
    let place = [&sequence.to_le_bytes()[..], &(offset as u64).to_le_bytes()].concat();
    sealed([&b"\xb7rs"[..], &[kind], &place, &length.to_le_bytes(), &crc.to_le_bytes()].concat())
}

/// `tags` are encoder, algorithm and filter; `counts` are size, rules, grammar_size, literals, folds.
pub fn descriptor(tags: [u8; 3], counts: [u64; 5], content_crc: u32) -> Vec<u8> {
    let fields = [&tags[..], &varints(&counts), &content_crc.to_le_bytes()].concat();
    sealed([&[fields.len() as u8], &fields[..]].concat())
}

/// A descriptor and the stored bytes after it.
pub fn stored(bytes: &[u8]) -> Vec<u8> {
    let counts = [bytes.len() as u64, 0, 0, 0, 0];
    [&descriptor([0, 1, 0], counts, crc32fast::hash(bytes)), bytes].concat()
}

/// The table of members that each have a kind, a path and a target or their bytes.
pub fn table(members: &[(u8, &str, &str)]) -> Vec<u8> {
    let mut columns: Vec<_> = members.iter().map(|member| member.0).collect();
    let mut names_size = 0;
    for (_, path, _) in members {
        columns.extend(format!("\0{path}\0").bytes());
        names_size += path.len();
    }
    for (.., target) in members.iter().filter(|member| member.0 >= SYMLINK) {
        columns.extend(format!("{target}\0").bytes());
        names_size += target.len();
    }
    members.iter().for_each(|_| columns.extend(varints(&[0o755])));
    for (.., bytes) in members.iter().filter(|member| member.0 == FILE) {
        columns.extend(varints(&[bytes.len() as u64]));
    }
    [varints(&[members.len() as u64, names_size as u64, 0, 0]), stored(&columns)].concat()
}

/// The table of one piece of the file `x`.
pub fn piece(first_offset: u64, length: u64, continues: bool) -> Vec<u8> {
    let columns = [&b"\0\0x\0"[..], &varints(&[0o644, length])].concat();
    [varints(&[1, 1, first_offset, continues.into()]), stored(&columns)].concat()
}

/// An archive as it grows. Any field may be falsified between two sections.
pub struct Forge {
    pub bytes: Vec<u8>,
    pub sequence: u32,
    /// The payload of the next directory.
    pub listing: Vec<u8>,
    /// The offset of the last directory.
    pub directory: u64,
}

impl Forge {
    /// An archive that begins with these sections, by type and payload.
    pub fn new(sections: &[(u8, Vec<u8>)]) -> Self {
        let forge = Self { bytes: file_header(1, 0), sequence: 0, listing: vec![0], directory: 0 };
        sections.iter().fold(forge, |forge, (kind, payload)| forge.section(*kind, payload))
    }

    pub fn section(mut self, kind: u8, payload: &[u8]) -> Self {
        let (length, crc) = (payload.len() as u64, crc32fast::hash(payload));
        self.bytes.extend(section_header(kind, self.sequence, self.bytes.len(), length, crc));
        self.bytes.extend(payload);
        self.sequence += 1;
        self.listing.extend([&[kind], &*varints(&[length]), &crc.to_le_bytes()].concat());
        if kind == BLOCK {
            self.listing.extend(payload.iter().take(usize::from(payload[0]) + 5));
        }
        self
    }

    pub fn directory(self) -> Self {
        let (directory, listing) = (self.bytes.len() as u64, self.listing.clone());
        Self { directory, listing: varints(&[directory]), ..self.section(DIRECTORY, &listing) }
    }

    pub fn end(self) -> Vec<u8> {
        let directory = self.directory.to_le_bytes();
        self.section(END, &directory).bytes
    }
}

/// An archive of these sections, by type and payload, with their directory and end marker.
pub fn archive(sections: &[(u8, Vec<u8>)]) -> Vec<u8> {
    Forge::new(sections).directory().end()
}

/// An archive of the file `x`, which has `size` bytes in a block with this payload.
pub fn with_block(size: u64, payload: Vec<u8>) -> Vec<u8> {
    archive(&[(TABLE, piece(0, size, false)), (BLOCK, payload)])
}

pub fn of_members(members: &[(u8, &str, &str)]) -> Vec<u8> {
    let files = members.iter().filter(|member| member.0 == FILE);
    let bytes: String = files.map(|member| member.2).collect();
    let block = (!bytes.is_empty()).then(|| (BLOCK, stored(bytes.as_bytes())));
    archive(&[(TABLE, table(members))].into_iter().chain(block).collect::<Vec<_>>())
}
