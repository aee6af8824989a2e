//! Mending one wrong byte in a payload, which its CRC points to.
//!
//! A CRC may point to a byte by chance, and once that byte is changed the CRC says nothing more. So
//! a change counts only if something else agrees: a witness, or else what the payload decodes to.

use std::collections::{BTreeMap, HashMap};

use xxhash_rust::xxh3::Xxh3Default;

use super::crc::{suspects, syndrome};
use super::patched::Patch;
use super::survey::{Survey, Surveyed};
use crate::block::table::parse_table;
use crate::block::{self, Block, Cache, Section, Store};
use crate::container::descriptor::MAX_DESCRIPTOR_LEN;
use crate::container::link::Link;
use crate::container::section::{HEADER_LEN, Type};
use crate::container::witness;
use crate::error::{Error, Result};
use crate::read::source::{ReadAt, each_chunk, fetch};

/// In a stretch of twice this many bytes, a CRC points to some byte by chance once in 256 times.
const NEAR: u64 = 32 << 10;

/// The same for a byte that is wrong in one bit only.
const NEAR_FOR_A_BIT: u64 = 32 * NEAR;

/// A payload in which more bytes than this are suspected is left alone. It has about 1 GiB.
const MAX_SUSPECTS: usize = 64;

/// A position in the file, and the bits to flip there.
type Flip = (u64, u8);

pub(super) struct Mender<'a> {
    source: &'a dyn ReadAt,
    survey: &'a Survey,
    memory: u64,
    /// Whether the last suspect left is tried, too. If not, verifying the result has to.
    is_careful: bool,
    /// The source, with what has been mended.
    pub patch: Patch,
    /// Whether a suspect was taken untried.
    pub has_trusted: bool,
    /// The changes that might be right, but that nothing can confirm.
    pub doubts: Vec<Error>,
    witnesses: HashMap<u32, u32>,
    /// By where they were written, those before the one at hand.
    sections: BTreeMap<u64, Section>,
}

impl<'a> Mender<'a> {
    /// Mends all that can be in `source`, of which this is the `survey`.
    pub(super) fn run(
        source: &'a dyn ReadAt,
        survey: &'a Survey,
        memory: u64,
        is_careful: bool,
    ) -> Result<Self> {
        let mut mender = Self {
            source,
            survey,
            memory,
            is_careful,
            patch: Patch::keeping(0..source.size()?),
            has_trusted: false,
            doubts: Vec::new(),
            witnesses: HashMap::new(),
            sections: BTreeMap::new(),
        };
        mender.patch.flips.extend(survey.flips.iter().copied());
        mender.mend_all()?;
        Ok(mender)
    }

    fn mend_all(&mut self) -> Result<()> {
        let is_witnesses = |it: &&Surveyed| it.header.kind == Type::WITNESSES;
        for section in self.survey.sections.iter().filter(is_witnesses) {
            if self.mend(section)? && section.header.length <= self.memory {
                self.witnesses.extend(witness::parse(&self.payload(section)?));
            }
        }
        for section in self.survey.sections.iter().filter(|it| !is_witnesses(it)) {
            if self.mend(section)? {
                self.sections.extend(self.parse(section)?.map(|it| (section.written_at, it)));
            }
        }
        Ok(())
    }

    /// Says whether the payload is intact afterwards.
    fn mend(&mut self, section: &Surveyed) -> Result<bool> {
        let Some(syndrome @ 1..) = section.syndrome else { return Ok(section.syndrome.is_some()) };
        let start = section.payload().start;
        let all = suspects(syndrome, section.header.length).take(MAX_SUSPECTS + 1);
        let all: Vec<Flip> = all.map(|(place, bits)| (start + place, bits)).collect();
        let found = match self.witnesses.get(&section.header.payload_crc) {
            _ if all.len() > MAX_SUSPECTS => None,
            Some(&hash) => self.witnessed(section, &all, hash)?,
            None => self.confirmed(section, &all)?,
        };
        self.patch.flips.extend(found);
        Ok(found.is_some())
    }

    fn witnessed(&mut self, section: &Surveyed, all: &[Flip], hash: u32) -> Result<Option<Flip>> {
        for &flip in all {
            let mut hasher = Xxh3Default::new();
            self.with(&[flip], |it| {
                each_chunk(&it.patch.on(it.source), section.payload(), |it| {
                    hasher.update(it);
                    Ok(())
                })
            })?;
            if hasher.digest() as u32 == hash {
                return Ok(Some(flip));
            }
        }
        Ok(None)
    }

