//! The parts of an archive file, each with its writer and its parser side by side.
//!
//! Nothing here does I/O. A parser checks every limit of `format-spec.md` before it allocates.

pub(crate) mod block;
pub(crate) mod directory;
mod fields;
pub(crate) mod header;
mod member;
pub(crate) mod section;
pub(crate) mod table;

pub(crate) use member::components;
pub use member::{Kind, Member};
