//! The one error type, and how names and sizes are written in its messages.

use std::borrow::Cow;
use std::fmt::{self, Write};
use std::io;
use std::path::{Path, PathBuf};

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The data is damaged, or is no archive.
    Corrupt,
    /// The archive ends too soon.
    Truncated,
    /// The archive needs a newer rpg.
    Unsupported,
    /// The work needs more memory or space than was allowed.
    Limit,
    /// The archive has no such member.
    NotFound,
    /// The caller asked for something that cannot be done.
    InvalidInput,
    /// One file or member was not taken: its name is unsafe, something is in its way, or it is
    /// of a kind that is not archived.
    Refused,
    /// Reading or writing failed.
    Io,
    /// The caller has [asked](crate::WriteOptions::stop_if) for the work to end.
    Stopped,
}

/// A failure, with its kind and a message fit to show to a user.
///
/// It converts to an [`io::Error`] that wraps it, and back, so it survives a trip through
/// [`io::Read`] or [`io::Write`]. The system's own error stays in [`Error::io_error`].
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    path: Option<PathBuf>,
    block: Option<u64>,
    members: Vec<Vec<u8>>,
    io: Option<io::Error>,
}

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Details {
            kind,
            message,
            path: None,
            block: None,
            members: vec![],
            io: None,
        }))
    }

    #[cold]
    pub(crate) fn corrupt(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Corrupt, message)
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    pub(crate) fn refused(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Refused, message)
    }

    pub(crate) fn truncated() -> Self {
        Self::new(ErrorKind::Truncated, "the archive is truncated")
    }

    /// `what` is a part of the format that this version does not know.
    pub(crate) fn unsupported(what: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Unsupported, format!("{what} is not known; a newer rpg is needed"))
    }

    /// Refuses `task` if it needs more memory than is allowed.
    pub(crate) fn check_memory(task: &str, needed: u64, allowed: u64) -> Result<()> {
        if needed <= allowed {
            return Ok(());
        }
        let (needed, allowed) = (size(needed, u64::div_ceil), size(allowed, |a, b| a / b));
        let message = format!("{task} needs {needed} of memory and the limit is {allowed}");
        Err(Self::new(ErrorKind::Limit, message + " (see --memory)"))
    }

    /// Says in which part of an archive the fault lies.
    pub(crate) fn within(mut self, part: impl fmt::Display) -> Self {
        let cause = &self.0.message;
        self.0.message = match self.0.kind {
            ErrorKind::Corrupt => format!("{part} is damaged ({cause})"),
            ErrorKind::Truncated => format!("{cause} at {part}"),
            _ => format!("{part}: {cause}"),
        };
        self
    }

    /// Says where the cause lies, in a part that [`Self::within`] will name.
    pub(crate) fn found_in(mut self, place: impl fmt::Display) -> Self {
        if self.0.kind != ErrorKind::Limit {
            self.0.message = format!("in {place}: {}", self.0.message);
        }
        self
    }

    /// The same error, for a fault that is met more than once.
    pub(crate) fn duplicate(&self) -> Self {
        let Details { kind, message, path, block, members, io } = &*self.0;
        let copy = |error: &io::Error| match error.raw_os_error() {
            Some(code) => io::Error::from_raw_os_error(code),
            None => io::Error::new(error.kind(), error.to_string()),
        };
        let (message, path, members) = (message.clone(), path.clone(), members.clone());
        let io = io.as_ref().map(copy);
        Self(Box::new(Details { kind: *kind, message, path, block: *block, members, io }))
    }

    /// Whether the archive's bytes are the cause, so that another try would fail alike.
    pub(crate) fn is_lasting(&self) -> bool {
        matches!(self.kind(), ErrorKind::Corrupt | ErrorKind::Unsupported)
    }

    /// Like [`Self::in_block`], for damage that costs only some of a block.
    pub(crate) fn in_part_of_block(self, block: u64, members: Vec<Vec<u8>>) -> Self {
        let lead = match members.len() {
            ..2 => "that costs".to_owned(),
            count => format!("that costs {count} files from"),
        };
        self.in_block(block, vec![]).costing(&lead, members)
    }

    /// Says which block is at fault, and which members have bytes in it.
    pub(crate) fn in_block(self, block: u64, members: Vec<Vec<u8>>) -> Self {
        let mut error = self.within(format_args!("block {block}"));
        error.0.block = Some(block);
        error.costing("it holds", members)
    }

    /// Adds the members that the fault costs, after the words `lead`.
    pub(crate) fn costing(mut self, lead: &str, members: Vec<Vec<u8>>) -> Self {
        self.0.message += &match &members[..] {
            [] => String::new(),
            [only] => format!("; {lead} {}", escape(only)),
            [first, .., last] => format!("; {lead} {} to {}", escape(first), escape(last)),
        };
        self.0.members = members;
        self
    }

    /// Names the file that the error is about, unless one is named already.
    #[must_use]
    pub fn with_path(mut self, path: impl AsRef<Path>) -> Self {
        self.0.path.get_or_insert_with(|| path.as_ref().to_owned());
        self
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The message, without the name of the file.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The file that the error is about, if that is known.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The block at fault, counted from 0 through the whole file.
    pub fn block(&self) -> Option<u64> {
        self.0.block
    }

    /// The paths of the members that are known to be affected.
    pub fn members(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.0.members.iter().map(Vec::as_slice)
    }

    /// The failure of the system behind an error of kind [`ErrorKind::Io`].
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.io.as_ref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = self.path() {
            write!(f, "{}: ", escape_path(path))?;
        }
        f.write_str(self.message())
    }
}

