//! Cutting members and their bytes into tables and blocks.
//!
//! A full block is closed only when more arrives. So no member ends in an empty piece, and a
//! caller can still abandon the archive after it has seen what one `push` took.

use std::fmt;
use std::io::{self, Write};
use std::mem::{replace, take};
use std::ops::Range;
use std::sync::Arc;

use super::options::{Settings, WriteOptions};
use super::pipeline::{Closed, Pipeline};
use super::sections::Sections;
use crate::block::{Earlier, Hint, Intake, Sink};
use crate::build::Plan;
use crate::container::section::{MAX_SNAPSHOTS_LENGTH, Type};
use crate::container::snapshots::{self, Mark};
use crate::container::table::{Piece, Table};
use crate::container::{Kind, Member};
use crate::error::{Error, Result};

/// A table is closed when its entries take this much memory, which keeps it far below the
/// format's limits. With less than a full block's memory it shrinks in proportion.
const TABLE_MEMORY: u64 = 96 << 20;

/// This many bytes of entries take about the memory of one byte of a block's residue.
const MEMORY_PER_CHARGE: u64 = 8;

/// Fewer zeros than this are not worth a run of their own.
const LEAST_HOLE: usize = 16 << 10;

/// Archives `data` as a single stream, with the default options.
///
/// ```
/// let archive = rpg_archive::compress(&b"again and ".repeat(10_000))?;
/// assert!(archive.len() < 500);
/// assert_eq!(rpg_archive::decompress(&archive)?.len(), 100_000);
/// # Ok::<(), rpg_archive::Error>(())
/// ```
pub fn compress(data: &[u8]) -> Result<Vec<u8>> {
    let mut writer = Writer::new(Vec::new(), &WriteOptions::new())?;
    writer.start(Member::stream(UNNAMED))?;
    writer.write_all(data)?;
    writer.finish()
}

/// The path of a stream that nobody named.
const UNNAMED: &str = "stdin";

/// Writes an archive to any [`Write`], in bounded memory.
///
/// [`start`](Self::start) a member, write its bytes, go on to the next, and
/// [`finish`](Self::finish). Bytes that are written before any member was started go to a
/// [stream](Member::stream) named `stdin`. A writer that is dropped leaves a truncated archive.
///
/// ```
/// use std::io::Write;
/// use rpg_archive::{Level, Member, WriteOptions, Writer};
///
/// let mut writer = Writer::new(Vec::new(), &WriteOptions::new().level(Level::Fast))?;
/// writer.start(Member::dir("notes"))?;
/// writer.start(Member::file("notes/monday.txt").with_mode(0o600))?;
/// writer.write_all(b"rain\n")?;
/// let archive = writer.finish()?;
/// assert_eq!(rpg_archive::decompress(&archive)?, b"rain\n");
/// # Ok::<(), rpg_archive::Error>(())
/// ```
pub struct Writer<W> {
    settings: Settings,
    pipeline: Pipeline<W>,
    /// The snapshots that have begun, and how many tables are closed.
    marks: Vec<Mark>,
    tables: u32,
    /// Some of the table's pieces by index, each with the bytes of its last version.
    hints: Vec<(usize, Range<u64>)>,
    /// Its last piece is the member at hand.
    table: Table,
    table_memory: u64,
    intake: Intake,
    /// The last member was not taken, so its bytes must not go to the one before.
    refused: bool,
    failed: bool,
}

impl<W: Write> Writer<W> {
    /// Starts an archive. Writes to `out` are large, so it needs no buffer.
    ///
    /// # Errors
    /// Those of [`WriteOptions::check`].
    pub fn new(out: W, options: &WriteOptions) -> Result<Self> {
        Self::with(Sections::new(out, 0, false), None, options)
    }

    /// Starts an archive that `out` will put at `position`, after the `earlier` one in its file.
    pub(crate) fn after(
        earlier: Arc<dyn Earlier>,
        position: u64,
        out: W,
        options: &WriteOptions,
    ) -> Result<Self> {
        Self::with(Sections::new(out, position, true), Some(earlier), options)
    }

    /// Starts an archive that will have so many `snapshots`.
    pub(super) fn of_snapshots(snapshots: u64, out: W, options: &WriteOptions) -> Result<Self> {
        Self::with(Sections::new(out, 0, snapshots > 1), None, options)
    }

