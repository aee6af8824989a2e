//! "The first byte" of a miss in `landmark-mix`.

use std::array::from_fn;

use super::state::{State, hash};
use crate::decoder::Result;
use crate::decoder::coded::Coded;
use crate::decoder::trace::branch;

fn cap(n: i64) -> i64 {
    n.clamp(-32768, 32767)
}

#[derive(Clone, Default)]
struct Row {
    tally: i64,
    weight: [i64; 16],
}

impl Row {
    fn learn(&mut self, error: [i64; 16]) {
        let rate = 4 * (64 + 8192 / (self.tally + 8));
        for (weight, error) in self.weight.iter_mut().zip(error) {
            let step = ((error * rate) >> 16) - (*weight >> 11) + 1;
            let moved = *weight + (step >> 1);
            branch("a weight is capped from below", moved < cap(moved));
            branch("a weight is capped from above", moved > cap(moved));
            *weight = cap(moved);
        }
        if !branch("tally is 255", self.tally == 255) {
            self.tally += 1;
        }
    }
}

#[derive(Default)]
pub struct FirstByte {
    r: usize,
    rows: Vec<Row>,
    last_first: usize,
}

impl FirstByte {
    pub fn new(state: &State) -> FirstByte {
        let r = state.scale(-2, 17, "r is lowered");
        FirstByte { r, rows: vec![Row::default(); (1 << r) + 16], last_first: 0 }
    }

    /// Returns `f`.
    pub fn read(&mut self, coded: &mut Coded, state: &State) -> Result<usize> {
        let keys = [
            8 * state.position() + state.last,
            4 * usize::from(state.expected()[0]) + state.distance,
            self.last_first,
            state.tail % (1 << 8),
            state.tail % (1 << 24),
            state.tail,
        ];
        let rows = from_fn(|n| hash(256 * keys[n] as u64 + n as u64, self.r));
        branch("two keys pick one row", (0..6).any(|n| rows[..n].contains(&rows[n])));
        let h = self.value(coded, rows)?;
        let l = self.value(coded, rows.map(|row| row + 1 + h))?;
        self.last_first = 16 * h + l;
        Ok(self.last_first)
    }

    fn value(&mut self, coded: &mut Coded, rows: [usize; 6]) -> Result<usize> {
        let share = shares(self.sums(rows));
        let mut below = [0; 17];
        for (i, share) in share.iter().enumerate() {
            let too_small = branch("a share is too small to count", share >> 4 == 0);
            below[i + 1] = below[i] + if too_small { 1 } else { share >> 4 };
        }
        let total = below[16];
        let v =
            coded.among(16, below.map(|below| (65536 * below as u64).div_ceil(total as u64)))?;

        let error = from_fn(|i| {
            (if i == v { 32767 } else { 0 }) - ((share[i] * (4094 * (1 << 15) / total)) >> 16)
        });
        for row in rows {
            self.rows[row].learn(error);
        }
        Ok(v)
    }

    fn sums(&self, rows: [usize; 6]) -> [i64; 16] {
        let mut sum = [0; 16];
        for row in rows {
            for (sum, weight) in sum.iter_mut().zip(self.rows[row].weight) {
                let added = *sum + weight;
                branch("a sum is capped from below", added < cap(added));
                branch("a sum is capped from above", added > cap(added));
                *sum = cap(added);
            }
        }
        sum
    }
}

fn shares(sum: [i64; 16]) -> [i64; 16] {
    let largest = sum.into_iter().max().unwrap();
    sum.map(|sum| {
        branch("a sum's lag is capped", largest - sum > cap(largest - sum));
        let mut share = 65535 - 2 * cap(largest - sum);
        for _ in 0..4 {
            share = (share * share) >> 16;
        }
        share
    })
}
