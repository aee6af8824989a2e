//! The numbers filter: takes the numbers out of logs, tables and dumps, and predicts each from its
//! field. A digit stays in the place of each, so no byte needs an escape.

mod align;
mod choose;
mod field;
mod history;
mod model;
mod number;
mod place;
mod scan;
mod way;

use super::split::{Split, wrong_size};
use crate::encoding::coder::{Decoding, Encoding};
use crate::error::{Error, Result};
use crate::os::{hints, with_best_instructions};
use choose::Chooser;
use history::History;
use model::{Choice, Model};
use number::Number;
use place::{Placeholder, Placeholders};

pub(super) fn apply(text: &[u8]) -> Split {
    let (rest, numbers) = scan::split(text);
    if numbers.is_empty() {
        return Split { rest, stream: Vec::new(), numbers: 0 };
    }
    let all = arrange(&rest, numbers);
    let mut jumps = align::jumps(&all).into_iter().peekable();
    let mut stream = Vec::new();
    with_best_instructions(
        #[inline(always)]
        || {
            let mut coder = Encoding::new(&mut stream);
            let (mut model, mut chooser) = (Model::new(all.numbers.len()), Chooser::new());
            for Placeholder { kind, key, is_first, .. } in Placeholders::new(&rest) {
                coder.begin_item();
                let mut spot = model.enter(kind, key, is_first);
                if let Some(jump) = jumps.next_if(|jump| jump.record < model.history.starts.len()) {
                    let jumped = model.announce_jump(&mut coder, &mut spot, jump.distance);
                    jumped.expect("a jump leads to an earlier record");
                }
                let choice =
                    chooser.choose(&model, &spot, all.numbers[model.history.numbers.len()]);
                model.code(&mut coder, spot, choice).expect("the choice is one of the ways");
            }
            coder.finish();
        },
    );
    Split { rest, stream, numbers: all.numbers.len() }
}

/// Puts `numbers` in the records and places that `rest` has for them.
fn arrange(rest: &[u8], numbers: Vec<Number>) -> History {
    let (mut places, mut starts) = (Vec::with_capacity(numbers.len()), Vec::new());
    for Placeholder { key, is_first, .. } in Placeholders::new(rest) {
        if is_first {
            starts.push(places.len() as u32);
        }
        places.push(key.place);
    }
    History { numbers, places, starts }
}

/// The most memory that [`undo`] takes for `count` numbers, beside the texts.
pub(super) fn memory(count: u64) -> u64 {
    model::memory(count)
}

pub(super) fn undo(rest: &[u8], stream: &[u8], size: usize, count: usize) -> Result<Vec<u8>> {
    let placeholders =
        |few: &[u8]| few.iter().map(|byte| u8::from(matches!(byte, b'0'..=b'8'))).sum::<u8>();
    if rest.chunks(128).map(|few| usize::from(placeholders(few))).sum::<usize>() != count {
        return Err(Error::corrupt("the placeholders are not as many as the numbers declared"));
    }
    let mut text: Vec<u8> = hints::zeroed(size + Number::ROOM);
    let len = with_best_instructions(
        #[inline(always)]
        || {
            let (mut coder, mut model) = (Decoding::new(stream), Model::new(count));
            let (text, mut read, mut len) = (&mut text[..], 0, 0);
            for Placeholder { at, kind, key, is_first } in Placeholders::new(rest) {
                len += pass(&rest[read..], at - read, &mut text[len..])?;
                read = at + 1;
                coder.begin_item()?;
                let spot = model.enter(kind, key, is_first);
                let number = model.code(&mut coder, spot, Choice::default())?;
                len += number.spell(kind, text[len..].first_chunk_mut().ok_or_else(wrong_size)?);
            }
            len += pass(&rest[read..], rest.len() - read, &mut text[len..])?;
            coder.finish().map(|()| len)
        },
    )?;
    text.truncate(len);
    Ok(text)
}

/// Copies `len` bytes, and gives their number. A few more are quicker to copy than a few exactly.
#[inline(always)]
fn pass(from: &[u8], len: usize, to: &mut [u8]) -> Result<usize> {
    match (from.first_chunk::<32>(), to.first_chunk_mut()) {
        (Some(from), Some(to)) if len <= 32 => *to = *from,
        _ => to.get_mut(..len).ok_or_else(wrong_size)?.copy_from_slice(&from[..len]),
    }
    Ok(len)
}
