//! From leads to loans: the stretches of a text that its spine will take from earlier sections.

use std::collections::HashMap;
use std::ops::Range;

use rayon::prelude::*;

use super::batches::Batch;
use super::leads::{Lead, Leads, MOST_SLACK};
use super::lender::{Earlier, Kept, Lender};
use super::matcher::{LEAST_RESUMED, Matcher};
use crate::block::intake::Chunked;
use crate::block::pieces::FEW_PIECES;
use crate::container::descriptor::SpineDescriptor;
use crate::container::link::Link;
use crate::error::Result;
use crate::grammar::Digest;

/// A batch is compared with this many earlier texts at most, and with this many bytes of each.
const MOST_TEXTS: usize = 24;
const MOST_WINDOWS: u64 = 16 << 20;

/// After this many batches, the shards that have not been used since may be dropped.
const EPOCH: usize = 64;

/// The most pieces that the loans of a block come to, and the most holes that it may have.
const MOST_PIECES: usize = 1 << 20;

/// Where loans are taken from the shards themselves, a shorter piece is stored again. That joins
/// what many versions have cut up.
const LEAST_PIECE: u64 = 256;

/// A stretch of a new text that is stored already.
#[derive(Clone, Copy)]
pub(super) struct Loan {
    /// In the new text.
    pub start: u64,
    pub len: u64,
    pub source: Link,
    pub offset: u64,
    /// Of the bytes there, as they were read back.
    pub digest: Digest,
}

#[derive(Default)]
pub(crate) struct Loans {
    /// In the order of the text.
    pub(super) all: Vec<Loan>,
    /// That of the deepest source.
    pub(super) depth: u32,
}

/// What a paged table can borrow from the last ones of the archive that it is appended to.
pub(in crate::block) fn for_table(text: &Chunked, earlier: &dyn Earlier) -> Result<Loans> {
    let lead = |link| (link, vec![Lead::between(0..u64::MAX, 0..u64::MAX, MOST_SLACK)]);
    let leads: Vec<_> = earlier.paged_tables().into_iter().rev().take(2).map(lead).collect();
    let lender = Lender { earlier: Some(earlier), kept: &Kept::new(), cache: earlier.cache() };
    borrow(text, &leads, lender, 4 << 10)
}

/// Follows `leads`, of which the best come first. It borrows nothing unless that spares the block
/// `least` bytes of text.
pub(super) fn borrow(text: &Chunked, leads: &[Leads], lender: Lender, least: u64) -> Result<Loans> {
    if leads.is_empty() || text.holes.len() > MOST_PIECES {
        return Ok(Loans::default());
    }
    let mut uses = vec![0u32; text.chunks.len()];
    text.ids.iter().for_each(|&id| uses[id as usize] += 1);
    let (batches, _) = Batch::all(text);
    let borrower = Borrower { text, lender, uses, leads: by_batch(leads, &batches) };
    let borrow_all = |is_flat| {
        let one = |(index, batch)| borrower.batch(index, batch, is_flat);
        let found = batches.par_iter().enumerate().map(one).collect::<Result<Vec<_>>>()?;
        let worth: u64 = found.iter().map(|(_, worth)| worth).sum();
        let all = found.into_iter().flat_map(|(loans, _)| loans).filter(|_| worth >= least);
        Result::Ok(joined(all))
    };
    for is_flat in [false, true] {
        let all = borrow_all(is_flat)?;
        if is_readable(&all, lender)? {
            let depths = all.iter().map(|loan| lender.depth(&loan.source));
            let depth = depths.collect::<Result<Vec<_>>>()?.into_iter().max().unwrap_or(0);
            return Ok(Loans { all, depth });
        }
    }
    Ok(Loans::default())
}

/// For each batch, the leads that speak for a part of it, the best text first.
fn by_batch<'a>(leads: &'a [Leads], batches: &[Batch]) -> Vec<Vec<(Link, &'a Lead)>> {
    let mut all = vec![Vec::new(); batches.len()];
    for (link, lead) in leads.iter().flat_map(|(link, leads)| leads.iter().map(|it| (*link, it))) {
        let first = batches.partition_point(|batch| batch.range.end <= lead.range.start);
        let end = batches.partition_point(|batch| batch.range.start < lead.range.end);
        all.iter_mut().take(end).skip(first).for_each(|own| own.push((link, lead)));
    }
    all
}

