//! The predictor of `landmark`, made to decode fast: a token takes a handful of steps of the coder.

mod pool;

use std::hint::select_unpredictable;

use super::facts::{Facts, Head};
use super::predictor::{Context, Kind, Predictor, Sizes, bit_length, hash};
use crate::encoding::coder::Coder;
use crate::encoding::nibble::{Bytes, Nibbles};
use crate::grammar::Symbol;
use crate::os::hints;
use pool::{CLASSES, Pool, RECENT, class_of};

#[derive(Clone)]
pub(in crate::encoding) struct Plain {
    head_bits: u32,
    pools: Vec<Pool>,
    /// The last symbol defined whose head has each hash.
    by_head: Vec<u32>,

    kind: Nibbles,
    rank: Nibbles,
    echo_len: Nibbles,
    echo_gap: Nibbles,
    echo_byte: Bytes,
    first: Bytes,
    source: Nibbles,
    halvings: Nibbles,
    /// The rank of the last miss among the recent symbols.
    recency: usize,
    /// The members of its pool that changed places for it. An encoder has to find a symbol there,
    /// so it keeps the index in the symbol's `note`.
    swapped: [u32; 2],
}

impl Predictor for Plain {
    fn new(sizes: Sizes) -> Self {
        let head_bits = sizes.bits(-1, 20);
        Self {
            recency: 0,
            swapped: [0; 2],
            head_bits,
            pools: (0..=u8::MAX).map(Pool::new).collect(),
            by_head: hints::zeroed(1 << head_bits),
            kind: Nibbles::new(6 * 4 * 2 * 64),
            rank: Nibbles::new(5 * 64 * 2),
            echo_len: Nibbles::new(1),
            echo_gap: Nibbles::new(16 * 2),
            echo_byte: Bytes::new(256),
            first: Bytes::new(512),
            source: Nibbles::new(256),
            halvings: Nibbles::new(CLASSES * 32),
        }
    }

    #[inline(always)]
    fn define(&mut self, facts: &mut [Facts]) {
        let facts = &mut facts[facts.len() - 1];
        facts.note = self.pools[facts.head.first()].add(facts);
        if facts.head.len() as usize <= Head::BYTES {
            let slot = self.head_slot(facts.head);
            self.by_head[slot] = facts.symbol.id();
        }
    }

    #[inline(always)]
    fn refer<C: Coder>(&mut self, facts: &mut [Facts], leaf: &Facts, kind: Kind) {
        let pool = &mut self.pools[leaf.head.first()];
        let rank = if kind == Kind::Miss { self.recency } else { pool.rank_of(leaf.symbol) };
        pool.make_latest(leaf.symbol, rank);
        if !C::ENCODING {
            // It is recent now, and so likely to be needed again.
            hints::prefetch(facts, leaf.symbol.index());
        } else if kind == Kind::Miss && rank == RECENT {
            self.swapped
                .into_iter()
                .for_each(|index| facts[pool.member(index).symbol.index()].note = index);
        }
    }

    #[inline(always)]
    fn prefetch(&self, leaf: &Facts) {
        self.pools[leaf.head.first()].prefetch(leaf.note);
    }

    #[inline(always)]
    fn choose(&self, context: &Context<'_>, symbol: Symbol, rank: Option<usize>) -> Kind {
        if rank.is_some() {
            return Kind::Hit;
        }
        let head = context.facts[symbol.index()].head;
        let wrong = head.differences(context.expected()).count_ones();
        // A symbol that was used lately is cheaper to name than to spell.
        let is_echo = (3.max(3 * wrong)..=Head::BYTES as u32).contains(&head.len())
            && self.pools[head.first()].rank_of(symbol) == RECENT
            && self.by_head[self.head_slot(head)] == symbol.id();
        if is_echo { Kind::Echo } else { Kind::Miss }
    }

    #[inline(always)]
    fn kind(&mut self, coder: &mut impl Coder, context: &Context<'_>, kind: Kind) -> Option<Kind> {
        let situation =
            (context.position * 4 + context.crowd()) * 2 + u32::from(context.is_aligned());
        let kind =
            self.kind.code(coder, (situation * 64 + (context.events & 63)) as usize, kind as usize);
        [Kind::Close, Kind::Open, Kind::Run, Kind::Hit, Kind::Echo, Kind::Miss].get(kind).copied()
    }