    fn confirmed(&mut self, section: &Surveyed, all: &[Flip]) -> Result<Option<Flip>> {
        let kind = section.header.kind;
        if !kind.has_descriptor() && kind != Type::TABLE {
            // Verifying compares a directory with its sections, and the others hold no member.
            return Ok(all.first().copied().filter(|_| all.len() == 1));
        }
        let mut fitting = Vec::new();
        for (index, &flip) in all.iter().enumerate() {
            let parsed = self.with(&[flip], |it| it.parse(section))?;
            let is_verbatim = parsed.is_none_or(|it| witness::is_verbatim(&it.descriptor));
            if !is_verbatim && !self.is_careful && index + 1 == all.len() {
                self.has_trusted = true;
                return Ok(Some(flip));
            } else if self.with(&[flip], |it| it.decodes(section))? {
                fitting.push((flip, !is_verbatim || self.is_exposed(section, flip)?));
                if !is_verbatim {
                    break;
                }
            }
        }
        if let [(flip, true)] = fitting[..] {
            return Ok(Some(flip));
        }
        self.doubts.extend(fitting.into_iter().map(|((position, bits), _)| {
            Error::corrupt(format!(
                "byte {position} is left as it is: flipping its bits {bits:#04x} would satisfy the \
                 checksums, but in data that was stored uncompressed that may be chance"
            ))
        }));
        Ok(None)
    }

    /// Whether decoding would notice a wrong `flip` that makes up for damage some way off. It does
    /// not in a long stretch of bytes that are stored as they are.
    fn is_exposed(&mut self, section: &Surveyed, (position, bits): Flip) -> Result<bool> {
        let (near, payload) =
            (if bits.is_power_of_two() { NEAR_FOR_A_BIT } else { NEAR }, section.payload());
        for start in [position.saturating_sub(near), position] {
            if start < payload.start || start + near + 4 > payload.end {
                continue;
            }
            // No CRC notices a change that is followed by its own syndrome.
            let mut flips = vec![(position, bits), (start, 1)];
            flips.extend((start + near..).zip(syndrome(1, near - 1).to_le_bytes()));
            if self.with(&flips, |it| it.decodes(section))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Does `work` while `flips` are made.
    fn with<T>(&mut self, flips: &[Flip], work: impl FnOnce(&mut Self) -> T) -> T {
        let toggle = |all: &mut BTreeMap<u64, u8>| {
            for &(position, bits) in flips {
                let bits = all.remove(&position).unwrap_or(0) ^ bits;
                all.extend((bits != 0).then_some((position, bits)));
            }
        };
        toggle(&mut self.patch.flips);
        let result = work(self);
        toggle(&mut self.patch.flips);
        result
    }

    fn payload(&self, section: &Surveyed) -> Result<Vec<u8>> {
        Error::check_memory("mending a section", section.header.length, self.memory)?;
        fetch(&self.patch.on(self.source), section.payload().start, section.header.length)
    }

    /// Gives nothing if it has no descriptor, or one that is not valid.
    fn parse(&self, section: &Surveyed) -> Result<Option<Section>> {
        let Surveyed { header, version, position, written_at, .. } = *section;
        if !header.kind.has_descriptor() {
            return Ok(None);
        }
        let (start, len) = (position + HEADER_LEN as u64, MAX_DESCRIPTOR_LEN as u64);
        let front = fetch(&self.patch.on(self.source), start, header.length.min(len))?;
        let link = Link::to(&header, written_at.wrapping_sub(header.offset));
        Ok(Section::parse(link, version, start, &front).ok())
    }

    /// Whether the payload satisfies its inner checksums.
    fn decodes(&mut self, section: &Surveyed) -> Result<bool> {
        let cache = Cache::new(self.memory, 1);
        let decoded = if section.header.kind == Type::TABLE {
            parse_table(&self.payload(section)?, section.version, self.memory).map(drop)
        } else if let Some(parsed) = self.parse(section)? {
            self.sections.insert(section.written_at, parsed);
            let decoded = match parsed.link.kind.has_runs() {
                // The links in it have checksums, but a shard that is lost says nothing of a spine.
                true => Block::open(&parsed, &cache, self).and_then(|block| {
                    let mut faults = block::verify(&block, &cache, self).into_iter();
                    faults.find(|it| it.source.is_none()).map_or(Ok(()), |it| Err(it.error))
                }),
                false => block::verify_alone(parsed.link, &cache, self).map_err(|it| it.error),
            };
            self.sections.remove(&section.written_at);
            decoded
        } else {
            return Ok(false);
        };
        match decoded {
            Err(error) if !error.is_lasting() => Err(error),
            decoded => Ok(decoded.is_ok()),
        }
    }
}

impl Store for Mender<'_> {
    fn section_at(&self, position: u64) -> Option<&Section> {
        self.sections.get(&position)
    }

    fn stored(&mut self, section: &Section) -> Result<Vec<u8>> {
        fetch(&self.patch.on(self.source), section.offset, section.stored_size)
    }
}
