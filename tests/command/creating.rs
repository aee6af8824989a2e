//! What `create` stores, and how it stands up to faults.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::fs::FileExt;
use std::os::unix::process::ExitStatusExt;

use crate::data::{noise, versions};
use crate::sandbox::{Ran, Sandbox};

#[test]
fn a_file_comes_back_at_each_level_and_is_left_as_it_was() {
    let (dir, text) = (Sandbox::new(), versions(1, 600_000));
    dir.write("notes.txt", &text);
    for level in ["--fast", "", "--best"] {
        dir.rpg(&format!("create -f {level} notes.txt")).ok();
        assert!(dir.read("notes.txt.rpg").len() < text.len() / 20);
        assert!(dir.rpg("cat notes.txt.rpg").ok() == text);
        dir.rpg("verify notes.txt.rpg").ok();
    }
    assert!(dir.read("notes.txt") == text);
    assert_eq!(dir.names(""), ["notes.txt", "notes.txt.rpg"]);
}

#[test]
fn the_archive_is_the_same_on_any_threads_mapped_or_read() {
    let dir = Sandbox::new();
    dir.write("tree/long", versions(2, 5_000_000));
    dir.write("tree/noise", noise(2, 300_000));
    dir.write("tree/short", "short");
    let create = |flags| dir.rpg(&format!("create -o - --block-size 4500K {flags} tree")).ok();
    let first = create("-T 1");
    for flags in ["-T 2", "-T 7 --no-mmap", "--memory 3G"] {
        assert!(create(flags) == first, "{flags}");
    }
}

#[test]
fn a_small_archive_has_little_overhead_and_noise_hardly_grows() {
    let dir = Sandbox::new();
    dir.write("a.txt", "hello");
    assert!(dir.rpg("create -o - a.txt").ok().len() < 300);
    assert!(dir.pipe("", &noise(3, 1_000_000)).ok().len() < 1_000_300);
}

#[test]
fn relative_paths_are_stored_as_typed_and_others_by_their_last_component() {
    let dir = Sandbox::new();
    for name in ["in/a/b", "in/c", "up", "far/away"] {
        dir.write(name, name);
    }
    let listed = dir
        .sh("cd in; echo | rpg create -o - a/ ./c ../up $PWD/../far - --name piped | rpg list -");
    assert_eq!(listed.text(), "a\na/b\n./c\nup\nfar\nfar/away\npiped\n");
    dir.sh("rpg create in/a/; cd far; rpg create .").ok();
    assert_eq!(dir.rpg("list in/a.rpg").text(), "in/a\nin/a/b\n");
    assert_eq!(dir.rpg("list far/far.rpg").text(), ".\n./away\n");
}

#[test]
fn two_inputs_with_one_name_are_refused() {
    let dir = Sandbox::new();
    dir.write("a/x", "1");
    dir.write("x", "2");
    dir.rpg("create -o out x ./x").fails("x and ./x would both be stored as");
    dir.rpg("create -o out x a/../a/x").fails("would both be stored as x");
    dir.rpg("create -o out a a/x").fails("would both be stored as a/x");
    assert_eq!(dir.names(""), ["a", "a/x", "x"]);
}

#[test]
fn exclusions_apply_at_any_depth() {
    let dir = Sandbox::new();
    for name in ["t/a.c", "t/a.o", "t/.git/HEAD", "t/s/b.o", "t/s/gen/x", "t/gen"] {
        dir.write(name, "");
    }
    dir.rpg("create --exclude *.o --exclude .git/ --exclude s/gen t").ok();
    assert_eq!(dir.rpg("list t.rpg").text(), "t\nt/a.c\nt/gen\nt/s\n");
}

#[test]
fn wrong_usage_exits_2() {
    let dir = Sandbox::new();
    dir.write("a", "");
    for (args, message) in [
        ("create a a", "several paths need -o"),
        ("create --block-size 0 a", "at least 1"),
        ("create --fast --best a", "cannot be used with"),
        ("create --memory lots a", "expected a size"),
        ("create --exclude [ a", "glob"),
        ("create --name x a", "--name is for standard input"),
        ("create --name ../x -", "must not be absolute or hold '..'"),
        (
            "create --encoder ps+pge8 a",
            "it goes with repair, repair-ps, and rl-mr-repair goes with",
        ),
        ("info -", "needs a file"),
        ("frobnicate", "frobnicate"),
    ] {
        dir.rpg(args).ends(2, message);
    }
    assert_eq!(dir.names(""), ["a"]);
}

#[test]
fn a_missing_or_unreadable_input_leaves_no_archive() {
    let dir = Sandbox::new();
    dir.write("a", "a");
    dir.rpg("create -o out a gone").fails("rpg: gone: No such file or directory");
    dir.rpg("create -o gone/out a").fails("rpg: gone/out: No such file or directory");
    dir.sh_unprivileged("echo >b; chmod 0 b; rpg create -o out a b").fails("b: Permission denied");
    assert!(!dir.path("out").exists() && dir.names("").len() <= 2);
}

