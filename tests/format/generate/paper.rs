//! Grammars in the paper's encoders, bit by bit. Bits are written as text, and spaces do not count.
//!
//! Most are the rule 2 → 0 1 over the bytes `a` and `b`, with the start rule 2 2 0.

use super::{Faulty, Good, encoded, good_x};

const FBLE: u8 = 2;
const HUFFMAN: u8 = 3;
const PS_PGE8: u8 = 5;
const POPPT_IBLE: u8 = 6;

/// The alphabet of `a` and `b`.
const AB: &str = "011 0000001100010 1";
/// That grammar as a text.
const TEXT: &[u64] = &[1, 2, 0, 3, 3, 1];

pub fn packed(bits: &str) -> Vec<u8> {
    let bits: Vec<u8> = bits.bytes().filter(|&bit| bit != b' ').collect();
    let byte = |bits: &[u8]| (0..).zip(bits).map(|(i, bit)| (bit - b'0') << (7 - i)).sum();
    bits.chunks(8).map(byte).collect()
}

fn gamma(n: u64) -> String {
    format!("{}{n:b}", "0".repeat(n.ilog2() as usize))
}

pub fn count(n: u64) -> String {
    gamma(n + 1)
}

pub fn fixed(width: usize, values: &[u64]) -> String {
    values.iter().map(|value| format!("{value:0width$b}")).collect()
}

/// The `pge` of one group.
fn pge(width: usize, values: &[u64]) -> String {
    format!("010 010 {} 1 1 1 {}", count(width as u64), fixed(width, values))
}

/// A grammar over `a` and `b` in `fble`, with the counts of its runs and its text.
pub fn fble(only_pairs: &str, runs: &[u64], text: &[u64]) -> String {
    let counts: String = runs.iter().map(|count| gamma(count - 1)).collect();
    let [runs, text_length] = [runs.len(), text.len()].map(|n| count(n as u64));
    format!("{AB} {only_pairs} {runs} {counts} {text_length} 011 {}", fixed(3, text))
}

fn huffman(code_lengths: &[u64], codes: &str) -> String {
    let table_length = count(code_lengths.len() as u64);
    format!("{AB} 1 1 {} {table_length} {} {codes}", count(6), pge(6, code_lengths))
}

fn ps(rules: u64, x_step: &str, x_delta: u64, start_length: u64) -> String {
    let (x_delta, start) = (pge(2, &[x_delta]), pge(2, &[2, 2, 0]));
    format!("{AB} {} {x_step} {x_delta} 0 {} {start}", count(rules), count(start_length))
}

fn poppt(only_pairs: &str, leaves: u64, tree: &str, numbers: &str) -> String {
    let tree_length = count(tree.replace(' ', "").len() as u64);
    format!("{AB} {only_pairs} 1 {} {tree_length} {tree} {numbers}", count(leaves))
}

fn ababa(encoder: u8, bits: &str) -> Vec<u8> {
    encoded(encoder, b"ababa", [1, 7, 0, 0], &packed(bits))
}

/// The files that the faults are put into, and some that are valid though rpg never writes them.
pub fn good() -> Vec<Good> {
    let unused_rule = packed(&fble("0", &[], &[1, 2, 0, 2, 2, 0, 3, 3, 1]));
    let unused_byte = packed(&fble("0", &[5], &[1, 0, 3]));
    [
        ("fble.forged", ababa(FBLE, &fble("1", &[], TEXT))),
        ("fble.long-layout", ababa(FBLE, &fble("0", &[], TEXT))),
        ("fble.unused-rule", encoded(FBLE, b"ababa", [2, 9, 0, 0], &unused_rule)),
        ("huffman.forged", ababa(HUFFMAN, &huffman(&[2; 4], &fixed(2, TEXT)))),
        ("huffman.unused-codes", ababa(HUFFMAN, &huffman(&[3; 4], &fixed(3, TEXT)))),
        ("ps+pge8.forged", ababa(PS_PGE8, &ps(1, &pge(1, &[1]), 1, 3))),
        ("poppt+ible.forged", ababa(POPPT_IBLE, &poppt("1", 4, "00100", "0 1 10 00"))),
    ]
    .into_iter()
    .map(|(name, file)| good_x(name, file, b"ababa"))
    .chain([
        good_x("fble.unused-byte", encoded(FBLE, b"aaaaa", [1, 5, 0, 0], &unused_byte), b"aaaaa"),
        good_x(
            "fble.no-delimiter",
            encoded(FBLE, b"ab", [0, 4, 0, 0], &packed(&fble("0", &[], &[1, 2]))),
            b"ab",
        ),
    ])
    .collect()
}

