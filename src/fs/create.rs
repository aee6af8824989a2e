//! Archiving files and trees.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use super::audience::Audience;
use super::baseline::Baseline;
use super::events::{Event, Summary, Tally};
use super::feed::{Feed, Recipient};
use super::operand::{Operand, check_names};
use super::output::{Output, Target, sync_open};
use super::pack::Packer;
use super::selection::Exclusions;
use super::walk::Walk;
use crate::container::Member;
use crate::container::snapshots::Mark;
use crate::error::{AtPath, Error, ErrorKind, Result};
use crate::os::{self, Status};
use crate::write::{WriteOptions, Writer};

/// The file that an archive will replace, and its name.
type Replaced<'a> = Option<(Status, &'a OsStr)>;

/// Archives files, folders and links with their modes and times.
///
/// Regular files are memory-mapped unless they are small. On Unix, `SIGBUS` has a handler for as
/// long as one is mapped, so that a file that shrinks meanwhile is an error and not a crash. It
/// passes on every signal that is not its own, and the handler that it found is put back.
///
/// ```no_run
/// use rpg_archive::{Creator, WriteOptions};
///
/// let mut creator = Creator::new(&WriteOptions::new());
/// creator.add_path("releases")?.exclude("*.o")?;
/// let summary = creator.write_file("releases.rpg", |_event| {})?;
/// assert_eq!(summary.failures, 0);
/// # Ok::<(), rpg_archive::Error>(())
/// ```
#[derive(Debug)]
pub struct Creator {
    pub(super) options: WriteOptions,
    pub(super) operands: Vec<Operand>,
    pub(super) exclusions: Exclusions,
    mmap: bool,
    pub(super) overwrite: bool,
    pub(super) keep_paths: bool,
}

impl Creator {
    /// A creator with no inputs yet.
    pub fn new(options: &WriteOptions) -> Self {
        Self {
            options: options.clone(),
            operands: vec![],
            exclusions: Exclusions::default(),
            mmap: true,
            overwrite: false,
            keep_paths: false,
        }
    }

    /// Adds a file, a pipe, or a folder with all under it. A symbolic link is followed here, and
    /// stored as a link inside a folder.
    ///
    /// A relative path without `..` is stored as it is, and any other under its last component,
    /// unless [`Self::keep_paths`] is set.
    ///
    /// # Errors
    /// [`ErrorKind::Io`] if nothing is at `path`.
    pub fn add_path(&mut self, path: impl AsRef<Path>) -> Result<&mut Self> {
        self.operands.push(Operand::at(path.as_ref())?);
        Ok(self)
    }

    /// Adds the rest of an open file or pipe as the bytes of `member`.
    ///
    /// # Errors
    /// [`ErrorKind::Refused`] for a name that [`Writer::start`] would refuse.
    pub fn add_open(&mut self, file: File, member: Member) -> Result<&mut Self> {
        self.operands.push(Operand::open(file, member)?);
        Ok(self)
    }

    /// Leaves out whatever has a path that ends in components that match `glob`.
    ///
    /// # Errors
    /// [`ErrorKind::InvalidInput`] for a glob that is malformed, empty, absolute or not UTF-8.
    pub fn exclude(&mut self, glob: impl AsRef<[u8]>) -> Result<&mut Self> {
        self.exclusions.add(glob.as_ref())?;
        Ok(self)
    }

    /// Whether files may be memory-mapped, as they are by default. The archive is the same.
    pub fn mmap(&mut self, mmap: bool) -> &mut Self {
        self.mmap = mmap;
        self
    }

    /// Whether [`Self::write_file`] may replace a file. By default it may not.
    pub fn overwrite(&mut self, overwrite: bool) -> &mut Self {
        self.overwrite = overwrite;
        self
    }

    /// Whether a path is stored whole, as tar does: less its leading `/`, and all up to its last
    /// `..`. It holds for the paths that were added before, too.
    pub fn keep_paths(&mut self, keep_paths: bool) -> &mut Self {
        self.keep_paths = keep_paths;
        self
    }

