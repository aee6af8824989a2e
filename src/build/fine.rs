//! Compresses the residue: sweeps for its frequent pairs, then the exact engine.

use super::plan::ENGINE_WINDOW;
use super::residue::{Part, Residue};
use super::rules::{Body, SEPARATOR};
use super::sweep::BARRIER;
use super::{Meter, Plan, engine, sweep, tidy};
use crate::error::Result;
use crate::grammar::{Draft, Grammar};
use crate::os::hints;

pub(super) fn grammar(residue: Residue, plan: &Plan, meter: &Meter) -> Result<Grammar> {
    let Residue { mut text, aside, parts, literals, mut rules, repeats_much, .. } = residue;
    let prunes = plan.prunes && !plan.algorithm.makes_only_pairs();
    let least_saving = if prunes { tidy::worthwhile_saving(&text) } else { 1 };
    let effort = plan.level.effort(repeats_much);
    let pieces = sweep::run(&mut text, &effort, &mut rules, &meter.begin(0.0..0.35));

    let first = rules.next_id();
    let coarse = first..first + parts.len() as u32;
    let mut aside =
        aside.into_iter().map(|part| if part == SEPARATOR { part } else { first + part });
    let mut swept: Vec<u32> =
        hints::table_with_capacity(pieces.iter().map(|piece| piece.len()).sum());
    for piece in pieces {
        let mut part = || aside.next().expect("each barrier stands for one of them");
        swept.extend(piece.iter().map(|&id| if id == BARRIER { part() } else { id.into() }));
    }
    drop(text);
    coarse.clone().for_each(|_| _ = rules.reserve());

    let (len, engines) = (swept.len(), meter.begin(0.4..0.85));
    let (window, mut kept) = (len.div_ceil(len.div_ceil(ENGINE_WINDOW)), 0);
    for start in (0..len).step_by(window) {
        let symbols = &swept[start..len.min(start + window)];
        let left = engine::run(symbols.len(), symbols.iter().copied(), plan.algorithm, &mut rules);
        swept[kept..][..left.len()].copy_from_slice(&left);
        kept += left.len();
        engines.reach((start + window) as f32 / len as f32);
    }
    swept.truncate(kept);
    swept.shrink_to_fit();

    let mut bodies = swept.split(|&id| id == SEPARATOR);
    for (id, part) in coarse.clone().zip(parts) {
        match part {
            Part::Sequence => rules.set(id, Body::Sequence(bodies.next().unwrap_or_default())),
            Part::Run { part, count } => rules.set(id, Body::Run(first + part, count)),
            Part::Literal => {}
        }
    }
    drop(swept);
    tidy::grammar(
        &rules,
        coarse,
        Draft::new(literals, Draft::UNBOUNDED),
        plan.algorithm,
        least_saving,
    )
}
