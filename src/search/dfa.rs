//! A lazy DFA that reads one line in any number of parts, in bounded memory.
//!
//! When its cache is full it forgets every state but the current one. Whoever keeps other states
//! must stop while [`Dfa::has_room`] still holds.

use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{self, DFA};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::util::prefilter::Prefilter;
use regex_automata::util::start;
use regex_automata::{MatchKind, Span};
use regex_syntax::hir::Hir;

use super::state::State;
use super::syntax::SIZE_LIMIT;

/// The memory for states, beyond what a few of the largest take.
const ROOM: usize = 2 << 20;

const NEVER_FAILS: &str = "the automaton has no quit bytes and never gives up";

#[derive(Clone, Debug)]
pub(crate) struct Dfa {
    dfa: DFA,
    cache: dfa::Cache,
    /// Half of the cache, so that the other half holds whatever a few more steps add.
    room: usize,
    /// Finds where a match may start, much faster than the DFA would.
    prefilter: Option<Prefilter>,
    invert: bool,
}

impl Dfa {
    /// None if the expression is too large.
    pub(super) fn new(hir: &Hir, invert: bool) -> Option<Self> {
        let config = thompson::Config::new().utf8(false).which_captures(WhichCaptures::None);
        let config = config.nfa_size_limit(Some(SIZE_LIMIT));
        let nfa = thompson::Compiler::new().configure(config).build_from_hir(hir).ok()?;
        let prefilter =
            Prefilter::from_hir_prefix(MatchKind::LeftmostFirst, hir).filter(Prefilter::is_fast);
        let config = DFA::config().specialize_start_states(prefilter.is_some());
        let room = ROOM + config.get_minimum_cache_capacity(&nfa).ok()?;
        let dfa =
            DFA::builder().configure(config.cache_capacity(2 * room)).build_from_nfa(nfa).ok()?;
        Some(Self { cache: dfa.create_cache(), dfa, room, prefilter, invert })
    }

    /// Whether every state so far is still known, and will be after a few more steps.
    pub(super) fn has_room(&self) -> bool {
        self.cache.clear_count() == 0 && self.cache.memory_usage() < self.room
    }

    /// The state at the start of a line.
    pub(super) fn start(&mut self) -> State {
        let id = self.start_after(None);
        self.classify(id)
    }

    /// The state after `bytes`, which hold no newline.
    pub(super) fn feed(&mut self, mut id: LazyStateID, bytes: &[u8]) -> State {
        let mut at = 0;
        while let Some(&byte) = bytes.get(at) {
            id = self.dfa.next_state(&mut self.cache, id, byte).expect(NEVER_FAILS);
            at += 1;
            if id.is_tagged() {
                if id.is_match() || id.is_dead() {
                    break;
                } else if let Some(ahead) = self.next_candidate(bytes, at) {
                    (at, id) = (ahead, self.start_after(Some(bytes[ahead - 1])));
                }
            }
        }
        self.classify(id)
    }

    /// Whether a line that ends in state `id` is selected.
    pub(super) fn selects(&mut self, id: LazyStateID) -> bool {
        let last = self.dfa.next_eoi_state(&mut self.cache, id).expect(NEVER_FAILS);
        last.is_match() != self.invert
    }

    /// With no match under way at `at`, the first later place where one may start, if none can
    /// start here. One may start near the end and go on in the next part.
    fn next_candidate(&self, bytes: &[u8], at: usize) -> Option<usize> {
        let prefilter = self.prefilter.as_ref()?;
        let near_end = bytes.len().checked_sub(prefilter.max_needle_len()).filter(|&it| it > at)?;
        let found = prefilter.find(bytes, Span::from(at..bytes.len()));
        Some(found.map_or(near_end, |found| found.start.min(near_end))).filter(|&it| it > at)
    }

    fn start_after(&mut self, byte: Option<u8>) -> LazyStateID {
        let config = start::Config::new().look_behind(byte);
        self.dfa.start_state(&mut self.cache, &config).expect(NEVER_FAILS)
    }

    fn classify(&self, id: LazyStateID) -> State {
        if id.is_match() || id.is_dead() {
            State::Settled(id.is_match() != self.invert)
        } else {
            State::InDfa(id)
        }
    }
}
