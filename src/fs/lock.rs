//! Letting one process at a time change an archive.
//!
//! The lock is on the file, but an archive is replaced by renaming another over it. So whoever has
//! waited checks that the path still names the file that it has locked, and else starts again.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::time::Duration;

use super::events::{Extra, Tally};
use crate::error::Error;
use crate::os;

/// The time between two tries. A call that blocks until the lock is free could miss a wish to stop.
const PAUSE: Duration = Duration::from_millis(10);

/// Opens the regular file at `path`, to read and perhaps to `write`, and locks it until it is
/// closed. If it has to wait, or the file system has no locks, it warns.
pub(super) fn open_locked(path: &Path, write: bool, tally: &mut Tally) -> io::Result<File> {
    let mut has_waited = false;
    loop {
        // Opening a FIFO would wait for its other end.
        if !os::status_at(path)?.is_file() {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "is not a regular file"));
        }
        let open = |write| File::options().read(true).write(write).open(path);
        // NFS locks only a file that is open for writing.
        let file = open(true).or_else(|error| if write { Err(error) } else { open(false) })?;
        while let Err(refusal) = file.try_lock() {
            if let TryLockError::Error(error) = refusal {
                tally.forgo(Extra::Lock, Err(error), Some(path));
                break;
            } else if !std::mem::replace(&mut has_waited, true) {
                let notice = Error::refused("is being changed by another process; waiting");
                tally.warn(notice.with_path(path));
            }
            tally.stop.check()?;
            std::thread::sleep(PAUSE);
        }
        if os::status(&file)?.id == os::status_at(path)?.id {
            return Ok(file);
        }
    }
}
