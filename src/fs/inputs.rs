//! The inputs that a user named: their names in the archive, and all that lies under them.

use std::collections::HashMap;
use std::fs::{self, File, Metadata};
use std::path::{Component, Path, PathBuf};

use walkdir::WalkDir;

use super::{normal, prefixes};
use crate::container::Member;
use crate::error::{AtPath, Error, Result, escape, escape_path};
use crate::os;

#[derive(Debug)]
pub(super) struct Input {
    /// For an open file, the member's name, which errors give in the place of a path.
    pub(super) path: PathBuf,
    pub(super) name: Vec<u8>,
    /// Of what a link leads to, unless that does not exist.
    pub(super) metadata: Metadata,
    pub(super) open: Option<(File, Member)>,
}

/// An input, or something under one.
pub(super) struct Found {
    pub(super) path: PathBuf,
    pub(super) name: Vec<u8>,
    pub(super) metadata: Metadata,
}

impl Input {
    pub(super) fn at(path: &Path) -> Result<Self> {
        let metadata =
            fs::metadata(path).or_else(|error| fs::symlink_metadata(path).or(Err(error)));
        let metadata = metadata.at(path)?;
        let as_typed =
            path.components().all(|it| matches!(it, Component::Normal(_) | Component::CurDir));
        let mut name = match path.file_name() {
            _ if as_typed => os::name_from(path),
            Some(last) => os::name_from(last.as_ref()),
            None => os::name_from(
                path.canonicalize().at(path)?.file_name().unwrap_or(".".as_ref()).as_ref(),
            ),
        };
        while name.pop_if(|last| *last == b'/').is_some() {}
        Ok(Self { path: path.to_owned(), name, metadata, open: None })
    }

    pub(super) fn open(file: File, member: Member) -> Result<Self> {
        member.check()?;
        let (path, name) = (os::path_from(member.path()).into_owned(), member.path().to_vec());
        Ok(Self { metadata: file.metadata().at(&path)?, path, name, open: Some((file, member)) })
    }

    /// All under a folder, in sorted order, without following links.
    pub(super) fn walk(
        &self,
        is_excluded: &impl Fn(&[u8]) -> bool,
    ) -> impl Iterator<Item = Result<Found>> {
        let name_of = |path: &Path| {
            let below = os::name_from(path.strip_prefix(&self.path).unwrap_or(path));
            [&self.name[..], &below].join(&b'/')
        };
        let is_folder = self.metadata.is_dir() && self.open.is_none();
        // Siblings differ only in their last component, so whole paths compare as their names do.
        let sorted = WalkDir::new(&self.path)
            .min_depth(1)
            .sort_by(|a, b| a.path().as_os_str().cmp(b.path().as_os_str()));
        let mut entries = is_folder.then(|| sorted.into_iter());
        std::iter::from_fn(move || {
            let entries = entries.as_mut()?;
            loop {
                let found = entries.next()?.and_then(|entry| {
                    let name = name_of(entry.path());
                    if !is_excluded(&name) {
                        return Ok(Some(Found {
                            metadata: entry.metadata()?,
                            path: entry.into_path(),
                            name,
                        }));
                    } else if entry.file_type().is_dir() {
                        entries.skip_current_dir();
                    }
                    Ok(None)
                });
                let failed = |error: walkdir::Error| {
                    let path = error.path().unwrap_or(&self.path).to_owned();
                    let cause = error.into_io_error().unwrap_or(std::io::ErrorKind::Other.into());
                    Error::from(cause).with_path(path)
                };
                if let Some(found) = found.map_err(failed).transpose() {
                    return Some(found);
                }
            }
        })
    }
}

/// Refuses inputs of which one would take the name of another, or of something under it.
pub(super) fn check_names(inputs: &[Input]) -> Result<()> {
    let clash = |a: &Input, b: &Input| {
        let (first, second, name) = (escape_path(&a.path), escape_path(&b.path), escape(&b.name));
        Err(Error::invalid(format!("{first} and {second} would both be stored as {name}")))
    };
    let mut by_name = HashMap::new();
    for input in inputs {
        if let Some(other) = by_name.insert(normal(&input.name), input) {
            return clash(other, input);
        }
    }
    for input in inputs {
        let name = normal(&input.name);
        for above in prefixes(&name).filter(|above| above.len() < name.len()) {
            let below = name[above.len()..].strip_prefix(b"/").unwrap_or(&name);
            if let Some(other) = by_name.get(above)
                && (!other.metadata.is_dir()
                    || other.path.join(os::path_from(below)).symlink_metadata().is_ok())
            {
                return clash(other, input);
            }
        }
    }
    Ok(())
}
