//! `append`, `history`, `--at` and `repack`.

use std::fs::{self, File};
use std::io::{Cursor, Read, Write};
use std::time::{Duration, UNIX_EPOCH};

use rpg_archive::{Archive, Error, ReadOptions, Reader};
use serde_json::json;

use crate::data::{noise, versions};
use crate::sandbox::Sandbox;

/// Changes one thing in the tree `t`. There are so few names that they keep coming back.
pub fn change(sandbox: &Sandbox, rng: &mut fastrand::Rng) {
    let mut name = || {
        let parts: Vec<_> = (0..rng.usize(1..3)).map(|_| ["a", "b", "c"][rng.usize(..3)]).collect();
        sandbox.path("t").join(parts.join("/"))
    };
    let (path, other) = (name(), name());
    let remove = |path| fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
    let (kind, bytes) = (rng.u8(..10), noise(rng.u64(..3), [0, 10, 3000][rng.usize(..3)]));
    if kind < 7 {
        let _ = remove(&path);
    }
    // Much of this fails, for want of a folder or a file, and that is one more way to change nothing.
    let _ = match kind {
        0 => Ok(()),
        1 => fs::create_dir(&path),
        2 => std::os::unix::fs::symlink("elsewhere", &path),
        3 | 4 if other.symlink_metadata().is_ok_and(|it| it.is_file()) => {
            fs::hard_link(&other, &path)
        }
        7 => fs::rename(&other, &path),
        _ if path.is_symlink() => Ok(()),
        _ => fs::write(&path, bytes).and_then(|()| {
            File::open(&path)?.set_modified(UNIX_EPOCH + Duration::from_secs(rng.u64(..2)))
        }),
    };
}

#[test]
fn each_snapshot_extracts_to_the_tree_that_was_given_also_after_a_repack() {
    for seed in 0..8 {
        let (sandbox, mut rng, mut trees) =
            (Sandbox::new(), fastrand::Rng::with_seed(seed), vec![]);
        fs::create_dir(sandbox.path("t")).unwrap();
        for _ in 0..10 {
            (0..rng.usize(..9)).for_each(|_| change(&sandbox, &mut rng));
            let before = fs::read(sandbox.path("a.rpg")).unwrap_or_default();
            sandbox.rpg("append a.rpg t").ok();
            assert!(sandbox.read("a.rpg").starts_with(&before));
            trees.push(sandbox.tree("t"));
        }
        sandbox.sh("rpg repack -o all.rpg a.rpg; rpg repack --keep-last 4 -o last.rpg a.rpg").ok();
        for (archive, first) in [("a", 1), ("all", 1), ("last", 7)] {
            for number in first..=10 {
                let to = format!("{archive}{number}");
                sandbox.rpg(&format!("extract --at {number} -C {to} {archive}.rpg")).ok();
                assert_eq!(
                    sandbox.tree(&format!("{to}/t")),
                    trees[number - 1],
                    "seed {seed}, {to}"
                );
            }
        }
        sandbox.sh("rpg verify -q a.rpg all.rpg last.rpg").ok();
    }
}

