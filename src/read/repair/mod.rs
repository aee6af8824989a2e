//! Mending a damaged file: by its [`parity`] if it has any, and then one of the [`bytes`] in each
//! header and payload that is still wrong.
//!
//! Nothing is written. The result is a [`Patch`] on the source, and is called whole only once all
//! of it has been verified.

mod bytes;
mod crc;
mod finds;
mod locate;
mod parity;
mod patched;
mod seams;
mod stripe;
mod survey;

use std::{fmt, io};

use self::bytes::Mender;
use self::patched::Patch;
use self::survey::Survey;
use super::options::ReadOptions;
use super::reader::Reader;
use super::source::{ReadAt, Sequential, each_chunk};
use crate::error::{Error, ErrorKind, Result};

/// What a repair has done, and what is still wrong.
#[derive(Debug, Default)]
#[must_use = "the archive is whole only if `errors` is empty"]
#[non_exhaustive]
pub struct RepairReport {
    /// Whether the result differs from what was read.
    pub is_changed: bool,
    /// The single bytes that were corrected by their checksums.
    pub corrected: u64,
    /// The bytes that were made anew from parity.
    pub restored: u64,
    /// All that [`Reader::verify`] finds in the result, and then why it could not be mended.
    pub errors: Vec<Error>,
}

impl RepairReport {
    /// Whether the result is a sound archive.
    pub fn is_whole(&self) -> bool {
        self.errors.is_empty()
    }
}

/// A damaged archive as it is once mended. It holds only the changes, and reads the rest from its
/// source, which it never changes. A [`Repairer`](crate::Repairer) does the same for a file.
///
/// One wrong byte in each header and each payload is mended in any archive. More takes
/// [parity](crate::WriteOptions::parity).
///
/// ```
/// use rpg_archive::{ReadOptions, Repair};
///
/// let archive = rpg_archive::compress(b"rain\n")?;
/// let mut damaged = archive.clone();
/// damaged[60] ^= 0x55;
/// let repair = Repair::new(&damaged, &ReadOptions::new())?;
/// assert!(repair.report().is_whole());
/// let mut mended = Vec::new();
/// repair.write_to(&mut mended)?;
/// assert_eq!(mended, archive);
/// # Ok::<(), rpg_archive::Error>(())
/// ```
pub struct Repair<S> {
    source: S,
    patch: Patch,
    report: RepairReport,
}

impl<S: ReadAt> Repair<S> {
    /// Works out all that can be mended, and verifies the result. That takes little longer than
    /// verifying alone, and memory for one stripe and for the bytes that are restored.
    ///
    /// # Errors
    /// [`Io`](ErrorKind::Io), or [`Limit`](ErrorKind::Limit) if the
    /// [memory](ReadOptions::memory) is too little. Damage is no error here: see [`Self::report`].
    pub fn new(source: S, options: &ReadOptions) -> Result<Self> {
        Self::work_out(source, options, true)
    }

    /// Whether the archive in `source` is damaged, and would be whole once mended. It decodes
    /// nothing unless there is something to mend.
    ///
    /// # Errors
    /// Those of [`Self::new`].
    pub fn is_possible(source: S, options: &ReadOptions) -> Result<bool> {
        Self::work_out(source, options, false)
            .map(|it| it.report.is_changed && it.report.is_whole())
    }

    fn work_out(source: S, options: &ReadOptions, verifies_unchanged: bool) -> Result<Self> {
        let (size, memory, mut losses) = (source.size()?, options.memory_limit(), Vec::new());
        let (mut survey, mut patch) = (Survey::of(&source, memory)?, Patch::keeping(0..size));
        if !survey.is_sound()
            && survey.may_have_parity()
            && let Some(restored) = parity::restore(&source, &survey, memory, &mut losses)?
        {
            survey = Survey::of(&restored.on(&source), memory)?;
            patch = restored;
        }
        let mut report = RepairReport { restored: patch.added(), ..RepairReport::default() };
        for is_careful in [false, true] {
            patch.flips.clear();
            let restored = patch.on(&source);
            let Mender { patch: mended, has_trusted, doubts, .. } =
                Mender::run(&restored, &survey, memory, is_careful)?;
            patch.flips = mended.flips;
            report.corrected = patch.flips.len() as u64;
            report.is_changed = !patch.changes_nothing(size);
            if !report.is_changed && !verifies_unchanged {
                break;
            }
            report.errors = verify(&patch.on(&source), options)?;
            if report.is_whole() || !has_trusted {
                if !report.is_whole() {
                    report.errors.extend(losses.into_iter().rev().chain(doubts));
                }
                break;
            }
        }
        Ok(Self { source, patch, report })
    }

    /// What was mended, and what is still lost.
    pub fn report(&self) -> &RepairReport {
        &self.report
    }

    pub(crate) fn into_report(self) -> RepairReport {
        self.report
    }

    /// Writes the archive as it is mended, whole or not.
    ///
    /// # Errors
    /// Those of the source and of `out`.
    pub fn write_to(&self, mut out: impl io::Write) -> Result<()> {
        each_chunk(self, 0..self.patch.len(), |chunk| Ok(out.write_all(chunk)?))?;
        Ok(out.flush()?)
    }

    /// Whether `copy`, which was written from a whole result, has all its bytes and checksums.
    pub(crate) fn is_copied_to(&self, copy: &dyn ReadAt, options: &ReadOptions) -> Result<bool> {
        Ok(copy.size()? == self.patch.len() && Survey::of(copy, options.memory_limit())?.is_sound())
    }
}

fn verify(source: &dyn ReadAt, options: &ReadOptions) -> Result<Vec<Error>> {
    let errors = Reader::seekable(Sequential { source, position: 0 }, options)?.verify();
    errors.map(|it| if it.kind() == ErrorKind::Io { Err(it) } else { Ok(it) }).collect()
}

impl<S: ReadAt> ReadAt for Repair<S> {
    fn size(&self) -> io::Result<u64> {
        Ok(self.patch.len())
    }

    fn read_into(&self, offset: u64, buf: &mut [u8]) -> io::Result<usize> {
        self.patch.on(&self.source).read_into(offset, buf)
    }
}

impl<S> fmt::Debug for Repair<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Repair").field("report", &self.report).finish_non_exhaustive()
    }
}
