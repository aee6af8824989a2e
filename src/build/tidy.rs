//! Turns the rules of all stages into one grammar, without the seams between the stages.
//!
//! A rule that saves too few symbols is inlined. That includes every rule that is used once, which
//! is what makes maximal repeats of the sweeps' pairs. The rest are numbered in post-order.

use std::ops::Range;

use super::Algorithm;
use super::pair_map::AHEAD;
use super::rules::Rules;
use crate::error::Result;
use crate::grammar::{BYTES, Draft, Grammar, Symbol};
use crate::os::hints;

/// A text has few letters if two of its bytes are equal more often than one time in this many.
const FEW_LETTERS: u64 = 8;

/// The fate of a rule is the symbol that it has become, or else this plus its uses, up to 255.
const PENDING: u32 = u32::MAX - u8::MAX as u32;

/// The least that a rule must save to be worth keeping for an encoder that predicts symbols. Such an
/// encoder spends about as much on a rule as on the symbol that it saves, and decodes faster without.
///
/// Where a few letters make up the `text`, as in a genome, short repeats are mostly chance.
pub(super) fn worthwhile_saving(text: &[u16]) -> usize {
    let mut counts = [0u64; BYTES];
    for &id in text.iter().step_by((text.len() >> 12) | 1) {
        if let Some(count) = counts.get_mut(usize::from(id)) {
            *count += 1;
        }
    }
    let pairs = counts.iter().sum::<u64>().pow(2);
    let equal_pairs: u64 = counts.iter().map(|count| count * count).sum();
    if FEW_LETTERS * equal_pairs > pairs { 5 } else { 2 }
}

/// The grammar below the last of the `coarse` rules. These are all in use, and those with an empty
/// body but the last are the literals. Any other rule refers only to lower ids, and may be unused.
pub(super) fn grammar(
    rules: &Rules,
    coarse: Range<u32>,
    mut draft: Draft,
    algorithm: Algorithm,
    least_saving: usize,
) -> Result<Grammar> {
    let root = coarse.end - 1;
    let (mut fates, size) = fates(rules, coarse);
    draft.reserve(fates.iter().filter(|&&fate| fate > PENDING + 1).count(), size);

    // `body` holds the right-hand sides of all open rules, each from its frame's `start` on.
    let mut body: Vec<Symbol> = Vec::new();
    let mut frame = Frame::new(rules, root, 0);
    let mut parents = Vec::new();
    loop {
        if let Some(&child) = frame.children.next() {
            if let Some(&[near, .., far]) = frame.children.as_slice().get(AHEAD / 4..AHEAD) {
                hints::prefetch(&fates, far as usize);
                rules.prefetch(near, far);
            }
            match fates[child as usize] {
                PENDING.. => parents
                    .push(std::mem::replace(&mut frame, Frame::new(rules, child, body.len()))),
                symbol => body.push(Symbol(symbol)),
            }
            continue;
        }
        let Some(parent) = parents.pop() else { return draft.finish(&body) };
        let Frame { id, start, count, .. } = std::mem::replace(&mut frame, parent);
        if count == 2 {
            body.push(body[start]);
        }
        // Each use but the first takes one symbol in place of all of these.
        let (uses, width) = ((fates[id as usize] - PENDING) as usize, body.len() - start);
        if width == 1 || (uses - 1) * (width - 1) >= least_saving {
            let symbol = match &mut body[start..] {
                &mut [child] if count > 2 => draft.run(child, count.into())?,
                &mut [alias] => alias,
                children if algorithm.makes_only_pairs() => pair_up(children, &mut draft)?,
                children => draft.sequence(children)?,
            };
            fates[id as usize] = symbol.id();
            body.truncate(start);
            body.push(symbol);
        }
    }
}

struct Frame<'a> {
    id: u32,
    count: u32,
    children: std::slice::Iter<'a, u32>,
    start: usize,
}

impl<'a> Frame<'a> {
    #[inline]
    fn new(rules: &'a Rules, id: u32, start: usize) -> Self {
        let (children, count) = rules.children(id);
        Self { id, count, children: children.iter(), start }
    }
}

/// The fate of every id, and a bound on the grammar's size.
fn fates(rules: &Rules, coarse: Range<u32>) -> (Vec<u32>, usize) {
    let ids = rules.ids();
    let mut uses: Vec<u8> = hints::zeroed(ids.end as usize);
    let mut size = 0;
    let fine = (ids.start..coarse.start).chain(coarse.end..ids.end);
    for id in coarse.clone().chain(fine.rev()) {
        if coarse.contains(&id) || uses[id as usize] > 0 {
            let children = rules.children(id).0;
            // An only child is repeated or stands in for its parent, so it has to stay one symbol.
            let weight = if children.len() == 1 { u8::MAX } else { 1 };
            for &child in children {
                uses[child as usize] = uses[child as usize].saturating_add(weight);
            }
            size += children.len() + 1;
        }
    }
    let mut fates = hints::table_with_capacity(uses.len());
    fates.extend(0..ids.start);
    fates.extend(uses[ids.start as usize..].iter().map(|&uses| PENDING + u32::from(uses)));
    let literals = coarse.filter(|&id| rules.children(id).0.is_empty());
    literals.zip(ids.start..).for_each(|(id, symbol)| fates[id as usize] = symbol);
    (fates, size)
}

/// One symbol for two or more, by a balanced tree of pairs. Overwrites `symbols`.
fn pair_up(mut symbols: &mut [Symbol], draft: &mut Draft) -> Result<Symbol> {
    while symbols.len() > 1 {
        let len = symbols.len().div_ceil(2);
        for index in 0..len {
            let pair = symbols.get(2 * index..2 * index + 2);
            symbols[index] = pair.map_or(Ok(symbols[2 * index]), |pair| draft.sequence(pair))?;
        }
        symbols = &mut symbols[..len];
    }
    Ok(symbols[0])
}
