//! Removing unfinished files when a signal ends the process.
//!
//! A handler may neither lock nor allocate, so the files are kept in a fixed table of pointers.
//! Whoever swaps a pointer out of the table owns what it points to.

use std::ffi::{CString, OsStr, c_int, c_void};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize};
use std::thread::sleep;
use std::time::Duration;

use super::dir::Dir;
use super::signals::{action_of, die_of, fatal_signals, set_action, with_handler};

type Entry = (Arc<Dir>, CString);

static UNFINISHED: [AtomicPtr<Entry>; 64] = [const { AtomicPtr::new(null_mut()) }; 64];

/// Set once the process is about to end. No file is started after that.
static ENDING: AtomicBool = AtomicBool::new(false);

/// The threads that are starting or removing files, which the end has to wait for.
static BUSY: AtomicUsize = AtomicUsize::new(0);

/// The wait is bounded, since a handler may have interrupted the very thread that it waits for.
const MOST_MILLISECONDS: u32 = 50;

/// While this lives, a fatal signal removes one file. It is empty if the table was full.
pub(crate) struct RemovedOnSignal(Option<&'static AtomicPtr<Entry>>);

#[allow(unsafe_code)]
impl RemovedOnSignal {
    /// Has `make` create `name` in `dir`.
    pub(crate) fn new<T>(
        dir: &Arc<Dir>,
        name: &OsStr,
        make: impl FnOnce() -> io::Result<T>,
    ) -> io::Result<(Self, T)> {
        let entry = Box::into_raw(Box::new((dir.clone(), CString::new(name.as_bytes())?)));
        let claim =
            |slot: &&AtomicPtr<_>| slot.compare_exchange(null_mut(), entry, SeqCst, SeqCst).is_ok();
        let guard = Self(UNFINISHED.iter().find(claim));
        if guard.0.is_none() {
            // SAFETY: the pointer is from `Box::into_raw`, and was not shared.
            drop(unsafe { Box::from_raw(entry) });
        }
        BUSY.fetch_add(1, SeqCst);
        let made = (!ENDING.load(SeqCst)).then(make);
        BUSY.fetch_sub(1, SeqCst);
        Ok((guard, made.unwrap_or_else(|| Err(io::Error::other("the process is ending")))?))
    }
}

#[allow(unsafe_code)]
impl Drop for RemovedOnSignal {
    fn drop(&mut self) {
        let entry = self.0.map_or(null_mut(), |slot| slot.swap(null_mut(), SeqCst));
        if !entry.is_null() {
            // SAFETY: the pointer is from `Box::into_raw`, and the swap made it ours alone.
            drop(unsafe { Box::from_raw(entry) });
        }
    }
}

pub(crate) fn clean_up_on_signals() {
    for signal in fatal_signals() {
        // A signal that is ignored, as under nohup, or handled by someone else is left alone.
        let action = action_of(signal);
        if action.sa_sigaction == libc::SIG_DFL {
            set_action(signal, &with_handler(action, on_fatal_signal));
        }
    }
}

#[allow(unsafe_code)]
pub(crate) fn remove_unfinished_files() {
    let wait = || {
        for _ in (0..MOST_MILLISECONDS).take_while(|_| BUSY.load(SeqCst) > 0) {
            sleep(Duration::from_millis(1));
        }
    };
    ENDING.store(true, SeqCst);
    wait();
    BUSY.fetch_add(1, SeqCst);
    for slot in &UNFINISHED {
        // SAFETY: a pointer in the table is null or valid, and after the swap nobody frees it.
        if let Some((dir, name)) = unsafe { slot.swap(null_mut(), SeqCst).as_ref() } {
            // SAFETY: the descriptor is open and the name ends in a zero byte.
            unsafe { libc::unlinkat(dir.fd().as_raw_fd(), name.as_ptr(), 0) };
        }
    }
    BUSY.fetch_sub(1, SeqCst);
    // Another thread may have taken a file from the table, and not yet have removed it.
    wait();
}

#[allow(unsafe_code)]
extern "C" fn on_fatal_signal(signal: c_int, info: *mut libc::siginfo_t, _context: *mut c_void) {
    // SAFETY: the kernel passes valid information to a handler with `SA_SIGINFO`.
    let was_sent = || cfg!(target_os = "linux") && unsafe { (*info).si_pid() != libc::getpid() };
    // A write past the limit on file size goes on to fail like any other.
    if signal != libc::SIGXFSZ || was_sent() {
        remove_unfinished_files();
        die_of(signal);
    }
}
