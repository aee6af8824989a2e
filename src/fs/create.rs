//! Archiving files and trees.

use std::collections::HashMap;
use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::Path;

use super::feed::{Feed, Source};
use super::inputs::{Found, Input, check_names};
use super::output::{Audience, Output};
use super::selection::Exclusions;
use super::temp::exists;
use super::{Event, Summary, Tally};
use crate::container::Member;
use crate::error::{AtPath, Error, ErrorKind, Result};
use crate::os::{self, FileId};
use crate::read::ReadAt;
use crate::write::{WriteOptions, Writer};

/// Archives files, folders and links with their modes and times.
///
/// Regular files are memory-mapped unless they are small. On Unix, the first map installs a
/// handler for `SIGBUS`, so that a file that shrinks meanwhile is an error and not a crash; it
/// passes on every fault that is not its own.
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
    options: WriteOptions,
    inputs: Vec<Input>,
    exclusions: Exclusions,
    mmap: bool,
    overwrite: bool,
}

impl Creator {
    /// A creator with no inputs yet.
    pub fn new(options: &WriteOptions) -> Self {
        Self {
            options: options.clone(),
            inputs: vec![],
            exclusions: Exclusions::default(),
            mmap: true,
            overwrite: false,
        }
    }

    /// Adds a file, a pipe, or a folder with all under it. A symbolic link is followed here, and
    /// stored as a link inside a folder.
    ///
    /// A relative path without `..` is stored as it is, and any other under its last component.
    ///
    /// # Errors
    /// [`ErrorKind::Io`] if nothing is at `path`.
    pub fn add_path(&mut self, path: impl AsRef<Path>) -> Result<&mut Self> {
        self.inputs.push(Input::at(path.as_ref())?);
        Ok(self)
    }

    /// Adds the rest of an open file or pipe as the bytes of `member`.
    ///
    /// # Errors
    /// [`ErrorKind::Refused`] for a name that [`Writer::start`] would refuse.
    pub fn add_open(&mut self, file: File, member: Member) -> Result<&mut Self> {
        self.inputs.push(Input::open(file, member)?);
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

    /// The bytes in all regular files among the inputs, as they are now. It walks every folder.
    pub fn size(&self) -> Result<u64> {
        let is_excluded = self.exclusions.matcher()?;
        let mut linked = std::collections::HashSet::new();
        let mut size = |metadata: &Metadata| {
            let counts = metadata.is_file() && link_id(metadata).is_none_or(|id| linked.insert(id));
            if counts { metadata.len() } else { 0 }
        };
        let mut total = 0;
        for input in self.inputs.iter().filter(|input| !is_excluded(&input.name)) {
            total += size(&input.metadata);
            total +=
                input.walk(&is_excluded).flatten().map(|found| size(&found.metadata)).sum::<u64>();
        }
        Ok(total)
    }

    /// Writes the archive to a temporary file beside `path`, syncs it and renames it.
    ///
    /// On an error nothing is left, and a file that was to be replaced is as it was. The archive
    /// is no more readable than the least readable input. A device or a pipe is written directly.
    ///
    /// # Errors
    /// An input that was added cannot be read, two have one name, one is the output, or the output
    /// cannot be written. Trouble inside a folder is an [`Event`] instead.
    pub fn write_file(
        &self,
        path: impl AsRef<Path>,
        mut on_event: impl FnMut(Event),
    ) -> Result<Summary> {
        let path = path.as_ref();
        let old = fs::metadata(path).ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            let special = File::options().write(true).open(path).at(path)?;
            // A device that has a size is a disk.
            if !self.overwrite && special.size().is_ok_and(|size| size > 0) {
                return Err(exists()).at(path);
            }
            return self.write_to(&special, on_event).map_err(|error| blame(error, path));
        }
        self.check(old.as_ref())?;
        let real = if old.is_some() { path.canonicalize().at(path)? } else { path.to_owned() };
        let output = Output::new(&real, self.overwrite).at(path)?;
        let replaced = old.as_ref().and_then(os::file_id).zip(real.file_name());
        let ran = self.run(&output.file, replaced, &mut on_event);
        let (summary, mut audience) = ran.map_err(|error| blame(error, path))?;
        old.inspect(|old| audience.narrow(old));
        output.commit(audience).at(path)?;
        Ok(summary)
    }

    /// Writes the archive to an open file or pipe, such as standard output.
    ///
    /// # Errors
    /// As for [`Self::write_file`]; but what was written stays, as a truncated archive.
    pub fn write_to(&self, out: &File, mut on_event: impl FnMut(Event)) -> Result<Summary> {
        let metadata = Some(out.metadata()?).filter(Metadata::is_file);
        self.check(metadata.as_ref())?;
        let (summary, _) = self.run(out, None, &mut on_event)?;
        if metadata.is_some() {
            out.sync_all()?;
        }
        Ok(summary)
    }

    fn check(&self, output: Option<&Metadata>) -> Result<()> {
        self.options.check()?;
        let output = output.and_then(os::file_id);
        match self
            .inputs
            .iter()
            .find(|input| output.is_some() && os::file_id(&input.metadata) == output)
        {
            Some(input) => {
                Err(Error::invalid("is both an input and the output").with_path(&input.path))
            }
            None => check_names(&self.inputs),
        }
    }

