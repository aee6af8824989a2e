//! Reading archives: in order with a [`Reader`], or at any offset with an [`Archive`].
//!
//! No byte of a block is handed out before the whole block has been checked.

mod archive;
mod cache;
mod entry;
mod index;
mod input;
mod layout;
mod options;
mod parts;
mod queue;
mod reader;
mod scanner;
mod search;
mod source;
mod stored;

pub use archive::Archive;
pub use entry::{Entry, MemberReader};
pub use layout::BlockInfo;
pub use options::ReadOptions;
pub(crate) use parts::Position;
pub use reader::{Reader, decompress};
pub use search::Searcher;
pub use source::ReadAt;
