//! `cat`, `list` and `info` on sound archives.

use std::io::Read;

use serde_json::json;

use crate::data::{fasta, versions};
use crate::forge::{self, FILE};
use crate::sandbox::{Ran, Sandbox};

/// A sandbox with `t.rpg`.
fn small_tree() -> Sandbox {
    let dir = Sandbox::new();
    let script =
        "mkdir t; printf alpha >t/alpha; printf beta >t/beta; ln t/alpha t/hard; ln -s beta t/soft
        chmod 4750 t/beta; TZ=UTC touch -h -t 200109090146.40 t t/*; rpg create t";
    dir.sh(script).ok();
    dir
}

#[test]
fn any_range_is_that_of_the_files_end_to_end() {
    let (dir, files) = (Sandbox::new(), [versions(1, 70_000), vec![], fasta(1, 200_000)]);
    files.iter().enumerate().for_each(|(index, bytes)| dir.write(format!("t/{index}"), bytes));
    dir.rpg("create --block-size 100K t").ok();
    assert_eq!(dir.rpg("info --json t.rpg").json()["blocks"][1]["filter"], "fold");
    let (all, archive) = (files.concat(), dir.read("t.rpg"));
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..20 {
        let (offset, length) = (rng.usize(..200_000), rng.usize(..300_000) >> rng.u8(..16));
        let cat = |rest| format!("cat --offset {offset} --length {length} {rest}");
        let of = |bytes: &[u8]| bytes[offset..bytes.len().min(offset + length)].to_vec();
        assert!(dir.rpg(&cat("t.rpg")).ok() == of(&all));
        assert!(dir.pipe(&cat("-"), &archive).ok() == of(&all));
        assert!(dir.rpg(&cat("t.rpg t/2")).ok() == of(&files[2]));
        assert!(dir.rpg(&cat("t.rpg t/2 t/0")).ok() == of(&[&files[2][..], &files[0]].concat()));
    }
    assert_eq!(dir.rpg("cat --offset 270000 t.rpg").ok(), b"");
    dir.rpg("cat --offset 270001 --length 0 t.rpg")
        .fails("offset 270001 is past the end, which is at 270000");
}

#[test]
fn members_come_in_the_order_asked_from_a_file_and_from_a_pipe() {
    let dir = small_tree();
    let names = "t/beta ./t/alpha t/beta";
    assert_eq!(dir.rpg(&format!("cat t.rpg {names}")).text(), "betaalphabeta");
    assert_eq!(dir.pipe(&format!("cat - {names}"), &dir.read("t.rpg")).text(), "betaalphabeta");
    assert_eq!(dir.rpg("cat t.rpg t/hard").text(), "alpha");
    assert_eq!(dir.rpg("cat t.rpg").text(), "alphabeta");
}

#[test]
fn a_member_that_is_missing_or_no_file_is_explained() {
    let dir = small_tree();
    let ran = dir
        .rpg("cat t.rpg t/beta t/alpah")
        .fails("no member is named t/alpah; did you mean t/alpha?");
    assert_eq!(ran.stdout, b"");
    dir.pipe("cat - beta", &dir.read("t.rpg")).fails("did you mean t/beta?");
    dir.rpg("cat t.rpg t").fails("t is a folder");
    dir.rpg("cat t.rpg t/soft").fails("t/soft is a symbolic link to beta");
}

#[test]
fn list_shows_every_kind_of_member() {
    let dir = small_tree();
    let expected = "\
drwxr-xr-x            0 2001-09-09 01:46 t
-rw-r--r--            5 2001-09-09 01:46 t/alpha
-rwsr-x---            4 2001-09-09 01:46 t/beta
hrw-r--r--            0 2001-09-09 01:46 t/hard link to t/alpha
";
    assert!(dir.sh("TZ=UTC rpg list -l t.rpg").text().starts_with(expected));
    let listed = dir.pipe("list --json -", &dir.read("t.rpg")).json();
    let beta = json!({
        "path": "t/beta", "type": "file", "size": 4, "mode": 0o4750, "mtime": 1_000_000_000, "target": null,
    });
    assert_eq!(listed[2], beta);
    assert_eq!([0, 3, 4].map(|at| &listed[at]["type"]), ["dir", "hardlink", "symlink"]);
    assert_eq!([3, 4].map(|at| &listed[at]["target"]), ["t/alpha", "beta"]);
}

#[test]
fn info_describes_each_block() {
    let dir = Sandbox::new();
    dir.write("a", [b"ab".repeat(512), b"xyz".to_vec()].concat());
    dir.rpg("create --fast --block-size 1K a").ok();
    let (info, archive) = (dir.rpg("info --json a.rpg").json(), dir.read("a.rpg"));
    let totals = ["format_version", "size", "stored_size", "members"].map(|key| &info[key]);
    assert_eq!(totals, [2, 1027, archive.len(), 1]);
    let (first, last) = (&info["blocks"][0], &info["blocks"][1]);
    assert_eq!(
        [&first["algorithm"], &first["encoder"], &last["encoder"]],
        ["rl-mr-repair", "tiered", "stored"]
    );
    assert_eq!(
        [&first["size"], &last["size"], &last["stored_size"], &last["rules"]],
        [1024, 3, 3, 0]
    );
    assert!(archive[last["offset"].as_u64().unwrap() as usize..].starts_with(b"xyz"));
    assert!(dir.rpg("info a.rpg").text().contains("1,027"));
}

#[test]
fn control_characters_in_names_are_escaped_when_printed() {
    let dir = Sandbox::new();
    dir.write("a.rpg", forge::of_members(&[(FILE, "a\x1b[2J\nb", "")]));
    assert_eq!(dir.rpg("list a.rpg").text(), "a\\x1b[2J\\nb\n");
    assert!(dir.rpg("list -l a.rpg").text().ends_with(" a\\x1b[2J\\nb\n"));
    dir.rpg("extract a.rpg").ok();
    dir.rpg("extract a.rpg").fails("rpg: a\\x1b[2J\\nb: already exists");
}

#[test]
fn a_closed_pipe_ends_cat_silently() {
    let dir = Sandbox::new();
    dir.pipe("create -o a.rpg -", &vec![b'x'; 5_000_000]).ok();
    let mut child = dir.spawn("cat a.rpg");
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    Ran::of(child).ok();
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_output_is_an_error() {
    let dir = small_tree();
    for args in
        ["cat t.rpg", "list t.rpg", "info t.rpg", "verify --json t.rpg", "create -o - t", "man"]
    {
        dir.sh(&format!("rpg {args} >/dev/full")).fails("standard output: No space left on device");
    }
}

#[test]
fn a_block_that_needs_more_memory_than_allowed_is_refused_with_the_amount() {
    let (dir, text) = (Sandbox::new(), versions(2, 1_000_000));
    dir.pipe("create -o a.rpg -", &text).ok();
    let needed = dir.rpg("info --json a.rpg").json()["blocks"][0]["memory"].as_u64().unwrap();
    let message = format!("block 0: decoding it needs {} KiB of memory", needed.div_ceil(1024));
    for command in ["cat", "extract", "verify"] {
        dir.rpg(&format!("{command} --memory {} a.rpg", needed - 1)).fails(&message);
    }
    assert!(dir.rpg(&format!("cat --memory {needed} a.rpg")).ok() == text);
}
