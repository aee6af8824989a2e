//! Blocks that are spines, and faults in spines and in their links.

use rpg_archive::Member;

use super::coded::{LINE, one_folded_line};
use super::draft::{
    BEGINS_SNAPSHOT, DEPTH, Draft, FOLDS, INDEX_SIZE, RUNS, SHARD, SIZE, SOURCES, SPINE, Shard,
    Spine, Target, refilled,
};
use super::runs::Run;
use super::{Faulty, Good, flipped, good_x};
use crate::data::versions;
use crate::forge::{self, BLOCK, TABLE, piece};

const LETTERS: &[u8] = b"abcdefghijklmnopqrstuvwxyz";
const DIGITS: &[u8] = b"0123456789";

pub fn good() -> Vec<Good> {
    let hole = [&b"abc"[..], &[0; 100_000], b"def", &[0; 7]].concat();
    let holes = [(1, 0, 3), (0, 0, 100_000), (1, 3, 3), (0, 0, 7)];
    let mut zeros = Draft::new();
    zeros.file(&Spine::new(&[0; 5000], &[], &[(0, 0, 5000)]));
    let mut unused = Draft::new();
    unused.shard(&Shard::stored(DIGITS));
    unused.stored_file(b"hi");
    let lines = b"abc\
        defghijklmnopqrs\n\
        tuvwxyzabcdefghi\n\
        jklmnopqrstuvwxyz";
    let twice = |at| Spine::of_all(&[(at, LETTERS), (at, LETTERS)]).folded(3, 16, 2);
    vec![
        shards(),
        good_x("spine.hole", over_letters(|at| Spine::new(&hole, &[at], &holes)), &hole),
        good_x("spine.only-zeros", zeros.end(), &[0; 5000]),
        good_x("spine.folds", over_letters(twice), lines),
        good_x("shard.unused", unused.end(), b"hi"),
        named_x("spine.depths", stacked(&[1, 2, 9, 64]), &[&b"ab"[..]; 4]),
    ]
}

/// A valid `file` whose members are all called `x`.
fn named_x(name: &str, file: Vec<u8>, contents: &[&[u8]]) -> Good {
    let members = contents.iter().map(|content| (Member::file("x"), content.to_vec()));
    (name.to_owned(), file, members.collect())
}

/// The file `x` as a spine, after a shard of `LETTERS`.
fn over_letters(spine: impl FnOnce(Target) -> Spine) -> Vec<u8> {
    let mut draft = Draft::new();
    let letters = draft.shard(&Shard::stored(LETTERS));
    draft.file(&spine(letters));
    draft.end()
}

/// Runs that go on, back and ahead in three shards, which stand before and after the table.
fn shards() -> Good {
    let (rng, texts) = (&mut fastrand::Rng::with_seed(1), [LETTERS, DIGITS, &versions(1, 300)]);
    let (mut runs, mut text, mut ends) = (Vec::<Run>::new(), Vec::new(), [0; 3]);
    for i in 0..200 {
        let s = if rng.bool() { i % 3 } else { rng.usize(..3) };
        let goes_on = rng.bool() && ends[s] < texts[s].len();
        let offset = if goes_on { ends[s] } else { rng.usize(..texts[s].len()) };
        ends[s] = rng.usize(offset + 1..=texts[s].len());
        runs.push((s + 1, offset as i64, (ends[s] - offset) as i64));
        text.extend(&texts[s][offset..ends[s]]);
    }
    let mut draft = Draft::new();
    let letters = draft.shard(&Shard::stored(texts[0]));
    let digits = draft.shard(&Shard::stored(texts[1]).filtered());
    draft.add(TABLE, &piece(0, text.len() as u64, false));
    draft.add(200, b"not counted");
    let words = draft.shard(&Shard::stored(texts[2]));
    draft.spine(SPINE, &Spine::new(&text, &[letters, digits, words], &runs));
    good_x("spine.shards", draft.end(), &text)
}

/// An archive of version 1, and its block, which is `LINE` with a fold.
fn folded_block() -> (Vec<u8>, Target) {
    let file = one_folded_line();
    let place = forge::sections(&file)[1].clone();
    let block = Target::of(BLOCK, place.start, &file[place][32..]);
    (file, block)
}

