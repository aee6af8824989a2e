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

use super::coder::{Decoding, Encoding};
use crate::build::Meter;
use crate::error::{Error, Result};
use crate::grammar::{BYTES, Draft, Grammar, Literals, Rule, Step, Symbol, Walk};
use crate::os::with_best_instructions;
use mix::Mix;
use model::{Model, Token};
use plain::Plain;
use predictor::{Predictor, Sizes};

/// An encoder takes the tokens this many at a time.
const BATCH: usize = 1024;

/// The most memory that a model takes for this many rules and literals, this grammar size, and
/// tables that are made for `model_size` if that is larger.
pub(super) fn memory(symbols: u64, size: u64, model_size: u64) -> u64 {
    let scaled = 40 * size.max(model_size);
    let (tables, places) = ((1 << 20) + scaled.min(7 << 20), scaled.min(5 << 25));
    // Facts, pools or forks, and open rules; then lists of landmarks and open right-hand sides.
    tables + places + 160 * symbols + 20 * size
}

/// The adaptive state of one of the two encoders. A shard with a parent goes on from the parent's.
#[derive(Clone)]
pub(super) struct State(Either);

#[derive(Clone)]
enum Either {
    Plain(Box<Model<Plain>>),
    Mix(Box<Model<Mix>>),
}

impl State {
    /// The state before the first token, with tables for a grammar of `grammar_size`.
    pub(super) fn new(mixes: bool, literals: &Literals, rules: usize, grammar_size: u64) -> Self {
        let sizes = Sizes { rules, grammar_size };
        Self(match mixes {
            false => Either::Plain(Box::new(Model::new(literals, sizes))),
            true => Either::Mix(Box::new(Model::new(literals, sizes))),
        })
    }

    /// The state before the first token of a child.
    pub(super) fn resumed(mut self, literals: &Literals, rules: usize) -> Self {
        match &mut self.0 {
            Either::Plain(model) => model.resume(literals, rules),
            Either::Mix(model) => model.resume(literals, rules),
        }
        self
    }

    pub(super) fn encode(&mut self, grammar: &Grammar, out: &mut Vec<u8>, meter: &Meter) {
        match &mut self.0 {
            Either::Plain(model) => encode(model, grammar, out, meter),
            Either::Mix(model) => encode(model, grammar, out, meter),
        }
    }

    /// Completes `draft`, with at most `rules` rules, from exactly `bytes`.
    pub(super) fn decode(&mut self, bytes: &[u8], rules: u32, draft: Draft) -> Result<Grammar> {
        match &mut self.0 {
            Either::Plain(model) => decode(model, bytes, rules, draft),
            Either::Mix(model) => decode(model, bytes, rules, draft),
        }
    }
}

/// A model numbers symbols as it learns of them, so a child's literals come after the inherited
/// rules. In a grammar they come before.
#[derive(Clone, Copy)]
struct Numbering {
    literals: u32,
    given: u32,
}

impl Numbering {
    fn new(literals: &Literals, given_count: usize) -> Self {
        Self { literals: literals.len() as u32, given: (given_count - BYTES) as u32 }
    }

    fn in_model(self, symbol: Symbol) -> Symbol {
        self.rotate(symbol, self.given - self.literals)
    }

    #[inline(always)]
    fn in_grammar(self, symbol: Symbol) -> Symbol {
        if self.literals == 0 { symbol } else { self.rotate(symbol, self.literals) }
    }

    fn rotate(self, symbol: Symbol, by: u32) -> Symbol {
        match symbol.id().wrapping_sub(BYTES as u32) {
            index if index < self.given => Symbol(BYTES as u32 + (index + by) % self.given),
            _ => symbol,
        }
    }
}

fn encode<P: Predictor>(model: &mut Model<P>, grammar: &Grammar, out: &mut Vec<u8>, meter: &Meter) {
    with_best_instructions(
        #[inline(always)]
        || write_tokens(model, grammar, out, meter),
    );
}

fn decode<P: Predictor>(
    model: &mut Model<P>,
    bytes: &[u8],
    rules: u32,
    draft: Draft,
) -> Result<Grammar> {
    with_best_instructions(
        #[inline(always)]
        || read_tokens(model, bytes, rules, draft),
    )
}

#[inline(always)]
fn write_tokens<P: Predictor>(
    model: &mut Model<P>,
    grammar: &Grammar,
    out: &mut Vec<u8>,
    meter: &Meter,
) {
    let measures = grammar.measures();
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
    let numbering = Numbering::new(grammar.literals(), grammar.given_count());
    let ids = 0..grammar.root().id();
    let mut renumbered: Vec<_> = ids.map(|id| numbering.in_model(Symbol(id))).collect();
    let mut next = grammar.given_count() as u32;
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
fn read_tokens<P: Predictor>(
    model: &mut Model<P>,
    bytes: &[u8],
    max_rules: u32,
    mut draft: Draft,
) -> Result<Grammar> {
    let numbering = Numbering::new(draft.literals(), draft.symbol_count());
    let max_size = draft.max_size() as u32;
    let mut coder = Decoding::new(bytes);
    // The right-hand sides of all open rules, and where each starts, with its count if it is a run.
    let mut body = Vec::new();
    let mut open: Vec<(u32, Option<u64>)> = Vec::new();
    let (mut rules, mut leaves) = (0, 0);
    while rules <= max_rules && rules + leaves <= max_size {
        coder.begin_item()?;
        let run = match model.code(&mut coder, Token::Close) {
            Token::Leaf(symbol) => {
                let symbol = numbering.in_grammar(symbol);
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
