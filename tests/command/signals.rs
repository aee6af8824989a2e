//! Signals end the command cleanly, and the library leaves them to its host.
#![cfg(target_os = "linux")]

use std::ffi::c_int;
use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::SeqCst;

use rpg_archive::{Creator, Event, WriteOptions};

use crate::data::noise;
use crate::sandbox::Sandbox;

#[test]
fn every_fatal_signal_removes_the_temporary_file_and_ends_the_process() {
    use libc::*;
    let harmless = [SIGCHLD, SIGCONT, SIGTSTP, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH, SIGPIPE];
    let fatal = (1..32).filter(|it| !harmless.contains(it) && ![SIGKILL, SIGSTOP].contains(it));
    // rpg respects a signal that it inherits as ignored.
    for signal in fatal.chain([SIGRTMIN(), SIGRTMAX()]).filter(|&it| handler_of(it) != SIG_IGN) {
        let dir = Sandbox::new();
        let mut child = dir.spawn("create -o a.rpg -");
        dir.sh(&format!("prlimit --core=0 --pid {}", child.id())).ok();
        // This is more than a pipe holds, so rpg is at work once it has been written.
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(&[0; 1_100_000]).unwrap();
        assert_eq!(dir.names("").len(), 1);
        dir.sh(&format!("kill -n {signal} {}", child.id())).ok();
        assert_eq!((child.wait().unwrap().signal(), dir.names("").len()), (Some(signal), 0));
    }
}

#[test]
#[ignore = "needs the right to make namespaces"]
fn a_signal_ends_process_1_too() {
    let dir = Sandbox::new();
    if dir.sh("unshare -rpf true").code != Some(0) {
        return eprintln!("skipped: this system makes no namespaces for us");
    }
    let script = "mkdir out; mkfifo in; unshare -rpf rpg create -o out/a.rpg - <in & exec 3>in
        head -c 2M /dev/zero >&3; kill $(cat /proc/$!/task/$!/children); exec 3>&-; wait $!";
    assert_eq!((dir.sh(script).code, dir.names("out").len()), (Some(128 + 15), 0));
}

#[allow(unsafe_code)]
fn handler_of(signal: c_int) -> usize {
    // SAFETY: all zeros is a valid `sigaction`, and a null new action changes nothing.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction
    }
}

#[test]
#[allow(unsafe_code)]
fn the_handlers_of_the_host_stay_and_get_their_signals() {
    static CAUGHT: AtomicU32 = AtomicU32::new(0);
    extern "C" fn count(_signal: c_int) {
        CAUGHT.fetch_add(1, SeqCst);
    }
    let (own, signals) = (count as *const () as usize, [libc::SIGBUS, libc::SIGXFSZ]);
    for signal in signals {
        // SAFETY: the handler only counts.
        unsafe { libc::signal(signal, own) };
    }
    rpg_archive::clean_up_on_signals();

    let dir = Sandbox::new();
    dir.write("a", noise(1, 600_000));
    let (mut raised, mut while_mapped) = (0, 0);
    let mut creator = Creator::new(&WriteOptions::new().block_size(100_000).threads(1));
    let summary = creator.add_path(dir.path("a")).unwrap().write_file(dir.path("a.rpg"), |event| {
        assert!(matches!(event, Event::Progress { .. }));
        while_mapped += u32::from(handler_of(libc::SIGBUS) != own);
        raised += 1;
        // SAFETY: the signal has a handler.
        unsafe { libc::raise(libc::SIGBUS) };
    });
    assert!(summary.unwrap().failures == 0 && while_mapped > 0);
    assert_eq!((signals.map(handler_of), CAUGHT.load(SeqCst)), ([own; 2], raised));
}
