//! Removing unfinished files when a signal ends the process.
//!
//! A handler may neither lock nor allocate, so the files are kept in a fixed table of pointers.
//! Whoever swaps a pointer out of the table owns what it points to.

use std::ffi::{CString, OsStr, c_int};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::SeqCst;

use super::Dir;

type Place = (Arc<Dir>, CString);

static DOOMED: [AtomicPtr<Place>; 64] = [const { AtomicPtr::new(null_mut()) }; 64];

/// While this lives, a fatal signal removes one file.
pub(crate) struct Doomed(&'static AtomicPtr<Place>);

#[allow(unsafe_code)]
impl Doomed {
    /// Gives nothing if the table is full.
    pub(crate) fn new(dir: &Arc<Dir>, name: &OsStr) -> Option<Self> {
        let place = Box::into_raw(Box::new((dir.clone(), CString::new(name.as_bytes()).ok()?)));
        let claim =
            |slot: &&AtomicPtr<_>| slot.compare_exchange(null_mut(), place, SeqCst, SeqCst).is_ok();
        let slot = DOOMED.iter().find(claim);
        if slot.is_none() {
            // SAFETY: the pointer is from `Box::into_raw`, and was not shared.
            drop(unsafe { Box::from_raw(place) });
        }
        slot.map(Self)
    }
}

#[allow(unsafe_code)]
impl Drop for Doomed {
    fn drop(&mut self) {
        let place = self.0.swap(null_mut(), SeqCst);
        if !place.is_null() {
            // SAFETY: the pointer is from `Box::into_raw`, and the swap made it ours alone.
            drop(unsafe { Box::from_raw(place) });
        }
    }
}

#[allow(unsafe_code)]
pub(crate) fn clean_up_on_signals() {
    for signal in
        [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM, libc::SIGXCPU, libc::SIGABRT]
    {
        // A signal that is ignored, as under nohup, or handled by someone else is left alone.
        if action_of(signal).sa_sigaction == libc::SIG_DFL {
            // SAFETY: the handler calls only what is safe in a signal handler.
            unsafe { libc::signal(signal, on_fatal_signal as *const () as libc::sighandler_t) };
        }
    }
    // SAFETY: no handler is involved. A write past the file size limit now fails like any other.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

#[allow(unsafe_code)]
pub(super) fn action_of(signal: c_int) -> libc::sigaction {
    // SAFETY: all zeros is a valid `sigaction`, and a null new action changes nothing.
    unsafe {
        let mut action = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action
    }
}

#[allow(unsafe_code)]
extern "C" fn on_fatal_signal(signal: c_int) {
    for slot in &DOOMED {
        // SAFETY: a pointer in the table is null or valid, and after the swap nobody frees it.
        if let Some((dir, name)) = unsafe { slot.swap(null_mut(), SeqCst).as_ref() } {
            // SAFETY: the descriptor is open and the name ends in a zero byte.
            unsafe { libc::unlinkat(dir.fd().as_raw_fd(), name.as_ptr(), 0) };
        }
    }
    // SAFETY: both calls are safe in a handler. Dying of the signal tells a shell to stop too.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}
