//! The parts of an archive file, each with its writer and its parser side by side.
//!
//! Nothing here does I/O or runs a compressor. A parser checks every limit of `format-spec.md` before it allocates.

pub(crate) mod descriptor;
pub(crate) mod directory;
pub(crate) mod fields;
pub(crate) mod header;
pub(crate) mod link;
mod member;
pub(crate) mod pages;
pub(crate) mod parity;
pub(crate) mod section;
pub(crate) mod sketch;
pub(crate) mod snapshots;
pub(crate) mod table;
pub(crate) mod witness;

pub use member::{Kind, Member};
pub(crate) use member::{compare_paths, components, normal};
