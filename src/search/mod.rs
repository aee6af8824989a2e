//! Finding the lines that match a pattern: on the grammar where that is cheaper, else by scanning.
//!
//! The two ways share one thing, the [`automaton`]'s state in the line that is open. So a search
//! can change from one to the other at any byte, and a line may span rules, folds and blocks.

mod automaton;
mod block;
mod cycle;
mod dfa;
mod expression;
mod hunt;
mod line;
mod options;
mod outlet;
mod pattern;
mod skip;
mod state;
mod strings;
mod summary;
mod syntax;
mod trail;

pub(crate) use automaton::Automaton;
pub(crate) use block::{Block, Budget};
pub(crate) use hunt::Hunt;
pub use line::Line;
pub(crate) use line::Sink;
pub use options::SearchOptions;
pub(crate) use outlet::Outlet;
pub(crate) use pattern::Pattern;
