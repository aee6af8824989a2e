//! Choosing members by name and by glob.

use std::collections::HashMap;

use globset::Glob;

use super::globs::{self, Globs};
use super::names::{normal, prefixes};
use crate::error::{Error, Result, escape};

/// Globs that leave out whatever they match, at any depth.
#[derive(Debug, Default)]
pub(super) struct Exclusions(Vec<Glob>);

impl Exclusions {
    pub(super) fn add(&mut self, glob: &[u8]) -> Result<()> {
        let refuse = |why| Error::invalid(format!("the glob '{}' {why}", escape(glob)));
        if glob.starts_with(b"/") {
            return Err(refuse("would match nothing: names are stored without a leading /"));
        }
        let glob = String::from_utf8(normal(glob)).map_err(|_| refuse("is not UTF-8"))?;
        if glob.is_empty() {
            return Err(refuse("would leave out everything"));
        }
        globs::parse(&glob)?;
        self.0.push(globs::parse(&format!("**/{glob}"))?);
        Ok(())
    }

    /// Says of a member's path whether it is left out.
    pub(super) fn matcher(&self) -> Result<impl Fn(&[u8]) -> bool + use<>> {
        let globs = Globs::new(self.0.iter().cloned().zip(0..))?;
        let is_needed = !self.0.is_empty();
        // The root of the archive has no name to match.
        let matches = move |path: Vec<u8>| !path.is_empty() && !globs.matching(&path).is_empty();
        Ok(move |path: &[u8]| is_needed && matches(normal(path)))
    }
}

/// Patterns that each select the members that they name or match, and all under those.
/// As in tar, `*` matches across `/`. It makes a filter for [`Reader::select`](crate::Reader::select).
#[derive(Debug)]
pub struct Selection {
    names: HashMap<Vec<u8>, Vec<usize>>,
    globs: Globs,
}

impl Selection {
    /// A pattern that is no valid glob may still be a member's name.
    ///
    /// # Errors
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if one is empty, or all are too large.
    pub fn new(patterns: &[impl AsRef<[u8]>]) -> Result<Self> {
        if patterns.iter().any(|pattern| pattern.as_ref().is_empty()) {
            return Err(Error::invalid("a glob is empty"));
        }
        let (mut names, mut parsed) = (HashMap::<_, Vec<_>>::new(), vec![]);
        for (index, pattern) in patterns.iter().map(|pattern| normal(pattern.as_ref())).enumerate()
        {
            let text =
                str::from_utf8(&pattern).ok().filter(|it| it.contains(['*', '?', '[', '{', '\\']));
            parsed.extend(text.and_then(|text| globs::parse(text).ok()).map(|glob| (glob, index)));
            names.entry(pattern).or_default().push(index);
        }
        Ok(Self { names, globs: Globs::new(parsed)? })
    }

    /// Whether any pattern selects the member at `path`.
    pub fn selects(&self, path: &[u8]) -> bool {
        !self.patterns_for(path).is_empty()
    }

    /// The indices of the patterns that select `path`.
    pub(super) fn patterns_for(&self, path: &[u8]) -> Vec<usize> {
        let (mut found, path) = (Vec::new(), normal(path));
        for prefix in prefixes(&path) {
            found.extend(self.names.get(prefix).into_iter().flatten());
            // A glob such as `{,a}` matches the empty name of the root, which all else is under.
            if !prefix.is_empty() || path.is_empty() {
                found.extend(self.globs.matching(prefix));
            }
        }
        found
    }
}
