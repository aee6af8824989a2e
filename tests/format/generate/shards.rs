//! Parents and their children, and faults in shards.
//!
//! rpg writes a parent only for megabytes of text, so these grammars are made up of random tokens.

use super::coded::{segment, sized};
use super::draft::{Draft, SHARD, Shard, Spine, Target, refilled};
use super::runs::lengths;
use super::{Faulty, Good, good_x, tiered};
use crate::decoder::{Theme, improvise};
use crate::forge::varints;

const LANDMARK: u8 = 9;
const LANDMARK_MIX: u8 = 10;

const LITERALS: &[&[u8]] = &[b"a literal that is long enough to have an end", b"brief", b"curt"];

fn theme(seed: u64, tokens: usize) -> Theme<'static> {
    Theme { seed, tokens, literals: &[] }
}

/// The last shard of a line with these `themes`, still without its link.
fn last_of(encoder: u8, themes: &[Theme]) -> Shard {
    // This makes the tables several times as large as `grammar_size` would.
    let model_size = 8 * themes[0].tokens as u64;
    let (it, literals) = (improvise(encoder, model_size, themes), themes.last().unwrap().literals);
    let mut stored = Vec::new();
    if !literals.is_empty() {
        stored = [sized(&lengths(literals)), literals.concat()].concat();
    }
    stored.extend(segment(&it.items.concat()));
    let counts = [it.rules, it.grammar_size, literals.len() as u64, 0];
    let model_size = if themes.len() == 1 { model_size } else { 0 };
    Shard { encoder, content: it.content, counts, model_size, stored, ..Shard::default() }
}

/// A file with a shard for each theme, whose parent is the shard with the index beside it. The block
/// is the shards from `first_used` on.
fn family(encoder: u8, themes: &[(Theme, Option<usize>)], first_used: usize) -> (Vec<u8>, Vec<u8>) {
    let (mut draft, mut all) = (Draft::new(), Vec::<(Target, Vec<u8>, Vec<Theme>)>::new());
    for &(theme, parent) in themes {
        let parent = parent.map(|index| &all[index]);
        let line = [parent.map_or(&[][..], |it| &it.2), &[theme]].concat();
        let shard = Shard { parent: parent.map(|it| it.0), ..last_of(encoder, &line) };
        all.push((draft.shard(&shard), shard.content, line));
    }
    let used: Vec<_> = all[first_used..].iter().map(|it| (it.0, &it.1[..])).collect();
    draft.file(&Spine::of_all(&used));
    (draft.end(), used.iter().flat_map(|it| it.1).copied().collect())
}

/// A shard that has so many `above` it.
fn chain(encoder: u8, above: usize) -> (Vec<u8>, Vec<u8>) {
    let themes: Vec<_> = (0..=above).map(|i| (theme(i as u64, 120), i.checked_sub(1))).collect();
    family(encoder, &themes, above)
}

pub fn good() -> Vec<Good> {
    let with_literals = Theme { literals: LITERALS, ..theme(3, 400) };
    let children = [(theme(1, 500), None), (theme(2, 400), Some(0)), (with_literals, Some(0))];
    let mut all = Vec::new();
    for (encoder, prefix) in [(LANDMARK, "landmark"), (LANDMARK_MIX, "landmark-mix")] {
        for (name, (file, content)) in [
            ("model_size", family(encoder, &[(theme(4, 400), None)], 0)),
            ("children", family(encoder, &children, 0)),
            ("parents", chain(encoder, 4)),
        ] {
            all.push(good_x(&format!("{prefix}.{name}"), file, &content));
        }
    }
    all
}

/// Ends `draft` with `shard`, and the file `x` that is all of it.
fn ending_with(mut draft: Draft, shard: &Shard) -> Vec<u8> {
    let at = draft.shard(shard);
    draft.file(&Spine::of_all(&[(at, &shard.content)]));
    draft.end()
}