    fn run(
        &self,
        out: &File,
        replaced: Option<(FileId, &std::ffi::OsStr)>,
        on_event: &mut dyn FnMut(Event),
    ) -> Result<(Summary, Audience)> {
        let writer = Writer::new(Counted(out, 0), &self.options)?;
        let tally = Tally::new(on_event);
        if writer.is_exact() {
            writer.expect(self.size()?)?;
        }
        let feed = Feed::new(writer, self.mmap);
        let mut run = Run { feed, tally, links: HashMap::new(), audience: Audience::Everyone };
        let (is_excluded, own) = (self.exclusions.matcher()?, os::file_id(&out.metadata()?));

        for input in &self.inputs {
            if is_excluded(&input.name) {
                run.tally.warn(Error::refused("is excluded; left out").with_path(&input.path));
                continue;
            }
            run.input(input)?;
            for found in input.walk(&is_excluded) {
                let id = found.as_ref().ok().and_then(|found| os::file_id(&found.metadata));
                let outcome = match found {
                    Ok(_) if id.is_some() && id == own => Ok(()),
                    Ok(found)
                        if replaced.is_some() && id.zip(found.path.file_name()) == replaced =>
                    {
                        run.tally
                            .warn(Error::refused("is the output; left out").with_path(found.path));
                        Ok(())
                    }
                    Ok(found) => run.found(found)?,
                    Err(error) => Err(error),
                };
                outcome.unwrap_or_else(|error| run.tally.fail(error));
            }
        }
        if run.feed.writer.is_short_of_memory() {
            let message =
                "there is too little memory for full blocks, so the archive may be larger";
            run.tally.warn(Error::new(ErrorKind::Limit, message));
        }
        let Counted(_, stored_size) =
            run.feed.writer.finish_watched(&mut |backlog| run.tally.progress(0, backlog))?;
        run.tally.progress(0, 0);
        Ok((Summary { stored_size, ..run.tally.summary }, run.audience))
    }
}

/// An I/O error that names no input is the output's.
fn blame(error: Error, output: &Path) -> Error {
    if error.kind() == ErrorKind::Io { error.with_path(output) } else { error }
}

/// The identity of a file that has several names.
fn link_id(metadata: &Metadata) -> Option<FileId> {
    os::file_id(metadata).filter(|_| os::link_count(metadata) > 1)
}

fn describe(member: Member, metadata: &Metadata) -> Member {
    let member = member.with_mode(os::mode(metadata));
    match metadata.modified() {
        Ok(mtime) => member.with_mtime(mtime),
        Err(_) => member,
    }
}

/// One archive being made. An outer error ends it, and an inner one costs a member.
struct Run<'a, W> {
    feed: Feed<W>,
    tally: Tally<'a>,
    /// The first name of each file that has several.
    links: HashMap<FileId, Vec<u8>>,
    audience: Audience,
}

impl<W: Write> Run<'_, W> {
    /// What the user named must be there: any error in it ends the archive.
    fn input(&mut self, input: &Input) -> Result<()> {
        let Input { path, name, metadata, open } = input;
        if let Some((file, member)) = open {
            return self.bytes(member.clone(), &Source { file, path, metadata })?;
        } else if metadata.is_dir() {
            fs::read_dir(path).at(path)?;
        } else if !metadata.is_symlink() {
            return self.file(&File::open(path).at(path)?, path, name.clone(), false)?;
        }
        self.found(Found { path: path.clone(), name: name.clone(), metadata: metadata.clone() })?
    }

    fn found(&mut self, Found { path, name, metadata }: Found) -> Result<Result<()>> {
        let member = if metadata.is_dir() {
            self.audience.narrow(&metadata);
            Member::dir(name)
        } else if metadata.is_symlink() {
            match fs::read_link(&path) {
                Ok(target) => Member::symlink(name, os::name_from(&target)),
                Err(error) => return Ok(Err(error).at(&path)),
            }
        } else if metadata.is_file() {
            return match os::open_regular(&path) {
                Ok(file) => self.file(&file, &path, name, true),
                Err(error) => Ok(Err(error).at(&path)),
            };
        } else {
            return Ok(self.skip_special(&path));
        };
        self.feed.start(&mut Some(describe(member, &metadata)), &mut self.tally).map(Ok)
    }

    fn file(
        &mut self,
        file: &File,
        path: &Path,
        name: Vec<u8>,
        in_tree: bool,
    ) -> Result<Result<()>> {
        let metadata = &file.metadata().at(path)?;
        let source = Source { file, path, metadata };
        if !metadata.is_file() {
            return if in_tree {
                Ok(self.skip_special(path))
            } else {
                self.bytes(Member::file(name), &source)
            };
        }
        let id = link_id(metadata);
        if let Some(first) = id.and_then(|id| self.links.get(&id)) {
            let link = describe(Member::hardlink(name, first.clone()), metadata);
            return self.feed.start(&mut Some(link), &mut self.tally).map(Ok);
        }
        let outcome = self.bytes(describe(Member::file(name.clone()), metadata), &source)?;
        self.links.extend(id.filter(|_| outcome.is_ok()).map(|id| (id, name)));
        Ok(outcome)
    }

    fn bytes(&mut self, member: Member, source: &Source) -> Result<Result<()>> {
        if source.metadata.is_file() {
            self.audience.narrow(source.metadata);
        }
        self.feed.file(member, source, &mut self.tally)
    }

    fn skip_special(&mut self, path: &Path) -> Result<()> {
        self.tally.warn(Error::refused("is a FIFO, a socket or a device; skipped").with_path(path));
        Ok(())
    }
}

/// An output, and the bytes written to it.
struct Counted<'a>(&'a File, u64);

impl Write for Counted<'_> {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        self.0.write(buf).inspect(|&written| self.1 += written as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
