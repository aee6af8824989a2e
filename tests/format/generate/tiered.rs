//! Grammars in the tiered encoder, node by node.
//!
//! No file has an unused rule: a rule leaves the stack only as a child of another.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use rpg_archive::{Encoder, WriteOptions};

use super::coded::sized;
use super::draft::{Draft, Shard, Spine};
use super::good::one_file;
use super::inputs::wrapped;
use super::paper::{count, fixed, packed};
use super::runs::lengths;
use super::{Faulty, Good, good_x, payload};
use crate::data::noise;
use crate::forge::{BLOCK, Forge, TABLE, piece, stored, varints};

pub const TIERED: u8 = 11;

/// The kinds of nodes.
const ENTRY: u64 = 0;
const TERMINAL: u64 = 1;
const SEQUENCE: u64 = 2;
pub const RUN: u64 = 3;

/// `kind`, `tier` and `n`.
pub type Node = (u64, u64, u64);

pub const A: Node = (TERMINAL, 0, b'a' as u64);
pub const B: Node = (TERMINAL, 0, b'b' as u64);
const PAIR: Node = (SEQUENCE, 1, 0);
/// The rule X → a b, with the start rule X X a. Most of the faults are put into it.
const ABABA: &[Node] = &[A, B, PAIR, (ENTRY, 1, 0), (ENTRY, 0, 3)];
const COUNTS: [u64; 4] = [1, 7, 0, 0];

/// `64 × row + bucket`.
fn value((kind, tier, n): Node) -> u64 {
    64 * (16 * kind + tier) + if n < 4 { n } else { u64::from(n.ilog2()) + 2 }
}

/// The `code_length` of each value. A row ends with the last that is here, even if it is 0.
struct Code(BTreeMap<u64, u64>);

impl Code {
    /// One with the same `length` for the values of all `nodes`.
    fn flat(nodes: &[Node], length: u64) -> Self {
        Self(nodes.iter().map(|&node| (value(node), length)).collect())
    }

    /// The shortest such code.
    fn of(nodes: &[Node]) -> Self {
        let values = Self::flat(nodes, 1).0.len();
        Self::flat(nodes, values.next_power_of_two().ilog2().max(1).into())
    }

    fn with(mut self, more: impl IntoIterator<Item = (u64, u64)>) -> Self {
        self.0.extend(more);
        self
    }

    fn row(&self, row: u64) -> String {
        let values = 64 * row..64 * (row + 1);
        let buckets = self.0.range(values.clone()).last().map_or(0, |(last, _)| last % 64 + 1);
        let length = |value| self.0.get(&value).copied().unwrap_or(0);
        count(buckets) + &fixed(4, &Vec::from_iter(values.take(buckets as usize).map(length)))
    }

    /// All but the padding.
    fn bits(&self, nodes: &[Node]) -> String {
        let by_length: BTreeSet<_> = self.0.iter().map(|(&value, &len)| (len, value)).collect();
        let (mut codes, mut next, mut last) = (BTreeMap::new(), 0, 0);
        for (length, value) in by_length.into_iter().filter(|it| it.0 != 0) {
            let code = next << (length - last);
            codes.insert(value, fixed(length as usize, &[code]));
            (next, last) = (code + 1, length);
        }
        let mut bits = count(nodes.len() as u64);
        bits.extend((0..64).map(|row| self.row(row)));
        for &node in nodes {
            bits += &codes[&value(node)];
            if node.2 >= 4 {
                bits += &format!("{:b}", node.2)[1..];
            }
        }
        bits
    }
}

/// The grammar of these `nodes`, in a code of one length.
pub fn grammar(nodes: &[Node]) -> Vec<u8> {
    packed(&Code::of(nodes).bits(nodes))
}

/// Valid nodes, with what they stand for.
#[derive(Default)]
struct Tree {
    literals: &'static [&'static [u8]],
    nodes: Vec<Node>,
    /// These two hold expansions.
    stack: Vec<Vec<u8>>,
    lists: [Vec<Vec<u8>>; 16],
}

