//! Checking every CRC that frames a file, without decoding anything.
//!
//! A header with one wrong byte is read as it was meant, so the walk goes on behind it.

use std::io::Read;
use std::ops::Range;

use super::crc::reseal;
use crate::container::header::{self, MAGIC, PENDING, Version};
use crate::container::section::{HEADER_LEN, Header, Type};
use crate::error::Result;
use crate::read::lookout::{Bearings, Lookout, Sighting};
use crate::read::source::{ReadAt, Sequential, each_chunk};
use crate::read::stream::Stream;

/// An append has zeros before it if its file header would else cross a multiple of this.
pub(super) const SECTOR: u64 = 512;

/// A section whose header is known.
pub(super) struct Surveyed {
    pub header: Header,
    pub version: Version,
    /// Where its header is in the file, and where it was written.
    pub position: u64,
    pub written_at: u64,
    /// Of its payload, unless that reaches past the end of the file.
    pub syndrome: Option<u32>,
}

impl Surveyed {
    pub(super) fn payload(&self) -> Range<u64> {
        let start = self.position + HEADER_LEN as u64;
        start..start + self.header.length
    }
}

#[derive(Default)]
pub(super) struct Survey {
    /// In order.
    pub sections: Vec<Surveyed>,
    /// What is wrong in headers: positions, and the bits to flip.
    pub flips: Vec<(u64, u8)>,
    /// Where each end marker ends.
    ends: Vec<u64>,
    /// Whether the walk has lost its way anywhere.
    has_gaps: bool,
    base: u64,
    drift: u64,
    sequence: u32,
    version: Version,
    /// Whether the last section was an end marker, or there was none.
    is_between: bool,
}

impl Survey {
    pub(super) fn of(source: &dyn ReadAt, memory: u64) -> Result<Self> {
        let (size, mut survey) = (source.size()?, Self { is_between: true, ..Self::default() });
        let mut stream = Stream::seekable(Sequential { source, position: 0 })?;
        let (mut lookout, mut next, mut budget) = (Lookout::default(), 0, size.saturating_mul(4));
        let mut resumed_at = None;
        loop {
            stream.go_to(next)?;
            if survey.is_between && next > 0 {
                let Some(start) = survey.padding(&mut stream)? else { return Ok(survey) };
                next = start;
            }
            if survey.is_between && survey.file_header(&mut stream, next)? {
                next += header::LEN as u64;
            } else if let Some(header) = survey.section_header(&mut stream, next)? {
                let (position, written_at) = (next, next.wrapping_sub(survey.drift));
                let version = survey.version;
                let mut section =
                    Surveyed { header, version, position, written_at, syndrome: None };
                next = section.payload().end;
                // Only sections that overlap, as forged ones may, use up the budget.
                if let Some(rest) = budget.checked_sub(header.length).filter(|_| next <= size) {
                    let mut crc = crc32fast::Hasher::new();
                    each_chunk(source, section.payload(), |chunk| {
                        crc.update(chunk);
                        Ok(())
                    })?;
                    (section.syndrome, budget) = (Some(crc.finalize() ^ header.payload_crc), rest);
                }
                survey.is_between = header.kind == Type::END && next <= size;
                survey.sequence =
                    header.sequence.wrapping_add(header.kind.is_counted(version).into());
                survey
                    .ends
                    .extend((section.syndrome == Some(0) && survey.is_between).then_some(next));
                survey.sections.push(section);
            } else {
                survey.has_gaps = true;
                // A header that was found and then refused is one that only a later version knows.
                let found = match resumed_at == Some(next) {
                    true => None,
                    false => survey.search(&mut stream, &mut lookout, next, memory)?,
                };
                let Some(found) = found else { return Ok(survey) };
                (next, resumed_at) = (found, Some(found));
            }
        }
    }

    /// Whether every checksum that was met is right, and every section in its place.
    pub(super) fn is_sound(&self) -> bool {
        !self.has_gaps
            && self.flips.is_empty()
            && self.sections.iter().all(|it| it.syndrome == Some(0))
    }

