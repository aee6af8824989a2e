//! An archiver for data that repeats: versions of a tree, edit histories, genomes, logs.
//!
//! An archive deals its data by likeness to *shards*, each a grammar. That is about as small as a
//! solid archive, and any range is read by decoding one shard, without expanding the rest.
//!
//! | To | Use |
//! |---|---|
//! | pack and unpack bytes in memory | [`compress`], [`decompress`] |
//! | write members to any [`Write`](std::io::Write) | [`Writer`] |
//! | read, salvage or verify members in order, from any [`Read`](std::io::Read) | [`Reader`] |
//! | read any range, from many threads, of a file, a slice or any [`ReadAt`] | [`Archive`] |
//! | archive and restore trees of files, safely | [`Creator`], [`Extractor`] |
//! | add a snapshot to an archive, or drop old ones | [`Creator::append`], [`Repacker`] |
//! | mend a damaged archive, in memory or on disk | [`Repair`], [`Repairer`] |
//! | find the lines that match a pattern, without expanding the rest | [`Searcher`] |
//! | show an archive as a folder, on Linux | `FileSystem` |
//! | build a grammar and walk its rules | [`Grammar`] |
//!
//! No byte is handed out before its whole shard has been checked. Everything that can fail gives
//! an [`Error`], whose [`ErrorKind`] tells damage from truncation, a newer format, a limit and I/O.
//!
//! The default feature `cli` builds the `rpg` command, and `mount` adds `FileSystem`. A library
//! needs neither.

mod block;
mod build;
mod container;
mod encoding;
mod error;
mod filter;
mod fs;
mod grammar;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod mount;
mod os;
mod read;
mod search;
#[cfg(test)]
mod testing;
mod write;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

pub use build::{Algorithm, Level};
pub use container::{Kind, Member};
pub use encoding::Encoder;
pub use error::{Error, ErrorKind, Result, escape};
#[doc(hidden)]
pub use fs::Delegate;
pub use fs::{
    Creator, Event, Extractor, Repacker, Repairer, Selection, Summary, clean_up_on_signals,
    remove_unfinished_files,
};
pub use grammar::{Grammar, Measures, Rule, Symbol};
#[cfg(all(feature = "mount", target_os = "linux"))]
pub use mount::{FileSystem, Mount};
pub use read::{
    Archive, BlockInfo, Child, Entry, Handle, MemberId, MemberReader, ReadAt, ReadOptions, Reader,
    Repair, RepairReport, Searcher, Snapshot, decompress,
};
pub use search::{Line, SearchOptions};
pub use write::{WriteOptions, Writer, compress};
