//! `rpg repair` and `--parity`, on real files.

use std::fs::File;
use std::io::{BufRead, BufReader};

use serde_json::json;

use crate::data::{noise, versions};
use crate::sandbox::{Ran, Sandbox};

/// The archive of `x` with these `flags`, and as `a.rpg` a copy with `len` bytes wrong.
fn damaged(flags: &str, len: usize) -> (Sandbox, Vec<u8>, Vec<u8>) {
    let dir = Sandbox::new();
    dir.write("x", [versions(1, 50_000), noise(1, 100_000)].concat());
    let archive = dir.rpg(&format!("create -o - {flags} x")).ok();
    let mut damaged = archive.clone();
    damaged[9000..][..len].iter_mut().for_each(|byte| *byte ^= 0x5a);
    dir.write("a.rpg", &damaged);
    (dir, archive, damaged)
}

#[test]
fn verify_says_when_to_run_repair_and_repair_then_makes_the_archive_whole() {
    for (flags, len, key) in [("", 1, "corrected"), ("--parity 5%", 3000, "restored")] {
        let (dir, archive, damaged) = damaged(flags, len);
        dir.rpg("verify a.rpg").fails("; run `rpg repair` to mend");
        assert_eq!(dir.rpg("verify --json a.rpg").json()[0]["repairable"], true);
        assert_eq!(dir.pipe("verify --json -", &damaged).json()[0]["repairable"], json!(null));
        let report = dir.rpg("repair --json a.rpg").ends(0, "").json();
        assert_eq!((&report["ok"], &report["written"]), (&json!(true), &json!(true)));
        assert!(report[key].as_u64().unwrap() >= len as u64);
        assert!(dir.read("a.rpg") == archive && dir.names("") == ["a.rpg", "x"]);

        let before = dir.tree("");
        assert_eq!(dir.rpg("repair --json a.rpg").ends(0, "").json()["written"], false);
        assert_eq!(dir.rpg("verify --json a.rpg").json()[0]["repairable"], false);
        assert!(dir.tree("") == before);
    }
}

#[test]
fn what_cannot_be_made_whole_is_left_alone_and_its_part_goes_to_another_file() {
    let (dir, _, mut damaged) = damaged("--parity 5", 9000);
    let partial = damaged.clone();
    damaged[3] ^= 1;
    dir.write("a.rpg", &damaged);
    let ran = dir.rpg("verify --json a.rpg");
    assert!(ran.json()[0]["repairable"] == false && !ran.stderr.contains("rpg repair"));
    let ran = dir.rpg("repair --json a.rpg").ends(1, "that costs x").ends(1, "beyond its parity");
    assert_eq!(ran.ends(1, "-o writes that").json()["errors"][0]["members"], json!(["x"]));
    assert_eq!(dir.names(""), ["a.rpg", "x"]);
    dir.rpg("repair -o b.rpg a.rpg").ends(1, "repaired only in part");
    assert!(dir.read("a.rpg") == damaged && dir.read("b.rpg") == partial);
}

#[test]
fn an_output_is_no_more_readable_than_the_archive_and_replaces_nothing_unasked() {
    let (dir, archive, damaged) = damaged("", 1);
    dir.chmod("a.rpg", 0o600);
    dir.rpg("repair -o x a.rpg").fails("x: already exists");
    dir.rpg("repair -f -o a.rpg a.rpg").fails("both the archive and the output");
    dir.sh("rpg repair -o - a.rpg >>a.rpg").fails("both the archive and the output");
    dir.rpg("repair -f -o x a.rpg").ok();
    assert!(dir.rpg("repair -o - a.rpg").ok() == archive);
    assert!((dir.read("a.rpg"), dir.read("x"), dir.mode("x")) == (damaged, archive, 0o600));
}

#[test]
fn in_place_the_mode_and_a_link_stay_and_a_failed_write_changes_nothing() {
    let (dir, archive, damaged) = damaged("", 1);
    dir.sh("chmod 440 a.rpg; ln -s a.rpg link.rpg").ok();
    dir.sh("ulimit -f 50; rpg repair link.rpg").fails("link.rpg: File too large");
    assert!(dir.read("a.rpg") == damaged && dir.names("").len() == 3);
    dir.sh("rpg repair link.rpg; test -L link.rpg").ok();
    assert!((dir.read("a.rpg"), dir.mode("a.rpg")) == (archive, 0o440));
}

