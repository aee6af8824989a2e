//! Bytes to a block and back: routing, shards and the spine.
//!
//! A block that is small is one grammar. A larger one is dealt to *shards* by likeness, and a
//! *spine* lists it as runs of their texts. A shard is decoded only when a byte of it is wanted.

mod ahead;
mod bundle;
mod cache;
mod chance;
mod clusters;
mod cursor;
mod decoding;
mod fallback;
mod family;
mod features;
mod filtered;
mod gather;
mod intake;
mod layout;
mod ledger;
mod noise;
mod pack;
mod pieces;
mod regions;
mod repeats;
mod route;
mod section;
mod shard;
mod share;
mod spine;
pub(crate) mod table;
mod trial;
mod verify;

pub(crate) use ahead::Lookahead;
pub(crate) use bundle::{Bundle, Sink};
pub(crate) use cache::{Cache, Lease};
pub(crate) use cursor::{BlockCursor, Reach};
pub(crate) use decoding::Lineage;
pub(crate) use gather::gather;
pub(crate) use intake::Intake;
#[cfg(test)]
pub(crate) use intake::{Taken, Text};
pub(crate) use pack::Recipe;
pub(crate) use pieces::{Block, Fault};
pub(crate) use section::{Section, Store};
pub(crate) use shard::{Attachment, Prepare};
pub(crate) use share::{Earlier, Hint, History, Loans, pack_with};
pub(crate) use verify::{verify, verify_alone};
