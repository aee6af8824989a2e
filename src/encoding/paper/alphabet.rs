//! The paper's numbering of symbols, in which a byte that does not occur has no number.
//!
//! The bytes in use are numbered from 0 in rising order. The literals follow, then the rules.

use crate::encoding::bits::{BitReader, BitWriter};
use crate::error::Result;
use crate::grammar::{BYTES, Grammar, Symbol};

pub(super) struct Alphabet {
    byte_count: usize,
    /// What turns a number into a symbol's id. The last entry serves all numbers from there on.
    shifts: [u32; BYTES + 1],
}

impl Alphabet {
    pub(super) fn of(grammar: &Grammar) -> Self {
        let mut used = [false; BYTES + 1];
        grammar.right_hand_sides().iter().for_each(|symbol| used[symbol.index().min(BYTES)] = true);
        Self::new((0..=u8::MAX).filter(|&byte| used[usize::from(byte)]))
    }

    fn new(bytes: impl Iterator<Item = u8>) -> Self {
        let (mut byte_count, mut shifts) = (0, [0; BYTES + 1]);
        for byte in bytes {
            shifts[byte_count] = u32::from(byte) - byte_count as u32;
            byte_count += 1;
        }
        shifts[byte_count..].fill((BYTES - byte_count) as u32);
        Self { byte_count, shifts }
    }

    /// The symbol with this number. Whether it exists yet is for the draft to check.
    #[inline]
    pub(super) fn symbol(&self, number: u32) -> Symbol {
        Symbol(number.saturating_add(self.shifts[(number as usize).min(BYTES)]))
    }

    /// How many of the first `symbol_count` symbols have a number.
    #[inline]
    pub(super) fn number_count(&self, symbol_count: usize) -> u32 {
        (symbol_count - BYTES + self.byte_count) as u32
    }

    /// The number of each symbol, with the rules in the grammar's own order.
    pub(super) fn numbers(&self, grammar: &Grammar) -> Numbers {
        let mut by_id = vec![0; grammar.symbol_count()];
        for number in 0..self.number_count(grammar.symbol_count()) {
            by_id[self.symbol(number).index()] = number;
        }
        Numbers { by_id, sigma: self.number_count(grammar.terminal_count()) }
    }

    pub(super) fn write(&self, bits: &mut BitWriter<'_>) {
        bits.count(self.byte_count);
        let mut last = 0;
        for &shift in &self.shifts[..self.byte_count] {
            bits.count((shift - last) as usize);
            last = shift;
        }
    }

    pub(super) fn read(bits: &mut BitReader<'_>) -> Result<Self> {
        let byte_count = bits.count("byte_count", BYTES as u64)?;
        let (mut bytes, mut shift) = (Vec::with_capacity(byte_count), 0);
        for number in 0..byte_count {
            shift += bits.count("byte_gap", (BYTES - byte_count - shift) as u64)?;
            bytes.push((number + shift) as u8);
        }
        Ok(Self::new(bytes.into_iter()))
    }
}

/// The number of each symbol of a grammar that is being written. A layout may renumber the rules.
pub(super) struct Numbers {
    by_id: Vec<u32>,
    /// The count of terminals, which is the number of the first rule.
    pub sigma: u32,
}

impl Numbers {
    #[inline]
    pub(super) fn get(&self, symbol: Symbol) -> u32 {
        self.by_id[symbol.index()]
    }

    #[inline]
    pub(super) fn set(&mut self, symbol: Symbol, number: u32) {
        self.by_id[symbol.index()] = number;
    }
}
