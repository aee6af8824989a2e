//! Matching paths against globs. As in tar, `*` matches across `/`.
//!
//! `?` and a set in brackets match one character of UTF-8, or one byte that is part of none.

use std::borrow::Cow;

use globset::{Candidate, Glob, GlobBuilder, GlobSet};
use regex_automata::nfa::thompson::WhichCaptures;
use regex_automata::{Input, MatchKind, PatternSet, meta};

use crate::error::{Error, Result};

pub(super) fn parse(glob: &str) -> Result<Glob> {
    GlobBuilder::new(glob).empty_alternates(true).backslash_escape(true).build().map_err(invalid)
}

/// Globs, each with a number of the caller's.
#[derive(Debug)]
pub(super) struct Globs {
    /// Those that mean the same on bytes as on characters. `globset` matches bytes.
    on_bytes: (GlobSet, Vec<usize>),
    on_characters: Option<(meta::Regex, Vec<usize>)>,
}

impl Globs {
    pub(super) fn new(globs: impl IntoIterator<Item = (Glob, usize)>) -> Result<Self> {
        let (counting, plain): (Vec<_>, Vec<_>) =
            globs.into_iter().partition(|(glob, _)| glob.glob().contains(['?', '[']));
        let (plain, numbers): (Vec<_>, _) = plain.into_iter().unzip();
        let on_bytes = (GlobSet::new(plain).map_err(invalid)?, numbers);
        if counting.is_empty() {
            return Ok(Self { on_bytes, on_characters: None });
        }
        let (regexes, numbers): (Vec<_>, _) =
            counting.iter().map(|(glob, number)| (on_characters(glob.regex()), number)).unzip();
        let config = meta::Config::new().match_kind(MatchKind::All);
        let config = config.which_captures(WhichCaptures::None).nfa_size_limit(Some(64 << 20));
        let regex = meta::Builder::new().configure(config).build_many(&regexes);
        let regex = regex.map_err(|_| Error::invalid("the globs are too large"))?;
        Ok(Self { on_bytes, on_characters: Some((regex, numbers)) })
    }

    /// The numbers of the globs that match all of `path`.
    pub(super) fn matching(&self, path: &[u8]) -> Vec<usize> {
        let (set, numbers) = &self.on_bytes;
        let mut found = set.matches_candidate(&Candidate::from_bytes(path));
        found.iter_mut().for_each(|index| *index = numbers[*index]);
        if let Some((regex, numbers)) = &self.on_characters {
            let mut matched = PatternSet::new(regex.pattern_len());
            regex.which_overlapping_matches(&Input::new(&*characters(path)), &mut matched);
            found.extend(matched.iter().map(|pattern| numbers[pattern.as_usize()]));
        }
        found
    }
}

/// Turns the expression that `globset` makes for bytes into one for characters. It writes each byte
/// beyond ASCII as `\xNN`, and those come from a `str`.
fn on_characters(regex: &str) -> String {
    let (mut bytes, mut rest) = (b"(?s)".to_vec(), regex.trim_start_matches("(?-u)"));
    while let Some((before, escape)) = rest.split_once('\\') {
        bytes.extend(before.bytes());
        let digits = escape.strip_prefix('x').and_then(|it| it.get(..2));
        if let Some(byte) = digits.and_then(|it| u8::from_str_radix(it, 16).ok()) {
            bytes.push(byte);
            rest = &escape[3..];
        } else {
            let (escaped, after) = escape.split_at_checked(1).unwrap_or(("", escape));
            bytes.extend([b"\\", escaped.as_bytes()].concat());
            rest = after;
        }
    }
    bytes.extend(rest.bytes());
    String::from_utf8_lossy(&bytes).into_owned()
}

/// `path` with U+FFFD for each byte that is not UTF-8.
fn characters(path: &[u8]) -> Cow<'_, str> {
    str::from_utf8(path).map(Cow::from).unwrap_or_else(|_| {
        let mend = |it: std::str::Utf8Chunk| {
            it.valid().to_owned() + &"\u{fffd}".repeat(it.invalid().len())
        };
        path.utf8_chunks().map(mend).collect()
    })
}

fn invalid(error: globset::Error) -> Error {
    Error::invalid(error.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn globs_mean_what_they_mean_to_a_shell() {
        let cases: [(&str, &[&str], &[&str]); 13] = [
            ("f{,.bak}", &["f", "f.bak"], &["f.", "fx"]),
            ("{a,{,b}c}?", &["a1", "c1", "bc1"], &["1", "b1"]),
            ("caf[é]", &["café"], &["cafe", "cafè"]),
            ("[à-ü]", &["é"], &["a", "ÿ", "éé"]),
            ("*[!é]", &["è", "e", "é語"], &["é", "aé"]),
            ("[^é]*", &["èa"], &["éa"]),
            ("?", &["a", "é", "語", "\n", "/"], &["", "ab"]),
            ("a??", &["aéé"], &["aé"]),
            ("é*[0-9]", &["é/\n1"], &["e1"]),
            (r"\\xc3?\?", &[r"\xc3é?"], &["é?", r"\xc3éa"]),
            ("[]a-]", &["]", "a", "-"], &["b"]),
            ("[a&&b~~ #]", &["&", "b", "~", " ", "#"], &["c"]),
            ("a/**/[[:digit:]]", &["a/1", "a/b/c/1"], &["a1", "a/b"]),
        ];
        for (glob, matched, missed) in cases {
            let globs = Globs::new([(parse("other").unwrap(), 3), (parse(glob).unwrap(), 7)]);
            let globs = globs.unwrap();
            for name in matched {
                assert_eq!(globs.matching(name.as_bytes()), [7], "{glob} {name}");
            }
            for name in missed {
                assert_eq!(globs.matching(name.as_bytes()), [0; 0], "{glob} {name}");
            }
        }
    }

    #[test]
    fn a_byte_that_is_not_utf8_counts_as_one_character() {
        let globs = ["a?", "a??", "a[!é]", "a[é]"].map(|glob| parse(glob).unwrap());
        let globs = Globs::new(globs.into_iter().zip(0..)).unwrap();
        assert_eq!((globs.matching(b"a\xc3"), globs.matching(b"a\xe8\xaa")), (vec![0, 2], vec![1]));
    }
}
