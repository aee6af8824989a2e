//! Reading one line in any number of parts, by whichever engine suits the pattern.

use std::sync::Arc;

use aho_corasick::automaton::StateID;

use super::dfa::Dfa;
use super::state::State;
use super::strings::Strings;

#[derive(Clone, Debug)]
pub(crate) enum Automaton {
    Dfa(Box<Dfa>),
    Strings { strings: Arc<Strings>, invert: bool },
}

impl Automaton {
    /// Whether every state so far is still known, and will be after a few more steps.
    pub(super) fn has_room(&self) -> bool {
        match self {
            Self::Dfa(dfa) => dfa.has_room(),
            Self::Strings { .. } => true,
        }
    }

    /// The state at the start of a line.
    pub(super) fn start(&mut self) -> State {
        match self {
            Self::Dfa(dfa) => dfa.start(),
            Self::Strings { strings, invert } => classify(strings.start(), *invert),
        }
    }

    /// The state after `bytes`, which hold no newline.
    #[inline]
    pub(super) fn feed(&mut self, state: State, bytes: &[u8]) -> State {
        match (self, state) {
            (Self::Dfa(dfa), State::InDfa(id)) => dfa.feed(id, bytes),
            (Self::Strings { strings, invert }, State::InStrings(id)) => {
                classify(strings.feed(id, bytes), *invert)
            }
            _ => state,
        }
    }

    /// Whether a line that ends in `state` is selected.
    pub(super) fn selects(&mut self, state: State) -> bool {
        match (self, state) {
            (Self::Dfa(dfa), State::InDfa(id)) => dfa.selects(id),
            (Self::Strings { strings, invert }, State::InStrings(id)) => {
                strings.matches_at_end(id) != *invert
            }
            _ => state == State::Settled(true),
        }
    }
}

/// `id` is none once one of the strings has been found.
fn classify(id: Option<StateID>, invert: bool) -> State {
    id.map_or(State::Settled(!invert), State::InStrings)
}
