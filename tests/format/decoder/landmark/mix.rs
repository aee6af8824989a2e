//! The encoder `landmark-mix`.

use super::state::{State, hash};
use super::trie::{ESCAPE, Key, Node, Trie};
use super::{CLOSE, HIT, MISS, Model, OPEN, RUN};
use crate::decoder::coded::{Coded, Each, bits};
use crate::decoder::grammar::Symbol;
use crate::decoder::trace::branch;
use crate::decoder::{Result, must};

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
    let f = ((4096 * c) >> e) - 4096;
    (64 * e + (f * (16384 - f) / 12288 + 32) / 64) as i32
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
    trie: Trie,
    clock: usize,
    uses: Vec<usize>,
    stamp: Vec<usize>,
    last_uses: usize,
    last_rank: usize,
}

impl Model for Mix {
    fn new(state: &State) -> Mix {
        let (w, m) = (state.scale(0, 16, "w is lowered"), state.scale(2, 20, "m is lowered"));
        let (weights, tail_weights) = (vec![0; (1 << w) + 3], vec![0; 1 << m]);
        Mix { w, weights, m, tail_weights, ..Mix::default() }
    }

    fn define(&mut self, state: &State, symbol: Symbol) {
        self.uses.push(0);
        self.last_uses = 0;
        self.stamp.push(self.clock);
        if symbol >= 256 {
            self.trie.insert(symbol, key(state, symbol));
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
        let leaf = self.way_down(coded, state)?;
        if !branch("a miss is an escape", leaf == ESCAPE) {
            return Ok(leaf);
        }
        let byte = coded.uniform(256)?;
        let key = key(state, byte);
        must(self.trie.leaf(&key).0 != byte, "an escaped byte is not in the trie")?;
        self.trie.insert(byte, key);
        Ok(byte)
    }
}

fn key(state: &State, symbol: Symbol) -> Key {
    Key::new(symbol, state.symbols[symbol].len, &state.symbols[symbol].head)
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

    fn way_down(&mut self, coded: &mut Coded, state: &State) -> Result<Symbol> {
        let guess = Key::new(0, 15, &state.expected()[..15]);
        let (mut strayed, mut changed) = (0, 0);
        let mut node = self.trie.root;
        loop {
            let fork = match node {
                Node::Leaf(symbol, _) => return Ok(symbol),
                Node::Fork(i) => &mut self.trie.forks[i],
            };
            let (at, count, history) = (fork.at, fork.count, fork.history);
            let total = count[0] + count[1];
            let g = guess.bit(at);
            let weights = [
                self.by_history.at([bits(total), changed % 4, history % 64]),
                self.by_guess.at([state.distance, strayed % 16, at % 16, g]),
                self.by_depth.at([state.last, state.position(), at / 8]),
            ];
            let mut odds = 550 * (log(count[1]) - log(count[0]));
            for weight in &weights {
                odds = odds.wrapping_add(**weight);
            }
            let mut i_and_j = Vec::new();
            if branch("a fork is busy", total >= 32) && branch("a busy fork is early", at < 64) {
                for key in [(1 << 24) + state.tail % 256, (1 << 25) + state.tail] {
                    let i = (hash(key as u64, 32) + fork.name) % (1 << self.m);
                    odds = odds.wrapping_add(32 * i32::from(self.tail_weights[i]));
                    i_and_j.push(i);
                }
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
            node = fork.take(y);
        }
    }
}
