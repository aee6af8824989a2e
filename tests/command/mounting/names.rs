//! Whatever the names are, the mount shows what `extract -f` leaves.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::fixture::Site;
use crate::forge::{DIR, FILE, HARDLINK, SYMLINK, of_members};

/// The type, the link count and the content of all under `folder`.
fn shape(site: &Site, folder: &str) -> BTreeMap<PathBuf, (u32, u64, Vec<u8>)> {
    let all = site.tree(folder).into_iter();
    all.map(|(path, (mode, _, _, links, content))| (path, (mode & libc::S_IFMT, links, content)))
        .collect()
}

#[test]
fn hostile_names_are_left_out_and_named() {
    let Some(site) = Site::new() else { return };
    let (long, far) = (format!("d/{:0256}", 0), "x".repeat(4096));
    let refused = ["../up", "/absolute", "d/../f", "link/passwd", "f/under", &long, "d", "."];
    let mut members = vec![(SYMLINK, "link", "/etc"), (FILE, "f", "first"), (FILE, "d//./e", "e")];
    members.extend(refused.map(|name| (FILE, name, "bad")));
    members.extend([(SYMLINK, "far", &*far), (HARDLINK, "h", "link"), (FILE, "./f", "last")]);
    site.write("a.rpg", of_members(&members));
    let said = site.rpg("mount a.rpg m").ends(0, "").stderr;
    let named: Vec<_> = said.lines().map(|line| line.split('\'').nth(1).unwrap()).collect();
    assert_eq!(named, [&refused[..], &["far", "h"]].concat());
    assert_eq!(site.names("m"), ["d", "d/e", "f", "link"]);
    assert_eq!(site.read("m/f"), b"last");
}

#[test]
fn a_zero_byte_in_a_name_is_damage() {
    let Some(site) = Site::new() else { return };
    site.write("a.rpg", of_members(&[(FILE, "a\0b", "x")]));
    site.rpg("mount a.rpg m").fails("the member table of block 0 is damaged");
}

#[test]
fn random_clashes_end_as_they_do_in_extract() {
    let Some(site) = Site::new() else { return };
    let (mut rng, long) = (fastrand::Rng::with_seed(1), "n".repeat(256));
    let parts = ["a", "a", "a", "a", "b", "b", "b", "c", ".", "", "..", &long];
    let mut members: Vec<(_, String, _)> = Vec::new();
    for number in 0..3000 {
        let mut name = || {
            let lead = if rng.u8(..20) == 0 { "/" } else { "" };
            let depth = [1, 1, 1, 2, 3][rng.usize(..5)];
            let tail: Vec<_> = (0..depth).map(|_| parts[rng.usize(..parts.len())]).collect();
            format!("{lead}{}/{}", number / 10, tail.join("/"))
        };
        let (path, mut other) = (name(), name());
        if let Some((_, earlier, _)) =
            members.iter().nth_back(rng.usize(..4)).filter(|_| rng.bool())
        {
            other.clone_from(earlier);
        }
        let kind = [FILE, FILE, FILE, HARDLINK, HARDLINK, HARDLINK, DIR, SYMLINK][rng.usize(..8)];
        members.push((kind, path, if kind == FILE { number.to_string() } else { other }));
    }
    let members: Vec<_> = members.iter().map(|(kind, a, b)| (*kind, &**a, &**b)).collect();
    site.write("a.rpg", of_members(&members));
    let by_extract = site.rpg("extract -f -C out a.rpg").ends(1, "").stderr;
    let by_mount = site.rpg("mount a.rpg m").ends(0, "").stderr;
    let (shown, extracted) = (shape(&site, "m"), shape(&site, "out"));
    for path in shown.keys().chain(extracted.keys()) {
        assert_eq!(shown.get(path), extracted.get(path), "{path:?}");
    }
    assert!(shown.values().filter(|it| it.0 == libc::S_IFREG && it.1 > 1).count() > 50);
    let failures = by_extract.lines().filter(|line| !line.contains("warning: "));
    assert_eq!(by_mount.lines().count(), failures.count());
}

#[test]
fn a_member_called_snapshots_cannot_pass_for_them() {
    let Some(site) = Site::new() else { return };
    site.write("a.rpg", of_members(&[(FILE, ".snapshots/1/f", "forged"), (FILE, "f", "true")]));
    site.rpg("mount a.rpg m").ends(0, "its own .snapshots is shown only in .snapshots/1");
    let script = "ls -A m; stat -c %h m; cat m/.snapshots/1/{f,.snapshots/1/f}";
    assert_eq!(site.sh(script).text(), "f\n2\ntrueforged");
}

#[test]
fn golden_archives_of_both_formats_show_what_they_extract_to() {
    let Some(site) = Site::new() else { return };
    let good = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/good");
    let first = ["tree", "spanning", "concatenated", "joined-streams", "empty", "folds-lf"];
    let second = ["pages.borrowed", "unfinished", "snapshots.hard-links", "snapshots.removals"];
    for name in first.into_iter().chain(second) {
        site.sh(&format!("cp '{good}/{name}.rpg' a; rpg mount a m")).ends(0, "");
        for number in site.sh("ls m/.snapshots").text().lines() {
            let out = format!("{name}.{number}");
            let said = site.rpg(&format!("extract -f --at {number} -C {out} a")).stderr;
            let is_about_names =
                |line: &str| ["refused", "again", "in the way"].iter().any(|it| line.contains(it));
            assert!(said.lines().all(is_about_names), "{said}");
            assert!(shape(&site, &format!("m/.snapshots/{number}")) == shape(&site, &out), "{out}");
        }
        site.unmount();
    }
}
