//! Texts in which every value has the same width.

use super::text::TextCode;
use crate::encoding::bits::{BitReader, BitWriter, width_of};
use crate::error::Result;

/// 32 bits a value.
pub(super) struct Bits32;

impl TextCode for Bits32 {
    fn write(text: &[u32], bits: &mut BitWriter<'_>) {
        write_fields(text, 32, bits);
    }

    fn read(bits: &mut BitReader<'_>, len: usize, _max: u64) -> Result<Vec<u32>> {
        read_fields(bits, len, 32)
    }
}

/// Fixed bit length encoding: as many bits a value as the largest needs.
pub(super) struct Fble;

impl TextCode for Fble {
    fn write(text: &[u32], bits: &mut BitWriter<'_>) {
        let width = width_of(text.iter().copied().fold(1, u32::max));
        bits.gamma(width.into());
        write_fields(text, width, bits);
    }

    fn read(bits: &mut BitReader<'_>, len: usize, _max: u64) -> Result<Vec<u32>> {
        let width = bits.gamma("width", 32)?;
        read_fields(bits, len, width as u32)
    }
}

fn write_fields(text: &[u32], width: u32, bits: &mut BitWriter<'_>) {
    text.iter().for_each(|&value| bits.field(value.into(), width));
}

fn read_fields(bits: &mut BitReader<'_>, len: usize, width: u32) -> Result<Vec<u32>> {
    let mut fields = bits.take(len as u64 * u64::from(width))?;
    Ok((0..len).map(|_| fields.field(width) as u32).collect())
}