/// `loans` with those made one that go on where the last has ended.
fn joined(loans: impl Iterator<Item = Loan>) -> Vec<Loan> {
    let mut all = Vec::<Loan>::new();
    for next in loans {
        let after = |it: &Loan| (it.source, it.start + it.len, it.offset + it.len);
        match all.last_mut().filter(|it| after(it) == (next.source, next.start, next.offset)) {
            Some(last) => {
                (last.len, last.digest) = (last.len + next.len, last.digest.then(next.digest))
            }
            None => all.push(next),
        }
    }
    all
}

/// Whether `loans` keep well within what a reader takes.
fn is_readable(loans: &[Loan], lender: Lender) -> Result<bool> {
    let (mut by_shard, mut pieces) = (HashMap::<Link, u64>::new(), 0);
    for &Loan { source, offset, len, .. } in loans {
        lender.for_each_piece(&source, offset..offset + len, |_, origin| {
            pieces += 1;
            origin.inspect(|(shard, _)| *by_shard.entry(*shard).or_default() += 1);
        })?;
        if pieces > MOST_PIECES {
            return Ok(false);
        }
    }
    for (shard, pieces) in by_shard.into_iter().filter(|&(_, pieces)| pieces > FEW_PIECES) {
        if !lender.bears(&shard, pieces)? {
            return Ok(false);
        }
    }
    Ok(true)
}

struct Borrower<'a> {
    text: &'a Chunked,
    lender: Lender<'a>,
    /// How often the text has each chunk.
    uses: Vec<u32>,
    leads: Vec<Vec<(Link, &'a Lead)>>,
}

