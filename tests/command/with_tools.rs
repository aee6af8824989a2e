//! Tests that need programs which not every machine has. `.ci/run` installs those and runs these.

use crate::data::versions;
use crate::sandbox::Sandbox;

#[test]
#[ignore = "needs strace"]
fn the_file_is_synced_then_renamed_and_then_its_folder_is_synced() {
    let dir = Sandbox::new();
    dir.write("out/a", "a");
    dir.sh("strace -y -o trace -e trace=fsync,/^rename rpg create out/a").ok();
    let trace = String::from_utf8(dir.read("trace")).unwrap();
    let calls: Vec<_> = trace.lines().collect();
    assert!(calls[0].starts_with("fsync") && calls[0].contains(".tmp>"), "{trace}");
    assert!(calls[1].starts_with("rename") && calls[1].contains("\"a.rpg\""), "{trace}");
    assert!(calls[2].starts_with("fsync") && calls[2].contains("/out>"), "{trace}");
}

#[test]
#[ignore = "needs strace"]
fn a_file_is_mapped_unless_that_is_turned_off() {
    let dir = Sandbox::new();
    dir.write("input", versions(1, 1_000_000));
    let maps = ["", "--no-mmap"].map(|flag| {
        dir.sh(&format!("strace -y -o trace -e trace=mmap rpg create -f {flag} input")).ok();
        String::from_utf8(dir.read("trace")).unwrap().contains("/input>")
    });
    assert_eq!(maps, [true, false]);
}

#[test]
#[ignore = "needs GNU parallel"]
fn gnu_parallel_yields_one_archive_of_one_file() {
    let dir = Sandbox::new();
    dir.write("log", versions(2, 1_000_000));
    let script = "HOME=$PWD parallel --pipe --keep-order --block 300K rpg <log >log.rpg";
    dir.sh(script).ends(0, "");
    dir.sh("rpg verify log.rpg; rpg extract log.rpg; cmp log stdin").ok();
    let info = dir.rpg("info --json log.rpg").json();
    assert!(info["members"] == 1 && info["blocks"].as_array().unwrap().len() > 2);
}

#[test]
#[ignore = "needs file"]
fn the_magic_entry_in_the_manual_identifies_an_archive() {
    let (dir, manual) = (Sandbox::new(), include_str!("../../docs/cli.md"));
    dir.write("magic", manual.split("```").find(|code| code.contains("!:mime")).unwrap());
    assert_eq!(dir.sh("rpg >a; file -b -m magic a").text(), "rpg archive, version 2\n");
}

#[test]
#[ignore = "needs script, from util-linux"]
fn a_terminal_gets_a_summary_and_no_compressed_data() {
    let dir = Sandbox::new();
    dir.write("a", "hello");
    let in_terminal = |args| dir.sh(&format!("script -qec 'rpg {args}' /dev/null"));
    assert!(in_terminal("create a").text().contains("a.rpg: 1 member, 5 B to "));
    assert_eq!(in_terminal("create -qf a").text(), "");
    let shown = String::from_utf8(in_terminal("create -o - a").ends(2, "").stdout).unwrap();
    assert!(shown.contains("compressed data is not written to a terminal"));
}
