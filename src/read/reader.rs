//! Reading the members of an archive in order.

use std::collections::VecDeque;
use std::fmt;
use std::io::{self, BufRead, Read, Seek};
use std::ops::Range;
use std::sync::Arc;

use super::options::ReadOptions;
use super::parts::{MAX_FAULTS, Position, Role};
use super::queue::{Next, Queue};
use super::stream::Stream;
use super::visit::Visit;
use crate::block::{self, Cache, Lease};
use crate::container::Member;
use crate::error::{Error, ErrorKind, Result};
use crate::grammar::Content;

/// The bytes of all files in `archive`, end to end.
///
/// # Errors
/// Besides the faults of the archive, [`ErrorKind::Limit`] if the bytes would take more than the
/// default [memory](ReadOptions::memory). That is found before any is decoded.
pub fn decompress(archive: &[u8]) -> Result<Vec<u8>> {
    let options = ReadOptions::new();
    let mut reader = Reader::seekable(io::Cursor::new(archive), &options)?;
    let mut size = 0u64;
    while reader.next_member()?.is_some() {
        size = size.saturating_add(reader.skip(u64::MAX)?);
    }
    Error::check_memory("holding its content", size, options.memory_limit())?;

    let (mut data, _) = (Vec::new(), reader.rewind());
    data.try_reserve_exact(usize::try_from(size).unwrap_or(usize::MAX)).map_err(io::Error::from)?;
    while reader.next_member()?.is_some() {
        reader.read_to_end(&mut data)?;
    }
    Ok(data)
}

/// Reads members in order from any [`Read`], in memory that follows the size of a block's grammars.
///
/// [`next_member`](Self::next_member) moves to a member, and [`Read`] then gives its bytes. A shard
/// is decoded only when some of its bytes are wanted. Archives that were joined end to end read as
/// one.
///
/// It shows the newest snapshot, or the one that [`ReadOptions::at`] names. That takes a source that
/// [can seek](Self::seekable): from any other, meeting a later snapshot is an error.
///
/// # Errors
/// Any method that reads can fail with [`Corrupt`](ErrorKind::Corrupt),
/// [`Truncated`](ErrorKind::Truncated), [`Unsupported`](ErrorKind::Unsupported),
/// [`Io`](ErrorKind::Io), or [`Limit`](ErrorKind::Limit) for a shard that needs more
/// [memory](ReadOptions::memory) than is allowed.
///
/// After an error, `next_member` goes on with what can still be read. A damaged shard is reported
/// once, with [all the members](Error::members) that have bytes in it, and those are passed over.
///
/// # Example
/// ```
/// use std::io::Read;
/// use rpg_archive::{ReadOptions, Reader};
///
/// let archive = rpg_archive::compress(b"rain\n")?;
/// let mut reader = Reader::new(&archive[..], &ReadOptions::new());
/// while let Some(member) = reader.next_member()? {
///     let mut text = String::new();
///     reader.read_to_string(&mut text)?;
///     assert_eq!((member.path(), text.as_str()), (&b"stdin"[..], "rain\n"));
/// }
/// # Ok::<(), rpg_archive::Error>(())
/// ```
pub struct Reader<R> {
    queue: Queue<R>,
    state: State,
}

#[derive(Default)]
struct State {
    visit: Option<Visit>,
    member: Progress,
    deferred: VecDeque<Error>,
    truncation_told: bool,
}

/// Some bytes of a member, as a range of what holds them.
pub(super) struct Stretch<'a> {
    pub content: &'a Arc<Content>,
    pub range: Range<u64>,
    /// If the content is that of a shard.
    pub lease: Option<&'a Lease>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Progress {
    /// There is no member at hand, or `rest` is all that is left of it.
    #[default]
    LastPiece,
    MayGoOn,
    Broken,
}

impl<R: Read + Seek> Reader<R> {
    /// A reader that seeks past the blocks that it does not need. If `source` turns out to be a
    /// pipe, it reads past them.
    pub fn seekable(source: R, options: &ReadOptions) -> Result<Self> {
        Ok(Self::from_stream(Stream::seekable(source)?, options))
    }
}

impl<R: Read> Reader<R> {
    /// A reader that takes one pass over `source`, which needs no buffer. Nothing is read yet.
    pub fn new(source: R, options: &ReadOptions) -> Self {
        Self::from_stream(Stream::new(source), options)
    }

    fn from_stream(stream: Stream<R>, options: &ReadOptions) -> Self {
        let queue = Queue::new(stream, options);
        Self { queue, state: State::default() }
    }

    /// Passes over the members that `filter` refuses, so that no shard is decoded ahead for them.
    ///
    /// Call it before the first member or after [`rewind`](Self::rewind). The filter sees each
    /// member once, in order, and may see it long before `next_member` gives it.
    pub fn select(&mut self, filter: impl FnMut(&Member) -> bool + Send + 'static) {
        self.queue.select(Box::new(filter));
    }

