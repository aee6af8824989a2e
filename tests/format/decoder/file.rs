//! "Files and archives", "Block", "Directory" and "End marker": which section may stand where.

use super::conventions::Fields;
use super::descriptor::Descriptor;
use super::members::{Member, Members};
use super::section::{BLOCK, DIRECTORY, END_MARKER, Section, TABLE, file_header, section};
use super::table::Table;
use super::{Result, must};

/// Decodes a whole file in one pass.
pub fn decode(file: &[u8]) -> Result<Vec<Member>> {
    let mut file = Fields::new(file, "a file ends with an end marker");
    let mut members = Members::default();
    loop {
        archive(&mut file, &mut members)?;
        if file.rest.is_empty() {
            return Ok(members.list);
        }
    }
}

fn archive(file: &mut Fields, members: &mut Members) -> Result<()> {
    let start = file.rest.len();
    let version = file_header(file)?;

    let mut awaits_block: Option<Table> = None;
    let mut unlisted = Vec::new();
    let mut last_directory = 0;
    let mut before = 0;
    loop {
        let section = section(file, before, (start - file.rest.len()) as u64)?;
        before += 1;
        if matches!(section.r#type, TABLE | END_MARKER) {
            must(awaits_block.is_none(), "a block follows each table with bytes")?;
        }
        match section.r#type {
            TABLE => match Table::read(section.payload)? {
                table if table.length() > 0 => awaits_block = Some(table),
                table => members.add(table, &[])?,
            },
            BLOCK => {
                must(awaits_block.is_some(), "a block follows only a table with bytes")?;
                let table = awaits_block.take().unwrap();
                let content = block(section.payload, &table, version)?;
                members.add(table, &content)?;
            }
            DIRECTORY => {
                directory(section.payload, last_directory, &unlisted)?;
                unlisted.clear();
                last_directory = section.offset;
                continue;
            }
            END_MARKER => {
                let listed = last_directory != 0 && unlisted.is_empty();
                must(listed, "a directory is right before the end marker")?;
                let directory = u64::from_le_bytes(section.payload.try_into().unwrap());
                must(directory == last_directory, "directory is the offset of the last one")?;
                return members.end_archive();
            }
            _skippable => {}
        }
        unlisted.push(section);
    }
}

fn block(payload: &[u8], table: &Table, version: u16) -> Result<Vec<u8>> {
    let descriptor = Descriptor::read(payload, version >= 2)?;
    must((1..=1 << 40).contains(&descriptor.content_size()), "a block's size is 1 to 2^40")?;
    must(descriptor.content_size() == table.length(), "a block's size is the sum of the lengths")?;
    descriptor.content()
}

fn directory(payload: &[u8], previous: u64, sections: &[Section]) -> Result<()> {
    const EXACT: &str = "a directory is exactly what its sections give";
    let mut fields = Fields::new(payload, EXACT);
    must(fields.varint()? == previous, "previous is the offset of the directory before")?;
    for section in sections {
        must(fields.u8()? == section.r#type, EXACT)?;
        must(fields.varint()? == section.payload.len() as u64, EXACT)?;
        must(fields.u32()? == section.payload_crc, EXACT)?;
        if section.r#type == BLOCK {
            let descriptor = &section.payload[..1 + usize::from(section.payload[0]) + 4];
            must(fields.bytes(descriptor.len() as u64)? == descriptor, EXACT)?;
        }
    }
    must(fields.rest.is_empty(), EXACT)
}
