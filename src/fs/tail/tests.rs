use std::cell::RefCell;

use super::*;
use crate::container::snapshots::Mark;
use crate::read::Past;
use crate::{Archive, Member, ReadOptions, Reader, WriteOptions, Writer};

#[derive(Clone)]
enum Change {
    /// Within one sector.
    Write(usize, Vec<u8>),
    SetLen(usize),
}

impl Change {
    fn apply(&self, file: &mut Vec<u8>) {
        match self {
            Self::Write(at, bytes) => {
                file.resize(file.len().max(at + bytes.len()), 0);
                file[*at..][..bytes.len()].copy_from_slice(bytes);
            }
            Self::SetLen(len) => file.resize(*len, 0),
        }
    }
}

#[derive(Default)]
struct State {
    synced: Vec<u8>,
    unsynced: Vec<Change>,
    calls: usize,
}

/// A disk whose call number `fails_at` does half its work and fails. If it `dies`, so do all later.
struct Flaky {
    state: RefCell<State>,
    fails_at: usize,
    dies: bool,
}

impl Flaky {
    fn new(file: &[u8], fails_at: usize, dies: bool) -> Self {
        Self { state: State { synced: file.to_vec(), ..State::default() }.into(), fails_at, dies }
    }

    fn call(&self, mut changes: Vec<Change>) -> io::Result<()> {
        let state = &mut *self.state.borrow_mut();
        state.calls += 1;
        let fails = state.calls == self.fails_at || (self.dies && state.calls > self.fails_at);
        if fails {
            changes.truncate(if state.calls == self.fails_at { changes.len() / 2 } else { 0 });
        }
        state.unsynced.extend(changes);
        if fails { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
    }

    /// The file if only the unsynced changes survive that `survives` picks.
    fn file(&self, mut survives: impl FnMut() -> bool) -> Vec<u8> {
        let state = self.state.borrow();
        let mut file = state.synced.clone();
        for change in &state.unsynced {
            match change {
                _ if survives() => change.apply(&mut file),
                // The length may have reached the disk without the bytes.
                Change::Write(at, bytes) if survives() => {
                    file.resize(file.len().max(at + bytes.len()), 0)
                }
                _ => {}
            }
        }
        file
    }
}

impl Disk for Flaky {
    fn write_all_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let placed: Vec<_> = (offset as usize..).zip(bytes.iter().copied()).collect();
        let sectors = placed.chunk_by(|_, next| next.0 % SECTOR as usize > 0);
        self.call(
            sectors.map(|it| Change::Write(it[0].0, it.iter().map(|it| it.1).collect())).collect(),
        )
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.call(vec![Change::SetLen(len as usize)])
    }

    fn sync(&self) -> io::Result<()> {
        self.call(Vec::new())?;
        let file = self.file(|| true);
        let state = &mut *self.state.borrow_mut();
        (state.synced, state.unsynced) = (file, Vec::new());
        Ok(())
    }
}

fn version(number: u64) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(number);
    (0..1500).map(|_| rng.u8(..)).collect()
}

fn append(disk: &Flaky, data: &[u8]) -> crate::Result<()> {
    let past = Past::new(Box::new(disk.file(|| true)), u64::MAX)?;
    let mut tail = Tail::new(disk, past.padded_end()?);
    let mut writer = Writer::after(past, tail.position(), &mut tail, &WriteOptions::new())?;
    writer.begin_snapshot(Mark { number: 2, ..Mark::default() });
    writer.start(Member::file("stdin"))?;
    writer.write_all(data)?;
    writer.finish()?;
    Ok(tail.commit().map(drop)?)
}

/// What each snapshot holds. The file must verify.
fn snapshots(file: &[u8]) -> Vec<Vec<u8>> {
    let errors: Vec<_> =
        Reader::seekable(io::Cursor::new(file), &ReadOptions::new()).unwrap().verify().collect();
    assert!(errors.is_empty(), "{errors:?}");
    let read = |number: u64| {
        let archive = Archive::new(file, &ReadOptions::new().at(number.to_string())).unwrap();
        let mut bytes = vec![0; archive.size() as usize];
        archive.read_at(0, &mut bytes).unwrap();
        bytes
    };
    (1..=Archive::new(file, &ReadOptions::new()).unwrap().snapshots()).map(read).collect()
}

#[test]
fn a_failure_or_a_power_cut_at_any_call_loses_nothing_and_the_next_append_works() {
    let (mut rng, first) = (fastrand::Rng::with_seed(1), crate::compress(&version(1)).unwrap());
    let padded =
        [&first[..], &vec![0; first.len().next_multiple_of(512) + 507 - first.len()]].concat();
    let unfinished = [&first[..], &PENDING, &[7; 3000]].concat();
    for (start, dies) in [(&first, false), (&first, true), (&padded, true), (&unfinished, true)] {
        for fails_at in 1.. {
            let disk = Flaky::new(start, fails_at, dies);
            if append(&disk, &version(2)).is_ok() {
                assert_eq!(snapshots(&disk.file(|| false)), [version(1), version(2)]);
                assert!(fails_at > 8, "each step is a call");
                break;
            } else if !dies {
                assert!(disk.file(|| false) == *start, "a failed append is undone");
            }
            for _ in 0..if dies { 4 } else { 0 } {
                let left = disk.file(|| rng.bool());
                let mut had = snapshots(&left);
                assert!(left.starts_with(&first) && [version(1), version(2)].starts_with(&had));
                let next = Flaky::new(&left, usize::MAX, false);
                append(&next, &version(3)).unwrap();
                had.push(version(3));
                assert!(snapshots(&next.file(|| false)) == had, "after call {fails_at}");
            }
        }
    }
}
