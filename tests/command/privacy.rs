//! Private stays private, and an output that was opened for rpg is used as it is.

use crate::sandbox::Sandbox;

/// The mode of the archive that `args` make after `setup`, in a folder with `d/e/f` and `out`.
fn mode_after(setup: &str, args: &str) -> u32 {
    let dir = Sandbox::new();
    let script =
        format!("mkdir -p d/e out; echo >d/e/f; ln -s d/e/f link; {setup}; rpg create {args}");
    dir.sh(&script).ok();
    let output = args.split_whitespace().skip_while(|&word| word != "-o").nth(1).unwrap();
    dir.mode(output)
}

#[test]
fn a_folder_that_others_cannot_enter_makes_the_archive_private() {
    for (setup, args, expected) in [
        ("true", "-o out/x d", 0o644),
        ("chmod 744 d", "-o out/x d", 0o600),
        ("chmod 754 d/e", "-o out/x d", 0o640),
        ("chmod 711 d/e", "-o out/x d", 0o600),
        // Above an input, a folder only has to be entered.
        ("chmod 711 d", "-o out/x d/e", 0o644),
        ("chmod 744 d", "-o out/x d/e", 0o600),
        ("chmod 710 d", "-o out/x d/e/f", 0o640),
        ("chmod 700 d", "-o out/x link", 0o600),
        // One that is above the archive too guards both.
        ("chmod 700 d", "-o d/x d/e", 0o644),
    ] {
        assert_eq!(mode_after(setup, args), expected, "{setup}; {args}");
    }
    if cfg!(target_os = "linux") {
        assert_eq!(mode_after("chmod 700 d", "-o out/x - <d/e/f"), 0o600);
    }
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs setfacl"]
fn an_acl_that_keeps_someone_out_makes_the_archive_private() {
    for (setup, args, expected) in [
        ("setfacl -m u:1234:rw d/e/f", "d", 0o644),
        ("setfacl -m $(seq -s, -f u:%g:r 1000 1050) d/e/f", "d", 0o644),
        ("setfacl -m u:1234:- d/e/f", "d", 0o600),
        ("setfacl -m g:1234:- d/e/f", "d/e/f", 0o640),
        ("setfacl -m u:1234:r d/e", "d", 0o600),
        ("setfacl -m u:1234:r d", "d", 0o600),
        ("setfacl -m u:1234:- d", "d/e/f", 0o600),
        ("setfacl -m u:1234:x d", "d/e/f", 0o644),
        // The mode then shows the mask, 640, though the group may not read.
        ("chmod 600 d/e/f; setfacl -m u:1234:r d/e/f", "d", 0o600),
        // The archive would inherit a reader who is not in the group.
        ("chmod 640 d/e/f; setfacl -dm u:1234:r out", "d", 0o600),
        ("touch out/x; setfacl -m u:1234:- out/x", "-f d", 0o600),
    ] {
        assert_eq!(mode_after(setup, &format!("-o out/x {args}")), expected, "{setup}; {args}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_descriptor_as_the_output_is_written_through_and_its_file_is_not_replaced() {
    let dir = Sandbox::new();
    let script = "echo 1 >p; echo 2 >q; rpg create -o all p; ln -s /dev/stdout link
        for out in /dev/stdout /dev/fd/1 /proc/self/fd/1 link; do rpg create -f -o $out q >>all; done
        exec 7>>all; rpg create -o /dev/fd/7 p; rpg create -f -o /proc/$$/fd/7 p
        { rpg create -o /dev/stdout p; rpg create -o /dev/stdout q; } >new; rpg cat all; rpg cat new";
    assert_eq!(dir.sh(script).text().replace('\n', ""), "122221112");
    dir.sh("rpg create -f -o /dev/stdout p >>p").fails("is both an input and the output");
    dir.sh("rpg create -f -o /dev/stdin p <q").fails("Bad file descriptor");
    assert_eq!([dir.read("p"), dir.read("q")], [b"1\n", b"2\n"]);
}
