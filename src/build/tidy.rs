//! Turns the rules of all stages into one grammar, without the seams between the stages.
//!
//! A rule that is used once is inlined, which is also what makes maximal repeats of the sweeps'
//! pairs. The rest are numbered in post-order.

use std::ops::Range;

use super::Algorithm;
use super::rules::Rules;
use crate::error::Result;
use crate::grammar::{Draft, Grammar, Literals, Symbol};
use crate::os::hints;

/// What is to become of a rule. Any other value is the symbol that it has become.
const UNUSED: u32 = u32::MAX;
const INLINE: u32 = u32::MAX - 1;
const KEEP: u32 = u32::MAX - 2;

/// The grammar below the last of the `coarse` rules. These are all in use, and those with an empty
/// body but the last are the literals. Any other rule refers only to lower ids, and may be unused.
pub(super) fn grammar(
    rules: &Rules,
    coarse: Range<u32>,
    literals: Literals,
    algorithm: Algorithm,
) -> Result<Grammar> {
    let root = coarse.end - 1;
    let (mut fates, size) = fates(rules, coarse);
    let mut draft = Draft::new(literals, Draft::UNBOUNDED);
    draft.reserve(fates.iter().filter(|&&fate| fate == KEEP).count(), size);

    // `body` holds the right-hand sides of all open rules, each from its frame's `start` on.
    let mut body: Vec<Symbol> = Vec::new();
    let mut frame = Frame::new(rules, root, 0);
    let mut parents = Vec::new();
    loop {
        if let Some(&child) = frame.children.next() {
            match fates[child as usize] {
                INLINE | KEEP => parents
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
        if count > 2 || fates[id as usize] == KEEP {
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
            // An only child is repeated, or else stands in for its parent everywhere.
            let weight = if children.len() == 1 { 2 } else { 1 };
            for &child in children {
                uses[child as usize] = uses[child as usize].saturating_add(weight);
            }
            size += children.len() + 1;
        }
    }
    let mut fates = hints::table_with_capacity(uses.len());
    fates.extend(0..ids.start);
    fates.extend(
        uses[ids.start as usize..]
            .iter()
            .map(|&uses| [UNUSED, INLINE, KEEP][usize::from(uses.min(2))]),
    );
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
