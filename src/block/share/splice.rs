//! Packs the text that loans leave, and puts its runs and the loans together in one spine.

use std::collections::HashMap;

use super::batches::Batch;
use super::borrow::Loans;
use crate::block::bundle::{Bundle, Draft, Source, mismatch};
use crate::block::intake::{Chunked, Intake, Taken, Text};
use crate::block::pack::{Recipe, pack, text_crc};
use crate::build::Meter;
use crate::encoding::runs::Run;
use crate::error::Result;
use crate::grammar::Digest;

/// Builds, encodes and proves a block that has `loans`, or none.
pub(crate) fn pack_with(
    taken: Taken,
    loans: &Loans,
    recipe: &Recipe,
    meter: &Meter,
) -> Result<Bundle> {
    let (text, folds, len, crc) = match taken {
        Taken { text: Text::Chunked(text), folds, len, crc } if !loans.all.is_empty() => {
            (text, folds, len, crc)
        }
        taken => return pack(taken, recipe, meter),
    };
    let (text_crc, mut rest) = (text_crc(&text, &folds, len, crc)?, Intake::new(recipe.plan));
    let (stretches, digest) = divide(&text, loans, &mut rest);
    if digest.crc != text_crc {
        return Err(mismatch());
    }
    drop(text);

    let mut bundle = match rest.len() {
        0 => Bundle { algorithm: recipe.plan.algorithm, shards: Vec::new(), spine: None },
        _ => pack(rest.finish()?, &Recipe { needs_spine: true, ..*recipe }, meter)?,
    };
    let (mut sources, own) = bundle.spine.take().map_or(Ok(Default::default()), Draft::undo)?;
    let (mut own, mut numbers, mut runs) = (own.into_iter().peekable(), HashMap::new(), Vec::new());
    for stretch in stretches {
        match stretch {
            Stretch::Zeros(len) => runs.push(Run { source: 0, offset: 0, len }),
            Stretch::Loan(index) => {
                let loan = &loans.all[index];
                let source = *numbers.entry(loan.source).or_insert_with(|| {
                    sources.push(Source::Earlier(loan.source));
                    sources.len() as u32
                });
                runs.push(Run { source, offset: loan.offset, len: loan.len });
            }
            Stretch::Own(mut left) => {
                while let Some(run) = own.peek_mut().filter(|_| left > 0) {
                    let len = run.len.min(left);
                    runs.push(Run { len, ..*run });
                    (run.offset, run.len, left) = (run.offset + len, run.len - len, left - len);
                    own.next_if(|run| run.len == 0);
                }
            }
        }
    }
    let spine = Draft::new(sources, &runs, &folds, text_crc, loans.depth + 1)?;
    if own.next().is_some() || spine.size() != len {
        return Err(mismatch());
    }
    Ok(Bundle { spine: Some(spine), ..bundle })
}

enum Stretch {
    Zeros(u64),
    /// The loan with this index.
    Loan(usize),
    /// So many of the next bytes that no loan covers.
    Own(u64),
}

/// Gives `rest` what no loan covers of `text`. The digest is of what the stretches add up to.
fn divide(text: &Chunked, loans: &Loans, rest: &mut Intake) -> (Vec<Stretch>, Digest) {
    let ((batches, len), mut digest) = (Batch::all(text), Digest::EMPTY);
    let (mut stretches, mut at) = (Vec::new(), 0);
    let mut loans = loans.all.iter().enumerate().peekable();
    for batch in batches.iter().chain([&Batch { ids: 0..0, range: len..len }]) {
        if at < batch.range.start {
            stretches.push(Stretch::Zeros(batch.range.start - at));
            (digest, at) =
                (digest.then(Digest::of_zeros(batch.range.start - at)), batch.range.start);
        }
        let mut bytes = None;
        while at < batch.range.end {
            if let Some((index, loan)) = loans.next_if(|(_, loan)| loan.start == at) {
                stretches.push(Stretch::Loan(index));
                (digest, at) = (digest.then(loan.digest), at + loan.len);
                continue;
            }
            let end = loans.peek().map_or(len, |(_, loan)| loan.start).min(batch.range.end);
            let bytes = bytes.get_or_insert_with(|| batch.bytes(text));
            let own = &bytes[(at - batch.range.start) as usize..(end - batch.range.start) as usize];
            rest.push_text(own);
            match stretches.last_mut() {
                Some(Stretch::Own(len)) => *len += end - at,
                _ => stretches.push(Stretch::Own(end - at)),
            }
            (digest, at) = (digest.then(Digest::of_bytes(own)), end);
        }
    }
    (stretches, digest)
}
