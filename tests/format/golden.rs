//! The files in `testdata/` are read, or refused, exactly as the catalogue says.

use std::collections::BTreeSet;

use rpg_archive::{Archive, ReadOptions};

use crate::catalogue::{self, Sample, samples};
use crate::generate::snapshots::MARK;
use crate::listing;

#[test]
fn the_catalogue_names_every_file_and_no_other() {
    let root = catalogue::path("");
    let entries = walkdir::WalkDir::new(&root).into_iter().map(Result::unwrap);
    let files = entries.filter(|entry| entry.depth() > 0 && !entry.file_type().is_dir());
    let mut names: BTreeSet<_> = files
        .map(|file| file.path().strip_prefix(&root).unwrap().to_str().unwrap().replace('\\', "/"))
        .collect();
    names.retain(|name| !["README.md", "catalogue.txt", ".gitattributes"].contains(&name.as_str()));

    let listed: BTreeSet<_> = catalogue::load().into_keys().collect();
    assert_eq!(Vec::from_iter(names.symmetric_difference(&listed)), [""; 0]);
    let tested = ["good/", "bad/", "unsupported/"].map(|folder| samples(folder).len());
    assert_eq!(tested.iter().sum::<usize>(), listed.len());
}

#[test]
fn every_reader_gives_the_members_of_a_good_file() {
    for Sample { name, file, lines } in samples("good/") {
        listing::assert_all_read(&name, &file, &lines);
    }
}

/// The library goes through its 2^24 pieces one by one.
const SLOW: &str = "bad/spine.pieces-limit.rpg";

fn assert_refused(Sample { name, file, lines }: Sample) {
    assert_eq!(listing::refusal(&file), lines, "{name}");
    assert!(lines[0].starts_with("breaks: "), "{name}");
    let is_kind = |kind| lines[1].starts_with(&format!("verify: {kind}: "));
    assert!(is_kind("Corrupt") || is_kind("Truncated"), "{name}");
}

#[test]
fn a_bad_file_breaks_its_rule_and_gets_its_error() {
    samples("bad/").into_iter().filter(|sample| sample.name != SLOW).for_each(assert_refused);
}

#[test]
#[ignore = "takes a minute"]
fn a_spine_of_too_many_pieces_gets_its_error() {
    samples(SLOW).into_iter().for_each(assert_refused);
}

/// The spec lets a reader leave unchecked what it does not use.
#[test]
fn only_a_fault_in_what_a_reader_does_not_use_escapes_it() {
    let accepted_by = |reader: &str| -> BTreeSet<String> {
        let accepts = format!("{reader}: accepts");
        let accepted = samples("bad/").into_iter().filter(|sample| sample.lines.contains(&accepts));
        accepted.map(|sample| sample.name).collect()
    };
    let names = |names: &[&str]| names.iter().map(|name| format!("bad/{name}.rpg")).collect();
    // Both check a folded block by its `joined_crc`, and pass over a skippable payload.
    let mut unused = vec!["frame.content_crc", "section.skippable-damaged"];
    // Only verifying takes in a spine as a whole, or a shard that nothing leads to.
    unused.extend(["spine.pieces-limit", "spine.text_crc", "shard.unused-content_crc"]);
    // The directory has the descriptor of such a shard.
    assert_eq!(accepted_by("Reader"), names(&[&unused[..], &["shard.empty"]].concat()));
    // The directory says all that a block's header does.
    let header = ["section.header_crc", "section.marker", "section.offset", "section.sequence"];
    // These differ from their sections only in the copy of `text_crc`.
    let copies = ["order.directory-of-another-spine", "pages.directory-of-another"];
    assert_eq!(accepted_by("Archive"), names(&[&unused[..], &header, &copies].concat()));
}

/// The spec asks this only of a reader that finds that archive, so it is no file of the catalogue.
#[test]
fn reading_from_the_end_rejects_an_archive_that_is_joined_to_an_unfinished_append() {
    let whole = &samples("good/stored")[0].file;
    for end in [16, 60, whole.len()] {
        let file = [whole, MARK, &whole[16..end], whole].concat();
        let archive = Archive::new(&file[..], &ReadOptions::new());
        assert!(archive.and_then(|it| it.members().map(drop)).is_err(), "{end}");
    }
}

#[test]
fn each_name_that_a_snapshot_shows_leads_to_a_file_that_it_shows() {
    for Sample { name, file, .. } in samples("good/snapshots.") {
        for (number, _) in listing::headings(&file).unwrap() {
            let open = || Archive::new(&file[..], &ReadOptions::new().at(number.to_string()));
            let (listed, searched) = (open().unwrap(), open().unwrap());
            for entry in listed.members().unwrap() {
                let found = searched.member(entry.member().path()).expect(&name).id();
                assert!(listed.members().unwrap().any(|it| it.id() == found), "{name}");
            }
        }
    }
}

#[test]
fn every_reader_asks_for_a_newer_rpg_for_an_unsupported_file() {
    for Sample { name, file, lines } in samples("unsupported/") {
        assert_eq!(listing::refusal(&file), lines, "{name}");
        assert!(lines[0].starts_with("unknown: "), "{name}");
        for line in &lines[1..] {
            assert!(line.contains(": Unsupported: "), "{name}");
            assert!(line.contains("is not known; a newer rpg is needed"), "{name}");
        }
    }
}
