//! The filters for genomes: point changes and strands.
//!
//! A stretch that nearly repeats an earlier one, on either strand, is taken out and told as a copy
//! with its changes. New bases are taken out too, since a grammar finds nothing in them. Names, notes
//! and all other new bytes remain.

mod case;
mod model;
mod search;
mod seeds;
mod strand;
mod write;

use super::split::{Split, wrong_size};
use crate::build::Level;
use crate::encoding::coder::Decoding;
use crate::error::{Error, Result};
use crate::os::{hints, with_best_instructions};
use model::{Model, step};
use strand::Source;
use write::Steps;

/// Also says whether any copy is from the other strand.
pub(super) fn apply(text: &[u8], level: Level) -> (Split, bool) {
    let (tracks, sparseness) = match level {
        Level::Fast => (3, 3),
        Level::Default => (8, 2),
        Level::Best => (24, 1),
    };
    let mut stream = Vec::new();
    let (rest, turns) = with_best_instructions(
        #[inline(always)]
        || {
            let (text, lower) = case::raise(text);
            let stretches = search::stretches(&text, tracks, sparseness);
            let ends = stretches.iter().skip(1).map(|next| next.start).chain([text.len()]);
            let (mut steps, mut turns) = (Steps::new(&text, &mut stream), false);
            for (stretch, end) in stretches.iter().zip(ends) {
                if let Some(source) = stretch.source {
                    steps.copy(source, stretch.start..end);
                    turns |= source.is_reverse;
                }
            }
            (steps.finish(&lower), turns)
        },
    );
    (Split { rest, stream, numbers: 0 }, turns)
}

/// Copies from the other strand are refused unless the stream `turns`.
pub(super) fn undo(mut rest: &[u8], stream: &[u8], size: usize, turns: bool) -> Result<Vec<u8>> {
    let mut text = hints::table_with_capacity(size + 1);
    let astray = || Error::corrupt("a copy is from outside the text before it");
    let fitting = |len: u64, at: usize| {
        usize::try_from(len).ok().filter(|&len| len <= size - at).ok_or_else(wrong_size)
    };
    with_best_instructions(
        #[inline(always)]
        || {
            let (mut coder, mut model) = (Decoding::new(stream), Model::new());
            while text.len() < size {
                coder.begin_item()?;
                let (step, at) = (model.step(&mut coder, 0), text.len());
                match step {
                    step::TEXT => {
                        let count = fitting(model.count(&mut coder, 0), at)?;
                        text.extend_from_slice(rest.split_off(..count).ok_or_else(wrong_size)?);
                        continue;
                    }
                    step::BASES => {
                        let end = at + fitting(model.count(&mut coder, 0), at)?;
                        while text.len() < end {
                            coder.begin_item()?;
                            text.extend_from_slice(&model.pair(&mut coder, [0; 2]));
                        }
                        text.truncate(end);
                        continue;
                    }
                    step::CHANGE => {
                        let expected = model.source().byte(&text, at).ok_or_else(astray)?;
                        text.push(model.change(&mut coder, expected, 0));
                    }
                    _ if step < step::REVERSE + usize::from(turns) => {
                        let named = model.name(&mut coder, Source::RUN, 0, at);
                        named.ok_or_else(|| Error::corrupt("a source's rank is above 63"))?;
                    }
                    _ => return Err(Error::corrupt("a step is of no known kind")),
                }
                let len = fitting(model.len(&mut coder, 0), text.len())?;
                model.source().copy(&mut text, len).ok_or_else(astray)?;
            }
            if !rest.is_empty() {
                return Err(wrong_size());
            }
            coder.begin_item()?;
            let mut end = 0;
            for _ in 0..model.case(&mut coder, 0, 0) {
                coder.begin_item()?;
                let start = end + fitting(model.case(&mut coder, 1, 0), end)?;
                end = start + fitting(model.case(&mut coder, 2, 0) + 1, start)?;
                text[start..end].make_ascii_lowercase();
            }
            coder.finish()
        },
    )?;
    Ok(text)
}
