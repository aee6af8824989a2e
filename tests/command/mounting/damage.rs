//! Damage gives `EIO` for what it costs, and nothing is passed off as whole or as the newest.

use super::fixture::{Site, eventually};
use crate::data::{noise, versions};
use crate::forge::{DIRECTORY, TABLE, sections};
use crate::sandbox::Ran;

/// Writes `bad.rpg`, which is `a.rpg` with a wrong byte in the section of this `kind` and `index`.
fn spoil(site: &Site, kind: u8, index: usize) {
    let mut archive = site.read("a.rpg");
    let mut of_kind = sections(&archive).into_iter().filter(|it| archive[it.start + 3] == kind);
    let section = of_kind.nth(index).unwrap();
    archive[section.end - 2] ^= 1;
    site.write("bad.rpg", archive);
}

#[test]
fn a_damaged_shard_costs_its_own_files_and_is_reported_once() {
    let Some(site) = Site::new() else { return };
    let names: Vec<_> = (0..24).map(|number| format!("t/{number:02}")).collect();
    (0..).zip(&names).for_each(|(seed, name)| site.write(name, noise(seed, 250_000)));
    let mut archive = site.rpg("create --fast -o - t").ok();
    let middle = archive.len() / 2;
    archive[middle] ^= 1;
    site.write("a.rpg", archive);
    assert_eq!(site.rpg("info --json a.rpg").json()["blocks"].as_array().unwrap().len(), 1);
    let lost = site.rpg("verify --json a.rpg").json()[0]["errors"][0]["members"].clone();
    let lost = lost.as_array().unwrap();
    assert!((1..names.len()).contains(&lost.len()));

    let server = site.spawn("mount --foreground a.rpg m");
    eventually(|| !site.mounts().is_empty());
    for name in &names {
        match lost.contains(&name.as_str().into()) {
            true => assert_eq!(site.errno(&format!("m/{name}")), Some(libc::EIO)),
            false => assert!(site.read(format!("m/{name}")) == site.read(name)),
        }
    }
    site.unmount();
    let said = Ran::of(server).ends(0, "rpg: a.rpg: block 0 is damaged").stderr;
    assert_eq!(said.lines().count(), 1);
}

#[test]
fn lost_members_need_salvage_and_a_lost_directory_costs_nothing() {
    let Some(site) = Site::new() else { return };
    (0..).zip(["a", "b", "c"]).for_each(|(seed, name)| site.write(name, versions(seed, 2000)));
    site.rpg("create -o a.rpg --block-size 2000 a b c").ok();
    spoil(&site, DIRECTORY, 0);
    site.rpg("mount bad.rpg m").ends(0, "rpg: warning: bad.rpg: ");
    site.sh("cat m/* | cmp - <(cat a b c)").ok();
    assert_eq!(site.errno("m/d"), Some(libc::ENOENT));
    site.unmount();

    spoil(&site, TABLE, 1);
    let archive = site.read("a.rpg");
    site.write("cut.rpg", &archive[..sections(&archive)[4].start + 9]);
    for (name, cause, left) in [("bad", "--salvage", ["a", "c"]), ("cut", "truncated", ["a", "b"])]
    {
        site.rpg(&format!("mount {name}.rpg m")).fails(cause);
        assert!(site.mounts().is_empty());
        site.rpg(&format!("mount --salvage {name}.rpg m")).ends(0, &format!("rpg: {name}.rpg: "));
        assert_eq!(site.names("m"), left);
        assert!(left.iter().all(|name| site.read(format!("m/{name}")) == site.read(name)));
        assert_eq!(site.errno("m/d"), Some(libc::EIO));
        site.unmount();
    }
}

#[test]
fn an_old_version_never_stands_in_for_one_that_is_lost() {
    let Some(site) = Site::new() else { return };
    let script =
        "echo old >f; rpg append a.rpg f; cp a.rpg first; echo newer >f; rpg append a.rpg f
        echo g >g; rpg append a.rpg g";
    site.sh(script).ok();
    let (archive, second) = (site.read("a.rpg"), site.read("first").len());
    let table = (second..).find(|&at| archive[at..].starts_with(b"\xb7rs\x01")).unwrap();
    // The table's payload alone, and then its header too, with all else up to the next archive.
    let third = (table..).find(|&at| archive[at..].starts_with(b"\x89RPG")).unwrap();
    for lost in [table + 40..table + 44, table..third] {
        let mut damaged = archive.clone();
        damaged[lost].fill(0xaa);
        site.write("bad.rpg", damaged);
        site.rpg("mount bad.rpg m").fails("--salvage");
        for (args, g) in [("--salvage", None), ("--at 1", Some(libc::EIO))] {
            site.rpg(&format!("mount {args} bad.rpg m")).ends(0, "bad.rpg: ");
            assert_eq!(site.read("m/.snapshots/1/f"), b"old\n");
            let errors = ["2/f", "3/f", "3/g"].map(|it| site.errno(&format!("m/.snapshots/{it}")));
            assert_eq!(errors, [Some(libc::EIO), Some(libc::EIO), g]);
            site.unmount();
        }
    }
}

#[test]
fn a_damaged_table_costs_no_stream_of_another_snapshot() {
    let Some(site) = Site::new() else { return };
    site.sh("for night in 1 2 3; do echo $night | rpg append a.rpg -; done").ok();
    let mut archive = site.read("a.rpg");
    let mut tables = (0..archive.len()).filter(|&at| archive[at..].starts_with(b"\xb7rs\x01"));
    let second = tables.nth(1).unwrap();
    archive[second + 40] ^= 1;
    site.write("a.rpg", archive);
    site.rpg("mount --salvage a.rpg m").ends(0, "is damaged");
    assert_eq!(site.sh("cat m/.snapshots/{1,3}/stdin").text(), "1\n3\n");
    assert_eq!(site.errno("m/.snapshots/2/stdin"), Some(libc::EIO));
}