    /// Whether it has met parity, or may have missed some.
    pub(super) fn may_have_parity(&self) -> bool {
        self.has_gaps || self.sections.iter().any(|it| it.header.kind == Type::PARITY)
    }

    /// Where the last archive ends that does so by `position`.
    pub(super) fn last_end(&self, position: u64) -> Option<u64> {
        self.ends[..self.ends.partition_point(|&end| end <= position)].last().copied()
    }

    /// Moves past the zeros after an archive. Gives the start of the next, if there is a finished one.
    fn padding(&mut self, stream: &mut Stream<impl Read>) -> Result<Option<u64>> {
        let zeros = stream.pass_zeros()?;
        let (mut start, bytes) = (stream.position(), stream.peek(2 * header::LEN)?);
        let gap = 1 + bytes.iter().skip(1).take_while(|&&byte| byte == 0).count();
        if PENDING.starts_with(&bytes[..bytes.len().min(header::LEN)]) {
            return Ok(None);
        } else if zeros > 0 && bytes.starts_with(&MAGIC[1..]) {
            start -= 1;
        } else if header::check(&bytes[gap..])
            .is_ok_and(|_| is_padded_append(&bytes[gap..], start + gap as u64))
        {
            self.flips.push((start, bytes[0]));
            start += gap as u64;
        }
        stream.go_to(start)?;
        Ok(Some(start))
    }

    /// Takes the file header at `position`, and says if there is one.
    fn file_header(&mut self, stream: &mut Stream<impl Read>, position: u64) -> Result<bool> {
        (self.base, self.sequence, self.is_between) = (position, 0, false);
        let bytes = stream.peek(header::LEN)?;
        let version = self.read(bytes, position, |bytes| header::check(bytes).ok());
        self.version = version.unwrap_or_default();
        Ok(version.is_some())
    }

    fn section_header(
        &mut self,
        stream: &mut Stream<impl Read>,
        position: u64,
    ) -> Result<Option<Header>> {
        let (offset, version) = (position.wrapping_sub(self.base), self.version);
        let fits = |it: &Header| it.offset == offset && it.kind.check(it.length, version).is_ok();
        let bytes = if offset == 0 { &[] } else { stream.peek(HEADER_LEN)? };
        Ok(self.read(bytes, position, |bytes| Header::parse(bytes).filter(fits)))
    }

    /// What `parse` makes of `bytes`, as they are or with one of them changed.
    fn read<T>(
        &mut self,
        bytes: &[u8],
        position: u64,
        parse: impl Fn(&[u8]) -> Option<T>,
    ) -> Option<T> {
        parse(bytes).or_else(|| {
            let ((place, bits), mut mended) = (reseal(bytes)?, bytes.to_vec());
            mended[place as usize] ^= bits;
            parse(&mended).inspect(|_| self.flips.push((position + place, bits)))
        })
    }

    /// Finds where to go on, when nothing is at `next`.
    fn search(
        &mut self,
        stream: &mut Stream<impl Read>,
        lookout: &mut Lookout,
        next: u64,
        memory: u64,
    ) -> Result<Option<u64>> {
        let last =
            self.sections.last().filter(|it| it.payload().end == next && it.syndrome != Some(0));
        stream.go_to(last.map_or(next, |last| last.payload().start))?;
        let (base, sequence) = (self.base, self.sequence);
        let bearings = Bearings { next, base, next_base: None, sequence };
        Ok(lookout.search(stream, &bearings, memory)?.map(|found| {
            let position = stream.position();
            if let Sighting::Section(header) = found {
                self.base = position.wrapping_sub(header.offset);
                self.drift = self.drift.wrapping_add(self.base.wrapping_sub(base));
            } else {
                self.is_between = true;
            }
            position
        }))
    }
}

/// Whether the archive with this intact `file_header` is an append that may have zeros before it.
fn is_padded_append(file_header: &[u8], position: u64) -> bool {
    header::has_snapshots(file_header) && position.is_multiple_of(SECTOR)
}
