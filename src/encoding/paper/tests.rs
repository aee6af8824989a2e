//! Examples worked by hand from the definitions, round trips, and bytes that must be refused.

use fastrand::Rng;

use super::text::TextCode;
use super::*;
use crate::build::Algorithm;
use crate::grammar::{Literals, MAX_LEN, Symbol};
use crate::testing::{naive_text, random_grammar, versions};

const A: Symbol = Symbol(b'a' as u32);
const B: Symbol = Symbol(b'b' as u32);

/// Two bytes: after 97 that are not in use, and after none.
const AB: &str = "011 0000001100010 1";

fn encoders_for(grammar: &Grammar) -> impl Iterator<Item = Encoder> + use<> {
    let like = if has_only_pairs(grammar) { Algorithm::RePair } else { Algorithm::RlMrRePair };
    Encoder::ALL[..8].iter().copied().filter(move |encoder| encoder.accepts(like))
}

/// The bytes of a string of 0s and 1s, in which spaces mean nothing.
fn bytes_of(bits: &str) -> Vec<u8> {
    let bits: Vec<u8> = bits.bytes().filter(|&bit| bit != b' ').map(|bit| bit - b'0').collect();
    let byte = |bits: &[u8]| (0..8).fold(0, |byte, at| 2 * byte + bits.get(at).unwrap_or(&0));
    bits.chunks(8).map(byte).collect()
}

