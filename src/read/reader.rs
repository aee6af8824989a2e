//! Reading the members of an archive in order.

use std::collections::VecDeque;
use std::fmt;
use std::io::{self, BufRead, Read, Seek};
use std::ops::Range;
use std::sync::Arc;

use super::input::Input;
use super::options::ReadOptions;
use super::parts::{MAX_FAULTS, Parts, Position, Role};
use super::queue::{Next, Queue, Staged};
use super::scanner::Scanner;
use crate::container::Member;
use crate::error::{Error, ErrorKind, Result};
use crate::grammar::{Content, Cursor};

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

    let (mut reader, mut data) = (Reader::new(archive, &options), Vec::new());
    data.try_reserve_exact(usize::try_from(size).unwrap_or(usize::MAX)).map_err(io::Error::from)?;
    while reader.next_member()?.is_some() {
        reader.read_to_end(&mut data)?;
    }
    Ok(data)
}

/// Reads members in order from any [`Read`], in memory that follows the size of a block's grammar.
///
/// [`next_member`](Self::next_member) moves to a member, and [`Read`] then gives its bytes. A block
/// is decoded only when some of its bytes are wanted. Archives that were joined end to end read as
/// one.
///
/// # Errors
/// Any method that reads can fail with [`Corrupt`](ErrorKind::Corrupt),
/// [`Truncated`](ErrorKind::Truncated), [`Unsupported`](ErrorKind::Unsupported),
/// [`Io`](ErrorKind::Io), or [`Limit`](ErrorKind::Limit) for a block that needs more
/// [memory](ReadOptions::memory) than is allowed.
///
/// After an error, `next_member` goes on with what can still be read. A damaged block is reported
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
    place: Place,
}

#[derive(Default)]
struct Place {
    staged: Option<Box<Staged>>,
    content: Option<(Arc<Content>, Cursor)>,
    block_failed: bool,
    /// The number of the part's pieces that have been entered.
    entered: usize,
    /// What is left of the piece at hand, in the block.
    rest: Range<u64>,
    member: Progress,
    deferred: VecDeque<Error>,
    truncation_told: bool,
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
        Ok(Self::from_input(Input::seekable(source)?, options))
    }
}

impl<R: Read> Reader<R> {
    /// A reader that takes one pass over `source`, which needs no buffer. Nothing is read yet.
    pub fn new(source: R, options: &ReadOptions) -> Self {
        Self::from_input(Input::new(source), options)
    }

    fn from_input(input: Input<R>, options: &ReadOptions) -> Self {
        let parts = Parts::new(Scanner::new(input, options.memory_limit()));
        Self { queue: Queue::new(parts, options.thread_count()), place: Place::default() }
    }

    /// Passes over the members that `filter` refuses, so that no block is decoded ahead for them.
    ///
    /// Call it before the first member or after [`rewind`](Self::rewind). The filter sees each
    /// member once, in order, and may see it long before `next_member` gives it.
    pub fn select(&mut self, filter: impl FnMut(&Member) -> bool + Send + 'static) {
        self.queue.parts.filter = Some(Box::new(filter));
    }

    /// Goes back to the start, if the source can seek, and says whether it did.
    #[must_use]
    pub fn rewind(&mut self) -> bool {
        let possible = self.queue.parts.scanner.input.len().is_some();
        if possible {
            self.place = Place::default();
            self.queue.rewind();
        }
        possible
    }

    /// Moves to the next member. Gives none at the end of the input, which is then known to be the
    /// end of an archive unless an error has said otherwise.
    pub fn next_member(&mut self) -> Result<Option<Member>> {
        self.place.member = Progress::LastPiece;
        self.place.pass(u64::MAX);
        loop {
            if let Some(error) = self.place.deferred.pop_front() {
                if self.place.is_news(&error) {
                    return Err(error);
                }
            } else if self.place.upcoming().is_some() {
                if let Some(member) = self.place.enter() {
                    return Ok(Some(member));
                }
                self.place.member = Progress::LastPiece;
                self.place.pass(u64::MAX);
            } else {
                match self.next_part() {
                    Some(Next::Part(staged)) => self.place.staged = Some(staged),
                    Some(Next::Fault { error, .. }) => self.place.deferred.push_back(error),
                    None => return Ok(None),
                }
            }
        }
    }

    /// The member's next bytes, without a copy: at most `wanted`, and none only at its end.
    ///
    /// Pass all that you still want, of this member and later ones, or `u64::MAX`. No more than
    /// that is expanded, and no block is decoded ahead beyond it.
    pub fn next_chunk(&mut self, wanted: u64) -> Result<&[u8]> {
        let len = self.fill(wanted)?.len();
        let start = self.place.rest.start;
        self.place.pass(len as u64);
        Ok(self.place.bytes(start, len as u64))
    }

    /// Passes over `count` bytes of the member, or all that are left if that is fewer, and says
    /// how many those were. It decodes no block, so `skip(u64::MAX)` is how to learn a size.
    pub fn skip(&mut self, count: u64) -> Result<u64> {
        let mut skipped = 0;
        while skipped < count && self.has_bytes()? {
            skipped += self.place.pass(count - skipped);
        }
        Ok(skipped)
    }

