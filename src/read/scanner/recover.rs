//! How a walk over the sections finds its way again after damage.

use std::io::Read;

use super::{Scanner, State, Walk};
use crate::container::header::{self, Version};
use crate::container::section::{END_LEN, HEADER_LEN, Header, Type};
use crate::error::{Error, Result};
use crate::read::event::Event;
use crate::read::lookout::{Bearings, Sighting};

impl<R: Read> Scanner<R> {
    /// An intact header that should not be here. One that comes late is passed over, and from one
    /// that comes early the walk goes on.
    pub(super) fn misplaced(&mut self, header: &Header, end: u64) -> Event {
        let (found, expected, at) = (header.sequence, self.walk.sequence, self.walk.next);
        let error = Error::corrupt(format!(
            "a section is missing, repeated or out of order (section {found} of offset {} is at \
             byte {at}, where section {expected} belongs)",
            header.offset,
        ));
        let ahead = found.wrapping_sub(expected).cast_signed();
        let is_behind =
            header.offset < at.wrapping_sub(self.walk.base) && self.walk.version > Version::One;
        if ahead < 0 || (ahead == 0 && is_behind && !header.kind.is_counted(self.walk.version)) {
            self.shift_to(self.walk.base.wrapping_add(end - at));
            self.walk.next = end;
            return Event::Fault { error, lost: 0 };
        }
        self.shift_to(at.wrapping_sub(header.offset));
        Event::Fault { error, lost: self.resume(header) }
    }

    /// Notes that the sections of this archive now count from `base`.
    fn shift_to(&mut self, base: u64) {
        self.walk.drift = self.walk.drift.wrapping_add(base.wrapping_sub(self.walk.base));
        self.walk.base = base;
    }

    /// The file ends before the next header: it was cut, or bytes were dropped from the last payload.
    pub(super) fn early_end(&mut self) -> Result<Option<Event>> {
        self.find_section(None)?.ok_or_else(Error::truncated).map(Some)
    }

    pub(super) fn broken_header(&mut self, after_directory: bool) -> Result<Option<Event>> {
        let at = self.walk.next;
        // If this was the archive's last directory or its end marker, its length is known.
        let directory =
            self.walk.listing.as_ref().map(|listing| HEADER_LEN + listing.bytes().len());
        let directory = if after_directory { Some(0) } else { directory };
        let end = directory.map(|len| at + (len + END_LEN) as u64);
        let (base, sequence) = (self.walk.base, self.walk.sequence);
        if let Some(event) = self.find_section(end)? {
            // The loss of shards alone is told to whoever wants them.
            let is_slight = (base, sequence) == (self.walk.base, self.walk.sequence)
                && self.walk.version > Version::One;
            return Ok(Some(event).filter(|_| self.thorough || !is_slight));
        }
        let error = Error::corrupt(format!("the archive is damaged from byte {at} to its end"));
        let fault = Event::Fault { error, lost: u32::MAX };
        let more = end.is_some_and(|end| self.stream.position() > end);
        Ok(Some(if more { self.after_next(fault) } else { fault }))
    }

    /// Searches for the next section: of this archive, of one that begins at `next_base`, or else
    /// of any later one. Without one, the walk ends.
    pub(super) fn find_section(&mut self, next_base: Option<u64>) -> Result<Option<Event>> {
        let (from, Walk { next, base, sequence, .. }) = (self.stream.position(), &self.walk);
        let bearings = Bearings { next: *next, base: *base, next_base, sequence: *sequence };
        self.retrace()?;
        let Some(found) = self.walk.lookout.search(&mut self.stream, &bearings, self.memory)?
        else {
            self.walk.state = State::Done;
            return Ok(None);
        };
        let at = self.stream.position();
        self.walk.next = at;
        let mut message = format!("no section header is intact from byte {from} to {at}");
        let Sighting::Section(header) = found else {
            // Junk between two archives has moved the second.
            if bearings.next.wrapping_sub(bearings.base) <= header::LEN as u64 {
                self.shift_to(at);
            }
            self.walk.state = State::Between;
            // A whole archive may be lost in between, unless the one at hand ends here.
            let fault = Event::Fault { error: Error::corrupt(message), lost: 1 };
            return Ok(Some(if next_base == Some(at) { fault } else { self.after_next(fault) }));
        };
        let base = at.wrapping_sub(header.offset);
        let is_next = base != self.walk.base && Some(base) == next_base;
        // What has moved this far may instead be the rest of a later archive, and must not pass for
        // more of a block or a stream. A shard hardly ends where one of another archive does.
        let was_due = header.offset == bearings.next.wrapping_sub(bearings.base);
        let may_be_later = !is_next
            && base.wrapping_sub(bearings.next).cast_signed() >= END_LEN as i64
            && !(was_due && self.walk.is_after_shard);
        if is_next {
            (self.walk.base, self.walk.sequence) = (base, 0);
        } else if base != self.walk.base {
            let shift = base.wrapping_sub(self.walk.base).cast_signed();
            let (count, what) =
                (shift.unsigned_abs(), if shift > 0 { "inserted" } else { "dropped" });
            let bytes = if count == 1 { "byte was" } else { "bytes were" };
            message = format!("{count} {bytes} {what} before byte {at}");
            self.shift_to(base);
        }
        let lost = self.resume(&header).max(may_be_later.into());
        let fault = Event::Fault { error: Error::corrupt(message), lost };
        Ok(Some(if is_next || may_be_later { self.after_next(fault) } else { fault }))
    }

    /// Goes back to the start of the last payload, if it can. Sections that overlap, as forged ones
    /// may, cannot make a walk read the file more than a few times.
    fn retrace(&mut self) -> Result<()> {
        let (position, passed) = (self.stream.position(), std::mem::take(&mut self.walk.passed));
        let Some(start) = self.walk.payload.take() else { return Ok(()) };
        self.walk.retraced += position.saturating_sub(start);
        if self.walk.retraced / 4 > position {
            return Ok(());
        } else if self.can_seek() {
            self.stream.go_to(start)?;
        } else if start + passed.len() as u64 == position {
            self.stream.put_back(passed);
        }
        Ok(())
    }

    /// Tells that another archive has begun, and then `event`.
    fn after_next(&mut self, event: Event) -> Event {
        self.walk.queued = Some(event);
        Event::Next
    }

    /// Makes `header` the one expected next. Gives the number of tables and blocks passed over.
    fn resume(&mut self, header: &Header) -> u32 {
        let passed = header.sequence.wrapping_sub(self.walk.sequence);
        (self.walk.sequence, self.walk.listing) = (header.sequence, None);
        // A directory comes before every end marker.
        passed.saturating_sub((header.kind == Type::END).into())
    }
}
