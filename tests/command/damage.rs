//! Damage is always noticed, never passed on as data, and costs only what it touches.

use crate::data::{fasta, noise, versions};
use crate::forge::{self, sections};
use crate::sandbox::Sandbox;

const FILES: [&str; 6] = ["a", "b", "c", "d", "e", "f"];

/// Six files of 2000 bytes under `t`, and their archive. Its four blocks hold a and b, b and c,
/// d and e, and e and f, so its sections are four pairs of table and block, a directory and the end.
fn four_blocks() -> (Sandbox, Vec<u8>) {
    let dir = Sandbox::new();
    (0..).zip(FILES).for_each(|(seed, name)| dir.write(format!("t/{name}"), versions(seed, 2000)));
    let archive = dir.rpg("create -o - --block-size 3000 t").ok();
    (dir, archive)
}

fn flipped(archive: &[u8], at: usize) -> Vec<u8> {
    let mut damaged = archive.to_vec();
    damaged[at] ^= 0x10;
    damaged
}

fn zeroed(archive: &[u8], lost: std::ops::Range<usize>) -> Vec<u8> {
    let mut damaged = archive.to_vec();
    damaged[lost].fill(0);
    damaged
}

/// Asserts that all commands fail, from a file and from a pipe, that `cat` writes a prefix of the
/// data, and that `extract` restores exactly the files `intact`.
#[track_caller]
fn assert_salvages(dir: &Sandbox, damaged: &[u8], intact: &str) {
    dir.write("bad.rpg", damaged);
    let all = FILES.map(|name| dir.read(format!("t/{name}"))).concat();
    for source in ["bad.rpg", "-T 1 bad.rpg", "-"] {
        let run = |command| dir.pipe(&format!("{command} {source}"), damaged).ends(1, "rpg: ");
        run("verify");
        assert!(all.starts_with(&run("cat").stdout));
        let _ = std::fs::remove_dir_all(dir.path("out"));
        let ran = run("extract -C out");
        assert_eq!(dir.names("out/t").concat(), intact, "{}", ran.stderr);
        for name in dir.names("out/t") {
            assert!(dir.read(format!("out/t/{name}")) == dir.read(format!("t/{name}")));
        }
    }
}

#[test]
fn every_truncation_and_every_flipped_bit_fails_verify_at_each_level() {
    for level in ["--fast", "", "--best"] {
        let dir = Sandbox::new();
        dir.write("t/a", b"a rose is a rose is a rose. ".repeat(12));
        dir.write("t/b", "stored");
        let archive = dir.rpg(&format!("create -o - --block-size 336 {level} t")).ok();
        for at in 0..archive.len() {
            dir.write(format!("bad/{at}"), &archive[..at]);
            for bit in 0..8 {
                let mut damaged = archive.clone();
                damaged[at] ^= 1 << bit;
                dir.write(format!("bad/{at}.{bit}"), damaged);
            }
        }
        let reports = dir.sh("rpg verify --json bad/*").ends(1, "").json();
        assert_eq!(reports.as_array().unwrap().len(), 9 * archive.len());
        for report in reports.as_array().unwrap() {
            assert_eq!(report["ok"], false, "{report}");
            assert!(!report.to_string().contains("newer"), "{report}");
        }
    }
}

#[test]
fn a_damaged_block_is_named_with_its_members_and_costs_only_those() {
    let (dir, archive) = four_blocks();
    let block = sections(&archive)[3].clone();
    for at in [block.start + 5, block.start + 35, block.end - 9] {
        assert_salvages(&dir, &flipped(&archive, at), "adef");
        let ran = dir.rpg("verify --json bad.rpg").fails("rpg: bad.rpg: block 1 is damaged (");
        let report = &ran.ends(1, "); it holds t/b to t/c").json()[0];
        assert_eq!(
            (&report["archive"], &report["errors"][0]["block"]),
            (&"bad.rpg".into(), &1.into())
        );
        assert_eq!(report["errors"][0]["members"], serde_json::json!(["t/b", "t/c"]));
    }
}

#[test]
fn commands_decode_only_the_blocks_that_they_touch() {
    let (dir, mut archive) = four_blocks();
    for block in [1, 3, 7].map(|index| sections(&archive)[index].clone()) {
        archive[block.end - 9] ^= 1;
    }
    dir.write("a.rpg", &archive);
    for source in ["a.rpg", "-"] {
        let run = |args: &str| dir.pipe(&args.replace('@', source), &archive).ok();
        assert!(run("cat @ t/d") == dir.read("t/d"));
        assert!(run("cat --offset 6000 --length 2000 @") == dir.read("t/d"));
        run("extract -f -C out @ */d");
        run("list -l @");
    }
    dir.rpg("info a.rpg").ok();
    assert_eq!(dir.rpg("verify --json a.rpg").json()[0]["errors"].as_array().unwrap().len(), 3);
}

