//! A mapped stretch of a file that another process may shorten.
//!
//! Touching a page past the end of a file raises SIGBUS. The handler here puts zeros in the place
//! of the window, so that the thread goes on, and marks the window, so that they are never kept.

use std::ffi::{c_int, c_void};
use std::fs::File;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use memmap2::{Mmap, MmapOptions};

use super::signals::action_of;

/// The addresses of one window. `start` is 0 in a free slot, and `len` is set only in a used one.
struct Slot {
    start: AtomicUsize,
    len: AtomicUsize,
    faulted: AtomicBool,
}

static SLOTS: [Slot; 64] = [const {
    Slot { start: AtomicUsize::new(0), len: AtomicUsize::new(0), faulted: AtomicBool::new(false) }
}; 64];

/// What SIGBUS did before the first window was mapped.
static PREVIOUS: OnceLock<libc::sigaction> = OnceLock::new();

pub(crate) struct Window {
    map: Mmap,
    slot: &'static Slot,
}

impl Window {
    /// Maps `len` bytes from `offset`, a multiple of the page size, if that can be done safely.
    #[allow(unsafe_code)]
    pub(crate) fn map(file: &File, offset: u64, len: usize) -> Option<Self> {
        PREVIOUS.get_or_init(install_handler);
        // SAFETY: another process can change these bytes. They are only ever copied, as plain
        // data, and the handler covers their disappearing.
        let map =
            unsafe { MmapOptions::new().offset(offset).len(len).populate().map(file) }.ok()?;
        let start = map.as_ptr().addr();
        let slot = SLOTS
            .iter()
            .find(|slot| slot.start.compare_exchange(0, start, SeqCst, SeqCst).is_ok())?;
        slot.faulted.store(false, SeqCst);
        slot.len.store(len, SeqCst);
        Some(Self { map, slot })
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.map
    }

    /// Whether some of the bytes could not be read, and were zeros instead.
    pub(crate) fn faulted(&self) -> bool {
        self.slot.faulted.load(SeqCst)
    }
}

impl Drop for Window {
    fn drop(&mut self) {
        self.slot.len.store(0, SeqCst);
        self.slot.start.store(0, SeqCst);
    }
}

#[allow(unsafe_code)]
fn install_handler() -> libc::sigaction {
    let previous = action_of(libc::SIGBUS);
    let mut action = previous;
    action.sa_sigaction = on_bus_error as *const () as libc::sighandler_t;
    action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
    // SAFETY: the handler uses only atomics and plain system calls.
    unsafe { libc::sigaction(libc::SIGBUS, &action, std::ptr::null_mut()) };
    previous
}

#[allow(unsafe_code)]
extern "C" fn on_bus_error(signal: c_int, info: *mut libc::siginfo_t, _context: *mut c_void) {
    // SAFETY: the kernel passes valid information to a handler with `SA_SIGINFO`.
    let address = unsafe { (*info).si_addr() }.addr();
    for slot in &SLOTS {
        let (start, len) = (slot.start.load(SeqCst), slot.len.load(SeqCst));
        // The second look at `start` rules out a slot that changed hands between the two loads.
        if address.wrapping_sub(start) < len && slot.start.load(SeqCst) == start {
            slot.faulted.store(true, SeqCst);
            let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
            // SAFETY: the range is a window that the faulting thread has borrowed, so it is live.
            let zeros = unsafe { libc::mmap(start as _, len, libc::PROT_READ, flags, -1, 0) };
            if zeros != libc::MAP_FAILED {
                return;
            }
        }
    }
    // The fault is not ours. It happens again on return, and goes where it went before.
    // SAFETY: the action is one that the system gave us, or the default.
    unsafe {
        match PREVIOUS.get() {
            Some(previous) => _ = libc::sigaction(signal, previous, std::ptr::null_mut()),
            None => _ = libc::signal(signal, libc::SIG_DFL),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_window_onto_a_file_that_shrank_is_marked_and_does_not_crash() {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(&vec![7; 1 << 20]).unwrap();
        let window = Window::map(&file, 0, 1 << 20).unwrap();
        assert_eq!((window.bytes()[900_000], window.faulted()), (7, false));
        file.set_len(100).unwrap();
        assert_eq!((std::hint::black_box(window.bytes())[900_000], window.faulted()), (0, true));
    }
}
