//! From chunk ids to the residue: the long repeats become rules, and the rest is spelled out.

use std::collections::HashMap;

use super::chunk::Chunks;
use super::pair_map::hash;
use super::residue::Residue;
use super::rules::{Body, Rules, SEPARATOR};
use super::{Algorithm, engine, noise};

/// A text repeats much if it has each of its chunks this many times on average.
const MUCH: usize = 16;

/// The mean number of ids in a group.
const GROUP: usize = 8;

/// Pairs the chunk ids, and inlines every chunk and rule that is used once, so that the boundaries
/// that only the chunker chose disappear.
pub(super) fn residue(chunks: &Chunks, ids: Vec<u32>, runs: bool) -> Residue {
    let mut rules = Rules::new(chunks.len() as u32);
    let algorithm = if runs { Algorithm::RlMrRePair } else { Algorithm::MrRePair };
    let repeats_much = ids.len() > MUCH * chunks.len();
    let ids = if repeats_much { group(&ids, algorithm, &mut rules) } else { ids };
    let start = engine::run(ids.len(), ids, algorithm, &mut rules);
    let root = rules.push(Body::Sequence(&start));
    let (uses, noise) = (count_uses(&rules), noise::find(chunks));
    let is_kept = |node: u32| uses[node as usize] > 1 || node == root;

    let mut residue = Residue::new(chunks.bytes(), runs);
    residue.repeats_much = repeats_much;
    let mut parts = vec![0; uses.len()];
    let mut stack = Vec::new();
    for node in (0..=root).filter(|&node| is_kept(node)) {
        if rules.ids().contains(&node)
            && let Body::Run(child, count) = rules.body(node)
        {
            parts[node as usize] = residue.run(parts[child as usize], count);
            continue;
        }
        stack.push(node);
        while let Some(next) = stack.pop() {
            if next != node && is_kept(next) {
                residue.push_part(parts[next as usize]);
            } else if rules.ids().contains(&next) {
                stack.extend(rules.children(next).0.iter().rev());
            } else if noise[next as usize] {
                residue.push_noise(chunks.get(next));
            } else {
                residue.push_bytes(chunks.get(next));
            }
        }
        parts[node as usize] = residue.end_sequence();
    }
    residue
}

/// The same text in fewer symbols. It does for `ids` what the chunker did for bytes: it cuts them
/// where their content says, so that the engine sees each distinct group once.
fn group(ids: &[u32], algorithm: Algorithm, rules: &mut Rules) -> Vec<u32> {
    let is_last = |&id: &u32| hash(0, id + 1) < u64::MAX / GROUP as u64;
    let (mut numbers, mut distinct) = (HashMap::new(), Vec::new());
    let number = |group| {
        let next = numbers.len() as u32;
        *numbers.entry(group).or_insert_with_key(|group: &&[u32]| {
            distinct.extend(group.iter().chain([&SEPARATOR]));
            next
        })
    };
    let groups = ids.split_inclusive(is_last).flat_map(|ids| ids.chunks(8 * GROUP));
    let mut grouped: Vec<_> = groups.map(number).collect();

    let bodies = engine::run(distinct.len(), distinct, algorithm, rules);
    let symbol = |body: &[u32]| match body {
        &[only] => only,
        body => rules.push(Body::Sequence(body)),
    };
    let symbols: Vec<_> =
        bodies.split(|&id| id == SEPARATOR).take(numbers.len()).map(symbol).collect();
    grouped.iter_mut().for_each(|number| *number = symbols[*number as usize]);
    grouped
}

/// How often each chunk and rule is used, up to a few. A run cannot be inlined, nor can its child.
fn count_uses(rules: &Rules) -> Vec<u8> {
    let mut uses = vec![0u8; rules.next_id() as usize];
    for id in rules.ids() {
        match rules.body(id) {
            Body::Run(child, _) => (uses[id as usize], uses[child as usize]) = (2, 2),
            Body::Sequence(children) => {
                children.iter().for_each(|&child| {
                    uses[child as usize] = uses[child as usize].saturating_add(1)
                });
            }
        }
    }
    uses
}
