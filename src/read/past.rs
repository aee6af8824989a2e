//! An archive as an append and a repack need it: what it shows, its bytes, and its sections.

use std::collections::HashMap;
use std::fs::File;
use std::ops::Range;
use std::sync::Arc;

use super::entries::Found;
use super::history::replay_each;
use super::id::MemberId;
use super::opened::{Opened, PlacedCursor};
use super::options::ReadOptions;
use super::replay::Shown;
use super::source::{ReadAt, fetch};
use crate::block::{Cache, Earlier, Section};
use crate::container::link::Link;
use crate::container::parity::{Label, MAX_LABEL_LEN};
use crate::container::section::{self, HEADER_LEN};
use crate::container::sketch::Sketch;
use crate::container::snapshots::Mark;
use crate::container::{Kind, Member, fields, normal};
use crate::error::{Error, Result};

/// An append checks this many of the newest stored bytes, whether it builds on them or not.
const CHECKED: u64 = 32 << 20;

const BUFFER: usize = 128 << 10;

/// After this many bytes, the shards that have not been read from since may be dropped.
const EPOCH: u64 = 128 << 20;

/// An archive whose directories are sound, with its newest snapshot in view.
pub(crate) struct Past(Opened<Box<dyn ReadAt + Send + Sync>>);

impl Past {
    pub(crate) fn open(file: File, memory: u64) -> Result<Arc<Self>> {
        Self::new(Box::new(file), memory)
    }

    pub(crate) fn new(source: Box<dyn ReadAt + Send + Sync>, memory: u64) -> Result<Arc<Self>> {
        let opened = Opened::new(source, &ReadOptions::new().memory(memory))?;
        match &opened.catalogue.damage {
            Some(damage) => Err(damage.duplicate()),
            None => Ok(Arc::new(Self(opened))),
        }
    }

    /// Where the last archive in the file ends.
    pub(crate) fn end(&self) -> u64 {
        self.0.catalogue.end
    }

    /// Where the zeros end that may follow the last archive. After them is only an unfinished append.
    pub(crate) fn padded_end(&self) -> Result<u64> {
        let (mut at, len) = (self.end(), self.0.source.size()?);
        while at < len {
            let bytes = fetch(&self.0.source, at, (len - at).min(BUFFER as u64))?;
            if let Some(zeros) = bytes.iter().position(|&byte| byte != 0) {
                return Ok(at + zeros as u64);
            }
            at += bytes.len() as u64;
        }
        Ok(len)
    }

    /// The percentage that the newest parity in the file was written with, or 0 if there is none.
    pub(crate) fn parity(&self) -> Result<u8> {
        let Some(at) = self.0.catalogue.register().parity.1 else { return Ok(0) };
        let bytes =
            fetch(&self.0.source, at, self.end().saturating_sub(at).min(MAX_LABEL_LEN as u64))?;
        Ok(Label::parse(&bytes).map_err(|error| error.within("the parity"))?.0.percent)
    }

    /// The marks of all snapshots, the oldest first. There is at least one.
    pub(crate) fn marks(&self) -> impl DoubleEndedIterator<Item = &Mark> + ExactSizeIterator {
        self.0.catalogue.timeline.moments.iter().map(|moment| &moment.mark)
    }

    /// Checks the newest sections against their checksums.
    pub(crate) fn check_newest(&self) -> Result<()> {
        let (catalogue, from) = (&self.0.catalogue, self.end().saturating_sub(CHECKED));
        for section in catalogue.register().sections_in(from..self.end()) {
            let position = section.link.position;
            self.payload(&section.link)
                .map_err(|error| error.within(format_args!("the section at byte {position}")))?;
        }
        Ok(())
    }

    /// The payload of a section, once that and its header are checked.
    fn payload(&self, link: &Link) -> Result<Vec<u8>> {
        Error::check_memory("reading it", link.length, self.0.cache.limit())?;
        let mut bytes = fetch(&self.0.source, link.position, HEADER_LEN as u64 + link.length)?;
        let header = section::Header::parse(&bytes);
        if header
            .is_none_or(|header| Link { position: link.position, ..Link::to(&header, 0) } != *link)
        {
            return Err(Error::corrupt("its header is not the one in the directory"));
        }
        bytes.drain(..HEADER_LEN);
        fields::check_crc(section::payload_crc(&[&bytes]), link.payload_crc).map(|()| bytes)
    }

    /// What the newest snapshot shows at and under `root`, by normal path. A name that several
    /// members have gives nothing but that. It reads only the pages that may hold such paths.
    pub(crate) fn shown_under(
        &self,
        root: &[u8],
        shown: &mut HashMap<Vec<u8>, Option<Shown<'static>>>,
    ) -> Result<()> {
        let (tables, timeline) = (self.0.view().tables, &self.0.catalogue.timeline);
        let mut latest = HashMap::<Vec<u8>, (usize, Vec<Found>)>::new();
        for part in 0..self.0.catalogue.parts.len() as u32 {
            for id in tables.under(part, root)? {
                let Some(found) = tables.member_at(id)? else { continue };
                let own = timeline.index_of(id);
                let (snapshot, all) = latest.entry(normal(found.member.path())).or_default();
                if own > *snapshot {
                    (*snapshot, *all) = (own, Vec::new());
                }
                all.extend(
                    Some(found).filter(|found| own == *snapshot && !found.member.is_removal()),
                );
            }
        }
        for (path, (_, all)) in latest.into_iter().filter(|(_, (_, all))| !all.is_empty()) {
            let Found { id, member, range } = all[0].clone();
            let member = std::borrow::Cow::Owned(member.clone());
            shown.insert(path, (all.len() == 1).then_some(Shown { id, member, range }));
        }
        Ok(())
    }

