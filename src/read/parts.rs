//! Pairing each table with its block, and following members from one table to the next.
//!
//! A piece is passed on only if all of its member before it was. A member that cannot be
//! completed is followed by a fault that says so, before any other part.

use std::collections::VecDeque;
use std::io::Read;

use super::scanner::{Event, Scanner};
use super::stored::BlockHead;
use crate::container::Member;
use crate::container::table::{Piece, Table};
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
}

pub(super) enum Item {
    /// A part in which some piece is not hidden, and its block if it has one.
    Part(Part, Option<Result<BlockHead>>),
    /// Damage, and whether it cuts the last member short.
    Fault { error: Error, breaks: bool },
}

/// The last piece seen, if its member may go on.
pub(super) struct Tail {
    member: Member,
    /// The `first_offset` of the next table, if the member must go on.
    continues_at: Option<u64>,
}

impl Tail {
    pub(super) fn of(table: &Table, index: usize) -> Option<Self> {
        let Piece { member, length } = &table.pieces[index];
        let offset = if index == 0 { table.first_offset } else { 0 };
        let continues_at =
            (table.continues && index + 1 == table.pieces.len()).then_some(offset + length);
        (continues_at.is_some() || member.is_stream())
            .then(|| Self { member: member.clone(), continues_at })
    }

    pub(super) fn must_go_on(&self) -> bool {
        self.continues_at.is_some()
    }

    pub(super) fn goes_on_in(&self, table: &Table, index: usize) -> bool {
        let member = &table.pieces[index].member;
        let offset = if index == 0 { table.first_offset } else { 0 };
        match self.continues_at {
            Some(expected) => offset == expected && *member == self.member,
            None => offset == 0 && member.is_stream() && member.path() == self.member.path(),
        }
    }
}

pub(super) struct Parts<R> {
    pub(super) scanner: Scanner<R>,
    pub(super) filter: Option<Filter>,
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
}

impl<R: Read> Parts<R> {
    pub(super) fn new(scanner: Scanner<R>) -> Self {
        Self { scanner, filter: None, track: Track::default() }
    }

    pub(super) fn rewind(&mut self) {
        self.scanner.rewind();
        self.track = Track::default();
    }

    pub(super) fn next(&mut self) -> Option<Item> {
        while self.track.ready.is_empty() {
            match self.track.held.take().or_else(|| self.scanner.next()) {
                Some(Event::Table(payload)) => self.table(payload),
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

    fn table(&mut self, payload: Result<Vec<u8>>) {
        let number = self.track.blocks;
        let table = match payload.and_then(|payload| Table::parse(&payload, self.scanner.memory)) {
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
            self.track.ready.push_back(Item::Part(Part { table, roles, number, position }, block));
        }
    }

    /// The block that must come next.
    fn block(&mut self, size: u64) -> Result<BlockHead> {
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
        let (track, member) = (&mut self.track, &table.pieces[index].member);
        let follows = track.tail.as_ref().is_some_and(|tail| tail.goes_on_in(table, index));
        if !follows {
            track.cut_short();
            // After a loss, nothing shows that a stream begins here and not in what was lost.
            let headless =
                (index == 0 && table.first_offset > 0) || (member.is_stream() && track.after_loss);
            track.tail_is_hidden = headless || self.filter.as_mut().is_some_and(|it| !it(member));
            if headless {
                let members = vec![member.path().to_vec()];
                let error =
                    Error::corrupt("the start of a member is lost").costing("it is", members);
                track.ready.push_back(Item::Fault { error, breaks: false });
            }
        }
        (track.tail, track.tail_is_behind, track.after_loss) =
            (Tail::of(table, index), false, false);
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
