//! Replacing an archive by one that holds the same, written afresh.

use std::path::{Path, PathBuf};

use super::audience::Audience;
use super::events::{Event, Summary, Tally};
use super::lock::open_locked;
use super::names::{normal, prefixes};
use super::output::{Output, Target};
use super::selection::Exclusions;
use crate::container::Member;
use crate::error::{AtPath, Error, ErrorKind, Result};
use crate::os;
use crate::read::Past;
use crate::write::{Repack, WriteOptions};

/// Writes the snapshots of an archive afresh, in the newest format.
///
/// That makes an archive of many appends smaller and quicker, and is the way to drop snapshots or
/// members for good. The result is read back and compared before it takes its name.
///
/// ```no_run
/// use rpg_archive::{Repacker, WriteOptions};
///
/// let mut repacker = Repacker::new(&WriteOptions::new());
/// let summary = repacker.keep_last(30).repack("dumps.rpg", |_event| {})?;
/// println!("it has {} bytes now", summary.stored_size);
/// # Ok::<(), rpg_archive::Error>(())
/// ```
#[derive(Debug)]
pub struct Repacker {
    options: WriteOptions,
    exclusions: Exclusions,
    count: u64,
    output: Option<PathBuf>,
    overwrite: bool,
}

impl Repacker {
    /// One that keeps everything, and replaces the archive.
    pub fn new(options: &WriteOptions) -> Self {
        let (exclusions, output, overwrite) = Default::default();
        Self { options: options.clone(), exclusions, count: u64::MAX, output, overwrite }
    }

    /// Drops all but the last `count` snapshots, which keep their numbers and labels.
    pub fn keep_last(&mut self, count: u64) -> &mut Self {
        self.count = count;
        self
    }

    /// Leaves out of every snapshot what [`Creator::exclude`](crate::Creator::exclude) would have.
    ///
    /// # Errors
    /// [`ErrorKind::InvalidInput`] for a glob that is malformed, empty, absolute or not UTF-8.
    pub fn exclude(&mut self, glob: impl AsRef<[u8]>) -> Result<&mut Self> {
        self.exclusions.add(glob.as_ref())?;
        Ok(self)
    }

    /// Writes to `path`, and leaves the archive as it is.
    pub fn output(&mut self, path: impl Into<PathBuf>) -> &mut Self {
        self.output = Some(path.into());
        self
    }

    /// Whether the [`output`](Self::output) may replace a file. By default it may not.
    pub fn overwrite(&mut self, overwrite: bool) -> &mut Self {
        self.overwrite = overwrite;
        self
    }

    /// Repacks the archive at `path`. While an append or another repack has it, this one waits.
    ///
    /// # Errors
    /// Any of reading and of writing, and then all is as it was. The output must be a regular file,
    /// and at least one snapshot must be kept.
    pub fn repack(
        &self,
        path: impl AsRef<Path>,
        mut on_event: impl FnMut(Event),
    ) -> Result<Summary> {
        let (path, mut tally) = (path.as_ref(), Tally::new(&mut on_event));
        self.options.check()?;
        if self.count == 0 {
            return Err(Error::invalid("at least one snapshot must be kept"));
        }
        self.run(path, &mut tally).map_err(|error| error.with_path(path))?;
        Ok(tally.summary)
    }

    fn run(&self, path: &Path, tally: &mut Tally) -> Result<()> {
        let file = open_locked(path, false, tally)?;
        let (status, memory) = (os::status(&file)?, self.options.memory_limit());
        let old = Past::open(file.try_clone()?, memory)?;

        let (target, overwrite) =
            (self.output.as_deref().unwrap_or(path), self.overwrite || self.output.is_none());
        let Target::Name(at, replaced) = Target::find(target, overwrite).at(target)? else {
            return Err(Error::invalid("is not a regular file, so it could not be read back")
                .with_path(target));
        };
        let output = Output::new(at.clone(), overwrite).at(target)?;
        let mut audience = Audience::new(&at.dir);
        audience.way_to(path, &status);
        audience.file(&file, &status);
        replaced.inspect(|replaced| audience.predecessor(&at, replaced));

        let is_excluded = self.exclusions.matcher()?;
        let is_left_out = |member: &Member| prefixes(&normal(member.path())).any(&is_excluded);
        let repack = Repack { old: &old, count: self.count, is_left_out: &is_left_out };
        let blame = |error: Error| {
            if error.kind() == ErrorKind::Io { error.with_path(target) } else { error }
        };
        let expected = repack
            .write(
                &output.file,
                &self.options.or_parity(|| old.parity())?,
                &mut |bytes, backlog| tally.progress(bytes, backlog),
            )
            .map_err(blame)?;
        tally.progress(0, 0);
        let new = Past::open(output.reopen().at(target)?, memory)?;
        repack.compare(&new, &expected)?;
        (tally.summary.members, tally.summary.stored_size) = (expected.members, new.end());
        drop(new);
        match replaced.filter(|it| it.is_same_file(&status)) {
            Some(_) => output.commit_in_place_of(&file, &audience, target, tally),
            None => output.commit(&audience, target, tally),
        }
        .at(target)
    }
}
