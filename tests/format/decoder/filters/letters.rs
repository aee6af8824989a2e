//! The filter `letters`.

use super::ADDS_UP;
use crate::decoder::coded::{AdaptiveByte, Coded, Each};
use crate::decoder::trace::branch;
use crate::decoder::{Result, must};

pub fn undo(rest: &[u8], stream: &[u8], size: usize) -> Result<Vec<u8>> {
    must(rest.is_empty(), ADDS_UP)?;
    must(stream.first().is_some_and(|&order| order <= 8), "order is at most 8")?;
    let (order, mut coded) = (stream[0], Coded::new(&stream[1..]));
    branch("letters have a context", order > 0);
    let (mut letter, mut output) = (Each::<AdaptiveByte, 1>::default(), Vec::<u8>::new());
    while output.len() < size {
        if output.len() % 4 == 0 {
            coded.begin_item()?;
        }
        let b = usize::from(output.last().copied().unwrap_or(0));
        output.push(letter.at([b >> (8 - order)]).read(&mut coded)?);
    }
    coded.end()?;
    Ok(output)
}
