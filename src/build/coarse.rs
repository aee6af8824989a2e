//! From chunk ids to the residue: the long repeats become rules, and the rest is spelled out.

use super::chunk::Chunks;
use super::residue::Residue;
use super::rules::{Body, Rules};
use super::{Algorithm, engine, noise};

/// Pairs the chunk ids, and inlines every chunk and rule that is used once, so that the boundaries
/// that only the chunker chose disappear.
pub(super) fn residue(chunks: &Chunks, ids: Vec<u32>, runs: bool) -> Residue {
    let mut rules = Rules::new(chunks.len() as u32);
    let algorithm = if runs { Algorithm::RlMrRePair } else { Algorithm::MrRePair };
    let start = engine::run(ids.len(), ids, algorithm, &mut rules);
    let root = rules.push(Body::Sequence(&start));
    let (uses, noise) = (count_uses(&rules), noise::find(chunks));
    let is_kept = |node: u32| uses[node as usize] > 1 || node == root;

    let mut residue = Residue::new(chunks.bytes(), runs);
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
