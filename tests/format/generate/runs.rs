//! Writes the coded data of a spine, and that of a frame's literals.

use std::collections::BTreeMap;

use super::coded::{fold_steps, segment};
use crate::decoder::Step;

/// A source, an `offset` and a `len`.
pub type Run = (usize, i64, i64);

/// An adaptive model's name and its value in brackets.
type Name = (&'static str, bool);

#[derive(Default)]
struct Items {
    /// `p` and `d` of each adaptive bit. Those of a number differ in `b` and `n`.
    bits: BTreeMap<(Name, u32, u64), (u64, u64)>,
    items: Vec<Vec<Step>>,
}

impl Items {
    fn step(&mut self, step: Step) {
        self.items.last_mut().unwrap().push(step);
    }

    fn bit(&mut self, name: Name, value: bool) {
        self.adaptive((name, 0, 0), value);
    }

    fn adaptive(&mut self, key: (Name, u32, u64), value: bool) {
        let (p, d) = *self.bits.get(&key).unwrap_or(&(32768, 2));
        let learned = if value { p + (65535 - p) / d } else { p - p / d };
        self.bits.insert(key, (learned, (d + 1).min(128)));
        self.step(if value { (0, p, 16) } else { (p, 65536 - p, 16) });
    }

    fn number(&mut self, name: Name, value: u64) {
        let (n, b) = (value + 1, (value + 1).ilog2());
        (0..=b).for_each(|i| self.adaptive((name, i, 0), i < b));
        for i in (0..b).rev() {
            match (n >> (i + 1), n >> i & 1) {
                (leading @ ..4, bit) => self.adaptive((name, b, leading), bit == 1),
                (_, bit) => self.step((32768 * (1 - bit), 32768, 16)),
            }
        }
    }
}

/// The coded data of a frame that has these `literals` and no folds.
pub fn lengths(literals: &[&[u8]]) -> Vec<u8> {
    let mut out = Items { items: vec![Vec::new()], ..Items::default() };
    literals.iter().for_each(|literal| out.number(("length", false), literal.len() as u64 - 1));
    segment(&out.items[0])
}

pub fn coded(sources: usize, runs: &[Run], fold: Option<[u64; 4]>) -> Vec<u8> {
    let (mut out, n) = (Items::default(), sources + 1);
    let (mut end, mut successor, mut went_on) = (vec![0; n], vec![0; n], vec![false; n]);
    let (mut last, mut was_successor) = (0, false);
    for &(s, offset, len) in runs {
        out.items.push(Vec::new());
        out.bit(("is_successor", was_successor), successor[last] == s);
        was_successor = successor[last] == s;
        if !was_successor {
            let width = (1 << 30) / n as u64;
            out.step((s as u64 * width, width, 30));
        }
        (successor[last], last) = (s, s);
        let d = offset - end[s];
        if s != 0 {
            out.bit(("goes_on", went_on[s]), d == 0);
            end[s] = offset + len;
        }
        went_on[s] = d == 0;
        if d != 0 {
            out.bit(("goes_back", false), d < 0);
            out.number(("jump", d < 0), d.unsigned_abs() - 1);
        }
        out.number(("length", went_on[s]), len as u64 - 1);
    }
    out.items.extend(fold.map(fold_steps));
    out.items.chunks(16_384).flat_map(|items| segment(&items.concat())).collect()
}
