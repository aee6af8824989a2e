//! What each rule does to a search, worked out once.
//!
//! Only a rule's *head*, the part before its first newline, depends on the state in which it is
//! entered. So a rule has one count of selected lines and one final state for all that follows,
//! and the state after its head is remembered for each state that it was entered in.
//!
//! Whatever gives `None` here has run out of fuel or of states, and the summaries are of no more use.

use std::collections::HashMap;

use super::automaton::Automaton;
use super::cycle::Cycle;
use super::pattern::Pattern;
use super::state::{State, StateId};
use crate::grammar::{BYTES, Frame, Grammar, Symbol};
use crate::os::hints;

/// The ids below `FIRST_OPEN` are the settled states, so a slot of zeros is one that is free.
const FIRST_OPEN: StateId = 2;

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Summary {
    newlines: u64,
    /// The selected lines between the first newline and the last.
    selected: u64,
    /// The state at the end, if there is a newline.
    tail: StateId,
    /// The first few states that the head was entered in, each with the state after it.
    heads: [[StateId; 2]; 3],
}

/// How far a search has come.
#[derive(Clone, Copy, Default)]
pub(super) struct Progress {
    pub state: StateId,
    pub newlines: u64,
    pub selected: u64,
}

/// A rule whose head is being read.
struct Call {
    rule: Symbol,
    entered: StateId,
    frame: Frame,
    cycle: Cycle,
}

pub(super) struct Summaries {
    by_symbol: Vec<Summary>,
    /// The heads that their rules have no room for. One overwrites another with the same hash.
    more_heads: Vec<(u32, [StateId; 2])>,
    /// Each state, and whether a line that ends in it is selected.
    states: Vec<(State, bool)>,
    ids: HashMap<State, StateId>,
    calls: Vec<Call>,
    /// How many more symbols may be visited for heads that are not known.
    fuel: u64,
}

/// The summaries with all that they are about.
pub(super) struct Rules<'a> {
    pub grammar: &'a Grammar,
    pub automaton: &'a mut Automaton,
    pub summaries: &'a mut Summaries,
}

impl Summaries {
    /// The most memory that a search on this grammar takes, with all its rules nested.
    pub(super) fn memory(grammar: &Grammar) -> u64 {
        let each = size_of::<Summary>() + size_of::<Call>() + size_of::<Frame>();
        (each * grammar.symbol_count() + 8 * Self::more_heads_for(grammar)) as u64
    }

    fn more_heads_for(grammar: &Grammar) -> usize {
        grammar.symbol_count().next_power_of_two().max(1 << 16)
    }

    pub(super) fn new(
        grammar: &Grammar,
        pattern: &Pattern,
        automaton: &mut Automaton,
        fuel: u64,
    ) -> Option<Self> {
        let mut summaries = Self {
            by_symbol: hints::table_with_capacity(grammar.symbol_count()),
            more_heads: hints::zeroed(Self::more_heads_for(grammar)),
            states: [false, true].map(|selected| (State::Settled(selected), selected)).into(),
            ids: HashMap::new(),
            calls: Vec::new(),
            fuel,
        };
        let mut rules = Rules { grammar, automaton, summaries: &mut summaries };
        for symbol in (0..grammar.root().0).map(Symbol) {
            let summary = match terminal_bytes(grammar, symbol) {
                Some(bytes) => rules.summarize_bytes(bytes, pattern)?,
                None => rules.summarize_rule(symbol)?,
            };
            rules.summaries.by_symbol.push(summary);
        }
        Some(summaries)
    }

    #[inline]
    pub(super) fn has_newline(&self, symbol: Symbol) -> bool {
        self.by_symbol[symbol.index()].newlines > 0
    }

    pub(super) fn newlines(&self, symbols: &[Symbol]) -> u64 {
        symbols.iter().map(|symbol| self.by_symbol[symbol.index()].newlines).sum()
    }

