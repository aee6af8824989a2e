//! What the system says about a file.

use std::time::SystemTime;

/// What tells one file from another, whatever its names.
pub(crate) type FileId = (u64, u64);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FileType {
    Regular,
    Dir,
    Symlink,
    /// A block device.
    #[cfg_attr(not(unix), allow(dead_code))]
    Disk,
    /// A FIFO, a socket or another device.
    Special,
}

/// Like [`std::fs::Metadata`], which cannot be had for a name in an open folder.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Status {
    pub(crate) kind: FileType,
    pub(crate) id: Option<FileId>,
    pub(crate) links: u64,
    pub(crate) mode: u32,
    pub(crate) group: u32,
    pub(crate) size: u64,
    /// Whether it takes less space than its size, and so may have holes.
    pub(crate) is_sparse: bool,
    pub(crate) mtime: Option<SystemTime>,
}

impl Status {
    pub(crate) fn is_file(&self) -> bool {
        self.kind == FileType::Regular
    }

    pub(crate) fn is_dir(&self) -> bool {
        self.kind == FileType::Dir
    }

    pub(crate) fn is_same_file(&self, other: &Self) -> bool {
        self.id.is_some() && self.id == other.id
    }

    /// The identity of a file that has several names.
    pub(crate) fn link_id(&self) -> Option<FileId> {
        self.id.filter(|_| self.links > 1)
    }
}
