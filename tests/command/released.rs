//! What scripts for the first release rely on: its flags and its output, on archives that it wrote.

use serde_json::Value;

use crate::sandbox::Sandbox;

/// Commands, each after `$ `, and what that release printed for them.
const TRANSCRIPT: &str = include_str!("released.txt");

/// Whether `now` has all that `then` has. Objects may have gained keys.
fn keeps(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => {
            then.iter().all(|(key, then)| now.get(key).is_some_and(|now| keeps(now, then)))
        }
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| keeps(now, then))
        }
        _ => now == then,
    }
}

#[test]
fn the_commands_of_the_first_release_print_what_they_did() {
    let sandbox = Sandbox::new();
    let testdata = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata");
    sandbox.sh(&format!("cp -r '{testdata}/good' .")).ok();
    let steps: Vec<_> =
        TRANSCRIPT.split("$ ").skip(1).map(|it| it.split_once('\n').unwrap()).collect();
    assert!(steps.len() > 15);
    for (command, then) in steps {
        let now = sandbox.sh(&format!("export TZ=UTC; {command}")).text();
        match (serde_json::from_str(&now), serde_json::from_str(then)) {
            (Ok(now), Ok(then)) => assert!(keeps(&now, &then), "{command}: {now}"),
            _ => assert_eq!(now, then, "{command}"),
        }
    }
}
