//! `rpg grammar` and `rpg compare`, and archives of every algorithm and encoder.

use serde_json::{Value, json};

use crate::data::{fasta, noise, versions};
use crate::sandbox::Sandbox;

const ALGORITHMS: [&str; 4] = ["repair", "repair-ps", "mr-repair", "rl-mr-repair"];

/// Every algorithm with every encoder of grammars that takes it.
fn valid_pairs() -> Vec<(&'static str, &'static str)> {
    let encoders = "32bit fble huffman ps+pge6 ps+pge8 poppt+ible poppt+pge6 poppt+pge8 \
                    landmark landmark-mix tiered";
    let pairs = ALGORITHMS.iter().flat_map(|&it| encoders.split(' ').map(move |other| (it, other)));
    pairs.filter(|(it, encoder)| it.starts_with("repair") || !encoder.starts_with("ps")).collect()
}

/// The text that the JSON of `--rules` generates.
fn expand(report: &Value) -> Vec<u8> {
    let mut texts: Vec<Vec<u8>> = (0..=255).map(|byte| vec![byte]).collect();
    let join = |texts: &[Vec<u8>], ids: &Value| -> Vec<u8> {
        let ids = ids.as_array().unwrap().iter();
        ids.flat_map(|id| texts[id.as_u64().unwrap() as usize].clone()).collect()
    };
    for rule in report["productions"].as_array().unwrap() {
        assert_eq!(rule["id"], texts.len());
        texts.push(match rule["count"].as_u64() {
            Some(count) => join(&texts, &json!([rule["run"]])).repeat(count as usize),
            None => join(&texts, &rule["rhs"]),
        });
    }
    join(&texts, &report["start"])
}

#[test]
fn grammar_gives_the_measures_and_the_rules_of_a_worked_example() {
    let (dir, text) = (Sandbox::new(), b"abcd-----abcd\n");
    let expected = json!({
        "algorithm": "rl-mr-repair",
        "sigma": 6, "rules": 2, "rules_length": 7, "start_length": 4, "size": 17,
    });
    assert_eq!(dir.pipe("grammar --json -", text).json(), expected);
    let printed = dir.pipe("grammar --rules -", text).text();
    let words: Vec<_> = printed.split_whitespace().collect();
    for part in ["|τ| 17", r#"→ "abcd" = "abcd""#, r#"→ "-"^5 = "-----""#, r#" "\n""#] {
        assert!(words.join(" ").contains(part), "{part} in {printed}");
    }
}

#[test]
fn a_fibonacci_string_has_three_rules_fewer_than_its_index_as_in_the_paper() {
    let (mut shorter, mut word) = (b"b".to_vec(), b"a".to_vec());
    for _ in 2..=21 {
        (word, shorter) = ([&word[..], &shorter].concat(), word);
    }
    for algorithm in ALGORITHMS {
        let args = format!("grammar --json --algorithm {algorithm} -");
        let report = Sandbox::new().pipe(&args, &word).json();
        let found = ["rules", "rules_length", "start_length", "size"].map(|key| &report[key]);
        assert_eq!(found, [18, 36, 3, 41], "{algorithm}");
    }
}

#[test]
fn the_productions_generate_the_input() {
    let dir = Sandbox::new();
    for text in [vec![], vec![0], vec![b'a'; 1000], noise(1, 2000), versions(2, 20_000)] {
        for algorithm in ALGORITHMS {
            let args = format!("grammar --json --rules --algorithm {algorithm} -");
            assert!(expand(&dir.pipe(&args, &text).json()) == text, "{algorithm}");
        }
    }
}

#[test]
fn the_graph_has_a_node_for_each_symbol_and_escapes_its_labels() {
    let expected = r#"digraph grammar {
  node [shape=box, fontname=monospace];
  256 [label="R256\n\"\\\"\\n\""];
  10 [shape=plain, label="\"\\n\""];
  256 -> 10 [label="2"];
  34 [shape=plain, label="\"\\\"\""];
  256 -> 34 [label="1"];
  S;
  38 [shape=plain, label="\"&amp;\""];
  S -> 38 [label="2"];
  S -> 256 [label="1,3"];
}
"#;
    assert_eq!(Sandbox::new().pipe("grammar --dot -", b"\"\n&\"\n").text(), expected);
}

#[test]
fn compare_reports_each_valid_pair_with_the_size_that_an_archive_stores() {
    let dir = Sandbox::new();
    dir.write("text", versions(3, 30_000));
    let (report, table) = (dir.rpg("compare --json text").json(), dir.rpg("compare text").text());
    assert_eq!(report.as_array().unwrap().len(), valid_pairs().len());
    for (row, (algorithm, encoder)) in report.as_array().unwrap().iter().zip(valid_pairs()) {
        let create = format!("create -f --exact --algorithm {algorithm} --encoder {encoder} text");
        dir.rpg(&format!("{create} -q")).ok();
        let block = &dir.rpg("info --json text.rpg").json()["blocks"][0];
        for key in ["algorithm", "encoder", "grammar_size"] {
            assert_eq!(row[key], block[key], "{create}");
        }
        assert_eq!(row["bytes"], block["stored_size"], "{create}");
        assert!(row["build_seconds"].is_f64() && row["encode_seconds"].is_f64());
        assert!(table.replace(',', "").contains(&format!(" {}", row["bytes"])));
    }
}

#[test]
fn every_valid_pair_round_trips_with_and_without_exact() {
    let dir = Sandbox::new();
    let text = [versions(4, 60_000), vec![0; 5000], fasta(5, 30_000), noise(6, 3000)].concat();
    for (algorithm, encoder) in valid_pairs() {
        for exact in ["", "--exact"] {
            let create = format!("create -qf -o a --algorithm {algorithm} --encoder {encoder}");
            dir.pipe(&format!("{create} {exact} -"), &text).ok();
            assert_eq!(dir.rpg("info --json a").json()["blocks"][0]["encoder"], encoder);
            assert!(dir.rpg("cat a").ok() == text, "{create} {exact}");
        }
    }
}

#[test]
fn an_input_that_does_not_fit_is_refused_with_the_amount_that_suffices() {
    let dir = Sandbox::new();
    dir.write("text", vec![b'a'; 1 << 20]);
    dir.sh("dd if=/dev/null of=huge bs=1048576 seek=4096 2>/dev/null").ok();
    for command in ["grammar", "compare"] {
        let refusal = dir.rpg(&format!("{command} --memory 4M text")).fails("text: ").stderr;
        let needed = refusal.split(" needs ").nth(1).unwrap().split(" MiB").next().unwrap();
        dir.rpg(&format!("{command} --memory {needed}M text")).ok();
        dir.rpg(&format!("{command} --memory 1T huge")).fails("at most 1 GiB");
        dir.sh(&format!("yes | rpg {command} --memory 50M -")).fails("the limit is 50 MiB");
        dir.rpg(&format!("{command} missing")).fails("missing: No such file");
    }
}