    /// Goes back to the start, if the source can seek, and says whether it did.
    #[must_use]
    pub fn rewind(&mut self) -> bool {
        let possible = self.queue.scanner().can_seek();
        if possible {
            self.state = State::default();
            self.queue.rewind();
        }
        possible
    }

    /// Moves to the next member. Gives none at the end of the input, which is then known to be the
    /// end of an archive unless an error has said otherwise.
    pub fn next_member(&mut self) -> Result<Option<Member>> {
        loop {
            self.state.member = Progress::LastPiece;
            self.state.pass(u64::MAX);
            if let Some(error) = self.state.deferred.pop_front() {
                if self.state.is_news(&error) {
                    return Err(error);
                }
            } else if self.state.upcoming().is_some() {
                if let Some(member) = self.state.enter().started() {
                    return Ok(Some(member.clone()));
                }
            } else {
                match self.next_part() {
                    Some(Next::Part(staged)) => self.state.visit = Some(Visit::new(staged)),
                    Some(Next::Fault { error, .. }) => self.state.deferred.push_back(error),
                    None => return Ok(None),
                }
            }
        }
    }

    /// The member's next bytes, without a copy: at most `wanted`, and none only at its end.
    ///
    /// Pass all that you still want, of this member and later ones, or `u64::MAX`. No more than
    /// that is expanded, and no shard is decoded ahead beyond it.
    pub fn next_chunk(&mut self, wanted: u64) -> Result<&[u8]> {
        let len = self.fill(wanted)?.len();
        let Some(visit) = self.state.visit.as_mut().filter(|_| len > 0) else { return Ok(&[]) };
        let range = visit.rest.start..visit.rest.start + len as u64;
        visit.rest.start = range.end;
        Ok(visit.cursor().map_or(&[], |cursor| cursor.bytes(range)))
    }

    /// Passes over `count` bytes of the member, or all that are left if that is fewer, and says
    /// how many those were. It decodes no shard, so `skip(u64::MAX)` is how to learn a size.
    pub fn skip(&mut self, count: u64) -> Result<u64> {
        let mut skipped = 0;
        while skipped < count && self.has_bytes()? {
            skipped += self.state.pass(count - skipped);
        }
        Ok(skipped)
    }

    /// For a caller that stops early: makes sure that what it has read was the newest snapshot. From
    /// a source that cannot seek, that takes passing over all the rest. It decodes nothing.
    ///
    /// # Errors
    /// [`ErrorKind::InvalidInput`] if a later snapshot follows. Damage in the rest is no error.
    pub fn finish(mut self) -> Result<()> {
        self.state = State::default();
        self.queue.confirm_newest()
    }

    /// Checks every byte of the input and gives all that is wrong, which is nothing if the archive
    /// is sound. Only folded blocks are expanded: other checksums are computed on the grammar.
    ///
    /// It starts over, whatever was read or selected, and covers all snapshots. If the source cannot go back, that is the
    /// first error.
    pub fn verify(mut self) -> impl Iterator<Item = Error> {
        let is_too_late = self.queue.scanner().has_begun() && !self.rewind();
        self.state = State::default();
        self.state
            .deferred
            .extend(is_too_late.then(|| Error::invalid("a part was read before verifying began")));
        self.state.deferred.extend(self.queue.be_thorough().err());
        let mut is_over = false;
        std::iter::from_fn(move || {
            loop {
                match self.state.deferred.pop_front() {
                    Some(error) if self.state.is_news(&error) => return Some(error),
                    Some(_) => {}
                    None if is_over => return None,
                    None => is_over = !self.verify_next(),
                }
            }
        })
    }

    /// Defers all that is wrong with the next part, and says whether there was one.
    fn verify_next(&mut self) -> bool {
        let next = self.queue.pop();
        let passed = match &next {
            Some(Next::Part(staged)) => staged.part.start,
            Some(Next::Fault { .. }) => 0,
            None => u64::MAX,
        };
        // Shards that no run has led to are bytes of the archive too.
        let (cache, scanner) = self.queue.tools();
        while let Some(link) = scanner.register().take_unread(passed) {
            let fault = block::verify_alone(link, cache, scanner).err();
            self.state
                .deferred
                .extend(fault.map(|fault| fault.error.within("a shard that no block has used")));
        }
        match next {
            Some(Next::Part(staged)) => {
                self.state.deferred.extend(Visit::new(staged).verify(&mut self.queue))
            }
            Some(Next::Fault { error, .. }) => self.state.deferred.push_back(error),
            None => return false,
        }
        true
    }

    /// Where the member that `next_member` has just given stands.
    pub(crate) fn position(&self) -> Position {
        self.state.visit.as_ref().map(Visit::position).unwrap_or_default()
    }

    /// How many bytes the member has in the block that its next byte is in. It decodes nothing.
    pub(crate) fn bytes_in_block(&mut self) -> Result<u64> {
        self.has_bytes()?;
        Ok(self.state.rest().end - self.state.rest().start)
    }