impl Tree {
    fn of(nodes: &[Node]) -> Self {
        Self::default().then(nodes)
    }

    fn then(mut self, nodes: &[Node]) -> Self {
        for &(kind, tier, n) in nodes {
            let (tier, n) = (tier as usize, n as usize);
            let expansion = match kind {
                ENTRY => self.lists[tier].iter().nth_back(n).unwrap().clone(),
                TERMINAL if n < 256 => vec![n as u8],
                TERMINAL => self.literals[n - 256].to_vec(),
                SEQUENCE => self.stack.split_off(self.stack.len() - n - 2).concat(),
                _ => self.stack.pop().unwrap().repeat(n + 2),
            };
            for list in BTreeSet::from([0, if kind == ENTRY { 0 } else { tier }]) {
                self.lists[list].push(expansion.clone());
            }
            self.stack.push(expansion);
        }
        self.nodes.extend(nodes);
        self
    }

    fn shard(&self, code: &Code) -> Shard {
        let of_kind = |kind| self.nodes.iter().filter(move |node| node.0 == kind);
        let bytes: BTreeSet<_> = of_kind(TERMINAL).map(|it| it.2).filter(|&n| n < 256).collect();
        let (runs, literals) = (of_kind(RUN).count(), self.literals.len());
        // Each node is a symbol in one rule, and a run counts 2 more than its symbol.
        let size = literals + bytes.len() + self.nodes.len() + 2 * runs;
        let counts = [of_kind(SEQUENCE).count() + runs, size, literals, 0].map(|n| n as u64);
        let mut stored = Vec::new();
        if literals > 0 {
            stored = [sized(&lengths(self.literals)), self.literals.concat()].concat();
        }
        stored.extend(packed(&code.bits(&self.nodes)));
        Shard { encoder: TIERED, content: self.stack.concat(), counts, stored, ..Shard::default() }
    }

    fn plain(&self) -> Shard {
        self.shard(&Code::of(&self.nodes))
    }
}

/// A shard of `ababa`.
pub fn shard() -> Shard {
    Tree::of(ABABA).plain()
}

/// An archive of version 2 of the file `x`, which has `size` bytes in a block with this payload.
pub fn with_block(size: u64, payload: &[u8]) -> Vec<u8> {
    let mut draft = Draft::new();
    draft.add(TABLE, &piece(0, size, false));
    draft.add(BLOCK, payload);
    draft.end()
}

/// The same, for a block that declares `content` and these `counts`.
pub fn encoded(content: &[u8], counts: [u64; 4], stored: &[u8]) -> Vec<u8> {
    with_block(content.len() as u64, &payload(TIERED, content, counts, stored))
}

/// Random nodes in all rows. Expansions that have grown long are not used again.
fn every_row() -> Tree {
    let rng = &mut Rng::with_seed(1);
    let mut tree = Tree::of(&Vec::from_iter((0..16).map(|tier| (TERMINAL, tier, 17 * tier))));
    while tree.nodes.len() < 2000 {
        let (kind, tier) = ([0, 0, 0, 1, 1, 2, 3][rng.usize(..7)], rng.usize(..16));
        let (list, stack) = (&tree.lists[tier], &tree.stack);
        let n = rng.usize(..[list.len(), 256, 8, 12][kind]) >> rng.u8(..3);
        let grown = match kind as u64 {
            ENTRY => list[list.len() - 1 - n].len(),
            TERMINAL => 1,
            SEQUENCE => stack[stack.len() - n - 2..].concat().len(),
            _ => stack[stack.len() - 1].len() * (n + 2),
        };
        if grown <= 200 {
            tree = tree.then(&[(kind as u64, tier as u64, n as u64)]);
        }
    }
    tree
}

/// A complete code with every length from 1 to 12, all of whose codes are used.
fn every_length() -> Shard {
    let nodes: Vec<_> = (0..13).map(|tier| (TERMINAL, tier, A.2 + tier)).collect();
    let lengths = nodes.iter().map(|&node| (value(node), (13 - node.1).min(12)));
    Tree::of(&nodes).shard(&Code(lengths.collect()))
}

