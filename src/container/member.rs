//! What an archive records of a file, a folder or a link, apart from its bytes.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::error::{Error, Result, escape};

/// The limit on the length of a path and of a link's target.
pub(super) const MAX_NAME: usize = 65_535;

/// The bits of a mode that are kept.
pub(super) const MODE_BITS: u32 = 0o7777;

/// What a member is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// A regular file: the only kind that has bytes.
    File,
    /// A folder.
    Dir,
    /// A symbolic link.
    Symlink,
    /// Another name for an earlier file of the archive.
    Hardlink,
}

/// The name and metadata of one member of an archive.
///
/// A path is bytes, with `/` between its components, and need not be UTF-8.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    pub(super) path: Vec<u8>,
    pub(super) kind: Kind,
    pub(super) mode: u32,
    /// Seconds from the Unix epoch, and nanoseconds after that second.
    pub(super) mtime: Option<(i64, u32)>,
    /// Empty unless this is a link.
    pub(super) target: Vec<u8>,
    pub(super) stream: bool,
    /// An entry that only says that a snapshot no longer has this path. No reader hands it out.
    pub(super) is_removal: bool,
}

impl Member {
    pub(super) fn new(kind: Kind, path: Vec<u8>, mode: u32) -> Self {
        Self { path, kind, mode, mtime: None, target: Vec::new(), stream: false, is_removal: false }
    }

    /// A regular file, with mode 644 and no time.
    pub fn file(path: impl Into<Vec<u8>>) -> Self {
        Self::new(Kind::File, path.into(), 0o644)
    }

    /// A file that may be one stretch of a longer one. Streams of one path that follow each
    /// other, as in archives that were joined end to end, are read as a single member.
    pub fn stream(path: impl Into<Vec<u8>>) -> Self {
        Self { stream: true, ..Self::file(path) }
    }

    /// A folder, with mode 755 and no time.
    pub fn dir(path: impl Into<Vec<u8>>) -> Self {
        Self::new(Kind::Dir, path.into(), 0o755)
    }

    /// A symbolic link that holds the text `target`.
    pub fn symlink(path: impl Into<Vec<u8>>, target: impl Into<Vec<u8>>) -> Self {
        Self { target: target.into(), ..Self::new(Kind::Symlink, path.into(), 0o777) }
    }

    /// Another name for the earlier file `target`.
    pub fn hardlink(path: impl Into<Vec<u8>>, target: impl Into<Vec<u8>>) -> Self {
        Self { target: target.into(), ..Self::new(Kind::Hardlink, path.into(), 0o644) }
    }

    /// Sets the Unix permission bits. Bits above `0o7777` are dropped. A file that has no time is
    /// extracted with these less the umask.
    #[must_use]
    pub fn with_mode(self, mode: u32) -> Self {
        Self { mode: mode & MODE_BITS, ..self }
    }

    /// Sets the time of the last change.
    #[must_use]
    pub fn with_mtime(self, mtime: SystemTime) -> Self {
        let nanos = match mtime.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos() as i128,
            Err(before) => -(before.duration().as_nanos() as i128),
        };
        let mtime =
            (nanos.div_euclid(1_000_000_000) as i64, nanos.rem_euclid(1_000_000_000) as u32);
        Self { mtime: Some(mtime), ..self }
    }

    /// The path, as it was stored. One that was read from an archive may be absolute or hold
    /// `..`: [`Extractor`](crate::Extractor) guards against that.
    pub fn path(&self) -> &[u8] {
        &self.path
    }

    /// Whether `path` names this member. Components that are empty or `.` do not count.
    pub fn has_path(&self, path: impl AsRef<[u8]>) -> bool {
        components(&self.path).eq(components(path.as_ref()))
    }

    /// What the member is.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The Unix permission bits.
    pub fn mode(&self) -> u32 {
        self.mode
    }

    /// The time of the last change, if one was stored and this system can represent it.
    pub fn mtime(&self) -> Option<SystemTime> {
        let (seconds, nanos) = self.mtime?;
        let whole = Duration::from_secs(seconds.unsigned_abs());
        let time =
            if seconds < 0 { UNIX_EPOCH.checked_sub(whole) } else { UNIX_EPOCH.checked_add(whole) };
        time?.checked_add(Duration::from_nanos(nanos.into()))
    }

    /// Where a link leads.
    pub fn target(&self) -> Option<&[u8]> {
        matches!(self.kind, Kind::Symlink | Kind::Hardlink).then_some(&self.target)
    }

    pub(crate) fn removal(path: Vec<u8>) -> Self {
        let path = if path.is_empty() { b".".to_vec() } else { path };
        Self { is_removal: true, ..Self::new(Kind::Dir, path, 0) }
    }

    pub(crate) fn is_removal(&self) -> bool {
        self.is_removal
    }

    /// The member as one that nothing after it can be more of.
    pub(crate) fn closed(self) -> Self {
        Self { stream: false, ..self }
    }

    pub(crate) fn retargeted(self, target: &[u8]) -> Self {
        Self { target: target.to_vec(), ..self }
    }

    pub(crate) fn renamed(self, path: &[u8]) -> Self {
        Self { path: path.to_vec(), ..self }
    }

    /// Whether the member was made as a [stream](Self::stream).
    pub fn is_stream(&self) -> bool {
        self.stream
    }

    /// The bytes that the member adds to a table's `names_size`.
    pub(crate) fn names_size(&self) -> u64 {
        (self.path.len() + self.target.len()) as u64
    }

    /// Refuses a member that the format cannot hold, or that leads out of a destination.
    pub(crate) fn check(&self) -> Result<()> {
        let names = || std::iter::once(self.path()).chain(self.target());
        let mut inside = names().take(if self.kind == Kind::Hardlink { 2 } else { 1 });
        let fault = if self.is_removal {
            return Ok(());
        } else if names().any(|name| !(1..=MAX_NAME).contains(&name.len())) {
            "a name must have 1 to 65535 bytes"
        } else if names().any(|name| name.contains(&0)) {
            "a name must not hold a zero byte"
        } else if inside.any(|path| path[0] == b'/' || components(path).any(|part| part == b"..")) {
            "a name must not be absolute or hold '..'"
        } else if self.kind != Kind::Dir && self.has_path(".") {
            "only a folder can have this name"
        } else {
            return Ok(());
        };
        Err(Error::refused(format!("member '{}' is refused: {fault}", escape(&self.path))))
    }
}

/// The components of a member's path, without those that are empty or `.`.
pub(crate) fn components(path: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/').filter(|part| !matches!(*part, b"" | b"."))
}

/// A member's path with one spelling for each place: no component is empty or `.`.
pub(crate) fn normal(path: &[u8]) -> Vec<u8> {
    components(path).collect::<Vec<_>>().join(&b'/')
}

/// The order in which a walk meets paths: a folder, then all that is in it, then its next sibling.
pub(crate) fn compare_paths(a: &[u8], b: &[u8]) -> std::cmp::Ordering {
    components(a).cmp(components(b))
}
