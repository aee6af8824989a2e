//! What `extract` restores, and where it will not write.

use std::io::Write;
use std::os::unix::fs::{FileExt, MetadataExt};

use crate::data::{noise, versions};
use crate::forge::{self, DIR, FILE, HARDLINK, SYMLINK};
use crate::sandbox::Sandbox;

#[test]
fn a_tree_comes_back_whole_from_a_file_and_from_a_pipe() {
    let dir = Sandbox::new();
    dir.write("in/t/deep/er/text", versions(1, 400_000));
    dir.write("in/t/noise", noise(1, 10_000));
    dir.write(format!("in/t/{}", "n".repeat(255)), "");
    let script =
        "cd in; mkdir t/empty; ln t/noise t/deep/hard; ln -s /nowhere t/dangling; ln -s deep t/soft
        chmod 751 t/deep; chmod 400 t/noise; touch -t 196001010000 t/empty
        rpg create --block-size 100K -o ../t.rpg t";
    dir.sh(script).ok();
    dir.rpg("extract -C new/file t.rpg").ok();
    dir.pipe("extract -T 3 -C pipe -", &dir.read("t.rpg")).ok();
    assert!(dir.tree("new/file") == dir.tree("in") && dir.tree("pipe") == dir.tree("in"));
}

#[test]
#[cfg(target_os = "linux")]
fn names_that_are_not_utf8_come_back() {
    let dir = Sandbox::new();
    let script = r"mkdir t; echo x >t/$'\xff'; echo >t/other; rpg create t; rpg extract -C out t.rpg t/$'\xff'
        rpg cat t.rpg t/$'\xff' | cmp - out/t/$'\xff'; rpg list t.rpg";
    assert_eq!(dir.sh(script).text(), "t\nt/other\nt/\\xff\n");
    assert_eq!(dir.rpg("list --json t.rpg").json()[2]["path_hex"], "742fff");
}

#[test]
fn read_only_folders_get_their_contents_and_times() {
    let dir = Sandbox::new();
    let script =
        "mkdir -p in/t/a/b; cd in; echo x >t/a/b/x; touch -t 200001010000 t/a t/a/b; chmod -R a-w t
        rpg create -o ../t.rpg t; cd ..; rpg extract -C out t.rpg; rpg extract -f -C out t.rpg";
    dir.sh_unprivileged(script).ok();
    assert_eq!((dir.tree("out"), dir.mode("out/t/a")), (dir.tree("in"), 0o555));
    dir.sh("chmod -R u+w .").ok();
}

#[test]
fn set_id_bits_are_dropped() {
    let dir = Sandbox::new();
    dir.sh(
        "mkdir t; touch t/x; chmod 6755 t/x; chmod 3777 t; rpg create t; rpg extract -C out t.rpg",
    )
    .ok();
    assert_eq!((dir.mode("out/t/x"), dir.mode("out/t")), (0o755, 0o1777));
}

#[test]
fn globs_and_exact_names_select_members_and_all_under_them() {
    let dir = Sandbox::new();
    for name in ["t/a.c", "t/a.h", "t/[x", "t/[ab]", "t/sub/b.h", "t/sub/c.c", "t/subway"] {
        dir.write(name, name);
    }
    dir.rpg("create t").ok();
    let cases: [(_, &[_]); 4] = [
        ("t/sub/", &["sub", "sub/b.h", "sub/c.c"]),
        ("*.h", &["a.h", "sub", "sub/b.h"]),
        ("t/s?b ./t/a.c", &["a.c", "sub", "sub/b.h", "sub/c.c"]),
        ("t/[x t/[ab]", &["[ab]", "[x"]),
    ];
    for (index, (globs, expected)) in cases.into_iter().enumerate() {
        dir.rpg(&format!("extract -C {index} t.rpg {globs}")).ok();
        assert_eq!(dir.names(&format!("{index}/t")), expected);
    }
    dir.rpg("extract -C none t.rpg t/a.c *.rs").fails("t.rpg: no member matches *.rs");
}

#[test]
fn a_hard_link_selected_without_its_file_gets_the_bytes() {
    let dir = Sandbox::new();
    dir.sh("mkdir -p t/s; echo shared >t/a; ln t/a t/s/b; ln t/a t/s/c; rpg create t").ok();
    dir.rpg("extract -C out t.rpg t/s").ok();
    assert_eq!(dir.names("out/t"), ["s", "s/b", "s/c"]);
    assert_eq!(dir.sh("test out/t/s/b -ef out/t/s/c; cat out/t/s/c").text(), "shared\n");
    dir.pipe("extract -C pipe - t/s/b", &dir.read("t.rpg")).fails("is a hard link to t/a, which");
}

