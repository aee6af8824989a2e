//! "Snapshots", "What a snapshot shows" and "Streams": from the entries to what is shown.

use super::list::Record;
use super::members::Member;
use super::table::{Kind, components};
use super::trace::branch;

pub struct Snapshot {
    pub number: u64,
    pub time: Option<i64>,
    pub label: String,
    pub members: Vec<Member>,
}

/// The `start` of `records` and `parts` counts the tables of the whole file.
pub fn snapshots(records: Vec<Record>, parts: Vec<Member>) -> Vec<Snapshot> {
    let ends: Vec<_> = records.iter().skip(1).map(|record| record.start).collect();
    let mut parts = parts.into_iter().peekable();
    let (mut view, mut number, mut all) = (View::default(), 0, Vec::new());
    for (i, Record { number: least, time, label, .. }) in records.into_iter().enumerate() {
        let is_own = |part: &Member| ends.get(i).is_none_or(|&end| part.start < end);
        view.add(joined(std::iter::from_fn(|| parts.next_if(is_own))));
        branch("a snapshot's number is that of its record", least > number);
        number = least.max(number + 1);
        let members = if ends.is_empty() { view.as_written() } else { view.members() };
        all.push(Snapshot { number, time, label, members });
    }
    all
}

fn joined(parts: impl Iterator<Item = Member>) -> Vec<Member> {
    let mut members: Vec<Member> = Vec::new();
    for part in parts {
        let (last, next) = (members.last().map(|last| &last.metadata), &part.metadata);
        let joins = next.stream && last.is_some_and(|last| last.stream && last.path == next.path);
        if branch("streams join", joins) {
            members.last_mut().unwrap().content.extend(part.content);
        } else {
            members.push(part);
        }
    }
    members
}

/// Every member so far.
#[derive(Default)]
struct View(Vec<Known>);

struct Known {
    member: Member,
    shown: bool,
    /// For a hard link that leads somewhere: the index of its file.
    file: Option<usize>,
}

impl Known {
    fn is_shown_at(&self, path: &[u8]) -> bool {
        self.shown && components(&self.member.metadata.path) == components(path)
    }
}

impl View {
    /// Takes in the entries of the next snapshot.
    fn add(&mut self, entries: Vec<Member>) {
        let (earlier, all) = (self.0.len(), &mut self.0);
        for member in entries {
            let it = &member.metadata;
            let target = it.target.as_ref().filter(|_| it.kind == Kind::HardLink);
            let referent = target.and_then(|to| all.iter().rposition(|it| it.is_shown_at(to)));
            let file = referent.map(|at| all[at].file.unwrap_or(at));
            for known in &mut all[..earlier] {
                known.shown &= !known.is_shown_at(&it.path);
            }
            if !branch("an entry is a removal", it.kind == Kind::Removal) {
                all.push(Known { member, shown: true, file });
            }
        }
    }

    /// What the only snapshot of a file shows.
    fn as_written(&self) -> Vec<Member> {
        self.0.iter().map(|known| known.member.clone()).collect()
    }

    fn members(&self) -> Vec<Member> {
        (0..self.0.len()).filter_map(|at| self.member(at)).collect()
    }

    fn member(&self, at: usize) -> Option<Member> {
        let (known, mut member) = (&self.0[at], self.0[at].member.clone());
        let namer = self.namer(known.file.unwrap_or(at))?;
        let path = self.0[namer].member.metadata.path.clone();
        if known.file.is_none() {
            branch("a file has the path of a link", namer != at);
            member.metadata.path = path;
        } else if known.shown && namer != at {
            member.metadata.target = Some(path);
        } else {
            return None;
        }
        Some(member)
    }

    /// The member whose path a `file` is shown under: itself, or else the first link to it.
    fn namer(&self, file: usize) -> Option<usize> {
        let is_a_name = |at: usize| at == file || self.0[at].file == Some(file);
        (file..self.0.len()).find(|&at| self.0[at].shown && is_a_name(at))
    }
}
