//! What the user named to be archived, and the name that it gets in the archive.

use std::collections::HashMap;
use std::fs::File;
use std::path::{Component, Path, PathBuf};

use super::names::{normal, prefixes};
use crate::container::Member;
use crate::error::{AtPath, Error, Result, escape, escape_path};
use crate::os::{self, Status};

#[derive(Debug)]
pub(super) struct Operand {
    /// For an open file, the member's name, which errors give in the place of a path.
    pub(super) path: PathBuf,
    /// Of what a link leads to, unless that does not exist.
    pub(super) status: Status,
    pub(super) open: Option<(File, Member)>,
    usual_name: Vec<u8>,
    whole_name: Vec<u8>,
}

impl Operand {
    pub(super) fn at(path: &Path) -> Result<Self> {
        let status = os::status_at(path).or_else(|error| os::link_status_at(path).or(Err(error)));
        let status = status.at(path)?;
        let is_inward = |it: &Component| matches!(it, Component::Normal(_) | Component::CurDir);
        let as_typed = path.components().all(|it| is_inward(&it));
        let mut usual_name = match path.file_name() {
            _ if as_typed => os::name_from(path),
            Some(last) => os::name_from(last.as_ref()),
            None => os::name_from(
                path.canonicalize().at(path)?.file_name().unwrap_or(".".as_ref()).as_ref(),
            ),
        };
        while usual_name.pop_if(|last| *last == b'/').is_some() {}
        // As in tar, what is kept is all after the root and the last `..`.
        let kept = path.components().rev().take_while(is_inward).count();
        let whole: PathBuf = path.components().skip(path.components().count() - kept).collect();
        let whole_name =
            if as_typed || kept == 0 { usual_name.clone() } else { os::name_from(&whole) };
        Ok(Self { path: path.to_owned(), status, open: None, usual_name, whole_name })
    }

    pub(super) fn open(file: File, member: Member) -> Result<Self> {
        member.check()?;
        let (path, name) = (os::path_from(member.path()).into_owned(), member.path().to_vec());
        let (status, open) = (os::status(&file).at(&path)?, Some((file, member)));
        Ok(Self { path, status, open, usual_name: name.clone(), whole_name: name })
    }

    pub(super) fn name(&self, keep_paths: bool) -> &[u8] {
        if keep_paths { &self.whole_name } else { &self.usual_name }
    }

    pub(super) fn is_folder(&self) -> bool {
        self.status.is_dir() && self.open.is_none()
    }
}

/// Refuses operands of which one would take the name of another, or of something under it.
pub(super) fn check_names(operands: &[Operand], keep_paths: bool) -> Result<()> {
    let Some(pair @ [a, b]) = clash(operands, keep_paths) else { return Ok(()) };
    let (first, second) = (escape_path(&a.path), escape_path(&b.path));
    let name = escape(b.name(keep_paths));
    let helps = !keep_paths && clash(pair, true).is_none();
    let way_out = if helps { " (--keep-paths stores their whole paths)" } else { "" };
    Err(Error::invalid(format!("{first} and {second} would both be stored as {name}{way_out}")))
}

fn clash<'a>(
    operands: impl IntoIterator<Item = &'a Operand> + Copy,
    keep_paths: bool,
) -> Option<[&'a Operand; 2]> {
    let mut by_name = HashMap::new();
    for operand in operands {
        if let Some(other) = by_name.insert(normal(operand.name(keep_paths)), operand) {
            return Some([other, operand]);
        }
    }
    for operand in operands {
        let name = normal(operand.name(keep_paths));
        for above in prefixes(&name).filter(|above| above.len() < name.len()) {
            let below = name[above.len()..].strip_prefix(b"/").unwrap_or(&name);
            if let Some(other) = by_name.get(above)
                && (!other.is_folder()
                    || os::link_status_at(&other.path.join(os::path_from(below))).is_ok())
            {
                return Some([other, operand]);
            }
        }
    }
    None
}
