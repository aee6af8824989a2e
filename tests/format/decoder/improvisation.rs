//! No part of the spec: makes up shards for the generator, each the child of the one before, by
//! dictating random tokens to the models of a landmark encoder.

use fastrand::Rng;

use super::coded::Coded;
use super::dictation::{Dictation, Step};
use super::grammar::Grammar;
use super::landmark::{Mix, Model, Plain, State, Walk};

/// What one shard is made from. It gets at least so many `tokens`.
#[derive(Clone, Copy)]
pub struct Theme<'a> {
    pub seed: u64,
    pub tokens: usize,
    pub literals: &'a [&'a [u8]],
}

pub struct Improvised {
    pub content: Vec<u8>,
    pub rules: u64,
    pub grammar_size: u64,
    pub items: Vec<Vec<Step>>,
}

/// The last shard of a line with these `themes`. The first has this `model_size`, which has to be no
/// less than its `grammar_size`.
pub fn improvise(encoder: u8, model_size: u64, themes: &[Theme]) -> Improvised {
    match encoder {
        9 => line::<Plain>(model_size, themes, plain),
        _ => line::<Mix>(model_size, themes, mix),
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Token {
    Close,
    Open,
    Run,
    Hit,
    Echo,
    Miss,
}

/// The values that are read as a token. Any bits after them are left to chance.
type Spelling = fn(Token, &State, &mut Rng) -> Vec<u8>;

fn line<M: Model>(model_size: u64, themes: &[Theme], spelling: Spelling) -> Improvised {
    let (mut grammar, mut walk, mut last) = (Grammar::default(), None::<Walk<M>>, None);
    for theme in themes {
        grammar.begin(theme.literals, u64::MAX, u64::MAX);
        let walk = walk.get_or_insert_with(|| Walk::new(model_size));
        walk.begin(&grammar);
        let (rng, mut coded) = (&mut Rng::with_seed(theme.seed), Coded::new(&[]));
        coded.dictation = Some(Dictation::new(Vec::new(), Some(rng.fork())));
        let start = (0..).find_map(|count| {
            let token = choose(&walk.state, count >= theme.tokens, rng);
            coded.dictation.as_mut().unwrap().replace(spelling(token, &walk.state, rng));
            walk.token(&mut coded, &mut grammar).unwrap()
        });
        let (start, items) = (start.unwrap(), coded.dictation.unwrap().items);
        let (rules, grammar_size) = grammar.counts(&start);
        last = Some(Improvised { content: grammar.expand(&start), rules, grammar_size, items });
    }
    last.unwrap()
}

fn choose(state: &State, is_ending: bool, rng: &mut Rng) -> Token {
    let (is_start, may_close) = (state.open.len() == 1, state.position() >= 2);
    match rng.u8(..24) {
        _ if may_close && (is_ending || !is_start && rng.u8(..3) > 0) => Token::Close,
        0..4 if !is_ending && state.open.len() < 4 => Token::Open,
        4 if is_start => Token::Run,
        5..16 if !state.landmarks().is_empty() => Token::Hit,
        16 => Token::Echo,
        _ => Token::Miss,
    }
}

/// The count 3, as an adaptive number reads it.
const THREE: [u8; 3] = [1, 0, 0];

/// Every leaf begins with one of a few letters, so that the symbols of a parent are drawn.
fn letter(rng: &mut Rng) -> [u8; 2] {
    [6, rng.u8(1..7)]
}

fn plain(token: Token, state: &State, rng: &mut Rng) -> Vec<u8> {
    let rest = match token {
        Token::Close | Token::Open => Vec::new(),
        Token::Run => THREE.into(),
        Token::Hit => vec![rng.usize(..state.landmarks().len().min(15)) as u8],
        // Two bytes, of which the first is not as expected.
        Token::Echo => [&[2, 0][..], &letter(rng), &[1]].concat(),
        Token::Miss => [&letter(rng)[..], &[rng.u8(..8)]].concat(),
    };
    [vec![token as u8], rest].concat()
}

fn mix(token: Token, state: &State, rng: &mut Rng) -> Vec<u8> {
    let rest = match token {
        Token::Close => return vec![1],
        Token::Open => vec![1, 0],
        Token::Run => [&[1, 1][..], &THREE].concat(),
        Token::Hit => vec![0, 1],
        _ => [vec![0; 1 + state.landmarks().len().min(1)], letter(rng).into()].concat(),
    };
    [vec![0; usize::from(state.position() >= 2)], rest].concat()
}