    /// Ranks go in groups of 15. The value 15 says that the rank is in a later group.
    #[inline(always)]
    fn rank(&mut self, coder: &mut impl Coder, context: &Context<'_>, rank: usize) -> usize {
        let (len, opened) = (context.landmarks().len(), context.events & 7 == Kind::Open as u32);
        let (mut coded, mut group) = (0, 0);
        while coded == 15 * group && coded + 1 < len {
            let situation = (group * 64 + len) * 2 + usize::from(opened);
            coded += self.rank.code(coder, situation, rank.wrapping_sub(coded).min(15));
            group += 1;
        }
        coded
    }

    #[inline(always)]
    fn symbol<'a, C: Coder>(
        &'a mut self,
        coder: &mut C,
        context: &Context<'a>,
        kind: Kind,
        symbol: Symbol,
    ) -> Option<&'a Facts> {
        match kind {
            Kind::Echo => Some(&context.facts[self.echo(coder, context, symbol).index()]),
            _ => self.miss(coder, context, symbol),
        }
    }
}

impl Plain {
    #[inline(always)]
    fn head_slot(&self, head: Head) -> usize {
        let words = u128::from_le_bytes(head.to_array());
        hash(hash(words as u64, 32) as u64 ^ (words >> 64) as u64, self.head_bits)
    }

    /// Spells a symbol as its length and the bytes in which it differs from those expected.
    #[inline(always)]
    fn echo(&mut self, coder: &mut impl Coder, context: &Context<'_>, symbol: Symbol) -> Symbol {
        let actual = context.facts[symbol.index()].head;
        let wrong = actual.differences(context.expected());
        let len = self.echo_len.code(coder, 0, actual.known());
        let (actual, mut bytes, mut at) = (actual.to_array(), context.expected(), 0);
        while at < len {
            let situation = 2 * (len - at) + usize::from(at > 0);
            at += self.echo_gap.code(
                coder,
                situation,
                (wrong >> at).trailing_zeros().min(15) as usize,
            );
            if at < len {
                bytes[at] = self.echo_byte.code(coder, bytes[at].into(), actual[at].into()) as u8;
                at += 1;
            }
        }
        let head = Head::new(bytes, len);
        Symbol(self.by_head[self.head_slot(head)])
    }

    /// Names a symbol by its first byte, then by how lately or how often it was used.
    #[inline(always)]
    fn miss<'a, C: Coder>(
        &'a mut self,
        coder: &mut C,
        context: &Context<'a>,
        symbol: Symbol,
    ) -> Option<&'a Facts> {
        let facts = &context.facts[symbol.index()];
        let (before, expected) =
            (context.tail as usize & 255, 256 + usize::from(context.expected()[0]));
        let predictor = select_unpredictable(context.is_aligned(), expected, before);
        let first = self.first.code(coder, predictor, facts.head.first());

        let pool = &mut self.pools[first];
        let (mut source, index) = (0, facts.note);
        if C::ENCODING {
            source = pool.rank_of(symbol);
            source += if source < RECENT { 0 } else { class_of(pool.member(index).note) };
        }
        let source = self.source.code(coder, first, source);
        self.recency = source.min(RECENT);
        let Some(class) = source.checked_sub(RECENT) else {
            return Some(&context.facts[pool.recent(source).index()]);
        };
        let (start, count) = pool.class(class);
        // The last members of a class joined it last, and are the likeliest. So the age of a member,
        // from 1 to `count`, is coded as how often `count` can be halved, and then the rest.
        let age = (start + count).wrapping_sub(index);
        let halvings = if C::ENCODING { (count / age).ilog2().min(15) as usize } else { 0 };
        let halvings = self.halvings.code(coder, class * 32 + bit_length(count) as usize, halvings);
        let (most, least) =
            (count >> halvings, if halvings == 15 { 0 } else { count >> (halvings + 1) });
        let index = start + count - most + coder.uniform(most - least, most.wrapping_sub(age))?;
        let moved = pool.draw(index, class);
        self.swapped = [index, moved];
        Some(pool.member(moved))
    }
}