#[test]
fn repair_waits_for_the_lock_and_then_takes_the_file_that_has_the_name() {
    let (dir, archive, _) = damaged("", 1);
    let held = File::open(dir.path("a.rpg")).unwrap();
    held.lock().unwrap();
    let (mut child, mut line) = (dir.spawn("repair a.rpg"), String::new());
    BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
    assert!(line.contains("a.rpg: is being changed by another process"), "{line}");
    let longer = archive.repeat(2);
    dir.write("new", &longer);
    std::fs::rename(dir.path("new"), dir.path("a.rpg")).unwrap();
    held.unlock().unwrap();
    Ran::of(child).ok();
    assert!(dir.read("a.rpg") == longer);
}

#[test]
fn parity_goes_through_a_pipe_and_does_not_depend_on_the_threads() {
    let (dir, data) = (Sandbox::new(), noise(1, 300_000));
    let archive = dir.pipe("--parity 5 -T 1 --block-size 50K", &data).ok();
    assert!(archive == dir.pipe("--parity 5% -T 3 --block-size 50K", &data).ok());
    assert!(dir.pipe("-d", &archive).ok() == data);
    assert!(dir.pipe("--parity 0", &data).ok() == dir.pipe("", &data).ok());
    dir.write("a.rpg", &archive);
    let size = dir.rpg("info --json a.rpg").json()["parity_size"].as_u64().unwrap();
    assert!((15_000..18_000).contains(&size), "{size}");
}

#[test]
fn wrong_usage_and_other_files_are_refused() {
    let dir = Sandbox::new();
    dir.sh("echo hello >text; mkfifo fifo; mkdir folder").ok();
    for args in ["create --parity 101 text", "create --parity 2.5 text", "repair -", "repair"] {
        dir.rpg(args).ends(2, "");
    }
    dir.rpg("repair text").ends(1, "text: not an rpg archive");
    dir.rpg("repair missing").fails("missing: No such file");
    dir.rpg("repair fifo").fails("fifo: is not a regular file");
    dir.rpg("repair folder").fails("folder: is not a regular file");
    assert_eq!(dir.read("text"), b"hello\n");
}

/// Three snapshots with parity, of which the second has zeros before it. Also where each ends.
fn snapshots() -> (Sandbox, Vec<u8>, [usize; 3]) {
    let dir = Sandbox::new();
    let append = |len| {
        dir.write("x", noise(1, len));
        dir.rpg("append --fast --parity 5 a.rpg x").ok();
        dir.read("a.rpg").len()
    };
    let anew = |len| (std::fs::remove_file(dir.path("a.rpg")), append(len)).1;
    let first = (90_000..).step_by(11).map(anew).find(|end| end % 512 > 500).unwrap();
    let ends = [first, append(150_000), append(200_000)];
    let archive = dir.read("a.rpg");
    (dir, archive, ends)
}

#[test]
fn each_append_is_restored_by_its_own_parity_and_an_unfinished_one_is_left_as_it_is() {
    let (dir, archive, [first, second, third]) = snapshots();
    let assert_restored = |damaged: &[u8], whole: &[u8]| {
        dir.write("a.rpg", damaged);
        dir.rpg("repair a.rpg").ok();
        assert!(dir.read("a.rpg") == whole);
    };
    let spliced = |bytes: &[u8], at: usize, dropped: usize, inserted| {
        [&bytes[..at], &noise(9, inserted), &bytes[at + dropped..]].concat()
    };
    for at in [5000, first - 500, first + 20, second - 500, third - 1000] {
        for (dropped, inserted) in [(1000, 1000), (1000, 0), (0, 1000)] {
            assert_restored(&spliced(&archive, at, dropped, inserted), &archive);
        }
    }
    assert_restored(&spliced(&archive, first + 1, 1, 1), &archive);

    let (mut pending, start) =
        (archive.clone(), second + archive[second..].iter().position(|&it| it != 0).unwrap());
    pending[start..][..16].copy_from_slice(b"rpg: unfinished\n");
    for pending in [&pending[..], &pending[..third - 9000], &pending[..start + 7]] {
        assert_restored(pending, pending);
        assert_restored(&spliced(pending, 5000, 900, 900), pending);
        assert_restored(&spliced(pending, second - 900, 900, 900), pending);
    }
}

#[test]
fn repack_keeps_the_parity_unless_it_is_told_another() {
    let (dir, ..) = damaged("--parity 20", 0);
    let size = |flags: &str| {
        dir.rpg(&format!("repack {flags} a.rpg")).ok();
        dir.rpg("info --json a.rpg").json()["parity_size"].as_u64().unwrap()
    };
    assert!(size("") > 20_000);
    assert!((4000..7000).contains(&size("--parity 5")));
    assert_eq!(size("--parity 0"), 0);
}
