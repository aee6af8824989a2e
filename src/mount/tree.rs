//! What stands at each place in one snapshot: the same that `extract -f` leaves in a new folder.
//!
//! Whatever the names are, it is a tree. All that is above a node is a folder, a folder stays one,
//! and no name is `.` or `..` or longer than programs expect.

use std::collections::HashMap;

use super::places::{Place, Places};
use super::records::{Body, Lead, Record, Records};
use crate::error::{Error, escape};

/// `NAME_MAX`.
pub(super) const MAX_NAME: usize = 255;

/// `PATH_MAX`, less the zero byte.
const MAX_TARGET: usize = 4095;

/// Records are given by their indices.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Node {
    Vacant,
    /// It has no record if it is there only for what is in it.
    Folder {
        record: Option<u32>,
        links: u32,
    },
    /// A file or a symbolic link. All names of a file have one `home`, which is one of them.
    Leaf {
        record: u32,
        home: Place,
        links: u32,
    },
}

const NEW_FOLDER: Node = Node::Folder { record: None, links: 2 };

pub(super) struct Tree {
    nodes: Vec<Node>,
    /// Whether damage may have left places vacant.
    pub has_gaps: bool,
}

/// Why a member is not in a tree.
pub(super) enum Refusal<'a> {
    Name(&'a Error),
    At(Place, &'static str),
}

impl Refusal<'_> {
    pub(super) fn into_error(self, places: &Places) -> Error {
        match self {
            Self::Name(error) => error.duplicate(),
            Self::At(place, why) => Error::refused(format!(
                "member '{}' is refused: {why}",
                escape(&places.path(place))
            )),
        }
    }
}

impl Tree {
    /// The tree of the snapshot at this index. It takes a pass over the records, and reads nothing.
    pub(super) fn new(records: &Records, snapshot: usize, mut refuse: impl FnMut(Refusal)) -> Self {
        let (span, count) = (records.span(snapshot), records.places.len());
        let mut nodes = vec![Node::Vacant; count];
        nodes[Place::ROOT.index()] = NEW_FOLDER;
        let mut newest = vec![u32::MAX; count];
        records.all[span.clone()].iter().for_each(|it| newest[it.place.index()] = it.snapshot);
        let is_refused = vec![false; span.end];
        let mut planter = Planter { records, nodes, newest, is_refused, linked: HashMap::new() };
        for index in span {
            if planter.is_shown(&records.all[index])
                && let Err(refusal) = planter.put(index as u32)
            {
                planter.is_refused[index] = true;
                refuse(refusal);
            }
        }
        Self { nodes: planter.finish(), has_gaps: records.last_damaged(snapshot).is_some() }
    }

    /// The memory that any tree on these records takes. Making one takes less than twice that.
    pub(super) fn memory(records: &Records) -> u64 {
        (records.places.len() * size_of::<Node>()) as u64
    }

    pub(super) fn node(&self, place: Place) -> Node {
        self.nodes.get(place.index()).copied().unwrap_or(Node::Vacant)
    }

    /// The number of inodes, and the bytes in their files.
    pub(super) fn totals(&self, records: &Records) -> (u64, u64) {
        let size = |(at, node): (usize, &Node)| match *node {
            Node::Folder { .. } => Some(0),
            Node::Leaf { record, home, .. } if home.index() == at => {
                let Body::File(range) = &records.all[record as usize].body else { return Some(0) };
                Some(range.end - range.start)
            }
            _ => None,
        };
        let sizes = self.nodes.iter().enumerate().filter_map(size);
        sizes.fold((0, 0), |(count, total), size| (count + 1, total + size))
    }
}

struct Planter<'a> {
    records: &'a Records,
    nodes: Vec<Node>,
    /// For each place, the last snapshot that has a record there.
    newest: Vec<u32>,
    is_refused: Vec<bool>,
    /// The files that hard links lead to, each with its home and its number of names.
    linked: HashMap<u32, (Place, u32)>,
}

impl<'a> Planter<'a> {
    fn is_shown(&self, record: &Record) -> bool {
        self.newest[record.place.index()] == record.snapshot
    }

    fn put(&mut self, index: u32) -> Result<(), Refusal<'a>> {
        let Record { place, body, .. } = &self.records.all[index as usize];
        let refusal = |why| Refusal::At(*place, why);
        let folder = match body {
            Body::Removal => return Ok(()),
            Body::Refused(error) => return Err(Refusal::Name(error)),
            Body::Folder => *place,
            _ => self.records.places.parent(*place),
        };
        self.make_folders(folder).map_err(refusal)?;
        self.nodes[place.index()] = match self.nodes[place.index()] {
            Node::Folder { links, .. } if folder == *place => {
                Node::Folder { record: Some(index), links }
            }
            Node::Folder { .. } => return Err(refusal("a folder of this name is in the way")),
            _ => Node::Leaf { record: self.leaf(index).map_err(refusal)?, home: *place, links: 1 },
        };
        Ok(())
    }

    /// Makes the folder at `place`, and those above it.
    fn make_folders(&mut self, place: Place) -> Result<(), &'static str> {
        let places = &self.records.places;
        let is_vacant = |it: &Place| self.nodes[it.index()] == Node::Vacant;
        let missing: Vec<_> = places.upwards(place).take_while(is_vacant).collect();
        let innermost = missing.last().map_or(place, |&it| places.parent(it));
        if !matches!(self.nodes[innermost.index()], Node::Folder { .. }) {
            return Err("a file or a symbolic link stands where it needs a folder");
        }
        for &folder in missing.iter().rev() {
            check_name(places.name(folder))?;
            self.nodes[folder.index()] = NEW_FOLDER;
            if let Node::Folder { links, .. } = &mut self.nodes[places.parent(folder).index()] {
                *links += 1;
            }
        }
        Ok(())
    }

    /// The record that has the bytes and the attributes for the one at `index`.
    fn leaf(&mut self, index: u32) -> Result<u32, &'static str> {
        let all = &self.records.all;
        let Record { place, body, .. } = &all[index as usize];
        check_name(self.records.places.name(*place))?;
        match body {
            Body::Symlink(target) if target.len() > MAX_TARGET => Err("its target is too long"),
            Body::File(range) if range.end - range.start > i64::MAX as u64 => {
                Err("it is too large")
            }
            Body::Link(Some(Lead { named, file }))
                if matches!(all[*file as usize].body, Body::File(_))
                    && !self.is_refused[*named as usize]
                    && !self.is_refused[*file as usize] =>
            {
                self.linked.insert(*file, (*place, 0));
                Ok(*file)
            }
            Body::Link(_) => Err("it is a hard link that leads to no file"),
            _ => Ok(index),
        }
    }

    /// Counts the names of each file. That has to wait, since a later member may take any of them.
    fn finish(mut self) -> Vec<Node> {
        for node in &self.nodes {
            if let Node::Leaf { record, home, .. } = node
                && let Some(file) = self.linked.get_mut(record)
            {
                *file = (*home, file.1 + 1);
            }
        }
        for node in &mut self.nodes {
            if let Node::Leaf { record, home, links } = node
                && let Some(&file) = self.linked.get(record)
            {
                (*home, *links) = file;
            }
        }
        self.nodes
    }
}

fn check_name(name: &[u8]) -> Result<(), &'static str> {
    if name.len() <= MAX_NAME { Ok(()) } else { Err("a part of its name has over 255 bytes") }
}
