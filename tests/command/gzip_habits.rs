//! rpg in the place of gzip.

use crate::data::versions;
use crate::sandbox::Sandbox;

#[test]
fn numbered_levels_are_the_named_ones_and_the_last_wins() {
    let (dir, text) = (Sandbox::new(), versions(1, 60_000));
    let [fast, usual, best] = ["--fast", "", "--best"].map(|flag| dir.pipe(flag, &text).ok());
    assert!(fast != usual && usual != best);
    for (all_flags, expected) in [
        ("-1,-2,-9 -1,--best -kc2,-6 --fast", fast),
        ("-3,-4,-5,-6,-7,-1 -5,--best -3", usual),
        ("-8,-9,-19,-1 --best,-9cf -", best),
    ] {
        for flags in all_flags.split(',') {
            assert!(dir.pipe(flags, &text).ok() == expected, "{flags}");
        }
    }
}

#[test]
fn files_come_back_beside_their_archives_with_mode_and_time() {
    let dir = Sandbox::new();
    dir.write("in/d/a", versions(2, 400_000));
    dir.write("in/empty", "");
    let script = "chmod 750 in/d/a; touch -t 200001010000 in/empty; rpg -9k in/d/a in/empty
        mkdir -p out/d; mv in/d/a.rpg out/d; mv in/empty.rpg out; rpg -t out/d/a.rpg out/empty.rpg
        rpg -d out/d/a.rpg out/empty.rpg; rm out/d/a.rpg out/empty.rpg; touch -r in/d out/d";
    dir.sh(script).ok();
    assert!(dir.tree("in") == dir.tree("out"));
}

#[test]
fn the_name_comes_from_the_archive_file_and_a_stream_gets_its_mode() {
    let dir = Sandbox::new();
    let script = "echo 1 >a; rpg a; mv a.rpg b.rpg; echo 2 | rpg >c.rpg; chmod 600 c.rpg
        rpg -d b.rpg c.rpg; cat b c; rpg -c a c | rpg -d; rpg -dc b.rpg - c.rpg <c.rpg";
    assert_eq!(dir.sh(script).text().replace('\n', ""), "1212122");
    assert_eq!([dir.mode("b"), dir.mode("c")], [0o644, 0o600]);
}

#[test]
fn a_file_that_fails_is_named_and_the_others_are_done() {
    let dir = Sandbox::new();
    let script = "mkdir d; echo 1 >d/a; mkfifo p; rpg create d; echo 1 >a; rpg a
        cat a.rpg a.rpg >two.rpg; head -c -1 a.rpg >cut.rpg; echo new >a; echo z >z";
    dir.sh(script).ok();
    let before = dir.names("");
    for (args, message) in [
        ("a", "a.rpg: already exists (-f replaces it)"),
        ("a.rpg", "a.rpg: already ends in .rpg"),
        ("-k gone", "gone: No such file"),
        ("-k d", "use `rpg create d`"),
        ("p", "p: is not a regular file"),
        ("-d a.rpg", "a: already exists"),
        ("-d a", "a: does not end in .rpg"),
        ("-d d.rpg", "is not a single file; use `rpg extract d.rpg`"),
        ("-d two.rpg", "is not a single file"),
        ("-d cut.rpg", "cut.rpg: "),
        ("-t a.rpg cut.rpg", "cut.rpg: "),
    ] {
        dir.rpg(args).fails(message);
        assert_eq!((dir.names(""), dir.read("a")), (before.clone(), b"new\n".to_vec()), "{args}");
    }
    dir.rpg("a z").fails("a.rpg: already exists");
    assert_eq!(dir.sh("rpg -df a.rpg; cat a; rpg -dc z.rpg").text(), "1\nz\n");
}

#[test]
fn a_first_word_is_a_command_or_a_file_or_gets_a_suggestion() {
    let dir = Sandbox::new();
    dir.write("list", "a");
    dir.write("d/a", "a");
    for (args, message) in [
        ("craete d", "'craete' is neither a command nor a file; did you mean `rpg create`?"),
        ("extrct -C out x.rpg", "did you mean `rpg extract`?"),
        ("zzz list", "try `rpg --help`"),
        ("d", "as in `rpg create d`"),
        ("-T2 create d/a", "options come after the command's name"),
        ("list", "<ARCHIVE>"),
    ] {
        dir.rpg(args).ends(2, message);
    }
    assert_eq!(dir.names(""), ["d", "d/a", "list"]);
    assert_eq!(dir.sh("rpg ./list; rpg -f list; rpg -dc list.rpg").text(), "a");
}

#[test]
fn sort_can_compress_its_temporary_files_with_it() {
    let script =
        "seq 30000 | sort -r -S 200K -T . --compress-program=rpg | cmp - <(seq 30000 | sort -r)";
    Sandbox::new().sh(script).ok();
}

#[test]
#[ignore = "needs logrotate"]
fn logrotate_can_compress_with_it() {
    let dir = Sandbox::new();
    let rules =
        "rotate 3\ncompress\ncompresscmd $(command -v rpg)\ncompressoptions -9\ncompressext .rpg";
    let script = format!(
        "PATH=$PATH:/usr/sbin; echo \"$PWD/log {{\n{rules}\n}}\" >rules
        for night in 1 2; do echo $night >log; logrotate -f -s state rules; done
        rpg -dc log.2.rpg log.1.rpg"
    );
    assert_eq!(dir.sh(&script).text(), "1\n2\n");
}

#[test]
#[ignore = "needs ripgrep and less"]
fn ripgrep_and_less_can_read_through_it() {
    let dir = Sandbox::new();
    dir.write("rpg-cat", "#!/bin/sh\nexec rpg -dc -- \"$1\"\n");
    let script = "chmod +x rpg-cat; mkdir d; seq 100000 >d/a; rpg d/a; echo 77777 >d/a
        rg --pre ./rpg-cat --pre-glob '*.rpg' --sort path -nx 77777 d
        export LESSOPEN='|rpg -dc -- %s 2>/dev/null'; less d/a.rpg | wc -l; less d/a";
    assert_eq!(dir.sh(script).text(), "d/a:1:77777\nd/a.rpg:77777:77777\n100000\n77777\n");
}
