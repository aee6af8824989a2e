//! Valid files: what the library writes, and the orders of sections that it does not.

use std::time::{Duration, UNIX_EPOCH};

use rpg_archive::{Algorithm, Encoder, Member, WriteOptions};

use super::inputs::{followers, rich, runs, strains, turns, words, wrapped};
use super::{Good, good_x};
use crate::data::{noise, versions};
use crate::forge::{BLOCK, Forge, TABLE, archive, descriptor, piece, stored, with_block};
use crate::listing::{self, Members};

pub fn all() -> Vec<Good> {
    [encoders(), landmarks(), features(), joined(), forged(), parity()].concat()
}

fn written(name: &str, members: Members, options: &WriteOptions) -> Good {
    (name.to_owned(), listing::write(&members, options), members)
}

pub fn one_file(name: &str, content: Vec<u8>, options: &WriteOptions) -> Good {
    written(name, vec![(Member::file("x"), content)], options)
}

/// Each encoder with any rules, if it takes them, and with pairs only.
fn encoders() -> Vec<Good> {
    let text = [versions(1, 3000), runs(1, 8)].concat();
    let mut all = Vec::new();
    for &encoder in Encoder::ALL.iter().filter(|&&encoder| encoder != Encoder::Stored) {
        let algorithms: &[_] = match encoder {
            Encoder::PsPge6 | Encoder::PsPge8 => &[Algorithm::RePair, Algorithm::RePairPs],
            Encoder::PopptIble => Algorithm::ALL,
            _ => &[Algorithm::RePair, Algorithm::RlMrRePair],
        };
        for &algorithm in algorithms {
            let options = WriteOptions::new().encoder(encoder).algorithm(algorithm);
            all.push(one_file(&format!("{encoder}.{algorithm}"), text.clone(), &options));
        }
    }
    all
}

/// Sums of two bytes and of four, and more rows than pieces.
fn parity() -> Vec<Good> {
    let stored = |percent| WriteOptions::new().encoder(Encoder::Stored).parity(percent);
    vec![
        one_file("parity-short-sums", noise(1, 33_000), &stored(5)),
        one_file("parity", noise(2, 9000), &stored(50)),
        one_file("parity-tiny", noise(3, 20), &stored(100)),
    ]
}

fn landmarks() -> Vec<Good> {
    let mut all = Vec::new();
    for (encoder, count) in [(Encoder::Landmark, 50), (Encoder::LandmarkMix, 250)] {
        let options = WriteOptions::new().encoder(encoder);
        let exact = options.clone().exact(true);
        for (name, content, options) in [
            ("rich", rich(count), &options),
            ("classes", turns(), &exact),
            ("ranks", followers(1), &exact),
            ("runs", runs(2, 60), &exact),
            ("wrapping", words(1), &exact),
            ("tiny", b"abracadabra ".repeat(9), &exact),
        ] {
            all.push(one_file(&format!("{encoder}.{name}"), content, options));
        }
    }
    all
}

fn features() -> Vec<Good> {
    let options = WriteOptions::new();
    let file = |index, len| (Member::file(format!("{index}")), versions(index, len));
    let blocks = options.clone().block_size(2000);
    let paper = options.clone().encoder(Encoder::PopptPge8);
    let mixed = [versions(1, 3000), noise(1, 2000), versions(1, 3000)].concat();
    let record = [b">\n".to_vec(), [&[b'a'; 99][..], b"\n"].concat().repeat(6)].concat();
    vec![
        written("empty", vec![], &options),
        written("empty-file", vec![file(0, 0)], &options),
        written("several-blocks", vec![file(0, 2000), file(1, 2000), file(2, 900)], &blocks),
        written("spanning", vec![file(0, 500), file(1, 6000), file(2, 0), file(3, 99)], &blocks),
        written("tree", tree(), &options),
        one_file("stored", versions(1, 300), &options.clone().encoder(Encoder::Stored)),
        one_file("folds-lf", wrapped(1, 60, b"\n"), &options),
        one_file("folds-crlf", wrapped(2, 70, b"\r\n"), &paper),
        one_file("folds-many", record.repeat(150), &paper),
        one_file("folds-and-literals", [wrapped(3, 80, b"\n"), noise(3, 2000)].concat(), &options),
        one_file("literals", mixed, &paper),
        one_file("long-run", [vec![0; 1 << 20], strains(1, 200, 2)].concat(), &options),
    ]
}

