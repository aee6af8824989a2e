//! Fills `corpus/` with inputs made from real archives.
//!
//! Each is first run through its target, which must get all the way to the original bytes. So a
//! target that no longer reaches past the checksums is noticed here.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use fastrand::Rng;
use rpg_archive::{Algorithm, Member, WriteOptions, Writer};
use rpg_fuzz::forge::{self, varints};
use rpg_fuzz::grammar::{self, Family};
use rpg_fuzz::sections::{self, ARCHIVE, record};
use rpg_fuzz::{container, filter, near, parity, plain, repair};

fn main() {
    seed_container();
    seed_grammars("text", grammar::TEXT);
    seed_grammars("packed", grammar::PACKED);
    seed_grammars("landmark", grammar::LANDMARK);
    seed_grammars("landmark-mix", grammar::LANDMARK_MIX);
    seed_grammars("tiered", grammar::TIERED);
    seed_filter("numbers", filter::NUMBERS, &[near::log, near::table]);
    seed_filter("points", filter::POINTS, &[near::genomes, one_strand]);
    seed_filter("strides", filter::STRIDES, &[near::records, counters]);
    seed_filter("letters", filter::LETTERS, &[near::base64]);
    seed_sections("spines", &["spine.", "link.", "shard.", "pages"], plain_spines());
    seed_sections("parents", &["parent", ".children", "model_size"], Vec::new());
    seed_sections("snapshots", &["snapshots.", "list.", "joined"], plain_snapshots());
    seed_repairs();
}

fn seed_filter(target: &str, family: filter::Family, kinds: &[fn(u64, usize) -> Vec<u8>]) {
    let mut inputs = Vec::new();
    for (seed, len) in (0..).zip([600, 1500, 2500, 4200, 6000, 9000, 20_000]) {
        for text in kinds.iter().map(|kind| kind(seed, len)) {
            let archive = archive(&[(Member::file("x"), text.clone())], WriteOptions::new());
            let Some(input) = filter::input(family, &archive) else { continue };
            assert_eq!(filter::check(family, &input), Some(crc32fast::hash(&text)));
            inputs.push(input);
        }
    }
    save(target, &inputs);
}

fn one_strand(seed: u64, len: usize) -> Vec<u8> {
    versions(&mut Rng::with_seed(seed), b"ACGT", len / 4, 4)
}

fn counters(seed: u64, len: usize) -> Vec<u8> {
    (0..len as u32 / 4).flat_map(|n| (n * (300 + seed as u32)).to_le_bytes()).collect()
}

/// From `inputs`, and the small files in `testdata/` whose names have one of these `parts`.
fn seed_sections(corpus: &str, parts: &[&str], mut inputs: Vec<Vec<u8>>) {
    inputs.iter().for_each(|input| drop(sections::check(input).expect("a seed verifies")));
    for folder in ["good", "bad"] {
        let testdata = Path::new(env!("CARGO_MANIFEST_DIR")).join("../testdata").join(folder);
        for path in fs::read_dir(testdata).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_name().unwrap().to_str().unwrap();
            let input = sections::input(&fs::read(&path).unwrap());
            let is_slow = input.len() > 8192 || name.contains("pieces-limit");
            if parts.iter().any(|part| name.contains(part)) && !is_slow {
                assert!(sections::check(&input).is_some() || folder == "bad", "{name}");
                inputs.push(input);
            }
        }
    }
    save(corpus, &inputs);
}

/// Runs of a block, of zeros and of other spines, with and without a fold.
fn plain_spines() -> Vec<Vec<u8>> {
    let text = b"a line\nand a longer line\n".repeat(3);
    let records = [
        record(forge::TABLE, 1, &forge::piece(0, text.len() as u64, false)),
        record(forge::BLOCK, 2, &forge::stored(&text)),
        record(plain::RUNS, 3, &[1, 0, 0, 0, 1, 3, 40, 0, 0, 9, 1, 0, 20]),
        record(plain::RUNS, 4, &[2, 5, 16, 3, 2, 10, 50, 1, 7, 30, 2, 0, 5]),
        record(plain::RUNS, 5, &[3, 0, 0, 0, 3, 0, 80, 3, 0, 80, 2, 30, 20]),
    ];
    (3..=records.len()).map(|count| records[..count].concat()).collect()
}

/// Files, links and removals, in snapshots that are appended and in snapshots that are listed.
fn plain_snapshots() -> Vec<Vec<u8>> {
    let entries =
        [[0, 0, 3, 3, 1, 0, 1, 2, 0], [4, 0, 0, 5, 6, 2, 5, 6, 4], [0, 1, 5, 2, 3, 0, 3, 2, 1]];
    let tables = entries.map(|entries| record(plain::ENTRIES, 1, &entries));
    let begin = record(ARCHIVE, 0, &[2, 2]);
    let list = record(8, 2, &[1, 0, 0, 0, 0, 2, 1, 1, 0, b'l', 0, 5, 2, 0, 1, 9, 0]);
    vec![tables.join(&*begin), [begin, tables.concat(), list].concat()]
}