    /// The bytes in all regular files among the inputs, as they are now. It walks every folder.
    pub fn size(&self) -> Result<u64> {
        let is_excluded = self.exclusions.matcher()?;
        let (mut total, mut linked) = (0u64, HashSet::new());
        let mut count = |status: Status| {
            if status.is_file() && status.link_id().is_none_or(|id| linked.insert(id)) {
                total = total.saturating_add(status.size);
            }
        };
        for operand in &self.operands {
            let name = operand.name(self.keep_paths);
            if is_excluded(name) {
                continue;
            } else if !operand.is_folder() {
                count(operand.status);
            } else if let Ok(walk) = Walk::new(&operand.path, name, &is_excluded) {
                walk.flatten().for_each(|found| count(found.status));
            }
        }
        Ok(total)
    }

    /// Writes the archive to a temporary file beside `path`, syncs it and renames it.
    ///
    /// On an error nothing is left, and a file that was to be replaced is as it was. The archive
    /// is no more readable than the least readable input. A device, a pipe or a descriptor such as
    /// `/dev/stdout` is written directly.
    ///
    /// # Errors
    /// An input that was added cannot be read, two have one name, one is the output, or the output
    /// cannot be written. Trouble inside a folder is an [`Event`] instead, and so is a file system
    /// that has no modes or cannot sync.
    pub fn write_file(
        &self,
        path: impl AsRef<Path>,
        mut on_event: impl FnMut(Event),
    ) -> Result<Summary> {
        let (path, mut tally) = (path.as_ref(), self.tally(&mut on_event));
        self.write_new(path, self.overwrite, None, &mut tally).map_err(|it| blame(it, path))?;
        Ok(tally.summary)
    }