/// The table of the file `x` of 2 bytes.
fn table() -> Vec<u8> {
    let columns = [&b"\0\0x\0"[..], &varints(&[0o644, 2])].concat();
    let nodes: Vec<_> = columns.iter().map(|&byte| (TERMINAL, 0, byte.into())).collect();
    let Shard { counts, stored, .. } = Tree::of(&nodes).plain();
    [varints(&[1, 1, 0, 0]), payload(TIERED, &columns, counts, &stored)].concat()
}

pub fn good() -> Vec<Good> {
    let ababa = |code: Code| Tree::of(ABABA).shard(&code);
    let plain = |nodes: &[Node]| Tree::of(nodes).plain();
    let last_buckets = |length| (0..64).map(move |row| (64 * row + 41, length));
    let literals = Tree { literals: &[b"first", b"unused", b"last"], ..Tree::default() };
    let literals = literals.then(&[(TERMINAL, 2, 258), A, (TERMINAL, 0, 256), (ENTRY, 2, 0), PAIR]);
    let twice = [(TERMINAL, 3, A.2), B, (TERMINAL, 3, A.2), A, (ENTRY, 3, 1)];
    // Were an entry appended to its tier's list, the last node would be `a`.
    let top = [(TERMINAL, 15, A.2), (TERMINAL, 15, B.2), (ENTRY, 15, 1), (ENTRY, 15, 0)];
    let wide = [&[B][..], &[A; 5000], &[(ENTRY, 0, 5000), (SEQUENCE, 0, 5000)]].concat();
    let mut all = Vec::new();
    for (name, Shard { content, counts, stored, .. }) in [
        ("forged", shard()),
        ("incomplete-code", ababa(Code::flat(ABABA, 12))),
        ("unused-codes", ababa(Code::flat(ABABA, 3).with(last_buckets(7)))),
        ("long-rows", ababa(Code::of(ABABA).with(last_buckets(0)))),
        ("every-length", every_length()),
        ("every-row", every_row().plain()),
        ("one-code", plain(&[A])),
        ("terminal-twice", plain(&twice)),
        ("tier-15", plain(&top)),
        ("long-run", plain(&[A, (RUN, 0, (1 << 20) + 12_345), B])),
        ("run-of-run", plain(&[A, (RUN, 0, 0), (RUN, 0, 3), (RUN, 0, 4)])),
        ("wide", plain(&wide)),
        ("deep", plain(&[vec![A], [B, PAIR].repeat(2000)].concat())),
        ("literals", literals.plain()),
    ] {
        all.push(good_x(&format!("tiered.{name}"), encoded(&content, counts, &stored), &content));
    }

    let mut shards = Draft::new();
    let sources = [shard(), shard().filtered()].map(|it| (shards.shard(&it), &b"ababa"[..]));
    shards.file(&Spine::of_all(&sources));
    let mut in_table = Draft::new();
    in_table.add(TABLE, &table());
    in_table.add(BLOCK, &stored(b"hi"));
    let mixed = [wrapped(3, 80, b"\n"), noise(3, 2000)].concat();
    all.extend([
        good_x("tiered.shards", shards.end(), b"ababaababa"),
        good_x("tiered.table", in_table.end(), b"hi"),
        one_file("tiered.folds-and-literals", mixed, &WriteOptions::new().encoder(Encoder::Tiered)),
    ]);
    all
}

