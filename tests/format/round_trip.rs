//! What the library writes today, the second decoder reads.

use fastrand::Rng;
use rpg_archive::{Algorithm, Encoder, Level, Member, WriteOptions};

use crate::data::{fasta, noise, versions};
use crate::decoder::crc;
use crate::decoder::trace::Trace;
use crate::listing::{self, Members};
use crate::near;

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
