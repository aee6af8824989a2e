//! From chunk ids to the residue: the long repeats become rules, and the rest is spelled out.

use std::collections::HashMap;

use super::chunk::Chunks;
use super::rules::{Body, Rules, SEPARATOR};
use super::{Algorithm, Plan, engine, noise};
use crate::grammar::{BYTES, Literals};
use crate::os::hints;

/// Shorter stretches of noise are not worth a literal.
const MIN_LITERAL: usize = 256;

/// Shorter runs of one byte are left to the pairing.
const MIN_RUN: usize = 8;

/// A grammar whose right-hand sides still have to be compressed.
pub(super) struct Residue {
    pub literals: Literals,
    pub rules: Rules,
    /// Right-hand sides, each followed by a separator.
    pub text: Vec<u32>,
    /// The rule that each of them belongs to. The last is the start rule.
    pub owners: Vec<u32>,
}

pub(super) fn residue(chunks: &Chunks, ids: Vec<u32>, plan: &Plan) -> Residue {
    let mut rules = Rules::new(chunks.len() as u32);
    let algorithm = if plan.algorithm.makes_runs() { plan.algorithm } else { Algorithm::MrRePair };
    let start = engine::run(ids.into_iter(), algorithm, &mut rules);
    rules.push(Body::Sequence(&start));
    super::trace(format_args!("coarse paired {} chunks {} rules", chunks.len(), rules.ids().len()));
    let coarse = Coarse::new(chunks, rules);

    let mut selection = coarse.select(0);
    let budget = super::tune("BUDGET", 0);
    for saving in (8..=24).map(|bits| 1 << bits) {
        let wider = coarse.select(saving);
        if wider.len > budget {
            break;
        }
        selection = wider;
    }
    coarse.spell(&selection, plan.algorithm.makes_runs())
}

/// A grammar over chunks. Its nodes are the chunks and the rules, the start rule last.
struct Coarse<'a> {
    chunks: &'a Chunks,
    rules: Rules,
    /// The bytes in each node's expansion, and whether any of them is noise.
    lens: Vec<u64>,
    noisy: Vec<bool>,
}

/// The nodes that stay rules, and the most symbols that their right-hand sides then have.
struct Selection {
    kept: Vec<bool>,
    len: u64,
}

impl<'a> Coarse<'a> {
    fn new(chunks: &'a Chunks, rules: Rules) -> Self {
        let mut lens: Vec<u64> =
            (0..chunks.len() as u32).map(|id| chunks.get(id).len() as u64).collect();
        let mut noisy = noise::find(chunks);
        for id in rules.ids() {
            let (children, count) = rules.children(id);
            lens.push(u64::from(count) * children.iter().map(|&c| lens[c as usize]).sum::<u64>());
            noisy.push(children.iter().any(|&child| noisy[child as usize]));
        }
        Self { chunks, rules, lens, noisy }
    }

    /// Keeps the nodes that take more than `saving` bytes out of the residue. Each node that is
    /// spelled out instead is two seams less, at places that only the chunker chose.
    fn select(&self, saving: u64) -> Selection {
        let mut uses = vec![0u64; self.lens.len()];
        let mut kept = vec![false; self.lens.len()];
        let mut len = 0;
        (uses[self.lens.len() - 1], kept[self.lens.len() - 1]) = (1, true);
        for node in (0..self.lens.len()).rev() {
            let least = if self.noisy[node] { 0 } else { saving };
            kept[node] |= uses[node].saturating_sub(1).saturating_mul(self.lens[node]) > least;
            let mut copies = uses[node];
            if node < self.chunks.len() {
                len += self.lens[node] * if kept[node] { 1 } else { copies };
            } else {
                let (children, count) = self.rules.children(node as u32);
                if count > 1 {
                    (kept[node], kept[children[0] as usize]) = (true, true);
                }
                copies = if kept[node] { 1 } else { copies };
                children.iter().for_each(|&child| uses[child as usize] += copies);
            }
            len += if kept[node] { uses[node] + 1 } else { 0 };
        }
        Selection { kept, len }
    }

