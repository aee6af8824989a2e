//! The examples, the names and the links in `format-spec.md` are right.

use std::time::{Duration, UNIX_EPOCH};

use rpg_archive::Member;

use crate::generate::paper::packed;
use crate::generate::{encoded, tiered};
use crate::{catalogue, forge, listing};

const SPEC: &str = include_str!("../../format-spec.md");

/// The blocks of code that come after `text`.
fn code_after(text: &str) -> impl Iterator<Item = &'static str> {
    SPEC.split_once(text).expect(text).1.split("```").skip(1).step_by(2)
}

/// The bytes in the first block of code after `text`, which has bits and then comments.
fn bits_after(text: &str) -> Vec<u8> {
    let lines = code_after(text).next().unwrap().lines();
    packed(&lines.map(|line| line.split("  ").next().unwrap()).collect::<String>())
}

/// The bytes of the lines that have an offset, bytes and a comment.
fn example_archive() -> Vec<u8> {
    let dumps = code_after("## An archive, byte by byte").filter(|code| code.contains("_crc"));
    let mut file = Vec::new();
    for line in dumps.flat_map(|dump| dump.trim().lines()) {
        let mut columns = line.trim().split("  ");
        assert_eq!(columns.next().unwrap().parse(), Ok(file.len()), "{line}");
        let bytes = columns.next().unwrap().split(' ');
        file.extend(bytes.map(|byte| u8::from_str_radix(byte, 16).expect(line)));
    }
    file
}

#[test]
fn the_example_archive_holds_what_the_spec_says() {
    let member =
        Member::file("spell.txt").with_mtime(UNIX_EPOCH + Duration::from_secs(1_700_000_000));
    let members = vec![(member, b"abracadabra, abracadabra, abracadabra!\n".to_vec())];
    listing::assert_all_read("the example", &example_archive(), &listing::of(&members));
}

#[test]
fn the_bits_of_the_example_archive_are_its_grammar() {
    let file = example_archive();
    let block = &file[forge::sections(&file)[1].clone()];
    assert_eq!(block[block.len() - 21..], bits_after("The 21 bytes of the grammar"));
}

#[test]
fn the_example_of_a_tree_is_its_grammar() {
    let content = ["aba", "ab", "aba", "b", "ab", "aba", "a"].concat().into_bytes();
    let file = encoded(6, &content, [2, 13, 0, 0], &bits_after("For example, the rules 2 → 0 1"));
    listing::assert_all_read(
        "the example",
        &file,
        &listing::of(&vec![(Member::file("x"), content)]),
    );
}

#[test]
fn the_example_of_the_tiered_encoder_is_its_grammar() {
    let content = ["ab", "ababab", "b"].concat().into_bytes();
    let file =
        tiered::encoded(&content, [2, 10, 0, 0], &bits_after("For example, take the sequence"));
    listing::assert_all_read(
        "the example",
        &file,
        &listing::of(&vec![(Member::file("x"), content)]),
    );
}

/// A word with an underscore is a field's name, and so is one that is said to be out of bounds.
#[test]
fn errors_call_fields_what_the_spec_does() {
    let lines = catalogue::load().into_values().flatten().filter(|line| line.contains("Corrupt"));
    let field = regex::bytes::Regex::new(
        r"(?-u)(\w+_\w+)|(\w+) is (?:out of range|above|not in its shortest form|\d+, but)",
    );
    let (field, mut found) = (field.unwrap(), 0);
    for line in lines {
        for (_, [name]) in field.captures_iter(line.as_bytes()).map(|it| it.extract()) {
            assert!(SPEC.contains(&format!("`{}`", name.escape_ascii())), "{line}");
            found += 1;
        }
    }
    assert!(found > 0);
}

#[test]
fn every_link_has_its_heading_and_every_part_is_in_the_contents() {
    let anchor = |heading: &str| {
        let kept = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        kept.replace(|c: char| !c.is_alphanumeric() && c != '-', "")
    };
    let headings = |level| SPEC.lines().filter(move |line| line.starts_with(level)).map(anchor);
    let links =
        |text: &'static str| text.split("](#").skip(1).map(|it| it.split(')').next().unwrap());
    for link in links(SPEC) {
        assert!(headings("#").any(|heading| heading == link), "{link}");
    }
    let contents = SPEC.split_once("## ").unwrap().0;
    for heading in headings("## ") {
        assert!(links(contents).any(|link| link == heading), "{heading}");
    }
}
