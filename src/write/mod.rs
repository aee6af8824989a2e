//! Writing archives, in one pass and without seeking.
//!
//! Where blocks are cut depends on the members, their bytes and the options alone: not on how the
//! bytes were sliced, nor on the number of threads.

mod options;
mod pipeline;
mod repack;
mod sections;
mod stop;
mod stripes;
mod workers;
mod writer;

pub use options::WriteOptions;
pub(crate) use repack::Repack;
pub(crate) use stop::Stop;
pub use writer::{Writer, compress};
