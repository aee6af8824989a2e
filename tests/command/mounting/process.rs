//! The process that serves a mount: how it starts, what it holds, who may use it and how it ends.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use super::fixture::{Site, eventually};
use crate::sandbox::Ran;

fn with_archive() -> Option<Site> {
    let site = Site::new()?;
    site.sh("echo text >f; rpg create -o a.rpg f").ok();
    Some(site)
}

/// What a process has open.
fn held_by(process: &Path) -> Vec<PathBuf> {
    let descriptors = fs::read_dir(process.join("fd")).into_iter().flatten().flatten();
    descriptors.flat_map(|it| fs::read_link(it.path())).collect()
}

/// The folder in `/proc` of the process that has the archive open.
fn daemon(site: &Site) -> Option<PathBuf> {
    let archive = site.path("a.rpg").canonicalize().unwrap();
    let mut processes = fs::read_dir("/proc").unwrap().flatten().map(|it| it.path());
    processes.find(|process| held_by(process).contains(&archive))
}

#[test]
fn the_daemon_holds_nothing_of_its_caller_and_ends_with_the_mount() {
    let Some(site) = with_archive() else { return };
    site.sh("rpg mount -T 3 a.rpg m 7>&1 8<f | cat; cmp f m/f").ok();
    let process = daemon(&site).unwrap();
    let archive = site.path("a.rpg").canonicalize().unwrap();
    assert!(held_by(&process).iter().all(|it| it.starts_with("/dev") || *it == archive));
    assert_eq!(fs::read_link(process.join("cwd")).unwrap(), Path::new("/"));
    let status = fs::read_to_string(process.join("stat")).unwrap();
    let fields: Vec<_> = status.split(' ').collect();
    assert_eq!(fields[5], fields[0], "it leads a session of its own");
    let name = |task: fs::DirEntry| fs::read_to_string(task.path().join("comm")).ok();
    eventually(|| {
        let names = fs::read_dir(process.join("task")).unwrap().flatten().filter_map(name);
        names.filter(|name| name.starts_with("fuser-")).count() == 3
    });
    site.unmount();
    eventually(|| daemon(&site).is_none());
}

#[test]
fn errors_reach_the_caller_and_mount_nothing() {
    let Some(site) = with_archive() else { return };
    for mode in ["", "--foreground"] {
        let run = |args| site.rpg(&format!("mount {mode} {args}"));
        run("missing m").fails("rpg: missing: No such file");
        run("f m").fails("rpg: f: ");
        run("a.rpg missing").fails("rpg: missing: No such file");
        run("a.rpg f").fails("rpg: f: Not a directory");
        run("--at 2 a.rpg m").fails("no snapshot has the number or label 2");
        run("- m").ends(2, "needs a file");
    }
    assert!(site.mounts().is_empty());
}

#[test]
fn a_signal_unmounts_even_while_a_file_is_open() {
    let Some(site) = with_archive() else { return };
    for signal in ["HUP", "INT", "QUIT", "TERM"] {
        // A test run in the background inherits some signals as ignored, which rpg respects.
        let script = "echo $$ >pid; exec env --default-signal rpg mount --foreground a.rpg m";
        std::thread::scope(|scope| {
            let server = scope.spawn(|| site.sh(script));
            eventually(|| site.path("m/f").exists() || server.is_finished());
            let _open = File::open(site.path("m/f"));
            site.sh(&format!("kill -{signal} $(<pid)")).ok();
            server.join().unwrap().ok();
        });
        assert!(site.mounts().is_empty());
    }
}

#[test]
fn a_mount_whose_process_was_killed_is_explained() {
    let Some(site) = with_archive() else { return };
    let mut server = site.spawn("mount --foreground a.rpg m");
    eventually(|| site.path("m/f").exists());
    server.kill().unwrap();
    Ran::of(server);
    site.rpg("mount a.rpg m").fails("clear it with `fusermount3 -u`");
}

/// Runs `script` as root among mounts of its own. There `/dev/fuse` is open to all, as it is on most
/// systems, and `user` runs a command as nobody. Any other tester is an ordinary user already.
fn as_root_with_a_user(script: &str) -> Option<Ran> {
    let site = with_archive()?;
    if site.sh("test $(id -u) = 0").code != Some(0) {
        eprintln!("skipped: only root can be another user");
        return None;
    }
    let setup = r#"cp "$(command -v rpg)" .; chmod 755 . rpg; chown 65534 m; mkdir dev
        mount -t tmpfs none dev; mknod -m 666 dev/fuse c 10 229; mount --bind dev/fuse /dev/fuse
        user() { setpriv --reuid 65534 --regid 65534 --clear-groups "$@"; }
        trap 'umount -l m 2>/dev/null || true' EXIT; export LC_ALL=C"#;
    site.write("script", format!("{setup}\n{script}"));
    Some(site.sh("unshare --mount bash -e script"))
}

#[test]
#[ignore = "needs root, and the right to make namespaces"]
fn an_ordinary_user_can_mount_and_only_the_owner_can_look() {
    let script = "user ./rpg mount a.rpg m; user cat m/f; user stat -c %u m/f; cat m/f 2>&1 || true
        grep -o 'fuse.rpg ro,nosuid,nodev' /proc/self/mounts | uniq; user fusermount3 -u m
        ./rpg mount a.rpg m; cat m/f; user cat m/f 2>&1 || true; umount m
        user bash -c './rpg mount --foreground a.rpg m & until test -e m/f; do kill -0 $! || exit; done
            kill $!; wait $!'; ls m";
    let Some(ran) = as_root_with_a_user(script) else { return };
    let denied = "cat: m/f: Permission denied";
    let expected = format!("text\n65534\n{denied}\nfuse.rpg ro,nosuid,nodev\ntext\n{denied}\n");
    assert_eq!(ran.text(), expected);
}

#[test]
#[ignore = "needs root, and the right to make namespaces"]
fn each_missing_part_of_fuse_is_named_with_what_to_do() {
    for (script, message) in [
        ("mount -t tmpfs none /dev; trap - EXIT; ./rpg", "install the package fuse3 and run"),
        (
            "chmod 600 dev/fuse; user ./rpg",
            "/dev/fuse: Permission denied; mounting needs the right",
        ),
        ("mount --bind f $(command -v fusermount3); user ./rpg", "needs fusermount3: install"),
        ("chown 0 m; user ./rpg", "rpg: m: fusermount3: user has no write access"),
    ] {
        let Some(ran) = as_root_with_a_user(&format!("{script} mount a.rpg m")) else { return };
        ran.fails(message);
    }
}
