//! Restoring each stripe of a file that has parity, and the parity itself.
//!
//! Archives are taken from the last to the first, so that one comes before any that it holds as
//! data. A stripe that cannot be restored stays as it is.

use std::ops::Range;

use super::finds::{self, Find};
use super::patched::Patch;
use super::seams::{self, Restored};
use super::stripe::Stripe;
use super::survey::{SECTOR, Survey};
use crate::container::directory::Listing;
use crate::container::header::{self, PENDING};
use crate::container::parity::{self, Label, Rows};
use crate::container::section::{self, HEADER_LEN, Header, Type};
use crate::error::{Error, Result};
use crate::read::source::{ReadAt, fetch};

/// This many finds may lie between two of one archive.
const STRANGERS: usize = 64;

/// Labels cannot ask for work on more than this many times the bytes of the file.
const EFFORT: u64 = 16;

/// The file as its parity has it, if it has any. What is beyond that goes to `losses`.
pub(super) fn restore(
    source: &dyn ReadAt,
    survey: &Survey,
    memory: u64,
    losses: &mut Vec<Error>,
) -> Result<Option<Patch>> {
    let (size, mut finds) = (source.size()?, finds::all(source, survey)?);
    let budget = size.saturating_mul(EFFORT);
    let mut work = Work { source, memory, budget, held: 0, limit: size, losses };
    let mut archives = Vec::new();
    while let Some(last) = finds.pop() {
        if last.copies[0].1 >= work.limit {
            continue;
        }
        let mut chain = vec![last];
        while let Some(later) = chain.last().filter(|it| it.label.offset > 0)
            && let Some(back) = finds.iter().rev().take(STRANGERS).position(|it| it.precedes(later))
        {
            chain.push(finds.remove(finds.len() - 1 - back));
        }
        chain.reverse();
        let (first, base) = (&chain[0], chain[0].base());
        if u64::try_from(base)
            .is_ok_and(|base| fetch(source, base, header::LEN as u64).is_ok_and(|it| it == PENDING))
        {
            work.limit = base as u64;
            continue;
        }
        let ended = survey.last_end(first.core().start.min((base + first.slack()).max(0) as u64));
        let before = finds.last().map(|it| it.core().end).filter(|&end| end as i64 <= base);
        archives.push(work.archive(&chain, ended.max(before).unwrap_or(0))?);
    }
    let restored: Vec<_> = archives.into_iter().rev().flatten().collect();
    (!restored.is_empty()).then(|| seams::join(source, survey, &restored)).transpose()
}

struct Work<'a> {
    source: &'a dyn ReadAt,
    memory: u64,
    budget: u64,
    /// The new bytes in all patches so far.
    held: u64,
    /// From here on, the file's bytes belong to archives that were restored.
    limit: u64,
    losses: &'a mut Vec<Error>,
}

/// A stripe without the parity sections in it, and its own.
struct Parts {
    data: Patch,
    section: Patch,
    header: Header,
    /// Where it is in the view.
    extent: Range<i64>,
    /// Where the first piece is that was found, and whether that is its first.
    first_found: Option<(u64, bool)>,
}

