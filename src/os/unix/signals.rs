//! Looking at and setting what signals do. All of it may be called from a handler.

use std::ffi::{c_int, c_void};
use std::ptr::{null, null_mut};

pub(super) type Handler = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);

/// The signals that end a process by default and can be caught. `SIGPIPE` is not among them, since
/// Rust makes an ordinary error of it.
pub(super) fn fatal_signals() -> impl Iterator<Item = c_int> {
    use libc::*;
    let everywhere = [
        SIGHUP, SIGINT, SIGQUIT, SIGILL, SIGTRAP, SIGABRT, SIGBUS, SIGFPE, SIGUSR1, SIGSEGV,
        SIGUSR2, SIGALRM, SIGTERM, SIGXCPU, SIGXFSZ, SIGVTALRM, SIGPROF, SIGSYS,
    ];
    #[cfg(target_os = "linux")]
    let here = [SIGIO, SIGPWR, SIGSTKFLT].into_iter().chain(SIGRTMIN()..=SIGRTMAX());
    #[cfg(not(target_os = "linux"))]
    let here = [];
    everywhere.into_iter().chain(here)
}

#[allow(unsafe_code)]
pub(super) fn action_of(signal: c_int) -> libc::sigaction {
    // SAFETY: all zeros is a valid `sigaction`, and a null new action changes nothing.
    unsafe {
        let mut action = std::mem::zeroed();
        libc::sigaction(signal, null(), &mut action);
        action
    }
}

/// `action` must be one that the system gave, or have a handler that is safe to run at any time.
#[allow(unsafe_code)]
pub(super) fn set_action(signal: c_int, action: &libc::sigaction) {
    // SAFETY: the action is valid, and its handler is as said above.
    unsafe { libc::sigaction(signal, action, null_mut()) };
}

/// `action` with `handler`, which no other signal interrupts.
#[allow(unsafe_code)]
pub(super) fn with_handler(mut action: libc::sigaction, handler: Handler) -> libc::sigaction {
    action.sa_sigaction = handler as libc::sighandler_t;
    action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_RESTART;
    // SAFETY: the set is valid to write.
    unsafe { libc::sigfillset(&mut action.sa_mask) };
    action
}

/// Ends the process as `signal` would have. Dying of it tells a shell to stop too.
#[allow(unsafe_code)]
pub(super) fn die_of(signal: c_int) -> ! {
    // SAFETY: all these calls are safe in a handler, and the set is made empty before it is used.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigemptyset(&mut set);
        libc::sigaddset(&mut set, signal);
        libc::signal(signal, libc::SIG_DFL);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &set, null_mut());
        libc::raise(signal);
        // Process 1 does not get a signal that it has no handler for.
        libc::_exit(128 + signal)
    }
}