#[test]
fn what_exists_is_replaced_only_with_force_and_a_folder_never() {
    let dir = Sandbox::new();
    dir.write(
        "a.rpg",
        forge::of_members(&[(FILE, "a", "new"), (FILE, "b", "new"), (HARDLINK, "c", "a")]),
    );
    dir.write("out/a", "old");
    dir.rpg("extract -C out a.rpg")
        .ends(1, "out/a: already exists")
        .ends(1, "out/c: is a hard link");
    assert_eq!([dir.read("out/a"), dir.read("out/b")], [b"old", b"new"]);
    dir.sh("rm out/b").ok();
    dir.write("out/b/keep", "");
    dir.rpg("extract -f -C out a.rpg").fails("out/b: a folder of this name is in the way");
    assert_eq!(
        (dir.read("out/c"), dir.names("out").join(" ")),
        (b"new".to_vec(), "a b b/keep c".into())
    );
}

#[test]
fn members_of_one_name_are_never_lost_in_silence() {
    let dir = Sandbox::new();
    dir.write(
        "a.rpg",
        [forge::of_members(&[(FILE, "a", "1")]), forge::of_members(&[(FILE, "a", "2")])].concat(),
    );
    assert_eq!(dir.rpg("cat a.rpg a").text(), "12");
    dir.rpg("extract a.rpg").fails("a: is in the archive again; the first is kept");
    assert_eq!(dir.read("a"), b"1");
    dir.rpg("extract -f a.rpg").ends(0, "warning: a: is in the archive again; the last is kept");
    assert_eq!(dir.read("a"), b"2");
}

#[test]
fn nothing_outside_the_destination_is_touched() {
    let dir = Sandbox::new();
    dir.write("outside/secret", "secret");
    let (absolute, secret) = (dir.path("outside/new"), dir.path("outside/secret"));
    let cases: [&[_]; 13] = [
        &[(FILE, absolute.to_str().unwrap(), "x")],
        &[(FILE, "../outside/new", "x")],
        &[(FILE, "a/../../outside/secret", "x")],
        &[(DIR, "..", "")],
        &[(FILE, ".", "x")],
        &[(SYMLINK, "link", "../outside"), (FILE, "link/new", "x")],
        &[(SYMLINK, "link", "../outside"), (DIR, "link", "")],
        &[(SYMLINK, "link", "../outside"), (HARDLINK, "hard", "link/secret")],
        &[(SYMLINK, "link", "../outside/secret"), (HARDLINK, "hard", "link")],
        &[(HARDLINK, "hard", "../outside/secret")],
        &[(HARDLINK, "hard", secret.to_str().unwrap())],
        &[(FILE, "old/secret", "x"), (SYMLINK, "old/new", "x")],
        &[(HARDLINK, "hard", "old/secret")],
    ];
    let before = (dir.tree("outside"), dir.mode("outside"));
    for members in cases {
        dir.write("a.rpg", forge::of_members(&[members, &[(FILE, "last", "fine")]].concat()));
        dir.sh("rm -rf out; mkdir out; ln -s ../outside out/old; rpg extract -f -C out a.rpg")
            .ends(1, "rpg: ");
        assert_eq!((dir.tree("outside"), dir.mode("outside")), before, "{members:?}");
        assert_eq!(dir.read("out/last"), b"fine");
    }
}

#[test]
fn a_link_in_the_way_is_replaced_and_not_written_through() {
    let dir = Sandbox::new();
    dir.write("a.rpg", forge::of_members(&[(FILE, "soft", "new"), (FILE, "hard", "new")]));
    dir.sh("printf secret >secret; mkdir out; ln -s ../secret out/soft; ln secret out/hard").ok();
    dir.rpg("extract -f -C out a.rpg").ok();
    assert_eq!(dir.sh("cat secret out/soft out/hard").text(), "secretnewnew");
}

#[test]
fn max_size_is_never_passed() {
    let dir = Sandbox::new();
    dir.write("a.rpg", forge::of_members(&[(FILE, "a", "123"), (FILE, "b", "456")]));
    dir.rpg("extract --max-size 5 -C file a.rpg").fails("more than the 5 bytes of --max-size");
    dir.pipe("extract --max-size 5 -C pipe -", &dir.read("a.rpg")).fails("--max-size");
    dir.rpg("extract --max-size 6 -C enough a.rpg").ok();
    assert_eq!(["file", "pipe", "enough"].map(|out| dir.names(out).len()), [0, 1, 2]);
}