impl Work<'_> {
    /// Restores the stripes of one archive, which begins no earlier than `floor`.
    fn archive(&mut self, chain: &[Find], floor: u64) -> Result<Vec<Restored>> {
        // The view has the bytes of the stripes, with no parity between them.
        let (mut view, mut start) = (Patch::default(), floor);
        for core in chain.iter().map(Find::core) {
            view.keep(start..core.start);
            start = start.max(core.end);
        }
        let in_file = |at: i64| view.source_of(at.clamp(0, view.len().max(1) as i64 - 1) as u64);
        let (mut all, mut sections, mut limit) = (Vec::new(), Vec::new(), self.limit);
        let mut previous = None;
        for (index, find) in chain.iter().enumerate() {
            let label = &find.label;
            let follows = previous.take().filter(|&(offset, _)| offset == label.offset);
            let end = view.place_of((find.extent().start - label.gap as i64).max(0) as u64);
            let nominal = follows.map_or(end as i64 - label.shape.len as i64, |(_, place)| place);
            let Some(parts) = self.stripe(find, &view, nominal)? else {
                sections.push(as_it_is(find, self.limit));
                continue;
            };
            sections.push(parts.section.clone());
            let inside = chain[..index].iter().map(|it| &it.label).zip(&sections);
            let Some(mut patch) = interleave(label, &parts.data, inside) else {
                self.losses.push(loss(find, "parity that lay in it is lost".into()));
                continue;
            };
            let start = in_file(parts.extent.start).unwrap_or(floor);
            let mut range = start..in_file(parts.extent.end - 1).map_or(start, |last| last + 1);
            let mut is_end_split = false;
            if label.directory > 0 {
                let tail = tail(&parts.header, label);
                (range.end, is_end_split) = seams::end_of(self.source, find, &tail, self.limit)?;
                patch.copy(&parts.section, 0..parts.section.len());
                self.keep_or_add(&mut patch, range.end.saturating_sub(tail.len() as u64), &tail)?;
            }
            let first_found = parts.first_found.and_then(|(place, _)| view.source_of(place));
            limit = limit.min(first_found.unwrap_or(find.core().start));
            previous = Some((label.end(), parts.extent.end));
            self.held += patch.added();
            all.push(Restored {
                range,
                patch,
                follows: follows.is_some(),
                is_first: label.offset == 0,
                is_last: label.directory > 0,
                is_aligned: label.shape.lead == 0,
                has_own_front: parts.first_found.is_some_and(|(_, is_first)| is_first),
                is_end_split,
                reach: label.section_len(),
            });
        }
        self.limit = limit;
        Ok(all)
    }

    /// Restores the stripe of `find`, which should begin at `nominal` in `view`.
    fn stripe(&mut self, find: &Find, view: &Patch, nominal: i64) -> Result<Option<Parts>> {
        let (label, shape, slack) = (&find.label, find.label.shape, find.slack());
        let end = view.place_of(find.core().start) as i64;
        let start = (nominal - slack).clamp(0, end);
        let len = ((nominal + shape.len as i64 + slack).clamp(start, end) - start) as u64;
        let around = find.core().start.saturating_sub(label.section_len() / 2)
            ..self.limit.min(find.core().end + label.section_len() / 2);
        let around_len = around.end.saturating_sub(around.start);
        let Some(budget) = self.budget.checked_sub(len + around_len + shape.len as u64) else {
            return Ok(None);
        };
        self.budget = budget;
        let needed = self.held + len + around_len + label.section_len() + shape.len as u64 / 2;
        Error::check_memory("restoring a stripe", needed, self.memory)?;

        let window = fetch(&view.on(self.source), start as u64, len)?;
        let bytes = fetch(self.source, around.start, around_len)?;
        let within = |position: u64| position.saturating_sub(around.start) as usize;
        let restored = Stripe::in_place(label, &window, nominal - start).ok_or(()).or_else(|()| {
            let copies: Vec<_> = find.copies.iter().map(|&(it, at)| (it, within(at))).collect();
            Stripe::restore(label, &Rows::find(label, &bytes, &copies), &window, nominal - start)
        });
        let stripe = match restored {
            Ok(stripe) => stripe,
            Err(0) => {
                self.losses.push(loss(find, "too little of that is left".into()));
                return Ok(None);
            }
            Err(lost) => {
                let most = shape.lanes * shape.rows * shape.piece;
                let cause = format!("{lost} bytes are to be restored, and it has {most} at most");
                self.losses.push(loss(find, cause));
                return Ok(None);
            }
        };

        let (mut data, start_of) = (Patch::default(), |place: usize| start as u64 + place as u64);
        for (piece, place) in stripe.places.iter().enumerate() {
            match *place {
                Some(it) => data.copy(view, start_of(it)..start_of(it + shape.range(piece).len())),
                None => data.add(stripe.piece(piece)),
            }
        }
        let own = find.extent().start.max(0) as u64;
        let (header, section) = match intact(label, &bytes[within(own).min(bytes.len())..]) {
            Some(header) if own >= around.start => {
                (header, Patch::keeping(own..own + label.section_len()))
            }
            _ => {
                let payload = parity::write(label, |piece| stripe.piece(piece));
                let (header, mut patch) = (header_of(label, &payload), Patch::default());
                self.keep_or_add(&mut patch, own, &[&header.write()[..], &payload].concat())?;
                (header, patch)
            }
        };
        let extent = stripe.extent().map(|it| start + it.start..start + it.end);
        let mut places = stripe.places.iter().enumerate();
        Ok(Some(Parts {
            data,
            section,
            header,
            extent: extent.unwrap_or(nominal..nominal + shape.len as i64),
            first_found: places.find_map(|(piece, it)| Some((start_of((*it)?), piece == 0))),
        }))
    }

    /// Goes on with `bytes`, taking from the file those sectors that it has in their places.
    fn keep_or_add(&self, patch: &mut Patch, position: u64, bytes: &[u8]) -> Result<()> {
        let len = self.limit.saturating_sub(position).min(bytes.len() as u64);
        let old = fetch(self.source, position, len)?;
        let mut old = old.chunks(SECTOR as usize);
        for (at, new) in (position..).step_by(SECTOR as usize).zip(bytes.chunks(SECTOR as usize)) {
            if old.next() == Some(new) {
                patch.keep(at..at + new.len() as u64)
            } else {
                patch.add(new)
            }
        }
        Ok(())
    }
}

