//! Restoring members into a folder: all that can be, whatever else is damaged or refused.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::{self, Read};
use std::panic::RefUnwindSafe;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::destination::{Attributes, Destination};
use super::events::{Event, Summary, Tally};
use super::names::normal;
use super::selection::Selection;
use crate::container::table::Table;
use crate::container::{Kind, Member};
use crate::error::{AtPath, Error, ErrorKind, Result, escape};
use crate::read::{Position, Reader};
use crate::write::Stop;

/// The most memory for hard links that wait for a second pass. Any more fail as from a pipe.
const LONE_LINKS_MEMORY: u64 = 256 << 20;

/// Restores members into a folder, and writes nowhere else.
///
/// Names that are absolute, hold `..` or lead through a symbolic link are refused. Set-id bits are
/// dropped, and long runs of zeros become holes. A file appears only when it is whole.
///
/// Where the file system refuses times, modes or holes, the bytes are kept without them, and where
/// it refuses a hard link, the file is copied. Each cause gets one [warning](Event::Warning).
///
/// ```no_run
/// use rpg_archive::{Event, Extractor, ReadOptions, Reader};
///
/// let reader = Reader::seekable(std::fs::File::open("releases.rpg")?, &ReadOptions::new())?;
/// let summary = Extractor::new("restored").include("releases/1.*").extract(reader, |event| {
///     if let Event::Failure(error) = event {
///         eprintln!("{error}");
///     }
/// })?;
/// assert_eq!(summary.failures, 0);
/// # Ok::<(), rpg_archive::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Extractor {
    destination: PathBuf,
    patterns: Vec<Vec<u8>>,
    overwrite: bool,
    max_size: Option<u64>,
    stop: Stop,
}

impl Extractor {
    /// Extracts everything into `destination`, which is made if it does not exist.
    pub fn new(destination: impl Into<PathBuf>) -> Self {
        let (destination, stop) = (destination.into(), Stop::default());
        Self { destination, patterns: vec![], overwrite: false, max_size: None, stop }
    }

    /// Extracts only the members that this or another pattern names or matches as a glob, and all
    /// under them, as a [`Selection`] does. That takes the place of the reader's own filter. A pattern
    /// that selects nothing is a failure.
    pub fn include(&mut self, pattern: impl AsRef<[u8]>) -> &mut Self {
        self.patterns.push(pattern.as_ref().to_vec());
        self
    }

    /// Whether files and links that exist may be replaced. By default they may not.
    pub fn overwrite(&mut self, overwrite: bool) -> &mut Self {
        self.overwrite = overwrite;
        self
    }

    /// Refuses to write more than `bytes` in all. If the reader can seek, nothing is written then.
    pub fn max_size(&mut self, bytes: u64) -> &mut Self {
        self.max_size = Some(bytes);
        self
    }

    /// Has the work fail with [`ErrorKind::Stopped`] once `is_due` says so. It is asked often, and
    /// must be quick. The files that are whole by then stay.
    pub fn stop_if(
        &mut self,
        is_due: impl Fn() -> bool + Send + Sync + RefUnwindSafe + 'static,
    ) -> &mut Self {
        self.stop = Stop::new(is_due);
        self
    }

    /// Extracts from a reader that has not been used.
    ///
    /// Damage, input that is no archive, and members that cannot be restored are
    /// [failures](Event::Failure). The work goes on after them, and the summary counts them.
    ///
    /// # Errors
    /// A full disk, a destination that cannot be opened, an empty pattern and the limit on size.
    pub fn extract<R: Read>(
        &self,
        reader: Reader<R>,
        mut on_event: impl FnMut(Event),
    ) -> Result<Summary> {
        self.run(reader, &mut on_event, |run| run.all())
    }

    /// Restores the bytes of the reader's next member under the name, the mode and the time of
    /// `file`. It is to [`Creator::add_open`](crate::Creator::add_open) as gunzip is to gzip.
    ///
    /// # Errors
    /// As for [`Self::extract`], and [`ErrorKind::NotFound`] if the next member is not a file.
    pub fn extract_as<R: Read>(
        &self,
        reader: Reader<R>,
        file: &Member,
        mut on_event: impl FnMut(Event),
    ) -> Result<Summary> {
        self.run(reader, &mut on_event, |run| match run.next_member(true) {
            Some(next) if [next.kind(), file.kind()] == [Kind::File; 2] => run.restore(file),
            _ => Err(Error::new(ErrorKind::NotFound, "there is no file to restore")),
        })
    }

