//! The layout of Bille et al. for a grammar of pairs, which `ps+pge` writes.
//!
//! A pair is its larger symbol X, the distance to the smaller, and which of them is first.
//! The rules are sorted so that X never falls, and X is written as differences.

use super::alphabet::{Alphabet, Numbers};
use super::pge::Pge;
use crate::encoding::bits::{BitReader, BitWriter, out_of_range};
use crate::error::Result;
use crate::grammar::{Draft, Grammar, Rule, Symbol};

/// Whether every rule but the start rule is a pair, which the layouts can write more briefly.
pub(in crate::encoding) fn has_only_pairs(grammar: &Grammar) -> bool {
    let mut rules = grammar.rules();
    rules.all(|(_, rule)| matches!(rule, Rule::Sequence([_, _]) | Rule::Literal(_)))
}

pub(super) fn encode<const EPSILON: usize>(
    grammar: &Grammar,
    mut numbers: Numbers,
    bits: &mut BitWriter<'_>,
) {
    assert!(has_only_pairs(grammar), "ps+pge was given a rule that is not a pair");
    let mut rules: Vec<Symbol> =
        grammar.rules().skip(grammar.literals().len()).map(|(symbol, _)| symbol).collect();
    sort(grammar, &mut rules, &mut numbers);
    let pairs: Vec<[u32; 2]> = rules.iter().map(|&rule| pair(grammar, &numbers, rule)).collect();
    let x: Vec<u32> = pairs.iter().map(|&[left, right]| left.max(right)).collect();
    let x_delta: Vec<u32> = pairs.iter().map(|&[left, right]| left.abs_diff(right)).collect();
    let x_step: Vec<u32> = x.iter().zip([0].iter().chain(&x)).map(|(x, last)| x - last).collect();
    let start: Vec<u32> = grammar.start().iter().map(|&symbol| numbers.get(symbol)).collect();

    bits.count(rules.len());
    Pge::<EPSILON>::write(&x_step, bits);
    Pge::<EPSILON>::write(&x_delta, bits);
    pairs.iter().for_each(|[left, right]| bits.flag(left >= right));
    bits.count(start.len());
    Pge::<EPSILON>::write(&start, bits);
}

fn pair(grammar: &Grammar, numbers: &Numbers, rule: Symbol) -> [u32; 2] {
    [0, 1].map(|side| numbers.get(grammar.children(rule)[side]))
}

/// Renumbers the rules so that X never falls: by height, and within one height by X.
fn sort(grammar: &Grammar, rules: &mut [Symbol], numbers: &mut Numbers) {
    let mut heights = vec![0u32; grammar.symbol_count()];
    for &rule in &*rules {
        let children = grammar.children(rule).iter();
        heights[rule.index()] = 1 + children.map(|child| heights[child.index()]).fold(0, u32::max);
    }
    rules.sort_by_key(|rule| heights[rule.index()]);
    let mut known = numbers.sigma;
    for level in rules.chunk_by_mut(|a, b| heights[a.index()] == heights[b.index()]) {
        level.sort_by_cached_key(|&rule| {
            let [left, right] = pair(grammar, numbers, rule);
            (left.max(right), left.min(right))
        });
        for &rule in &*level {
            numbers.set(rule, known);
            known += 1;
        }
    }
}

pub(super) fn decode<const EPSILON: usize>(
    bits: &mut BitReader<'_>,
    alphabet: &Alphabet,
    mut draft: Draft,
) -> Result<Grammar> {
    let rules = bits.count("rules", draft.max_size() / 2)?;
    let x_step = Pge::<EPSILON>::read(bits, rules)?;
    let x_delta = Pge::<EPSILON>::read(bits, rules)?;
    let mut x_is_left = bits.take(rules as u64)?;
    let mut x = 0u32;
    for (step, delta) in x_step.zip(x_delta) {
        x = x.saturating_add(step);
        let other = x.checked_sub(delta).ok_or_else(|| out_of_range("x_delta"))?;
        let pair = if x_is_left.flag() { [x, other] } else { [other, x] };
        draft.sequence(&pair.map(|number| alphabet.symbol(number)))?;
    }
    let start_length = bits.count("start_length", draft.max_size())?;
    let start = Pge::<EPSILON>::read(bits, start_length)?.map(|number| alphabet.symbol(number));
    draft.finish(&start.collect::<Vec<_>>())
}