    /// Whether the newest snapshot shows something at `path` that is no folder.
    pub(crate) fn is_in_the_way(&self, path: &[u8]) -> Result<bool> {
        Ok(self
            .0
            .view()
            .find(path, None, false)?
            .is_some_and(|found| found.member.kind() != Kind::Dir))
    }

    /// The file that the hard link `id` is another name for, if there is one.
    pub(crate) fn file_of(&self, id: MemberId) -> Option<MemberId> {
        let view = self.0.view();
        view.get(id).and_then(|link| view.resolve(link)).ok().map(|file| file.id)
    }

    /// Hands `take` the mark of each of the last `count` snapshots and what it shows, less the
    /// members that `is_left_out`.
    pub(crate) fn for_each_snapshot<'a>(
        &'a self,
        count: u64,
        is_left_out: &dyn Fn(&Member) -> bool,
        mut take: impl FnMut(&Mark, Vec<Shown<'a>>) -> Result<()>,
    ) -> Result<()> {
        let moments = &self.0.catalogue.timeline.moments;
        replay_each(self.0.view().tables, |index, replay, _| {
            match (moments.len() - index) as u64 <= count {
                true => take(&moments[index].mark, replay.shown(is_left_out)),
                false => Ok(()),
            }
        })
    }
}

impl Earlier for Past {
    fn cache(&self) -> &Cache {
        &self.0.cache
    }

    fn section_at(&self, position: u64) -> Option<&Section> {
        self.0.catalogue.register().get(position)
    }

    fn stored(&self, section: &Section) -> Result<Vec<u8>> {
        fetch(&self.0.source, section.offset, section.stored_size)
    }

    fn blocks(&self) -> Vec<Section> {
        self.0.catalogue.blocks.iter().map(|info| info.section).collect()
    }

    fn blocks_of(&self, range: Range<u64>) -> Vec<(Link, Range<u64>)> {
        let mut at = range.start;
        let next = || {
            let info = (at < range.end).then(|| self.0.info_at(at))?;
            let within = at - info.start..(range.end - info.start).min(info.size());
            at = info.start + within.end;
            Some((info.section.link, within))
        };
        std::iter::from_fn(next).collect()
    }

    fn paged_tables(&self) -> Vec<Link> {
        let sections = self.0.catalogue.register().sections_in(0..self.end());
        sections
            .map(|section| section.link)
            .filter(|link| link.kind == section::Type::PAGED_TABLE)
            .collect()
    }

    fn sketches(&self) -> Result<Vec<(Link, Sketch)>> {
        let read = |link: &Link| {
            let sketch =
                self.payload(link).and_then(|payload| Sketch::parse(&payload, link.position));
            sketch
                .map_err(|error| error.within(format_args!("the sketch at byte {}", link.position)))
        };
        self.0.catalogue.sketches.iter().map(read).collect()
    }
}

/// The front of a range of an archive's bytes.
pub(crate) enum Span<'a> {
    Bytes(&'a [u8]),
    /// So many zeros, which were a hole.
    Hole(u64),
}

impl Span<'_> {
    pub(crate) fn len(&self) -> u64 {
        match self {
            Self::Bytes(bytes) => bytes.len() as u64,
            Self::Hole(len) => *len,
        }
    }
}

/// Reads ranges of the bytes of all files, mostly in order.
pub(crate) struct Playback {
    past: Arc<Past>,
    cursor: Option<PlacedCursor>,
    buffer: Vec<u8>,
    read: u64,
}

impl Playback {
    pub(crate) fn new(past: &Arc<Past>) -> Self {
        Self { past: past.clone(), cursor: None, buffer: vec![0; BUFFER], read: 0 }
    }

    /// The front of `range`, which must not be empty.
    pub(crate) fn read(&mut self, range: Range<u64>) -> Result<Span<'_>> {
        let opened = &self.past.0;
        let (cursor, within) = opened.enter(range.clone(), BUFFER as u64, &mut self.cursor)?;
        if let len @ 1.. = cursor.hole_len(within) {
            return Ok(Span::Hole(len));
        }
        let count = opened.read_on(range, &mut self.buffer, &mut self.cursor)?;
        if self.read / EPOCH < (self.read + count as u64) / EPOCH {
            opened.cache.next_epoch();
            self.cursor = None;
        }
        self.read += count as u64;
        Ok(Span::Bytes(&self.buffer[..count]))
    }

    /// Whether the bytes from `offset` on begin with `span`. There must be that many.
    pub(crate) fn has(&mut self, offset: u64, span: &Span) -> Result<bool> {
        let (mut done, is_zeros) =
            (0, |bytes: &[u8]| bytes.iter().fold(0, |all, it| all | it) == 0);
        while done < span.len() {
            let own = self.read(offset + done..offset + span.len())?;
            let within = done as usize..(done + own.len()) as usize;
            let is_same = match (&own, span) {
                (Span::Bytes(own), Span::Bytes(bytes)) => **own == bytes[within],
                (Span::Bytes(own), Span::Hole(_)) => is_zeros(own),
                (Span::Hole(_), Span::Bytes(bytes)) => is_zeros(&bytes[within]),
                (Span::Hole(_), Span::Hole(_)) => true,
            };
            if !is_same {
                return Ok(false);
            }
            done += own.len();
        }
        Ok(true)
    }
}
