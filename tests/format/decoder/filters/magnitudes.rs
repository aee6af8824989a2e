//! "Heirs and magnitudes".

use std::collections::BTreeMap;

use crate::decoder::Result;
use crate::decoder::coded::{Coded, Nibble};
use crate::decoder::trace::branch;

/// A model's name in the spec, and the values in its brackets.
pub type Name = (&'static str, [usize; 2]);

/// Nibbles, by the name of their model and their number in it.
pub type Nibbles = BTreeMap<(Name, usize), Nibble>;

/// Reads with `nibbles`, which are heirs if there are `parents`.
pub struct Models<'a, 'b> {
    pub coded: &'a mut Coded<'b>,
    pub nibbles: &'a mut Nibbles,
    pub parents: Option<&'a mut Nibbles>,
}

impl Models<'_, '_> {
    pub fn nibble(&mut self, name: Name) -> Result<usize> {
        self.part(name, 0)
    }

    fn part(&mut self, name: Name, number: usize) -> Result<usize> {
        let key = (name, number);
        match &mut self.parents {
            Some(parents) if !self.nibbles.contains_key(&key) => {
                let parent = parents.entry(key).or_default();
                let value = self.nibbles.entry(key).or_insert(parent.heir()).read(self.coded)?;
                parent.learn(value);
                Ok(value)
            }
            _ => self.nibbles.entry(key).or_default().read(self.coded),
        }
    }

    pub fn chain(&mut self, name: Name, n: usize) -> Result<usize> {
        let mut sum = 0;
        for number in 0..n {
            let value = self.part(name, number)?;
            sum += value;
            if value != 15 {
                break;
            }
        }
        Ok(sum)
    }

    pub fn magnitude(&mut self, name: Name) -> Result<u64> {
        let b = self.chain(name, 4)?;
        let c = match b {
            0 | 1 => return Ok(b as u64),
            18.. => 0,
            10.. => 2,
            _ => (b - 1).min(4),
        };
        let leading = if branch("a magnitude has leading bits", c > 0) {
            self.part(name, 100 + b)?
        } else {
            0
        };
        let n = (1 << c) + leading % (1 << c);
        Ok(((n as u64) << (b - 1 - c)) + self.plain(b - 1 - c)?)
    }

    pub fn signed(&mut self, name: Name) -> Result<i64> {
        let m = self.magnitude(name)? as i64;
        Ok(if branch("a signed magnitude is even", m % 2 == 0) { m / 2 } else { -(m + 1) / 2 })
    }

    fn plain(&mut self, n: usize) -> Result<u64> {
        let mut value = 0;
        for done in (0..n).step_by(24) {
            branch("plain bits take another step", done > 0);
            value += self.coded.slot_itself((n - done).min(24) as u32)? << done;
        }
        Ok(value)
    }
}
