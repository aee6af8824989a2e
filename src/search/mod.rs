//! Finding the lines that match a pattern: on the grammar where that is cheaper, else by scanning.
//!
//! The two ways share one thing, the [`automaton`]'s state in the line that is open. So a search
//! can change from one to the other at any byte, and a line may span rules, folds and blocks.

mod automaton;
mod block;
mod cycle;
mod hunt;
mod line;
mod pattern;
mod skip;
mod summary;
mod syntax;

pub(crate) use automaton::Automaton;
pub(crate) use block::{Block, Budget};
pub(crate) use hunt::Hunt;
pub use line::Line;
pub(crate) use line::Sink;
pub(crate) use pattern::Pattern;
pub use pattern::SearchOptions;
