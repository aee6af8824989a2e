//! Repairing an archive file, in its place or into another.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io;
use std::path::Path;

use super::audience::Audience;
use super::events::{Event, Tally};
use super::lock::open_locked;
use super::output::{Output, Target, sync_open};
use crate::error::{AtPath, Error, Result};
use crate::os;
use crate::read::{ReadAt, ReadOptions, Repair, RepairReport};

/// Mends archive files, as a [`Repair`] does any source.
///
/// A sector that the disk cannot read counts as damage. [`Event::Progress`] counts the bytes that
/// are read, in several passes.
///
/// ```no_run
/// use rpg_archive::{ReadOptions, Repairer};
///
/// let report = Repairer::new(&ReadOptions::new()).repair("releases.rpg", |_event| {})?;
/// assert!(report.is_whole());
/// # Ok::<(), rpg_archive::Error>(())
/// ```
#[derive(Debug)]
pub struct Repairer {
    options: ReadOptions,
    overwrite: bool,
}

impl Repairer {
    /// A repairer that works within `options`.
    pub fn new(options: &ReadOptions) -> Self {
        Self { options: options.clone(), overwrite: false }
    }

    /// Whether [`Self::repair_to`] may replace a file. By default it may not.
    pub fn overwrite(&mut self, overwrite: bool) -> &mut Self {
        self.overwrite = overwrite;
        self
    }

    /// Replaces the archive at `path` atomically, if it is damaged and can be made whole. Otherwise
    /// it is left alone. It waits for any other process that is changing the archive.
    ///
    /// # Errors
    /// Those of [`Repair::new`], and of writing beside the archive.
    pub fn repair(
        &self,
        path: impl AsRef<Path>,
        mut on_event: impl FnMut(Event),
    ) -> Result<RepairReport> {
        let (path, mut tally) = (path.as_ref(), Tally::new(&mut on_event));
        let file = open_locked(path, false, &mut tally).at(path)?;
        let disk = Disk::new(&file, tally);
        let repair = Repair::new(&disk, &self.options).at(path)?;
        let is_changed = repair.report().is_changed || disk.has_failed.get();
        if is_changed && repair.report().is_whole() {
            self.write(&repair, &disk, Target::find(path, true).at(path)?, path, true)?;
        }
        Ok(named(RepairReport { is_changed, ..repair.into_report() }, path))
    }

    /// Writes to `output` the archive at `path` with all that can be mended, whole or not.
    ///
    /// # Errors
    /// Those of [`Repair::new`] and of the output, which cannot be the archive itself.
    pub fn repair_to(
        &self,
        path: impl AsRef<Path>,
        output: impl AsRef<Path>,
        mut on_event: impl FnMut(Event),
    ) -> Result<RepairReport> {
        let (path, output) = (path.as_ref(), output.as_ref());
        let (file, target) =
            (os::open(path).at(path)?, Target::find(output, self.overwrite).at(output)?);
        let old = match &target {
            Target::Name(_, Some(_)) if !self.overwrite => {
                return Err(super::temp::exists()).at(output);
            }
            Target::Name(_, old) => *old,
            Target::Open(open) => Some(os::status(open).at(output)?),
        };
        if old.is_some_and(|old| os::status(&file).is_ok_and(|it| it.is_same_file(&old))) {
            return Err(Error::invalid("is both the archive and the output").with_path(output));
        }
        let disk = Disk::new(&file, Tally::new(&mut on_event));
        let repair = Repair::new(&disk, &self.options).at(path)?;
        self.write(&repair, &disk, target, output, false)?;
        Ok(named(repair.into_report(), path))
    }

