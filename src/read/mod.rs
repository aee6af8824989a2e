//! Reading archives: in order with a [`Reader`], or at any offset with an [`Archive`].
//!
//! A [`scanner`] walks the sections and the [`directories`] list them; both give the same events
//! and fill a [`register`]. A `Reader` takes the events as they come. An `Archive` keeps them in a
//! [`catalogue`], with a [`view`] of the members on it. Both leave the bytes to `block/`.
//!
//! No byte is handed out before all that it rests on has been checked.

mod ahead;
mod archive;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod backing;
mod block_info;
mod catalogue;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod census;
mod directories;
mod entries;
mod entry;
mod event;
mod handle;
mod history;
mod id;
mod lookout;
mod opened;
mod options;
mod parts;
mod past;
mod pending;
mod playhead;
mod programme;
mod queue;
mod reader;
mod register;
mod repair;
mod replay;
mod scanner;
mod search;
mod source;
mod stream;
mod tables;
mod tail;
mod timeline;
mod view;
mod visit;

pub use archive::Archive;
#[cfg(all(feature = "mount", target_os = "linux"))]
pub(crate) use backing::Backing;
pub use block_info::BlockInfo;
#[cfg(all(feature = "mount", target_os = "linux"))]
pub(crate) use census::Finding;
pub use entry::{Child, Entry, MemberReader};
pub use handle::Handle;
pub use id::MemberId;
pub use options::ReadOptions;
pub(crate) use parts::Position;
pub(crate) use past::{Past, Playback, Span};
pub use reader::{Reader, decompress};
pub use repair::{Repair, RepairReport};
pub(crate) use replay::Shown;
pub use search::Searcher;
pub use source::ReadAt;
pub use timeline::Snapshot;
