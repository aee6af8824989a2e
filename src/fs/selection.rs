//! Choosing members by name and by glob. As in tar, `*` matches across `/`.

use std::collections::HashMap;

use globset::{Glob, GlobSet};

use super::{normal, prefixes};
use crate::error::{Error, Result, escape};
use crate::os;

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
        Glob::new(&glob).map_err(invalid)?;
        self.0.push(Glob::new(&format!("**/{glob}")).map_err(invalid)?);
        Ok(())
    }

    /// Says of a member's path whether it is left out.
    pub(super) fn matcher(&self) -> Result<impl Fn(&[u8]) -> bool + use<>> {
        let set = GlobSet::new(&self.0).map_err(invalid)?;
        Ok(move |path: &[u8]| !set.is_empty() && set.is_match(os::path_from(&normal(path))))
    }
}

/// Patterns that each select the members that they name or match, and all under those.
/// As in tar, `*` matches across `/`. It makes a filter for [`Reader::select`](crate::Reader::select).
#[derive(Debug)]
pub struct Selection {
    names: HashMap<Vec<u8>, Vec<usize>>,
    globs: GlobSet,
    /// The pattern that each glob came from.
    origins: Vec<usize>,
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
        let (mut names, mut globs, mut origins) = (HashMap::<_, Vec<_>>::new(), vec![], vec![]);
        for (index, pattern) in patterns.iter().map(|pattern| normal(pattern.as_ref())).enumerate()
        {
            let text =
                str::from_utf8(&pattern).ok().filter(|it| it.contains(['*', '?', '[', '{', '\\']));
            if let Some(glob) = text.and_then(|text| Glob::new(text).ok()) {
                globs.push(glob);
                origins.push(index);
            }
            names.entry(pattern).or_default().push(index);
        }
        Ok(Self { names, globs: GlobSet::new(globs).map_err(invalid)?, origins })
    }

    /// Whether any pattern selects the member at `path`.
    pub fn selects(&self, path: &[u8]) -> bool {
        !self.patterns_for(path).is_empty()
    }

    /// The indices of the patterns that select `path`.
    pub(super) fn patterns_for(&self, path: &[u8]) -> Vec<usize> {
        let mut found = Vec::new();
        for prefix in prefixes(&normal(path)) {
            found.extend(self.names.get(prefix).into_iter().flatten());
            let globs = self.globs.matches(os::path_from(prefix));
            found.extend(globs.into_iter().map(|glob| self.origins[glob]));
        }
        found
    }
}

fn invalid(error: globset::Error) -> Error {
    Error::invalid(error.to_string())
}
