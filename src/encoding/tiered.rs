//! The `tiered` encoder: the post-order partial parse tree, in one table lookup for each node.
//!
//! Each new symbol joins a *tier*, by how often it will be needed. A leaf names a tier and how far
//! from its end the symbol stands, so frequent symbols and recent ones both get short numbers.
//! Tier 0 has every node so far. Nothing adapts, so a decoder has no model to wait for.

use super::bits::{BitReader, BitWriter};
use super::prefix;
use crate::error::{Error, Result};
use crate::grammar::{Draft, Grammar, Rule, Step, Symbol, Walk};
use crate::os::{hints, with_best_instructions};

/// The kinds of node, each with what its number says.
mod kind {
    /// How many symbols come after it in its tier.
    pub const AGAIN: usize = 0;
    /// Which terminal it is.
    pub const TERMINAL: usize = 1;
    /// How many children it has, less two.
    pub const SEQUENCE: usize = 2;
    /// Its count, less two.
    pub const RUN: usize = 3;
}

/// A token is a kind, a tier and a bucket of numbers. Those that differ only in the last are a row.
const TIERS: usize = 16;
const ROW: usize = 64;
const TOKENS: usize = 4 * TIERS * ROW;

/// The buckets that a row may use. The last holds the numbers up to 2^40.
const BUCKETS: usize = 42;

/// The longest code, and the bits in which a length is written.
const MAX_LENGTH: usize = 12;
const LENGTH_WIDTH: u32 = 4;

/// The writer names a symbol in tier 0 if it was among this many last nodes.
const NEAR: u32 = 128;

/// Each number below 4 has a bucket of its own. The others share one with all of their length.
#[inline(always)]
fn bucket_of(number: u64) -> usize {
    ((number | 1).ilog2() as usize + 2).min(number as usize)
}

/// The first number in a bucket, and how many bits tell its numbers apart.
#[inline(always)]
fn span_of(bucket: usize) -> (u64, u32) {
    if bucket < 4 { (bucket as u64, 0) } else { (1 << (bucket - 2), bucket as u32 - 2) }
}

pub(super) fn encode(grammar: &Grammar, out: &mut Vec<u8>) {
    with_best_instructions(
        #[inline(always)]
        || write(&nodes(grammar), out),
    );
}

/// A node's number, above its token.
#[derive(Clone, Copy)]
struct Node(u64);

impl Node {
    #[inline(always)]
    fn new(kind: usize, tier: usize, number: u64) -> Self {
        Self(number * TOKENS as u64 + ((kind * TIERS + tier) * ROW + bucket_of(number)) as u64)
    }

    fn token(self) -> usize {
        self.0 as usize % TOKENS
    }

    fn number(self) -> u64 {
        self.0 / TOKENS as u64
    }
}

#[inline(always)]
fn nodes(grammar: &Grammar) -> Vec<Node> {
    // For each symbol: the last node that was it, counted from 1, and how often it was far back.
    let mut seen: Vec<[u32; 2]> = hints::zeroed(grammar.symbol_count());
    let mut all = hints::table_with_capacity(grammar.right_hand_sides().len());
    for step in Walk::new(grammar) {
        let (Step::Leaf(symbol) | Step::Close(symbol)) = step else { continue };
        let ([last, far], now) = (&mut seen[symbol.index()], all.len() as u32 + 1);
        let gap = if *last == 0 { 0 } else { now - *last };
        (*last, *far) = (now, *far + u32::from(gap > NEAR));
        all.push((symbol, gap));
    }

    // From here on, `seen` has each symbol's index in its tier, and the tier.
    let mut lens = [0u32; TIERS];
    let node = |(symbol, gap): (Symbol, u32)| {
        let known = &mut seen[symbol.index()];
        if gap > 0 {
            let [index, tier] = *known;
            let far = (tier, lens[tier as usize % TIERS].wrapping_sub(index));
            let (tier, after) = std::hint::select_unpredictable(gap > NEAR, far, (0, gap - 1));
            return Node::new(kind::AGAIN, tier as usize, after.into());
        }
        let tier = (u32::BITS - known[1].leading_zeros()).min(TIERS as u32 - 1) as usize;
        lens[tier] += 1;
        *known = [lens[tier], tier as u32];
        match grammar.rule(symbol) {
            Some(Rule::Sequence(all)) => Node::new(kind::SEQUENCE, tier, all.len() as u64 - 2),
            Some(Rule::Run { count, .. }) => Node::new(kind::RUN, tier, count - 2),
            _ => Node::new(kind::TERMINAL, tier, symbol.id().into()),
        }
    };
    all.into_iter().map(node).collect()
}

