//! Compresses the residue: sweeps for its frequent pairs, then the exact engine.

use super::coarse::Residue;
use super::rules::{Body, SEPARATOR};
use super::{Plan, engine, sweep, tidy};
use crate::error::Result;
use crate::grammar::Grammar;

pub(super) fn grammar(residue: Residue, plan: &Plan) -> Result<Grammar> {
    let Residue { literals, mut rules, mut text, owners } = residue;
    super::trace(format_args!("residue {} owners {}", text.len(), owners.len()));
    let first_fine = rules.next_id();
    sweep::run(&mut text, super::tune("LEAST", 64) as usize, &mut rules);
    let text = engine::run(text.into_iter(), plan.algorithm, &mut rules);
    super::trace(format_args!("engine done {} rules {}", text.len(), rules.ids().len()));
    for (&owner, body) in owners.iter().zip(text.split(|&id| id == SEPARATOR)) {
        rules.set(owner, Body::Sequence(body));
    }
    drop(text);
    let root = *owners.last().expect("there is a start rule");
    tidy::grammar(&rules, root, first_fine, literals, plan.algorithm)
}
