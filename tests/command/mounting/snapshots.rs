//! `.snapshots`, `--at`, and an archive that changes while it is mounted.

use super::fixture::Site;
use crate::snapshots::change;

#[test]
fn each_snapshot_is_the_tree_that_was_given() {
    for seed in 0..3 {
        let Some(site) = Site::new() else { return };
        let (mut rng, mut trees) = (fastrand::Rng::with_seed(seed), vec![]);
        std::fs::create_dir(site.path("t")).unwrap();
        for number in 1..=10 {
            (0..rng.usize(..12)).for_each(|_| change(&site, &mut rng));
            site.rpg(&format!("append --label v{number} a.rpg t")).ok();
            trees.push(site.tree("t"));
        }
        site.rpg("repack --keep-last 4 -o last.rpg a.rpg").ok();
        for (args, first, top) in [("a.rpg", 1, 10), ("--at v8 last.rpg", 7, 8)] {
            site.rpg(&format!("mount {args} m")).ok();
            let numbers: String = (first..=10).map(|number| format!("{number}\n")).collect();
            assert_eq!(site.sh("ls -A m; ls -v m/.snapshots").text(), format!("t\n{numbers}"));
            assert_eq!(site.tree("m/t"), trees[top - 1]);
            for number in first..=10 {
                assert_eq!(site.tree(&format!("m/.snapshots/{number}/t")), trees[number - 1]);
            }
            for name in ["0", "11", "09", "+9", "v9"] {
                assert_eq!(site.errno(&format!("m/.snapshots/{name}")), Some(libc::ENOENT));
            }
            site.unmount();
        }
    }
}

#[test]
fn the_archive_may_lie_under_the_folder() {
    let Some(site) = Site::new() else { return };
    let script = "seq 9999 >a; rpg create -o m/a.rpg a; rpg mount m/a.rpg m; cmp a m/a; ls m";
    assert_eq!(site.sh(script).text(), "a\n");
}

#[test]
fn the_mount_keeps_what_it_opened_and_never_shows_what_overwrote_that() {
    let Some(site) = Site::new() else { return };
    let with = |change: &str| {
        let script = "echo old >f; rpg create -f -o a.rpg f; rpg mount a.rpg m; echo new >f";
        site.sh(&format!("{script}; {change}")).ok();
        let read = std::fs::read(site.path("m/f")).map_err(|error| error.raw_os_error().unwrap());
        assert_eq!(site.sh("ls m/.snapshots; fusermount3 -u m").text(), "1\n");
        read
    };
    for change in ["rpg append a.rpg f", "rpg create -f -o a.rpg f", "rpg repack a.rpg", "rm a.rpg"]
    {
        assert_eq!(with(change), Ok(b"old\n".to_vec()), "{change}");
    }
    for change in ["rpg create -o - f >a.rpg", ": >a.rpg"] {
        assert_eq!(with(change), Err(libc::EIO), "{change}");
    }
}