#[test]
fn a_failed_write_leaves_the_old_file_and_no_partial_one() {
    let dir = Sandbox::new();
    dir.pipe("create -o a.rpg --name a -", &noise(2, 500_000)).ok();
    dir.write("out/a", "old");
    dir.sh("ulimit -f 100; rpg extract -f -C out a.rpg").fails("out/a: File too large");
    assert_eq!((dir.names("out").len(), dir.read("out/a")), (1, b"old".to_vec()));
}

#[test]
fn a_signal_leaves_no_partial_file() {
    let dir = Sandbox::new();
    let archive = dir.pipe("--block-size 64K", &noise(3, 3_000_000)).ok();
    let mut child = dir.spawn("extract -T 1 -");
    // This is more than a pipe holds, so rpg is at work once it has been written.
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(&archive[..2_000_000]).unwrap();
    assert_eq!(dir.names("").len(), 1);
    dir.sh(&format!("kill {}", child.id())).ok();
    assert_eq!((child.wait().unwrap().code(), dir.names("").len()), (None, 0));
}

#[test]
fn a_member_past_4_gib_comes_back_with_holes_for_its_zeros() {
    let dir = Sandbox::new();
    let (zeros, word) = (dir.pipe("", &vec![0; 16 << 20]).ok(), dir.pipe("", b"word").ok());
    dir.write("a.rpg", [&word[..], &zeros.repeat(257), &word, &zeros].concat());
    let (second, size) = (4 + (257 << 24), 8 + (258 << 24));
    assert_eq!(dir.rpg("list --json a.rpg").json()[0]["size"], size);
    assert_eq!(dir.rpg(&format!("cat --offset {second} --length 5 a.rpg")).ok(), b"word\0");
    dir.rpg("extract a.rpg").ok();
    let (file, mut found) = (std::fs::File::open(dir.path("stdin")).unwrap(), [1; 6]);
    file.read_exact_at(&mut found, second - 1).unwrap();
    assert_eq!((&found, file.metadata().unwrap().len()), (b"\0word\0", size));
    assert!(file.metadata().unwrap().blocks() < 10_000);
}

/// Two joined versions of `p/f` with one time. In the second, `p/h` is a hard link to it.
fn two_versions(dir: &Sandbox) -> usize {
    let script = "mkdir -p 1/p 2/p; echo OLD >1/p/f; echo NEW >2/p/f; echo a >2/p/a; ln 2/p/f 2/p/h
        touch -r 1/p/f 2/p/f; (cd 1; rpg create -o ../1.rpg p)
        (cd 2; rpg create --block-size 6 -o ../2.rpg p); cat 1.rpg 2.rpg >both.rpg";
    dir.sh(script).ok();
    dir.read("1.rpg").len()
}

#[test]
fn a_hard_link_that_is_selected_alone_gets_the_last_file_before_it() {
    let dir = Sandbox::new();
    two_versions(&dir);
    dir.sh("cat 1.rpg >>both.rpg; rpg extract -C out both.rpg p/h").ok();
    assert_eq!(dir.read("out/p/h"), b"NEW\n");
}

#[test]
fn a_hard_link_never_leads_to_an_older_file_when_its_own_is_lost() {
    let dir = Sandbox::new();
    let second = two_versions(&dir);
    // The first table of the second archive, and its block.
    for section in &forge::sections(&dir.read("2.rpg"))[..2] {
        let mut bytes = dir.read("both.rpg");
        bytes[second + section.end - 1] ^= 1;
        dir.write("bad.rpg", bytes);
        for globs in ["", "p/h"] {
            dir.sh(&format!("rm -rf out; rpg extract -f -C out bad.rpg {globs}"))
                .ends(1, "is damaged");
            assert!(!dir.path("out/p/h").exists(), "{section:?} {globs}");
        }
    }
}

#[test]
fn a_stream_whose_last_part_is_wiped_is_not_restored_short() {
    let dir = Sandbox::new();
    dir.sh("echo first | rpg >a.rpg; head -c 200 /dev/zero | tr '\\0' '\\377' >>a.rpg").ok();
    dir.rpg("extract -C out a.rpg").fails("that costs the rest of stdin");
    assert_eq!(dir.names("out"), [""; 0]);
}
