//! The coarse-to-fine build, from end to end.

use super::*;
use crate::block::{Intake, Taken, Text};
use crate::grammar::{Content, Rule};
use crate::testing::versions;

fn plan(algorithm: Algorithm, level: Level) -> Plan {
    let (prunes, residue_limit) = (level != Level::Fast, Plan::FULL_RESIDUE);
    let (block_size, shard_limit) = (u64::MAX, u64::MAX);
    Plan { algorithm, level, exact: false, prunes, block_size, shard_limit, residue_limit }
}

/// The content of `intake` as one grammar, and the CRC of what was read.
fn finish(intake: Intake, plan: Plan) -> (Content, u32) {
    let Taken { text: Text::Chunked(text), folds, crc, .. } = intake.finish().unwrap() else {
        panic!()
    };
    let grammar = Grammar::of_chunks(text.chunks, text.ids, &plan, &Meter::default()).unwrap();
    (Content::new(grammar, folds).unwrap(), crc)
}

fn build(text: &[u8], plan: Plan) -> Content {
    let mut intake = Intake::new(plan);
    assert_eq!(intake.push(text), text.len());
    let (content, crc) = finish(intake, plan);
    let mut restored = Vec::new();
    content.for_each_piece(|piece| restored.extend_from_slice(piece));
    assert!(restored == text && crc == crc32fast::hash(text));
    content
}

fn default(text: &[u8]) -> Content {
    build(text, plan(Algorithm::default(), Level::Default))
}

fn literal_bytes(content: &Content) -> usize {
    content.grammar().literals().iter().map(<[u8]>::len).sum()
}

/// Edited copies, noise, runs and wrapped lines, some of them twice.
fn mixture(seed: u64) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut parts: Vec<Vec<u8>> = Vec::new();
    for _ in 0..rng.usize(..8) {
        let (seed, len) = (rng.u64(..), 1 << rng.usize(..16));
        parts.push(match rng.u8(..5) {
            0 => versions(seed, 256, len, 1),
            1 => versions(seed, 3, rng.usize(1..9), 1).repeat(len),
            2 => versions(seed, 4, len, 4).chunks(60).collect::<Vec<_>>().join(&b'\n'),
            3 if !parts.is_empty() => parts[rng.usize(..parts.len())].clone(),
            _ => versions(seed, rng.u16(1..=256), len / 4, rng.usize(..20)),
        });
    }
    parts.concat()
}

#[test]
fn every_algorithm_and_level_generates_its_input_with_its_own_kinds_of_rule() {
    for seed in 0..120 {
        let algorithm = Algorithm::ALL[seed as usize % 4];
        let level = [Level::Fast, Level::Default, Level::Best][seed as usize % 3];
        for (_, rule) in build(&mixture(seed), plan(algorithm, level)).grammar().rules() {
            match rule {
                Rule::Sequence(children) => {
                    assert!(children.len() == 2 || !algorithm.makes_only_pairs())
                }
                Rule::Run { .. } => assert!(algorithm.makes_runs()),
                Rule::Literal(_) => {}
            }
        }
    }
}

#[test]
fn pruning_leaves_no_pair_that_is_used_twice_and_takes_more_from_few_letters() {
    let least_saving = |letters, prunes| {
        let plan = Plan { prunes, ..plan(Algorithm::MrRePair, Level::Default) };
        let content = build(&versions(1, letters, 50_000, 1), plan);
        let grammar = content.grammar();
        let mut uses = vec![0; grammar.symbol_count()];
        grammar.right_hand_sides().iter().for_each(|symbol| uses[symbol.index()] += 1);
        let saving = |rule: Symbol| (uses[rule.index()] - 1) * (grammar.children(rule).len() - 1);
        grammar.rules().map(|(rule, _)| saving(rule)).min().unwrap()
    };
    assert_eq!([least_saving(26, false), least_saving(26, true), least_saving(4, true)], [1, 2, 5]);
}

#[test]
fn neither_threads_nor_slices_change_the_grammar() {
    let text = [versions(1, 20, 1_500_000, 2), mixture(2), mixture(3)].concat();
    let [one, three] = [(1, text.len()), (3, 1021)].map(|(threads, slice)| {
        let plan = plan(Algorithm::default(), Level::Fast);
        let mut intake = Intake::new(plan);
        text.chunks(slice).for_each(|slice| assert_eq!(intake.push(slice), slice.len()));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| finish(intake, plan)).0
    });
    assert!(one.grammar().rules().eq(three.grammar().rules()));
    assert!(one.grammar().start() == three.grammar().start() && one.folds() == three.folds());
}

#[test]
fn a_block_closes_by_its_residue_not_its_input() {
    let plan = Plan { residue_limit: 500_000, ..plan(Algorithm::default(), Level::Fast) };
    let (copies, fresh) = (versions(1, 26, 50_000, 100), versions(1, 26, 5_000_000, 1));
    assert_eq!(Intake::new(plan).push(&copies), copies.len());
    assert!((450_000..700_000).contains(&Intake::new(plan).push(&fresh)));
}

#[test]
fn noise_is_kept_once_and_not_paired() {
    let (noise, text) = (versions(1, 256, 200_000, 1), versions(2, 26, 10_000, 3));
    let content = default(&[&text[..], &noise, &text, &noise].concat());
    assert!((195_000..205_000).contains(&literal_bytes(&content)));
    assert!(content.grammar().measures().size() < 20_000);
}

#[test]
fn edited_copies_of_noise_cost_little_more_than_their_edits() {
    let content = default(&versions(1, 256, 100_000, 100));
    assert!(literal_bytes(&content) + (content.grammar().measures().size() as usize) < 115_000);
}

#[test]
fn wrapped_copies_repeat_wherever_their_lines_break() {
    let genome = versions(1, 4, 200_000, 1);
    let record = |skip: usize| genome[skip..].chunks(70).collect::<Vec<_>>().join(&b'\n');
    let size =
        |records: &[Vec<u8>]| default(&records.join(&b"\n>next\n"[..])).grammar().measures().size();
    assert!(size(&[record(0), record(13), record(31)]) < size(&[record(0)]) * 105 / 100);
}
