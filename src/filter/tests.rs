//! What holds for every filter: it is exact on any bytes, and it survives any stream.

use fastrand::Rng;

use super::*;
use crate::ErrorKind;

/// Pieces that sit on the edges of what the filters look for, in any order.
fn awkward(rng: &mut Rng, len: usize) -> Vec<u8> {
    let words = "0|00|007|-|+|.|,|;|\t|\n|\r\n|\"|(|{| |:|T|x|0x|e|1e-5|0.0|0,50|.5|9|8|2024-02-29|\
        0000-01-01|9999-12-31|23:59:59|24:00:60|deadbeef1|DEADBEEF1|0.30000000000000004|\u{feff}|\
        1.9999999999999998|0.000000000000000000000000000000000012|99999999999999999|>|acgtacgtnn|\
        GATTACAGATTACAGGCCTTAAGC|GCTTAAGGCCTGTAATCTGTAATC|NNNNNNNNNNNNNNNN|----|\0";
    let (words, mut text): (Vec<_>, _) = (words.split('|').collect(), Vec::new());
    while text.len() < len {
        match rng.u8(..10) {
            0 => text.push(rng.u8(..)),
            1 => text.extend((0..rng.usize(1..45)).map(|_| rng.u8(b'0'..=b'9'))),
            2 => {
                let from = rng.usize(..=text.len());
                text.extend_from_within(from..text.len().min(from + rng.usize(..200)));
            }
            _ => text.extend(words[rng.usize(..words.len())].bytes()),
        }
    }
    text
}

/// `versions` of a table whose times are shifted in each, with a few rows left out.
fn table(rng: &mut Rng, rows: usize, versions: usize) -> Vec<u8> {
    let values: Vec<_> = (0..rows).map(|_| (rng.u32(..5000), rng.u32(..100_000))).collect();
    let mut text = String::new();
    for version in 0..versions {
        for (row, (a, b)) in values.iter().enumerate().filter(|_| rng.u8(..) > 0) {
            let (year, hour, minute) = (2000 + version, row / 60 % 24, row % 60);
            text += &format!(
                "{row},{year}-03-04 {hour:02}:{minute:02}:00,{a},{}.{:02}\n",
                b / 100,
                b % 100
            );
        }
    }
    text.into()
}

fn bases(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| b"ACGT"[rng.usize(..4)]).collect()
}

fn turned(bases: &[u8]) -> Vec<u8> {
    let other =
        |base: &u8| b"ACGT".iter().position(|it| it == base).map_or(*base, |at| b"TGCA"[at]);
    bases.iter().rev().map(other).collect()
}

/// Strains, each made of the last by changes, gaps, turns, `N`s and lower case.
fn strains(rng: &mut Rng, len: usize, count: usize) -> Vec<u8> {
    let (mut strain, mut text) = (bases(rng, len), Vec::new());
    for index in 0..count {
        text.extend(
            format!(">strain {index}\n").bytes().chain(strain.iter().copied()).chain([b'\n']),
        );
        for _ in 0..len / 200 {
            let from = rng.usize(..strain.len());
            let part = from..strain.len().min(from + rng.usize(1..150));
            match rng.u8(..24) {
                0 => strain[part].fill(b'N'),
                1 => strain[part].make_ascii_lowercase(),
                2 => _ = strain.splice(part.clone(), turned(&strain[part])),
                3 => _ = strain.splice(from..=from, bases(rng, part.len() % 9)),
                _ => strain[from] = b"ACGTR-"[rng.usize(..6)],
            }
        }
    }
    text
}

fn records(rng: &mut Rng, stride: usize, count: usize) -> Vec<u8> {
    let (mut clock, constant) = (rng.u64(..), awkward(rng, stride));
    let mut record = |_| {
        clock = clock.wrapping_add(1000 + rng.u64(..4));
        clock.to_le_bytes().into_iter().chain(constant.iter().copied()).take(stride)
    };
    (0..count).flat_map(&mut record).collect()
}

fn input(seed: u64) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let len = 1 << rng.u32(..13);
    let mut text = match seed % 5 {
        0 => table(&mut rng, len / 16 + 2, 3),
        1 => strains(&mut rng, len + 20, 6),
        2 => records(&mut rng, seed as usize % 40 + 2, len + 1),
        _ => awkward(&mut rng, len),
    };
    text.truncate(text.len() - rng.usize(..text.len().min(9)));
    text
}

