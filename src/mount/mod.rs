//! An archive as a read-only folder, through FUSE.
//!
//! The tables are read once, into [`records`] at [`places`]. Each snapshot is a [`tree`] on those,
//! and the [`volume`] gives the trees their inodes. Nothing in it ever changes, so the kernel may
//! keep every answer, and [`requests`] tells it so.

mod forest;
mod places;
mod records;
mod requests;
mod session;
mod streak;
mod tree;
mod volume;

pub use session::{FileSystem, Mount};