#[test]
fn an_append_replaces_only_what_it_is_given() {
    let sandbox = Sandbox::new();
    let script =
        "mkdir -p t/d; echo one > t/d/f; ln t/d/f t/link; echo file > x; rpg create -o a.rpg t x
        rm -r t/d/f x; echo two > t/d/g; mkdir x; echo deep > x/y
        rpg append --label second a.rpg t/d x/y; rpg list a.rpg | sort; rpg cat a.rpg t/link x/y";
    assert_eq!(sandbox.sh(script).text(), "t\nt/d\nt/d/g\nt/link\nx/y\none\ndeep\n");
    assert_eq!(sandbox.rpg("cat --at 1 a.rpg x").text(), "file\n");
    assert_eq!(sandbox.rpg("grep --at second -l o a.rpg").text(), "t/link\nt/d/g\n");
    sandbox.rpg("cat a.rpg t/d/f").fails("no member is named t/d/f");
    sandbox.rpg("list --at 3 a.rpg").fails("no snapshot has the number or label 3; it has 1 to 2");
    sandbox.rpg("append --label second a.rpg x").fails("a.rpg: a snapshot has the label second");
    sandbox.rpg("append --label 7 a.rpg x").ends(2, "number");

    let history = sandbox.rpg("history --json a.rpg").json();
    let stored = |index: usize| history[index]["stored_size"].as_u64().unwrap();
    let first = json!({"snapshot": 1, "time": null, "label": null, "members": 5, "size": 9, "stored_size": stored(0)});
    assert_eq!(
        (&history[0], &history[1]["label"], &history[1]["size"]),
        (&first, &json!("second"), &json!(13))
    );
    assert!(
        history[1]["time"].is_i64() && stored(0) + stored(1) == sandbox.read("a.rpg").len() as u64
    );
    assert_eq!(sandbox.rpg("info --json a.rpg").json()["snapshots"], 2);
}

#[test]
fn an_append_costs_what_has_changed_whatever_the_size_and_time_say() {
    let (sandbox, mut text) = (Sandbox::new(), noise(1, 1_500_000));
    let cost = |script: &str| {
        let before = sandbox.read("a.rpg").len();
        sandbox.sh(script).ok();
        sandbox.read("a.rpg").len() - before
    };
    sandbox.write("t/big", &text);
    sandbox.sh("rpg create -o a.rpg t; touch -r t/big stamp").ok();
    assert!(cost("rpg append a.rpg t") < 200);
    text[700_000] ^= 1;
    sandbox.write("t/big", &text);
    assert!(cost("touch -r stamp t/big; rpg append a.rpg t") < 700);
    assert!(sandbox.rpg("cat a.rpg t/big").ok() == text);
    assert!(cost("(echo front; cat t/big) | rpg append --name other a.rpg -") < 700);
    assert!(sandbox.rpg("cat --offset 6 a.rpg other").ok() == text);
}

#[test]
fn an_append_borrows_from_format_1_and_a_repack_leaves_it_behind() {
    let sandbox = Sandbox::new();
    let old = include_bytes!("../../testdata/good/folds-many.rpg");
    sandbox.write("a.rpg", old);
    let text = [&sandbox.rpg("cat a.rpg").ok(), &b"more"[..]].concat();
    sandbox.pipe("append --name new a.rpg -", &text).ok();
    assert_eq!(sandbox.rpg("info --json a.rpg").json()["blocks"][1]["rules"], 0);
    assert!(sandbox.read("a.rpg").starts_with(old) && sandbox.rpg("cat a.rpg new").ok() == text);
    sandbox.sh("chmod 640 a.rpg; rpg cat a.rpg > before; rpg repack a.rpg; rpg cat a.rpg | cmp - before").ok();
    assert_eq!((sandbox.read("a.rpg")[8], sandbox.mode("a.rpg")), (2, 0o640));
}

#[test]
fn standard_input_is_a_new_version_and_a_pipe_never_passes_off_the_old_one() {
    let sandbox = Sandbox::new();
    sandbox.sh("echo old | rpg > a.rpg; echo new | rpg append a.rpg -").ok();
    assert_eq!(
        sandbox.sh("rpg cat a.rpg; rpg cat - < a.rpg; rpg -d < a.rpg").text(),
        "new\n".repeat(3)
    );
    sandbox.rpg("repack -o b.rpg a.rpg").ok();
    assert_eq!(sandbox.sh("rpg cat b.rpg; rpg cat --at 1 b.rpg").text(), "new\nold\n");
    for archive in ["a.rpg", "b.rpg"].map(|name| sandbox.read(name)) {
        for command in [
            "cat -",
            "cat --length 1 -",
            "cat - stdin",
            "list -",
            "-d",
            "extract -f -",
            "cat --at 1 -",
        ] {
            sandbox.pipe(command, &archive).ends(1, "needs a file");
        }
        sandbox.pipe("grep -q old -", &archive).ends(2, "needs a file");
    }
}

