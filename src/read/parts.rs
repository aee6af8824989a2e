//! Pairing each table with its block, and following members from one table to the next.
//!
//! A piece is passed on only if all of its member before it was. A member that cannot be
//! completed is followed by a fault that says so, before any other part.

use std::collections::VecDeque;
use std::io::Read;

use super::event::{Event, TableSection};
use super::scanner::Scanner;
use super::tail::Tail;
use crate::block::table::{PagedTable, parse_table};
use crate::block::{self, Cache, Section};
use crate::container::Member;
use crate::container::table::Table;
use crate::error::{Error, ErrorKind, Result, escape};

/// The most faults that are held back, while something that they did not harm is read.
pub(super) const MAX_FAULTS: usize = 100;

pub(super) type Filter = Box<dyn FnMut(&Member) -> bool + Send>;

/// What a piece is to a reader.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Starts,
    Follows,
    /// Its member was not selected, or has lost its start.
    Hidden,
}

/// Where a piece stands in the input. It is the same in every pass.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Position {
    /// How many times before it damage has cost members that cannot be named.
    pub(crate) losses: u64,
    /// The pieces before it.
    pub(super) pieces: u64,
}

/// A table with its block.
pub(super) struct Part {
    pub(super) table: Table,
    /// One for each piece.
    pub(super) roles: Vec<Role>,
    /// The number of the block.
    pub(super) number: u64,
    /// That of the first piece.
    pub(super) position: Position,
    /// Where its first section was written.
    pub(super) start: u64,
}

pub(super) enum Item {
    /// A part in which some piece is not hidden, and its block if it has one.
    Part(Box<(Part, Option<Result<Section>>)>),
    /// Damage, and whether it cuts the last member short.
    Fault { error: Error, breaks: bool },
}

pub(super) struct Parts<R> {
    pub(super) scanner: Scanner<R>,
    pub(super) filter: Option<Filter>,
    cache: Cache,
    track: Track,
}

#[derive(Default)]
struct Track {
    ready: VecDeque<Item>,
    /// An event that came where a block was due.
    held: Option<Event>,
    blocks: u64,
    position: Position,
    tail: Option<Tail>,
    tail_is_hidden: bool,
    /// Another archive has begun since the tail, so a loss may hold more of a stream.
    tail_is_behind: bool,
    /// Members may have been lost since the last piece.
    after_loss: bool,
    /// The start of the part that the reader is in, if it is in one.
    wanted_from: Option<u64>,
}

impl<R: Read> Parts<R> {
    pub(super) fn new(scanner: Scanner<R>, cache: &Cache) -> Self {
        Self { scanner, filter: None, cache: cache.clone(), track: Track::default() }
    }

    pub(super) fn rewind(&mut self) {
        self.scanner.rewind();
        self.track = Track::default();
    }

    /// Notes which part the reader is in, and says how much memory the sections take that are kept.
    pub(super) fn want_from(&mut self, start: Option<u64>) -> u64 {
        self.track.wanted_from = start;
        self.scanner.leave_behind(start.unwrap_or(0))
    }

    pub(super) fn next(&mut self) -> Option<Item> {
        while self.track.ready.is_empty() {
            match self.track.held.take().or_else(|| self.scanner.next()) {
                Some(Event::Table(section)) => self.table(section),
                Some(Event::Block(_)) => {
                    let (number, expected) = (self.track.blocks, self.track.after_loss);
                    self.track.blocks += 1;
                    if !expected {
                        self.track.lose(
                            Error::corrupt("it has no member table").in_block(number, vec![]),
                        );
                    }
                }
                Some(Event::Fault { error, lost: 0 }) => {
                    self.track.ready.push_back(Item::Fault { error, breaks: false });
                }
                Some(Event::Fault { error, lost }) => {
                    self.track.blocks += u64::from(lost / 2);
                    self.track.lose(error);
                }
                Some(Event::Next) => {
                    self.track.cut_short();
                    self.track.tail_is_behind = true;
                }
                None => {
                    self.track.cut_short();
                    break;
                }
            }
        }
        self.track.ready.pop_front()
    }

    fn read_table(&mut self, section: TableSection) -> Result<Table> {
        let Self { scanner, cache, .. } = self;
        match section {
            TableSection::Whole { header, version, .. } => {
                parse_table(&scanner.table_payload(&header)?, version, cache.limit())
            }
            TableSection::Paged(section) => {
                let paged = PagedTable::open(&section, cache, scanner)?;
                let faults =
                    scanner.is_thorough().then(|| block::verify(&paged.columns, cache, scanner));
                match faults.into_iter().flatten().next() {
                    Some(fault) => Err(fault.error),
                    None => paged.read_all(cache, scanner),
                }
            }
        }
    }

