//! Going on in the background, and waiting to be told to stop. Those are choices for the whole
//! process, so the command includes this file by its path.

use std::fs::{self, OpenOptions};
use std::io::{self, PipeWriter, Read, Write};
use std::os::fd::{AsRawFd, RawFd};
use std::ptr::{null, null_mut};

use rustix::process::{Pid, WaitOptions, setsid, waitpid};

/// Which side of a [`fork`] this is.
pub enum Side {
    /// The process that the user started, once the daemon is ready.
    Ready,
    /// The same, if the daemon has ended before that, with its exit status unless it was killed.
    Ended(Option<i32>),
    Daemon(Caller),
}

/// The process that waits for the daemon. Until it is released, the two share their streams and
/// their process group, so that errors are seen and Ctrl-C ends both.
pub struct Caller(PipeWriter);

/// The process must have one thread.
#[allow(unsafe_code)]
pub fn fork() -> io::Result<Side> {
    let (mut reader, writer) = io::pipe()?;
    // SAFETY: with one thread no lock is held, so the child can go on as the parent would.
    let child = match unsafe { libc::fork() } {
        ..0 => return Err(io::Error::last_os_error()),
        0 => return Ok(Side::Daemon(Caller(writer))),
        child => Pid::from_raw(child),
    };
    drop(writer);
    if reader.read_exact(&mut [0]).is_ok() {
        return Ok(Side::Ready);
    }
    let ended = waitpid(child, WaitOptions::empty()).ok().flatten();
    Ok(Side::Ended(ended.and_then(|(_, status)| status.exit_status())))
}

impl Caller {
    /// Lets go of the caller's terminal, folder and descriptors, and then lets it return. That fails
    /// if it has been killed meanwhile.
    #[allow(unsafe_code)]
    pub fn release(mut self) -> io::Result<()> {
        setsid()?;
        std::env::set_current_dir("/")?;
        let null = OpenOptions::new().read(true).write(true).open("/dev/null")?;
        for descriptor in inherited() {
            // SAFETY: the number stays open, so nothing that has it can come to mean another file.
            if unsafe { libc::dup2(null.as_raw_fd(), descriptor) } < 0 {
                return Err(io::Error::last_os_error());
            }
        }
        self.0.write_all(&[0])
    }
}

/// The descriptors that the process was started with. All that it has opened are closed by `exec`.
#[allow(unsafe_code)]
fn inherited() -> Vec<RawFd> {
    let number = |entry: fs::DirEntry| entry.file_name().to_str()?.parse().ok();
    let mut open: Vec<_> = match fs::read_dir("/proc/self/fd") {
        Ok(entries) => entries.flatten().filter_map(number).collect(),
        Err(_) => (0..1024).collect(),
    };
    // SAFETY: the call only asks.
    open.retain(|&descriptor| unsafe { libc::fcntl(descriptor, libc::F_GETFD) } == 0);
    open
}

/// The signals that ask a process to end, held back so that a thread can wait for them.
pub struct Stops(libc::sigset_t);

#[allow(unsafe_code)]
impl Stops {
    /// It holds for this thread, and for those that it starts afterwards. A signal that is ignored,
    /// as under nohup, stays so.
    pub fn hold() -> Self {
        // SAFETY: all zeros is a valid set and a valid action, and a null new action changes nothing.
        unsafe {
            let (mut set, mut action) = std::mem::zeroed::<(libc::sigset_t, libc::sigaction)>();
            libc::sigemptyset(&mut set);
            for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGQUIT, libc::SIGTERM] {
                libc::sigaction(signal, null(), &mut action);
                if action.sa_sigaction != libc::SIG_IGN {
                    libc::sigaddset(&mut set, signal);
                }
            }
            libc::pthread_sigmask(libc::SIG_BLOCK, &set, null_mut());
            Self(set)
        }
    }

    pub fn wait(&self) {
        // SAFETY: the set is valid, and so is the place for the signal's number.
        unsafe { libc::sigwait(&self.0, &mut 0) };
    }
}