    fn run<R: Read>(
        &self,
        reader: Reader<R>,
        on_event: &mut dyn FnMut(Event),
        work: impl FnOnce(&mut Run<R>) -> Result<()>,
    ) -> Result<Summary> {
        let mut run = Run { options: self, reader, tally: Tally::new(on_event), destination: None };
        let outcome = work(&mut run);
        if let Some(destination) = run.destination {
            destination.finish(&mut run.tally);
        }
        outcome.map(|()| run.tally.summary)
    }

    fn check_size(&self, total: u64) -> Result<()> {
        match self.max_size.filter(|&max| total > max) {
            Some(max) => Err(Error::new(
                ErrorKind::Limit,
                format!("the files hold more than the {max} bytes of --max-size"),
            )),
            None => Ok(()),
        }
    }
}

/// A hard link whose file was not selected. That is the last member before it named `target`.
struct LoneLink {
    link: Member,
    target: Vec<u8>,
    position: Position,
}

struct Run<'a, R> {
    options: &'a Extractor,
    reader: Reader<R>,
    tally: Tally<'a>,
    /// Opened for the first member, so that no folder is made for what is no archive.
    destination: Option<Destination>,
}

impl<R: Read> Run<'_, R> {
    fn all(&mut self) -> Result<()> {
        let patterns = &self.options.patterns;
        let selection = Arc::new(Selection::new(patterns)?);
        let used: Arc<[_]> = patterns.iter().map(|_| AtomicBool::new(false)).collect();
        if !patterns.is_empty() {
            let (selection, used) = (selection.clone(), used.clone());
            self.reader.select(move |member| {
                let found = selection.patterns_for(member.path());
                found.iter().for_each(|&pattern| used[pattern].store(true, Relaxed));
                !found.is_empty()
            });
        }
        if self.options.max_size.is_some() && self.reader.rewind() {
            self.measure()?;
        }

        let (mut lone_links, mut held, mut losses) = (Vec::new(), 0, 0);
        while let Some(member) = self.next_member(true) {
            let position = self.reader.position();
            // What was lost may have had a later file of any name.
            if std::mem::replace(&mut losses, position.losses) < position.losses {
                self.destination.iter_mut().for_each(Destination::forget_all);
            }
            let may_be_lone = member.kind() == Kind::Hardlink && !patterns.is_empty();
            match member.target().filter(|_| may_be_lone && held < LONE_LINKS_MEMORY) {
                Some(target) if !selection.selects(target) => {
                    held += Table::memory_for(3, 3 * member.names_size());
                    lone_links.push(LoneLink { target: normal(target), link: member, position });
                }
                _ => self.restore(&member)?,
            }
        }
        if self.tally.summary.failures == 0 || self.destination.is_some() {
            for (pattern, _) in patterns.iter().zip(&*used).filter(|(_, used)| !used.load(Relaxed))
            {
                self.tally.fail(Error::new(
                    ErrorKind::NotFound,
                    format!("no member matches {}", escape(pattern)),
                ));
            }
        }
        self.restore_lone_links(lone_links)
    }

    /// Adds up the sizes without decoding a block. Damage is reported in the real pass.
    fn measure(&mut self) -> Result<()> {
        let mut total = 0u64;
        while self.next_member(false).is_some() {
            total = total.saturating_add(self.reader.skip(u64::MAX).unwrap_or(0));
        }
        let _ = self.reader.rewind();
        self.options.check_size(total)
    }

    /// Takes more passes, in which the first link to each file gets the file's bytes.
    fn restore_lone_links(&mut self, lone_links: Vec<LoneLink>) -> Result<()> {
        let targets: HashSet<_> = lone_links.iter().map(|lone| lone.target.clone()).collect();
        let mut namesakes = HashMap::<_, Vec<_>>::new();
        if !lone_links.is_empty() && self.reader.rewind() {
            self.reader.select(move |member| targets.contains(&normal(member.path())));
            while let Some(member) = self.next_member(false) {
                namesakes.entry(normal(member.path())).or_default().push(self.reader.position());
            }
        }
        let mut by_file = BTreeMap::<_, Vec<_>>::new();
        for LoneLink { link, target, position } in lone_links {
            let all = namesakes.get(&target).map_or(&[][..], Vec::as_slice);
            let last = all[..all.partition_point(|&other| other < position)].last();
            let file = last.copied().filter(|file| file.losses == position.losses);
            by_file.entry(file).or_default().push(link);
        }
        if !namesakes.is_empty() && self.reader.rewind() {
            while let Some(file) = self.next_member(false) {
                let position = Some(self.reader.position());
                let links =
                    if file.kind() == Kind::File { by_file.remove(&position) } else { None };
                let Some([first, others @ ..]) = links.as_deref() else { continue };
                self.restore(&file.renamed(first.path()))?;
                for other in others {
                    self.restore(&Member::hardlink(other.path(), first.path()))?;
                }
            }
        }
        by_file.values().flatten().try_for_each(|link| self.restore(link))
    }

    fn next_member(&mut self, report: bool) -> Option<Member> {
        loop {
            match self.reader.next_member() {
                Ok(member) => return member,
                Err(error) if report => self.fail(error),
                Err(_) => {}
            }
        }
    }

    fn fail(&mut self, error: Error) {
        if let Some(destination) = &mut self.destination {
            error.members().for_each(|path| destination.forget(path));
        }
        self.tally.fail(error);
    }

    fn restore(&mut self, member: &Member) -> Result<()> {
        let Extractor { destination, overwrite, stop, .. } = self.options;
        stop.check()?;
        let mut destination = match self.destination.take() {
            Some(open) => open,
            None => Destination::open(destination, *overwrite)?,
        };
        let outcome = member.check().and_then(|()| self.put(member, &mut destination));
        if outcome.is_err() {
            destination.forget(member.path());
        }
        self.destination = Some(destination);
        match outcome {
            Ok(()) => self.tally.summary.members += 1,
            Err(error) if is_fatal(&error) => return Err(error),
            Err(error) => self.fail(error),
        }
        Ok(())
    }

    fn put(&mut self, member: &Member, destination: &mut Destination) -> Result<()> {
        let path = &destination.path_of(member);
        if member.kind() == Kind::Dir {
            return destination.folder(member).at(path);
        }
        let vacancy = destination.vacancy(member, &mut self.tally).at(path)?;
        match (member.kind(), member.target()) {
            (Kind::Hardlink, Some(target)) => {
                let done = self.tally.summary.size;
                let check_size = |more| self.options.check_size(done.saturating_add(more));
                destination.hard_link(vacancy, target, check_size, &mut self.tally).at(path)
            }
            (Kind::Symlink, _) => destination.symlink(&vacancy, member, &mut self.tally).at(path),
            _ => {
                let attributes = Attributes::of(member);
                let (temp, mut out) = destination.start_file(&vacancy, attributes).at(path)?;
                while let left @ 1.. = self.reader.bytes_in_block()? {
                    self.options.stop.check()?;
                    self.options.check_size(self.tally.summary.size.saturating_add(left))?;
                    if let len @ 1.. = self.reader.skip_hole()? {
                        out.skip(len);
                        self.tally.progress(len, 0);
                        continue;
                    }
                    let bytes = self.reader.next_chunk(u64::MAX)?;
                    out.write(bytes).at(path)?;
                    self.tally.progress(bytes.len() as u64, 0);
                }
                destination.finish_file(vacancy, attributes, (temp, out), &mut self.tally).at(path)
            }
        }
    }
}

/// Whether every later member would fail in the same way.
fn is_fatal(error: &Error) -> bool {
    use io::ErrorKind::{QuotaExceeded, ReadOnlyFilesystem, StorageFull};
    match error.io_error() {
        Some(error) => matches!(error.kind(), StorageFull | QuotaExceeded | ReadOnlyFilesystem),
        None if error.kind() == ErrorKind::Stopped => true,
        None => error.kind() == ErrorKind::Limit && error.block().is_none(),
    }
}