pub fn shards() -> Faulty {
    let sound = last_of(LANDMARK, &[theme(1, 20)]);
    let alone = |shard| ending_with(Draft::new(), &shard);
    let unused = |shard| {
        let mut draft = Draft::new();
        draft.shard(&shard);
        draft.stored_file(b"hi");
        draft.end()
    };
    let [rules, grammar_size, ..] = sound.counts;
    let untrue = Shard { stored: b"ho".to_vec(), ..Shard::stored(b"hi") };
    // The last of the fields is `model_size`, and the fourth is `size`.
    let with_fields = |change: fn(&mut Vec<u8>)| {
        let (mut first, mut draft) = (Draft::new(), Draft::new());
        first.shard(&tiered::shard());
        let at = draft.add(SHARD, &refilled(&first.forge.bytes[16 + 32..], change));
        draft.file(&Spine::of_all(&[(at, b"ababa")]));
        draft.end()
    };
    let mut other_output = Shard::stored(b"hi").filtered();
    *other_output.filter_fields.last_mut().unwrap() ^= 1;
    let mut counted = Draft::new();
    counted.shard(&sound);
    counted.forge.sequence += 1;
    vec![
        ("folds", alone(Shard { filter: 1, counts: [rules, grammar_size, 0, 1], ..sound.clone() })),
        ("empty", unused(Shard::stored(b""))),
        ("model_size", alone(Shard { model_size: 64 * grammar_size + 1, ..sound.clone() })),
        ("content_crc", alone(untrue.clone())),
        ("unused-content_crc", unused(untrue)),
        ("no-model_size", with_fields(|it| it.truncate(it.len() - 1))),
        ("link-cut", with_fields(|it| it.push(SHARD))),
        ("size-limit", with_fields(|it| drop(it.splice(3..4, varints(&[(1 << 40) + 1]))))),
        ("output_crc", alone(other_output)),
        ("counted", ending_with(counted, &sound)),
    ]
}

pub fn parents() -> Faulty {
    let themes = [theme(1, 20), theme(2, 20)];
    let [parent, child] = [1, 2].map(|count| last_of(LANDMARK, &themes[..count]));
    let pair = |parent: &Shard, child: &Shard| {
        let mut draft = Draft::new();
        let parent = Some(draft.shard(parent));
        ending_with(draft, &Shard { parent, ..child.clone() })
    };
    // The child's link is what `change` makes of the true one and of the child's own place.
    let linked = |change: &dyn Fn(Target, u64) -> Target| {
        let mut draft = Draft::new();
        let parent = Some(change(draft.shard(&parent), draft.here() as u64));
        ending_with(draft, &Shard { parent, ..child.clone() })
    };
    let meant = Draft::new().shard(&parent);
    let orphan = Shard { parent: Some(meant), ..child.clone() };
    let after = |first: &dyn Fn(&mut Draft) -> Target| {
        let mut draft = Draft::new();
        first(&mut draft);
        ending_with(draft, &orphan)
    };
    let mut others = (3..).map(|seed| last_of(LANDMARK, &[theme(seed, 20)]));
    let other = others.find(|it| Draft::new().shard(it).length == meant.length).unwrap();
    let mut block = Draft::new();
    let of_block = Shard { parent: Some(block.stored_file(b"hi")), ..child.clone() };
    let with_literals = last_of(LANDMARK, &[Theme { literals: LITERALS, ..themes[0] }]);
    vec![
        ("missing", after(&|draft| draft.add(200, &vec![0; meant.length as usize]))),
        ("before-the-file", linked(&|it, _| Target { at: it.at.wrapping_sub(100), ..it })),
        ("another", after(&|draft| draft.shard(&other))),
        ("itself", linked(&|it, at| Target { at, ..it })),
        ("later", later(&parent, &child)),
        ("block", ending_with(block, &of_block)),
        ("other-encoder", pair(&last_of(LANDMARK_MIX, &themes[..1]), &child)),
        ("stored", pair(&Shard::stored(b"hi"), &Shard::stored(b"ho"))),
        ("tiered", pair(&tiered::shard(), &tiered::shard())),
        ("literals", pair(&with_literals, &child)),
        ("filtered", pair(&parent.clone().filtered(), &child)),
        ("child-filtered", pair(&parent, &child.clone().filtered())),
        ("child-model_size", pair(&parent, &Shard { model_size: 1, ..child.clone() })),
        ("chain-limit", chain(LANDMARK, 5).0),
    ]
}

/// The child stands right before its parent, and its `distance` wraps round to there.
fn later(parent: &Shard, child: &Shard) -> Vec<u8> {
    let write = |at| {
        let mut draft = Draft::new();
        let link = Target { at, ..Draft::new().shard(parent) };
        let first = draft.shard(&Shard { parent: Some(link), ..child.clone() });
        let second = draft.shard(parent);
        draft.file(&Spine::of_all(&[(first, &child.content)]));
        (second.at, draft.end())
    };
    write(write(100).0).1
}