impl std::error::Error for Error {
    /// The message has the I/O error's own, so the chain goes on from the cause of that.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.io_error()?.source()
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|error: io::Error| {
            let text = error.to_string();
            let mut wrapped =
                Self::new(ErrorKind::Io, text.split(" (os error").next().unwrap_or(""));
            wrapped.0.io = Some(error);
            wrapped
        })
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error.kind() {
            ErrorKind::Corrupt => io::ErrorKind::InvalidData,
            ErrorKind::Truncated => io::ErrorKind::UnexpectedEof,
            ErrorKind::Unsupported => io::ErrorKind::Unsupported,
            ErrorKind::Limit => io::ErrorKind::QuotaExceeded,
            ErrorKind::NotFound => io::ErrorKind::NotFound,
            ErrorKind::InvalidInput | ErrorKind::Refused => io::ErrorKind::InvalidInput,
            ErrorKind::Io => error.io_error().map_or(io::ErrorKind::Other, io::Error::kind),
            // What fails with `Interrupted` is tried again.
            ErrorKind::Stopped => io::ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}

/// Names the file in the error of a result.
pub(crate) trait AtPath<T> {
    fn at(self, path: impl AsRef<Path>) -> Result<T>;
}

impl<T, E: Into<Error>> AtPath<T> for std::result::Result<T, E> {
    fn at(self, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|error| error.into().with_path(path))
    }
}

/// A name made safe to print on one line of a terminal.
///
/// Control characters, characters that reorder text, backslashes and bytes that are not UTF-8
/// are written as escapes, so different names print differently.
///
/// ```
/// assert_eq!(rpg_archive::escape(b"caf\xc3\xa9\n\x1b\xff"), r"café\n\x1b\xff");
/// ```
pub fn escape(name: &[u8]) -> Cow<'_, str> {
    let plain = |c: char| {
        !c.is_control() && !matches!(c, '\\' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    if let Some(text) = str::from_utf8(name).ok().filter(|text| text.chars().all(plain)) {
        return text.into();
    }
    let mut text = String::new();
    for chunk in name.utf8_chunks() {
        for c in chunk.valid().chars() {
            if plain(c) {
                text.push(c);
            } else {
                let _ = write!(text, "{}", c.encode_utf8(&mut [0; 4]).as_bytes().escape_ascii());
            }
        }
        let _ = write!(text, "{}", chunk.invalid().escape_ascii());
    }
    text.into()
}

pub(crate) fn escape_path(path: &Path) -> Cow<'_, str> {
    escape(path.as_os_str().as_encoded_bytes())
}

/// A size as `--memory` takes it, in a unit that keeps rounding small.
fn size(bytes: u64, divide: fn(u64, u64) -> u64) -> String {
    match bytes {
        ..0x2000 => format!("{bytes} bytes"),
        0x2000..0x80_0000 => format!("{} KiB", divide(bytes, 1 << 10)),
        _ => format!("{} MiB", divide(bytes, 1 << 20)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_survives_a_trip_through_io() {
        let members = vec![b"a".to_vec(), b"b".to_vec(), b"c\n".to_vec()];
        let error = io::Error::from(Error::corrupt("why").in_block(3, members).with_path("x.rpg"));
        assert_eq!(error.kind(), io::ErrorKind::InvalidData);
        let error = Error::from(error);
        assert_eq!(error.to_string(), r"x.rpg: block 3 is damaged (why); it holds a to c\n");
        assert_eq!((error.kind(), error.block()), (ErrorKind::Corrupt, Some(3)));
    }

    #[test]
    fn the_memory_needed_is_rounded_up_so_that_it_suffices() {
        let error = Error::check_memory("it", (20 << 20) + 1, (10 << 20) + 1).unwrap_err();
        let expected = "it needs 21 MiB of memory and the limit is 10 MiB (see --memory)";
        assert_eq!(error.message(), expected);
    }
}
