//! rpg among other tools.

use crate::data::versions;
use crate::sandbox::Sandbox;

#[test]
fn the_filter_gives_back_any_input() {
    let dir = Sandbox::new();
    for input in [vec![], vec![0], versions(1, 300_000)] {
        let archive = dir.pipe("--fast -T 2", &input).ok();
        assert!(dir.pipe("-d", &archive).ok() == input);
        assert!(dir.pipe("--best -dc", &archive).ok() == input);
    }
}

#[test]
fn tar_can_use_it_as_its_compressor() {
    let dir = Sandbox::new();
    dir.write("t/a", versions(2, 300_000));
    dir.write("t/sub/b", "b");
    let script =
        "mkdir out; tar --use-compress-program='rpg --best' -cf t.tar.rpg t; rpg verify t.tar.rpg
        tar --use-compress-program=rpg -xf t.tar.rpg -C out; diff -r t out/t";
    dir.sh(script).ok();
}

#[test]
fn the_joined_outputs_of_filters_are_one_file() {
    let (dir, text) = (Sandbox::new(), versions(3, 90_000));
    let parts = [&text[..40_000], &[], &text[40_000..]];
    dir.write("a.rpg", parts.map(|part| dir.pipe("--block-size 30K", part).ok()).concat());
    dir.sh("rpg verify a.rpg; rpg extract a.rpg").ok();
    assert!(dir.read("stdin") == text && dir.rpg("cat a.rpg stdin").ok() == text);
    assert_eq!(dir.rpg("list a.rpg").text(), "stdin\n");
    let info = dir.rpg("info --json a.rpg").json();
    assert_eq!([&info["members"], &info["size"]], [1, 90_000]);
}

#[test]
fn joined_archives_of_trees_read_as_one() {
    let dir = Sandbox::new();
    dir.write("a/x", "1");
    dir.write("b/y", "2");
    dir.sh("rpg create a; rpg create b; cat a.rpg b.rpg >both.rpg").ok();
    assert_eq!(dir.sh("cat both.rpg | rpg list -").text(), "a\na/x\nb\nb/y\n");
    assert_eq!(dir.rpg("cat both.rpg b/y a/x").text(), "21");
}

#[test]
fn a_file_of_another_format_is_named_as_such() {
    let dir = Sandbox::new();
    dir.sh("echo text >text; : >empty; tar -cf tar text; gzip <text >gzip").ok();
    dir.write("xz", b"\xfd7zXZ\0\0\x04");
    dir.write("zstd", b"\x28\xb5\x2f\xfd\x24");
    dir.write("zip", b"PK\x03\x04\x0a");
    for (name, message) in [
        ("text", "text: not an rpg archive\n"),
        ("empty", "it is empty"),
        ("tar", "it is a tar file"),
        ("gzip", "it is a gzip file"),
        ("xz", "it is an xz file"),
        ("zstd", "it is a zstd file"),
        ("zip", "it is a zip file"),
        ("gone", "gone: No such file or directory"),
        (".", ".: Is a directory"),
    ] {
        for command in ["cat @", "cat @ x", "extract -C out @ x", "list @", "verify @", "info @"] {
            dir.rpg(&command.replace('@', name)).fails(message);
        }
    }
    assert!(!dir.path("out").exists());
}

#[test]
fn help_completions_and_the_manual_cover_every_command() {
    let dir = Sandbox::new();
    let (manual, completions) = (dir.rpg("man").text(), dir.rpg("completions bash").text());
    assert!(manual.contains(".TH rpg 1") && manual.contains(r"\-\-max\-size"));
    for command in ["create", "cat", "extract", "list", "verify", "info", "mount"] {
        assert!(
            dir.rpg(&format!("{command} --help"))
                .text()
                .contains(&format!("Examples:\n  rpg {command}"))
        );
        assert!(manual.contains(&format!("RPG {}", command.to_uppercase())));
        assert!(completions.contains(&format!("rpg,{command})")));
    }
    dir.sh("rpg completions bash | bash -n").ok();
}
