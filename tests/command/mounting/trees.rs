//! A mounted tree is the tree that was archived, to every program.

use std::fs::{self, File};
use std::os::unix::fs::{FileExt, MetadataExt};

use rpg_archive::{Archive, FileSystem, Member, ReadOptions, WriteOptions, Writer};

use super::fixture::Site;
use crate::data::{fasta, noise, versions};

/// A tree `t` with something of every kind, mounted at `m/t`.
fn mounted_tree() -> Option<Site> {
    let site = Site::new()?;
    site.write("t/a/text", versions(1, 700_000));
    site.write("t/a/b/noise", noise(1, 300_001));
    site.write("t/genome.fa", fasta(1, 4000));
    let script = r#"cd t; mkdir none; touch empty $'caf\xe9\n' $(printf %0255d 0)
        ln a/text hard; ln a/text a/b/harder; ln -s a/text soft; ln -s /nowhere/$'\xff' dangling
        printf '#!/bin/sh\necho ran\n' >run; chmod 750 run; chmod 400 empty; chmod 1770 none
        truncate -s 1M holes; echo end >>holes
        touch -d '1960-01-02 03:04:05.25' empty; touch -hd '2100-01-01 00:00:00.000000001' soft a
        cd ..; rpg create --block-size 500K t; rpg mount t.rpg m"#;
    site.sh(script).ok();
    Some(site)
}

#[test]
fn bytes_links_modes_times_and_names_are_those_of_the_tree() {
    let Some(site) = mounted_tree() else { return };
    assert!(site.tree("m/t") == site.tree("t"));
    let inode = |name| site.path(name).metadata().unwrap().ino();
    assert_eq!([inode("m/t/hard"), inode("m/t/a/b/harder")], [inode("m/t/a/text"); 2]);
    let script = "diff -r --no-dereference t m/t; m/t/run; test -x m/t/run -a ! -x m/t/hard
        facts() { tar -C $1 --sort=name --format=gnu -c t; }; cmp <(facts .) <(facts m)
        ls -a m; find m | wc -l; find m -printf '%i\n' | sort -u | wc -l; stat -fc '%c %l %a' m";
    assert_eq!(site.sh(script).text(), "ran\n.\n..\nt\n18\n15\n15 255 0\n");
    assert_eq!(site.errno("m/t/missing"), Some(libc::ENOENT));
    assert_eq!(site.errno(&format!("m/{:0256}", 0)), Some(libc::ENAMETOOLONG));
}

#[test]
#[allow(unsafe_code)]
fn a_file_can_be_mapped() {
    let Some(site) = mounted_tree() else { return };
    // SAFETY: nothing can change the file.
    let map = unsafe { memmap2::Mmap::map(&File::open(site.path("m/t/a/b/noise")).unwrap()) };
    assert!(map.unwrap().iter().rev().eq(site.read("t/a/b/noise").iter().rev()));
}

#[test]
#[ignore = "needs ripgrep, rsync and samtools"]
fn ripgrep_rsync_and_samtools_work_on_it() {
    let Some(site) = mounted_tree() else { return };
    // Otherwise rsync leaves a time alone that is right to the second.
    let script = "rsync -aH --modify-window=-1 m/t/ copy/
        both() { cmp <(cd t; $1 | sort) <(cd m/t; $1 | sort); (cd m/t; $1) | wc -l; }
        both 'rg --mmap -c a.*e --glob !noise .'
        both \"samtools faidx --fai-idx $PWD/index genome.fa strain:1001-1120\"
        rm index; samtools faidx --fai-idx index m/t/genome.fa; cut -f 1 index";
    assert_eq!(site.sh(script).text(), "3\n3\nstrain\n");
    assert!(site.tree("copy") == site.tree("t"));
}

#[test]
fn nothing_can_be_changed_or_gain_privileges() {
    let Some(site) = Site::new() else { return };
    site.sh("echo x >'a,b'; chmod 6755 a,b; rpg create a,b; rpg mount a,b.rpg m").ok();
    let [mount] = &site.mounts()[..] else { panic!() };
    let options: Vec<_> = mount[3].split(',').collect();
    assert!(["ro", "nosuid", "nodev"].iter().all(|it| options.contains(it)), "{options:?}");
    assert!(!options.contains(&"allow_other") && mount[0].ends_with("/a,b.rpg"), "{mount:?}");
    assert_eq!(site.mode("m/a,b"), 0o755);
    for change in ["echo >m/a,b", "touch m/new", "rm -f m/a,b", "chmod 700 m/a,b", "mkdir m/d"] {
        site.sh(&format!("export LC_ALL=C; {change}")).ends(1, "Read-only file system");
    }
}

#[test]
fn threads_read_any_ranges_in_the_least_memory_and_less_is_refused() {
    let Some(site) = Site::new() else { return };
    let data: Vec<_> = (0..12).flat_map(|seed| versions(seed, 250_000)).collect();
    site.write("a", &data);
    site.rpg("create --block-size 250000 a").ok();
    let info = site.rpg("info --json a.rpg").json();
    let blocks = info["blocks"].as_array().unwrap().iter();
    let least = blocks.map(|block| block["memory"].as_u64().unwrap()).max().unwrap();
    site.rpg(&format!("mount --memory {} a.rpg m", least - 1)).fails("a.rpg: reading it needs");
    site.rpg(&format!("mount -T 4 --memory {least} a.rpg m")).ok();
    let (file, data) = (&File::open(site.path("m/a")).unwrap(), &data);
    std::thread::scope(|scope| {
        for mut rng in (0..4).map(fastrand::Rng::with_seed) {
            scope.spawn(move || {
                for _ in 0..40 {
                    let (at, mut buf) = (rng.usize(..data.len()), vec![0; 1 << rng.usize(..18)]);
                    let count = file.read_at(&mut buf, at as u64).unwrap();
                    assert!(buf[..count] == data[at..data.len().min(at + buf.len())]);
                }
            });
        }
    });
}

#[test]
fn the_library_mounts_a_folder_of_many_pages_until_it_is_dropped() {
    let Some(site) = Site::new() else { return };
    let name = |number: u64| format!("{:0200}", number * 7919 % 12_000);
    let mut writer = Writer::new(Vec::new(), &WriteOptions::new()).unwrap();
    (0..12_000).for_each(|it| writer.start(Member::file(format!("x/y/{}", name(it)))).unwrap());
    writer.start(Member::hardlink("last", format!("x/y/{}", name(0)))).unwrap();
    site.write("a.rpg", writer.finish().unwrap());
    site.rpg("mount --memory 3M a.rpg m").fails("of memory");

    let archive = Archive::open(site.path("a.rpg"), &ReadOptions::new()).unwrap();
    let files = FileSystem::new(archive, |event| panic!("{event:?}")).unwrap();
    let mount = files.mount(site.path("m")).unwrap();
    // Another process looks: one that is killed while it waits for its own mount never ends.
    let listed = site.sh("stat -c '%h %a' m/last m/x m/x/y; ls -U m/x/y").text();
    let expected = (0..12_000).map(|number| format!("{number:0200}\n")).collect::<String>();
    assert!(listed == format!("2 644\n3 755\n2 755\n{expected}"));
    drop(mount);
    assert_eq!(fs::read_dir(site.path("m")).unwrap().count(), 0);
}