impl Borrower<'_> {
    /// The loans of one batch, and the bytes that they spare. With `is_flat`, all lead to shards.
    fn batch(&self, index: usize, batch: &Batch, is_flat: bool) -> Result<(Vec<Loan>, u64)> {
        if index % EPOCH == EPOCH - 1 {
            self.lender.cache.next_epoch();
        }
        if self.leads[index].is_empty() {
            return Ok((Vec::new(), 0));
        }
        let (bytes, mut loans, mut texts) = (batch.bytes(self.text), Vec::<Loan>::new(), 0);
        for leads in self.leads[index].chunk_by(|a, b| a.0 == b.0) {
            let (source, gaps) = (leads[0].0, gaps(batch.range.clone(), &loans));
            let [windows, parts] = self.windows(leads, &batch.range, &gaps)?;
            if windows.is_empty() {
                continue;
            }
            let found = self.compare(source, &windows, (&bytes, batch.range.start), &parts)?;
            match is_flat || self.lender.depth(&source)? >= SpineDescriptor::MAX_DEPTH {
                true => loans.extend(self.flatten(&found)?),
                false => loans.extend(found),
            }
            loans.sort_by_key(|loan| loan.start);
            texts += 1;
            if texts == MOST_TEXTS {
                break;
            }
        }

        let worth = self.weigh(batch, &mut loans);
        let mut read = Vec::new();
        for loan in &mut loans {
            read.clear();
            self.lender.read(&loan.source, loan.offset..loan.offset + loan.len, &mut read)?;
            loan.digest = Digest::of_bytes(&read);
        }
        Ok((loans, worth))
    }

    /// The ranges of the old text that `leads` give for the `gaps` of a batch, and the parts of the
    /// gaps that they are for. A hit in text that a newer block has lent already is out of date.
    fn windows(
        &self,
        leads: &[(Link, &Lead)],
        batch: &Range<u64>,
        gaps: &[Range<u64>],
    ) -> Result<[Vec<Range<u64>>; 2]> {
        let (mut windows, mut parts) = (Vec::new(), Vec::new());
        let from = |at: u64| &gaps[gaps.partition_point(|gap| gap.end <= at)..];
        for (_, lead) in leads {
            let is_open = from(lead.new).first().is_some_and(|gap| gap.contains(&lead.new));
            if lead.is_hit && batch.contains(&lead.new) && !is_open {
                continue;
            }
            for gap in from(lead.range.start).iter().take_while(|gap| gap.start < lead.range.end) {
                let part = gap.start.max(lead.range.start)..gap.end.min(lead.range.end);
                windows.push(lead.window(part));
                parts.push(gap.clone());
            }
        }
        if !windows.is_empty() {
            let (len, mut room) = (self.lender.text_len(&leads[0].0)?, MOST_WINDOWS);
            windows = merged(windows);
            windows.retain_mut(|window| {
                window.end = window.end.min(len).min(window.start + room);
                room -= window.end.saturating_sub(window.start);
                !window.is_empty()
            });
        }
        Ok([windows, merged(parts)])
    }

    /// What `parts` of the new text have in common with `windows` of the text of `source`. The
    /// `bytes` of the new text begin at `start`.
    fn compare(
        &self,
        source: Link,
        windows: &[Range<u64>],
        (bytes, start): (&[u8], u64),
        parts: &[Range<u64>],
    ) -> Result<Vec<Loan>> {
        let (mut old, mut ends) = (Vec::new(), Vec::new());
        for window in windows {
            self.lender.read(&source, window.clone(), &mut old)?;
            ends.push(old.len());
        }
        let (matcher, within) = (Matcher::new(&old, &ends), |at: u64| (at - start) as usize);
        let matches =
            parts.iter().flat_map(|it| matcher.find(bytes, within(it.start)..within(it.end)));
        let loans = matches.map(|found| {
            let index = ends.partition_point(|&end| end <= found.old);
            let offset = windows[index].end - (ends[index] - found.old) as u64;
            let (start, len) = (start + found.new as u64, found.len as u64);
            Loan { start, len, source, offset, digest: Digest::EMPTY }
        });
        Ok(loans.collect())
    }

    /// The long pieces of `loans`, each from its shard.
    fn flatten(&self, loans: &[Loan]) -> Result<Vec<Loan>> {
        let mut flat = Vec::new();
        for loan in loans {
            let mut start = loan.start;
            self.lender.for_each_piece(
                &loan.source,
                loan.offset..loan.offset + loan.len,
                |len, origin| {
                    if let Some((source, offset)) = origin.filter(|_| len >= LEAST_PIECE) {
                        flat.push(Loan { start, len, source, offset, ..*loan });
                    }
                    start += len;
                },
            )?;
        }
        Ok(flat)
    }

    /// Drops the loans that spare too little, and says how many bytes the others do. Text that the
    /// block has many times would be stored only once, so each copy spares only its share.
    fn weigh(&self, batch: &Batch, loans: &mut Vec<Loan>) -> u64 {
        const WHOLE: u64 = 1 << 16;
        let (mut ids, mut at, mut total) =
            (&self.text.ids[batch.ids.clone()], batch.range.start, 0);
        loans.retain(|loan| {
            let (end, mut worth) = (loan.start + loan.len, 0);
            while let Some(&id) = ids.first() {
                let next = at + self.text.chunks.get(id).len() as u64;
                let shared = next.min(end).saturating_sub(at.max(loan.start));
                worth += shared * WHOLE / u64::from(self.uses[id as usize]);
                if next > end {
                    break;
                }
                (ids, at) = (&ids[1..], next);
            }
            let pays = worth >= WHOLE * LEAST_RESUMED as u64 / 2;
            total += if pays { worth / WHOLE } else { 0 };
            pays
        });
        total
    }
}

/// What `loans` leave of `range`, as far as that is long enough for another.
fn gaps(range: Range<u64>, loans: &[Loan]) -> Vec<Range<u64>> {
    let starts = std::iter::once(range.start).chain(loans.iter().map(|loan| loan.start + loan.len));
    let ends = loans.iter().map(|loan| loan.start).chain([range.end]);
    let gaps = starts.zip(ends).map(|(start, end)| start..end);
    gaps.filter(|gap| gap.end - gap.start >= 2 * LEAST_RESUMED as u64).collect()
}

/// The union of `ranges`, rising.
fn merged(mut ranges: Vec<Range<u64>>) -> Vec<Range<u64>> {
    ranges.retain(|range| !range.is_empty());
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, last| {
        let touches = next.start <= last.end;
        last.end = last.end.max(if touches { next.end } else { 0 });
        touches
    });
    ranges
}
