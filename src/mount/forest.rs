//! The trees of the snapshots, made when they are wanted and kept within a share of the memory.
//!
//! A tree that is made again is the same, so nobody can tell that it was dropped.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use super::records::Records;
use super::tree::Tree;

/// Beyond the two that a comparison needs, trees may take this share of the memory, up to a limit.
const SHARE: u64 = 8;
const MOST_MEMORY: u64 = 256 << 20;

pub(super) struct Forest {
    /// The index of the snapshot at the top, and its tree, which stays.
    chosen: (usize, Arc<Tree>),
    /// The one that was used last comes first.
    others: Mutex<VecDeque<(usize, Arc<Tree>)>>,
    room: usize,
}

impl Forest {
    pub(super) fn new(records: &Records, chosen: usize, tree: Tree, limit: u64) -> Self {
        let fitting = (limit / SHARE).min(MOST_MEMORY) / Tree::memory(records);
        let room = (fitting as usize).max(2).min(records.snapshots.len() - 1);
        Self { chosen: (chosen, Arc::new(tree)), others: Mutex::default(), room }
    }

    pub(super) fn memory(&self, records: &Records) -> u64 {
        (1 + self.room as u64) * Tree::memory(records)
    }

    pub(super) fn tree(&self, records: &Records, snapshot: usize) -> Arc<Tree> {
        if snapshot == self.chosen.0 {
            return self.chosen.1.clone();
        }
        let mut others = self.others.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = others.iter().position(|it| it.0 == snapshot).and_then(|at| others.remove(at));
        others.truncate(self.room - 1);
        let tree = kept.map_or_else(|| Arc::new(Tree::new(records, snapshot, |_| {})), |it| it.1);
        others.push_front((snapshot, tree.clone()));
        tree
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::{Archive, Backing, ReadOptions};

    #[test]
    fn without_memory_two_trees_are_kept_and_the_others_come_back_the_same() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/good/snapshots.hard-links.rpg");
        let archive = Archive::open(path, &ReadOptions::new()).unwrap();
        let history = archive.history().unwrap();
        let records = Records::read(&Backing::new(archive).unwrap()).unwrap();
        let forest = Forest::new(&records, 0, Tree::new(&records, 0, |_| {}), 0);
        assert!(history.len() > 3);
        let mut rng = fastrand::Rng::with_seed(1);
        for snapshot in (0..50).map(|_| rng.usize(..history.len())) {
            let (_, size) = forest.tree(&records, snapshot).totals(&records);
            assert_eq!(size, history[snapshot].size);
            assert!(forest.others.lock().unwrap().len() <= 2);
        }
    }
}
