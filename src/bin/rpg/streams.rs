//! Archives named on the command line, and standard output.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use rpg_archive::{Archive, Error, ReadOptions, Reader};

use crate::close::close;
use crate::outcome::{Failure, Outcome};
use crate::stdio;

/// A file's path, or `-` for standard input.
#[derive(Clone)]
pub struct Source(pub PathBuf);

impl From<std::ffi::OsString> for Source {
    fn from(path: std::ffi::OsString) -> Self {
        Self(path.into())
    }
}

impl Source {
    pub fn is_stdin(&self) -> bool {
        self.0.as_os_str() == "-"
    }

    pub fn open(&self) -> io::Result<File> {
        if self.is_stdin() { stdio::as_file(io::stdin()) } else { File::open(&self.0) }
    }

    pub fn reader(&self, options: &ReadOptions) -> Result<Reader<File>, Error> {
        let file = if self.is_stdin() && io::stdin().is_terminal() {
            Err(io::Error::other("an archive is not read from a terminal"))
        } else {
            self.open()
        };
        let reader = file.map_err(Error::from).and_then(|file| Reader::seekable(file, options));
        reader.map_err(|error| self.blame(error))
    }

    /// The archive for random access, if it is a regular file and its directory is sound.
    pub fn archive(&self, options: &ReadOptions) -> Option<Archive> {
        (!self.is_stdin() && self.0.is_file()).then(|| Archive::open(&self.0, options).ok())?
    }

    /// The archive for random access. A pipe is wrong usage, with this `message`.
    pub fn file(&self, message: &str, options: &ReadOptions) -> Outcome<Archive> {
        let is_pipe = |error: &Error| {
            error.io_error().is_some_and(|it| it.kind() == io::ErrorKind::NotSeekable)
        };
        match (!self.is_stdin()).then(|| Archive::open(&self.0, options)) {
            Some(Err(error)) if !is_pipe(&error) => Err(error.into()),
            Some(Ok(archive)) => Ok(archive),
            _ => Err(Failure::usage(message)),
        }
    }

    fn name(&self) -> &Path {
        if self.is_stdin() { Path::new("standard input") } else { &self.0 }
    }

    pub fn failure(&self, cause: impl std::fmt::Display) -> Failure {
        Failure::Error(format!("{}: {cause}", self.printable()))
    }

    pub fn printable(&self) -> std::borrow::Cow<'_, str> {
        rpg_archive::escape(bytes(self.name().as_os_str()))
    }

    /// Names the archive in an error that names no other file.
    pub fn blame(&self, error: impl Into<Error>) -> Error {
        error.into().with_path(self.name())
    }
}

/// Standard output. Large writes pass its buffer by.
pub struct Stdout(BufWriter<File>);

impl Stdout {
    /// Runs `write`, and flushes and closes what it wrote whether it fails or not.
    pub fn with<T>(write: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let file = stdio::as_file(io::stdout()).map_err(Failure::output)?;
        let mut out = Self(BufWriter::with_capacity(32 << 10, file));
        let outcome = write(&mut out);
        let flushed =
            out.flush().and_then(|()| close(out.0.into_parts().0).map_err(Failure::output));
        outcome.and_then(|value| flushed.map(|()| value))
    }

    pub fn write(&mut self, bytes: &[u8]) -> Outcome {
        self.0.write_all(bytes).map_err(Failure::output)
    }

    pub fn flush(&mut self) -> Outcome {
        self.0.flush().map_err(Failure::output)
    }

    /// What `write!` and `writeln!` call.
    pub fn write_fmt(&mut self, text: std::fmt::Arguments) -> Outcome {
        self.0.write_fmt(text).map_err(Failure::output)
    }
}

/// A name from the command line as the bytes of a member's path.
pub fn bytes(name: &std::ffi::OsStr) -> &[u8] {
    name.as_encoded_bytes()
}
