//! The predictor of `landmark-mix`, made to be small: every decision is predicted by mixing several
//! contexts.

mod first;
mod logistic;
mod trie;
mod turns;

use super::facts::Facts;
use super::predictor::{Context, Kind, Predictor, Sizes, bit_length};
use crate::encoding::coder::Coder;
use crate::grammar::Symbol;
use first::FirstByte;
use logistic::Weights;
use trie::{Key, Tries};
use turns::Turns;

#[derive(Clone)]
pub(in crate::encoding) struct Mix {
    tries: Tries,
    first: FirstByte,
    turns: Turns,
    /// For the kinds of token and the ranks.
    weights: Weights,
    /// The leaves so far. A symbol's `note` has what this was at its last use, and below that, in
    /// one byte, its uses.
    clock: u32,
    last_uses: u32,
    last_rank: u32,
}

impl Predictor for Mix {
    fn new(sizes: Sizes) -> Self {
        Self {
            tries: Tries::new(sizes.rules),
            first: FirstByte::new(sizes),
            turns: Turns::new(sizes),
            weights: Weights::new(sizes.bits(0, 16)),
            clock: 0,
            last_uses: 0,
            last_rank: 0,
        }
    }

    #[inline]
    fn define(&mut self, facts: &mut [Facts]) {
        let symbol = Symbol(facts.len() as u32 - 1);
        (facts[symbol.index()].note, self.last_uses) = (self.clock << 8, 0);
        if symbol.as_byte().is_none() {
            self.tries.insert(symbol, facts);
        }
    }

    #[inline(always)]
    fn refer<C: Coder>(&mut self, facts: &mut [Facts], leaf: &Facts, _: Kind) {
        (self.clock, self.last_uses) =
            (self.clock.wrapping_add(1), ((leaf.note & 255) + 1).min(255));
        facts[leaf.symbol.index()].note = self.clock << 8 | self.last_uses;
    }

    fn choose(&self, _: &Context<'_>, _: Symbol, rank: Option<usize>) -> Kind {
        rank.map_or(Kind::Miss, |_| Kind::Hit)
    }

    /// Asks, as far as each is possible: a close? a new rule, and then a run? a hit?
    #[inline(always)]
    fn kind(&mut self, coder: &mut impl Coder, context: &Context<'_>, kind: Kind) -> Option<Kind> {
        self.first.prefetch(context);
        let (position, last) = (context.position, context.events & 7);
        let top = context.landmarks().get(0).map(|top| &context.facts[top.index()]);
        let (top_len, top_uses) = top.map_or((0, 0), |top| (top.head.len(), top.note & 255));
        let contexts = [
            [position, last, context.crowd(), 0],
            [position, last, bit_length(context.last_len), bit_length(self.last_uses)],
            [position, last, bit_length(top_len), bit_length(top_uses)],
        ];
        let indexes = self.weights.indexes(0, contexts);
        let mut ask = |question: usize, answer| {
            self.weights.code(coder, indexes.map(|at| at + question), answer)
        };
        Some(if position >= 2 && ask(0, kind == Kind::Close) {
            Kind::Close
        } else if ask(1, matches!(kind, Kind::Open | Kind::Run)) {
            if ask(2, kind == Kind::Run) { Kind::Run } else { Kind::Open }
        } else if top.is_some() && ask(3, kind == Kind::Hit) {
            Kind::Hit
        } else {
            Kind::Miss
        })
    }

    /// Asks of each landmark but the last whether it is the one.
    #[inline(always)]
    fn rank(&mut self, coder: &mut impl Coder, context: &Context<'_>, rank: usize) -> usize {
        let Context { position, events, .. } = *context;
        let (len, mut coded) = (context.landmarks().len() as u32, 0);
        while let Some(candidate) =
            context.landmarks().get(coded as usize).filter(|_| coded + 1 < len)
        {
            let facts = &context.facts[candidate.index()];
            let (length, uses, tried) =
                (bit_length(facts.head.len()), bit_length(facts.note & 255), bit_length(coded));
            let wrong = facts.head.differences(context.expected()).count_ones();
            let contexts = [
                [tried, self.last_rank, bit_length(len - coded), 0],
                [tried, uses, length, 0],
                [tried, uses, self.age(facts), events & 7],
                [length, bit_length(context.last_len), position, wrong],
            ];
            let indexes = self.weights.indexes(3, contexts);
            if self.weights.code(coder, indexes, coded as usize == rank) {
                break;
            }
            coded += 1;
        }
        self.last_rank = bit_length(coded);
        coded as usize
    }

    /// Names a symbol by its first byte, and then by the way down the trie of that byte.
    #[inline(always)]
    fn symbol<'a, C: Coder>(
        &'a mut self,
        coder: &mut C,
        context: &Context<'a>,
        _: Kind,
        symbol: Symbol,
    ) -> Option<&'a Facts> {
        let facts = &context.facts[symbol.index()];
        let (first, key) = (self.first.code(coder, context, facts.head.first()), Key::of(facts));
        let found = self.turns.code(coder, context, &mut self.tries, first, &key);
        Some(&context.facts[found.index()])
    }
}

impl Mix {
    #[inline(always)]
    fn age(&self, facts: &Facts) -> u32 {
        bit_length((self.clock << 8).wrapping_sub(facts.note & !255) >> 8)
    }
}
