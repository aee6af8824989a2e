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
use state::OpenRule;
pub use state::State;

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

/// All that is carried from token to token, and from a parent to its child.
pub struct Walk<M> {
    pub state: State,
    model: M,
    run_count: AdaptiveNumber,
    is_child: bool,
    /// The rules and the children so far, without a parent's.
    rules: u64,
    children: u64,
}

impl<M: Model> Walk<M> {
    /// One whose tables are made for a grammar of this size.
    pub fn new(grammar_size: u64) -> Self {
        let (state, run_count) = (State::new(grammar_size), AdaptiveNumber::default());
        Walk { model: M::new(&state), state, run_count, is_child: false, rules: 0, children: 0 }
    }

    /// Makes the rules that `data` holds, and returns the start rule.
    pub fn read(&mut self, data: &[u8], grammar: &mut Grammar) -> Result<Vec<Symbol>> {
        let mut coded = Coded::new(data);
        let start = self.tokens(&mut coded, grammar)?;
        coded.end()?;
        Ok(start)
    }

    pub fn tokens(&mut self, coded: &mut Coded, grammar: &mut Grammar) -> Result<Vec<Symbol>> {
        self.begin(grammar);
        loop {
            if let Some(start) = self.token(coded, grammar)? {
                return Ok(start);
            }
        }
    }

    pub fn begin(&mut self, grammar: &Grammar) {
        let defined = self.state.symbols.len();
        self.state.begin(grammar);
        for terminal in defined..grammar.terminals {
            self.model.define(&self.state, terminal);
        }
        (self.is_child, self.rules, self.children) = (defined > 0, 0, 0);
    }

    /// Reads one token. The last gives the start rule.
    pub fn token(
        &mut self,
        coded: &mut Coded,
        grammar: &mut Grammar,
    ) -> Result<Option<Vec<Symbol>>> {
        coded.begin_item()?;
        let Walk { state, model, .. } = self;
        let innermost = state.open.last().unwrap();
        if branch("a run has its child", innermost.count.is_some() && innermost.children.len() == 1)
        {
            let rule = close(state, grammar)?;
            model.define(state, rule);
            return Ok(None);
        }

        let kind = model.kind(coded, state)?;
        // Every token but a close adds a child, so the declared counts bound the walk.
        self.rules += u64::from(kind == OPEN || kind == RUN);
        self.children += u64::from(kind != CLOSE);
        must(self.rules <= grammar.rules, "the grammar has the declared rules")?;
        must(self.children <= grammar.grammar_size, "the grammar has the declared grammar_size")?;
        let mut start = None;
        match kind {
            CLOSE if state.open.len() == 1 => start = state.open.pop().map(|rule| rule.children),
            CLOSE => {
                let rule = close(state, grammar)?;
                model.define(state, rule);
            }
            OPEN => state.after_open(None),
            RUN => state.after_open(Some(2 + self.run_count.read(coded)?)),
            _ => self.leaf(coded, grammar, kind)?,
        }
        (self.state.second_last, self.state.last) = (self.state.last, kind);
        Ok(start)
    }

    fn leaf(&mut self, coded: &mut Coded, grammar: &Grammar, kind: usize) -> Result<()> {
        let Walk { state, model, .. } = self;
        let symbol = if kind == HIT {
            let rank = model.rank(coded, state)?;
            must(rank < state.landmarks().len(), "a rank is below the number of landmarks")?;
            state.move_to_front(rank)
        } else {
            let symbol = model.symbol(coded, state, kind)?;
            state.enter(state.here(), symbol);
            symbol
        };
        let bounds = [256, grammar.inherited, grammar.terminals];
        let class = bounds.iter().filter(|&&bound| symbol >= bound).count();
        case("a leaf is a byte, a parent's rule, a literal or a rule", class, 4);
        if self.is_child && class == 2 {
            branch("a child's literal is long", state.symbols[symbol].len >= 24);
        }
        state.after_leaf(symbol);
        model.after_leaf(state, symbol);
        Ok(())
    }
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