    /// Checks every byte of the input and gives all that is wrong, which is nothing if the archive
    /// is sound. Only folded blocks are expanded: other checksums are computed on the grammar.
    ///
    /// It starts over, whatever was read or selected. If the source cannot go back, that is the
    /// first error.
    pub fn verify(mut self) -> impl Iterator<Item = Error> {
        let is_too_late = self.queue.parts.scanner.input.position() > 0 && !self.rewind();
        let late = is_too_late.then(|| Error::invalid("a part was read before verifying began"));
        (self.queue.parts.filter, self.queue.parts.scanner.thorough) = (None, true);
        late.into_iter().chain(std::iter::from_fn(move || {
            loop {
                let checked = match self.queue.pop()? {
                    Next::Part(staged) if staged.selected == 0 => Ok(()),
                    Next::Part(mut staged) => self.queue.decode(&mut staged, u64::MAX).map(drop),
                    Next::Fault { error, .. } => Err(error),
                };
                if let Some(error) = checked.err().filter(|error| self.place.is_news(error)) {
                    return Some(error);
                }
            }
        }))
    }

    /// Where the member that `next_member` has just given stands.
    pub(crate) fn position(&self) -> Position {
        let first = self.place.staged.as_ref().map(|it| it.part.position).unwrap_or_default();
        Position { pieces: first.pieces + self.place.entered as u64, ..first }
    }

    /// The decoded block and the range in it of the member's next bytes; none at its end.
    /// [`Self::skip`] moves past them. `wanted` is as for [`Self::next_chunk`].
    pub(crate) fn piece(&mut self, wanted: u64) -> Result<Option<(&Arc<Content>, Range<u64>)>> {
        if wanted == 0 || !self.has_bytes()? {
            return Ok(None);
        }
        let place = &mut self.place;
        if let (None, Some(staged)) = (&place.content, &mut place.staged) {
            let beyond = wanted.saturating_sub(staged.selected);
            match self.queue.decode(staged, beyond) {
                Ok(content) => place.content = Some((content.clone(), Cursor::new(content))),
                Err(error) => {
                    (place.block_failed, place.member) = (true, Progress::Broken);
                    place.is_news(&error);
                    return Err(error);
                }
            }
        }
        Ok(place.content.as_ref().map(|(content, _)| (content, place.rest.clone())))
    }

    /// For the block of the last piece: how many of its bytes are still to come in selected
    /// members, and how much memory it leaves.
    pub(super) fn outlook(&self) -> (u64, u64) {
        let (selected, used) =
            self.place.staged.as_ref().map_or((0, 0), |it| (it.selected, it.memory));
        (selected, self.queue.parts.scanner.memory.saturating_sub(used))
    }

    fn fill(&mut self, wanted: u64) -> Result<&[u8]> {
        let Some((_, rest)) = self.piece(wanted)? else { return Ok(&[]) };
        Ok(self.place.bytes(rest.start, wanted.min(rest.end - rest.start)))
    }

    /// Moves on to the member's next piece if this one is used up, and says if any bytes are left.
    fn has_bytes(&mut self) -> Result<bool> {
        if self.place.member == Progress::Broken {
            return Err(Error::corrupt("the member is damaged"));
        }
        while self.place.rest.is_empty() && self.place.member == Progress::MayGoOn {
            match self.place.upcoming() {
                Some(Role::Follows) => _ = self.place.enter(),
                Some(_) => self.place.member = Progress::LastPiece,
                None => match self.next_part() {
                    Some(Next::Part(staged)) => self.place.staged = Some(staged),
                    Some(Next::Fault { error, breaks: true }) => {
                        self.place.member = Progress::Broken;
                        self.place.is_news(&error);
                        return Err(error);
                    }
                    Some(Next::Fault { error, .. }) => {
                        self.place.deferred.truncate(MAX_FAULTS - 1);
                        self.place.deferred.push_back(error);
                    }
                    None => self.place.member = Progress::LastPiece,
                },
            }
        }
        Ok(!self.place.rest.is_empty())
    }

    /// Lets go of the part at hand, so that its memory is free for the next.
    fn next_part(&mut self) -> Option<Next> {
        let place = &mut self.place;
        (place.staged, place.content, place.block_failed) = (None, None, false);
        (place.entered, place.rest) = (0, 0..0);
        self.queue.pop()
    }
}

impl Place {
    /// The role of the part's next piece.
    fn upcoming(&self) -> Option<Role> {
        self.staged.as_ref()?.part.roles.get(self.entered).copied()
    }

    /// Moves to the part's next piece. Gives its member, if that starts here and can be read.
    fn enter(&mut self) -> Option<Member> {
        let staged = self.staged.as_mut()?;
        let (table, role) = (&staged.part.table, staged.part.roles[self.entered]);
        let piece = &table.pieces[self.entered];
        self.entered += 1;
        let continues = table.continues && self.entered == table.pieces.len();
        let may_go_on = continues || piece.member.is_stream();
        self.member = if may_go_on { Progress::MayGoOn } else { Progress::LastPiece };
        self.rest = self.rest.end..self.rest.end + piece.length;
        if role == Role::Hidden {
            self.rest.start = self.rest.end;
        }
        let lost = self.block_failed && piece.length > 0;
        (role == Role::Starts && !lost).then(|| piece.member.clone())
    }

    /// Moves past `count` bytes of the piece, or all that are left. Says how many.
    fn pass(&mut self, count: u64) -> u64 {
        let count = count.min(self.rest.end - self.rest.start);
        self.rest.start += count;
        if let Some(staged) = &mut self.staged {
            staged.selected -= count;
        }
        count
    }

    /// Some of the `count` bytes of the decoded block from `offset` on.
    fn bytes(&mut self, offset: u64, count: u64) -> &[u8] {
        let Some((_, cursor)) = &mut self.content else { return &[] };
        cursor.seek(offset);
        cursor.fill(count)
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
        self.place.pass(amount as u64);
    }
}

impl<R> fmt::Debug for Reader<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").finish_non_exhaustive()
    }
}