    /// Visits the kept nodes and the chunks that make up the right-hand side of a kept `node`.
    fn parts(&self, node: u32, kept: &[bool], mut visit: impl FnMut(Part<'a>)) {
        let mut stack = vec![node];
        while let Some(next) = stack.pop() {
            if kept[next as usize] && next != node {
                visit(Part::Kept(next));
            } else if (next as usize) < self.chunks.len() {
                visit(Part::Bytes {
                    bytes: self.chunks.get(next),
                    noise: self.noisy[next as usize],
                });
            } else {
                stack.extend(self.rules.children(next).0.iter().rev());
            }
        }
    }

    fn spell(&self, selection: &Selection, runs: bool) -> Residue {
        let kept = || (0..self.lens.len() as u32).filter(|&node| selection.kept[node as usize]);
        // Literals take the ids before the rules, so they are counted first.
        let mut literal_count = 0;
        for node in kept().filter(|&node| self.noisy[node as usize]) {
            let mut noise_len = 0;
            self.parts(node, &selection.kept, |part| {
                let before = std::mem::take(&mut noise_len);
                if let Part::Bytes { bytes, noise: true } = part {
                    noise_len = before + bytes.len();
                    literal_count += u32::from(before < MIN_LITERAL && noise_len >= MIN_LITERAL);
                }
            });
        }

        let mut speller = Speller {
            residue: Residue {
                literals: Literals::default(),
                rules: Rules::new(BYTES as u32 + literal_count),
                text: hints::table_with_capacity(selection.len as usize),
                owners: Vec::new(),
            },
            noise: Vec::new(),
            runs: runs.then(HashMap::new),
        };
        let mut ids = vec![0; self.lens.len()];
        for node in kept() {
            ids[node as usize] =
                match self.rules.ids().contains(&node).then(|| self.rules.body(node)) {
                    Some(Body::Run(child, count)) => {
                        speller.residue.rules.push(Body::Run(ids[child as usize], count))
                    }
                    _ => {
                        self.parts(node, &selection.kept, |part| match part {
                            Part::Kept(child) => speller.symbol(ids[child as usize]),
                            Part::Bytes { bytes, noise: true } => {
                                speller.noise.extend_from_slice(bytes)
                            }
                            Part::Bytes { bytes, noise: false } => speller.bytes(bytes),
                        });
                        speller.end_rule()
                    }
                };
        }
        speller.residue
    }
}

enum Part<'a> {
    Kept(u32),
    Bytes { bytes: &'a [u8], noise: bool },
}

/// Appends to the residue.
struct Speller {
    residue: Residue,
    /// Noise that is not written yet, since more may follow.
    noise: Vec<u8>,
    /// The rule for each run of a byte, if the algorithm has run rules.
    runs: Option<HashMap<(u8, usize), u32>>,
}

impl Speller {
    fn symbol(&mut self, id: u32) {
        self.flush_noise();
        self.residue.text.push(id);
    }

    fn bytes(&mut self, mut bytes: &[u8]) {
        self.flush_noise();
        let Residue { text, rules, .. } = &mut self.residue;
        while let Some(runs) = &mut self.runs
            && let Some(start) = find_run(bytes)
        {
            let byte = bytes[start];
            let len = bytes[start..].iter().take_while(|&&other| other == byte).count();
            text.extend(bytes[..start].iter().map(|&byte| u32::from(byte)));
            text.push(
                *runs
                    .entry((byte, len))
                    .or_insert_with(|| rules.push(Body::Run(byte.into(), len as u32))),
            );
            bytes = &bytes[start + len..];
        }
        text.extend(bytes.iter().map(|&byte| u32::from(byte)));
    }

    fn end_rule(&mut self) -> u32 {
        self.symbol(SEPARATOR);
        let id = self.residue.rules.reserve();
        self.residue.owners.push(id);
        id
    }

    fn flush_noise(&mut self) {
        let Residue { literals, text, .. } = &mut self.residue;
        if self.noise.len() >= MIN_LITERAL {
            text.push((BYTES + literals.len()) as u32);
            literals.push(&self.noise);
        } else {
            text.extend(self.noise.iter().map(|&byte| u32::from(byte)));
        }
        self.noise.clear();
    }
}

/// Where the first run of `MIN_RUN` equal bytes or more starts.
fn find_run(bytes: &[u8]) -> Option<usize> {
    const HALF: usize = MIN_RUN / 2;
    // Such a run covers one of these groups whole.
    let groups = bytes.as_chunks::<HALF>().0.iter().enumerate();
    groups.filter(|(_, group)| **group == [group[0]; HALF]).find_map(|(index, &[byte, ..])| {
        let start = bytes[..index * HALF].iter().rposition(|&b| b != byte).map_or(0, |at| at + 1);
        bytes[start..].starts_with(&[byte; MIN_RUN]).then_some(start)
    })
}
