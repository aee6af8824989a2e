//! What each snapshot shows, from all members in the order in which they were written.
//!
//! An entry takes the place of all that earlier snapshots had of its path. A hard link keeps the
//! file that it was made for: if that loses its own name, it is shown under the link's.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use super::entries::Found;
use super::id::MemberId;
use crate::container::{Kind, Member, normal};

/// A member as a snapshot shows it.
#[derive(Clone)]
pub(crate) struct Shown<'a> {
    pub id: MemberId,
    pub member: Cow<'a, Member>,
    /// In the bytes of all files.
    pub range: Range<u64>,
}

struct Played<'a> {
    found: Found<'a>,
    is_shown: bool,
    /// The index of the member that it is a name for: its own, unless it is a link that leads somewhere.
    file: usize,
    /// How many members that are shown are names for it.
    names: u64,
}

#[derive(Default)]
pub(super) struct Replay<'a> {
    played: Vec<Played<'a>>,
    /// For each path: the snapshot that last had entries of it, and the indices of those.
    by_path: HashMap<Vec<u8>, (usize, Vec<usize>)>,
    pub members: u64,
    pub size: u64,
}

impl<'a> Replay<'a> {
    /// Takes the next member or removal, which was written for the snapshot at index `snapshot`.
    pub(super) fn add(&mut self, found: Found<'a>, snapshot: usize) {
        let (index, member) = (self.played.len(), found.member);
        let target = member.target().filter(|_| member.kind() == Kind::Hardlink);
        let target = target.and_then(|target| self.by_path.get(&normal(target))?.1.last());
        let file = target.map_or(index, |&target| self.played[target].file);

        let (latest, namesakes) =
            self.by_path.entry(normal(member.path())).or_insert((snapshot, Vec::new()));
        let replaced = if std::mem::replace(latest, snapshot) < snapshot {
            std::mem::take(namesakes)
        } else {
            Vec::new()
        };
        if !member.is_removal() {
            namesakes.push(index);
            self.played.push(Played { found, is_shown: false, file, names: 0 });
            self.show(index, true);
        }
        replaced.into_iter().for_each(|index| self.show(index, false));
    }

    fn show(&mut self, index: usize, is_shown: bool) {
        self.played[index].is_shown = is_shown;
        let file = self.played[index].file;
        let Played { found: Found { range, .. }, names, .. } = &mut self.played[file];
        let size = range.end - range.start;
        if is_shown {
            (self.members, self.size) =
                (self.members + 1, self.size + if *names == 0 { size } else { 0 });
            *names += 1;
        } else {
            *names -= 1;
            (self.members, self.size) =
                (self.members - 1, self.size - if *names == 0 { size } else { 0 });
        }
    }

    /// What is shown now, in order, less the members that `is_left_out`.
    pub(super) fn shown(&self, is_left_out: &dyn Fn(&Member) -> bool) -> Vec<Shown<'a>> {
        let is_shown = |played: &Played| played.is_shown && !is_left_out(played.found.member);
        let (mut all, mut heirs) = (Vec::new(), HashMap::<usize, &[u8]>::new());
        for played in self.played.iter().filter(|played| is_shown(played)) {
            let (member, file) = (played.found.member, &self.played[played.file]);
            let name = if is_shown(file) {
                Some(file.found.member.path())
            } else {
                heirs.get(&played.file).copied()
            };
            let (found, member) = match (name, member.target()) {
                (None, _) => {
                    heirs.insert(played.file, member.path());
                    (&file.found, Cow::Owned(file.found.member.clone().renamed(member.path())))
                }
                (Some(name), Some(target))
                    if file.found.id != played.found.id && name != target =>
                {
                    (&played.found, Cow::Owned(member.clone().retargeted(name)))
                }
                _ => (&played.found, Cow::Borrowed(member)),
            };
            all.push(Shown { id: found.id, member, range: found.range.clone() });
        }
        all.sort_by_key(|shown| shown.id);
        all
    }
}