    pub(super) fn state(&self, id: StateId) -> State {
        self.states[usize::from(id)].0
    }

    #[inline]
    pub(super) fn prefetch(&self, symbol: Symbol) {
        hints::prefetch(&self.by_symbol, symbol.index());
    }

    #[inline]
    fn selects(&self, id: StateId) -> bool {
        self.states[usize::from(id)].1
    }

    #[inline(always)]
    fn recall(&self, symbol: Symbol, state: StateId) -> Option<StateId> {
        if state < FIRST_OPEN {
            return Some(state);
        }
        let heads = &self.by_symbol[symbol.index()].heads;
        if let Some(&[_, after]) = heads.iter().find(|[entered, _]| *entered == state) {
            return Some(after);
        } else if heads[heads.len() - 1][0] < FIRST_OPEN {
            return None;
        }
        let (owner, [entered, after]) = self.more_heads[self.place(symbol, state)];
        (owner == symbol.0 && entered == state).then_some(after)
    }

    #[inline]
    fn remember(&mut self, symbol: Symbol, entered: StateId, after: StateId) {
        let (place, heads) =
            (self.place(symbol, entered), &mut self.by_symbol[symbol.index()].heads);
        match heads.iter_mut().find(|[entered, _]| *entered < FIRST_OPEN) {
            Some(free) => *free = [entered, after],
            None => self.more_heads[place] = (symbol.0, [entered, after]),
        }
    }

    #[inline]
    fn place(&self, symbol: Symbol, state: StateId) -> usize {
        let key = u64::from(symbol.0) << 16 | u64::from(state);
        (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - self.more_heads.len().ilog2())) as usize
    }
}

