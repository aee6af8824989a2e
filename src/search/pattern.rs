//! What to search for, and how to find it in whole lines that are in memory.

use std::ops::Range;
use std::sync::Arc;

use memchr::memchr_iter;

use super::automaton::Automaton;
use super::dfa::Dfa;
use super::expression::{Expression, line_end, line_start};
use super::options::SearchOptions;
use super::strings::Strings;
use super::syntax::{self, SIZE_LIMIT};
use crate::error::{Error, Result};

/// A pattern for texts of whole lines. No match of it holds a newline.
#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    engine: Engine,
    invert: bool,
}

#[derive(Clone, Debug)]
enum Engine {
    Expression(Expression),
    Strings(Arc<Strings>),
}

impl Pattern {
    /// Compiles `pattern` both for whole lines and for lines that come in parts.
    pub(crate) fn compile(pattern: &[u8], options: &SearchOptions) -> Result<(Self, Automaton)> {
        let too_large = || Error::invalid("invalid pattern: it compiles to more than 32 MiB");
        let invert = options.invert;
        if pattern.len() > SIZE_LIMIT {
            return Err(too_large());
        } else if Strings::suits(pattern, options) {
            let strings = Arc::new(Strings::new(pattern, options).ok_or_else(too_large)?);
            let automaton = Automaton::Strings { strings: strings.clone(), invert };
            return Ok((Self { engine: Engine::Strings(strings), invert }, automaton));
        }
        let hir = syntax::parse(pattern, options)?;
        let engine = Engine::Expression(Expression::new(&hir).ok_or_else(too_large)?);
        let dfa = Dfa::new(&hir, invert).ok_or_else(too_large)?;
        Ok((Self { engine, invert }, Automaton::Dfa(dfa.into())))
    }

    /// Whether a scan can look for a literal, and so pass over most bytes.
    pub(super) fn scans_fast(&self) -> bool {
        matches!(&self.engine, Engine::Expression(expression) if expression.scans_fast())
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
            let end = match &self.engine {
                Engine::Expression(expression) => expression.matching_end(text, next)?,
                Engine::Strings(strings) => loop {
                    let end = (next <= text.len()).then(|| line_end(text, next))?;
                    if strings.is_match(&text[next..end]) {
                        break end;
                    }
                    next = end + 1;
                },
            };
            next = end + 1;
            Some(end)
        })
    }

    /// The nonempty matches in one line.
    pub(super) fn matches(&self, line: &[u8]) -> impl Iterator<Item = Range<usize>> {
        let (by_expression, by_strings) = match &self.engine {
            Engine::Expression(expression) => (Some(expression.matches(line)), None),
            Engine::Strings(strings) => (None, Some(strings.matches(line))),
        };
        by_expression.into_iter().flatten().chain(by_strings.into_iter().flatten())
    }
}