    fn write(
        &self,
        repair: &Repair<&Disk>,
        disk: &Disk,
        target: Target,
        path: &Path,
        is_in_place: bool,
    ) -> Result<()> {
        let status = os::status(disk.file).at(path)?;
        let (at, old) = match target {
            Target::Name(at, old) => (at, old),
            Target::Open(_) if is_in_place => {
                return Err(
                    Error::invalid("cannot be replaced; write to another file").with_path(path)
                );
            }
            Target::Open(out) => {
                repair.write_to(&out).at(path)?;
                sync_open(&out, &os::status(&out).at(path)?, &mut disk.tally.borrow_mut())
                    .at(path)?;
                return os::close(out).at(path);
            }
        };
        let output = Output::new(at.clone(), self.overwrite || is_in_place).at(path)?;
        repair.write_to(&output.file).at(path)?;
        // What was verified has been read again since, and a failing disk may give other bytes.
        if repair.report().is_whole()
            && !repair.is_copied_to(&output.reopen().at(path)?, &self.options).at(path)?
        {
            return Err(Error::corrupt("the archive changed while it was read").with_path(path));
        }
        let tally = &mut disk.tally.borrow_mut();
        let mut audience = Audience::new(&at.dir);
        audience.file(disk.file, &status);
        audience.way_to(&os::path_of(disk.file), &status);
        old.inspect(|old| audience.predecessor(&at, old));
        match is_in_place {
            true => output.commit_in_place_of(disk.file, &audience, path, tally).at(path),
            false => output.commit(&audience, path, tally).at(path),
        }
    }
}

fn named(mut report: RepairReport, path: &Path) -> RepairReport {
    report.errors = report.errors.into_iter().map(|error| error.with_path(path)).collect();
    report
}

/// A file whose reads are counted, and give zeros for a sector that cannot be read.
struct Disk<'a> {
    file: &'a File,
    tally: RefCell<Tally<'a>>,
    has_failed: Cell<bool>,
}

impl<'a> Disk<'a> {
    fn new(file: &'a File, tally: Tally<'a>) -> Self {
        Self { file, tally: tally.into(), has_failed: false.into() }
    }
}

impl ReadAt for Disk<'_> {
    fn size(&self) -> io::Result<u64> {
        self.file.size()
    }

    fn read_into(&self, offset: u64, buf: &mut [u8]) -> io::Result<usize> {
        let (count, has_failed) = read_past_faults(self.file, offset, buf)?;
        self.has_failed.set(self.has_failed.get() || has_failed);
        self.tally.borrow_mut().progress(count as u64, 0);
        Ok(count)
    }
}

/// Says how many bytes it gives, and whether they are zeros for some that could not be read.
fn read_past_faults(source: &dyn ReadAt, offset: u64, buf: &mut [u8]) -> io::Result<(usize, bool)> {
    const SECTOR: u64 = 512;
    match source.read_into(offset, buf) {
        Err(error) if os::is_media_error(&error) => {}
        read => return Ok((read?, false)),
    }
    let len = (SECTOR - offset % SECTOR).min(source.size()?.saturating_sub(offset));
    let len = buf.len().min(len as usize);
    match source.read_into(offset, &mut buf[..len]) {
        Err(error) if os::is_media_error(&error) => buf[..len].fill(0),
        read => return Ok((read?, false)),
    }
    Ok((len, true))
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    /// 2000 ones, of which the second sector cannot be read.
    struct Scratched(i32);

    impl ReadAt for Scratched {
        fn size(&self) -> io::Result<u64> {
            Ok(2000)
        }

        fn read_into(&self, offset: u64, buf: &mut [u8]) -> io::Result<usize> {
            if offset < 1024 && offset + buf.len() as u64 > 512 {
                return Err(io::Error::from_raw_os_error(self.0));
            }
            [1; 2000].read_into(offset, buf)
        }
    }

    #[test]
    fn only_a_sector_that_cannot_be_read_turns_to_zeros() {
        let (mut bytes, mut done) = ([7; 2000], 0);
        while done < bytes.len() {
            done +=
                read_past_faults(&Scratched(libc::EIO), done as u64, &mut bytes[done..]).unwrap().0;
        }
        assert_eq!(bytes[..], [[1; 512], [0; 512], [1; 512], [1; 512]].concat()[..2000]);
        assert!(read_past_faults(&Scratched(libc::ESTALE), 0, &mut bytes).is_err());
    }
}
