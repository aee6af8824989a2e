//! What the library writes today, the second decoder reads.

use std::fs;
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use fastrand::Rng;
use rpg_archive::{Algorithm, Creator, Encoder, Level, Member, Repacker, WriteOptions};

use crate::data::{fasta, noise, versions};
use crate::decoder::crc;
use crate::decoder::trace::Trace;
use crate::generate::draft::PAGED_TABLE;
use crate::listing::{self, Members};
use crate::{forge, near};

#[test]
fn the_crc_is_that_of_gzip() {
    assert_eq!(crc(b"123456789"), 0xcbf4_3926);
}

fn random_members(rng: &mut Rng) -> Members {
    let member = |index| {
        let run = |seed, len| vec![seed as u8; len];
        let content = [versions, versions, fasta, noise, run][rng.usize(..5)];
        let len = rng.usize(..30_000) >> rng.u8(..6);
        (Member::file(format!("folder/{index}")), content(rng.u64(..3), len))
    };
    (0..12).map(member).collect()
}

#[test]
fn the_second_decoder_reads_every_encoder_with_every_algorithm() {
    let rng = &mut Rng::with_seed(1);
    for &encoder in Encoder::ALL {
        for &algorithm in Algorithm::ALL.iter().filter(|&&algorithm| encoder.accepts(algorithm)) {
            let members = random_members(rng);
            let options = WriteOptions::new()
                .encoder(encoder)
                .algorithm(algorithm)
                .level([Level::Fast, Level::Default, Level::Best][rng.usize(..3)])
                .exact(rng.u8(..4) == 0)
                .block_size(rng.u64(10_000..100_000));
            let read = listing::by_second_decoder(&listing::write(&members, &options));
            assert_eq!(read, Ok(listing::of(&members)), "{options:?}");
        }
    }
}

#[test]
fn the_second_decoder_reads_every_filter_at_every_level() {
    for (seed, level) in (0..9).zip([Level::Fast, Level::Default, Level::Best].into_iter().cycle())
    {
        let len = 3000 << (seed % 5);
        for content in [near::table, near::log, near::genomes, near::records, near::base64] {
            let members = vec![(Member::file("x"), content(seed, len))];
            let file = listing::write(&members, &WriteOptions::new().level(level));
            assert_eq!(listing::by_second_decoder(&file), Ok(listing::of(&members)), "{seed}");
        }
    }
}

#[test]
fn the_second_decoder_reads_the_directories_of_a_long_archive() {
    let members = vec![(Member::file("x"), versions(1, 3000))];
    let file = listing::write(&members, &WriteOptions::new().block_size(1));
    assert!(file.windows(4).filter(|window| window == b"\xb7rs\x03").count() > 1);
    assert_eq!(listing::by_second_decoder(&file), Ok(listing::of(&members)));
}

#[test]
fn the_second_decoder_reads_a_table_of_several_pages() {
    let member = |n: u64| {
        let time = UNIX_EPOCH + Duration::from_secs(n * n);
        (Member::file(format!("folder {}/{n:060}", n % 7)).with_mtime(time), noise(n % 5, 3))
    };
    let members = (0..20_000).map(member).collect();
    let file = listing::write(&members, &WriteOptions::new());
    assert!(forge::sections(&file).iter().any(|section| file[section.start + 3] == PAGED_TABLE));
    assert_eq!(listing::by_second_decoder(&file), Ok(listing::of(&members)));
}

/// Writes enough distinct text for several shards, from words that all of them have.
fn reads_a_parent_and_its_children(encoder: Encoder) {
    let rng = &mut Rng::with_seed(1);
    let word = |_| (0..rng.usize(20..60)).map(|_| rng.lowercase()).chain([' ']).collect();
    let words: Vec<String> = (0..500).map(word).collect();
    let text: String = (0..200_000).map(|_| words[rng.usize(..500)].as_str()).collect();
    let members = vec![(Member::file("x"), [text.into_bytes(), noise(1, 5000)].concat())];
    let file = listing::write(&members, &WriteOptions::new().encoder(encoder));
    let read = || assert_eq!(listing::by_second_decoder(&file), Ok(listing::of(&members)));
    let untaken = Trace::of(read).ways_not_taken("");
    assert!(!untaken.contains(&"a grammar is a child's: 1".to_owned()));
}