#[test]
fn what_is_unreadable_in_a_tree_is_named_and_the_rest_is_archived() {
    let dir = Sandbox::new();
    let script =
        "mkdir -p t/d; echo a >t/a; echo b >t/b; echo z >t/z; chmod 0 t/b t/d; rpg create t";
    dir.sh_unprivileged(script)
        .ends(1, "rpg: t/b: Permission denied\nrpg: t/d: Permission denied\n");
    assert_eq!(dir.rpg("list t.rpg").text(), "t\nt/a\nt/d\nt/z\n");
    assert_eq!(dir.rpg("cat t.rpg").text(), "a\nz\n");
}

#[test]
#[cfg(target_os = "linux")]
fn files_with_false_sizes_and_pipes_are_archived_with_their_content() {
    let dir = Sandbox::new();
    dir.sh("rpg create -o a.rpg /proc/version <(echo substituted)").ok();
    let expected = std::fs::read_to_string("/proc/version").unwrap() + "substituted\n";
    assert_eq!(dir.rpg("cat a.rpg").text(), expected);
}

#[test]
fn a_fifo_or_a_socket_in_a_tree_is_skipped_with_a_warning() {
    let dir = Sandbox::new();
    dir.sh("mkdir t; mkfifo t/fifo; echo >t/z").ok();
    let _socket = std::os::unix::net::UnixListener::bind(dir.path("t/socket")).unwrap();
    dir.rpg("create t").ends(0, "warning: t/fifo: is a FIFO").ends(0, "warning: t/socket: ");
    assert_eq!(dir.rpg("list t.rpg").text(), "t\nt/z\n");
}

#[test]
fn an_output_that_is_an_input_is_refused() {
    let dir = Sandbox::new();
    dir.sh("echo precious >a; ln a hard; ln -s a soft").ok();
    for script in ["-f -o a a", "-f -o hard a", "-f -o soft a", "-f -o a - <a", "-o - a >>a"] {
        dir.sh(&format!("rpg create {script}")).fails("is both an input and the output");
    }
    assert_eq!(dir.read("a"), b"precious\n");
}

#[test]
fn an_output_inside_the_tree_is_left_out() {
    let dir = Sandbox::new();
    dir.write("t/a", "a");
    for script in
        ["rpg create -o t/t.rpg t", "rpg create -f -o t/t.rpg t", "rpg create -o - t >t/t.rpg"]
    {
        dir.sh(script).ends(0, "");
        assert_eq!(dir.rpg("list t/t.rpg").text(), "t\nt/a\n");
    }
}

#[test]
fn the_old_archive_stays_whole_without_force_and_after_a_failed_write() {
    let dir = Sandbox::new();
    dir.write("a", noise(4, 500_000));
    dir.write("a.rpg", "old");
    dir.rpg("create a").fails("a.rpg: already exists (-f replaces it)");
    dir.sh("ulimit -f 100; rpg create -f a").fails("a.rpg: File too large");
    assert_eq!(
        (dir.names(""), dir.read("a.rpg")),
        (vec!["a".into(), "a.rpg".into()], b"old".to_vec())
    );
}

#[test]
fn a_signal_leaves_no_partial_archive_which_was_private_meanwhile() {
    for (name, number) in [("INT", 2), ("TERM", 15)] {
        let dir = Sandbox::new();
        dir.write("a.rpg", "old");
        let mut child = dir.spawn("create -f -o a.rpg --block-size 64K -");
        // This is more than a pipe holds, so rpg is at work once it has been written.
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(&noise(5, 2_000_000)).unwrap();
        assert_eq!(dir.mode(&dir.names("")[0]), 0o600);
        dir.sh(&format!("kill -{name} {}", child.id())).ok();
        // A test run in the background inherits an ignored SIGINT, which rpg respects.
        dir.sh(&format!("if [ -n \"$(trap -p {name})\" ]; then kill {}; fi", child.id())).ok();
        assert!([Some(number), Some(15)].contains(&child.wait().unwrap().signal()));
        assert_eq!((dir.names(""), dir.read("a.rpg")), (vec!["a.rpg".into()], b"old".to_vec()));
    }
}

#[test]
fn an_archive_is_no_more_readable_than_what_it_holds() {
    let dir = Sandbox::new();
    let setup = "mkdir t u; touch open group t/private u/x; chmod 640 group; chmod 600 t/private; chmod 700 u";
    dir.sh(&format!("{setup}; for x in open group t u; do rpg create $x; done")).ok();
    dir.sh("rpg create -o in.rpg - <t/private; umask 077; rpg create -o masked.rpg open").ok();
    let modes =
        ["open", "group", "t", "u", "in", "masked"].map(|it| dir.mode(&format!("{it}.rpg")));
    assert_eq!(modes, [0o644, 0o640, 0o600, 0o600, 0o600, 0o600]);
}

#[test]
fn a_fifo_as_the_output_is_written_to_and_not_replaced() {
    let dir = Sandbox::new();
    dir.write("a", "through");
    assert_eq!(
        dir.sh("mkfifo p; rpg create -o p a & rpg cat p; wait $!; test -p p").text(),
        "through"
    );
}

