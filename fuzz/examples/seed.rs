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
use rpg_fuzz::container;
use rpg_fuzz::grammar::{self, Family};

fn main() {
    seed_container();
    seed_grammars("text", grammar::TEXT);
    seed_grammars("packed", grammar::PACKED);
    seed_grammars("landmark", grammar::LANDMARK);
    seed_grammars("landmark-mix", grammar::LANDMARK_MIX);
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
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
    fs::create_dir_all(&folder).unwrap();
    for (number, input) in inputs.iter().enumerate() {
        fs::write(folder.join(format!("seed-{number}")), input).unwrap();
    }
    println!("{target}: {} seeds", inputs.len());
}
