//! What to search for, and how to find it in whole lines that are in memory.

use std::ops::Range;

use memchr::{memchr, memchr_iter};
use regex_automata::nfa::thompson::WhichCaptures;
use regex_automata::{Input, meta};
use regex_syntax::hir::Hir;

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
        let regex =
            meta::Builder::new().configure(config).build_from_hir(&syntax::within_lines(hir));
        Some(Self { regex: regex.ok()?, invert })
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
                return Some(memchr::memrchr(b'\n', &text[..end]).map_or(0, |at| at + 1)..end);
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
            let rest = (next <= text.len()).then(|| Input::new(text).range(next..))?;
            let end = line_end(text, self.regex.search_half(&rest.earliest(true))?.offset());
            next = end + 1;
            Some(end)
        })
    }

    /// The nonempty matches in one line.
    pub(super) fn matches(&self, line: &[u8]) -> impl Iterator<Item = Range<usize>> {
        self.regex.find_iter(line).map(|found| found.range()).filter(|range| !range.is_empty())
    }
}

fn line_end(text: &[u8], from: usize) -> usize {
    memchr(b'\n', &text[from..]).map_or(text.len(), |len| from + len)
}