    fn with(
        sections: Sections<W>,
        earlier: Option<Arc<dyn Earlier>>,
        options: &WriteOptions,
    ) -> Result<Self> {
        let settings = options.settle()?;
        Ok(Self {
            intake: Intake::new(settings.plan),
            pipeline: Pipeline::new(sections.with_parity(settings.parity), earlier, &settings)?,
            settings,
            marks: Vec::new(),
            tables: 0,
            hints: Vec::new(),
            table: Table::default(),
            table_memory: 0,
            refused: false,
            failed: false,
        })
    }

    /// Ends the member at hand and starts the next.
    ///
    /// # Errors
    /// [`Refused`](crate::ErrorKind::Refused) for a name that is empty, absolute or longer than
    /// 65,535 bytes, or that holds `..` or a zero byte; the writer can go on with another member.
    /// After any other error it cannot.
    pub fn start(&mut self, member: Member) -> Result<()> {
        let checked = self.settings.stop.check().and_then(|()| member.check());
        self.refused = checked.is_err();
        checked?;
        let table_limit = TABLE_MEMORY * self.settings.plan.residue_limit / Plan::FULL_RESIDUE;
        if !self.table.pieces.is_empty()
            && (self.intake.is_full() || self.table_memory > table_limit)
        {
            self.close_block(false, &mut |_| {})?;
        }
        let memory = Table::memory_for(1, member.names_size());
        self.table_memory += memory;
        self.intake.charge(memory / MEMORY_PER_CHARGE);
        self.intake.start_member();
        self.table.pieces.push(Piece { member, length: 0 });
        Ok(())
    }

    /// Begins a snapshot with the next member.
    pub(crate) fn begin_snapshot(&mut self, mark: Mark) {
        self.marks.push(Mark { start: (self.tables, self.table.pieces.len() as u32), ..mark });
    }

    /// Says that the member at hand is a new version of `old` in the bytes of the earlier archive.
    pub(crate) fn hint(&mut self, old: Range<u64>) {
        self.hints.extend(self.table.pieces.len().checked_sub(1).map(|index| (index, old)));
    }

    /// Builds what is left, closes the archive, and flushes and returns the output.
    ///
    /// For an archive of one block, nearly all of the time is spent here.
    ///
    /// # Errors
    /// Those of the output, or any that an earlier write has left. The archive is then not whole.
    pub fn finish(self) -> Result<W> {
        self.finish_watched(&mut |_| {})
    }

    /// The work that is left on the bytes so far, as a number of them.
    pub(crate) fn backlog(&self) -> u64 {
        self.intake.backlog() + self.pipeline.backlog()
    }

    /// Finishes, and meanwhile tells `watch` the backlog now and then.
    pub(crate) fn finish_watched(mut self, watch: &mut dyn FnMut(u64)) -> Result<W> {
        self.check_usable()?;
        if !self.table.pieces.is_empty() {
            self.close_block(true, watch)?;
        }
        let (mut sections, marks) = (self.pipeline.sections, snapshots::write(&self.marks));
        if marks.len() as u64 > MAX_SNAPSHOTS_LENGTH {
            return Err(Error::invalid("there are too many snapshots for one archive"));
        } else if !marks.is_empty() {
            sections.write_aside(Type::SNAPSHOTS, &marks)?;
        }
        Ok(sections.finish()?)
    }

    /// Whether to tell the user that the memory is too little for full blocks. A limit that they
    /// did not set is worth a word only once it has closed a block.
    pub(crate) fn is_short_of_memory(&self) -> bool {
        self.settings.plan.residue_limit < Plan::FULL_RESIDUE
            && (self.settings.memory_was_set || self.pipeline.has_started())
    }

    /// Whether [`Self::expect`] can refuse anything.
    pub(crate) fn is_exact(&self) -> bool {
        self.settings.plan.exact
    }

    /// Refuses `bytes` more of input if an exact build of them would not fit in memory.
    pub(crate) fn expect(&self, bytes: u64) -> Result<()> {
        let plan = self.settings.plan;
        if !plan.exact {
            return Ok(());
        }
        let block_size = self.intake.len().saturating_add(bytes).min(plan.block_size);
        let needed = Plan { block_size, ..plan }.memory();
        Error::check_memory(
            "an exact build without a smaller --block-size",
            needed,
            self.settings.memory,
        )
    }

