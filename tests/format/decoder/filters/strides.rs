//! The filter `strides`.

use super::ADDS_UP;
use crate::decoder::conventions::Fields;
use crate::decoder::trace::case;
use crate::decoder::{Result, must};

pub fn undo(rest: &[u8], stream: &[u8]) -> Result<Vec<u8>> {
    let (mut rest, mut stream) = (Fields::new(rest, ADDS_UP), Fields::new(stream, ADDS_UP));
    let mut output = Vec::new();
    while !stream.rest.is_empty() {
        let length = usize::from(stream.u16()?) + (usize::from(stream.u8()?) << 16) + 1;
        let stride = usize::from(stream.u8()?) + 1;
        let modes = stream.bytes(stride.div_ceil(4) as u64)?;
        let mode = |column: usize| usize::from(modes[column / 4] >> (2 * (column % 4))) % 4;
        must((0..stride).all(|column| mode(column) != 3), "a column's mode is not 3")?;

        let mut stretch = vec![0; length];
        for i in (0..stride).flat_map(|column| (column..length).step_by(stride)) {
            stretch[i] = rest.u8()?;
        }
        let mut carry = 0;
        for i in 0..length {
            let before = if i < stride { 0 } else { usize::from(stretch[i - stride]) };
            let sum = usize::from(stretch[i])
                + match case("a column's mode", mode(i % stride), 3) {
                    0 => 0,
                    2 if i % stride > 0 => before + carry,
                    _ => before,
                };
            (stretch[i], carry) = ((sum % 256) as u8, sum / 256);
        }
        output.extend(stretch);
    }
    must(rest.rest.is_empty(), ADDS_UP)?;
    Ok(output)
}
