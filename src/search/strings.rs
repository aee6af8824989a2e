//! Finding any of very many fixed strings, for which a lazy DFA would be too large and too slow.
//!
//! `-x` and `-w` become part of the strings. A newline, which no line holds, serves as a mark: the
//! automaton is fed one at each end of a line, and for `-w` on both sides of each byte that is in no
//! word. The strings are marked in the same way.

use std::collections::BTreeMap;
use std::ops::Range;

use aho_corasick::Anchored;
use aho_corasick::automaton::{Automaton, StateID};
use aho_corasick::nfa::contiguous::NFA;

use super::options::SearchOptions;

/// For fewer bytes of strings than this, a regular expression is the faster.
const FEW: usize = 4 << 10;

const MARK: u8 = b'\n';

#[derive(Debug)]
pub(crate) struct Strings {
    nfa: NFA,
    start: StateID,
    /// The length of each string without its marks, and the greatest of those.
    lengths: Vec<usize>,
    longest: usize,
    marks_ends: bool,
    marks_words: bool,
}

impl Strings {
    /// Whether the lines of `pattern` are many, and each matches only itself.
    pub(super) fn suits(pattern: &[u8], options: &SearchOptions) -> bool {
        let is_plain = |byte: &u8| !br"\.+*?()|[]{}^$".contains(byte);
        pattern.len() > FEW && (options.fixed || pattern.iter().all(is_plain))
    }

    /// None if there are too many.
    pub(super) fn new(pattern: &[u8], options: &SearchOptions) -> Option<Self> {
        let (marks_ends, marks_words) =
            (options.whole_line || options.word, options.word && !options.whole_line);
        let pattern = if options.ignore_case { &pattern.to_ascii_lowercase() } else { pattern };
        let mut strings: Vec<_> = pattern.split(|&byte| byte == b'\n').collect();
        strings.sort_unstable();
        strings.dedup();
        let marked = strings.iter().map(|string| {
            let mut marked = Vec::from_iter(marks_ends.then_some(MARK));
            for &byte in *string {
                let mark = (marks_words && !is_in_word(byte)).then_some(MARK);
                marked.extend(mark.into_iter().chain([byte]).chain(mark));
            }
            marked.extend(marks_ends.then_some(MARK));
            marked
        });
        let mut builder = NFA::builder();
        let nfa =
            builder.ascii_case_insensitive(options.ignore_case).prefilter(false).build(marked);
        let (nfa, lengths) = (nfa.ok()?, Vec::from_iter(strings.iter().map(|it| it.len())));
        let (root, longest) = (nfa.start_state(Anchored::No).ok()?, *lengths.iter().max()?);
        let start = if marks_ends { nfa.next_state(Anchored::No, root, MARK) } else { root };
        Some(Self { nfa, start, lengths, longest, marks_ends, marks_words })
    }

    /// The state at the start of a line, or none if every line matches.
    pub(super) fn start(&self) -> Option<StateID> {
        (!self.nfa.is_match(self.start)).then_some(self.start)
    }

    /// The state after `bytes`, which hold no newline, or none once a string has been found.
    pub(super) fn feed(&self, id: StateID, bytes: &[u8]) -> Option<StateID> {
        bytes.iter().try_fold(id, |id, &byte| {
            let (telling, next) = self.step(id, byte);
            (!self.nfa.is_match(telling)).then_some(next)
        })
    }

    /// Whether a string is found only because the line ends in state `id`.
    pub(super) fn matches_at_end(&self, id: StateID) -> bool {
        self.marks_ends && self.nfa.is_match(self.next(id, MARK))
    }

    pub(super) fn is_match(&self, line: &[u8]) -> bool {
        self.start().and_then(|id| self.feed(id, line)).is_none_or(|id| self.matches_at_end(id))
    }

    /// The nonempty matches in a line. Of those that overlap, the leftmost and longest counts.
    pub(super) fn matches(&self, line: &[u8]) -> impl Iterator<Item = Range<usize>> {
        // The greatest end so far for each start. It is final once the longest string has passed.
        let (mut ends, mut id, mut at, mut done) = (BTreeMap::new(), self.start, 0, 0);
        std::iter::from_fn(move || {
            loop {
                let is_final = |start: usize| at > line.len() || start + self.longest < at;
                if let Some(first) = ends.first_entry().filter(|it| is_final(*it.key())) {
                    let (start, end) = first.remove_entry();
                    if start >= done && start < end {
                        done = end;
                        return Some(start..end);
                    }
                    continue;
                }
                let telling;
                match line.get(at) {
                    Some(&byte) => (telling, id) = self.step(id, byte),
                    None if at == line.len() => telling = self.next(id, MARK),
                    None => return None,
                }
                // With marks, a string is known to have ended only at the byte after it.
                let end = at + usize::from(!self.marks_ends);
                at += 1;
                if self.nfa.is_match(telling) && end <= line.len() {
                    for index in 0..self.nfa.match_len(telling) {
                        let len = self.lengths[self.nfa.match_pattern(telling, index).as_usize()];
                        ends.insert(end - len, end);
                    }
                }
            }
        })
    }

    /// The state that tells which strings `byte` completes, and the one to go on from.
    #[inline]
    fn step(&self, id: StateID, byte: u8) -> (StateID, StateID) {
        if self.marks_words && !is_in_word(byte) {
            let telling = self.next(id, MARK);
            return (telling, self.next(self.next(telling, byte), MARK));
        }
        let next = self.next(id, byte);
        (next, next)
    }

    #[inline]
    fn next(&self, id: StateID, byte: u8) -> StateID {
        self.nfa.next_state(Anchored::No, id, byte)
    }
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}
