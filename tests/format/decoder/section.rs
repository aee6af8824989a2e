//! "File header" and "Sections".

use super::conventions::{Fields, crc};
use super::{Result, known, must};

pub const TABLE: u8 = 1;
pub const BLOCK: u8 = 2;
pub const DIRECTORY: u8 = 3;
pub const END_MARKER: u8 = 4;
pub const SHARD: u8 = 5;
pub const SPINE: u8 = 6;
pub const PAGED_TABLE: u8 = 7;
pub const LIST: u8 = 8;

/// Gives the version, and whether the archive has bit 1 of `features`.
pub fn file_header(file: &mut Fields) -> Result<(u16, bool)> {
    let bytes = file.bytes(16)?;
    let mut header = Fields::new(bytes, "a file ends with an end marker");
    must(header.bytes(8)? == b"\x89RPG\r\n\x1a\n", "magic is right")?;
    let (version, features, header_crc) = (header.u16()?, header.u16()?, header.u32()?);
    must(header_crc == crc(&bytes[..12]), "the file's header_crc matches")?;
    must(version != 0, "version is not 0")?;
    known(version <= 2, "version")?;
    known(features == 0 || version == 2 && features == 2, "features")?;
    Ok((version, features == 2))
}

#[derive(Clone, Copy)]
pub struct Section<'a> {
    pub r#type: u8,
    pub offset: u64,
    pub payload_crc: u32,
    pub payload: &'a [u8],
}

/// Reads a section after `before` that count, at `distance` from the start of its archive.
pub fn section<'a>(
    file: &mut Fields<'a>,
    version: u16,
    before: u64,
    distance: u64,
) -> Result<Section<'a>> {
    let bytes = file.bytes(32)?;
    let mut header = Fields::new(bytes, "a file ends with an end marker");
    must(header.bytes(3)? == b"\xb7rs", "marker is right")?;
    let r#type = header.u8()?;
    let sequence = header.u32()?;
    let offset = header.u64()?;
    let length = header.u64()?;
    let payload_crc = header.u32()?;
    must(header.u32()? == crc(&bytes[..28]), "a section's header_crc matches")?;

    must(sequence == before as u32, "sequence counts the sections before")?;
    must(offset == distance, "offset is the distance from the start")?;
    let last = if version == 1 { END_MARKER } else { LIST };
    known((TABLE..=last).contains(&r#type) || r#type >= 128, "type")?;
    match r#type {
        TABLE => must(length <= 1 << 30, "a table's length is at most 2^30")?,
        BLOCK => must(length <= 1 << 48, "a block's length is at most 2^48")?,
        DIRECTORY => must(length <= 1 << 20, "a directory's length is at most 2^20")?,
        END_MARKER => must(length == 8, "an end marker's length is 8")?,
        SHARD => must(length <= 1 << 48, "a shard's length is at most 2^48")?,
        SPINE => must(length <= 1 << 30, "a spine's length is at most 2^30")?,
        PAGED_TABLE => must(length <= 1 << 30, "a paged table's length is at most 2^30")?,
        LIST => must(length <= 1 << 24, "a list's length is at most 2^24")?,
        _ => must(length <= 1 << 48, "a skippable section's length is at most 2^48")?,
    }

    let payload = file.bytes(length)?;
    must(payload_crc == crc(payload), "payload_crc matches")?;
    Ok(Section { r#type, offset, payload_crc, payload })
}
