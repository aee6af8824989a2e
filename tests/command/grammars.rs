//! Forged grammars over the letter `a`, in the `32bit` encoding: impossible ones and extreme ones.

use crate::forge::{self, BLOCK, TABLE};
use crate::impossible::{assert_refused, capped};
use crate::sandbox::Sandbox;

/// In the text of a grammar, 0 ends a rule, 1 is the letter, and the rules count from 2.
const END: u32 = 0;
const A: u32 = 1;

/// An archive of `size` letters. A rule of one symbol is a run, and takes the next of `runs`.
fn archive(size: u64, runs: &[u64], text: &[u32]) -> Vec<u8> {
    let mut bits = Vec::new();
    let mut field = |value: u64, width: u32| {
        bits.extend((0..width).rev().map(|bit| value >> bit.min(63) & 1 == 1 && bit < 64))
    };
    let gamma = |value: u64| (value, 2 * value.ilog2() + 1);
    let alphabet = [gamma(2), gamma(u64::from(b'a') + 1)];
    let front = alphabet.into_iter().chain([(0, 1), gamma(runs.len() as u64 + 1)]);
    let front = front
        .chain(runs.iter().map(|count| gamma(count - 1)))
        .chain([gamma(text.len() as u64 + 1)]);
    front
        .chain(text.iter().map(|&value| (value.into(), 32)))
        .for_each(|(value, width)| field(value, width));
    let byte = |bits: &[bool]| {
        (0..8).fold(0, |byte, at| byte << 1 | u8::from(bits.get(at) == Some(&true)))
    };
    let stored: Vec<_> = bits.chunks(8).map(byte).collect();

    let rules = text.iter().filter(|&&value| value == END).count();
    let grammar_size = 1 + text.len() - rules + 2 * runs.len();
    let counts = [size, rules as u64, grammar_size as u64, 0, 0];
    let block = [forge::descriptor([1, 4, 0], counts, crc_of_letters(size)), stored].concat();
    forge::archive(&[(TABLE, forge::piece(0, size, false)), (BLOCK, block)])
}

fn crc_of_letters(count: u64) -> u32 {
    let mut crc = crc32fast::Hasher::new();
    for bit in (0..64).rev() {
        crc.combine(&crc.clone());
        crc.update(&b"a"[..(count >> bit & 1) as usize]);
    }
    crc.finalize()
}

#[test]
fn impossible_grammars_are_refused_for_what_they_are() {
    let doubling: Vec<_> = (1..70).flat_map(|rule| [rule, rule, END]).chain([70]).collect();
    for (bytes, message) in [
        (archive(2, &[], &[A, 2, END, 2]), "a rule refers to itself or to a later rule"),
        (archive(3, &[], &[A, 3, END, A, A, END, 2]), "a rule refers to itself or to a later rule"),
        (archive(1, &[], &[u32::MAX]), "a rule refers to itself or to a later rule"),
        (archive(4, &[], &doubling), "a rule expands to more than 2^40 bytes"),
        (
            archive(4, &[1 << 32, 1 << 32], &[A, END, 2, END, 3]),
            "a rule expands to more than 2^40 bytes",
        ),
        (archive(4, &[1 << 60], &[A, END, 2]), "run_count"),
        (archive(4, &[1 << 40], &[A, END, 2]), "but was declared as 4"),
    ] {
        assert_refused(&bytes, message);
    }
}

#[test]
fn a_grammar_a_million_rules_deep_is_read() {
    const DEPTH: u32 = 1_000_000;
    let dir = Sandbox::new();
    for rule in [|below| [below, A, END], |below| [A, below, END]] {
        let text: Vec<_> = (1..=DEPTH).flat_map(rule).chain([DEPTH + 1]).collect();
        dir.write("a.rpg", archive(u64::from(DEPTH) + 1, &[], &text));
        let script = "rpg verify a.rpg; rpg cat a.rpg; rpg cat --offset 999999 a.rpg; rpg cat --length 2 a.rpg";
        assert!(capped(&dir, script).ok() == vec![b'a'; DEPTH as usize + 5]);
    }
}

#[test]
fn a_small_archive_of_a_petabyte_is_handled_in_bounded_memory_and_time() {
    let dir = Sandbox::new();
    dir.write("a.rpg", archive(1 << 40, &[1 << 40], &[A, END, 2]).repeat(1024));
    assert_eq!(capped(&dir, "rpg info --json a.rpg").json()["size"], 1u64 << 50);
    let script = format!(
        "rpg verify a.rpg; rpg cat --offset {} a.rpg; rpg cat a.rpg | head -c 2",
        (1u64 << 50) - 3
    );
    assert_eq!(capped(&dir, &script).ok(), b"aaaaa");
    for source in ["a.rpg", "<(cat a.rpg)"] {
        capped(&dir, &format!("rpg extract --max-size 1G -C out {source}")).fails("--max-size");
    }
    assert_eq!(dir.names("out"), [""; 0]);
}

#[test]
fn decompress_refuses_a_petabyte_before_it_allocates() {
    let bytes = archive(1 << 40, &[1 << 40], &[A, END, 2]).repeat(1024);
    let error = rpg_archive::decompress(&bytes).unwrap_err();
    assert_eq!(error.kind(), rpg_archive::ErrorKind::Limit, "{error}");
}
