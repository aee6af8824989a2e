//! How a command ends: its message and its exit status.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

pub type Outcome<T = ()> = Result<T, Failure>;

pub enum Failure {
    /// The command line is wrong.
    Usage(String),
    /// Data or I/O failed.
    Error(String),
    /// Data or I/O failed, and the user has been told.
    Reported,
    /// Whoever read the output has seen enough.
    ClosedPipe,
}

impl Failure {
    pub fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    /// A failed write to standard output.
    pub fn output(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => rpg_archive::Error::from(error).with_path("standard output").into(),
        }
    }

    /// Tells the user, if there is something to tell.
    pub fn report(&self) {
        if let Self::Usage(message) | Self::Error(message) = self {
            say(message);
        }
    }

    pub fn reported_if(failed: bool) -> Outcome {
        if failed { Err(Self::Reported) } else { Ok(()) }
    }
}

impl From<rpg_archive::Error> for Failure {
    fn from(error: rpg_archive::Error) -> Self {
        Self::Error(error.to_string())
    }
}

/// Prints one line on standard error. If even that fails, the exit status is all that is left.
pub fn say(message: impl Display) {
    let _ = io::stderr().write_all(format!("rpg: {message}\n").as_bytes());
}

pub fn exit_code(outcome: Outcome) -> ExitCode {
    ExitCode::from(match outcome.inspect_err(Failure::report) {
        Ok(()) | Err(Failure::ClosedPipe) => 0,
        Err(Failure::Error(_) | Failure::Reported) => 1,
        Err(Failure::Usage(_)) => 2,
    })
}