impl Rules<'_> {
    pub(super) fn id_of(&mut self, state: State) -> Option<StateId> {
        let Summaries { states, ids, .. } = &mut *self.summaries;
        match state {
            _ if !self.automaton.has_room() => None,
            State::Settled(selected) => Some(selected.into()),
            _ => ids.get(&state).copied().or_else(|| {
                let id = states.len().try_into().ok()?;
                states.push((state, self.automaton.selects(state)));
                ids.insert(state, id);
                Some(id)
            }),
        }
    }

    /// The progress after `copies` more of `symbol`.
    #[inline(always)]
    pub(super) fn pass(
        &mut self,
        before: Progress,
        symbol: Symbol,
        copies: u64,
    ) -> Option<Progress> {
        let after = self.pass_one(before, symbol)?;
        if copies == 1 { Some(after) } else { self.pass_again(after, symbol, copies - 1) }
    }

    #[inline(always)]
    fn pass_one(&mut self, before: Progress, symbol: Symbol) -> Option<Progress> {
        let state = match self.summaries.recall(symbol, before.state) {
            Some(state) => state,
            None => self.read_head(symbol, before.state)?,
        };
        let Summary { newlines, selected, tail, .. } = self.summaries.by_symbol[symbol.index()];
        let first_line = u64::from(self.summaries.selects(state) & (newlines > 0));
        Some(Progress {
            state: if newlines > 0 { tail } else { state },
            newlines: before.newlines + newlines,
            selected: before.selected + first_line + selected,
        })
    }

    /// Goes on with a run after its first copy, which is different if it follows another symbol.
    #[inline(never)]
    fn pass_again(
        &mut self,
        mut progress: Progress,
        symbol: Symbol,
        mut copies: u64,
    ) -> Option<Progress> {
        if self.summaries.has_newline(symbol) {
            let each =
                self.pass_one(Progress { state: progress.state, ..Progress::default() }, symbol)?;
            progress.newlines += copies * each.newlines;
            progress.selected += copies * each.selected;
            return Some(progress);
        }
        let mut cycle = Cycle::default();
        while cycle.repeats(progress.state, &mut copies) {
            self.spend()?;
            progress = self.pass_one(progress, symbol)?;
        }
        Some(progress)
    }

    fn summarize_rule(&mut self, rule: Symbol) -> Option<Summary> {
        // Entered with its first line settled as not selected, a rule shows just its own share.
        let (frame, mut progress) = (self.grammar.enter(rule), Progress::default());
        for at in frame.next..frame.end {
            if let Some(&ahead) = self.grammar.right_hand_sides().get(at + 12) {
                self.summaries.prefetch(ahead);
            }
            progress =
                self.pass(progress, self.grammar.right_hand_sides()[at], frame.repeats + 1)?;
        }
        let Progress { state: tail, newlines, selected } = progress;
        Some(Summary { newlines, selected, tail, ..Summary::default() })
    }

    fn summarize_bytes(&mut self, bytes: &[u8], pattern: &Pattern) -> Option<Summary> {
        let newlines = || memchr::memchr_iter(b'\n', bytes);
        let Some((first, last)) = newlines().next().zip(newlines().next_back()) else {
            return Some(Summary::default());
        };
        let selected = bytes.get(first + 1..last).map_or(0, |lines| pattern.count(lines, u64::MAX));
        let start = self.automaton.has_room().then(|| self.automaton.start())?;
        let tail = self.feed(start, &bytes[last + 1..])?;
        Some(Summary { newlines: newlines().count() as u64, selected, tail, ..Summary::default() })
    }

    /// The state after the head of `symbol`, from the heads of the rules in it.
    #[inline(never)]
    fn read_head(&mut self, mut symbol: Symbol, mut state: StateId) -> Option<StateId> {
        loop {
            self.spend()?;
            let mut is_over = false;
            if let Some(after) = self.summaries.recall(symbol, state) {
                state = after;
                is_over = state < FIRST_OPEN || self.summaries.has_newline(symbol);
            } else if let Some(bytes) = terminal_bytes(self.grammar, symbol) {
                let after = self.feed(self.summaries.state(state), bytes)?;
                self.summaries.remember(symbol, state, after);
                continue;
            } else {
                let (frame, cycle) = (self.grammar.enter(symbol), Cycle::default());
                self.summaries.calls.push(Call { rule: symbol, entered: state, frame, cycle });
            }
            symbol = loop {
                let Some(call) = self.summaries.calls.last_mut() else { return Some(state) };
                let Call { rule, entered, ref mut frame, ref mut cycle } = *call;
                if !is_over && (frame.next < frame.end || cycle.repeats(state, &mut frame.repeats))
                {
                    frame.next = frame.end.min(frame.next + 1);
                    break self.grammar.right_hand_sides()[frame.next - 1];
                }
                self.summaries.calls.pop();
                self.summaries.remember(rule, entered, state);
            };
        }
    }

    /// The state at the first newline in `bytes`, or at their end. It goes byte by byte, so that the
    /// automaton cannot fill up unseen.
    fn feed(&mut self, mut state: State, bytes: &[u8]) -> Option<StateId> {
        for &byte in bytes.iter().take_while(|&&byte| byte != b'\n') {
            self.spend()?;
            state = self.automaton.has_room().then(|| self.automaton.feed(state, &[byte]))?;
        }
        self.id_of(state)
    }

    #[inline]
    fn spend(&mut self) -> Option<()> {
        self.summaries.fuel = self.summaries.fuel.checked_sub(1)?;
        Some(())
    }
}

/// The expansion of a byte or a literal.
#[inline]
pub(super) fn terminal_bytes(grammar: &Grammar, symbol: Symbol) -> Option<&[u8]> {
    static ALL: [u8; BYTES] = {
        let (mut all, mut byte) = ([0; BYTES], 0);
        while byte < BYTES {
            all[byte] = byte as u8;
            byte += 1;
        }
        all
    };
    match symbol.index() {
        byte @ ..BYTES => Some(&ALL[byte..=byte]),
        id => (id < grammar.terminal_count()).then(|| grammar.literals().get(id - BYTES)),
    }
}
