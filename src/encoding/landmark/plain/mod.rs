//! The predictor of `landmark`, made to decode fast: a token takes one to five steps of the coder.

mod nibble;
mod pool;

use std::hint::select_unpredictable;

use super::facts::{Facts, Head};
use super::predictor::{Context, Kind, Predictor, Sizes, bit_length, hash};
use crate::encoding::range_coder::Coder;
use crate::grammar::Symbol;
use crate::os::hints;
use nibble::{Nibble, UNSET};
use pool::{CLASSES, Pool, RECENT, class_of};

/// Distributions by context.
struct Table(Vec<Nibble>);

impl Table {
    fn new(contexts: usize) -> Self {
        Self(vec![UNSET; contexts])
    }

    #[inline(always)]
    fn at(&mut self, context: impl TryInto<usize>) -> &mut Nibble {
        &mut self.0[context.try_into().unwrap_or_default()]
    }
}

/// A broad table and a narrow one.
type Tables = [Table; 2];

pub(in crate::encoding) struct Plain {
    head_bits: u32,
    first_bits: u32,
    pools: Vec<Pool>,
    /// The last symbol defined whose head has each hash.
    by_head: Vec<u32>,

    kind: Table,
    rank: Tables,
    last_rank: usize,
    echo_len: Table,
    echo_gap: Table,
    echo_byte: Table,
    first: Tables,
    class: Table,
    recent: Table,
    /// The rank of the last miss among the recent symbols.
    recency: usize,
    /// The members of its pool that changed places for it. An encoder has to find a symbol there,
    /// so it keeps the index in the symbol's `note`.
    swapped: [u32; 2],
}

impl Predictor for Plain {
    fn new(sizes: Sizes) -> Self {
        let (head_bits, first_bits) = (sizes.bits(0, 20), sizes.bits(-4, 14));
        Self {
            recency: 0,
            swapped: [0; 2],
            head_bits,
            first_bits,
            pools: (0..=u8::MAX).map(Pool::new).collect(),
            by_head: hints::zeroed(1 << head_bits),
            kind: Table::new(6 * 4 * 2 * 64),
            rank: [5 * 64, 7 * 4 * 16].map(Table::new),
            last_rank: 0,
            echo_len: Table::new(4),
            echo_gap: Table::new(16 * 2),
            echo_byte: Table::new(256 * 17),
            first: [256 * 17, 1 << first_bits].map(Table::new),
            class: Table::new(256),
            recent: Table::new(256),
        }
    }

    #[inline(always)]
    fn define(&mut self, facts: &mut [Facts]) {
        let facts = &mut facts[facts.len() - 1];
        facts.note = self.pools[usize::from(facts.head.0[0])].add(facts);
        if facts.head.len() as usize <= Head::BYTES {
            let slot = self.head_slot(facts.head);
            self.by_head[slot] = facts.symbol.id();
        }
    }

    #[inline(always)]
    fn refer<C: Coder>(&mut self, facts: &mut [Facts], leaf: &Facts, kind: Kind) {
        let pool = &mut self.pools[usize::from(leaf.head.0[0])];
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
        self.pools[usize::from(leaf.head.0[0])].prefetch(leaf.note);
    }

    #[inline(always)]
    fn choose(&self, context: &Context<'_>, symbol: Symbol, rank: Option<usize>) -> Kind {
        if rank.is_some() {
            return Kind::Hit;
        }
        let head = context.facts[symbol.index()].head;
        let wrong = head.differences(context.expected).count_ones();
        // A symbol that was used lately is cheaper to name than to spell.
        let is_echo = (3.max(3 * wrong)..=Head::BYTES as u32).contains(&head.len())
            && self.pools[usize::from(head.0[0])].rank_of(symbol) >= (8 << wrong).min(RECENT)
            && self.by_head[self.head_slot(head)] == symbol.id();
        if is_echo { Kind::Echo } else { Kind::Miss }
    }

    #[inline(always)]
    fn kind(&mut self, coder: &mut impl Coder, context: &Context<'_>, kind: Kind) -> Option<Kind> {
        let landmarks = bit_length(context.landmarks.len() as u32).min(3);
        let situation = (context.position * 4 + landmarks) * 2 + u32::from(context.is_aligned());
        let model = self.kind.at(situation * 64 + (context.events & 63));
        let kinds = [Kind::Close, Kind::Open, Kind::Run, Kind::Hit, Kind::Echo, Kind::Miss];
        kinds.get(nibble::code(coder, model, kind as usize)).copied()
    }

