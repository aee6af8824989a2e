//! Putting restored stripes back among the bytes that no parity covers.
//!
//! Those bytes stay, unless they are what an insertion has pushed out of an archive. Whatever may be
//! the remains of another archive is never dropped, since the file would then seem whole.

use std::ops::Range;

use memchr::memmem::{find, find_iter};

use super::finds::Find;
use super::patched::Patch;
use super::survey::{SECTOR, Survey};
use crate::container::header::{self, MAGIC, PENDING};
use crate::container::section::{END_LEN, HEADER_LEN, Header, MARKER};
use crate::error::Result;
use crate::read::source::{ReadAt, fetch};

/// No archive that has a member is this short.
const TOO_SHORT: usize = 128;

/// Junk in which more than this many headers seem to begin is left alone.
const STRANGERS: usize = 256;

/// A stripe, with its parity section and the end of its archive if it is the last.
pub(super) struct Restored {
    /// What it takes the place of.
    pub range: Range<u64>,
    pub patch: Patch,
    /// Whether it goes on from the one before.
    pub follows: bool,
    /// In its archive.
    pub is_first: bool,
    pub is_last: bool,
    /// Whether it was written where a piece, and so perhaps a sector, begins.
    pub is_aligned: bool,
    /// Whether its first piece was found.
    pub has_own_front: bool,
    /// Whether its end marker is there only in part.
    pub is_end_split: bool,
    /// The most junk that is taken for an insertion into it.
    pub reach: u64,
}

/// Where the archive ends in the file whose last parity is `own`, and whose last bytes are `tail`.
/// Also whether its end marker was not found. It ends at `limit` at the latest.
pub(super) fn end_of(
    source: &dyn ReadAt,
    own: &Find,
    tail: &[u8],
    limit: u64,
) -> Result<(u64, bool)> {
    let start = own.core().end.min(limit);
    let bytes = fetch(source, start, (limit - start).min(own.slack() as u64))?;
    let next = [&MAGIC[..], &PENDING].into_iter().filter_map(|it| find(&bytes, it)).min();
    let bytes = &bytes[..next.unwrap_or(bytes.len())];
    let (front, marker) = tail.split_at(tail.len() - END_LEN);
    if let Some(index) = find(bytes, marker) {
        return Ok((start + (index + END_LEN) as u64, false));
    }
    let nominal = (own.extent().end + tail.len() as i64 - start as i64).max(0) as usize;
    // An insertion into the end marker leaves its two parts at the two ends.
    let rest = bytes.get(nominal.saturating_sub(tail.len()) + front.len()..).unwrap_or_default();
    let ahead = rest.iter().zip(marker).take_while(|(a, b)| a == b).count();
    let is_split = rest.len() > END_LEN && ahead < END_LEN && rest.ends_with(&marker[ahead..]);
    Ok((start + if is_split { bytes.len() } else { nominal.min(bytes.len()) } as u64, true))
}

/// The whole file, with `all` in the places of what they restore.
pub(super) fn join(source: &dyn ReadAt, survey: &Survey, all: &[Restored]) -> Result<Patch> {
    let (size, mut patch, mut done) = (source.size()?, Patch::default(), 0);
    for index in 0..=all.len() {
        let (before, after) = (all[..index].last(), all.get(index));
        if !after.is_some_and(|it| it.follows) {
            let end = after.map_or(size, |it| it.range.start).max(done);
            let is_between = before.is_none_or(|it| it.is_last).then_some(done);
            let start = survey.last_end(end).filter(|&it| it >= done).or(is_between);
            let junk = match start.filter(|_| after.is_none_or(|it| it.is_first)) {
                Some(start) if is_junk(source, start..end, before, after)? => start,
                _ => end,
            };
            patch.keep(done..junk);
            // No parity covers the zeros before an append, but its links count them.
            let padding = patch.len().next_multiple_of(SECTOR) - patch.len();
            if let Some(after) = after.filter(|it| it.is_first && it.is_aligned)
                && padding < header::LEN as u64
                && fetch(&after.patch.on(source), 0, header::LEN as u64)
                    .is_ok_and(|it| header::has_snapshots(&it))
            {
                patch.add(&[0; header::LEN][..padding as usize]);
            }
        }
        if let Some(after) = after {
            patch.copy(&after.patch, 0..after.patch.len());
            done = done.max(after.range.end);
        }
    }
    Ok(patch)
}

/// Whether the bytes in `range`, which lie between archives, were inserted.
fn is_junk(
    source: &dyn ReadAt,
    range: Range<u64>,
    before: Option<&Restored>,
    after: Option<&Restored>,
) -> Result<bool> {
    let len = range.end - range.start;
    if len == 0 || after.or(before).is_none_or(|it| len > it.reach) {
        return Ok(false);
    }
    let bytes = fetch(source, range.start, len)?;
    let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
    if (zeros == bytes.len() && range.start > 0) || find(&bytes, &PENDING).is_some() {
        return Ok(false);
    }
    let Some(after) = after else {
        let may_be_cut = header::has_magic(&bytes[zeros..])
            || PENDING.starts_with(&bytes[zeros..])
            || bytes.len() >= TOO_SHORT;
        return Ok(!may_be_cut);
    };
    // An insertion into the first piece leaves the start of that, with its headers.
    let own = fetch(&after.patch.on(source), 0, after.patch.len().min(after.reach))?;
    let own = if after.has_own_front { &[][..] } else { &own };
    let is_strange = |index: usize| {
        Header::parse(&bytes[index..]).is_some()
            && find(own, &bytes[index..][..HEADER_LEN]).is_none()
    };
    let is_edge_lost = match after.has_own_front {
        true => before.is_some_and(|it| it.is_end_split && it.range.end == range.start),
        false => bytes[zeros.min(bytes.len() - 1)] != MAGIC[0] && range.start > 0,
    };
    Ok(find_iter(&bytes, &MAGIC).count() <= usize::from(!after.has_own_front)
        && !find_iter(&bytes, &MARKER).take(STRANGERS).any(is_strange)
        && find_iter(&bytes, &MARKER).nth(STRANGERS).is_none()
        && (!is_edge_lost || bytes.len() < TOO_SHORT))
}