#[inline(always)]
fn write(nodes: &[Node], out: &mut Vec<u8>) {
    let mut frequencies = vec![0; TOKENS];
    nodes.iter().for_each(|node| frequencies[node.token()] += 1);
    let lengths = prefix::lengths(&frequencies, MAX_LENGTH);
    let codes = prefix::codes(&lengths, MAX_LENGTH).expect("the lengths are those of a code");

    let mut bits = BitWriter::new(out);
    bits.count(nodes.len());
    for row in lengths.chunks(ROW) {
        let used = row.iter().rposition(|&length| length > 0).map_or(0, |last| last + 1);
        bits.count(used);
        row[..used].iter().for_each(|&length| bits.field(length.into(), LENGTH_WIDTH));
    }
    for node in nodes {
        let (token, (first, width)) = (node.token(), span_of(node.token() % ROW));
        bits.field(codes[token] << width | (node.number() - first), lengths[token] + width);
    }
    bits.finish();
}

/// Completes `draft` from exactly `bytes`.
pub(super) fn decode(bytes: &[u8], draft: Draft) -> Result<Grammar> {
    let mut bits = BitReader::new(bytes);
    let nodes = bits.count("nodes", draft.max_size())?;
    let table = read_table(&mut bits)?;
    bits.clone().take(nodes as u64)?;
    with_best_instructions(
        #[inline(always)]
        || read_nodes(bits, &table, nodes, draft),
    )
}

/// For each value of the next [`MAX_LENGTH`] bits: a token above the length of its code, or zero.
type Table = [u16; 1 << MAX_LENGTH];

fn read_table(bits: &mut BitReader<'_>) -> Result<Table> {
    let mut lengths = vec![0; TOKENS];
    for row in lengths.chunks_mut(ROW) {
        let used = bits.count("buckets", BUCKETS as u64)?;
        row[..used].fill_with(|| bits.field(LENGTH_WIDTH) as u32);
    }
    let (codes, mut table) = (prefix::codes(&lengths, MAX_LENGTH)?, [0; 1 << MAX_LENGTH]);
    for (token, &length) in lengths.iter().enumerate().filter(|&(_, &length)| length > 0) {
        let spare = MAX_LENGTH - length as usize;
        let entry = (token as u16) << LENGTH_WIDTH | length as u16;
        table[(codes[token] as usize) << spare..][..1 << spare].fill(entry);
    }
    Ok(table)
}

#[inline(always)]
fn read_nodes(
    mut bits: BitReader<'_>,
    table: &Table,
    nodes: usize,
    mut draft: Draft,
) -> Result<Grammar> {
    let terminals = draft.symbol_count() as u64;
    let mut tiers: [Vec<Symbol>; TIERS] = Default::default();
    hints::reserve(&mut tiers[0], nodes);
    // The nodes that no parent has taken yet. In the end they are the start rule.
    let mut stack = hints::table_with_capacity(nodes);
    for _ in 0..nodes {
        let word = bits.peek();
        let entry = usize::from(table[(word >> (64 - MAX_LENGTH)) as usize]);
        let (token, length) = (entry >> LENGTH_WIDTH, entry as u32 % (1 << LENGTH_WIDTH));
        if length == 0 {
            return Err(Error::corrupt("a code has no value"));
        }
        let (first, width) = span_of(token % ROW);
        let number = first + (word << length >> 1 >> (63 - width));
        bits.skip(length + width);

        let (kind, tier) = (token / ROW / TIERS, &mut tiers[token / ROW % TIERS]);
        let symbol = if kind == kind::AGAIN {
            let index = (tier.len() as u64).checked_sub(number + 1).ok_or_else(nothing)?;
            draft.prefetch(tier[index as usize]);
            tier[index as usize]
        } else {
            let symbol = define(kind, number, terminals, &mut stack, &mut draft)?;
            if !(token / ROW).is_multiple_of(TIERS) {
                tier.push(symbol);
            }
            symbol
        };
        tiers[0].push(symbol);
        stack.push(symbol);
    }
    bits.finish()?;
    draft.finish(&stack)
}

/// The symbol of a node that is not one again. A rule takes its children off the `stack`.
#[inline(always)]
fn define(
    kind: usize,
    number: u64,
    terminals: u64,
    stack: &mut Vec<Symbol>,
    draft: &mut Draft,
) -> Result<Symbol> {
    if kind == kind::TERMINAL {
        return if number < terminals { Ok(Symbol(number as u32)) } else { Err(nothing()) };
    }
    let children = if kind == kind::RUN { 1 } else { number + 2 };
    let Some(first) = (stack.len() as u64).checked_sub(children).map(|it| it as usize) else {
        return Err(Error::corrupt("a node has more children than precede it"));
    };
    let rule = match kind {
        kind::RUN => draft.run(stack[first], number + 2),
        _ => draft.sequence(&stack[first..]),
    };
    stack.truncate(first);
    rule
}

#[cold]
fn nothing() -> Error {
    Error::corrupt("a token names nothing")
}
