//! The encoder `landmark`.

use super::state::{State, hash};
use super::{ECHO, MISS, Model, OPEN};
use crate::decoder::coded::{AdaptiveByte, Coded, Each, Nibble, bits};
use crate::decoder::grammar::Symbol;
use crate::decoder::trace::{branch, case};
use crate::decoder::{Result, must};

const LEAST_DRAWS: [u64; 8] = [0, 1, 2, 4, 8, 16, 48, 192];

struct Member {
    symbol: Symbol,
    draws: u64,
}

struct Pool {
    recent: [Symbol; 8],
    members: Vec<Member>,
    bound: [usize; 8],
}

impl Pool {
    /// Removes the entry `i` of `recent`, and puts `symbol` at the front.
    fn put_first(&mut self, i: usize, symbol: Symbol) {
        self.recent[..=i].rotate_right(1);
        self.recent[0] = symbol;
    }
}

#[derive(Default)]
pub struct Plain {
    pools: Vec<Pool>,
    h: usize,
    by_head: Vec<Symbol>,
    kind: Each<Nibble, 5>,
    rank: Each<Nibble, 3>,
    echo_len: Nibble,
    echo_gap: Each<Nibble, 2>,
    echo_byte: Each<AdaptiveByte, 1>,
    aligned: Each<AdaptiveByte, 1>,
    after: Each<AdaptiveByte, 1>,
    source: Each<Nibble, 1>,
    halvings: Each<Nibble, 2>,
    /// The `s` of the leaf at hand, if it is a miss.
    s: Option<usize>,
}

impl Model for Plain {
    fn new(state: &State) -> Plain {
        let pool = |byte| Pool { recent: [byte; 8], members: Vec::new(), bound: [0; 8] };
        let h = state.scale(-1, 20, "h is lowered");
        let pools = (0..256).map(pool).collect();
        Plain { pools, h, by_head: vec![0; 1 << h], ..Plain::default() }
    }

    fn define(&mut self, state: &State, symbol: Symbol) {
        let pool = self.pool(state, symbol);
        pool.members.push(Member { symbol, draws: 0 });
        pool.put_first(7, symbol);
        let facts = &state.symbols[symbol];
        if branch("a symbol is stored in by_head", facts.len <= 15) {
            let slot = self.slot(&facts.head);
            self.by_head[slot] = symbol;
        }
    }

    fn after_leaf(&mut self, state: &State, symbol: Symbol) {
        let (s, pool) = (self.s.take(), self.pool(state, symbol));
        let occurrence = pool.recent.iter().position(|&recent| recent == symbol);
        branch("a touched symbol is recent", occurrence.is_some());
        let touched = occurrence.unwrap_or(7);
        let removed = s.map_or(touched, |s| s.min(7));
        branch("a miss removes another entry than a touch would", removed != touched);
        pool.put_first(removed, symbol);
    }

    fn kind(&mut self, coded: &mut Coded, state: &State) -> Result<usize> {
        let near = usize::from(state.distance <= 1);
        let context = [state.position(), state.crowd(), near, state.second_last, state.last];
        let kind = self.kind.at(context).read(coded)?;
        must(kind <= MISS, "a kind is at most 5")?;
        Ok(case("kind", kind, 6))
    }

    fn rank(&mut self, coded: &mut Coded, state: &State) -> Result<usize> {
        let n = state.landmarks().len();
        let (mut r, mut g) = (0, 0);
        while r == 15 * g && branch("a rank has more to choose from", r + 1 < n) {
            r += self.rank.at([g, n, usize::from(state.last == OPEN)]).read(coded)?;
            g += 1;
        }
        case("the nibbles of a rank", g, 6);
        Ok(r)
    }

    fn symbol(&mut self, coded: &mut Coded, state: &State, kind: usize) -> Result<Symbol> {
        if kind == ECHO { self.echo(coded, state) } else { self.miss(coded, state) }
    }
}

impl Plain {
    fn pool(&mut self, state: &State, symbol: Symbol) -> &mut Pool {
        &mut self.pools[usize::from(state.symbols[symbol].head[0])]
    }

    fn slot(&self, bytes: &[u8]) -> usize {
        let mut padded = [0; 16];
        padded[..bytes.len()].copy_from_slice(bytes);
        padded[15] = bytes.len() as u8;
        let a = u64::from_le_bytes(padded[..8].try_into().unwrap());
        let b = u64::from_le_bytes(padded[8..].try_into().unwrap());
        hash(hash(a, 32) as u64 ^ b, self.h)
    }

    fn echo(&mut self, coded: &mut Coded, state: &State) -> Result<Symbol> {
        let n = self.echo_len.read(coded)?;
        branch("an echo reaches the second u64", n > 8);
        let mut b = state.expected()[..n].to_vec();
        let mut i = 0;
        while i < n {
            branch("an echo has another gap", i > 0);
            i += self.echo_gap.at([n - i, usize::from(i > 0)]).read(coded)?;
            if branch("an echo changes a byte", i < n) {
                b[i] = self.echo_byte.at([b[i].into()]).read(coded)?;
                i += 1;
            }
        }
        Ok(self.by_head[self.slot(&b)])
    }

    fn miss(&mut self, coded: &mut Coded, state: &State) -> Result<Symbol> {
        let f = if branch("a miss is aligned", state.distance <= 1) {
            self.aligned.at([state.expected()[0].into()]).read(coded)?
        } else {
            self.after.at([state.tail % 256]).read(coded)?
        };
        let Pool { recent, members, bound } = &mut self.pools[usize::from(f)];
        let s = case("source", self.source.at([f.into()]).read(coded)?, 16);
        self.s = Some(s);
        if s < 8 {
            return Ok(recent[s]);
        }

        let c = s - 8;
        let n = if c == 0 { members.len() } else { bound[c - 1] } - bound[c];
        let v = self.halvings.at([c, bits(n)]).read(coded)?;
        let most = n >> v;
        let least = if branch("halvings is 15", v == 15) { 0 } else { n >> (v + 1) };
        let i = bound[c] + n - most + coded.uniform(most - least)?;

        let symbol = members[i].symbol;
        members[i].draws += 1;
        if branch("a member rises", c < 7 && members[i].draws >= LEAST_DRAWS[c + 1]) {
            members.swap(i, bound[c]);
            bound[c] += 1;
        }
        Ok(symbol)
    }
}
