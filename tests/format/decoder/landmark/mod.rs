//! "The landmark encoders": the walk, token by token.

mod first;
mod mix;
mod plain;
mod state;
mod trie;

use super::coded::{AdaptiveNumber, Coded};
use super::grammar::{Grammar, Symbol};
use super::trace::{branch, case};
use super::{Result, must};
pub use mix::Mix;
pub use plain::Plain;
use state::{OpenRule, State};

const CLOSE: usize = 0;
const OPEN: usize = 1;
const RUN: usize = 2;
const HIT: usize = 3;
const ECHO: usize = 4;
const MISS: usize = 5;

/// What the two encoders do differently.
pub trait Model {
    fn new(state: &State) -> Self;
    fn kind(&mut self, coded: &mut Coded, state: &State) -> Result<usize>;
    fn rank(&mut self, coded: &mut Coded, state: &State) -> Result<usize>;
    /// Reads the symbol of an echo or a miss.
    fn symbol(&mut self, coded: &mut Coded, state: &State, kind: usize) -> Result<Symbol>;
    fn define(&mut self, state: &State, symbol: Symbol);
    fn after_leaf(&mut self, state: &State, symbol: Symbol);
}

/// Makes the rules that `data` holds, and returns the start rule.
pub fn read<M: Model>(data: &[u8], grammar: &mut Grammar) -> Result<Vec<Symbol>> {
    let mut coded = Coded::new(data);
    let start = walk::<M>(&mut coded, grammar)?;
    coded.end()?;
    Ok(start)
}

pub fn walk<M: Model>(coded: &mut Coded, grammar: &mut Grammar) -> Result<Vec<Symbol>> {
    let mut state = State::new(grammar);
    let mut model = M::new(&state);
    let mut run_count = AdaptiveNumber::default();
    for terminal in 0..grammar.terminals {
        model.define(&state, terminal);
    }

    // Every token but a close adds a child, so the declared counts bound the walk.
    let (mut rules, mut children) = (0, 0);
    loop {
        coded.begin_item()?;
        let innermost = state.open.last().unwrap();
        if branch("a run has its child", innermost.count.is_some() && innermost.children.len() == 1)
        {
            let rule = close(&mut state, grammar)?;
            model.define(&state, rule);
            continue;
        }

        let kind = model.kind(coded, &state)?;
        rules += u64::from(kind == OPEN || kind == RUN);
        children += u64::from(kind != CLOSE);
        must(rules <= grammar.rules, "the grammar has the declared rules")?;
        must(children <= grammar.grammar_size, "the grammar has the declared grammar_size")?;
        match kind {
            CLOSE if state.open.len() == 1 => break,
            CLOSE => {
                let rule = close(&mut state, grammar)?;
                model.define(&state, rule);
            }
            OPEN => state.after_open(None),
            RUN => state.after_open(Some(2 + run_count.read(coded)?)),
            _ => {
                let symbol = if kind == HIT {
                    let rank = model.rank(coded, &state)?;
                    must(
                        rank < state.landmarks().len(),
                        "a rank is below the number of landmarks",
                    )?;
                    state.move_to_front(rank)
                } else {
                    let symbol = model.symbol(coded, &state, kind)?;
                    state.enter(state.here(), symbol);
                    symbol
                };
                let class = usize::from(symbol >= 256) + usize::from(symbol >= grammar.terminals);
                case("a leaf is a byte, a literal or a rule", class, 3);
                state.after_leaf(symbol);
                model.after_leaf(&state, symbol);
            }
        }
        (state.second_last, state.last) = (state.last, kind);
    }
    Ok(state.open.pop().unwrap().children)
}

fn close(state: &mut State, grammar: &mut Grammar) -> Result<Symbol> {
    let open: OpenRule = state.open.pop().unwrap();
    let rule = match open.count {
        None => grammar.sequence(open.children.clone())?,
        Some(count) => {
            must(open.children.len() == 1, "a run has one symbol")?;
            grammar.run(open.children[0], count)?
        }
    };
    state.after_close(rule, &open);
    Ok(rule)
}
