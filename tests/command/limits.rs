//! Under a tight limit, rpg works or refuses.
#![cfg(all(target_os = "linux", target_env = "gnu"))]

use crate::data::versions;
use crate::sandbox::Sandbox;

#[test]
fn no_limit_on_addresses_ends_in_an_abort_a_wrong_result_or_a_stray_file() {
    let (dir, text) = (Sandbox::new(), versions(1, 300_000));
    dir.write("a", &text);
    dir.sh("rpg create --block-size 100K a; mkdir out").ok();
    // Below some limit the system cannot load the program at all.
    let starts = |limit: &u64| {
        dir.sh(&format!("ulimit -c 0 -v {limit}; rpg --version")).stderr.contains("out of memory")
    };
    let least = (4_000..100_000).step_by(400).find(starts).unwrap();
    let mut worked = 0;
    for limit in (0..18).map(|step| least + 25 * step * step * step) {
        for (command, refused, check) in [
            ("create -T4 -o out/a a", 1, "rpg cat out/a | cmp - a; rm out/a"),
            ("extract -T4 -C out a.rpg", 1, "cmp out/a a; rm out/a"),
            ("cat -T4 a.rpg >got", 1, "cmp got a"),
            ("verify -T4 a.rpg", 1, "true"),
            ("grep -T4 -c e a.rpg >got", 2, "grep -ac e a | cmp - got"),
        ] {
            let ran = dir.sh(&format!("ulimit -c 0 -v {limit}; rpg {command}"));
            if ran.code == Some(0) {
                dir.sh(check).ok();
                worked += 1;
            } else {
                let said = &ran.stderr;
                let is_refusal = said.contains("memory") && !said.contains("panicked");
                assert!(ran.code == Some(refused) && is_refusal, "{limit} {command}: {said}");
            }
            assert_eq!(dir.names("out"), [""; 0], "{limit} {command}");
        }
    }
    assert!(worked >= 5);
}

#[test]
fn where_no_thread_can_be_started_the_one_there_is_does_the_work() {
    let dir = Sandbox::new();
    dir.write("a", [crate::data::noise(1, 400_000), versions(1, 400_000)].concat().repeat(2));
    let script = "alone() { (ulimit -u 1; exec rpg \"$@\"); }
        alone create -T4 --block-size 300K a; rpg create --block-size 300K -o - a | cmp - a.rpg
        alone verify -q -T4 a.rpg; alone cat -T4 a.rpg | cmp - a
        alone grep -T4 -c e a.rpg | cmp - <(grep -ac e a)";
    dir.sh_unprivileged(script).ok();
}