#[test]
fn a_damaged_table_costs_only_the_members_of_its_block() {
    let (dir, archive) = four_blocks();
    let table = sections(&archive)[4].clone();
    assert_salvages(&dir, &flipped(&archive, table.start), "abcf");
    assert_salvages(&dir, &flipped(&archive, table.end - 1), "abcf");
    assert!(
        dir.rpg("cat bad.rpg t/f").ends(1, "member table of block 2").stdout == dir.read("t/f")
    );
    assert_eq!(dir.rpg("list bad.rpg").ends(1, "it is t/e").stdout, b"t\nt/a\nt/b\nt/c\nt/f\n");
}

#[test]
fn a_damaged_header_directory_or_end_marker_costs_no_member() {
    let (dir, archive) = four_blocks();
    let [.., directory, end] = &sections(&archive)[..] else { panic!() };
    for at in [0, 9, directory.start, directory.end - 1, end.start + 9, end.end - 1] {
        assert_salvages(&dir, &flipped(&archive, at), "abcdef");
        dir.rpg("list bad.rpg").fails("bad.rpg: ");
        dir.rpg("info bad.rpg").fails("bad.rpg: ");
    }
}

#[test]
fn any_stretch_of_damage_leaves_only_whole_files() {
    let (dir, archive) = four_blocks();
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..100 {
        let start = rng.usize(..archive.len());
        let end = archive.len().min(start + 8 + (rng.usize(..2000) >> rng.u8(..6)));
        let mut damaged = archive.clone();
        damaged.splice(start..end, noise(start as u64, if rng.bool() { end - start } else { 3 }));
        let _ = std::fs::remove_dir_all(dir.path("out"));
        dir.pipe("extract -C out -", &damaged).ends(1, "rpg: ");
        for name in dir.names("out/t") {
            assert!(dir.read(format!("out/t/{name}")) == dir.read(format!("t/{name}")));
        }
    }
}

#[test]
fn a_cut_costs_only_what_was_cut_off() {
    let (dir, archive) = four_blocks();
    let at = sections(&archive);
    for (len, intact) in [
        (at[9].start, "abcdef"),
        (at[8].start + 40, "abcdef"),
        (at[7].end - 1, "abcd"),
        (at[2].end - 1, "a"),
        (at[2].start, "a"),
    ] {
        assert_salvages(&dir, &archive[..len], intact);
        for command in ["verify", "cat", "list", "info", "extract -f -C out"] {
            dir.rpg(&format!("{command} bad.rpg")).ends(1, "truncated");
        }
        dir.rpg("verify bad.rpg").fails("the archive is truncated");
    }
}

#[test]
fn a_file_that_has_lost_its_first_sectors_is_salvaged() {
    let (dir, mut archive) = four_blocks();
    let lost = sections(&archive)[1].start + 50;
    archive[..lost].fill(0);
    dir.write("bad.rpg", archive);
    dir.rpg("extract -C out bad.rpg").ends(1, "no section header is intact from byte 0");
    assert_eq!(dir.names("out/t"), ["c", "d", "e", "f"]);
}

#[test]
fn trailing_junk_fails() {
    let (dir, archive) = four_blocks();
    for junk in [&b"\x01"[..], b"\x89RP", &[&[0; 100_000][..], b"x"].concat(), &archive[..16]] {
        assert_salvages(&dir, &[&archive, junk].concat(), "abcdef");
        dir.rpg("info bad.rpg").fails("junk");
    }
}

#[test]
fn the_end_of_a_longer_archive_after_a_short_one_is_damage() {
    let (dir, archive) = four_blocks();
    let end = &archive[sections(&archive).last().unwrap().start - 20..];
    let damaged = [&dir.pipe("create -o - -", b"short").ok(), end].concat();
    dir.write("bad.rpg", &damaged);
    for source in ["bad.rpg", "-"] {
        dir.pipe(&format!("verify {source}"), &damaged).ends(1, "bytes were dropped");
    }
}

