//! Pairing each table with its block, and following members from one table to the next.
//!
//! A piece is passed on only if all of its member before it was. A member that cannot be
//! completed is followed by a fault that says so, before any other part.

use std::collections::{HashMap, VecDeque};
use std::io::Read;

use super::event::{Event, TableSection};
use super::options::ReadOptions;
use super::programme::Programme;
use super::scanner::Scanner;
use super::tail::Tail;
use crate::block::table::{PagedTable, parse_table};
use crate::block::{self, Cache, Section};
use crate::container::Member;
use crate::container::table::{Piece, Row, Table};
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
    /// The members that are not shown as they were written, by their entries.
    changed: HashMap<usize, Member>,
    /// The number of the block.
    pub(super) number: u64,
    /// That of the first piece.
    pub(super) position: Position,
    /// Where its first section was written.
    pub(super) start: u64,
}

impl Part {
    /// The member of a piece, as it is shown.
    pub(super) fn member(&self, index: usize) -> &Member {
        self.changed.get(&index).unwrap_or(&self.table.pieces[index].member)
    }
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
    options: ReadOptions,
    /// Found before the first part.
    programme: Option<Programme>,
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
    /// How many snapshots have begun.
    snapshots: usize,
    tail_is_hidden: bool,
    /// Another archive has begun since the tail, so a loss may hold more of a stream.
    tail_is_behind: bool,
    /// Members may have been lost since the last piece.
    after_loss: bool,
    /// The snapshot that was asked for cannot be found.
    is_over: bool,
    /// Why the walk was stopped at a later snapshot.
    refusal: Option<Error>,
    /// The start of the part that the reader is in, if it is in one.
    wanted_from: Option<u64>,
}

impl<R: Read> Parts<R> {
    pub(super) fn new(scanner: Scanner<R>, cache: &Cache, options: &ReadOptions) -> Self {
        Self {
            scanner,
            filter: None,
            cache: cache.clone(),
            options: options.clone(),
            programme: None,
            track: Track::default(),
        }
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

    /// From here on gives the parts of all snapshots, and all damage.
    pub(super) fn be_thorough(&mut self) -> Result<()> {
        self.filter = None;
        self.scanner.be_thorough();
        self.programme = Some(Programme::of_all(self.scanner.stream()));
        Ok(self.scanner.stream().set_len(None)?)
    }

    /// Goes to the end of a pipe, to make sure that no later snapshot follows.
    pub(super) fn confirm_newest(&mut self) -> Result<()> {
        if !self.scanner.can_seek() {
            self.scanner.skim();
            while let Some(event) = self.track.held.take().or_else(|| self.scanner.next()) {
                self.check(&event)?;
            }
        }
        self.track.refusal.take().map_or(Ok(()), Err)
    }

    /// Refuses to go on into a snapshot that was not known in advance.
    fn check(&mut self, event: &Event) -> Result<()> {
        let (Event::Archive { has_snapshots: true, .. }, Some(Programme::Unknown(error))) =
            (event, &self.programme)
        else {
            return Ok(());
        };
        self.scanner.stop();
        self.track.refusal = Some(error.duplicate());
        Err(error.duplicate())
    }

    /// The next event that is about members.
    fn event(&mut self) -> Option<Event> {
        if self.programme.is_none() {
            if self.track.is_over {
                return None;
            }
            match Programme::of(self.scanner.stream(), &self.options) {
                Ok(programme) => self.programme = Some(programme),
                Err(error) => {
                    self.track.is_over = true;
                    return Some(Event::Fault { error, lost: 0 });
                }
            }
        }
        loop {
            let event = self.track.held.take().or_else(|| self.scanner.next())?;
            match (self.check(&event), event) {
                (Err(error), _) => return Some(Event::Fault { error, lost: u32::MAX }),
                (_, Event::Archive { .. } | Event::Snapshots(_) | Event::Sketch(_)) => {}
                (_, event) => return Some(event),
            }
        }
    }

    pub(super) fn next(&mut self) -> Option<Item> {
        while self.track.ready.is_empty() {
            match self.event() {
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
                Some(Event::Archive { .. } | Event::Snapshots(_) | Event::Sketch(_)) => {}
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
        let place = section.as_ref().map_or(0, TableSection::position);
        let table = match section.and_then(|section| self.read_table(section)) {
            Ok(table) => table,
            Err(error) => {
                return self
                    .track
                    .lose(error.within(format_args!("the member table of block {number}")));
            }
        };
        let (mut is_shown, mut changed) = (vec![true; table.pieces.len()], HashMap::new());
        if let Some(Programme::Only(casts, _)) = &self.programme {
            is_shown.fill(false);
            for (entry, member) in casts.get(&place).into_iter().flatten() {
                is_shown.get_mut(*entry as usize).into_iter().for_each(|it| *it = true);
                changed.extend(member.clone().map(|member| (*entry as usize, member)));
            }
        }
        let role = |(index, piece): (usize, &Piece)| {
            self.enter_snapshot_of((place, index as u32));
            let shown = changed.get(&index).unwrap_or(&piece.member);
            self.role(
                table.row(index),
                Some(shown).filter(|it| is_shown[index] && !it.is_removal()),
            )
        };
        let roles: Vec<_> = table.pieces.iter().enumerate().map(role).collect();
        let position = self.track.position;
        self.track.position.pieces += roles.len() as u64;
        let block = (table.block_size() > 0).then(|| self.block(table.block_size()));
        if roles.iter().any(|&role| role != Role::Hidden) {
            self.track.ready.push_back(Item::Part(Box::new((
                Part { table, roles, changed, number, position, start },
                block,
            ))));
        } else {
            // Even if no part is ever selected, a pipe's sections must not pile up.
            self.scanner.leave_behind(self.track.wanted_from.unwrap_or(start));
        }
    }

    /// A stream in one snapshot is never more of a stream in another.
    fn enter_snapshot_of(&mut self, entry: (u64, u32)) {
        if let Some(Programme::Only(_, starts)) = &self.programme {
            let begun = starts.partition_point(|&start| start <= entry);
            if std::mem::replace(&mut self.track.snapshots, begun) != begun {
                self.track.tail.take_if(|tail| !tail.must_go_on());
            }
        }
    }

    /// The block that must come next.
    fn block(&mut self, size: u64) -> Result<Section> {
        self.track.blocks += 1;
        let mut event = self.event();
        // Damage that cost nothing, such as a repeated table, does not part the two.
        while self.track.ready.len() < MAX_FAULTS
            && let Some(Event::Fault { error, lost: 0 }) = event
        {
            self.track.ready.push_back(Item::Fault { error, breaks: false });
            event = self.event();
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

    /// `shown` is the member as the snapshot shows it, if it starts here and does.
    fn role(&mut self, row: Row<'_>, shown: Option<&Member>) -> Role {
        let (track, member) = (&mut self.track, &row.piece.member);
        let follows = track.tail.as_ref().is_some_and(|tail| tail.goes_on_in(row));
        if !follows {
            track.cut_short();
            // After a loss, nothing shows that a stream begins here and not in what was lost.
            let headless = row.offset > 0 || (member.is_stream() && track.after_loss);
            track.tail_is_hidden = headless
                || shown.is_none_or(|shown| self.filter.as_mut().is_some_and(|it| !it(shown)));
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