    /// Passes over the hole that comes next in the member, if one does, and says how long it is.
    pub(crate) fn skip_hole(&mut self) -> Result<u64> {
        match self.fetch(u64::MAX)?.map(|(cursor, rest)| cursor.hole_len(rest)) {
            Some(len @ 1..) => self.skip(len),
            _ => Ok(0),
        }
    }

    /// The member's next bytes, unexpanded; none at its end. [`Self::skip`] moves past them.
    pub(super) fn stretch(&mut self) -> Result<Option<Stretch<'_>>> {
        Ok(self.fetch(u64::MAX)?.map(|(cursor, rest)| {
            let (content, range, lease) = cursor.piece(rest);
            Stretch { content, range, lease }
        }))
    }

    /// The cache, and the share of the block at hand that is selected.
    pub(super) fn workload(&self) -> (&Cache, f64) {
        (self.queue.cache(), self.state.visit.as_ref().map_or(0.0, Visit::share))
    }

    /// Brings the member's next byte to hand, and gives what is left of its piece.
    fn fetch(&mut self, wanted: u64) -> Result<Option<(&mut block::BlockCursor, Range<u64>)>> {
        if wanted == 0 || !self.has_bytes()? {
            return Ok(None);
        }
        let State { visit, member, truncation_told, .. } = &mut self.state;
        let visit = visit.as_mut().expect("the member has bytes");
        let rest = visit.rest.clone();
        let fetched = visit.fetch(wanted, &mut self.queue).inspect_err(|error| {
            *member = Progress::Broken;
            *truncation_told |= error.kind() == ErrorKind::Truncated;
        });
        Ok(Some((fetched?, rest)))
    }

    fn fill(&mut self, wanted: u64) -> Result<&[u8]> {
        let Some((cursor, rest)) = self.fetch(wanted)? else { return Ok(&[]) };
        Ok(cursor.bytes(rest.start..rest.end.min(rest.start.saturating_add(wanted))))
    }

    /// Moves on to the member's next piece if this one is used up, and says if any bytes are left.
    fn has_bytes(&mut self) -> Result<bool> {
        if self.state.member == Progress::Broken {
            return Err(Error::corrupt("the member is damaged"));
        }
        while self.state.rest().is_empty() && self.state.member == Progress::MayGoOn {
            match self.state.upcoming() {
                Some(Role::Follows) => _ = self.state.enter(),
                Some(_) => self.state.member = Progress::LastPiece,
                None => match self.next_part() {
                    Some(Next::Part(staged)) => self.state.visit = Some(Visit::new(staged)),
                    Some(Next::Fault { error, breaks: true }) => {
                        self.state.member = Progress::Broken;
                        self.state.is_news(&error);
                        return Err(error);
                    }
                    Some(Next::Fault { error, .. }) => {
                        self.state.deferred.truncate(MAX_FAULTS - 1);
                        self.state.deferred.push_back(error);
                    }
                    None => self.state.member = Progress::LastPiece,
                },
            }
        }
        Ok(!self.state.rest().is_empty())
    }

    /// Lets go of the part at hand, so that its memory is free for the next.
    fn next_part(&mut self) -> Option<Next> {
        self.state.visit = None;
        self.queue.pop()
    }
}

impl State {
    /// The role of the part's next piece.
    fn upcoming(&self) -> Option<Role> {
        self.visit.as_ref()?.upcoming()
    }

    /// What is left of the piece at hand.
    fn rest(&self) -> Range<u64> {
        self.visit.as_ref().map_or(0..0, |visit| visit.rest.clone())
    }

    /// Moves to the part's next piece, which must exist.
    fn enter(&mut self) -> &Visit {
        let visit = self.visit.as_mut().expect("a piece is upcoming");
        let row = visit.enter();
        let may_go_on = row.continues || row.piece.member.is_stream();
        self.member = if may_go_on { Progress::MayGoOn } else { Progress::LastPiece };
        visit
    }

    /// Moves past `count` bytes of the piece, or all that are left. Says how many.
    fn pass(&mut self, count: u64) -> u64 {
        let Some(Visit { rest, .. }) = &mut self.visit else { return 0 };
        let count = count.min(rest.end - rest.start);
        rest.start += count;
        count
    }

    /// One cut shows in several places, and is told only once.
    fn is_news(&mut self, error: &Error) -> bool {
        error.kind() != ErrorKind::Truncated || !std::mem::replace(&mut self.truncation_told, true)
    }
}

impl<R: Read> Read for Reader<R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buf)?;
        self.consume(count);
        Ok(count)
    }
}

impl<R: Read> BufRead for Reader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.fill(u64::MAX)?)
    }

    fn consume(&mut self, amount: usize) {
        self.state.pass(amount as u64);
    }
}

impl<R> fmt::Debug for Reader<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").finish_non_exhaustive()
    }
}