#[test]
fn a_dropped_repeated_or_swapped_section_fails() {
    let (dir, archive) = four_blocks();
    let all = FILES.map(|name| dir.read(format!("t/{name}"))).concat();
    let at = sections(&archive);
    let arrange = |edit: &dyn Fn(&mut Vec<usize>)| {
        let mut order = (0..at.len()).collect();
        edit(&mut order);
        order.iter().fold(archive[..16].to_vec(), |out, &index| {
            [&out, &archive[at[index].clone()]].concat()
        })
    };
    for first in 0..at.len() {
        let mut cases =
            vec![arrange(&|it| _ = it.remove(first)), arrange(&|it| it.insert(first, first))];
        cases.extend((0..first).map(|second| arrange(&|it| it.swap(first, second))));
        for damaged in cases {
            dir.pipe("verify -", &damaged).ends(1, "rpg: ");
            assert!(all.starts_with(&dir.pipe("cat -", &damaged).ends(1, "rpg: ").stdout));
        }
    }
    assert_salvages(&dir, &arrange(&|it| _ = it.remove(3)), "adef");
    assert_salvages(&dir, &arrange(&|it| _ = it.drain(2..4)), "adef");
    assert_salvages(&dir, &arrange(&|it| it.insert(4, 3)), "abcdef");
    assert_salvages(&dir, &arrange(&|it| it.insert(3, 2)), "abcdef");
}

#[test]
fn an_archive_stored_inside_a_block_is_not_mistaken_for_the_outer_one() {
    let dir = Sandbox::new();
    let inner = forge::of_members(&[(forge::FILE, "t/inner", "inner")]);
    dir.write("t/a", [&inner[..], &noise(1, 1000 - inner.len())].concat());
    dir.write("t/b", "outer");
    let mut archive = dir.rpg("create -o - --encoder stored --block-size 1000 t").ok();
    let at = sections(&archive);
    archive[at[0].start..at[1].start + 32].fill(0);
    dir.pipe("extract -C out -", &archive).ends(1, "no section header is intact");
    assert_eq!(dir.names("out/t"), ["b"]);
}

#[test]
fn damage_where_archives_were_joined_is_stepped_over() {
    let (dir, parts) = (Sandbox::new(), [versions(1, 3000), fasta(2, 3000), versions(3, 3000)]);
    let archives = parts.each_ref().map(|part| dir.pipe("", part).ok());
    let (joined, joint) = (archives.concat(), archives[0].len());
    let directory = sections(&archives[0])[2].start;
    let single =
        [joint - 45, joint - 40, joint - 1, joint, joint + 15].map(|at| flipped(&joined, at));
    let stretches = [directory..joint, directory..joint + 16, joint - 45..joint + 16];
    for damaged in single.into_iter().chain(stretches.map(|lost| zeroed(&joined, lost))) {
        dir.pipe("extract -", &damaged).ends(1, "rpg: standard input: ");
        assert!(dir.read("stdin") == parts.concat());
        std::fs::remove_file(dir.path("stdin")).unwrap();
    }
}

#[test]
fn a_stream_that_has_lost_any_of_its_archives_is_not_left_behind() {
    let dir = Sandbox::new();
    let archive = dir.pipe("", &versions(1, 3000)).ok();
    let (joined, at) = (archive.repeat(3), sections(&archive));
    for start in [0, archive.len(), 2 * archive.len()] {
        for at in [at[0].start, at[0].end - 1, at[1].start, at[1].end - 1] {
            dir.pipe("extract -", &flipped(&joined, start + at)).ends(1, "rpg: ");
        }
    }
    for end in [archive.len() + 60, 2 * archive.len() + 60, joined.len()] {
        dir.pipe("extract -", &zeroed(&joined, at[2].start..end)).ends(1, "rpg: ");
    }
    dir.pipe("extract -", &joined[..archive.len() + 20]).fails("truncated");
    assert_eq!(dir.names(""), [""; 0]);
}

#[test]
fn a_verdict_tells_its_kind_and_outlives_a_closed_pipe() {
    let dir = Sandbox::new();
    dir.sh("echo a >a; rpg create a; head -c -1 a.rpg >cut.rpg").ok();
    let report = dir.rpg("verify --json cut.rpg missing.rpg").ends(1, "truncated").json();
    assert_eq!([0, 1].map(|at| &report[at]["errors"][0]["kind"]), ["truncated", "io"]);
    dir.sh("exec 3> >(:); wait $!; rpg list cut.rpg >&3").ends(1, "truncated");
    dir.rpg("cat cut.rpg b").ends(1, "it may be in the damaged part");
}
