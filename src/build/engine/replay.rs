//! A naive checker: it replays a grammar's rules on the text, and counts everything afresh at
//! each step to confirm that the step is one that the algorithm allows.

use crate::build::Algorithm;
use crate::grammar::{Grammar, Rule, Symbol};

type Text = Vec<Symbol>;

/// Where `word` occurs, from the left. Occurrences may share `overlap` symbols.
fn places(text: &[Symbol], word: &[Symbol], overlap: usize) -> Vec<usize> {
    let (mut found, mut at) = (Vec::new(), 0);
    while at < text.len() {
        if text[at..].starts_with(word) {
            found.push(at);
            at += word.len() - overlap;
        } else {
            at += 1;
        }
    }
    found
}

fn top_frequency(text: &[Symbol]) -> usize {
    text.windows(2).map(|pair| places(text, pair, 0).len()).max().unwrap_or(0)
}

fn replace(text: &[Symbol], word: &[Symbol], starts: &[usize], rule: Symbol) -> Text {
    let inside =
        |at: usize| starts.iter().any(|&start| (start + 1..start + word.len()).contains(&at));
    let kept = (0..text.len()).filter(|&at| !inside(at));
    kept.map(|at| if starts.contains(&at) { rule } else { text[at] }).collect()
}

/// Whether `word` has the top frequency and no longer word that holds it has.
fn is_top_maximal_repeat(text: &[Symbol], word: &[Symbol], top: usize) -> bool {
    let is_run = |word: &[Symbol]| word.iter().all(|&symbol| symbol == word[0]);
    let frequency = |word: &[Symbol]| places(text, word, usize::from(!is_run(word))).len();
    let longer = text.windows(word.len() + 1).filter(|w| w.starts_with(word) || w.ends_with(word));
    // Counted with overlap, xxx is always rarer than xx.
    frequency(word) == top && longer.filter(|w| !is_run(w)).all(|w| frequency(w) < top)
}

/// Whether `word` is a most frequent maximal repeat, trimmed as Algorithm 1 says.
fn is_trimmed_repeat(text: &[Symbol], word: &[Symbol], top: usize) -> bool {
    let untrimmed = word.len() == 2 || word[0] != word[word.len() - 1];
    untrimmed && is_top_maximal_repeat(text, word, top)
        || is_top_maximal_repeat(text, &[word, &word[..1]].concat(), top)
}

fn check(bytes: &[u8], algorithm: Algorithm) {
    let grammar = Grammar::build(bytes, algorithm).unwrap();
    let case = format!("{algorithm} on {:?}", String::from_utf8_lossy(bytes));
    let mut text: Text = bytes.iter().map(|&byte| byte.into()).collect();
    let mut rules = grammar.rules().peekable();
    while let Some(&(id, rule)) = rules.peek() {
        let top = top_frequency(&text);
        assert!(top >= 2, "{case}: {id:?} was made after the end");
        match rule {
            Rule::Sequence(word) => {
                rules.next();
                let starts = places(&text, word, 0);
                assert_eq!(starts.len(), top, "{case}: {id:?}");
                if algorithm.makes_only_pairs() {
                    assert_eq!(word.len(), 2, "{case}: {id:?}");
                } else {
                    assert!(is_trimmed_repeat(&text, word, top), "{case}: {id:?}");
                    let is_square = word == [word[0]; 2];
                    assert!(
                        !(algorithm.makes_runs() && is_square),
                        "{case}: {id:?} is no run rule"
                    );
                }
                text = replace(&text, word, &starts, id);
            }
            Rule::Run { symbol: x, .. } => {
                assert!(
                    algorithm.makes_runs() && is_top_maximal_repeat(&text, &[x, x], top),
                    "{case}"
                );
                let mut runs = std::collections::HashMap::new();
                while let Some(&(id, Rule::Run { symbol, count })) = rules.peek()
                    && symbol == x
                {
                    assert!(
                        runs.insert(count as usize, id).is_none(),
                        "{case}: a run has two rules"
                    );
                    rules.next();
                }
                let each = |run: &[Symbol]| match run {
                    [first, _, ..] if *first == x => vec![runs[&run.len()]],
                    _ => run.to_vec(),
                };
                text = text.chunk_by(|a, b| a == b).flat_map(each).collect();
                assert!(runs.values().all(|id| text.contains(id)), "{case}: a run rule is unused");
            }
            Rule::Literal(_) => panic!("{case}: a literal"),
        }
    }
    assert!(top_frequency(&text) < 2, "{case}: a pair still repeats");
    assert_eq!(text, grammar.start(), "{case}");
}

fn check_all(bytes: &[u8]) {
    Algorithm::ALL.iter().for_each(|&algorithm| check(bytes, algorithm));
}

#[test]
fn each_step_is_allowed_on_the_classic_traps() {
    let traps = "a aa aaa aaaa aaaaa abcabca abababa abracadabra aaabaaab baaacbaaac aabaabaa";
    traps.split(' ').chain([""]).for_each(|text| check_all(text.as_bytes()));
}

#[test]
fn each_step_is_allowed_on_every_short_binary_string() {
    for code in 2..1u32 << 12 {
        check_all(&(0..code.ilog2()).map(|bit| b'a' + (code >> bit & 1) as u8).collect::<Vec<_>>());
    }
}

#[test]
fn each_step_is_allowed_on_random_runs_and_overlapping_repeats() {
    for seed in 0..400 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (letters, len, mut text) = (rng.u8(1..6), rng.usize(..120), Vec::new());
        while text.len() < len {
            match rng.u8(..6) {
                0 => text.extend(vec![b'a' + rng.u8(..letters); rng.usize(..8)]),
                1 if !text.is_empty() => {
                    let from = rng.usize(..text.len());
                    (from..from + rng.usize(..20)).for_each(|at| text.push(text[at]));
                }
                _ => text.push(b'a' + rng.u8(..letters)),
            }
        }
        check_all(&text);
    }
}

#[test]
fn repair_ps_takes_the_pairs_of_one_frequency_in_sorted_order() {
    let grammar = Grammar::build(b"yz1mn2ba3yz4mn5ba", Algorithm::RePairPs).unwrap();
    let expected = [b"ba", b"mn", b"yz"].map(|pair| pair.map(Symbol::from));
    let rules: Vec<_> = grammar.rules().map(|(_, rule)| rule).collect();
    assert_eq!(rules, expected.each_ref().map(|pair| Rule::Sequence(pair)));
}

#[test]
fn a_fibonacci_string_takes_one_pair_for_each_order() {
    // The paper's fib41 has 38 rules and a start rule of 3; each order less takes one rule less.
    let (mut short, mut long) = (b"a".to_vec(), b"ab".to_vec());
    for _ in 2..20 {
        (short, long) = (long.clone(), [long, short].concat());
    }
    for &algorithm in Algorithm::ALL {
        let measures = Grammar::build(&long, algorithm).unwrap().measures();
        assert_eq!((measures.rules, measures.rules_length, measures.start_length), (17, 34, 3));
    }
}
