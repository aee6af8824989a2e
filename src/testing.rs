//! Seeded inputs and naive twins for the unit tests.

use std::sync::Mutex;

use fastrand::Rng;

use crate::grammar::{Content, Draft, Fold, Folds, Grammar, LineEnd, Literals, Rule, Symbol};

/// The one payload that every encoder gets wrong.
pub(crate) static SPOILED: Mutex<Vec<u8>> = Mutex::new(Vec::new());

pub(crate) fn spoil(mut payload: Vec<u8>) -> Vec<u8> {
    let middle = payload.len() / 2;
    if !payload.is_empty() && payload == *SPOILED.lock().unwrap() {
        payload[middle] ^= 0x10;
    }
    payload
}

/// A grammar with literals, runs and sequences, all reachable. No rule is longer than `max_len`.
pub(crate) fn random_grammar(seed: u64, max_len: u64) -> Grammar {
    let mut rng = Rng::with_seed(seed);
    let mut literals = Literals::default();
    let mut pool: Vec<(Symbol, u64)> =
        (0..rng.usize(1..9)).map(|_| (rng.u8(..).into(), 1)).collect();
    let bytes = pool.len();
    for id in 256..256 + rng.u32(..4) {
        let literal: Vec<u8> = (0..rng.usize(1..200)).map(|_| rng.u8(..)).collect();
        literals.push(&literal);
        pool.push((Symbol(id), literal.len() as u64));
    }
    let mut draft = Draft::new(literals, Draft::UNBOUNDED);
    for _ in 0..rng.usize(..120) {
        let pick = |rng: &mut Rng| pool[rng.usize(..pool.len())];
        if rng.u8(..5) == 0 {
            let ((symbol, len), count) = (pick(&mut rng), rng.u64(2..40));
            if len * count <= max_len {
                pool.push((draft.run(symbol, count).unwrap(), len * count));
            }
        } else {
            let count = if rng.u8(..8) == 0 { rng.usize(2..60) } else { rng.usize(2..4) };
            let (children, lens): (Vec<_>, Vec<_>) = (0..count).map(|_| pick(&mut rng)).unzip();
            let len = lens.iter().sum();
            if len <= max_len {
                pool.push((draft.sequence(&children).unwrap(), len));
            }
        }
    }
    let mut start: Vec<Symbol> = pool[bytes..].iter().map(|&(symbol, _)| symbol).collect();
    start.extend((0..rng.usize(..20)).map(|_| pool[rng.usize(..pool.len())].0));
    rng.shuffle(&mut start);
    draft.finish(&start).unwrap()
}

/// A random grammar, folded here and there for an even seed, and the bytes that it stands for.
pub(crate) fn random_content(seed: u64, max_len: u64) -> (Content, Vec<u8>) {
    let (grammar, mut rng) = (random_grammar(seed, max_len), Rng::with_seed(seed));
    let joined = naive_text(&grammar);
    let (mut folds, mut text, mut rest) = (Folds::default(), Vec::new(), &joined[..]);
    for _ in 0..if seed.is_multiple_of(2) { 50 } else { 0 } {
        let line_end = if rng.bool() { LineEnd::Lf } else { LineEnd::CrLf };
        let (gap, width, lines) =
            (rng.usize(..3) * rng.usize(..900), rng.u32(16..80), rng.u32(1..30));
        if let Some((folded, after)) = rest.split_at_checked(gap + (width * lines) as usize) {
            folds.push(Fold { gap: gap as u64, width, lines, line_end }).unwrap();
            text.extend_from_slice(&folded[..gap]);
            for line in folded[gap..].chunks(width as usize) {
                text.extend_from_slice(&[line, line_end.bytes()].concat());
            }
            rest = after;
        }
    }
    text.extend_from_slice(rest);
    (Content::new(grammar, folds).unwrap(), text)
}

/// The text of a grammar, by writing out every rule.
pub(crate) fn naive_text(grammar: &Grammar) -> Vec<u8> {
    let mut texts: Vec<Vec<u8>> = (0..=u8::MAX).map(|byte| vec![byte]).collect();
    let join = |texts: &[Vec<u8>], symbols: &[Symbol]| -> Vec<u8> {
        symbols.iter().flat_map(|symbol| &texts[symbol.index()]).copied().collect()
    };
    for (_, rule) in grammar.rules() {
        texts.push(match rule {
            Rule::Sequence(children) => join(&texts, children),
            Rule::Run { symbol, count } => texts[symbol.index()].repeat(count as usize),
            Rule::Literal(bytes) => bytes.to_vec(),
        });
    }
    join(&texts, grammar.start())
}

/// `count` versions of a random text over `letters` letters, each a few edits from the last.
pub(crate) fn versions(seed: u64, letters: u16, len: usize, count: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let letter = |rng: &mut Rng| (u16::from(b'a') + rng.u16(..letters)) as u8;
    let mut version: Vec<u8> = (0..len).map(|_| letter(&mut rng)).collect();
    let mut all = Vec::new();
    for _ in 0..count {
        all.extend_from_slice(&version);
        for _ in 0..rng.usize(..4) {
            let from = rng.usize(..=version.len());
            let to = (from + rng.usize(..10)).min(version.len());
            let edit: Vec<u8> = match rng.u8(..4) {
                0 => vec![letter(&mut rng); rng.usize(..40)],
                _ => (0..rng.usize(..10)).map(|_| letter(&mut rng)).collect(),
            };
            version.splice(from..to, edit);
        }
    }
    all
}
