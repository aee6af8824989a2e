//! A second decoder, written from `format-spec.md` and sharing no code with the library.
//!
//! It is slow and plain. Each file is one part of the spec and uses that part's names, so the two
//! can be read side by side. It holds everything in memory and stops at the first broken rule.

mod coded;
mod conventions;
mod descriptor;
mod dictation;
mod file;
mod filters;
mod frame;
mod grammar;
mod improvisation;
mod landmark;
mod links;
mod list;
mod members;
mod pages;
mod paper;
mod section;
mod shard;
mod snapshots;
mod spine;
mod table;
mod tiered;
pub mod trace;

pub use conventions::crc;
pub use dictation::{Step, dictate};
pub use file::decode;
pub use improvisation::{Theme, improvise};
pub use members::Member;
pub use table::Kind;

/// Why a file is rejected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rejection {
    /// The file breaks this rule.
    Broken(&'static str),
    /// This field has a value that a later version may define.
    Unknown(&'static str),
}

type Result<T> = std::result::Result<T, Rejection>;

/// A MUST of the spec.
fn must(holds: bool, rule: &'static str) -> Result<()> {
    trace::rule(rule, holds);
    holds.then_some(()).ok_or(Rejection::Broken(rule))
}

/// A field that has values which the spec calls unknown.
fn known(holds: bool, field: &'static str) -> Result<()> {
    trace::rule(field, holds);
    holds.then_some(()).ok_or(Rejection::Unknown(field))
}