/// Runs across the folds of a block of version 1, and of a spine in an archive between. With it
/// comes the file `x` of each snapshot.
pub fn earlier_blocks() -> (Vec<u8>, [&'static [u8]; 3]) {
    let (first, block) = folded_block();
    let mut second = Draft::after(first, BEGINS_SNAPSHOT);
    let letters = second.shard(&Shard::stored(LETTERS));
    let spine = Spine::of_all(&[(letters, LETTERS), (block, &LINE[..16])]).folded(0, 20, 1);
    let spine = second.file(&spine);

    let (mut third, text) = (Draft::after(second.end(), BEGINS_SNAPSHOT), b"rstuvwxyzaaaaaaabc");
    let runs = [(1, 17, 11), (2, 12, 4), (1, 0, 3)];
    third.file(&Spine::new(text, &[spine, block], &runs).with(DEPTH, 2));
    let folded = b"abcdefghijklmnopqrst\nuvwxyzaaaaaaaaaaaaaaaa";
    (third.end(), [LINE, folded, text])
}

/// Spines of these `depths`, each of which is all of the one before.
fn stacked(depths: &[u64]) -> Vec<u8> {
    let mut draft = Draft::new();
    let mut below = draft.shard(&Shard::stored(b"ab"));
    for &depth in depths {
        below = draft.file(&Spine::of_all(&[(below, b"ab")]).with(DEPTH, depth));
    }
    draft.end()
}

/// Spines that each repeat the one before, from a single byte to 2^24 + 2^18 of them.
fn too_many_pieces() -> Vec<u8> {
    let mut draft = Draft::new();
    let (mut below, mut len) = (draft.shard(&Shard::stored(b"a")), 1);
    for (depth, copies) in (1..).zip([64, 64, 64, 65]) {
        let runs = vec![(1, 0, len as i64); copies];
        len *= copies;
        below = draft.file(&Spine::new(&vec![b'a'; len], &[below], &runs).with(DEPTH, depth));
    }
    draft.end()
}

fn all_letters(at: Target) -> Spine {
    Spine::of_all(&[(at, LETTERS)])
}

pub fn spines() -> Faulty {
    let with = |field, value| over_letters(|at| all_letters(at).with(field, value));
    let running = |text: &[u8], run| over_letters(|at| Spine::new(text, &[at], &[run]));
    let for_26_bytes = |size| {
        let mut draft = Draft::new();
        let letters = draft.shard(&Shard::stored(LETTERS));
        draft.add(TABLE, &piece(0, 26, false));
        draft.spine(SPINE, &Spine::new(b"ab", &[letters], &[(1, 0, 2)]).with(SIZE, size));
        draft.end()
    };
    let mut past_spine = Draft::new();
    let letters = past_spine.shard(&Shard::stored(LETTERS));
    let below = past_spine.file(&all_letters(letters).folded(0, 16, 1));
    past_spine.file(&Spine::new(b"z\0", &[below], &[(1, 25, 2)]).with(DEPTH, 2));
    // The line end is no part of the block's text.
    let (first, block) = folded_block();
    let mut past_block = Draft::after(first, BEGINS_SNAPSHOT);
    past_block.file(&Spine::new(LINE, &[block], &[(1, 0, 17)]));
    let indexed = |at| Spine { index: vec![0], ..all_letters(at) }.with(INDEX_SIZE, 1);
    let two_runs = |at| Spine::new(b"ab", &[at], &[(1, 0, 1), (1, 1, 1)]);
    vec![
        ("size-0", for_26_bytes(0)),
        ("size-limit", for_26_bytes((1 << 40) + 1)),
        ("size-of-block", for_26_bytes(2)),
        ("runs-short", with(SIZE, 27)),
        ("runs-long", with(SIZE, 25)),
        ("index_size", over_letters(indexed)),
        ("sources-limit", with(SOURCES, 2)),
        (
            "links-cut",
            over_letters(|at| Spine { runs: Vec::new(), ..two_runs(at) }.with(SOURCES, 2)),
        ),
        ("runs-0", with(RUNS, 0)),
        ("runs-limit", with(RUNS, (1 << 22) + 1)),
        ("runs-density", with(RUNS, 1000)),
        ("runs-more", over_letters(|at| two_runs(at).with(RUNS, 1).with(SIZE, 1))),
        ("folds-limit", with(FOLDS, (1 << 22) + 1)),
        ("fold-past-text", over_letters(|at| all_letters(at).folded(11, 16, 1))),
        ("depth-0", with(DEPTH, 0)),
        ("depth-65", with(DEPTH, 65)),
        ("depth-of-source", stacked(&[2, 2])),
        ("depth-below-source", stacked(&[2, 1])),
        ("text_crc", running(b"ab", (1, 1, 2))),
        ("run-before-shard", running(b"\0a", (1, -1, 2))),
        ("run-past-shard", running(b"z\0", (1, 25, 2))),
        ("run-past-spine", past_spine.end()),
        ("run-past-block", past_block.end()),
        ("fold-width", over_letters(|at| all_letters(at).folded(0, 15, 1))),
        ("fold-lines-0", over_letters(|at| all_letters(at).folded(0, 16, 0))),
        ("run-past-zeros", running(&[0], (0, 0, (1 << 40) + 1))),
        ("pieces-limit", too_many_pieces()),
    ]
}

/// Faults in the bytes of a spine's payload.
pub fn payloads() -> Faulty {
    let with = |change: fn(Vec<u8>) -> Vec<u8>| {
        let mut draft = Draft::new();
        let letters = draft.shard(&Shard::stored(LETTERS));
        draft.add(TABLE, &piece(0, 26, false));
        draft.add(SPINE, &change(draft.payload(&all_letters(letters))));
        draft.end()
    };
    vec![
        ("descriptor_crc", with(|it| flipped(it, 11))),
        ("descriptor-long", with(|it| refilled(&it, |fields| fields.push(0)))),
        ("descriptor-short", with(|it| refilled(&it, |fields| fields.truncate(9)))),
        ("coded-cut", with(|it| it[..it.len() - 4].to_vec())),
        ("coded-long", with(|it| [it, vec![0; 4]].concat())),
    ]
}

/// Faults in the order, the numbers and the directory of the sections of version 2.
pub fn order() -> Faulty {
    let after_letters = |rest: fn(&mut Draft, Target)| {
        let mut draft = Draft::new();
        let letters = draft.shard(&Shard::stored(LETTERS));
        rest(&mut draft, letters);
        draft.end()
    };
    vec![
        (
            "spine-without-table",
            after_letters(|draft, at| {
                draft.spine(SPINE, &all_letters(at));
            }),
        ),
        (
            "shard-for-block",
            after_letters(|draft, _| {
                draft.add(TABLE, &piece(0, 10, false));
                draft.shard(&Shard::stored(DIGITS));
            }),
        ),
        (
            "skippable-counted",
            after_letters(|draft, at| {
                draft.add(200, b"not counted");
                draft.forge.sequence += 1;
                draft.file(&all_letters(at));
            }),
        ),
        (
            "directory-of-another-shard",
            after_letters(|draft, at| {
                draft.misdescribe(at);
                draft.file(&all_letters(at));
            }),
        ),
        (
            "directory-of-another-spine",
            after_letters(|draft, at| {
                let spine = draft.file(&all_letters(at));
                draft.misdescribe(spine);
            }),
        ),
    ]
}

/// A link to the bytes of a shard, header and all, in the content of a block.
fn into_a_block() -> Vec<u8> {
    let mut inner = Draft::new();
    inner.shard(&Shard::stored(LETTERS));
    let (section, mut draft) = (&inner.forge.bytes[16..], Draft::new());
    draft.stored_file(section);
    let at = draft.here() - section.len();
    draft.file(&all_letters(Target::of(SHARD, at, &section[32..])));
    draft.end()
}

pub fn links() -> Faulty {
    let to = |change: fn(Target) -> Target| over_letters(|at| all_letters(change(at)));
    let sound = to(|it| it);
    let in_shard = forge::sections(&sound)[0].end - 1;
    vec![
        ("type-1", to(|it| Target { kind: TABLE, ..it })),
        ("other-type", to(|it| Target { kind: BLOCK, ..it })),
        ("other-length", to(|it| Target { length: it.length - 1, ..it })),
        ("other-payload_crc", to(|it| Target { crc: !it.crc, ..it })),
        ("overlapping", to(|it| Target { length: 1000, ..it })),
        ("inside-a-section", to(|it| Target { at: it.at + 1, ..it })),
        ("into-a-block", into_a_block()),
        ("before-the-file", to(|it| Target { at: it.at.wrapping_sub(100), ..it })),
        ("target-damaged", flipped(sound, in_shard)),
    ]
}
