//! The landmark encoders: the partial parse tree, token by token, under an adaptive entropy coder.
//!
//! A new version walks through the same places as the old one, so the next symbol is usually one
//! that began at the same place before: a *landmark*. [`model`] keeps track of the places. How the
//! tokens are then predicted is up to a [`Predictor`]: [`Plain`] for `landmark`, [`Mix`] for
//! `landmark-mix`. All of it is part of the format, and is written once for both directions.

mod facts;
mod mix;
mod model;
mod places;
mod plain;
mod predictor;

pub(super) use mix::Mix;
pub(super) use plain::Plain;

use super::Shape;
use super::coder::{Decoding, Encoding};
use crate::build::Meter;
use crate::error::{Error, Result};
use crate::grammar::{Draft, Grammar, Rule, Step, Symbol, Walk};
use crate::os::with_best_instructions;
use model::{Model, Token};
use predictor::{Predictor, Sizes};

/// An encoder takes the tokens this many at a time.
const BATCH: usize = 1024;

/// The most memory that a model takes for this many rules and literals, and this grammar size.
pub(super) fn memory(symbols: u64, size: u64) -> u64 {
    let (tables, places) = ((1 << 20) + (40 * size).min(7 << 20), (40 * size).min(5 << 25));
    // Facts, pools or forks, and open rules; then lists of landmarks and open right-hand sides.
    tables + places + 160 * symbols + 20 * size
}

pub(super) fn encode<P: Predictor>(grammar: &Grammar, out: &mut Vec<u8>, meter: &Meter) {
    with_best_instructions(
        #[inline(always)]
        || write_tokens::<P>(grammar, out, meter),
    );
}

pub(super) fn decode<P: Predictor>(bytes: &[u8], shape: &Shape, draft: Draft) -> Result<Grammar> {
    with_best_instructions(
        #[inline(always)]
        || read_tokens::<P>(bytes, shape, draft),
    )
}

#[inline(always)]
fn write_tokens<P: Predictor>(grammar: &Grammar, out: &mut Vec<u8>, meter: &Meter) {
    let measures = grammar.measures();
    let mut model = Model::<P>::new(
        grammar.literals(),
        Sizes { rules: measures.rules as usize, grammar_size: measures.size() },
    );
    let mut coder = Encoding::new(out);
    let mut tokens = tokens(grammar);
    // Knowing the next tokens, an encoder can have what they need loaded in time.
    let mut queue = Vec::with_capacity(BATCH);
    for done in (0u64..).step_by(BATCH) {
        meter.reach(done as f32 / (measures.size() + measures.rules) as f32);
        queue.clear();
        queue.extend(tokens.by_ref().take(BATCH));
        if queue.is_empty() {
            break;
        }
        for (at, &token) in queue.iter().enumerate() {
            if let Some(&[near, .., far]) = queue.get(at + 4..at + 10) {
                model.prefetch(near, far);
            }
            coder.begin_item();
            model.code(&mut coder, token);
        }
    }
    coder.finish();
}

/// The partial parse tree, with the rules numbered as a decoder will: in the order that they close.
fn tokens(grammar: &Grammar) -> impl Iterator<Item = Token> {
    let mut renumbered: Vec<_> = (0..grammar.root().id()).map(Symbol).collect();
    let mut next = grammar.terminal_count() as u32;
    let tokens = Walk::new(grammar).map(move |step| match step {
        Step::Leaf(symbol) => Token::Leaf(renumbered[symbol.index()]),
        Step::Open(rule) => match grammar.body(rule) {
            Rule::Run { count, .. } => Token::Run(count),
            _ => Token::Open,
        },
        Step::Close(rule) => {
            renumbered[rule.index()] = Symbol(next);
            next += 1;
            Token::Close
        }
    });
    tokens.chain([Token::Close])
}

#[inline(always)]
fn read_tokens<P: Predictor>(bytes: &[u8], shape: &Shape, mut draft: Draft) -> Result<Grammar> {
    let sizes = Sizes { rules: shape.rules as usize, grammar_size: shape.grammar_size.into() };
    let mut model = Model::<P>::new(draft.literals(), sizes);
    let mut coder = Decoding::new(bytes);
    // The right-hand sides of all open rules, and where each starts, with its count if it is a run.
    let mut body = Vec::new();
    let mut open: Vec<(u32, Option<u64>)> = Vec::new();
    let (mut rules, mut leaves) = (0, 0);
    while rules <= shape.rules && rules + leaves <= shape.grammar_size {
        coder.begin_item()?;
        let run = match model.code(&mut coder, Token::Close) {
            Token::Leaf(symbol) => {
                draft.prefetch(symbol);
                body.push(symbol);
                leaves += 1;
                continue;
            }
            Token::Close => {
                let Some((start, run)) = open.pop() else {
                    coder.finish()?;
                    return draft.finish(&body);
                };
                let children = &body[start as usize..];
                let rule = match (run, children) {
                    (Some(count), &[child]) => draft.run(child, count)?,
                    _ => draft.sequence(children)?,
                };
                body.truncate(start as usize);
                body.push(rule);
                continue;
            }
            Token::Invalid => return Err(Error::corrupt("a token names nothing")),
            Token::Open => None,
            Token::Run(count) => Some(count),
        };
        open.push((body.len() as u32, run));
        rules += 1;
    }
    Err(Error::corrupt("the grammar is larger than declared"))
}
