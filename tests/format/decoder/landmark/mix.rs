//! The encoder `landmark-mix`.

use super::first::FirstByte;
use super::state::{Facts, State, hash};
use super::trie::{Key, Subtree, Trie};
use super::{CLOSE, HIT, MISS, Model, OPEN, RUN};
use crate::decoder::Result;
use crate::decoder::coded::{Coded, Each, bits};
use crate::decoder::grammar::Symbol;
use crate::decoder::trace::branch;

const K: [i32; 33] = [
    22, 36, 60, 98, 162, 267, 439, 720, 1179, 1921, 3108, 4971, 7812, 11955, 17625, 24743, 32768,
    40793, 47911, 53581, 57724, 60565, 62428, 63615, 64357, 64816, 65097, 65269, 65374, 65438,
    65476, 65500, 65514,
];

/// Returns `y` and `error`.
fn decide(coded: &mut Coded, odds: i32) -> Result<(usize, i32)> {
    branch("odds are clamped from below", odds >> 9 < -1024);
    branch("odds are clamped from above", odds >> 9 > 1023);
    let t = (odds >> 9).clamp(-1024, 1023) + 1024;
    let (low, high) = (K[t as usize / 64], K[t as usize / 64 + 1]);
    let p = low + (high - low) * (t % 64) / 64;
    let y = coded.bit(p as u64)?;
    Ok((y.into(), 65536 * i32::from(y) - p))
}

fn log(c: usize) -> i32 {
    let e = bits(c) - 1;
    let u = ((4096 * c) >> e) - 4096;
    (64 * e + (u * (16384 - u) / 12288 + 32) / 64) as i32
}

#[derive(Default)]
pub struct Mix {
    w: usize,
    /// `W`.
    weights: Vec<i32>,
    m: usize,
    /// `T`.
    tail_weights: Vec<i16>,
    by_history: Each<i32, 3>,
    by_guess: Each<i32, 4>,
    by_depth: Each<i32, 3>,
    first_byte: FirstByte,
    tries: Vec<Trie>,
    clock: usize,
    uses: Vec<usize>,
    stamp: Vec<usize>,
    last_uses: usize,
    last_rank: usize,
}

impl Model for Mix {
    fn new(state: &State) -> Mix {
        let (w, m) = (state.scale(0, 16, "w is lowered"), state.scale(1, 20, "m is lowered"));
        let (weights, tail_weights) = (vec![0; (1 << w) + 3], vec![0; (1 << m) + 272]);
        let (first_byte, tries) = (FirstByte::new(state), (0..=255).map(Trie::new).collect());
        Mix { w, weights, m, tail_weights, first_byte, tries, ..Mix::default() }
    }

    fn define(&mut self, state: &State, symbol: Symbol) {
        self.uses.push(0);
        self.last_uses = 0;
        self.stamp.push(self.clock);
        if symbol >= 256 {
            let Facts { len, head, .. } = &state.symbols[symbol];
            self.tries[usize::from(head[0])].insert(symbol, Key::new(symbol, *len, head));
        }
    }

    fn after_leaf(&mut self, _: &State, symbol: Symbol) {
        self.clock += 1;
        if !branch("uses is 255", self.uses[symbol] == 255) {
            self.uses[symbol] += 1;
        }
        self.last_uses = self.uses[symbol];
        self.stamp[symbol] = self.clock;
    }

    fn kind(&mut self, coded: &mut Coded, state: &State) -> Result<usize> {
        let (position, last) = (state.position(), state.last);
        let top = state.landmarks().first();
        let (len, uses) = top.map_or((0, 0), |&top| (state.symbols[top].len, self.uses[top]));
        let contexts = [
            [0, position, last, state.crowd(), 0],
            [1, position, last, bits(state.last_len), bits(self.last_uses)],
            [2, position, last, bits(len), bits(uses)],
        ];
        let mut ask = |q, name| Ok(branch(name, self.ask(coded, q, &contexts)?));

        Ok(if position >= 2 && ask(0, "the kind is a close")? {
            CLOSE
        } else if ask(1, "the kind opens a rule")? {
            if ask(2, "the kind is a run")? { RUN } else { OPEN }
        } else if branch("there is a top", top.is_some()) && ask(3, "the kind is a hit")? {
            HIT
        } else {
            MISS
        })
    }

