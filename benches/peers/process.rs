//! Running a program to its end, and what that took.

use std::io::{self, Read};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Instant;

use crate::support::{Result, median};

#[derive(Clone, Copy, Default)]
pub struct Cost {
    pub seconds: f64,
    pub peak_mib: f64,
}

/// Something to measure once.
pub type Job<'a> = Box<dyn Fn() -> Result<Cost> + 'a>;

/// The median time and the highest peak of each job. They take turns, so that whatever else the
/// machine does falls on all of them alike: for 3 rounds, and up to 21 while there is time.
pub fn in_turns(jobs: &[Job]) -> Result<Vec<Cost>> {
    let (start, mut rounds) = (Instant::now(), Vec::<Vec<Cost>>::new());
    while rounds.len() < 3 || (rounds.len() < 21 && start.elapsed().as_secs() < 20) {
        rounds.push(jobs.iter().map(|job| job()).collect::<Result<_>>()?);
    }
    let typical = |job: usize| Cost {
        seconds: median(rounds.iter().map(|round| round[job].seconds).collect()),
        peak_mib: rounds.iter().map(|round| round[job].peak_mib).fold(0.0, f64::max),
    };
    Ok((0..jobs.len()).map(typical).collect())
}

/// Runs `command` once, into `output`.
pub fn cost(mut command: Command, output: impl Into<Stdio>) -> Result<Cost> {
    let start = Instant::now();
    let (status, peak_mib) = wait(command.stdout(output).spawn()?)?;
    let seconds = start.elapsed().as_secs_f64();
    check(&command, status).map(|()| Cost { seconds, peak_mib })
}

/// Hands the output of `command` to `read`, which must read all of it.
pub fn with_output<T>(
    mut command: Command,
    read: impl FnOnce(&mut dyn Read) -> io::Result<T>,
) -> Result<T> {
    let mut child = command.stdout(Stdio::piped()).spawn()?;
    let value = read(&mut child.stdout.take().expect("it is piped"));
    check(&command, child.wait()?)?;
    Ok(value?)
}

/// The count that `search` prints and the seconds that it took, with `feeder` piped into it.
pub fn count(mut feeder: Option<Command>, mut search: Command) -> Result<(u64, f64)> {
    let start = Instant::now();
    let mut feeding = feeder.as_mut().map(|it| it.stdout(Stdio::piped()).spawn()).transpose()?;
    if let Some(child) = &mut feeding {
        search.stdin(child.stdout.take().expect("it is piped"));
    }
    let output = search.stderr(Stdio::inherit()).output()?;
    // A search that finds nothing exits with 1.
    if output.status.code() != Some(1) {
        check(&search, output.status)?;
    }
    if let Some((feeder, mut child)) = feeder.zip(feeding) {
        check(&feeder, child.wait()?)?;
    }
    let seconds = start.elapsed().as_secs_f64();
    Ok((String::from_utf8(output.stdout)?.trim().parse()?, seconds))
}

fn check(command: &Command, status: ExitStatus) -> Result {
    if status.success() { Ok(()) } else { Err(format!("{command:?} failed with {status}").into()) }
}

/// Waits for `child`, and gives its peak resident memory in MiB. The kernel counts that from the
/// size of this process, which therefore holds no file in memory.
#[allow(unsafe_code)]
fn wait(child: Child) -> io::Result<(ExitStatus, f64)> {
    // SAFETY: `rusage` is made of integers, for which zero is a value.
    let (mut status, mut usage) = (0, unsafe { std::mem::zeroed::<libc::rusage>() });
    // SAFETY: both pointers are to live locals of the right types.
    if unsafe { libc::wait4(child.id() as libc::pid_t, &mut status, 0, &mut usage) } < 0 {
        return Err(io::Error::last_os_error());
    }
    let per_mib = if cfg!(target_os = "macos") { 1 << 20 } else { 1 << 10 };
    Ok((ExitStatus::from_raw(status), usage.ru_maxrss as f64 / f64::from(per_mib)))
}
