//! What to search for, and how to find it in whole lines that are in memory.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memrchr};
use regex_automata::nfa::thompson::WhichCaptures;
use regex_automata::util::prefilter::Prefilter;
use regex_automata::{Anchored, Input, MatchKind, meta};
use regex_syntax::hir::{Hir, HirKind, Look};

use super::{Automaton, syntax};
use crate::error::{Error, Result};

/// The most memory that a compiled expression may take.
pub(super) const SIZE_LIMIT: usize = 32 << 20;

/// How a pattern is read, and which lines it selects. These are grep's flags.
#[derive(Clone, Debug, Default)]
pub struct SearchOptions {
    pub(super) fixed: bool,
    pub(super) ignore_case: bool,
    pub(super) word: bool,
    pub(super) whole_line: bool,
    invert: bool,
}

impl SearchOptions {
    /// A regular expression, which selects each line that holds a match.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the pattern as a fixed string (`-F`).
    #[must_use]
    pub fn fixed(self, fixed: bool) -> Self {
        Self { fixed, ..self }
    }

    /// Ignores the case of ASCII letters (`-i`).
    #[must_use]
    pub fn ignore_case(self, ignore_case: bool) -> Self {
        Self { ignore_case, ..self }
    }

    /// Takes only a match with no ASCII letter, digit or `_` on either side (`-w`).
    #[must_use]
    pub fn word(self, word: bool) -> Self {
        Self { word, ..self }
    }

    /// Takes only a match of the whole line (`-x`).
    #[must_use]
    pub fn whole_line(self, whole_line: bool) -> Self {
        Self { whole_line, ..self }
    }

    /// Selects the lines that hold no match (`-v`).
    #[must_use]
    pub fn invert(self, invert: bool) -> Self {
        Self { invert, ..self }
    }
}

/// A pattern for texts of whole lines. No match of it holds a newline.
#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    regex: meta::Regex,
    /// For a pattern that starts with `^`, literals of which each match holds one. A line is then
    /// tried once, from its start, however many of them it has.
    clue: Option<Prefilter>,
    invert: bool,
}

impl Pattern {
    /// Compiles `pattern` both for whole lines and for lines that come in parts.
    pub(crate) fn compile(pattern: &[u8], options: &SearchOptions) -> Result<(Self, Automaton)> {
        let hir = syntax::parse(pattern, options)?;
        let compiled = Self::new(&hir, options.invert).zip(Automaton::new(&hir, options.invert));
        compiled.ok_or_else(|| Error::invalid("invalid pattern: it compiles to more than 32 MiB"))
    }

    fn new(hir: &Hir, invert: bool) -> Option<Self> {
        let config = meta::Config::new().utf8_empty(false).nfa_size_limit(Some(SIZE_LIMIT));
        let config =
            config.which_captures(WhichCaptures::Implicit).hybrid_cache_capacity(SIZE_LIMIT);
        let in_lines = syntax::within_lines(hir);
        let regex = meta::Builder::new().configure(config).build_from_hir(&in_lines).ok()?;
        let is_anchored = hir.properties().look_set_prefix().contains(Look::Start);
        Some(Self { regex, clue: is_anchored.then(|| clue(&in_lines)).flatten(), invert })
    }

    /// Whether a scan can look for a literal, and so pass over most bytes.
    pub(super) fn scans_fast(&self) -> bool {
        self.regex.is_accelerated()
    }

    /// How many lines are selected, or at least `enough`. `text` lacks the newline of its last line.
    pub(super) fn count(&self, text: &[u8], enough: u64) -> u64 {
        if self.invert {
            (memchr_iter(b'\n', text).count() + 1 - self.matching_ends(text).count()) as u64
        } else {
            self.matching_ends(text).take(enough.try_into().unwrap_or(usize::MAX)).count() as u64
        }
    }

    /// The selected lines, without their newlines. `text` lacks the newline of its last line.
    pub(super) fn lines(&self, text: &[u8]) -> impl Iterator<Item = Range<usize>> {
        let (mut matching, mut next) = (self.matching_ends(text).peekable(), 0);
        std::iter::from_fn(move || {
            if !self.invert {
                let end = matching.next()?;
                return Some(line_start(text, end)..end);
            }
            while next <= text.len() {
                let line = next..line_end(text, next);
                next = line.end + 1;
                if matching.next_if_eq(&line.end).is_none() {
                    return Some(line);
                }
            }
            None
        })
    }

    /// Where each line that holds a match ends.
    fn matching_ends(&self, text: &[u8]) -> impl Iterator<Item = usize> {
        let mut next = 0;
        std::iter::from_fn(move || {
            while next <= text.len() {
                let rest = Input::new(text).range(next..).earliest(true);
                let found = match &self.clue {
                    Some(clue) => clue.find(text, rest.get_span())?.start,
                    None => self.regex.search_half(&rest)?.offset(),
                };
                let end = line_end(text, found);
                next = end + 1;
                let line = || rest.range(line_start(text, found)..end).anchored(Anchored::Yes);
                if self.clue.is_none() || self.regex.is_match(line()) {
                    return Some(end);
                }
            }
            None
        })
    }

    /// The nonempty matches in one line.
    pub(super) fn matches(&self, line: &[u8]) -> impl Iterator<Item = Range<usize>> {
        self.regex.find_iter(line).map(|found| found.range()).filter(|range| !range.is_empty())
    }
}

/// The longest literals that one of the first few parts of a concatenation must start with.
fn clue(hir: &Hir) -> Option<Prefilter> {
    let HirKind::Concat(parts) = hir.kind() else { return None };
    let clues = parts
        .iter()
        .take(16)
        .filter_map(|part| Prefilter::from_hir_prefix(MatchKind::LeftmostFirst, part));
    clues.filter(Prefilter::is_fast).max_by_key(Prefilter::max_needle_len)
}

fn line_start(text: &[u8], from: usize) -> usize {
    memrchr(b'\n', &text[..from]).map_or(0, |at| at + 1)
}

fn line_end(text: &[u8], from: usize) -> usize {
    memchr(b'\n', &text[from..]).map_or(text.len(), |len| from + len)
}