    fn rank(&mut self, coded: &mut Coded, state: &State) -> Result<usize> {
        let n = state.landmarks().len();
        let mut r = 0;
        while branch("a rank has more to ask", r + 1 < n) {
            let landmark = state.landmarks()[r];
            let (len, uses) = (state.symbols[landmark].len, self.uses[landmark]);
            let age = (self.clock - self.stamp[landmark]) % (1 << 24);
            let contexts = [
                [3, bits(r), self.last_rank, bits(n - r), 0],
                [4, bits(r), bits(uses), bits(len), 0],
                [5, bits(r), bits(uses), bits(age), state.last],
                [6, bits(len), bits(state.last_len), state.position(), state.wrong(landmark)],
            ];
            if branch("a rank stops", self.ask(coded, 0, &contexts)?) {
                break;
            }
            r += 1;
        }
        self.last_rank = bits(r);
        Ok(r)
    }

    fn symbol(&mut self, coded: &mut Coded, state: &State, _miss: usize) -> Result<Symbol> {
        let f = self.first_byte.read(coded, state)?;
        self.way_down(coded, state, f)
    }
}

impl Mix {
    fn ask(&mut self, coded: &mut Coded, q: usize, contexts: &[[usize; 5]]) -> Result<bool> {
        let index = |context: &[usize; 5]| {
            let [n, a, b, c, d] = context.map(|value| value as u64);
            hash(n + (a << 8) + (b << 16) + (c << 24) + (d << 32), self.w)
        };
        let indexes: Vec<usize> = contexts.iter().map(index).collect();
        let odds =
            indexes.iter().fold(0i32, |sum, index| sum.wrapping_add(self.weights[index + q]));
        let (y, error) = decide(coded, odds)?;
        for index in indexes {
            self.weights[index + q] = self.weights[index + q].wrapping_add(error >> 4);
        }
        Ok(y == 1)
    }

    fn way_down(&mut self, coded: &mut Coded, state: &State, f: usize) -> Result<Symbol> {
        let guess = Key::new(0, 15, &state.expected()[..15]);
        let as_expected =
            branch("a first byte is as expected", f == usize::from(state.expected()[0]));
        let (mut strayed, mut changed) = (if as_expected { 0 } else { 2 }, 0);
        let trie = &mut self.tries[f];
        branch("a trie is a single leaf", trie.forks.is_empty());
        let mut subtree = trie.root;
        loop {
            let fork = match subtree {
                Subtree::Leaf(symbol, _) => return Ok(symbol),
                Subtree::Fork(i) => &mut trie.forks[i],
            };
            let (at, count, history) = (fork.at, fork.count, fork.history);
            let g = guess.bit(at);
            let weights = [
                self.by_history.at([bits(count[0] + count[1]), history % 64, changed % 4]),
                self.by_guess.at([state.distance, strayed, at % 8, g]),
                self.by_depth.at([state.last, state.position(), at / 4]),
            ];
            let mut odds = 500 * (log(count[1]) - log(count[0]));
            for weight in &weights {
                odds = odds.wrapping_add(**weight);
            }
            let mut i_and_j = Vec::new();
            if branch("a fork is in the first byte of the key", at < 8) {
                for key in [
                    (1 << 32) + 256 * (state.tail % (1 << 8)) + f,
                    (1 << 33) + 256 * (state.tail % (1 << 24)) + f,
                ] {
                    let i = 16 * hash(key as u64, self.m - 4) + fork.node.unwrap();
                    odds = odds.wrapping_add(32 * i32::from(self.tail_weights[i]));
                    i_and_j.push(i);
                }
                branch("i is j", i_and_j[0] == i_and_j[1]);
            }

            let (y, error) = decide(coded, odds)?;
            for weight in weights {
                *weight = weight.wrapping_add(error >> 5);
            }
            for i in i_and_j {
                self.tail_weights[i] =
                    self.tail_weights[i].wrapping_add(((error + 64) >> 7) as i16);
            }
            strayed = (2 * strayed % 16) | (strayed & 8) | (y ^ g);
            changed = 2 * (changed % 4) + (y ^ (history % 2));
            subtree = fork.take(y);
        }
    }
}
