//! Writing the snapshots of an archive afresh, and comparing the result with the original.

use std::collections::{HashMap, HashSet};
use std::hash::{Hash, Hasher};
use std::io::Write;
use std::ops::Range;
use std::sync::Arc;

use xxhash_rust::xxh3::Xxh3;

use super::options::WriteOptions;
use super::writer::Writer;
use crate::container::snapshots::Mark;
use crate::container::{Kind, Member, normal};
use crate::error::{Error, Result};
use crate::read::{MemberId, Past, Playback, Shown, Span};

/// What to keep of an archive.
pub(crate) struct Repack<'a> {
    pub old: &'a Arc<Past>,
    /// How many of the last snapshots.
    pub count: u64,
    pub is_left_out: &'a dyn Fn(&Member) -> bool,
}

/// What a new archive must be found to hold.
#[derive(Default)]
pub(crate) struct Expected {
    pub members: u64,
    /// The ranges of the old archive's bytes that, end to end, are those of the new.
    ranges: Vec<Range<u64>>,
    /// The mark of each snapshot, and the fingerprint of what it shows.
    snapshots: Vec<(Mark, u128)>,
}

/// The members that have each path, in order.
type ByPath = HashMap<Vec<u8>, Vec<(MemberId, Member)>>;

impl Repack<'_> {
    /// Writes the new archive, and tells `watch` of each stretch of bytes that it has copied.
    pub(crate) fn write(
        &self,
        out: impl Write,
        options: &WriteOptions,
        watch: &mut dyn FnMut(u64, u64),
    ) -> Result<Expected> {
        let count = self.count.min(self.old.marks().len() as u64);
        let mut writer = Writer::of_snapshots(count, out, options)?;
        let (mut expected, mut playback) = (Expected::default(), Playback::new(self.old));
        let (mut before, mut starts, mut size) = (ByPath::new(), HashMap::new(), 0);
        self.old.for_each_snapshot(count, self.is_left_out, |mark, mut shown| {
            let mark = Mark { start: (0, 0), ..mark.clone() };
            if count > 1 || mark != (Mark { number: 1, ..Mark::default() }) {
                writer.begin_snapshot(mark.clone());
            }
            // A stream would run on into its namesake in the next snapshot.
            for it in shown.iter_mut().filter(|it| count > 1 && it.member.is_stream()) {
                *it.member.to_mut() = it.member.clone().into_owned().closed();
            }
            let now = by_path(&shown);
            let stale = stale_paths(&shown, &now, &before);
            for Shown { id, member, range } in &shown {
                if stale.contains(&normal(member.path())) {
                    writer.start(member.clone().into_owned())?;
                    copy(&mut playback, range.clone(), &mut writer, watch)?;
                    expected.ranges.push(range.clone());
                    starts.insert(*id, size);
                    size += range.end - range.start;
                }
            }
            let mut gone: Vec<_> = before.keys().filter(|path| !now.contains_key(*path)).collect();
            gone.sort_unstable();
            gone.into_iter().try_for_each(|path| writer.start(Member::removal(path.clone())))?;
            expected.members = shown.len() as u64;
            expected.snapshots.push((mark, fingerprint(&shown, |it| starts[&it.id])));
            before = now;
            Ok(())
        })?;
        writer.finish_watched(&mut |backlog| watch(0, backlog))?;
        Ok(expected)
    }

    /// Makes sure that `new` has the snapshots, the members and the bytes that were `expected`.
    pub(crate) fn compare(&self, new: &Arc<Past>, expected: &Expected) -> Result<()> {
        let differs = || Error::corrupt("the new archive does not read back as it was written");
        let mut snapshots = Vec::new();
        new.for_each_snapshot(u64::MAX, &|_| false, |mark, shown| {
            let mark = Mark { start: (0, 0), ..mark.clone() };
            snapshots.push((mark, fingerprint(&shown, |it| it.range.start)));
            Ok(())
        })?;
        if snapshots != expected.snapshots {
            return Err(differs());
        }
        let (mut old, mut new, mut at) = (Playback::new(self.old), Playback::new(new), 0);
        for mut range in expected.ranges.iter().cloned() {
            while !range.is_empty() {
                let span = old.read(range.clone())?;
                if !new.has(at, &span)? {
                    return Err(differs());
                }
                (at, range.start) = (at + span.len(), range.start + span.len());
            }
        }
        Ok(())
    }
}

fn by_path(shown: &[Shown]) -> ByPath {
    let mut all = ByPath::new();
    for Shown { id, member, .. } in shown {
        all.entry(normal(member.path())).or_default().push((*id, member.clone().into_owned()));
    }
    all
}

/// The paths whose members have to be written: those that have changed, and hard links to those.
fn stale_paths(shown: &[Shown], now: &ByPath, before: &ByPath) -> HashSet<Vec<u8>> {
    let changed = now.iter().filter(|&(path, members)| before.get(path) != Some(members));
    let mut stale: HashSet<_> = changed.map(|(path, _)| path.clone()).collect();
    for link in shown.iter().map(|it| &it.member).filter(|it| it.kind() == Kind::Hardlink) {
        if link.target().is_some_and(|target| stale.contains(&normal(target))) {
            stale.insert(normal(link.path()));
        }
    }
    stale
}

fn copy(
    playback: &mut Playback,
    mut range: Range<u64>,
    writer: &mut Writer<impl Write>,
    watch: &mut dyn FnMut(u64, u64),
) -> Result<()> {
    while !range.is_empty() {
        let span = playback.read(range.clone())?;
        match span {
            Span::Bytes(bytes) => writer.write_all(bytes)?,
            Span::Hole(len) => writer.push_hole(len)?,
        }
        range.start += span.len();
        watch(span.len(), writer.backlog());
    }
    Ok(())
}

/// Of the members, in any order, and of where `start` says that their bytes are.
fn fingerprint(shown: &[Shown], start: impl Fn(&Shown) -> u64) -> u128 {
    let one = |it: &Shown| {
        let (member, len, mut hasher) = (&it.member, it.range.end - it.range.start, Xxh3::new());
        (member.path(), member.kind(), member.mode(), member.mtime(), member.target())
            .hash(&mut hasher);
        hasher.write_u64(len);
        hasher.write_u64(if len > 0 { start(it) } else { 0 });
        hasher.digest128()
    };
    shown.iter().map(one).fold(0, u128::wrapping_add)
}
