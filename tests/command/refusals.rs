//! File systems that refuse a call, or fail in it. strace plays their part.
#![cfg(target_os = "linux")]

use crate::data::noise;
use crate::sandbox::{Ran, Sandbox};

const REFUSALS: [&str; 4] = ["EPERM", "ENOSYS", "EOPNOTSUPP", "EINVAL"];

/// A tree `t` with files, links, holes and folders, and its archive.
fn tree() -> Sandbox {
    let dir = Sandbox::new();
    dir.write("t/d/a", noise(1, 300_000));
    let script =
        "echo b >t/b; chmod 600 t/b; chmod 775 t/d; ln t/d/a t/e; ln t/d/a t/f; ln -s b t/l
        echo x >t/z; truncate -s 100K t/z; echo y >>t/z; truncate -s 200K t/z; rpg create t";
    dir.sh(script).ok();
    dir
}

/// Runs rpg with `fault`, in strace's syntax, and makes sure that it met that.
fn with_fault(dir: &Sandbox, fault: &str, args: &str) -> Ran {
    let ran = dir.sh(&format!("strace -f -o trace -e inject={fault} rpg {args}"));
    assert!(String::from_utf8_lossy(&dir.read("trace")).contains("INJECTED"), "{fault}");
    ran
}

#[track_caller]
fn warns_once(ran: Ran, message: &str) {
    assert_eq!(ran.stderr.lines().count(), 1, "{}", ran.stderr);
    ran.ends(0, "warning: ").ends(0, message);
}

#[test]
#[ignore = "needs strace"]
fn extracting_keeps_the_bytes_and_warns_once_without_metadata() {
    let dir = tree();
    for (calls, more, message) in [
        ("utimensat", "EIO", "times cannot be set"),
        ("fchmod", "EACCES", "modes cannot be set"),
        ("linkat", "EMLINK", "copies take their place"),
        ("ftruncate", "EACCES", "zeros are written"),
        ("/^rename", "EXDEV", "cannot be renamed"),
    ] {
        for error in REFUSALS.iter().chain([&more]) {
            let fault = format!("{calls}:error={error}");
            warns_once(with_fault(&dir, &fault, "extract -C out t.rpg"), message);
            assert_eq!(dir.mode("out/t/b"), 0o600);
            dir.sh("diff -r --no-dereference t out/t; rm -r out").ok();
        }
    }
}

#[test]
#[ignore = "needs strace"]
fn a_copy_for_a_hard_link_has_its_mode_and_time_and_counts_towards_max_size() {
    let dir = tree();
    with_fault(&dir, "linkat:error=EXDEV", "extract -C out t.rpg").ends(0, "copies");
    let facts = |path| dir.sh(&format!("stat -c '%a %y' {path}")).text();
    assert_eq!(facts("out/t/f"), facts("t/f"));
    with_fault(&dir, "linkat:error=EXDEV", "extract --max-size 700K -C small t.rpg")
        .ends(1, "--max-size");
    assert!(!dir.path("small/t/f").exists());
}

#[test]
#[ignore = "needs strace"]
fn a_file_system_that_takes_only_writes_in_order_gets_zeros_for_holes() {
    let dir = tree();
    // The second write is the first after a hole.
    let ran = with_fault(&dir, "write:error=EINVAL:when=2", "extract -C out t.rpg t/z");
    warns_once(ran, "zeros are written");
    assert!(dir.read("out/t/z") == dir.read("t/z"));
}

#[test]
#[ignore = "needs strace"]
fn a_symbolic_link_that_cannot_be_made_is_named_and_costs_nothing_else() {
    let dir = tree();
    with_fault(&dir, "symlinkat:error=EPERM", "extract -C out t.rpg").fails("out/t/l: ");
    dir.sh("rm t/l; diff -r t out/t").ok();
}

#[test]
#[ignore = "needs strace"]
fn creating_leaves_an_archive_without_modes_syncing_or_renaming() {
    let dir = tree();
    for error in REFUSALS {
        for (calls, message) in [
            ("fchmod", "modes cannot be set"),
            ("fsync", "syncing is not possible"),
            ("/^rename", "cannot be renamed"),
        ] {
            let fault = format!("{calls}:error={error}");
            warns_once(with_fault(&dir, &fault, "create -o new t"), message);
            dir.sh("cmp new t.rpg; rm new").ok();
        }
        let no_sync = format!("fsync,fdatasync:error={error}");
        warns_once(with_fault(&dir, &no_sync, "create -o - t >new"), "standard output: syncing");
        dir.sh("cmp new t.rpg; rm new; rpg extract -f -C out t.rpg").ok();
        warns_once(with_fault(&dir, &no_sync, "extract -f -C out t.rpg"), "syncing");
        dir.sh("diff -r t out/t").ok();
    }
}

#[test]
#[ignore = "needs strace"]
fn a_failed_sync_or_a_refused_rename_leaves_the_old_file() {
    let dir = tree();
    dir.write("out/t/b", "old");
    let errors = ["EIO", "ENOSPC", "EDQUOT"].map(|it| format!("fsync,fdatasync:error={it}"));
    for fault in errors.iter().map(String::as_str).chain(["/^rename:error=ENOSYS"]) {
        with_fault(&dir, fault, "create -f -o out/t/b t").fails("out/t/b: ");
        with_fault(&dir, fault, "extract -f -C out t.rpg t/b").fails("out/t/b: ");
        assert_eq!((dir.names("out/t").len(), dir.read("out/t/b")), (1, b"old".to_vec()));
    }
}

#[test]
#[ignore = "needs strace"]
fn an_error_in_any_close_of_a_written_file_is_a_failure_and_leaves_no_file() {
    let dir = tree();
    dir.sh("mkdir out; rpg create -o b.rpg --name b - <t/b").ok();
    for args in ["extract -C out b.rpg", "create -o out/b t/b"] {
        let script = format!("strace -y -o trace -e close,write rpg {args}; rm out/b; cat trace");
        let trace = dir.sh(&script).text();
        let written = trace.lines().find(|line| line.starts_with("write")).unwrap();
        let temp = written.split(['<', '>']).nth(1).unwrap();
        let closes = trace.lines().filter(|line| line.starts_with("close")).zip(1..);
        let own: Vec<_> =
            closes.filter(|it| it.0.contains(temp) || it.0.contains("/out/b>")).collect();
        assert_eq!(own.len(), 2, "{trace}");
        for (_, turn) in own {
            with_fault(&dir, &format!("close:error=EDQUOT:when={turn}"), args).fails("out/b: ");
            assert_eq!(dir.names("out"), [""; 0]);
        }
    }
    for args in ["cat t.rpg", "list t.rpg", "create -o - t", "-c t/b"] {
        dir.sh(&format!("strace -o trace -P $PWD/got -e inject=close:error=EIO rpg {args} >got"))
            .fails("standard output: Input/output error");
    }
}

#[test]
fn a_closed_standard_stream_is_an_error_where_it_is_used() {
    let dir = tree();
    for args in ["<t/b", "-dc t.rpg", "cat t.rpg", "list t.rpg", "--version", "man"] {
        dir.sh(&format!("rpg {args} >&-")).fails("standard output: Bad file descriptor");
    }
    dir.sh("rpg create -o /dev/stdout t >&-").fails("/dev/stdout: Bad file descriptor");
    dir.sh("rpg grep b t.rpg >&-").ends(2, "standard output: Bad file descriptor");
    dir.sh("rpg create -o new - <&-").fails("Bad file descriptor");
    dir.sh("exec <&- >&- 2>&-; rpg create -o new t; cmp new t.rpg; rpg grep -q b new").ok();
}