fn tree() -> Members {
    let after = |seconds, nanos| UNIX_EPOCH + Duration::new(seconds, nanos);
    let before = UNIX_EPOCH - Duration::new(86_400, 100);
    let bare = |member| (member, Vec::new());
    vec![
        bare(Member::dir("tree").with_mtime(after(1_700_000_000, 0))),
        (
            Member::file("tree/README").with_mtime(after(1_600_000_000, 999_999_900)),
            versions(1, 900),
        ),
        bare(Member::dir("tree/bin").with_mode(0o1777)),
        (Member::file("tree/bin/run").with_mode(0o4755).with_mtime(before), versions(2, 400)),
        bare(Member::hardlink("tree/bin/start", "tree/bin/run").with_mode(0o4755)),
        (Member::file("tree/café").with_mode(0), b"UTF-8\n".to_vec()),
        (Member::file(&b"tree/caf\xe9"[..]).with_mtime(after(1 << 33, 500)), b"Latin-1\n".to_vec()),
        bare(Member::file("tree/empty").with_mode(0o7777)),
        bare(Member::symlink("tree/latest", "bin/run").with_mtime(after(0, 0))),
        bare(Member::symlink("tree/outside", "../elsewhere")),
        (Member::file("tree/README"), b"A second member with one path.\n".to_vec()),
    ]
}

fn joined() -> Vec<Good> {
    let write = |members: &Members| listing::write(members, &WriteOptions::new().block_size(4));
    let join = |parts: &[Members]| parts.iter().flat_map(write).collect();
    let file = |path, text: &str| (Member::file(path), text.as_bytes().to_vec());
    let stream = |path, text: &str| (Member::stream(path), text.as_bytes().to_vec());

    let files = [vec![file("a", "one"), file("b", "two")], vec![], vec![file("b", "three")]];
    let streams = [
        vec![stream("s", "one, ")],
        vec![],
        vec![(Member::stream("s").with_mode(0o600), b"two, ".to_vec()), stream("s", "")],
        vec![
            stream("s", "th"),
            stream("s", "ree"),
            stream("./s", "apart"),
            file("./s", "no stream"),
        ],
    ];
    let members =
        vec![stream("s", "one, two, three"), stream("./s", "apart"), file("./s", "no stream")];
    vec![
        ("concatenated".to_owned(), join(&files), files.concat()),
        ("joined-streams".to_owned(), join(&streams), members),
    ]
}

fn forged() -> Vec<Good> {
    let (table, block) = ((TABLE, piece(0, 2, false)), (BLOCK, stored(b"hi")));
    let skippable = |kind| (kind, b"from a later version".to_vec());
    let skipping = archive(&[skippable(128), table, skippable(200), block, (255, Vec::new())]);
    let directories = Forge::new(&[])
        .directory()
        .section(TABLE, &piece(0, 2, true))
        .directory()
        .section(BLOCK, &stored(b"hi"))
        .directory()
        .section(TABLE, &piece(2, 3, false))
        .section(BLOCK, &stored(b"gh!"))
        .directory()
        .directory();
    let unknown = [&descriptor([0, 200, 0], [2, 0, 0, 0, 0], crc32fast::hash(b"hi"))[..], b"hi"];
    vec![
        good_x("unknown-algorithm", with_block(2, unknown.concat()), b"hi"),
        good_x("skippable-sections", skipping, b"hi"),
        good_x("several-directories", directories.end(), b"high!"),
    ]
}
