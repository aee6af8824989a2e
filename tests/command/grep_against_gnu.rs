//! `rpg grep` against GNU grep, on generated files, patterns and flags.

use fastrand::Rng;

use crate::data::{fasta, versions};
use crate::sandbox::Sandbox;

/// Words and lines that repeat, with runs, empty lines and carriage returns.
fn text(rng: &mut Rng, len: usize) -> Vec<u8> {
    let letter = |rng: &mut Rng| b"aaabbbccA  _-\r\n\n\xe9"[rng.usize(..17)];
    let mut text = Vec::new();
    while text.len() < len {
        match rng.u8(..10) {
            0..4 => text.extend((0..rng.usize(..30)).map(|_| letter(rng))),
            4 => {
                let period: Vec<_> = (0..rng.usize(1..5)).map(|_| letter(rng)).collect();
                text.extend(period.repeat(rng.usize(..40)));
            }
            _ => {
                let from = rng.usize(..=text.len());
                text.extend_from_within(from..rng.usize(from..=text.len()));
            }
        }
    }
    text
}

fn expression(rng: &mut Rng, depth: u32) -> String {
    let atoms =
        ["a", "b", "c", "A", "ab", "abc", "cab", "bbb", "_-", " ", ".", "[^a]", r"\w", r"\W"];
    let part = |rng: &mut Rng| expression(rng, depth - 1);
    match if depth == 0 { 0 } else { rng.u8(..7) } {
        0 => rng.choice(atoms).unwrap().to_owned(),
        1 | 2 => format!("({}|{})", part(rng), part(rng)),
        3 => format!("({}){}", part(rng), rng.choice(["*", "+", "?", "{2}", "{1,3}"]).unwrap()),
        _ => part(rng) + &part(rng),
    }
}

fn flags(rng: &mut Rng) -> String {
    let mut flags: Vec<_> = ["-n", "-b", "-o", "-v", "-i", "--color=always", "-h"]
        .into_iter()
        .filter(|_| rng.u8(..3) == 0)
        .map(str::to_owned)
        .collect();
    for counted in ["-A", "-B", "-C", "-m"] {
        let count = rng.choice([0, 1, 1, 2, 3, 7, 300]).unwrap();
        flags.extend((rng.u8(..3) == 0).then(|| format!("{counted}{count}")));
    }
    let rare = ["-c", "-l", "-L", "-x", "--no-group-separator", "--group-separator=+"];
    flags.extend(rare.into_iter().filter(|_| rng.u8(..20) == 0).map(str::to_owned));
    rng.shuffle(&mut flags);
    flags.join(" ")
}

/// Runs each of `queries` on the files in `t` and on `a.rpg`, from a file or through a pipe,
/// and on one thread or two.
fn assert_alike(dir: &Sandbox, queries: &[String]) {
    let compare = |(index, query)| {
        let threads = 1 + index % 2;
        let archive = if index % 3 == 0 { "- < <(cat a.rpg)" } else { "a.rpg" };
        format!(
            "{{ LC_ALL=C grep -a {query} t/* || echo $?; }} >want
            {{ rpg grep -T{threads} {query} {archive} || echo $?; }} >got
            cmp want got >&2 || {{ echo {query} >&2; diff -a want got | head -c 600 >&2; }}\n"
        )
    };
    // GNU grep forgets `-x` in the context after the last line of `-v -m`, and with `-w -x -o` it
    // takes the newline into the match.
    let is_sound = |query: &&String| {
        let has = |flag| query.contains(flag);
        !((has("-x") || has("-Fx")) && (has("-v") && has("-m") || has("-w") || has("-Fw")))
    };
    let script: String = queries.iter().filter(is_sound).enumerate().map(compare).collect();
    dir.write("script", script);
    dir.sh("unset GREP_COLORS GREP_COLOR; . ./script").ok();
}

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("RPG_TEST_SEEDS").map_or(12, |count| count.parse().unwrap())
}

#[test]
fn any_flags_print_what_gnu_grep_prints() {
    for seed in seeds() {
        let (dir, mut rng) = (Sandbox::new(), Rng::with_seed(seed));
        let len = 1 << rng.u32(5..16);
        for file in 0..rng.u8(1..4) {
            dir.write(format!("t/{file}"), text(&mut rng, len >> file));
        }
        let blocks = format!("--block-size {}", 1 + len / rng.usize(1..30));
        dir.rpg(&format!("create -1 -o a.rpg {} t", if seed % 3 == 0 { "" } else { &blocks })).ok();
        let query = |_| {
            let (start, end) =
                (["^", "", "", ""][rng.usize(..4)], ["$", "", "", ""][rng.usize(..4)]);
            let (depth, flags) = (rng.u32(..4), flags(&mut rng));
            let (word, pattern) = match rng.u8(..6) {
                // GNU grep can miss a word that a longer match, which is none, starts with.
                0 => ("-w", ["a", "ab|a", "b+", "c[ab]*", "c-a|b"][rng.usize(..5)].to_owned()),
                _ => ("", expression(&mut rng, depth)),
            };
            format!("-E {flags} {word} -e '{start}{pattern}{end}'")
        };
        assert_alike(&dir, &Vec::from_iter((0..25).map(query)));
    }
}

