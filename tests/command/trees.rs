//! Ordinary trees with something unusual about them.

use crate::sandbox::Sandbox;

#[test]
fn a_tree_deeper_than_path_max_and_than_the_open_files_comes_back() {
    let dir = Sandbox::new();
    let script = r#"n=$(printf %0200d 0); mkdir in; cd in; long=t
        (mkdir t; cd t; for i in {1..45}; do echo $i >z; mkdir $n; cd $n; done
            echo deep >leaf; ln leaf hard; ln -s leaf soft)
        for i in {1..45}; do long+=/$n; done
        (ulimit -n 20; rpg create -o ../t.rpg t; rpg extract -C ../out ../t.rpg)
        facts() { find t -printf '%p %y %m %T@ %n %l\n' -type f -execdir cat {} \; | sort; }
        cmp <(facts) <(cd ../out; facts)
        rpg create -o $long/x.rpg $long/leaf; rpg create -f -o $long/x.rpg $long/soft
        rpg extract -C new/$long ../t.rpg t/z; find new -name z -printf '%d\n'
        rpg create -o - $long | rpg cat - $long/hard; rpg list ../t.rpg | wc -l
        cd ..; rm -r in out"#;
    assert_eq!(
        dir.sh(&format!("PATH=${{PATH%%:*}}:/usr/bin:/bin; {script}")).text(),
        "48\ndeep\n94\n"
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_new_folder_keeps_the_set_group_id_bit_that_it_inherits() {
    let dir = Sandbox::new();
    let script = "mkdir -p t/a/b out; chmod 770 t/a; touch t/a/f; rpg create t; chmod g+s out
        rpg extract -C out t.rpg; rpg extract -f -C out t.rpg";
    dir.sh(script).ok();
    let modes = ["t", "t/a", "t/a/b", "t/a/f"].map(|it| dir.mode(&format!("out/{it}")));
    assert_eq!(modes, [0o2755, 0o2770, 0o2755, 0o644]);
}

#[test]
fn holes_are_skipped_and_come_back_as_zeros_wherever_they_lie() {
    let dir = Sandbox::new();
    let script = "mkdir t; cd t; truncate -s 1M all ends; seq 99999 >>ends; truncate -s +1000001 ends
        for i in {1..40}; do echo $i >>many; truncate -s +$((i * 3000)) many; done; echo >>many; cd ..
        rpg create t; rpg extract -C out t.rpg; diff -r t out/t; rpg create --no-mmap -o - t | cmp - t.rpg
        rpg --block-size 300K <t/ends | rpg -d | cmp - t/ends";
    dir.sh(script).ok();
    // Reading a terabyte would take far more than the processor time that this allows.
    let script = "echo a >big; truncate -s 1T big; echo z >>big; ulimit -t 60; rpg create big
        rpg verify big.rpg; rpg cat --length 3 big.rpg; rpg cat --offset $(((1 << 40) - 1)) big.rpg
        rpg extract -C out big.rpg; stat -c %s out/big; tail -c 2 out/big";
    assert_eq!(dir.sh(script).text(), "a\n\0\0z\n1099511627778\nz\n");
}

#[test]
fn keep_paths_stores_what_tar_stores_and_is_named_where_it_helps() {
    let dir = Sandbox::new();
    dir.write("a/d/f", "1");
    dir.write("b/d/f", "2");
    dir.sh("rpg create -o x $PWD/a/d $PWD/b/d").fails("both be stored as d (--keep-paths");
    assert!(!dir.rpg("create -o x a ./a").fails("both be stored").stderr.contains("--keep"));
    let paths = "$PWD/a/d/ /$PWD/b/d/f b/../a/d ./b";
    let listed = dir.sh(&format!("rpg create -o - --keep-paths {paths} | rpg list -")).text();
    let by_tar =
        dir.sh(&format!("tar -c --hard-dereference {paths} 2>/dev/null | tar -t | sed 's,/$,,'"));
    assert_eq!(listed, by_tar.text());
}

#[test]
fn globs_have_empty_alternatives_and_letters_beyond_ascii_in_every_command() {
    let dir = Sandbox::new();
    let all = ["e", "f", "f.bak", "è", "é"];
    all.iter().for_each(|name| dir.write(name, "x\n"));
    dir.rpg(&format!("create -o x.rpg {}", all.join(" "))).ok();
    let cases: [(_, &[_]); 4] =
        [("f{,.bak}", &["f", "f.bak"]), ("{,e}", &["e"]), ("[é]", &["é"]), ("[!eé]", &["f", "è"])];
    for (index, (glob, matched)) in cases.into_iter().enumerate() {
        dir.rpg(&format!("extract -C {index} x.rpg {glob}")).ok();
        assert_eq!(dir.names(&index.to_string()), matched);
        let found = dir.rpg(&format!("grep -l -g {glob} x x.rpg")).text();
        assert_eq!(found.lines().collect::<Vec<_>>(), matched);
        let script =
            format!("cd {index}; touch kept; rpg create -o - --exclude '{glob}' . | rpg list -");
        assert_eq!(dir.sh(&script).text(), ".\n./kept\n");
    }
}
