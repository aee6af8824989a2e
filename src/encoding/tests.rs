//! Whole payloads under the encoders of the three levels, frame included.

use super::*;
use crate::build::Algorithm;
use crate::grammar::{Folds, Symbol};
use crate::testing::{random_content, versions};

const OF_LEVELS: [Encoder; 3] = [Encoder::Tiered, Encoder::Landmark, Encoder::LandmarkMix];

fn bytes_of(content: &Content) -> Vec<u8> {
    let mut bytes = Vec::new();
    content.for_each_piece(|piece| bytes.extend_from_slice(piece));
    bytes
}

fn exact(text: &[u8], algorithm: Algorithm) -> Content {
    Content::new(Grammar::build(text, algorithm).unwrap(), Folds::default()).unwrap()
}

fn round_trip(content: &Content, encoder: Encoder) -> Encoded {
    let encoded = encode(content, encoder, &Meter::default());
    let decoded = decode(&encoded.shape, encoded.bytes.clone(), content.crc32()).unwrap();
    assert!(bytes_of(&decoded) == bytes_of(content), "{encoder}");
    encoded
}

#[test]
fn any_grammar_comes_back_with_its_literals_and_folds() {
    for seed in 0..100 {
        for encoder in OF_LEVELS {
            round_trip(&random_content(seed, 20_000).0, encoder);
        }
    }
}

#[test]
fn the_models_beat_the_paper_on_edited_copies_and_mixing_beats_both() {
    for (seed, &algorithm) in (0..).zip(Algorithm::ALL) {
        let content = exact(&versions(seed, [4, 26][seed as usize % 2], 3_000, 400), algorithm);
        let encoders = [Encoder::PopptPge8, Encoder::Landmark, Encoder::LandmarkMix];
        let [paper, plain, mix] = encoders.map(|encoder| round_trip(&content, encoder).bytes.len());
        assert!(plain < paper && mix < plain, "{algorithm}: {paper}, {plain}, {mix}");
    }
}

#[test]
fn a_trie_that_is_laid_out_again_names_the_same_symbols() {
    let content = exact(&versions(1, 26, 600_000, 1), Algorithm::default());
    assert!(content.grammar().measures().rules > 21_000);
    round_trip(&content, Encoder::LandmarkMix);
}

#[test]
fn a_grammar_too_predictable_for_the_format_falls_back_to_a_plainer_encoder() {
    let start = vec![Symbol::from(b'a'); 200_000];
    let grammar = Draft::new(Literals::default(), Draft::UNBOUNDED).finish(&start).unwrap();
    let content = Content::new(grammar, Folds::default()).unwrap();
    assert_eq!(round_trip(&content, Encoder::LandmarkMix).shape.encoder, Encoder::PopptPge8);
}

#[test]
fn a_damaged_payload_is_refused_or_still_gives_the_content() {
    for seed in 0..6 {
        let ((content, text), mut rng) =
            (random_content(seed, 2_000), fastrand::Rng::with_seed(seed));
        for encoder in OF_LEVELS {
            let Encoded { shape, bytes } = encode(&content, encoder, &Meter::default());
            for at in (0..bytes.len()).step_by(5) {
                assert!(decode(&shape, bytes[..at].to_vec(), content.crc32()).is_err());
                let mut damaged = bytes.clone();
                damaged[at] ^= 1 << rng.u8(..8);
                if let Ok(decoded) = decode(&shape, damaged, content.crc32()) {
                    assert!(bytes_of(&decoded) == text || decoded.crc32() != content.crc32());
                }
            }
        }
    }
}
