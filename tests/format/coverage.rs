//! The files in `testdata/` take the second decoder down every way, and break every rule.

use crate::catalogue::samples;
use crate::decoder::decode;
use crate::decoder::trace::Trace;

fn trace(prefixes: &[&str]) -> Trace {
    let samples = prefixes.iter().flat_map(|prefix| samples(prefix));
    Trace::of(|| samples.for_each(|sample| drop(decode(&sample.file))))
}

/// Needs a `grammar_size` of 2^23.
const P_IS_LOWERED: &str = "P is lowered: 1";

#[test]
fn the_landmark_files_take_every_way_that_a_small_file_can() {
    // This needs a `grammar_size` of 2^21.
    let large = "h is lowered: 1";
    let untaken = trace(&["good/landmark."]).ways_not_taken("landmark");
    assert_eq!(untaken, [P_IS_LOWERED, large]);
}

#[test]
fn the_landmark_mix_files_take_every_way_that_a_small_file_can() {
    // These need a `grammar_size` of 2^19.
    let [m, r] = ["m is lowered: 1", "r is lowered: 1"];
    // No input is known that takes a single weight even half of the way to a cap.
    let [above, below] = ["a weight is capped from above: 1", "a weight is capped from below: 1"];
    let untaken = trace(&["good/landmark-mix."]).ways_not_taken("landmark");
    assert_eq!(untaken, [P_IS_LOWERED, above, below, m, r]);
}

#[test]
fn both_landmark_encoders_have_a_file_of_several_segments() {
    for prefix in ["good/landmark.rich", "good/landmark-mix.rich"] {
        let untaken = trace(&[prefix]).ways_not_taken("coded");
        assert!(!untaken.iter().any(|way| way.starts_with("a segment")), "{prefix}");
    }
}

#[test]
fn a_tiered_file_that_rpg_wrote_has_folds_and_literals() {
    let untaken = trace(&["good/tiered.folds-and-literals"]).ways_not_taken("");
    for way in ["encoder: 11", "a frame has folds: 1", "a terminal is a literal: 1"] {
        assert!(!untaken.iter().any(|it| it == way), "{way}");
    }
}

#[test]
fn the_good_files_take_every_way_outside_the_landmark_models() {
    let trace = trace(&["good/"]);
    assert_eq!(trace.ways_not_taken(""), trace.ways_not_taken("landmark"));
}

#[test]
fn every_rule_is_broken_by_some_file() {
    assert_eq!(trace(&["bad/", "unsupported/"]).rules_not_broken(), [""; 0]);
}