/// Each kind of blow to each file, and to each true parity.
fn seed_repairs() {
    let blows =
        |front: Vec<u8>| (0..7).map(move |kind| [&*front, &varints(&[kind, 60, 20, 1])].concat());
    let inputs: Vec<_> =
        (0..repair::FILES.len() as u8).flat_map(|choice| blows(vec![choice])).collect();
    assert!(inputs.iter().step_by(7).all(|one_byte| repair::check(one_byte) == Some(true)));
    save("repair", &inputs);
    let inputs: Vec<_> = parity::inputs().flat_map(blows).collect();
    assert!(inputs.iter().skip(1).step_by(7).all(|burst| parity::check(burst) == Some(true)));
    save("parity", &inputs);
}

fn seed_container() {
    let time = UNIX_EPOCH + Duration::new(1_700_000_000, 5);
    let tree = vec![
        (Member::dir("d").with_mtime(time), vec![]),
        (Member::file("d/a").with_mode(0o600), b"rain\n".repeat(40)),
        (Member::file("d/empty"), vec![]),
        (Member::symlink("d/b", "a"), vec![]),
        (Member::hardlink("d/c", "d/a"), vec![]),
        (Member::file(*b"\xff").with_mtime(time), b"sun".to_vec()),
    ];
    let many = (0..30).map(|n| (Member::file(format!("logs/{n}/day.log")), vec![n])).collect();
    let stream = vec![(Member::stream("s"), wrapped(&[b'a'; 400], 40, "\n"))];
    let mut inputs = Vec::new();
    for members in [vec![], tree, many, stream] {
        for block_size in [90, 1 << 20] {
            let input =
                container::input(&archive(&members, WriteOptions::new().block_size(block_size)));
            assert_eq!(container::check(&input).as_ref(), Some(&members));
            inputs.extend([input.repeat(2), input]);
        }
    }
    save("container", &inputs);
}

fn seed_grammars(target: &str, family: Family) {
    let (mut inputs, mut folded, mut with_literals) = (Vec::new(), false, false);
    for &(encoder, _) in family {
        let algorithms = [Algorithm::RePairPs, Algorithm::RlMrRePair];
        for algorithm in algorithms.into_iter().filter(|&it| encoder.accepts(it)) {
            for text in texts() {
                let options = WriteOptions::new().encoder(encoder).algorithm(algorithm);
                let archive = archive(&[(Member::file("x"), text.clone())], options);
                let Some(input) = grammar::input(family, &archive) else { continue };
                assert!(text.ends_with(&grammar::check(family, &input).expect("a seed decodes")));
                let [.., literals, folds] = grammar::counts(&mut &input[1..]);
                folded |= folds > 0;
                with_literals |= literals > 0;
                inputs.push(input);
            }
        }
    }
    save(target, &inputs);
    assert!(
        folded && with_literals,
        "the seeds of {target} must have both parts of a frame: {folded} {with_literals}"
    );
}

/// Runs, deep rules, versions, wrapped lines and noise.
fn texts() -> Vec<Vec<u8>> {
    let mut rng = Rng::with_seed(1);
    let fibonacci =
        (0..16).fold((vec![b'b'], vec![b'a']), |(a, b), _| (b.clone(), [b, a].concat()));
    let runs = (1..12).flat_map(|n| [vec![b'a'; n * n], vec![b'\n']].concat()).collect();
    let genome = versions(&mut rng, b"acgt", 150, 30);
    let noise: Vec<_> = (0..5000).map(|_| rng.u8(..)).collect();
    vec![
        b"abracadabra\n".repeat(30),
        vec![0; 100_000],
        fibonacci.1,
        runs,
        versions(&mut rng, b"abcdefgh \n", 60, 12),
        versions(&mut rng, b"abcdefghijklmnopqrstuvwxyz \n", 400, 60),
        wrapped(&genome, 60, "\n"),
        [wrapped(&genome, 70, "\r\n"), b">two\n".to_vec(), wrapped(&genome, 48, "\n")].concat(),
        [&noise[..], &genome, &noise].concat(),
    ]
}

/// `count` versions of a random text, each with one letter more than the last.
fn versions(rng: &mut Rng, letters: &[u8], len: usize, count: usize) -> Vec<u8> {
    let mut text: Vec<_> = (0..len).map(|_| letters[rng.usize(..letters.len())]).collect();
    let next = |_| {
        text.insert(rng.usize(..len), letters[rng.usize(..letters.len())]);
        text.clone()
    };
    (0..count).flat_map(next).collect()
}

fn wrapped(text: &[u8], width: usize, end: &str) -> Vec<u8> {
    text.chunks(width).flat_map(|line| [line, end.as_bytes()].concat()).collect()
}

fn archive(members: &[(Member, Vec<u8>)], options: WriteOptions) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), &options).unwrap();
    for (member, bytes) in members {
        writer.start(member.clone()).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap()
}

fn save(target: &str, inputs: &[Vec<u8>]) {
    assert!(!inputs.is_empty(), "{target} has no seeds");
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
    fs::create_dir_all(&folder).unwrap();
    for (number, input) in inputs.iter().enumerate() {
        fs::write(folder.join(format!("seed-{number}")), input).unwrap();
    }
    println!("{target}: {} seeds", inputs.len());
}