    /// Ranks go in groups of 15. The value 15 says that the rank is in a later group.
    #[inline(always)]
    fn rank(&mut self, coder: &mut impl Coder, context: &Context<'_>, rank: usize) -> usize {
        let ([broad, narrow], len) = (&mut self.rank, context.landmarks.len());
        let mut coded = 0;
        if len > 1 {
            let opened = usize::from(context.events & 7 == Kind::Open as u32);
            let last = bit_length(self.last_rank as u32).min(3) as usize;
            let narrow = narrow.at(((bit_length(len as u32) as usize * 4 + last) * 2 + opened) * 8
                + context.position as usize);
            coded = nibble::code_with(coder, broad.at(len), narrow, rank.min(15));
        }
        let mut group = 1;
        while coded == 15 * group && group < 5 {
            coded +=
                nibble::code(coder, broad.at(64 * group + len), rank.wrapping_sub(coded).min(15));
            group += 1;
        }
        self.last_rank = coded;
        coded
    }

    #[inline(always)]
    fn symbol<C: Coder>(
        &mut self,
        coder: &mut C,
        context: &Context<'_>,
        kind: Kind,
        symbol: Symbol,
    ) -> Option<Facts> {
        match kind {
            Kind::Echo => Some(context.facts[self.echo(coder, context, symbol).index()]),
            _ => self.miss(coder, context, symbol),
        }
    }
}

impl Plain {
    #[inline(always)]
    fn head_slot(&self, head: Head) -> usize {
        let words = u128::from_le_bytes(head.0);
        hash(hash(words as u64, 32) as u64 ^ (words >> 64) as u64, self.head_bits)
    }

    /// Spells a symbol as its length and the bytes in which it differs from those expected.
    #[inline(always)]
    fn echo(&mut self, coder: &mut impl Coder, context: &Context<'_>, symbol: Symbol) -> Symbol {
        let actual = context.facts[symbol.index()].head;
        let wrong = actual.differences(context.expected);
        let len = nibble::code(coder, self.echo_len.at(0), actual.known());
        let (mut head, mut at) = (Head::prefix(context.expected, len), 0);
        while at < len {
            let model = self.echo_gap.at(2 * (len - at) + usize::from(at > 0));
            at += nibble::code(coder, model, (wrong >> at).trailing_zeros().min(15) as usize);
            if at < len {
                let (models, byte) = (17 * usize::from(head.0[at]), usize::from(actual.0[at]));
                let high = nibble::code(coder, self.echo_byte.at(models), byte >> 4);
                let low = nibble::code(coder, self.echo_byte.at(models + 1 + high), byte & 15);
                head.0[at] = (high << 4 | low) as u8;
                at += 1;
            }
        }
        Symbol(self.by_head[self.head_slot(head)])
    }

    /// Half of the first byte. `part` is 0 for the high half, and then 1 plus that for the low.
    #[inline(always)]
    fn first_half(
        &mut self,
        coder: &mut impl Coder,
        context: &Context<'_>,
        part: usize,
        half: u8,
    ) -> usize {
        let ([broad, narrow], before) = (&mut self.first, context.tail as usize & 255);
        let aligned = 1 << 16 | before << 8 | usize::from(context.expected[0]);
        let key =
            select_unpredictable(context.is_aligned(), aligned, context.tail as usize & 0xffff);
        let narrow = narrow.at(hash((key << 5 | part) as u64, self.first_bits));
        nibble::code_with(coder, broad.at(17 * before + part), narrow, half.into())
    }

    /// Names a symbol by its first byte, then by how lately or how often it was used.
    #[inline(always)]
    fn miss<C: Coder>(
        &mut self,
        coder: &mut C,
        context: &Context<'_>,
        symbol: Symbol,
    ) -> Option<Facts> {
        let facts = &context.facts[symbol.index()];
        let high = self.first_half(coder, context, 0, facts.head.0[0] >> 4);
        let first = high << 4 | self.first_half(coder, context, 1 + high, facts.head.0[0] & 15);

        let pool = &mut self.pools[first];
        let (mut rank, mut index, mut class) = (0, 0, CLASSES);
        if C::ENCODING {
            (rank, index) = (pool.rank_of(symbol), facts.note);
            class = if rank < RECENT { CLASSES } else { class_of(pool.member(index).note) };
        }
        let class = nibble::code(coder, self.class.at(first), class);
        if class == CLASSES {
            self.recency = nibble::code(coder, self.recent.at(first), rank);
            return Some(context.facts[pool.recent(self.recency).index()]);
        }
        self.recency = RECENT;
        let (start, count) = pool.class(class);
        if count == 0 {
            return None;
        }
        let index = start + coder.uniform(count, index.wrapping_sub(start));
        let moved = pool.draw(index, class);
        self.swapped = [index, moved];
        Some(*pool.member(moved))
    }
}
