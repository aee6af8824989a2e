//! An archive whose members are found here, and compressed by someone else.

use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;

use super::create::{Counted, Creator, blame};
use super::events::{Event, Summary, Tally};
use super::feed::{Loss, OpenFile, Recipient};
use crate::container::Member;
use crate::error::Error;
use crate::os;

/// Turns members into archives, and writes those end to end. It is no part of the public API.
pub trait Delegate {
    /// Takes the next member. For a file it also gets where that is, and its size.
    fn add(
        &mut self,
        member: &Member,
        file: Option<(&Path, u64)>,
        out: &mut dyn Write,
    ) -> io::Result<()>;

    /// Writes all that it still owes.
    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()>;
}

impl Creator {
    /// Like [`Self::write_file`], but `delegate` reads and compresses the files. This is for the
    /// Python package, and no part of the public API.
    #[doc(hidden)]
    pub fn write_file_through(
        &self,
        path: &Path,
        delegate: &mut dyn Delegate,
        mut on_event: impl FnMut(Event),
    ) -> Result<Summary, Error> {
        let mut tally = self.tally(&mut on_event);
        self.publish(path, self.overwrite, &mut tally, |file, replaced, audience, tally| {
            let mut handover = Handover { delegate, out: Counted(file, 0) };
            self.walk(&mut handover, (os::status(file)?, replaced), None, audience, tally)?;
            handover.delegate.finish(&mut handover.out)?;
            tally.summary.stored_size = handover.out.1;
            tally.stop.check()
        })
        .map_err(|error| blame(error, path))?;
        Ok(tally.summary)
    }
}

struct Handover<'a> {
    delegate: &'a mut dyn Delegate,
    out: Counted<'a>,
}

impl Handover<'_> {
    fn add(
        &mut self,
        member: &Member,
        file: Option<(&Path, u64)>,
        tally: &mut Tally,
    ) -> Result<(), Loss> {
        member.check().map_err(Loss::Member)?;
        self.delegate.add(member, file, &mut self.out).map_err(|it| Loss::Archive(it.into()))?;
        tally.summary.members += 1;
        tally.progress(file.map_or(0, |(_, size)| size), 0);
        Ok(())
    }
}

impl Recipient for Handover<'_> {
    fn file(
        &mut self,
        member: Member,
        _old: Option<Range<u64>>,
        &OpenFile { path, status, .. }: &OpenFile,
        tally: &mut Tally,
    ) -> Result<(), Loss> {
        if !status.is_file() {
            let error = Error::invalid("is a pipe or a device, which cannot be read in parts");
            return Err(Loss::Archive(error.with_path(path)));
        }
        self.add(&member, Some((path, status.size)), tally)
    }

    fn other(&mut self, member: Member, tally: &mut Tally) -> Result<(), Loss> {
        self.add(&member, None, tally)
    }

    fn backlog(&self) -> u64 {
        0
    }
}
