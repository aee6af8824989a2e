//! Archives with valid checksums that no writer makes, read under a cap on memory and time.

use crate::forge::{
    self, BLOCK, FILE, TABLE, archive, descriptor, piece, stored, varints, with_block,
};
use crate::sandbox::{Ran, Sandbox};

pub fn capped(dir: &Sandbox, script: &str) -> Ran {
    dir.sh(&format!("ulimit -t 20 -d 500000; {script}"))
}

/// Asserts that each command that reads data refuses `bytes` with `message`, and restores nothing.
#[track_caller]
pub fn assert_refused(bytes: &[u8], message: &str) {
    let dir = Sandbox::new();
    dir.write("a.rpg", bytes);
    for script in
        ["rpg verify a.rpg", "rpg verify <(cat a.rpg)", "rpg cat a.rpg", "rpg extract -C out a.rpg"]
    {
        capped(&dir, script).ends(1, message);
    }
    assert!(matches!(capped(&dir, "rpg info a.rpg").code, Some(0 | 1)));
    assert_eq!(dir.names("out"), [""; 0]);
}

#[test]
fn an_unknown_skippable_section_is_passed_over_but_still_verified() {
    let (dir, extra) = (Sandbox::new(), (0x80, b"parity".to_vec()));
    let mut bytes =
        archive(&[extra.clone(), (TABLE, piece(0, 2, false)), extra, (BLOCK, stored(b"hi"))]);
    dir.write("a.rpg", &bytes);
    assert_eq!(dir.sh("rpg verify a.rpg; rpg cat a.rpg; rpg cat a.rpg x").text(), "hihi");
    assert_eq!(dir.rpg("info --json a.rpg").json()["members"], 1);
    bytes[50] ^= 1;
    dir.pipe("verify -", &bytes).fails("the section at byte 16 is damaged");
}

#[test]
fn what_only_a_newer_rpg_knows_is_refused_by_name() {
    let body = &forge::of_members(&[(FILE, "x", "hi")])[16..];
    let tagged = |tags| with_block(2, [&descriptor(tags, [2, 0, 0, 0, 0], 0)[..], b"hi"].concat());
    for (bytes, what) in [
        ([&forge::file_header(3, 0), body].concat(), "format version 3"),
        ([&forge::file_header(1, 1 << 5), body].concat(), "required feature 5"),
        (archive(&[(9, vec![])]), "section type 9"),
        (tagged([99, 1, 0]), "encoder 99"),
        (tagged([0, 1, 99]), "filter 99"),
        (forge::of_members(&[(9, "x", "y")]), "flags value 0x09"),
    ] {
        assert_refused(&bytes, &format!("{what} is not known; a newer rpg is needed"));
    }
}

#[test]
fn huge_declared_counts_are_refused_before_anything_is_allocated() {
    let counted = |counts| with_block(2, [&descriptor([9, 1, 0], counts, 0)[..], b"hi"].concat());
    let table =
        |head: [u64; 4]| archive(&[(TABLE, [varints(&head), stored(b"\0\0x\0\0\0")].concat())]);
    let section = |kind, length| {
        [forge::file_header(1, 0), forge::section_header(kind, 0, 16, length, 0)].concat()
    };
    let columns =
        [varints(&[1, 1, 0, 0]), descriptor([9, 1, 0], [1 << 39, 1, 5, 0, 0], 0), vec![0]];
    for (bytes, message) in [
        (counted([1 << 41, 1, 5, 0, 0]), "size is above 2^40"),
        (counted([2, 1 << 40, 5, 0, 0]), "rules is above its limit"),
        (counted([2, 1 << 31, 5, 0, 0]), "rules and literals are more than"),
        (counted([2, 1, 1 << 29, 0, 0]), "grammar_size is above"),
        (counted([2, 1, 5, 0, 1]), "filter and folds disagree"),
        (table([1 << 50, 1, 0, 0]), "entries is above its limit"),
        (table([1 << 20, 1, 0, 0]), "a field runs past the end"),
        (table([1, 1 << 50, 0, 0]), "names_size is above its limit"),
        (table([1, 0, 0, 0]), "the names exceed names_size"),
        (table([1, 1, u64::MAX, 0]), "first_offset is above its limit"),
        (archive(&[(TABLE, piece(0, u64::MAX, false))]), "length is above its limit"),
        (archive(&[(TABLE, columns.concat())]), "size is above its limit"),
        (section(TABLE, 1 << 40), "cannot have length"),
        (section(3, 1 << 40), "cannot have length"),
        (section(BLOCK, u64::MAX), "cannot have length"),
        (section(TABLE, 200 << 20), "truncated"),
        (section(0x80, 1 << 47), "truncated"),
    ] {
        assert_refused(&bytes, message);
    }
}

#[test]
fn tables_and_blocks_that_do_not_fit_together_are_refused() {
    let block = || (BLOCK, stored(b"hi"));
    let wrong_crc = [&descriptor([0, 1, 0], [2, 0, 0, 0, 0], 7)[..], b"hi"].concat();
    let first = [(TABLE, piece(0, 2, true)), block()];
    for (bytes, message) in [
        (archive(&[block()]), "it has no member table"),
        (archive(&[(TABLE, piece(0, 2, false))]), "it is missing"),
        (with_block(3, stored(b"hi")), "its size is not that of its member table"),
        (with_block(2, wrong_crc), "content checksum"),
        (archive(&first), "the rest of x is missing"),
        (archive(&[(TABLE, piece(2, 2, false)), block()]), "the start of a member is lost"),
        (
            archive(&[first.clone(), [(TABLE, piece(3, 2, false)), block()]].concat()),
            "the rest of x is missing",
        ),
        (
            [archive(&first), archive(&[(TABLE, piece(2, 2, false)), block()])].concat(),
            "the rest of x is missing",
        ),
    ] {
        assert_refused(&bytes, message);
    }
}

#[test]
fn a_directory_of_other_sections_is_refused() {
    let (one, other) = (with_block(2, stored(b"hi")), with_block(2, stored(b"ho")));
    let (dir, directory) = (Sandbox::new(), forge::sections(&one)[2].start);
    let mixed = [&one[..directory], &other[directory..]].concat();
    dir.pipe("verify -", &mixed).fails("the directory is damaged (it does not match the sections");
}

#[test]
fn a_block_that_an_unknown_algorithm_built_is_read() {
    let (dir, head) =
        (Sandbox::new(), descriptor([0, 99, 0], [2, 0, 0, 0, 0], crc32fast::hash(b"hi")));
    dir.write("a.rpg", with_block(2, [&head[..], b"hi"].concat()));
    assert_eq!(dir.sh("rpg verify a.rpg; rpg cat a.rpg").text(), "hi");
    assert_eq!(dir.rpg("info --json a.rpg").json()["blocks"][0]["algorithm"], "unknown");
}
