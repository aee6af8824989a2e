//! Files of several snapshots, what may follow an archive, and faults in both.

use std::fs::{self, File};

use rpg_archive::{Creator, Member, Repacker, WriteOptions};

use super::draft::{BEGINS_SNAPSHOT, Draft, LIST};
use super::good::one_file;
use super::{Faulty, Good, good_x};
use crate::data::versions;
use crate::forge::{self, BLOCK, FILE, HARDLINK, TABLE, file_header, stored, varints};
use crate::listing::{self, Members, heading};

const REMOVAL: u8 = 4;
const STREAM: u8 = 0x20;
pub const MARK: &[u8] = b"rpg: unfinished\n";

/// A valid file: its name, its bytes, and the lines of all its snapshots.
type History = (&'static str, Vec<u8>, Vec<String>);

/// An entry's `flags`, its path, and its target or its bytes.
type Entry = (u8, &'static str, &'static str);

/// Adds a table and its block.
fn add(draft: &mut Draft, entries: &[Entry]) {
    let of = |kinds: &'static [u8]| entries.iter().filter(move |it| kinds.contains(&it.0));
    let mut columns: Vec<_> = entries.iter().map(|it| it.0).collect();
    entries.iter().for_each(|it| columns.extend(format!("\0{}\0", it.1).bytes()));
    of(&[HARDLINK]).for_each(|it| columns.extend(format!("{}\0", it.2).bytes()));
    // A link's mode is not that of its file, to show which one holds when the file takes its path.
    entries.iter().for_each(|it| columns.extend(varints(&[mode(it.0).into()])));
    of(&[FILE, STREAM]).for_each(|it| columns.push(it.2.len() as u8));
    let paths: usize = entries.iter().map(|it| it.1.len()).sum();
    let names_size = paths + of(&[HARDLINK]).map(|it| it.2.len()).sum::<usize>();
    let head = varints(&[entries.len() as u64, names_size as u64, 0, 0]);
    draft.add(TABLE, &[head, stored(&columns)].concat());
    let bytes: String = of(&[FILE, STREAM]).map(|it| it.2).collect();
    if !bytes.is_empty() {
        draft.add(BLOCK, &stored(bytes.as_bytes()));
    }
}

fn mode(flags: u8) -> u32 {
    if flags == HARDLINK { 0o600 } else { 0o644 }
}

/// The lines of a snapshot that shows these `entries`.
fn shown(heading: String, entries: &[Entry]) -> Vec<String> {
    let member = |&(flags, path, rest): &Entry| match flags {
        HARDLINK => (Member::hardlink(path, rest).with_mode(mode(flags)), Vec::new()),
        _ => (Member::file(path).with_mode(mode(flags)), rest.into()),
    };
    [vec![heading], listing::of(&entries.iter().map(member).collect())].concat()
}

/// A record of a list. `fields` are `number`, `table`, `entry`, `has_time`, and `time` as written.
fn record(fields: &[u64], label: &[u8]) -> Vec<u8> {
    [&varints(fields), label, &[0]].concat()
}

/// The file `before`, and an archive of some `tables` and perhaps a `list`.
fn then(before: Vec<u8>, features: u16, tables: &[&[Entry]], list: &[Vec<u8>]) -> Vec<u8> {
    let mut draft = Draft::after(before, features);
    tables.iter().for_each(|entries| add(&mut draft, entries));
    if !list.is_empty() {
        draft.add(LIST, &list.concat());
    }
    draft.end()
}

pub fn good() -> Vec<History> {
    let [appended, repacked] = written();
    vec![
        removals(),
        hard_links(),
        link_past_removal(),
        listed(),
        earlier_blocks(),
        appended,
        repacked,
    ]
}

fn earlier_blocks() -> History {
    let (file, contents) = super::spines::earlier_blocks();
    let lines = (1..).zip(contents).flat_map(|(number, content)| {
        let members = vec![(Member::file("x"), content.to_vec())];
        [vec![heading(number, None, "")], listing::of(&members)].concat()
    });
    ("earlier-blocks", file, lines.collect())
}

fn removals() -> History {
    let [a, b, under] = [(FILE, "a", "one"), (FILE, "b", "two"), (FILE, "a/under", "stays")];
    let [b_again, new_b, c] = [(FILE, "b", "too"), (FILE, "./b", "three"), (FILE, "c", "four")];
    let (first, second) = ((STREAM, "s", "first"), (STREAM, "s", "second"));
    let file = then(Vec::new(), 0, &[&[a, under, b, b_again, first]], &[]);
    let gone = [(REMOVAL, "a", ""), (REMOVAL, "never there", "")];
    let list = [record(&[1, 0, 0, 1, 200], "café".as_bytes())];
    let file = then(file, BEGINS_SNAPSHOT, &[&[second, new_b], &gone], &list);
    // Without the bit, this is more of the second snapshot, and its list does not count.
    let file = then(file, 0, &[&[c, (REMOVAL, "c", "")]], &[record(&[9, 0, 0, 0], b"no")]);
    let file = then(file, BEGINS_SNAPSHOT, &[&[a]], &[]);
    let lines = [
        shown(heading(1, None, ""), &[a, under, b, b_again, first]),
        shown(heading(2, Some(100), "café"), &[under, second, new_b, c]),
        shown(heading(3, None, ""), &[under, second, new_b, c, a]),
    ];
    ("removals", file, lines.concat())
}

/// The removal is of the file's own snapshot, so the link still finds the file.
fn link_past_removal() -> History {
    let (a, link, gone) = ((FILE, "a", "kept"), (HARDLINK, "b", "a"), (REMOVAL, "a", ""));
    let file = then(Vec::new(), 0, &[&[a, gone, link]], &[]);
    let file = then(file, BEGINS_SNAPSHOT, &[&[gone]], &[]);
    let lines = [
        shown(heading(1, None, ""), &[a, link]),
        shown(heading(2, None, ""), &[(FILE, "b", "kept")]),
    ];
    ("link-past-removal", file, lines.concat())
}

fn hard_links() -> History {
    let link = |path, target| (HARDLINK, path, target);
    let (old, new) = (|path| (FILE, path, "old"), (FILE, "a", "new"));
    let first = [old("a"), link("b", "a"), link("c", "b"), link("d", "a")];
    let changes: [&[Entry]; 4] = [
        &[(REMOVAL, "b", "")],
        &[link("e", "a"), new, link("f", "a")],
        &[(REMOVAL, "c", ""), link("g", "e")],
        &[(REMOVAL, "d", ""), (REMOVAL, "e", "")],
    ];
    let file = changes.iter().fold(then(Vec::new(), 0, &[&first], &[]), |file, entries| {
        then(file, BEGINS_SNAPSHOT, &[entries], &[])
    });
    let views: [&[Entry]; 5] = [
        &[old("a"), link("b", "a"), link("c", "a"), link("d", "a")],
        &[old("a"), link("c", "a"), link("d", "a")],
        &[old("c"), link("d", "c"), link("e", "c"), new, link("f", "a")],
        &[old("d"), link("e", "d"), new, link("f", "a"), link("g", "d")],
        &[old("g"), new, link("f", "a")],
    ];
    let lines = (1..).zip(views).flat_map(|(number, it)| shown(heading(number, None, ""), it));
    ("hard-links", file, lines.collect())
}

/// One archive whose snapshots begin inside a table, past its entries, with a table, and after the last.
fn listed() -> History {
    let [a, b, new_a] = [(FILE, "a", "one"), (FILE, "b", "two"), (FILE, "a", "three")];
    let list = [
        record(&[3, 0, 0, 1, 19], b"before 1970"),
        record(&[4, 0, 2, 0], b""),
        record(&[7, 0, 9, 1, 60], b"no change"),
        record(&[8, 1, 0, 0], b""),
        record(&[1 << 48, 2, 0, 0], b""),
    ];
    let file = then(Vec::new(), BEGINS_SNAPSHOT, &[&[a, b, new_a], &[(REMOVAL, "b", "")]], &list);
    let lines = [
        shown(heading(3, Some(-10), "before 1970"), &[a, b]),
        shown(heading(4, None, ""), &[b, new_a]),
        shown(heading(7, Some(20), "no change"), &[b, new_a]),
        shown(heading(8, None, ""), &[new_a]),
        shown(heading(1 << 48, None, ""), &[new_a]),
    ];
    ("listed", file, lines.concat())
}

/// What the library appends, and the last two snapshots of that repacked. The clock gives the times.
fn written() -> [History; 2] {
    let (folder, options) = (tempfile::tempdir().unwrap(), WriteOptions::new());
    let [input, archive] = ["input", "archive"].map(|name| folder.path().join(name));
    let text = |path, len| (Member::file(path), versions(1, 24_000)[..len].to_vec());
    let [a, b, new_a] = [text("a", 9000), text("b", 20_000), text("a", 24_000)];
    for ((member, content), label) in [(&a, None), (&b, Some("with b")), (&new_a, None)] {
        fs::write(&input, content).unwrap();
        let mut creator = Creator::new(&options);
        creator.add_open(File::open(&input).unwrap(), member.clone()).unwrap();
        assert_eq!(creator.append(&archive, label, |_| {}).unwrap().failures, 0);
    }
    let appended = fs::read(&archive).unwrap();
    assert_eq!(Repacker::new(&options).keep_last(2).repack(&archive, |_| {}).unwrap().failures, 0);

    let views: [Members; 3] = [vec![a.clone()], vec![a, b.clone()], vec![b, new_a]];
    let headings = listing::headings(&appended).unwrap().into_iter();
    let lines: Vec<_> =
        headings.zip(views).map(|(it, view)| [vec![it.1], listing::of(&view)].concat()).collect();
    let repacked = fs::read(&archive).unwrap();
    [("appended", appended, lines.concat()), ("repacked", repacked, lines[1..].concat())]
}

fn hi() -> Vec<u8> {
    forge::with_block(2, stored(b"hi"))
}

/// Padding, unfinished appends and a sketch: what a reader passes over.
pub fn endings() -> Vec<Good> {
    let append = then(Vec::new(), BEGINS_SNAPSHOT, &[&[(FILE, "x", "ho")]], &[]);
    let after = |parts: &[&[u8]]| [hi(), parts.concat()].concat();
    let twice = vec![(Member::file("x"), b"hi".to_vec()); 2];
    let sketched = versions(1, 24_000).repeat(90);
    // Parity, a sketch and witnesses.
    let mut junk = Draft::new();
    junk.stored_file(b"hi");
    for kind in 128..=130 {
        junk.add(kind, b"not what its type says");
    }
    vec![
        good_x("skippable-junk", junk.end(), b"hi"),
        good_x("padding", after(&[&[0; 1000]]), b"hi"),
        ("padding.between".to_owned(), after(&[&[0; 3], &hi(), &[0]]), twice),
        good_x("unfinished", after(&[MARK, &append[16..]]), b"hi"),
        good_x("unfinished.section", after(&[&[0; 9], MARK, &append[16..60]]), b"hi"),
        good_x("unfinished.mark", after(&[&MARK[..7]]), b"hi"),
        one_file("sketch", sketched, &WriteOptions::new()),
    ]
}

pub fn bad_endings() -> Faulty {
    vec![
        ("padding-first", [vec![0; 16], hi()].concat()),
        ("junk-after-padding", [&hi()[..], &[0; 20], b"sixteen more bytes"].concat()),
        ("other-mark", [&hi()[..], b"rpg: unfinished!"].concat()),
        ("only-unfinished", [MARK, &hi()[16..]].concat()),
    ]
}

pub fn lists() -> Faulty {
    let table: &[Entry] = &[(FILE, "a", "one"), (FILE, "b", "two")];
    let listing = |list: &[Vec<u8>]| then(Vec::new(), BEGINS_SNAPSHOT, &[table], list);
    let plain = |fields: [u64; 4]| record(&fields, b"");
    let first = || plain([1, 0, 0, 0]);
    let mut two = Draft::new();
    two.add(LIST, &first());
    two.add(LIST, &first());
    vec![
        ("empty", listing(&[Vec::new()])),
        ("cut", listing(&[first()[..4].to_vec()])),
        ("two", two.end()),
        ("number-0", listing(&[plain([0; 4])])),
        ("number-limit", listing(&[plain([(1 << 48) + 1, 0, 0, 0])])),
        ("number-again", listing(&[first(), plain([1, 0, 1, 0])])),
        ("entry-limit", listing(&[first(), plain([2, 0, (1 << 22) + 1, 0])])),
        ("has_time", listing(&[plain([1, 0, 0, 2])])),
        ("label-long", listing(&[record(&[1, 0, 0, 0], &[b'a'; 1025])])),
        ("label-latin-1", listing(&[record(&[1, 0, 0, 0], b"caf\xe9")])),
        ("first-start", listing(&[plain([1, 0, 1, 0])])),
        ("first-table", listing(&[plain([1, 1, 0, 0])])),
        ("past-last-table", listing(&[first(), plain([2, 2, 0, 0])])),
        ("that-does-not-count", then(hi(), 0, &[table], &[plain([0; 4])])),
        ("later-without-feature", then(hi(), 0, &[table], &[first(), plain([2, 0, 1, 0])])),
        ("backwards", listing(&[first(), plain([2, 1, 0, 0]), plain([3, 0, 1, 0])])),
        ("past-tables", listing(&[first(), plain([2, 1, 1, 0])])),
        ("without-feature", then(Vec::new(), 0, &[table], &[first(), plain([2, 0, 1, 0])])),
    ]
}

pub fn unsupported() -> Faulty {
    let mut later = Draft::new();
    later.add(LIST + 1, b"later");
    vec![
        ("feature-1-in-version-1", [&file_header(1, BEGINS_SNAPSHOT), &hi()[16..]].concat()),
        ("feature-2", then(Vec::new(), 4, &[], &[])),
        ("type-9", later.end()),
        ("feature-0-in-version-2", then(Vec::new(), 1, &[], &[])),
        ("flags-kind-5", then(Vec::new(), 0, &[&[(5, "x", "")]], &[])),
        ("flags-removal-with-time", then(Vec::new(), 0, &[&[(REMOVAL | 0x10, "x", "")]], &[])),
    ]
}
