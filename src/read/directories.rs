//! Walking the sections of a file by its directories alone.
//!
//! The file is taken apart from its end, one archive at a time. The sections that the directories
//! list must fill each archive exactly, and the archives, with any zeros after them, the file.

use super::event::{Event, TableSection};
use super::register::Register;
use super::source::{Backwards, ReadAt, fetch};
use crate::block::Section;
use crate::container::directory::{self, Record};
use crate::container::header::{self, Version};
use crate::container::link::Link;
use crate::container::section::{self, END_LEN, HEADER_LEN, Header, Type};
use crate::container::snapshots;
use crate::error::{Error, ErrorKind, Result};

/// Zeros are searched this many at a time.
const PADDING_STEP: u64 = 64 << 10;

/// The payload of an end marker, and most of the checksum before it.
const OWN_ZEROS: usize = 11;

/// One of the archives that are joined in a file.
struct Joined {
    base: u64,
    version: Version,
    has_snapshots: bool,
    /// From last to first, each with its payload.
    directories: Vec<(Header, Vec<u8>)>,
}

/// Hands `take` what a scan of the first `end` bytes would find if they are sound, and registers
/// their sections. Gives the highest version of their archives.
pub(super) fn walk(
    source: &dyn ReadAt,
    mut end: u64,
    register: &mut Register,
    mut take: impl FnMut(Event) -> Result<()>,
) -> Result<Version> {
    let front = fetch(source, 0, end.min(header::SNIFF_LEN as u64))?;
    if !header::has_magic(&front) {
        return Err(header::not_an_archive(&front));
    }
    let first_version = header::check(&front)?;
    let (buffered, mut archives) = (Backwards::new(source), Vec::new());
    while end > 0 {
        if archives.len() > 1 {
            buffered.approach(end)?;
        }
        let archive = read_archive(&buffered, end, &front)?;
        end = archive.base;
        archives.push(archive);
    }
    for archive in archives.iter().rev() {
        take(Event::Archive { position: archive.base, has_snapshots: archive.has_snapshots })?;
        archive.walk(source, register, &mut take).map_err(|error| error.within("the directory"))?;
        take(Event::Next)?;
    }
    Ok(archives.iter().map(|archive| archive.version).fold(first_version, Version::max))
}

impl Joined {
    fn walk(
        &self,
        source: &dyn ReadAt,
        register: &mut Register,
        take: &mut impl FnMut(Event) -> Result<()>,
    ) -> Result<()> {
        let mismatch = || Error::corrupt("it does not match the sections before it");
        let (&Self { base, version, .. }, mut sequence, mut offset) =
            (self, 0u32, header::LEN as u64);
        for (directory, payload) in self.directories.iter().rev() {
            for Record { kind, length, payload_crc, descriptor } in
                directory::records(payload, version)?
            {
                let (header, position) =
                    (Header { kind, sequence, offset, length, payload_crc }, base + offset);
                let described = || {
                    Section::parse(
                        Link::to(&header, base),
                        version,
                        position + HEADER_LEN as u64,
                        descriptor,
                    )
                };
                let section = kind.has_descriptor().then(described).transpose()?;
                if header.end() > directory.offset || matches!(kind, Type::DIRECTORY | Type::END) {
                    return Err(mismatch());
                }
                section.inspect(|section| register.add(*section, None));
                match (kind, section) {
                    (Type::TABLE, _) => {
                        take(Event::Table(Ok(TableSection::Whole { header, version, position })))?
                    }
                    (Type::PAGED_TABLE, Some(section)) => {
                        take(Event::Table(Ok(TableSection::Paged(section))))?
                    }
                    (Type::BLOCK | Type::SPINE, Some(section)) => take(Event::Block(Ok(section)))?,
                    (Type::SNAPSHOTS, _) => {
                        let payload = fetch(source, position + HEADER_LEN as u64, length)?;
                        header.check_payload(section::payload_crc(&[&payload]))?;
                        take(Event::Snapshots(snapshots::parse(&payload)?))?;
                    }
                    (Type::SKETCH, _) if version > Version::One => {
                        take(Event::Sketch(Link::to(&header, base)))?
                    }
                    _ => register.count_parity(&header, position),
                }
                (sequence, offset) =
                    (sequence.wrapping_add(kind.is_counted(version).into()), header.end());
            }
            if (sequence, offset) != (directory.sequence, directory.offset) {
                return Err(mismatch());
            }
            (sequence, offset) = (sequence.wrapping_add(1), directory.end());
        }
        Ok(())
    }
}

/// The last end marker before `end`, which only zeros may follow: where it begins, its header, and
/// the offset of the last directory.
fn find_end(source: &dyn ReadAt, mut end: u64) -> Result<Option<(u64, Header, u64)>> {
    let mut len = END_LEN as u64;
    while end > 0 {
        let start = end.saturating_sub(len);
        let bytes = fetch(source, start, end - start)?;
        // An end marker may end in zeros of its own.
        let zeros = bytes.iter().rev().take_while(|&&byte| byte == 0).count();
        let kept = bytes.len() - zeros;
        let ends = kept.max(END_LEN)..=bytes.len().min(kept + OWN_ZEROS);
        let found = ends
            .rev()
            .find_map(|end| Some((end - END_LEN, section::parse_end(&bytes[end - END_LEN..end])?)));
        if let Some((at, (header, directory))) = found {
            return Ok(Some((start + at as u64, header, directory)));
        } else if start == 0 || kept >= END_LEN {
            break;
        }
        (end, len) = (end.min(start + (kept + OWN_ZEROS) as u64), PADDING_STEP);
    }
    Ok(None)
}

/// The archive that ends at `end`. The file begins with `front`.
fn read_archive(source: &dyn ReadAt, end: u64, front: &[u8]) -> Result<Joined> {
    let Some((at, marker, mut offset)) = find_end(source, end)? else {
        let message = "the archive is truncated, or its end is damaged or followed by junk";
        return Err(Error::new(ErrorKind::Truncated, message));
    };
    let base = at.checked_sub(marker.offset);
    let base =
        base.ok_or_else(|| Error::corrupt("the archive is shorter than its end marker says"))?;
    let own = if base > 0 { &fetch(source, base, header::LEN as u64)? } else { front };
    let (version, has_snapshots) = (header::check(own)?, header::has_snapshots(own));

    let (mut directories, mut limit) = (Vec::new(), marker.offset);
    loop {
        let read = || {
            let absent = || Error::corrupt("it is not where it should be");
            if offset >= limit {
                return Err(absent());
            }
            let header = Header::parse(&fetch(source, base + offset, HEADER_LEN as u64)?);
            let header = header.filter(|it| (it.kind, it.offset) == (Type::DIRECTORY, offset));
            let header = header.ok_or_else(absent)?;
            header.kind.check(header.length, version)?;
            let meets_end =
                (header.end(), header.sequence.wrapping_add(1)) == (limit, marker.sequence);
            if header.end() > limit || (directories.is_empty() && !meets_end) {
                return Err(absent());
            }
            let payload = fetch(source, base + offset + HEADER_LEN as u64, header.length)?;
            header.check_payload(section::payload_crc(&[&payload]))?;
            Ok((header, directory::previous(&payload)?, payload))
        };
        let (header, previous, payload) =
            read().map_err(|error: Error| error.within("the directory"))?;
        directories.push((header, payload));
        if previous == 0 {
            return Ok(Joined { base, version, has_snapshots, directories });
        }
        (limit, offset) = (offset, previous);
    }
}