pub fn bad() -> Faulty {
    let ababa = |bits: &str| encoded(b"ababa", COUNTS, &packed(bits));
    let (sound, roomy) = (Code::of(ABABA).bits(ABABA), || Code::flat(ABABA, 3));
    let declaring = |content: &[u8], counts| encoded(content, counts, &packed(&sound));
    let counting = |nodes| ababa(&sound.replacen(&count(5), &count(nodes), 1));
    let coded = |code: Code| ababa(&code.bits(ABABA));
    // With another node in the place of one.
    let with = |at: usize, node| {
        let nodes = [&ABABA[..at], &[node], &ABABA[at + 1..]].concat();
        encoded(b"ababa", COUNTS, &grammar(&nodes))
    };
    let huge = |counts, nodes: &[Node]| encoded(b"a", counts, &grammar(nodes));
    let longest = (RUN, 0, (1 << 40) - 2);
    let one_literal = [sized(&lengths(&[b"x"])), b"x".to_vec(), grammar(&[(TERMINAL, 0, 257)])];
    let (incomplete, length) = (roomy().bits(ABABA), sound.len());
    vec![
        ("nodes-limit", counting(8)),
        ("nodes-0", ababa(&Code::of(ABABA).bits(&[]))),
        ("buckets", coded(roomy().with([(42, 0)]))),
        ("code_length", coded(roomy().with([(41, 13)]))),
        ("too-many-codes", coded(Code::of(ABABA).with([(41, 12)]))),
        ("no-such-code", ababa(&format!("{}111 0000", &incomplete[..incomplete.len() - 3]))),
        ("no-codes", ababa(&format!("{} {} {}", count(5), "1".repeat(64), "0".repeat(16)))),
        ("cut-in-code", ababa(&sound[..40])),
        ("cut-in-tree", ababa(&sound[..(length - 1) / 8 * 8])),
        ("padding-set", ababa(&format!("{sound} 1"))),
        ("padding-long", ababa(&format!("{sound} 00000000"))),
        ("entry-first", with(0, (ENTRY, 0, 0))),
        ("entry-past-list-0", with(4, (ENTRY, 0, 4))),
        ("entry-past-tier", with(4, (ENTRY, 1, 1))),
        ("entry-of-empty-tier", with(3, (ENTRY, 15, 0))),
        ("terminal-is-a-rule", with(3, (TERMINAL, 0, 256))),
        ("terminal-past-literals", encoded(b"x", [0, 2, 1, 0], &one_literal.concat())),
        ("too-few-children", with(2, (SEQUENCE, 1, 1))),
        ("run-of-nothing", huge([1, 6, 0, 0], &[(RUN, 0, 0), A])),
        // These three are sound in their low 32 bits.
        ("entry-above-32-bits", with(4, (ENTRY, 0, (1 << 32) + 3))),
        ("terminal-above-32-bits", with(0, (TERMINAL, 0, (1 << 32) + A.2))),
        ("children-above-32-bits", with(2, (SEQUENCE, 1, 1 << 32))),
        ("run-too-long", huge([1, 5, 0, 0], &[A, (RUN, 0, (1 << 40) - 1)])),
        ("run-of-run-too-long", huge([2, 8, 0, 0], &[A, longest, longest])),
        ("sequence-too-long", huge([2, 7, 0, 0], &[A, longest, A, PAIR])),
        ("text-too-long", huge([1, 6, 0, 0], &[A, longest, A])),
        ("size", declaring(b"ababab", COUNTS)),
        ("content_crc", declaring(b"babab", COUNTS)),
        ("rules-high", declaring(b"ababa", [2, 7, 0, 0])),
        ("rules-low", declaring(b"ababa", [0, 7, 0, 0])),
        ("grammar_size-high", declaring(b"ababa", [1, 8, 0, 0])),
        ("grammar_size-low", declaring(b"ababa", [1, 6, 0, 0])),
    ]
}

pub fn unsupported() -> Faulty {
    let in_version_1 = Forge::new(&[(TABLE, table()), (BLOCK, stored(b"hi"))]);
    let mut in_shard = Draft::new();
    let later = in_shard.shard(&Shard { encoder: TIERED + 1, ..shard() });
    in_shard.file(&Spine::of_all(&[(later, b"ababa")]));
    vec![
        ("encoder-12", with_block(5, &payload(TIERED + 1, b"ababa", COUNTS, &grammar(ABABA)))),
        ("encoder-12-in-shard", in_shard.end()),
        ("tiered-in-version-1", super::encoded(TIERED, b"ababa", COUNTS, &grammar(ABABA))),
        ("tiered-table-in-version-1", in_version_1.directory().end()),
    ]
}