#[test]
fn what_is_damaged_cut_or_no_archive_is_refused_and_left_as_it_is() {
    let sandbox = Sandbox::new();
    sandbox.write("f", versions(1, 50_000));
    sandbox.sh("rpg append a.rpg f; echo more >> f; rpg append a.rpg f").ok();
    let sound = sandbox.read("a.rpg");
    let flipped = |at: usize| [&sound[..at], &[!sound[at]], &sound[at + 1..]].concat();
    let cases = [
        (flipped(500), "checksum"),
        (flipped(sound.len() - 60), "directory"),
        (sound[..sound.len() - 1].to_vec(), "truncated"),
        (
            b"just some text, and long enough to be told from an archive".to_vec(),
            "not an rpg archive",
        ),
        (Vec::new(), "not an rpg archive"),
    ];
    for (bytes, cause) in cases {
        sandbox.write("a.rpg", &bytes);
        for command in ["append a.rpg f", "repack a.rpg"] {
            assert!(sandbox.rpg(command).fails(cause).stderr.starts_with("rpg: a.rpg: "));
            assert!(sandbox.read("a.rpg") == bytes && sandbox.names("") == ["a.rpg", "f"]);
        }
    }
    sandbox.rpg("append f f").fails("both an input and the output");
}

#[test]
fn no_damage_and_no_cut_passes_off_an_old_snapshot_as_the_newest() {
    let sandbox = Sandbox::new();
    let script = "mkdir t; seq 100 > t/f; echo gone > t/g; rpg append a.rpg t; wc -c < a.rpg
        rm t/g; seq 101 > t/f; rpg append a.rpg t";
    let first: usize = sandbox.sh(script).text().trim().parse().unwrap();
    let (sound, newest, options) = (sandbox.read("a.rpg"), sandbox.read("t/f"), ReadOptions::new());
    let in_order = |file: &[u8]| -> Result<Vec<u8>, Error> {
        let (mut reader, mut all) = (Reader::seekable(Cursor::new(file), &options)?, Vec::new());
        while reader.next_member()?.is_some() {
            reader.read_to_end(&mut all)?;
        }
        Ok(all)
    };
    let by_name = |file: &[u8], name| -> Result<Vec<u8>, Error> {
        let mut all = Vec::new();
        Archive::new(file, &options)?.member(name)?.reader().read_to_end(&mut all)?;
        Ok(all)
    };
    assert!(in_order(&sound).unwrap() == newest && by_name(&sound, "t/f").unwrap() == newest);
    let header = first + sound[first..].iter().position(|&byte| byte != 0).unwrap();
    sandbox.write("b.rpg", [&sound[..header], &[1; 16], &sound[header + 16..]].concat());
    sandbox.rpg("extract -C out b.rpg").ends(1, "header");
    assert_eq!(sandbox.tree("out/t"), sandbox.tree("t"));
    for at in 0..sound.len() {
        let (mut flipped, mut zeroed) = (sound.clone(), sound.clone());
        flipped[at] ^= 1 << (at % 8);
        zeroed[at..sound.len().min(at + 100)].fill(0);
        // A cut between two archives leaves a valid file.
        let is_between = at >= first && sound[first..at].iter().all(|&byte| byte == 0);
        let cut = (!is_between).then(|| sound[..at].to_vec());
        for file in [flipped, zeroed].into_iter().chain(cut) {
            assert!(in_order(&file).map_or(true, |all| all == newest), "byte {at}");
            assert!(by_name(&file, "t/f").map_or(true, |all| all == newest), "byte {at}");
            assert!(by_name(&file, "t/g").is_err(), "byte {at}");
        }
    }
}