/// The stage and the split, once they are known to give `text` back.
fn exact(filter: Filter, text: &[u8]) -> (Stage, Split) {
    let level = [Level::Fast, Level::Default, Level::Best][text.len() % 3];
    let (stage, split) = filter.apply(text, level);
    assert!(
        stage.undo(&split.rest, &split.stream).unwrap() == text,
        "{filter:?}: {}",
        text.escape_ascii()
    );
    (stage, split)
}

#[test]
fn every_filter_gives_any_bytes_back() {
    for seed in 0..400 {
        for filter in [Filter::Numbers, Filter::Points, Filter::Strides, Filter::Letters] {
            exact(filter, &input(seed));
        }
    }
}

#[test]
fn numbers_come_back_from_more_fields_than_are_remembered() {
    let mut rng = Rng::with_seed(1);
    let word = |rng: &mut Rng| (0..3).map(|_| rng.lowercase()).collect::<String>();
    let many: String = (0..20_000).map(|n| format!("{}={n}\n", word(&mut rng))).collect();
    exact(Filter::Numbers, many.as_bytes());
}

#[test]
fn a_damaged_stream_gives_an_error_or_as_many_bytes_as_declared() {
    let mut refused = 0;
    for seed in 0..1500 {
        let (mut rng, filter) = (Rng::with_seed(seed), Filter::ALL[seed as usize / 5 % 5]);
        let (mut stage, Split { mut rest, mut stream, .. }) =
            filter.apply(&input(seed % 100), Level::Fast);
        stream.resize(stream.len().max(1), 0);
        let at = rng.usize(..stream.len());
        match rng.u8(..7) {
            0 => stream.truncate(at),
            1 => stream[at..].fill_with(|| rng.u8(..)),
            2 => stream[at..].fill(if rng.bool() { 0 } else { 255 }),
            3 => rest.truncate(rest.len() / 2),
            4 => stage.size = rng.u64(..2 * stage.size),
            5 => stage.filter = Filter::ALL[rng.usize(..5)],
            _ => stream[at] ^= 1 << rng.u32(..8),
        }
        match stage.undo(&rest, &stream) {
            Ok(text) => assert_eq!(text.len() as u64, stage.size),
            Err(error) => refused += usize::from(error.kind() == ErrorKind::Corrupt),
        }
    }
    assert!(refused > 1000, "{refused}");
}

#[test]
fn a_table_costs_little_more_than_its_random_columns_however_many_versions_it_has() {
    let information = 4000.0 * (5000f64 * 100_000.0).log2() / 8.0;
    for (versions, slack) in [(1, 1.1), (5, 1.3)] {
        let (stage, _) = exact(Filter::Numbers, &table(&mut Rng::with_seed(1), 4000, versions));
        assert!((stage.stream_size as f64) < slack * information, "{versions}: {stage:?}");
    }
}

#[test]
fn a_changed_base_costs_under_two_bytes_on_either_strand() {
    let mut rng = Rng::with_seed(1);
    let first = bases(&mut rng, 40_000);
    for (mut second, filter) in [(first.clone(), Filter::Points), (turned(&first), Filter::Strands)]
    {
        (0..200).for_each(|_| second[rng.usize(..40_000)] = b"ACGT"[rng.usize(..4)]);
        let (stage, split) = exact(Filter::Points, &[first.clone(), second].concat());
        assert_eq!((stage.filter, split.rest.len()), (filter, 0));
        assert!(stage.stream_size < 40_000 / 4 * 105 / 100 + 2 * 200, "{stage:?}");
    }
}

#[test]
fn a_copy_in_lower_case_costs_next_to_nothing() {
    let first = bases(&mut Rng::with_seed(1), 20_000);
    let both = [first.clone(), first.to_ascii_lowercase()].concat();
    assert!(
        exact(Filter::Points, &both).0.stream_size
            < exact(Filter::Points, &first).0.stream_size + 30
    );
}

#[test]
fn the_stride_of_records_is_found_and_noise_has_none() {
    let mut rng = Rng::with_seed(1);
    for stride in [4, 7, 18, 24, 100, 256] {
        assert_eq!(strides::find(&records(&mut rng, stride, 2000)), Some(stride));
    }
    assert_eq!(strides::find(&(0..9000).map(|_| rng.u8(..)).collect::<Vec<_>>()), None);
}

#[test]
fn a_counter_leaves_only_its_step() {
    let text: Vec<u8> = (0..100_000u32).flat_map(|n| (300 * n).to_le_bytes()).collect();
    let (_, split) = exact(Filter::Strides, &text);
    assert!(split.rest.chunk_by(|a, b| a == b).count() < 16);
}