    pub(super) fn tally<'a>(&self, on_event: &'a mut dyn FnMut(Event)) -> Tally<'a> {
        let mut tally = Tally::new(on_event);
        tally.stop = self.options.stop.clone();
        tally
    }

    /// Writes an archive whose only snapshot has `mark`, if it has one.
    pub(super) fn write_new(
        &self,
        path: &Path,
        overwrite: bool,
        mark: Option<Mark>,
        tally: &mut Tally,
    ) -> Result<()> {
        self.publish(path, overwrite, tally, |out, replaced, audience, tally| {
            self.write(out, mark, replaced, audience, tally)
        })
    }

    /// Has `fill` write the file that is to appear at `path`.
    pub(super) fn publish(
        &self,
        path: &Path,
        overwrite: bool,
        tally: &mut Tally,
        fill: impl FnOnce(&File, Replaced, &mut Audience, &mut Tally) -> Result<()>,
    ) -> Result<()> {
        let (at, old) = match Target::find(path, overwrite).at(path)? {
            Target::Name(at, old) => (at, old),
            Target::Open(file) => {
                self.write_open(&file, tally, fill)?;
                return os::close(file).at(path);
            }
        };
        self.check(old.as_ref())?;
        let output = Output::new(at.clone(), overwrite).at(path)?;
        let mut audience = Audience::new(&at.dir);
        fill(&output.file, old.map(|old| (old, &*at.name)), &mut audience, tally)?;
        old.inspect(|old| audience.predecessor(&at, old));
        output.commit(&audience, path, tally).at(path)
    }

    /// Writes the archive to an open file or pipe, such as standard output.
    ///
    /// # Errors
    /// As for [`Self::write_file`]; but what was written stays, as a truncated archive.
    pub fn write_to(&self, out: &File, mut on_event: impl FnMut(Event)) -> Result<Summary> {
        let mut tally = self.tally(&mut on_event);
        self.write_open(out, &mut tally, |out, replaced, audience, tally| {
            self.write(out, None, replaced, audience, tally)
        })?;
        Ok(tally.summary)
    }

    fn write_open(
        &self,
        out: &File,
        tally: &mut Tally,
        fill: impl FnOnce(&File, Replaced, &mut Audience, &mut Tally) -> Result<()>,
    ) -> Result<()> {
        let status = os::status(out)?;
        self.check(Some(&status).filter(|it| it.is_file()))?;
        fill(out, None, &mut Audience::nobody(), tally)?;
        Ok(sync_open(out, &status, tally)?)
    }

    /// Whether the inputs can be read again.
    pub(super) fn is_repeatable(&self) -> bool {
        self.operands
            .iter()
            .all(|it| it.open.is_none() && (it.status.is_file() || it.status.is_dir()))
    }

    pub(super) fn check(&self, output: Option<&Status>) -> Result<()> {
        self.options.check()?;
        let is_output =
            |it: &&Operand| output.is_some_and(|output| output.is_same_file(&it.status));
        match self.operands.iter().find(is_output) {
            Some(operand) => {
                Err(Error::invalid("is both an input and the output").with_path(&operand.path))
            }
            None => check_names(&self.operands, self.keep_paths),
        }
    }

    fn write(
        &self,
        out: &File,
        mark: Option<Mark>,
        replaced: Replaced,
        audience: &mut Audience,
        tally: &mut Tally,
    ) -> Result<()> {
        let mut writer = Writer::new(Counted(out, 0), &self.options)?;
        mark.into_iter().for_each(|mark| writer.begin_snapshot(mark));
        let Counted(_, size) =
            self.run(writer, (os::status(out)?, replaced), None, audience, tally)?;
        tally.summary.stored_size = size;
        Ok(())
    }

    /// Gives `writer` the inputs, as far as they differ from the `baseline`, and finishes it. The
    /// file that it writes and the one that it will replace are left out.
    pub(super) fn run<W: Write>(
        &self,
        writer: Writer<W>,
        outputs: (Status, Replaced),
        baseline: Option<Baseline>,
        audience: &mut Audience,
        tally: &mut Tally,
    ) -> Result<W> {
        if writer.is_exact() {
            writer.expect(self.size()?)?;
        }
        let mut feed = Feed::new(writer, self.mmap);
        let baseline = self.walk(&mut feed, outputs, baseline, audience, tally)?;
        let mut writer = feed.writer;
        // What was not found again leaves the new snapshot.
        for path in baseline.map_or(Vec::new(), Baseline::into_unmet) {
            writer.start(Member::removal(path))?;
        }
        if writer.is_short_of_memory() {
            let message =
                "there is too little memory for full blocks, so the archive may be larger";
            tally.warn(Error::new(ErrorKind::Limit, message));
        }
        let out = writer.finish_watched(&mut |backlog| tally.progress(0, backlog))?;
        tally.progress(0, 0);
        Ok(out)
    }

    /// Hands `recipient` the members that differ from the `baseline`, and gives what is left of that.
    pub(super) fn walk(
        &self,
        recipient: &mut dyn Recipient,
        (output, replaced): (Status, Replaced),
        baseline: Option<Baseline>,
        audience: &mut Audience,
        tally: &mut Tally,
    ) -> Result<Option<Baseline>> {
        let (is_excluded, links) = (&self.exclusions.matcher()?, HashMap::new());
        let mut packer =
            Packer { recipient, tally, audience, is_excluded, output, replaced, links, baseline };
        for operand in &self.operands {
            packer.operand(operand, operand.name(self.keep_paths))?;
        }
        Ok(packer.baseline)
    }
}

/// An I/O error that names no input is the output's.
pub(super) fn blame(error: Error, output: &Path) -> Error {
    if error.kind() == ErrorKind::Io { error.with_path(output) } else { error }
}

/// An output, and the bytes written to it.
pub(super) struct Counted<'a>(pub &'a File, pub u64);

impl Write for Counted<'_> {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        self.0.write(buf).inspect(|&written| self.1 += written as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