    /// Adds some of `bytes` to the member at hand: at least one, if there are any.
    pub(crate) fn push(&mut self, bytes: &[u8]) -> Result<usize> {
        Ok(self.add(bytes.len() as u64, |intake| intake.push(bytes) as u64)? as usize)
    }

    /// Adds `len` zeros to the member at hand, in constant time unless the build is exact.
    pub(crate) fn push_hole(&mut self, mut len: u64) -> Result<()> {
        static ZEROS: [u8; LEAST_HOLE] = [0; LEAST_HOLE];
        while len > 0 {
            len -= match len.min(self.settings.plan.max_len()) < LEAST_HOLE as u64
                || self.is_exact()
            {
                true => self.push(&ZEROS[..len.min(LEAST_HOLE as u64) as usize])? as u64,
                false => self.add(len, |intake| intake.push_hole(len))?,
            };
        }
        Ok(())
    }

    /// Has `push` give the block some of `len` bytes, and closes the block first if that is full.
    fn add(&mut self, len: u64, push: impl Fn(&mut Intake) -> u64) -> Result<u64> {
        self.check_usable()?;
        if len == 0 {
            return Ok(0);
        } else if self.refused {
            return Err(Error::invalid("the member that these bytes are for was refused"));
        } else if self.table.pieces.is_empty() {
            self.start(Member::stream(UNNAMED))?;
        }
        self.expect(len)?;
        loop {
            let Self { table, intake, .. } = self;
            let alone = table.pieces.len() == 1;
            let piece = table.pieces.last_mut().filter(|piece| piece.member.kind() == Kind::File);
            let piece = piece.ok_or_else(|| Error::invalid("only a file can have bytes"))?;
            let taken = push(intake);
            if taken > 0 {
                piece.length += taken;
                return Ok(taken);
            }

            let Piece { member, length } = piece.clone();
            let first_offset = length + if alone { table.first_offset } else { 0 };
            let hint = self.hints.last().filter(|hint| hint.0 + 1 == table.pieces.len()).cloned();
            table.continues = length > 0;
            if length == 0 {
                table.pieces.pop();
            }
            self.close_block(false, &mut |_| {})?;
            let pieces = vec![Piece { member, length: 0 }];
            self.table = Table { pieces, first_offset, continues: false };
            hint.inspect(|(_, old)| self.hint(old.end.min(old.start + length)..old.end));
        }
    }

    fn close_block(&mut self, last: bool, watch: &mut dyn FnMut(u64)) -> Result<()> {
        self.check_usable()?;
        self.failed = true;
        let (table, intake) =
            (take(&mut self.table), replace(&mut self.intake, Intake::new(self.settings.plan)));
        let hints = place(take(&mut self.hints), &table);
        self.table_memory = 0;
        if !table.pieces.is_empty() {
            self.tables += 1;
            self.pipeline.push(Closed { table, intake, hints }, last, &self.settings, watch)?;
        }
        self.failed = false;
        Ok(())
    }

    fn check_usable(&self) -> Result<()> {
        if self.failed {
            Err(Error::invalid("an earlier write to the archive failed"))
        } else {
            self.settings.stop.check()
        }
    }
}

/// The `hints` for pieces of `table`, with where those lie in its block.
fn place(hints: Vec<(usize, Range<u64>)>, table: &Table) -> Vec<Hint> {
    let (mut hints, mut placed, mut end) = (hints.into_iter().peekable(), Vec::new(), 0);
    for (index, piece) in table.pieces.iter().enumerate() {
        end += piece.length;
        let hint = hints.next_if(|hint| hint.0 == index);
        placed.extend(hint.map(|(_, old)| Hint { new: end - piece.length..end, old }));
    }
    placed
}

impl<W: Write> Write for Writer<W> {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        Ok(self.push(buf)?)
    }

    /// Flushes the blocks that were written. The open block stays open: closing it would make the
    /// archive depend on when this is called.
    fn flush(&mut self) -> io::Result<()> {
        self.pipeline.sections.flush()
    }
}

impl<W> fmt::Debug for Writer<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod faults;
#[cfg(test)]
mod tests;