fn loss(find: &Find, cause: String) -> Error {
    let start = (find.base() + find.label.offset as i64).max(0);
    Error::corrupt(format!("the stripe at byte {start} is beyond its parity ({cause})"))
}

/// A parity section that cannot be made again, as far as the file before `limit` has it.
fn as_it_is(find: &Find, limit: u64) -> Patch {
    let start = find.extent().start.max(0) as u64;
    Patch::keeping(start..limit.min(start + find.label.section_len()))
}

/// The `data` of a stripe with those of the `earlier` parity sections that lie in it, if none lacks.
fn interleave<'a>(
    label: &Label,
    data: &Patch,
    earlier: impl DoubleEndedIterator<Item = (&'a Label, &'a Patch)>,
) -> Option<Patch> {
    let inside = earlier.rev().take_while(|(it, _)| it.section_offset() >= label.offset);
    let inside: Vec<_> = inside.filter(|(it, _)| it.section_offset() < label.end()).collect();
    let (mut patch, mut taken) = (Patch::default(), 0);
    for (other, section) in inside.into_iter().rev() {
        let before = (other.section_offset() - label.offset).checked_sub(patch.len())?;
        patch.copy(data, taken..taken + before);
        patch.copy(section, 0..section.len());
        taken += before;
    }
    patch.copy(data, taken..data.len());
    (patch.len() == label.end() - label.offset).then_some(patch)
}

fn header_of(label: &Label, payload: &[u8]) -> Header {
    Header {
        kind: Type::PARITY,
        sequence: label.sequence,
        offset: label.section_offset(),
        length: payload.len() as u64,
        payload_crc: section::payload_crc(&[payload]),
    }
}

/// The header of the section of `label`, if `bytes` begin with all of that.
fn intact(label: &Label, bytes: &[u8]) -> Option<Header> {
    let payload = bytes.get(HEADER_LEN..label.section_len() as usize)?;
    Header::parse(bytes).filter(|header| *header == header_of(label, payload))
}

/// The directory and the end marker that come after an archive's last parity section.
fn tail(parity: &Header, label: &Label) -> Vec<u8> {
    let mut listing = Listing::new(parity.offset - label.directory);
    listing.add(parity, &[]);
    let (mut bytes, mut sequence) = (Vec::new(), parity.sequence);
    for (kind, payload) in
        [(Type::DIRECTORY, listing.bytes()), (Type::END, &section::write_end(parity.end()))]
    {
        let (offset, length) = (parity.end() + bytes.len() as u64, payload.len() as u64);
        let payload_crc = section::payload_crc(&[payload]);
        bytes.extend(Header { kind, sequence, offset, length, payload_crc }.write());
        bytes.extend(payload);
        sequence = sequence.wrapping_add(1);
    }
    bytes
}
