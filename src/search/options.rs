//! The choices that a search has.

/// How a pattern is read, and which lines it selects. These are grep's flags.
#[derive(Clone, Debug, Default)]
pub struct SearchOptions {
    pub(super) fixed: bool,
    pub(super) ignore_case: bool,
    pub(super) word: bool,
    pub(super) whole_line: bool,
    pub(super) invert: bool,
    pub(super) before: u64,
    pub(super) after: u64,
    pub(super) part_size: u64,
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

    /// Also hands out this many lines before and after each selected one (`-B` and `-A`), none of
    /// them twice. [`Line::is_selected`](crate::Line::is_selected) tells them apart.
    #[must_use]
    pub fn context(self, before: u64, after: u64) -> Self {
        Self { before, after, ..self }
    }

    /// Hands out lines of up to `bytes` whole, as far as half of the reader's memory allows. By
    /// default, and at the least, that is 1 MiB.
    #[must_use]
    pub fn part_size(self, bytes: u64) -> Self {
        Self { part_size: bytes, ..self }
    }
}