#[test]
fn a_killed_append_or_a_full_disk_leaves_the_earlier_snapshots() {
    let sandbox = Sandbox::new();
    sandbox.sh("echo one | rpg append a.rpg -").ok();
    let before = sandbox.read("a.rpg");
    sandbox.write("big", noise(1, 300_000));
    sandbox.sh("ulimit -f 100; rpg append a.rpg big").fails("a.rpg");
    assert_eq!(sandbox.read("a.rpg"), before);

    let mut child = sandbox.spawn("append -T1 --block-size 10K a.rpg -");
    child.stdin.as_ref().unwrap().write_all(&noise(2, 1 << 20)).unwrap();
    assert_eq!(sandbox.rpg("cat a.rpg").text(), "one\n");
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(sandbox.read("a.rpg").len() > before.len() + 100_000);
    let script =
        "rpg verify -q a.rpg; cat a.rpg | rpg cat -; echo two | rpg append a.rpg -; rpg cat a.rpg";
    assert_eq!(sandbox.sh(script).text(), "one\ntwo\n");
    assert!(sandbox.read("a.rpg").len() < 2 * before.len() + 100);
}

#[test]
fn appends_and_repacks_at_once_all_take_effect_and_a_reader_keeps_its_snapshot() {
    let sandbox = Sandbox::new();
    sandbox.sh("echo zero > 0; rpg append a.rpg 0").ok();
    let reader = Archive::open(sandbox.path("a.rpg"), &ReadOptions::new()).unwrap();
    let script = "echo new > 0; for n in 0 1 2 3 4 5; do touch $n
        rpg append a.rpg $n & pids+=($!); rpg repack a.rpg & pids+=($!); rpg append b.rpg $n & pids+=($!)
        done 2> /dev/null; for pid in ${pids[@]}; do wait $pid; done";
    sandbox.sh(script).ok();
    for (archive, snapshots) in [("a", 7), ("b", 6)] {
        assert_eq!(
            sandbox.sh(&format!("rpg list {archive}.rpg | sort | xargs")).text(),
            "0 1 2 3 4 5\n"
        );
        assert_eq!(
            sandbox.rpg(&format!("info --json {archive}.rpg")).json()["snapshots"],
            snapshots
        );
    }
    let mut text = String::new();
    reader.member("0").unwrap().reader().read_to_string(&mut text).unwrap();
    assert_eq!(text, "zero\n");
}

#[test]
fn a_private_input_makes_the_archive_private() {
    let sandbox = Sandbox::new();
    sandbox.sh("echo open > f; rpg append a.rpg f; rpg append a.rpg f").ok();
    assert_eq!(sandbox.mode("a.rpg"), 0o644);
    sandbox.sh("echo secret > s; chmod 600 s; rpg append a.rpg s; rpg repack -o b.rpg a.rpg").ok();
    assert_eq!((sandbox.mode("a.rpg"), sandbox.mode("b.rpg")), (0o600, 0o600));
}

#[test]
fn a_repack_drops_what_it_is_told_to_and_keeps_numbers_and_labels() {
    let sandbox = Sandbox::new();
    let script = "mkdir -p t/keys; echo key > t/keys/k; ln t/keys/k t/other
        for n in 1 2 3; do echo $n > t/f; rpg append --label v$n a.rpg t; done
        rpg repack --keep-last 2 --exclude keys a.rpg; echo 4 > t/f; rpg append a.rpg t/f
        rpg list --at v2 a.rpg | sort; rpg cat --at 2 a.rpg t/f t/other";
    assert_eq!(sandbox.sh(script).text(), "t\nt/f\nt/other\n2\nkey\n");
    let history = sandbox.rpg("history --json a.rpg").json();
    let marks: Vec<_> =
        history.as_array().unwrap().iter().map(|it| json!([it["snapshot"], it["label"]])).collect();
    assert_eq!(json!(marks), json!([[2, "v2"], [3, "v3"], [4, null]]));
    sandbox.rpg("repack -o t/f a.rpg").fails("already exists");
}