fn written(write: impl FnOnce(&mut BitWriter<'_>)) -> Vec<u8> {
    let mut out = Vec::new();
    let mut bits = BitWriter::new(&mut out);
    write(&mut bits);
    bits.finish();
    out
}

fn draft(max_size: u64) -> Draft {
    Draft::new(Literals::default(), max_size)
}

fn encoded(grammar: &Grammar, encoder: Encoder) -> Vec<u8> {
    let mut out = Vec::new();
    encode(grammar, encoder, &mut out);
    out
}

fn decode_like(grammar: &Grammar, bytes: &[u8], encoder: Encoder) -> Result<Grammar> {
    decode(bytes, encoder, Draft::new(grammar.literals().clone(), grammar.measures().size()))
}

fn assert_round_trips(grammar: &Grammar) {
    for encoder in encoders_for(grammar) {
        let back = decode_like(grammar, &encoded(grammar, encoder), encoder).unwrap();
        let facts = |grammar: &Grammar| (grammar.measures(), grammar.len(), grammar.crc32());
        assert_eq!(facts(&back), facts(grammar), "{encoder}");
        assert!(grammar.len() > 1 << 20 || naive_text(&back) == naive_text(grammar), "{encoder}");
    }
}

fn assert_example(grammar: &Grammar, encoder: Encoder, bits: &str) {
    let bytes = bytes_of(&format!("{AB} {bits}"));
    assert_eq!(encoded(grammar, encoder), bytes, "{encoder}");
    assert_eq!(naive_text(&decode_like(grammar, &bytes, encoder).unwrap()), naive_text(grammar));
}

/// 2 → 0 1, 3 → 2 0, and the start rule 3 2 3 1 2 3 0.
fn pairs() -> Grammar {
    let mut draft = draft(100);
    let ab = draft.sequence(&[A, B]).unwrap();
    let aba = draft.sequence(&[ab, A]).unwrap();
    draft.finish(&[aba, ab, aba, B, ab, aba, A]).unwrap()
}

/// 2 → 0⁵, 3 → 2 1 1, and the start rule 3 3 2.
fn mixed() -> Grammar {
    let mut draft = draft(100);
    let run = draft.run(A, 5).unwrap();
    let triple = draft.sequence(&[run, B, B]).unwrap();
    draft.finish(&[triple, triple, run]).unwrap()
}

#[test]
fn gamma_puts_a_zero_for_each_bit_after_the_first() {
    let bytes = written(|bits| [1, 2, 3, 4, 9].into_iter().for_each(|value| bits.gamma(value)));
    assert_eq!(bytes, bytes_of("1 010 011 00100 0001001"));
}

#[test]
fn fields_and_gammas_round_trip_around_every_power_of_two() {
    let values = || (1..48).flat_map(|log| [(1u64 << log) - 1, 1 << log, (1 << log) + 1]);
    let bytes = written(|bits| {
        for value in values() {
            bits.gamma(value);
            bits.field(value, value.ilog2() + 9);
            bits.unary(value as usize % 200);
        }
    });
    let mut bits = BitReader::new(&bytes);
    for value in values() {
        assert_eq!(bits.gamma("value", value).unwrap(), value);
        assert_eq!(bits.field(value.ilog2() + 9), value);
        assert_eq!((bits.streak(false), bits.flag()), (value % 200, true));
    }
    bits.finish().unwrap();
}

#[test]
fn pge_matches_its_definition() {
    // D = 2 3 2 2 4, D_delta = 3 2 2 1 3, S1 = 3 2 1 3, L1 = 1 2 1 1, S2 = 1 2 1, L2 = 1 1 2.
    let bytes = written(|bits| Pge::<2>::write(&[1, 3, 4, 0, 2, 2, 3, 1, 8], bits));
    let (lengths, s1, s2, l2) = ("00101 00100", "011 010 1 011", "1 010 1", "1 1 010");
    let (signs, values) = ("11011", "01 11 100 000 10 10 11 01 1000");
    assert_eq!(bytes, bytes_of(&[lengths, s1, s2, l2, signs, values].concat()));
}

#[test]
fn pge_round_trips_powers_of_two_at_every_length() {
    fn check<const EPSILON: usize>(values: &[u32]) {
        let bytes = written(|bits| Pge::<EPSILON>::write(values, bits));
        let mut bits = BitReader::new(&bytes);
        let back: Vec<u32> = Pge::<EPSILON>::read(&mut bits, values.len()).unwrap().collect();
        assert_eq!(back, values);
        bits.finish().unwrap();
    }
    let mut rng = Rng::with_seed(1);
    for len in (0..100).cycle().take(3000) {
        let max_log = rng.u32(..=32);
        let mut value = || ((1u64 << rng.u32(..=max_log)) - rng.u64(..2)).min(u32::MAX.into());
        let values: Vec<u32> = (0..len).map(|_| value() as u32).collect();
        check::<6>(&values);
        check::<8>(&values);
    }
}

#[test]
fn huffman_round_trips_its_most_lopsided_tree() {
    let (mut text, mut frequencies) = (Vec::new(), (1, 1));
    for value in 0..24 {
        text.resize(text.len() + frequencies.0, 3 * value);
        frequencies = (frequencies.1, frequencies.0 + frequencies.1);
    }
    let bytes = written(|bits| Huffman::write(&text, bits));
    assert_eq!(Huffman::read(&mut BitReader::new(&bytes), text.len(), 100).unwrap(), text);
}

#[test]
fn the_text_encoders_match_their_definitions() {
    let fields = |text: &[u32], width: usize| -> String {
        text.iter().map(|value| format!("{value:0width$b}")).collect()
    };
    // Only pairs, no runs, 12 values.
    let (head, text) = ("1 1 0001101", [1, 2, 3, 1, 0, 4, 3, 4, 2, 3, 4, 1]);
    assert_example(&pairs(), Encoder::Bits32, &format!("{head} {}", fields(&text, 32)));
    assert_example(&pairs(), Encoder::Fble, &format!("{head} 011 {}", fields(&text, 3)));
    // Frequencies 1 3 2 3 3, so lengths 3 2 3 2 2 and codes 110 00 111 01 10.
    let table = "00110 010 010 011 1 1 1 11 10 11 10 10";
    let codes = "00 111 01 00 110 10 01 10 111 01 10 00";
    assert_example(&pairs(), Encoder::Huffman, &[head, table, codes].concat());

    // Not only pairs, one run of 5, 9 values.
    let (head, text) = ("0 010 00100 0001010", [1, 0, 3, 2, 2, 0, 4, 4, 3]);
    assert_example(&mixed(), Encoder::Fble, &format!("{head} 011 {}", fields(&text, 3)));
}

#[test]
fn the_pair_encoders_match_their_definition() {
    // X = 1 2, so its steps are 1 1. X_delta = 1 2. X is on the right, then on the left.
    let rules = "011  010 010 010 1 1 1 1 1  010 010 011 1 1 1 01 10  01  0001000";
    let in_eights = "010 010 011 1 1 1  11 10 11 01 10 11 00";
    let in_sixes = "010 010 011 010 1 10  11 10 11 01 10 11";
    assert_example(&pairs(), Encoder::PsPge8, &[rules, in_eights].concat());
    assert_example(&pairs(), Encoder::PsPge6, &[rules, in_sixes].concat());
}

#[test]
fn the_tree_encoders_match_their_definitions() {
    // Only pairs, no runs, 9 leaves, 11 bits of B. U = 0 1 0 2 3 1 2 3 0.
    let head = "1 1 0001010 0001100 00101000000";
    let examples = [
        (Encoder::PopptIble, "0 1 00 10 11 01 10 11 00"),
        (Encoder::PopptPge6, "011 010 011 1 1 010 11  00 01 00 10 11 01 10 11 00"),
        (Encoder::PopptPge8, "010 010 011 010 1 10  00 01 00 10 11 01 10 11"),
    ];
    for (encoder, leaves) in examples {
        assert_example(&pairs(), encoder, &[head, leaves].concat());
    }
    // One run of 5, 5 leaves, 11 bits of B. U = 0 1 1 3 2.
    let bits = "0 010 00100 00110 0001100  1 01 1 1 0001 1 1  0 01 01 11 10";
    assert_example(&mixed(), Encoder::PopptIble, bits);
}

#[test]
fn random_grammars_round_trip() {
    (0..200).for_each(|seed| assert_round_trips(&random_grammar(seed, 2000)));
}

#[test]
fn the_grammars_of_every_algorithm_round_trip() {
    let mut texts = vec![vec![], vec![0], vec![255; 2], vec![7; 1024], (0..=255).collect()];
    texts.extend((0..30).map(|seed| versions(seed, 1 << (seed % 9), 30 * seed as usize, 6)));
    for text in texts {
        for &algorithm in Algorithm::ALL {
            assert_round_trips(&Grammar::build(&text, algorithm).unwrap());
        }
    }
}

#[test]
fn run_counts_far_above_the_number_of_rules_round_trip() {
    for count in [2, 3, 256, (1 << 32) - 1, 1 << 32, (1 << 32) + 1, MAX_LEN] {
        let mut draft = draft(100);
        let run = draft.run(A, count).unwrap();
        assert_round_trips(&draft.finish(&[run]).unwrap());
    }
}

#[test]
fn chains_of_every_length_round_trip_however_deep() {
    for depth in (0..70).chain([254, 255, 256, 200_000]) {
        let mut draft = Draft::new(Literals::single(vec![b'x'; 1 << 20]), Draft::UNBOUNDED);
        let top = (0..depth).fold(A, |below, _| draft.sequence(&[A, below]).unwrap());
        assert_round_trips(&draft.finish(&[top, top, Symbol(256)]).unwrap());
    }
}

#[test]
fn the_grammar_of_fib41_takes_no_more_than_the_papers_50_bytes() {
    let mut draft = draft(100);
    let mut words = vec![B, A];
    for last in 1..=38 {
        words.push(draft.sequence(&[words[last], words[last - 1]]).unwrap());
    }
    let grammar = draft.finish(&[words[39], words[38], words[39]]).unwrap();
    assert_eq!((grammar.len(), grammar.measures().size()), (267_914_296, 81));
    assert!(encoded(&grammar, Encoder::PopptIble).len() <= 50);
}

#[test]
fn cut_or_lengthened_bytes_are_refused_and_flipped_ones_stay_within_the_draft() {
    let built = Grammar::build(&versions(1, 4, 60, 3), Algorithm::RePair).unwrap();
    for grammar in [pairs(), mixed(), built, random_grammar(3, 50)] {
        for encoder in encoders_for(&grammar) {
            let mut bytes = encoded(&grammar, encoder);
            for len in 0..bytes.len() {
                assert!(decode_like(&grammar, &bytes[..len], encoder).is_err(), "{encoder} {len}");
            }
            let longer = decode_like(&grammar, &[&bytes[..], &[0]].concat(), encoder);
            assert_eq!(longer.unwrap_err().to_string(), "data follows the grammar");
            for bit in 0..8 * bytes.len() {
                bytes[bit / 8] ^= 1 << (bit % 8);
                if let Ok(other) = decode_like(&grammar, &bytes, encoder) {
                    let measures = other.measures();
                    assert!(measures.size() - measures.sigma <= grammar.measures().size());
                }
                bytes[bit / 8] ^= 1 << (bit % 8);
            }
        }
    }
}

#[test]
fn each_fault_is_named() {
    use Encoder::{Fble, Huffman, PopptIble, PopptPge8, PsPge8};
    let cases = [
        (Fble, "1 1 010 1 0 1", "data follows the grammar"),
        (Fble, "1 1 00000000100000000", "text_length is out of range"),
        (Fble, "1 1 010 00000100001", "width is out of range"),
        (Fble, "1 1 011 1 1 0", "the text is not pairs, a delimiter and the start rule"),
        (Fble, "1 1 00100 010 01 11 00", "a rule refers to itself or to a later rule"),
        (Fble, "0 1 010 1 0", "a rule has fewer than two symbols"),
        (Fble, "0 1 011 1 1 0", "runs is not the number of run rules"),
        (Fble, "0 010 1 1 1", "runs is not the number of run rules"),
        (Huffman, "1 1 010 010  010 010 010 1 1 1 1  1", "a code has no value"),
        (
            Huffman,
            "1 1 010 00100  010 010 010 1 1 1 111",
            "there are more codes than their lengths allow",
        ),
        (Huffman, "1 1 010 010  010 010 00111 1 1 1 110001", "code_length is out of range"),
        (PsPge8, "010  010 010 1 1 1 1  010 010 010 1 1 1 1  0", "x_delta is out of range"),
        (PopptIble, "1 1 010 011 01 0", "a node has more children than precede it"),
        (PopptIble, "1 1 011 010 0 0", "leaves is not the number of leaves in the tree"),
        (PopptIble, "0 1 011 00101 1100 0 0", "the grammar ends too soon"),
        (PopptPge8, "1 1 010 010 0  010 010 010 1 1 0", "width is out of range"),
    ];
    for (encoder, bits, message) in cases {
        let error = decode(&bytes_of(&[AB, bits].concat()), encoder, draft(20)).unwrap_err();
        assert_eq!(error.to_string(), message, "{encoder}: {bits}");
    }
    let past_the_last_byte = decode(&bytes_of("010 00000000100000001"), Fble, draft(20));
    assert_eq!(past_the_last_byte.unwrap_err().to_string(), "byte_gap is out of range");
}
