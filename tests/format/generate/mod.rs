//! Makes the files of `testdata/` that are missing. It is run by hand:
//!
//! ```text
//! cargo test --test format -- --ignored generate
//! ```

mod coded;
mod container;
pub mod draft;
mod filters;
mod good;
mod inputs;
mod pages;
pub mod paper;
pub mod runs;
mod shards;
pub mod snapshots;
mod spines;
mod table;
pub mod tiered;

use std::fs::{self, File};
use std::io::Write;

use crate::catalogue;
use crate::decoder::crc;
use crate::forge::{descriptor, with_block};
use crate::listing::{self, Members};

/// A valid file: its name, its bytes, and the members that went into it.
type Good = (String, Vec<u8>, Members);

/// Files with one fault each, by name.
type Faulty = Vec<(&'static str, Vec<u8>)>;

#[test]
#[ignore = "writes to testdata/"]
fn generate_what_is_missing() {
    let mut catalogue = catalogue::load();
    let mut add = |name: String, file: &[u8], lines: &dyn Fn() -> Vec<String>| {
        let path = catalogue::path(&name);
        if !path.exists() {
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            File::create_new(path).unwrap().write_all(file).unwrap();
            catalogue.insert(name, lines());
            catalogue::save(&catalogue);
        }
    };

    let in_one_piece = [good::all(), paper::good(), tiered::good(), coded::good(), filters::good()];
    let in_shards = [spines::good(), shards::good(), pages::good(), snapshots::endings()];
    for (name, file, members) in [in_one_piece.concat(), in_shards.concat()].concat() {
        add(format!("good/{name}.rpg"), &file, &|| listing::of(&members));
    }
    for (name, file, lines) in snapshots::good() {
        add(format!("good/snapshots.{name}.rpg"), &file, &|| lines.clone());
    }
    for (prefix, files) in [
        ("bad/header.", container::headers()),
        ("bad/section.", container::sections()),
        ("bad/order.", container::order()),
        ("bad/order.", spines::order()),
        ("bad/descriptor.", container::descriptors()),
        ("bad/table.", table::fields()),
        ("bad/columns.", table::columns()),
        ("bad/span.", table::spans()),
        ("bad/grammar.", paper::grammars()),
        ("bad/paper.", paper::streams()),
        ("bad/text.", paper::texts()),
        ("bad/pairs.", paper::pairs()),
        ("bad/tree.", paper::trees()),
        ("bad/tiered.", tiered::bad()),
        ("bad/frame.", coded::frames()),
        ("bad/landmark.", coded::landmark()),
        ("bad/landmark-mix.", coded::landmark_mix()),
        ("bad/filter.", filters::bad()),
        ("bad/filter.", filters::bad_second()),
        ("bad/filter.", filters::bad_streams()),
        ("bad/link.", spines::links()),
        ("bad/shard.", shards::shards()),
        ("bad/parent.", shards::parents()),
        ("bad/spine.", spines::spines()),
        ("bad/spine.", spines::payloads()),
        ("bad/pages.", pages::bad()),
        ("bad/list.", snapshots::lists()),
        ("bad/ending.", snapshots::bad_endings()),
        ("unsupported/", snapshots::unsupported()),
        ("unsupported/", filters::unsupported()),
        ("unsupported/", tiered::unsupported()),
        ("unsupported/", container::unsupported()),
    ] {
        for (name, file) in files {
            add(format!("{prefix}{name}.rpg"), &file, &|| listing::refusal(&file));
        }
    }
}

/// An archive of the file `x`, in a block that declares `content` and these `counts`: `rules`,
/// `grammar_size`, `literals` and `folds`.
pub fn encoded(encoder: u8, content: &[u8], counts: [u64; 4], stored: &[u8]) -> Vec<u8> {
    with_block(content.len() as u64, payload(encoder, content, counts, stored))
}

/// The payload of such a block.
fn payload(encoder: u8, content: &[u8], counts: [u64; 4], stored: &[u8]) -> Vec<u8> {
    let ([rules, grammar_size, literals, folds], size) = (counts, content.len() as u64);
    let tags = [encoder, 4, u8::from(folds > 0)];
    let descriptor = descriptor(tags, [size, rules, grammar_size, literals, folds], crc(content));
    [&descriptor, stored].concat()
}

/// A valid `file` whose one member, `x`, has this `content`.
fn good_x(name: &str, file: Vec<u8>, content: &[u8]) -> Good {
    (name.to_owned(), file, vec![(rpg_archive::Member::file("x"), content.to_vec())])
}

/// `bytes` with the lowest bit of one of them flipped.
fn flipped(mut bytes: Vec<u8>, at: usize) -> Vec<u8> {
    bytes[at] ^= 1;
    bytes
}
