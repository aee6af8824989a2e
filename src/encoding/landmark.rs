//! The partial parse tree under an adaptive range coder.

use super::range_coder::{Bit, Coder, Number, RangeDecoder, RangeEncoder};
use crate::error::{Error, Result};
use crate::grammar::{Draft, Grammar, Rule, Step, Symbol, Walk};

pub(super) fn memory(symbols: u64, size: u64) -> u64 {
    32 * symbols + 12 * size
}

pub(super) fn encode(grammar: &Grammar, out: &mut Vec<u8>) {
    let (mut coder, mut bits, mut number) =
        (RangeEncoder::new(out), [Bit::default(); 3], Number::default());
    let mut ids: Vec<u32> = (0..grammar.symbol_count() as u32).collect();
    let mut count = grammar.terminal_count() as u32;
    for step in Walk::new(grammar) {
        if coder.bit(&mut bits[0], matches!(step, Step::Leaf(_))) {
            let Step::Leaf(symbol) = step else { unreachable!() };
            coder.uniform(count, ids[symbol.index()]);
        } else if coder.bit(&mut bits[1], matches!(step, Step::Close(_))) {
            let Step::Close(symbol) = step else { unreachable!() };
            number.code(
                &mut coder,
                if let Rule::Run { count, .. } = grammar.body(symbol) { count } else { 0 },
            );
            ids[symbol.index()] = count;
            count += 1;
        }
    }
    coder.bit(&mut bits[0], false);
    coder.bit(&mut bits[1], true);
    coder.finish();
}

pub(super) fn decode(bytes: &[u8], mut draft: Draft) -> Result<Grammar> {
    let (mut coder, mut bits, mut number) =
        (RangeDecoder::new(bytes), [Bit::default(); 3], Number::default());
    let (mut body, mut starts) = (Vec::new(), Vec::new());
    while (body.len() + starts.len()) as u64 <= draft.max_size() {
        if coder.bit(&mut bits[0], false) {
            body.push(Symbol(coder.uniform(draft.symbol_count() as u32, 0)));
        } else if coder.bit(&mut bits[1], false) {
            let Some(start) = starts.pop() else {
                coder.finish()?;
                return draft.finish(&body);
            };
            let rule = match (number.code(&mut coder, 0), &body[start..]) {
                (count @ 1.., &[child]) => draft.run(child, count)?,
                (_, children) => draft.sequence(children)?,
            };
            body.truncate(start);
            body.push(rule);
        } else {
            starts.push(body.len());
        }
    }
    Err(Error::corrupt("the grammar is larger than declared"))
}
