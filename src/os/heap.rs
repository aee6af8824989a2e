//! The heap: what happens when it runs out, and huge pages. Those are choices for the whole process,
//! so the command includes this file by its path.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU8};

static STATUS: AtomicU8 = AtomicU8::new(1);

/// Chooses the exit status for running out of memory. To grep, 1 means that nothing was found.
fn set_command(name: &[u8]) {
    STATUS.store(if name == b"grep" { 2 } else { 1 }, SeqCst);
}

/// The system's allocator, except that running out is an error like any other, and no abort.
struct Refusing;

#[global_allocator]
static ALLOCATOR: Refusing = Refusing;

#[allow(unsafe_code)]
// SAFETY: each call is passed on as it is, and `granted` never unwinds.
unsafe impl GlobalAlloc for Refusing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that the system needs.
        granted(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { System.realloc(old, layout, size) })
    }

    unsafe fn dealloc(&self, old: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(old, layout) }
    }
}

#[inline]
fn granted(memory: *mut u8) -> *mut u8 {
    if memory.is_null() { give_up() } else { memory }
}

/// It neither allocates nor takes a lock that the thread may hold.
#[cold]
#[allow(unsafe_code)]
fn give_up() -> ! {
    const MESSAGE: &str = "rpg: out of memory (a lower --memory or -T may help)\n";
    static IS_TAKEN: AtomicBool = AtomicBool::new(false);
    while IS_TAKEN.swap(true, SeqCst) {
        std::thread::sleep(std::time::Duration::from_secs(1));
    }
    rpg_archive::remove_unfinished_files();
    #[cfg(unix)]
    // SAFETY: the message is valid for its length.
    unsafe {
        libc::write(2, MESSAGE.as_ptr().cast(), MESSAGE.len());
        libc::_exit(STATUS.load(SeqCst).into())
    }
    #[cfg(not(unix))]
    {
        let _ = std::io::Write::write_all(&mut std::io::stderr(), MESSAGE.as_bytes());
        std::process::exit(STATUS.load(SeqCst).into())
    }
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub use glibc::{give_back_what_is_freed, prefer_huge_pages, prepare_for_limits};

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn prefer_huge_pages() {}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn give_back_what_is_freed() {}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn prepare_for_limits() {
    set_command(std::env::args_os().nth(1).unwrap_or_default().as_encoded_bytes());
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code)]
mod glibc {
    use std::ffi::{CStr, c_char, c_int};
    use std::hint::black_box;
    use std::sync::Once;

    use rustix::process::{Resource, getrlimit};

    /// More than the main thread's stack ever takes.
    const STACK: usize = 512 << 10;

    /// Asking Rust for the arguments allocates, which may already fail. glibc passes them to this.
    #[used]
    #[unsafe(link_section = ".init_array")]
    static BEFORE_MAIN: extern "C" fn(c_int, *const *const c_char) = note_command;

    extern "C" fn note_command(count: c_int, arguments: *const *const c_char) {
        if count > 1 {
            // SAFETY: there are `count` arguments, and each ends in a zero byte.
            super::set_command(unsafe { CStr::from_ptr(*arguments.add(1)) }.to_bytes());
        }
    }

    fn is_limited() -> bool {
        [Resource::As, Resource::Data].iter().any(|&it| getrlimit(it).current.is_some())
    }

    /// Under `ulimit -v` or `-d`, provides for what needs memory without asking the allocator.
    pub fn prepare_for_limits() {
        if !is_limited() {
            return;
        }
        // SAFETY: `mallopt` takes any values, and the handler calls only what is safe in one.
        unsafe {
            // Each further arena would take 64 MiB of the addresses.
            libc::mallopt(libc::M_ARENA_MAX, 1);
            libc::signal(libc::SIGABRT, on_abort as *const () as libc::sighandler_t);
        }
        // A stack that cannot grow when it has to is a crash, so it grows now.
        if !has_room(2 * STACK) {
            super::give_up();
        } else if getrlimit(Resource::Stack).current.is_none_or(|it| it >= 4 * STACK as u64) {
            grow_stack();
        }
    }

    #[inline(never)]
    fn grow_stack() {
        black_box(&mut [0u8; STACK]);
    }

    fn has_room(len: usize) -> bool {
        let (rights, flags) =
            (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: the map is new, and nothing uses it before it is removed.
        unsafe {
            let map = libc::mmap(std::ptr::null_mut(), len, rights, flags, -1, 0);
            map != libc::MAP_FAILED && libc::munmap(map, len) == 0
        }
    }

    /// The C library aborts when it has no memory for itself, as for a new thread's destructors.
    extern "C" fn on_abort(signal: c_int) {
        if std::io::Error::last_os_error().kind() == std::io::ErrorKind::OutOfMemory {
            super::give_up();
        }
        rpg_archive::remove_unfinished_files();
        // SAFETY: both calls are safe in a handler.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }

    /// Has large allocations mapped apart. Otherwise each thread keeps the room of the shards that it
    /// has dropped, and together they go far past a cap on memory.
    pub fn give_back_what_is_freed() {
        // SAFETY: `mallopt` takes any values. Setting this one keeps glibc from raising it.
        unsafe { libc::mallopt(libc::M_MMAP_THRESHOLD, 128 << 10) };
    }

    /// Has the first megabytes that the main thread allocates served from huge pages, and kept.
    ///
    /// Reading a small archive makes a dozen tables that are each too small for a huge page, and
    /// would otherwise spend an eighth of its time in page faults.
    pub fn prefer_huge_pages() {
        static ONCE: Once = Once::new();
        ONCE.call_once(|| {
            if !is_limited() {
                grow_heap_on_huge_pages();
            }
        });
    }

    fn grow_heap_on_huge_pages() {
        const SPARE: i32 = 32 << 20;
        const USUAL_SPARE: i32 = 128 << 10;

        // SAFETY: `mallopt` takes any values, and `sbrk(0)` only asks where the heap ends.
        let start = unsafe {
            libc::mallopt(libc::M_TOP_PAD, SPARE);
            libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * SPARE);
            libc::sbrk(0)
        };
        // Together these outgrow the heap, and each is too small to be mapped apart from it.
        drop(black_box([120 << 10; 3].map(Vec::<u8>::with_capacity)));
        // SAFETY: the range is what the heap has grown by, and the advice leaves its contents alone.
        unsafe {
            libc::mallopt(libc::M_TOP_PAD, USUAL_SPARE);
            let grown = libc::sbrk(0).addr().saturating_sub(start.addr());
            libc::madvise(start, grown, libc::MADV_HUGEPAGE);
        }
    }
}
