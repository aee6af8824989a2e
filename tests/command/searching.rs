//! `rpg grep`, against the system's `grep` and on what is its own.

use crate::data::{fasta, noise, versions};
use crate::near;
use crate::sandbox::Sandbox;

/// An archive `a.rpg` of the folder `t`, which has these files.
fn archive(files: &[(&str, &[u8])], options: &str) -> Sandbox {
    let dir = Sandbox::new();
    files.iter().for_each(|(name, bytes)| dir.write(format!("t/{name}"), bytes));
    dir.rpg(&format!("create -q --fast -o a.rpg {options} t")).ok();
    dir
}

#[test]
fn output_and_status_are_those_of_grep() {
    let odd = b"one two\r\n\nTwo-one\n_one\n\n\xff\0one\none";
    let files: [(_, &[u8]); 4] =
        [("1", odd), ("2", b""), ("3", &versions(1, 100_000)), ("4", &fasta(2, 20_000))];
    let dir = archive(&files, "--block-size 70000");
    let script = r#"
        for flags in -n -v -vn -c -vc -l -vl -L -vL -lL -cL '-L -m0' -q -i -w -x -m1 '-vn -m2' '-c -m3' '-ci -w'; do
          for pattern in one 'two|^>' '^$' 'e$' '^[ACGT]{60}$' 'a.*o +[st]' absent; do
            diff <(LC_ALL=C grep -aE $flags "$pattern" t/* && echo 0 || echo $?) \
                 <(rpg grep $flags "$pattern" a.rpg && echo 0 || echo $?) >&2
          done
        done"#;
    dir.sh(script).ok();
}

#[test]
fn filtered_files_and_their_copies_give_the_lines_that_grep_gives() {
    let (table, log) = (near::table(1, 90_000), near::log(1, 90_000));
    let genomes = near::genomes(1, 90_000);
    let dir = Sandbox::new();
    for (name, bytes) in [&table, &log, &genomes, &table, &genomes].into_iter().enumerate() {
        dir.write(format!("t/{name}"), bytes);
    }
    dir.rpg("create -q -o a.rpg t").ok();
    let filters = &dir.rpg("info --json a.rpg").json()["blocks"][0]["filters"];
    assert_eq!(filters.to_string(), r#"["numbers","points","strands"]"#);
    let script = r#"
        for flags in -n -c -vc -l; do
          for pattern in ':17:00,' '^1[0-9]{2},.*7$' 0x[A-F] '^>strain 1' GATTAC 'N{40}'; do
            diff <(LC_ALL=C grep -aE $flags "$pattern" t/*) <(rpg grep $flags "$pattern" a.rpg) >&2
          done
        done"#;
    dir.sh(script).ok();
}

#[test]
fn names_come_first_only_if_there_are_several_files_also_from_a_pipe() {
    let long = [&b"x1\n"[..], &noise(1, 5000), b"\nx2\n"].concat();
    let one = archive(&[("a", &long)], "--block-size 1000");
    let two = archive(&[("a", &long), ("b\n", b"x3")], "--block-size 1000");
    for source in ["a.rpg", "- <a.rpg", "<(cat a.rpg)"] {
        let grep =
            |dir: &Sandbox, flags| dir.sh(&format!("rpg grep {flags} '^x.$' {source}")).text();
        assert_eq!(grep(&one, ""), "x1\nx2\n");
        assert_eq!(grep(&one, "-c"), "2\n");
        assert_eq!(grep(&one, "-H -m1"), "t/a:x1\n");
        assert_eq!(grep(&one, "-l"), "t/a\n");
        assert_eq!(grep(&two, ""), "t/a:x1\nt/a:x2\nt/b\\n:x3\n");
        assert_eq!(grep(&two, "-c -g a"), "t/a:2\n");
        assert_eq!(grep(&two, "-H --no-filename"), "x1\nx2\nx3\n");
    }
}

#[test]
fn patterns_from_files_are_read_as_grep_reads_them() {
    let dir = archive(&[("1", b"one\n\ntwo\n-x\n"), ("2", b""), ("3", b"three")], "");
    let script = r#"
        for patterns in '' '\n' 'one' 'one\n' 'one\n\n' 'o$\n-x\nthr.e'; do
          printf "$patterns" >p
          for flags in -n -c -vn -vx -L -l -Fx -w '-e ree' '-f /dev/null' '-f -'; do
            diff <(LC_ALL=C grep -a -f p $flags t/* <<<two && echo 0 || echo $?) \
                 <(rpg grep -f p $flags a.rpg <<<two && echo 0 || echo $?) >&2
          done
        done"#;
    dir.sh(script).ok();
    dir.rpg("grep -f gone a.rpg").ends(2, "gone: No such file");
    dir.rpg("grep -f /dev/zero a.rpg").ends(2, "more than 32 MiB of patterns");
}

#[test]
fn with_several_archives_a_name_starts_with_its_archive() {
    let dir = Sandbox::new();
    dir.sh("seq 9 >a; seq 5 20 >b; rpg create a; rpg create b").ok();
    assert_eq!(dir.rpg("grep -nx 7 a.rpg b.rpg").text(), "a.rpg:a:7:7\nb.rpg:b:3:7\n");
    assert_eq!(dir.rpg("grep -hx 7 a.rpg b.rpg").text(), "7\n7\n");
    assert_eq!(dir.rpg("grep -L -e 20 a.rpg b.rpg").text(), "a.rpg:a\n");
    assert_eq!(dir.sh("rpg grep -c 0 a.rpg - <b.rpg").text(), "a.rpg:a:0\n(standard input):b:2\n");
    let ran =
        dir.rpg("grep 20 gone a b.rpg").ends(2, "gone: No such file").ends(2, "a: not an rpg");
    assert_eq!(ran.stdout, b"b.rpg:b:20\n");
    dir.rpg("grep -q 7 a.rpg gone").ok();
}

#[test]
fn a_line_goes_on_across_joined_archives_of_one_stream() {
    let script = "{ printf 'a\\nbe' | rpg; printf 'e\\nc' | rpg; } | rpg grep -n bee -";
    assert_eq!(Sandbox::new().sh(script).text(), "2:bee\n");
}

#[test]
fn globs_select_by_name_at_any_depth_and_by_folder() {
    let dir = archive(&[("a.c", b"x"), ("a.h", b"x"), ("sub/a.c", b"x"), ("sub/b", b"x")], "");
    for (globs, names) in [
        ("-g *.c", "t/a.c\nt/sub/a.c\n"),
        ("-g a.h -g b", "t/a.h\nt/sub/b\n"),
        ("-g t/sub", "t/sub/a.c\nt/sub/b\n"),
    ] {
        assert_eq!(dir.rpg(&format!("grep -l {globs} x a.rpg")).text(), names);
    }
    dir.rpg("grep -g none x a.rpg").ends(1, "");
}

#[test]
fn patterns_are_bytes_and_characters_beyond_ascii_find_their_utf8_form() {
    let dir = archive(&[("a", b"caf\xc3\xa9\ncaf\xe9\n-a.c\n\xc3\xa8\xc3\xa8\nabc\n")], "");
    for (args, numbers) in [
        ("é", "1"),
        ("'^è+$'", "4"),
        ("-x '[éè]{2}'", "4"),
        (r"'^\pL+$'", "1 4 5"),
        ("'caf.$'", "2"),
        (r"$'f\xe9'", "2"),
        (r"'f\xe9'", "2"),
        ("-F a.c", "3"),
        ("-- -a", "3"),
        ("-e -a -e bc", "3 5"),
        (r"-F $'bc\n.'", "3 5"),
        ("''", "1 2 3 4 5"),
    ] {
        let found = dir.sh(&format!("rpg grep -n {args} a.rpg | LC_ALL=C cut -d: -f1 | xargs"));
        assert_eq!(found.text().trim(), numbers, "{args}");
    }
}

#[test]
fn colours_are_those_of_gnu_grep() {
    let paint = |colour: &str, text: &str| format!("\x1b[{colour}m\x1b[K{text}\x1b[m\x1b[K");
    let (colon, found) = (paint("36", ":"), paint("01;31", "an"));
    let expected =
        [&paint("35", "t/a"), &colon, &paint("32", "1"), &colon, "b", &found, &found, "a\n"];
    let dir = archive(&[("a", b"banana")], "");
    assert_eq!(dir.rpg("grep --color=always -Hn an a.rpg").text(), expected.concat());
}

#[test]
fn every_error_is_named_and_exits_with_2() {
    let dir = archive(&[("a", b"a\n")], "");
    dir.rpg("grep a( a.rpg").ends(2, "invalid pattern 'a(': unclosed group");
    dir.rpg(r"grep (?u)\ba a.rpg").ends(2, "only ASCII word boundaries");
    dir.rpg("grep ((a{999}){999}){999} a.rpg").ends(2, "more than 32 MiB");
    dir.rpg("grep a.rpg").ends(2, "a pattern and one archive");
    dir.rpg("grep a missing").ends(2, "missing: No such file");
    dir.rpg("grep a t/a").ends(2, "t/a: ");
    if cfg!(target_os = "linux") {
        dir.sh("rpg grep a a.rpg >/dev/full").ends(2, "standard output: ");
    }
}

#[test]
fn a_damaged_block_is_reported_unless_the_search_ends_before_it() {
    let text = [&b"first\n"[..], &versions(1, 29_994)].concat();
    let dir = archive(&[("a", &text), ("b", b"first again\n")], "--block-size 10000");
    let offset = dir.rpg("info --json a.rpg").json()["blocks"][1]["offset"].as_u64().unwrap();
    let mut bytes = dir.read("a.rpg");
    bytes[offset as usize + 5] ^= 1;
    dir.write("a.rpg", bytes);

    let both = "t/a:first\nt/b:first again\n";
    assert_eq!(dir.rpg("grep first a.rpg").ends(2, "block 1 is damaged").stdout, both.as_bytes());
    assert_eq!(dir.rpg("grep -c first a.rpg").ends(2, "it holds t/a").stdout, b"t/b:1\n");
    dir.rpg("grep -q again a.rpg").ends(0, "block 1 is damaged");
    assert_eq!(dir.rpg("grep -m1 first a.rpg").text(), both);
    assert_eq!(dir.rpg("grep -l first a.rpg").text(), "t/a\nt/b\n");
    dir.rpg("grep -q first a.rpg").ok();
}

#[test]
fn a_closed_pipe_ends_the_search_silently() {
    let dir = archive(&[("a", &versions(1, 1 << 20))], "");
    assert_eq!(dir.sh("rpg grep '' a.rpg | head -c 3").ok(), versions(1, 1 << 20)[..3]);
}

#[test]
fn dash_h_leaves_out_the_names_and_alone_asks_for_help() {
    let dir = Sandbox::new();
    dir.sh("mkdir d; echo one >d/a; echo once >d/b; rpg create d").ok();
    assert_eq!(dir.rpg("grep -h on d.rpg").text(), "one\nonce\n");
    for flag in ["-h", "--help"] {
        assert!(dir.rpg(&format!("grep {flag}")).text().contains("--no-filename"));
    }
}
