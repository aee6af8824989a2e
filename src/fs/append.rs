//! Adding a snapshot to an archive.

use std::io;
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use super::audience::Audience;
use super::baseline::Baseline;
use super::create::{Creator, blame};
use super::events::{Event, Summary, Tally};
use super::location::Location;
use super::lock::open_locked;
use super::output::sync_open;
use super::tail::Tail;
use crate::container::snapshots::{Mark, check_label};
use crate::error::{Error, Result, escape};
use crate::os;
use crate::read::Past;
use crate::write::Writer;

impl Creator {
    /// Adds the inputs to the archive at `path` as a new snapshot, or creates it if there is none.
    ///
    /// The snapshot has the inputs in the place of all that the last one had at and under their
    /// names, and is otherwise the same. It costs about as many bytes as have changed.
    ///
    /// No byte of the archive is changed, and after an error or a crash it reads as it did before.
    /// If an input is more private than the archive, the archive becomes as private first. While
    /// another append or a [`Repacker`](crate::Repacker) has the file, this one waits.
    ///
    /// ```no_run
    /// # use rpg_archive::{Creator, WriteOptions};
    /// let mut creator = Creator::new(&WriteOptions::new());
    /// let summary = creator.add_path("dumps")?.append("dumps.rpg", Some("monday"), |_event| {})?;
    /// println!("it took {} bytes", summary.stored_size);
    /// # Ok::<(), rpg_archive::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of [`Self::write_file`], and those of reading: the file is no archive, is cut short, or
    /// is damaged in its directories, its newest 32 MiB or any bytes that the snapshot would rest
    /// on. [`InvalidInput`](crate::ErrorKind::InvalidInput) for a `label` that is taken, empty, all
    /// digits or longer than 1024 bytes.
    pub fn append(
        &self,
        path: impl AsRef<Path>,
        label: Option<&str>,
        mut on_event: impl FnMut(Event),
    ) -> Result<Summary> {
        let (path, mut tally) = (path.as_ref(), self.tally(&mut on_event));
        label.map(check_label).transpose()?;
        let mark = Mark { number: 1, label: label.map(String::from), ..Mark::default() };
        let is_missing =
            |error: &Error| error.io_error().is_some_and(|it| it.kind() == io::ErrorKind::NotFound);
        if os::link_status_at(path).map_err(Error::from).is_err_and(|error| is_missing(&error)) {
            match self.write_new(path, false, Some(dated(mark.clone())), &mut tally) {
                // Another append has come first, and nothing was read that cannot be read again.
                Err(error) if is_taken(&error) && self.is_repeatable() => {
                    tally.summary = Summary::default()
                }
                written => return written.map(|()| tally.summary).map_err(|it| blame(it, path)),
            }
        }
        self.add_to(path, mark, &mut tally).map_err(|error| error.with_path(path))?;
        Ok(tally.summary)
    }

    fn add_to(&self, path: &Path, mark: Mark, tally: &mut Tally) -> Result<()> {
        let file = open_locked(path, true, tally)?;
        let status = os::status(&file)?;
        self.check(Some(&status))?;
        let past = Past::open(file.try_clone()?, self.options.memory_limit())?;
        past.check_newest()?;
        let is_taken = |_: &&String| past.marks().any(|it| it.label == mark.label);
        if let Some(label) = mark.label.as_ref().filter(is_taken) {
            return Err(Error::invalid(format!(
                "a snapshot has the label {} already",
                escape(label.as_bytes())
            )));
        }
        let number = past.marks().next_back().map_or(1, |last| last.number + 1);

        let is_excluded = self.exclusions.matcher()?;
        let roots = self.operands.iter().map(|operand| operand.name(self.keep_paths));
        let baseline = Baseline::new(&past, roots.filter(|name| !is_excluded(name)))?;
        let at = Location::of(path)?.chain().last().expect("the chain starts with itself")?;
        let mut audience = Audience::new(&at.dir).guarding(file.try_clone()?);
        let mut tail = Tail::new(&file, past.padded_end()?);
        let mut writer = Writer::after(past, tail.position(), &mut tail, &self.options)?;
        writer.begin_snapshot(dated(Mark { number, ..mark }));
        self.run(writer, (status, None), Some(baseline), &mut audience, tally)?;
        tally.summary.stored_size = tail.commit()?;
        // The tail has synced if that can be done. This warns if it cannot.
        Ok(sync_open(&file, &status, tally)?)
    }
}

fn is_taken(error: &Error) -> bool {
    error.io_error().is_some_and(|it| it.kind() == io::ErrorKind::AlreadyExists)
}

fn dated(mark: Mark) -> Mark {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).ok();
    Mark { time: now.map(|now| now.as_secs() as i64), ..mark }
}