pub fn grammars() -> Faulty {
    let sound = packed(&fble("1", &[], TEXT));
    let huge = |counts, runs: &[u64], text: &[u64]| {
        encoded(FBLE, b"a", counts, &packed(&fble("0", runs, text)))
    };
    vec![
        ("size", encoded(FBLE, b"ababab", [1, 7, 0, 0], &sound)),
        ("rules-high", encoded(FBLE, b"ababa", [2, 7, 0, 0], &sound)),
        ("rules-low", encoded(FBLE, b"ababa", [0, 7, 0, 0], &sound)),
        ("grammar_size-high", encoded(FBLE, b"ababa", [1, 8, 0, 0], &sound)),
        ("grammar_size-low", encoded(FBLE, b"ababa", [1, 6, 0, 0], &sound)),
        ("content_crc", encoded(FBLE, b"babab", [1, 7, 0, 0], &sound)),
        ("run-too-long", huge([2, 8, 0, 0], &[1 << 40, 2], &[1, 0, 3, 0, 1])),
        ("sequence-too-long", huge([2, 7, 0, 0], &[1 << 40], &[1, 0, 3, 1, 0, 1])),
        ("text-too-long", huge([1, 6, 0, 0], &[1 << 40], &[1, 0, 3, 1])),
    ]
}

pub fn streams() -> Faulty {
    let sound = fble("1", &[], TEXT);
    let alphabet = |alphabet: String| ababa(FBLE, &sound.replacen(AB, &alphabet, 1));
    let x_step = |pge: &str| ababa(PS_PGE8, &ps(1, pge, 1, 3));
    let run =
        |runs: &[u64]| encoded(FBLE, b"aaaaa", [1, 5, 0, 0], &packed(&fble("0", runs, &[1, 0, 3])));
    vec![
        ("padding-set", ababa(FBLE, &format!("{sound} 1"))),
        ("padding-long", ababa(FBLE, &format!("{sound} 00000000"))),
        ("cut", ababa(FBLE, &sound[..sound.len() - 8])),
        ("gamma-overflow", alphabet(format!("{0}1{0}", "0".repeat(64)))),
        ("byte_count", alphabet(count(257) + &"1".repeat(257))),
        ("byte_gap", alphabet(count(2) + &count(255) + &count(0))),
        ("run_count-limit", run(&[(1 << 40) + 1])),
        ("runs-low", run(&[])),
        ("runs-high", ababa(FBLE, &fble("0", &[5], TEXT))),
        ("s1_length", x_step("011 010 010 010 1 010 1 1")),
        ("s2_length", x_step("010 011 010 1 1 1 1 1 1")),
        ("l2-sum", x_step("010 010 010 1 010 1 1")),
        ("l1-sum", x_step("010 010 010 010 1 1 1")),
        ("width-33", x_step(&pge(33, &[1]))),
        ("width-negative", x_step("010 010 010 1 1 0 1")),
    ]
}

pub fn texts() -> Faulty {
    let text = |only_pairs, text: &[u64]| ababa(FBLE, &fble(only_pairs, &[], text));
    let coded = |code_lengths: &[u64], codes: &str| ababa(HUFFMAN, &huffman(code_lengths, codes));
    let table_length = format!("{AB} 1 1 {} {}", count(6), count(9));
    vec![
        ("text_length", text("0", &[1; 12])),
        ("width", ababa(FBLE, &format!("{AB} 1 1 {} {} {}", count(6), gamma(33), fixed(33, TEXT)))),
        ("rule-in-itself", text("0", &[1, 3, 0, 3, 3, 1])),
        ("start-undefined", text("0", &[1, 2, 0, 3, 4, 1])),
        ("empty-rule", text("0", &[1, 2, 0, 0, 3, 3, 1])),
        (
            "pairs-no-delimiter",
            encoded(FBLE, b"ab", [0, 4, 0, 0], &packed(&fble("1", &[], &[1, 2]))),
        ),
        ("pairs-two-delimiters", text("1", &[1, 2, 0, 0, 3, 3, 1])),
        ("pairs-odd", text("1", &[1, 2, 1, 0, 3, 3, 1])),
        ("table_length", ababa(HUFFMAN, &table_length)),
        ("code_length", coded(&[3, 3, 3, 3, 49], &fixed(3, TEXT))),
        ("too-many-codes", coded(&[2; 5], &fixed(2, TEXT))),
        ("no-such-code", coded(&[3; 4], &fixed(3, &[1, 2, 0, 3, 3, 7]))),
    ]
}

pub fn pairs() -> Faulty {
    let step = |x| pge(2, &[x]);
    vec![
        ("rules", ababa(PS_PGE8, &ps(4, &step(1), 1, 3))),
        ("x_step", ababa(PS_PGE8, &ps(1, &step(2), 1, 3))),
        ("x_delta", ababa(PS_PGE8, &ps(1, &step(1), 2, 3))),
        ("start_length", ababa(PS_PGE8, &ps(1, &step(1), 1, 8))),
    ]
}

pub fn trees() -> Faulty {
    let tree = |only_pairs, leaves, tree: &str, numbers| {
        ababa(POPPT_IBLE, &poppt(only_pairs, leaves, tree, numbers))
    };
    vec![
        ("leaves-limit", tree("1", 8, "00100", "0 1 10 00")),
        ("leaves-high", tree("1", 5, "00100", "0 1 10 00")),
        ("leaves-low", tree("1", 3, "00100", "0 1 10 00")),
        ("tree_length", tree("1", 4, &"0".repeat(15), "0 1 10 00")),
        ("half-a-node", tree("0", 4, "1 1 001 1 1 00", "0 1 10 00")),
        ("too-few-children", tree("1", 4, "01000", "0 1 10 00")),
        ("leaf-undefined", tree("1", 4, "00100", "0 1 11 00")),
    ]
}
