//! The residue: a coarse grammar, with all its right-hand sides in one text that is ready for sweeps.

use super::pair_map::PairMap;
use super::rules::{Body, Rules, SEPARATOR};
use super::sweep::BARRIER;
use crate::grammar::{BYTES, Literals};
use crate::os::hints;

/// Shorter stretches of noise are not worth a literal.
const MIN_LITERAL: usize = 256;

/// Shorter runs of one byte are left to the pairing.
const MIN_RUN: usize = 8;

/// Run rules may take this many of the ids that sweeps can use.
const MAX_RUN_RULES: usize = 1 << 14;

/// A symbol of the coarse grammar. Parts are numbered from zero, each after those that it holds.
#[derive(Clone, Copy)]
pub(super) enum Part {
    /// Its right-hand side is the next one in the text. The last part is the start rule.
    Sequence,
    Run {
        part: u32,
        count: u32,
    },
    /// The next of the literals.
    Literal,
}

pub(super) struct Residue {
    /// Bytes, runs of a byte, and a `BARRIER` in place of each of `aside`.
    pub text: Vec<u16>,
    /// Parts, and a `SEPARATOR` after each right-hand side.
    pub aside: Vec<u32>,
    pub parts: Vec<Part>,
    pub literals: Literals,
    /// The runs of a byte.
    pub rules: Rules,
    /// Whether the text was many times as long as this.
    pub repeats_much: bool,
    /// The ids of the runs by byte and length, if the algorithm has run rules.
    runs: Option<PairMap>,
    /// Noise that is not written yet, since more may follow.
    noise: Vec<u8>,
}

impl Residue {
    pub(super) fn new(bytes: usize, runs: bool) -> Self {
        Self {
            text: hints::table_with_capacity(bytes + bytes / 16),
            aside: Vec::new(),
            parts: Vec::new(),
            literals: Literals::default(),
            rules: Rules::new(BYTES as u32),
            runs: runs.then(|| PairMap::new(MAX_RUN_RULES.min(bytes / MIN_RUN + 1))),
            noise: Vec::new(),
            repeats_much: false,
        }
    }

    pub(super) fn push_part(&mut self, part: u32) {
        self.flush_noise();
        self.text.push(BARRIER);
        self.aside.push(part);
    }

    pub(super) fn push_noise(&mut self, bytes: &[u8]) {
        self.noise.extend_from_slice(bytes);
    }

    pub(super) fn push_bytes(&mut self, mut bytes: &[u8]) {
        self.flush_noise();
        while let Some(runs) = &mut self.runs
            && self.rules.ids().len() < MAX_RUN_RULES
            && let Some(start) = find_run(bytes)
        {
            let byte = bytes[start];
            let len = bytes[start..].iter().take_while(|&&other| other == byte).count();
            let id = runs.entry(byte.into(), len as u32);
            if *id == 0 {
                *id = self.rules.push(Body::Run(byte.into(), len as u32));
            }
            self.text.extend(bytes[..start].iter().map(|&byte| u16::from(byte)));
            self.text.push(*id as u16);
            bytes = &bytes[start + len..];
        }
        self.text.extend(bytes.iter().map(|&byte| u16::from(byte)));
    }

    /// Makes a part of all that was pushed since the last such call.
    pub(super) fn end_sequence(&mut self) -> u32 {
        self.push_part(SEPARATOR);
        self.add(Part::Sequence)
    }

    pub(super) fn run(&mut self, part: u32, count: u32) -> u32 {
        self.add(Part::Run { part, count })
    }

    fn add(&mut self, part: Part) -> u32 {
        self.parts.push(part);
        self.parts.len() as u32 - 1
    }

    fn flush_noise(&mut self) {
        let noise = std::mem::take(&mut self.noise);
        if noise.len() >= MIN_LITERAL {
            self.literals.push(&noise);
            let part = self.add(Part::Literal);
            self.push_part(part);
        } else {
            self.text.extend(noise.iter().map(|&byte| u16::from(byte)));
        }
    }
}

/// Where the first run of `MIN_RUN` equal bytes or more starts.
fn find_run(bytes: &[u8]) -> Option<usize> {
    const HALF: usize = MIN_RUN / 2;
    // Such a run covers one of these groups whole.
    let groups = bytes.as_chunks::<HALF>().0.iter().map(|&group| u32::from_le_bytes(group));
    groups.enumerate().filter(|(_, group)| *group == group.rotate_left(8)).find_map(
        |(index, group)| {
            let byte = group as u8;
            let start =
                bytes[..index * HALF].iter().rposition(|&b| b != byte).map_or(0, |at| at + 1);
            bytes[start..].starts_with(&[byte; MIN_RUN]).then_some(start)
        },
    )
}
