//! Every path that any snapshot has, stored once, as a name in the folder above it.

use std::hash::{BuildHasher, RandomState};

use hashbrown::HashTable;

use crate::container::components;

/// One path, in whichever snapshot. A folder's number is below those of all that is in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Place(pub u32);

impl Place {
    /// Its own parent.
    pub(super) const ROOT: Self = Self(0);

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

pub(super) struct Places {
    parents: Vec<Place>,
    /// The names end to end, and where each starts, with the end of the last.
    names: Vec<u8>,
    starts: Vec<usize>,
    /// All but the root, in order of parent and then of name.
    sorted: Vec<Place>,
}

impl Places {
    pub(super) fn len(&self) -> usize {
        self.parents.len()
    }

    pub(super) fn parent(&self, place: Place) -> Place {
        self.parents[place.index()]
    }

    /// The last component.
    pub(super) fn name(&self, place: Place) -> &[u8] {
        &self.names[self.starts[place.index()]..self.starts[place.index() + 1]]
    }

    /// `place` and the folders above it, from the inside out, without the root.
    pub(super) fn upwards(&self, place: Place) -> impl Iterator<Item = Place> {
        std::iter::successors(Some(place), |&it| Some(self.parent(it)))
            .take_while(|&it| it != Place::ROOT)
    }

    pub(super) fn path(&self, place: Place) -> Vec<u8> {
        let mut names: Vec<_> = self.upwards(place).map(|it| self.name(it)).collect();
        names.reverse();
        names.join(&b'/')
    }

    pub(super) fn child(&self, folder: Place, name: &[u8]) -> Option<Place> {
        let at = self.sorted.binary_search_by(|&it| self.key(it).cmp(&(folder, name)));
        Some(self.sorted[at.ok()?])
    }

    /// In order of name.
    pub(super) fn children(&self, folder: Place) -> &[Place] {
        let rest = &self.sorted[self.sorted.partition_point(|&it| self.parent(it) < folder)..];
        &rest[..rest.partition_point(|&it| self.parent(it) == folder)]
    }

    pub(super) fn memory(&self) -> u64 {
        (self.names.len() + self.len() * (2 * size_of::<Place>() + size_of::<usize>())) as u64
    }

    fn key(&self, place: Place) -> (Place, &[u8]) {
        (self.parent(place), self.name(place))
    }
}

/// Places as they are met. They cannot be searched or listed yet.
pub(super) struct Survey {
    places: Places,
    known: HashTable<Place>,
    /// Keyed, since the names may have been chosen to collide.
    hasher: RandomState,
    /// The way to the last path, which the next one mostly shares.
    trail: Vec<Place>,
}

impl Survey {
    pub(super) fn new() -> Self {
        let (names, sorted, known, hasher, trail) = Default::default();
        let places = Places { parents: vec![Place::ROOT], names, starts: vec![0, 0], sorted };
        Self { places, known, hasher, trail }
    }

    pub(super) fn len(&self) -> usize {
        self.places.len()
    }

    pub(super) fn memory(&self) -> u64 {
        self.places.memory() + self.known.allocation_size() as u64
    }

    pub(super) fn place(&mut self, path: &[u8]) -> Place {
        let mut place = Place::ROOT;
        for (depth, name) in components(path).enumerate() {
            if self.trail.get(depth).is_none_or(|&it| self.places.name(it) != name) {
                self.trail.truncate(depth);
                let child = self.child(place, name);
                self.trail.push(child);
            }
            place = self.trail[depth];
        }
        place
    }

    fn child(&mut self, folder: Place, name: &[u8]) -> Place {
        let Self { places, known, hasher, .. } = self;
        let hash = hasher.hash_one((folder, name));
        if let Some(&place) = known.find(hash, |&it| places.key(it) == (folder, name)) {
            return place;
        }
        let place = Place(places.len() as u32);
        places.parents.push(folder);
        places.names.extend_from_slice(name);
        places.starts.push(places.names.len());
        known.insert_unique(hash, place, |&it| hasher.hash_one(places.key(it)));
        place
    }

    pub(super) fn finish(self) -> Places {
        let Self { places, known, .. } = self;
        drop(known);
        let mut sorted: Vec<_> = (1..places.len() as u32).map(Place).collect();
        sorted.sort_by(|&a, &b| places.key(a).cmp(&places.key(b)));
        Places { sorted, ..places }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::container::normal;

    #[test]
    fn each_spelling_of_a_path_has_one_place_which_its_folder_finds_and_lists() {
        let (mut rng, mut survey) = (fastrand::Rng::with_seed(1), Survey::new());
        let mut expected = BTreeMap::new();
        for _ in 0..3000 {
            let path: Vec<_> = (0..rng.usize(..9)).map(|_| b"ab.//\xff"[rng.usize(..6)]).collect();
            let place = survey.place(&path);
            assert_eq!(*expected.entry(normal(&path)).or_insert(place), place);
        }
        let places = survey.finish();
        for (path, place) in expected {
            let walk = |folder, name| places.child(folder, name);
            assert_eq!(components(&path).try_fold(Place::ROOT, walk), Some(place));
            assert_eq!((places.path(place), places.child(place, b"c")), (path, None));
            let siblings = places.children(places.parent(place));
            assert_eq!(siblings.contains(&place), place != Place::ROOT);
            assert!(siblings.is_sorted_by(|&a, &b| places.name(a) < places.name(b)));
        }
    }
}
