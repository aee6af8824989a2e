//! A mapped stretch of a file that another process may shorten.
//!
//! Touching a page past the end of a file raises SIGBUS. The handler here puts zeros in the place
//! of the window, so that the thread goes on, and marks the window, so that they are never kept.
//! It is installed only while there is a window, and passes every other SIGBUS on.

use std::ffi::{c_int, c_void};
use std::fs::File;
use std::mem::transmute;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Mutex, PoisonError};

use memmap2::{Mmap, MmapOptions};

use super::signals::{Handler, action_of, die_of, set_action, with_handler};

/// The addresses of one window. `start` is 0 in a free slot, and `len` is set only in a used one.
struct Slot {
    start: AtomicUsize,
    len: AtomicUsize,
    faulted: AtomicBool,
}

static SLOTS: [Slot; 64] = [const {
    Slot { start: AtomicUsize::new(0), len: AtomicUsize::new(0), faulted: AtomicBool::new(false) }
}; 64];

/// The number of windows, and what SIGBUS did before the first of them.
static WATCH: Mutex<Option<(usize, libc::sigaction)>> = Mutex::new(None);

/// What the handler needs of that, since it may not lock.
static FOUND_HANDLER: AtomicUsize = AtomicUsize::new(libc::SIG_DFL);
static FOUND_TAKES_INFO: AtomicBool = AtomicBool::new(false);

pub(crate) struct Window {
    map: Mmap,
    slot: &'static Slot,
    _watch: Watch,
}

impl Window {
    /// Maps `len` bytes from `offset`, if that can be done safely.
    #[allow(unsafe_code)]
    pub(crate) fn map(file: &File, offset: u64, len: usize) -> Option<Self> {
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
        Some(Self { map, slot, _watch: Watch::new() })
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

/// Keeps the handler installed. The last one to go puts back what the first one found.
struct Watch;

impl Watch {
    fn new() -> Self {
        let mut watch = WATCH.lock().unwrap_or_else(PoisonError::into_inner);
        let (count, _) = watch.get_or_insert_with(|| {
            let found = action_of(libc::SIGBUS);
            FOUND_HANDLER.store(found.sa_sigaction, SeqCst);
            FOUND_TAKES_INFO.store(found.sa_flags & libc::SA_SIGINFO != 0, SeqCst);
            set_action(libc::SIGBUS, &with_handler(found, on_bus_error));
            (0, found)
        });
        *count += 1;
        Self
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let mut watch = WATCH.lock().unwrap_or_else(PoisonError::into_inner);
        watch.iter_mut().for_each(|(count, _)| *count -= 1);
        // A handler that the host has installed meanwhile stays.
        if let Some((_, found)) = watch.take_if(|(count, _)| *count == 0)
            && action_of(libc::SIGBUS).sa_sigaction == on_bus_error as *const () as usize
        {
            set_action(libc::SIGBUS, &found);
        }
    }
}

#[allow(unsafe_code)]
extern "C" fn on_bus_error(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes valid information to a handler with `SA_SIGINFO`.
    let (code, address) = unsafe { ((*info).si_code, (*info).si_addr().addr()) };
    let is_fault = matches!(code, libc::BUS_ADRALN | libc::BUS_ADRERR | libc::BUS_OBJERR);
    if is_fault && blank_window_at(address) {
        return;
    }
    match FOUND_HANDLER.load(SeqCst) {
        libc::SIG_IGN if !is_fault => {}
        libc::SIG_IGN | libc::SIG_DFL => die_of(signal),
        // SAFETY: the system gave this address as a handler, and its flags say of which type.
        handler => unsafe {
            if FOUND_TAKES_INFO.load(SeqCst) {
                transmute::<usize, Handler>(handler)(signal, info, context);
            } else {
                transmute::<usize, extern "C" fn(c_int)>(handler)(signal);
            }
        },
    }
}

/// Puts zeros in the place of the window that holds `address`, and says whether there was one.
#[allow(unsafe_code)]
fn blank_window_at(address: usize) -> bool {
    for slot in &SLOTS {
        let (start, len) = (slot.start.load(SeqCst), slot.len.load(SeqCst));
        // The second look at `start` rules out a slot that changed hands between the two loads.
        if address.wrapping_sub(start) < len && slot.start.load(SeqCst) == start {
            slot.faulted.store(true, SeqCst);
            let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
            // SAFETY: the range is a window that the faulting thread has borrowed, so it is live.
            let zeros = unsafe { libc::mmap(start as _, len, libc::PROT_READ, flags, -1, 0) };
            return zeros != libc::MAP_FAILED;
        }
    }
    false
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