/// Archives `bytes` to a pipe, and calls `change` on the file while rpg waits for the pipe.
fn change_midway(dir: &Sandbox, flags: &str, bytes: &[u8], change: impl FnOnce(&File)) -> Ran {
    dir.write("a", bytes);
    let file = File::options().write(true).open(dir.path("a")).unwrap();
    file.set_modified(std::time::UNIX_EPOCH).unwrap();
    let mut child = dir.spawn(&format!("create -o - -T 1 --block-size 64K {flags} a"));
    let mut first = [0];
    child.stdout.as_mut().unwrap().read_exact(&mut first).unwrap();
    change(&file);
    let mut ran = Ran::of(child);
    ran.stdout.insert(0, first[0]);
    ran
}

#[test]
fn a_mapped_file_that_shrinks_is_an_error_and_no_invented_byte_is_written() {
    let (dir, bytes) = (Sandbox::new(), noise(6, 3_000_000));
    // The second length leaves all pages in place, so that there is no fault to go by.
    for len in [1_500_000, 2_999_990] {
        let ran = change_midway(&dir, "", &bytes, |file| file.set_len(len).unwrap());
        let archive = ran.fails("rpg: a: shrank or became unreadable while it was mapped").stdout;
        assert!(bytes.starts_with(&dir.pipe("cat -", &archive).fails("truncated").stdout));
    }
}

#[test]
fn a_file_that_changes_gives_a_sound_archive_of_what_was_read_and_a_warning() {
    let (dir, bytes) = (Sandbox::new(), noise(7, 3_000_000));
    let cases: [(_, fn(&File)); 5] = [
        ("--no-mmap", |file| file.set_len(1_500_000).unwrap()),
        ("--no-mmap", |file| file.write_all_at(b"more", 3_000_000).unwrap()),
        ("", |file| file.write_all_at(b"more", 3_000_000).unwrap()),
        ("--no-mmap", |file| file.write_all_at(b"other", 2_000_000).unwrap()),
        ("", |file| file.write_all_at(b"other", 2_000_000).unwrap()),
    ];
    for (flags, change) in cases {
        let ran = change_midway(&dir, flags, &bytes, change)
            .ends(0, "warning: a: changed while it was read");
        dir.pipe("verify -", &ran.stdout).ok();
        assert!(dir.pipe("cat -", &ran.stdout).ok() == dir.read("a"));
    }
}

#[test]
fn too_little_memory_is_noticed_and_far_too_little_is_refused() {
    let (dir, text) = (Sandbox::new(), versions(8, 5_000_000));
    dir.write("a", &text);
    dir.rpg("create --memory 1M a").fails("of memory and the limit is 1024 KiB");
    dir.rpg("create --exact --memory 30M a")
        .fails("an exact build without a smaller --block-size needs");
    dir.pipe("--exact --memory 30M", &text).fails("an exact build");
    assert_eq!(dir.names(""), ["a"]);
    dir.rpg("create --memory 64M a").ends(0, "too little memory for full blocks");
    assert!(dir.rpg("cat a.rpg").ok() == text);
}

#[test]
#[cfg(target_os = "linux")]
fn a_stream_longer_than_the_memory_passes_through_without_temporary_data() {
    let dir = Sandbox::new();
    let script =
        "ulimit -d 100000 -f 0; head -c 150M /dev/urandom | rpg -T 2 | rpg -d -T 2 | wc -c";
    assert_eq!(dir.sh(script).ends(0, "").stdout, format!("{}\n", 150 << 20).as_bytes());
}

#[test]
fn no_exclusion_empties_an_archive_or_misses_in_silence() {
    let dir = Sandbox::new();
    dir.write("d/a", "a");
    for (glob, message) in [("''", "everything"), ("./", "everything"), ("$PWD/d/a", "leading /")] {
        dir.sh(&format!("rpg create --exclude {glob} d")).ends(2, message);
    }
    assert!(!dir.path("d.rpg").exists());
    dir.rpg("create -f -f --exclude d d").ends(0, "d: is excluded; left out");
    dir.sh("rpg extract d.rpg ''").ends(1, "a glob is empty");
}

#[test]
fn a_pipe_has_no_name_to_give_the_archive() {
    let dir = Sandbox::new();
    dir.sh("rpg create <(echo)").ends(2, "needs -o");
}

#[test]
#[cfg(target_os = "linux")]
fn data_that_hardly_repeats_is_archived_within_the_memory() {
    let dir = Sandbox::new();
    let mut child = dir.spawn("create -T 2 --memory 48M -o a.rpg -");
    let seven_bits: Vec<_> = noise(1, 7 << 20).iter().map(|byte| byte >> 1).collect();
    child.stdin.as_mut().unwrap().write_all(&seven_bits).unwrap();
    let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    let peak = status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap();
    assert!(peak.parse::<u64>().unwrap() < 48 << 10, "{peak} KiB");
    Ran::of(child).ends(0, "too little memory");
    assert!(dir.rpg("cat --memory 48M a.rpg").ok() == seven_bits);
}
