//! A regular expression, for texts of whole lines that are in memory. No match holds a newline.

use std::ops::Range;
use std::sync::OnceLock;

use memchr::{memchr, memrchr};
use regex_automata::nfa::thompson::WhichCaptures;
use regex_automata::util::prefilter::Prefilter;
use regex_automata::{Anchored, Input, MatchKind, meta};
use regex_syntax::hir::{Hir, HirKind, Look};

use super::syntax::{SIZE_LIMIT, within_lines};

#[derive(Clone, Debug)]
pub(super) struct Expression {
    regex: meta::Regex,
    /// For a pattern that starts with `^`, literals of which each match holds one. A line is then
    /// tried once, from its start, however many of them it has.
    clue: Option<Prefilter>,
    hir: Hir,
    /// Finds where the longest match from a place ends. Few searches need it.
    longest: OnceLock<Option<meta::Regex>>,
}

impl Expression {
    /// None if it is too large.
    pub(super) fn new(hir: &Hir) -> Option<Self> {
        let is_anchored = hir.properties().look_set_prefix().contains(Look::Start);
        let hir = within_lines(hir);
        let regex = compile(&hir, MatchKind::LeftmostFirst)?;
        let clue = is_anchored.then(|| clue(&hir)).flatten();
        Some(Self { regex, clue, hir, longest: OnceLock::new() })
    }

    /// Whether a scan can look for a literal, and so pass over most bytes.
    pub(super) fn scans_fast(&self) -> bool {
        self.regex.is_accelerated()
    }

    /// Where the first line with a match ends, from the one that starts at `next` on.
    #[inline]
    pub(super) fn matching_end(&self, text: &[u8], mut next: usize) -> Option<usize> {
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
    }

    /// The nonempty matches in a line. Of those that overlap, the leftmost and longest counts.
    pub(super) fn matches(&self, line: &[u8]) -> impl Iterator<Item = Range<usize>> {
        let properties = self.hir.properties();
        let lengths_differ = properties.minimum_len() != properties.maximum_len();
        let longest = || lengths_differ.then(|| compile(&self.hir, MatchKind::All)).flatten();
        let (longest, mut next) = (self.longest.get_or_init(longest), 0);
        std::iter::from_fn(move || {
            while next < line.len() {
                let Range { start, end } =
                    self.regex.search(&Input::new(line).range(next..))?.range();
                let here = Input::new(line).range(start..).anchored(Anchored::Yes);
                let last = longest.as_ref().and_then(|longest| longest.search_half(&here));
                let end = last.map_or(end, |last| last.offset());
                next = end.max(start + 1);
                if start < end {
                    return Some(start..end);
                }
            }
            None
        })
    }
}

fn compile(hir: &Hir, kind: MatchKind) -> Option<meta::Regex> {
    let config = meta::Config::new().match_kind(kind).utf8_empty(false);
    let config = config.nfa_size_limit(Some(SIZE_LIMIT)).hybrid_cache_capacity(SIZE_LIMIT);
    let config = config.which_captures(WhichCaptures::Implicit);
    meta::Builder::new().configure(config).build_from_hir(hir).ok()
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

pub(super) fn line_start(text: &[u8], from: usize) -> usize {
    memrchr(b'\n', &text[..from]).map_or(0, |at| at + 1)
}

pub(super) fn line_end(text: &[u8], from: usize) -> usize {
    memchr(b'\n', &text[from..]).map_or(text.len(), |len| from + len)
}
