//! Records which ways the decoder went, so that a test can show what a set of files leaves untried.
//!
//! A choice is only on record once it is reached. But one that is not reached lies behind a way that
//! was not taken, so if every choice on record went every way, all were reached.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::panic::Location;

/// What the decoder did on one thread.
#[derive(Default)]
pub struct Trace {
    /// For each choice, the source file that makes it and whether each of its ways was taken.
    choices: BTreeMap<&'static str, (&'static str, Vec<bool>)>,
    /// For each rule that was checked, whether it was ever broken.
    rules: BTreeMap<&'static str, bool>,
}

thread_local!(static TRACE: RefCell<Option<Trace>> = const { RefCell::new(None) });

impl Trace {
    /// Records the decoding that `work` does.
    pub fn of(work: impl FnOnce()) -> Trace {
        TRACE.set(Some(Trace::default()));
        work();
        TRACE.take().unwrap()
    }

    /// The ways not taken in the source files whose paths have `part` in them, as `choice: way`. A
    /// condition's ways are 0 and 1.
    pub fn ways_not_taken(&self, part: &str) -> Vec<String> {
        let mut ways = Vec::new();
        for (name, (_, taken)) in self.choices.iter().filter(|(_, (file, _))| file.contains(part)) {
            let untaken = (0..taken.len()).filter(|&way| !taken[way]);
            ways.extend(untaken.map(|way| format!("{name}: {way}")));
        }
        ways
    }

    /// The rules that were checked and always held.
    pub fn rules_not_broken(&self) -> Vec<&'static str> {
        let held = self.rules.iter().filter(|(_, broken)| !**broken);
        held.map(|(rule, _)| *rule).collect()
    }
}

fn record(change: impl FnOnce(&mut Trace)) {
    TRACE.with_borrow_mut(|trace| trace.as_mut().map(change));
}

/// Returns `way`, which is one of the `ways` that the choice `name` can go.
#[track_caller]
pub(super) fn case(name: &'static str, way: usize, ways: usize) -> usize {
    let file = Location::caller().file();
    let untaken = || (file, vec![false; ways]);
    record(|trace| trace.choices.entry(name).or_insert_with(untaken).1[way] = true);
    way
}

/// Returns `condition`.
#[track_caller]
pub(super) fn branch(name: &'static str, condition: bool) -> bool {
    case(name, condition.into(), 2) == 1
}

pub(super) fn rule(name: &'static str, holds: bool) {
    record(|trace| *trace.rules.entry(name).or_default() |= !holds);
}