#[test]
fn thousands_of_fixed_strings_find_what_gnu_grep_finds() {
    for seed in seeds().step_by(3) {
        let (dir, mut rng) = (Sandbox::new(), Rng::with_seed(seed));
        let text = text(&mut rng, 20_000);
        let mut strings: Vec<_> = (0..3000).map(|index| format!("z{index}").into_bytes()).collect();
        for line in text.split(|&byte| byte == b'\n').filter(|it| !it.is_empty()).take(12) {
            let from = if rng.bool() { 0 } else { rng.usize(..line.len()) };
            strings.push(line[from..line.len().min(from + rng.usize(1..12))].to_vec());
        }
        dir.write("strings", strings.join(&b'\n'));
        // GNU grep takes the end of one fixed string for the start of a word.
        strings.retain(|string| string[0].is_ascii_alphabetic());
        dir.write("words", strings.join(&b'\n'));
        dir.write("t/a", text);
        dir.rpg("create -1 -o a.rpg --block-size 7000 t").ok();
        let kinds = ["-Ff strings", "-Fwf words", "-Fxf strings", "-Fif strings", "-Ef strings"]
            .iter()
            .cycle()
            .take(15);
        let queries = kinds.map(|kind| format!("{kind} {}", flags(&mut rng)));
        assert_alike(&dir, &Vec::from_iter(queries));
    }
}

#[test]
fn matches_and_context_cross_blocks_folds_and_very_long_lines() {
    let (dir, mut rng) = (Sandbox::new(), Rng::with_seed(1));
    let long: Vec<_> = text(&mut rng, 1_500_000).into_iter().filter(|&it| it != b'\n').collect();
    dir.write("t/1", versions(1, 2_000_000));
    dir.write("t/2", fasta(2, 100_000));
    dir.write(
        "t/3",
        [b"first\n", &long[..], b"END\nmiddle\n", &long, b"\n\nlast\n", &long].concat(),
    );
    let queries = [
        "-nb -C2 -E 'middle|^>'",
        "-B3 -A1 last",
        "-ob -E 'c+END|^middle|ACGTAC+'",
        "--color=always -n -A1 -E 'END$'",
        "-n -C1 -E '^[a-c].*[st]$'",
        "-m2 -A40000 -b first",
        "-vn -B1 -E '[a-zA-Z]'",
    ];
    for blocks in ["", "--block-size 400K"] {
        dir.rpg(&format!("create -f -1 -o a.rpg {blocks} t")).ok();
        assert_alike(&dir, &queries.map(str::to_owned));
    }
}

#[test]
fn matches_and_context_cross_runs_shards_and_holes() {
    let (dir, mut rng) = (Sandbox::new(), Rng::with_seed(2));
    // The lines are long, so that the few that a run ends in are often shown.
    let letter = |rng: &mut Rng| if rng.u16(..3000) == 0 { b'\n' } else { rng.lowercase() as u8 };
    let mut text: Vec<_> = (0..5_000_000).map(|_| letter(&mut rng)).collect();
    for _ in 0..60 {
        let from = rng.usize(..4_900_000);
        text.extend_from_within(from..from + rng.usize(30_000..100_000));
    }
    dir.write("t/1", text);
    dir.sh("truncate -s +2M t/1; seq 99 >>t/1; rpg create -1 -o a.rpg t").ok();
    assert!(dir.rpg("info --json a.rpg").json()["blocks"][0]["shards"].as_u64() > Some(1));
    let queries = [
        "-nb -C2 abc",
        "-nb -C2 abc",
        "-ob -E 'q[a-f]+z'",
        "-n -B5 -E '^[a-c]|^3$'",
        "-b -A4 -E '[xy]$'",
        "-v -m900 -C1 --color=always zzz",
    ];
    assert_alike(&dir, &queries.map(str::to_owned));
}

#[test]
fn a_line_that_outgrows_the_memory_fails_with_dash_o_and_is_printed_otherwise() {
    let dir = Sandbox::new();
    dir.sh("truncate -s 40M a; echo x >>a; rpg a").ok();
    dir.rpg("grep --memory 64M -o x a.rpg").ends(2, "a: line 1 is too long for -o");
    assert_eq!(dir.rpg("grep --memory 100M -ob x a.rpg").text(), format!("{}:x\n", 40 << 20));
    dir.sh("rpg grep --memory 64M --color=always -C1 x a.rpg | cmp - a").ok();
}