    fn table(&mut self, section: Result<TableSection>) {
        let (number, start) = (self.track.blocks, self.scanner.position());
        let table = match section.and_then(|section| self.read_table(section)) {
            Ok(table) => table,
            Err(error) => {
                return self
                    .track
                    .lose(error.within(format_args!("the member table of block {number}")));
            }
        };
        let roles: Vec<_> = (0..table.pieces.len()).map(|index| self.role(&table, index)).collect();
        let position = self.track.position;
        self.track.position.pieces += roles.len() as u64;
        let block = (table.block_size() > 0).then(|| self.block(table.block_size()));
        if roles.iter().any(|&role| role != Role::Hidden) {
            self.track.ready.push_back(Item::Part(Box::new((
                Part { table, roles, number, position, start },
                block,
            ))));
        } else {
            // Even if no part is ever selected, a pipe's sections must not pile up.
            self.scanner.leave_behind(self.track.wanted_from.unwrap_or(start));
        }
    }

    /// The block that must come next.
    fn block(&mut self, size: u64) -> Result<Section> {
        self.track.blocks += 1;
        let mut event = self.scanner.next();
        // Damage that cost nothing, such as a repeated table, does not part the two.
        while self.track.ready.len() < MAX_FAULTS
            && let Some(Event::Fault { error, lost: 0 }) = event
        {
            self.track.ready.push_back(Item::Fault { error, breaks: false });
            event = self.scanner.next();
        }
        self.track.held = match event {
            Some(Event::Block(Ok(head))) if head.size() != size => {
                return Err(Error::corrupt("its size is not that of its member table"));
            }
            Some(Event::Block(head)) => return head,
            Some(Event::Fault { error, lost: 1 }) => return Err(error),
            Some(Event::Fault { error, lost }) => {
                let truncated = error.kind() == ErrorKind::Truncated;
                self.track.held = Some(Event::Fault { error, lost: lost.saturating_sub(1) });
                return Err(if truncated {
                    Error::truncated()
                } else {
                    Error::corrupt("it is lost")
                });
            }
            other => other,
        };
        Err(Error::corrupt("it is missing"))
    }

    fn role(&mut self, table: &Table, index: usize) -> Role {
        let (track, row) = (&mut self.track, table.row(index));
        let member = &row.piece.member;
        let follows = track.tail.as_ref().is_some_and(|tail| tail.goes_on_in(row));
        if !follows {
            track.cut_short();
            // After a loss, nothing shows that a stream begins here and not in what was lost.
            let headless = row.offset > 0 || (member.is_stream() && track.after_loss);
            track.tail_is_hidden = headless || self.filter.as_mut().is_some_and(|it| !it(member));
            if headless {
                let members = vec![member.path().to_vec()];
                let error =
                    Error::corrupt("the start of a member is lost").costing("it is", members);
                track.ready.push_back(Item::Fault { error, breaks: false });
            }
        }
        (track.tail, track.tail_is_behind, track.after_loss) = (Tail::of(row), false, false);
        match (track.tail_is_hidden, follows) {
            (true, _) => Role::Hidden,
            (false, true) => Role::Follows,
            (false, false) => Role::Starts,
        }
    }
}

impl Track {
    /// Reports damage that has cost members, and with them perhaps the rest of the last one.
    fn lose(&mut self, mut error: Error) {
        self.after_loss = true;
        self.position.losses += 1;
        let cut = self.tail.take().filter(|tail| tail.must_go_on() || self.tail_is_behind);
        let cut = cut.filter(|_| !self.tail_is_hidden);
        if let Some(tail) = &cut {
            error = error.costing("that costs the rest of", vec![tail.member.path().to_vec()]);
        }
        self.ready.push_back(Item::Fault { error, breaks: cut.is_some() });
    }

    /// The last member does not go on. That is a fault if its table said that it would.
    fn cut_short(&mut self) {
        if let Some(tail) = self.tail.take_if(|tail| tail.must_go_on()) {
            let error =
                Error::corrupt(format!("the rest of {} is missing", escape(tail.member.path())));
            self.ready.push_back(Item::Fault { error, breaks: !self.tail_is_hidden });
        }
    }
}
