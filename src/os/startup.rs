//! What the command does before Rust's runtime starts. It includes this file by its path.

#[cfg(unix)]
#[used]
#[allow(unsafe_code)]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static BEFORE_MAIN: extern "C" fn() = before_main;

/// The runtime takes `SIGSEGV` and `SIGBUS` only if they are free. Its handler would swallow the
/// first that is sent, and makes a thread abort if there is no memory for a second stack.
#[cfg(unix)]
extern "C" fn before_main() {
    keep_closed_streams_failing();
    rpg_archive::clean_up_on_signals();
}

/// The runtime would put `/dev/null` in the place of a closed stream, and all output would vanish
/// without an error. Opened the wrong way round it fills the place too, but fails when it is used.
#[cfg(unix)]
#[allow(unsafe_code)]
fn keep_closed_streams_failing() {
    for (descriptor, access) in [(0, libc::O_WRONLY), (1, libc::O_RDONLY)] {
        // SAFETY: the first call only asks, and the second takes the lowest number that is free.
        unsafe {
            if libc::fcntl(descriptor, libc::F_GETFD) == -1 {
                libc::open(c"/dev/null".as_ptr(), access);
            }
        }
    }
}
