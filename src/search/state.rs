//! What is known of a line from its bytes so far.

use aho_corasick::automaton::StateID;
use regex_automata::hybrid::LazyStateID;

/// A state's index in `Summaries::states`.
pub(super) type StateId = u16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum State {
    /// Whether it is selected no longer depends on the rest.
    Settled(bool),
    InDfa(LazyStateID),
    InStrings(StateID),
}

impl State {
    pub(super) fn is_open(self) -> bool {
        !matches!(self, Self::Settled(_))
    }
}