#[test]
fn the_second_decoder_reads_the_parents_of_landmark() {
    reads_a_parent_and_its_children(Encoder::Landmark);
}

#[test]
#[ignore = "takes half a minute"]
fn the_second_decoder_reads_the_parents_of_landmark_mix() {
    reads_a_parent_and_its_children(Encoder::LandmarkMix);
}

/// Changes the files in `tree` at random, and gives some of them further names.
fn change(tree: &Path, rng: &mut Rng) {
    let path = |rng: &mut Rng| tree.join(rng.u8(..8).to_string());
    for _ in 0..5 {
        let (old, new) = (path(rng), path(rng));
        if new.exists() {
            fs::remove_file(&new).unwrap();
        }
        match rng.u8(..4) {
            0 => {}
            1 if old.exists() => fs::hard_link(old, new).unwrap(),
            _ => {
                let content = [versions, fasta, noise][rng.usize(..3)];
                fs::write(new, content(1, rng.usize(..30_000))).unwrap();
            }
        }
    }
}

#[test]
fn all_readers_agree_on_what_appending_and_repacking_leave() {
    let (folder, rng) = (tempfile::tempdir().unwrap(), &mut Rng::with_seed(1));
    let [tree, archive] = ["tree", "tree.rpg"].map(|name| folder.path().join(name));
    let (options, mut creator) = (WriteOptions::new(), Creator::new(&WriteOptions::new()));
    fs::create_dir(&tree).unwrap();
    creator.add_path(&tree).unwrap();
    let check = |name, snapshots| {
        let file = fs::read(&archive).unwrap();
        let lines = listing::by_second_decoder(&file).unwrap();
        assert_eq!(lines.iter().filter(|line| line.starts_with("snapshot ")).count(), snapshots);
        listing::assert_all_read(name, &file, &lines);
    };
    for label in ["a", "b", "c", "d", "e", "f"] {
        change(&tree, rng);
        assert_eq!(creator.append(&archive, Some(label), |_| {}).unwrap().failures, 0);
    }
    check("appended", 6);
    assert_eq!(Repacker::new(&options).keep_last(4).repack(&archive, |_| {}).unwrap().failures, 0);
    check("repacked", 4);
    change(&tree, rng);
    assert_eq!(creator.append(&archive, None, |_| {}).unwrap().failures, 0);
    check("appended again", 5);
}

/// Writes random letters with `encoder`, and gives the ways that reading them leaves untaken.
fn untaken_at_scale(encoder: Encoder, len: usize) -> Vec<String> {
    let letters = noise(1, len).into_iter().map(|byte| b'a' + byte % 16);
    let members = vec![(Member::file("x"), letters.collect())];
    let file = listing::write(&members, &WriteOptions::new().encoder(encoder));
    let read = || assert_eq!(listing::by_second_decoder(&file), Ok(listing::of(&members)));
    Trace::of(read).ways_not_taken("landmark")
}

#[test]
#[ignore = "takes minutes and gigabytes"]
fn the_second_decoder_reads_grammars_too_large_for_testdata() {
    let plain = untaken_at_scale(Encoder::Landmark, 40 << 20);
    let mix = untaken_at_scale(Encoder::LandmarkMix, 2 << 20);
    let takes = |untaken: &[String], choice| !untaken.contains(&format!("{choice}: 1"));
    assert!(takes(&plain, "P is lowered") && takes(&plain, "h is lowered"));
    assert!(takes(&mix, "m is lowered") && takes(&mix, "r is lowered"));
}
