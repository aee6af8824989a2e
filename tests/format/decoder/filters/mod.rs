//! "Filters": from the rest and a stream to the output.

mod letters;
mod magnitudes;
mod numbers;
mod points;
mod strides;

use super::conventions::{Fields, crc};
use super::trace::{branch, case};
use super::{Result, known, must};

/// The rule that every filter breaks if its parts do not add up.
const ADDS_UP: &str = "a filter uses up its rest and gives output_size bytes";

pub struct Filters<'a> {
    stages: Vec<Stage<'a>>,
    output_crc: u32,
}

struct Stage<'a> {
    filter: u8,
    output_size: u64,
    numbers: u64,
    stream: &'a [u8],
}

impl<'a> Filters<'a> {
    /// Reads their `fields` in a descriptor, and takes their streams off the `stored` bytes.
    pub fn read(first: u8, fields: &mut Fields, stored: &mut Fields<'a>) -> Result<Self> {
        let mut stages = vec![Stage::read(first, fields, stored)?];
        let second = fields.u8()?;
        known(matches!(second, 0 | 2..=6), "second_filter")?;
        if branch("there is a second filter", second != 0) {
            stages.push(Stage::read(second, fields, stored)?);
        }
        Ok(Filters { stages, output_crc: fields.u32()? })
    }

    pub fn output_size(&self) -> u64 {
        self.stages[0].output_size
    }

    pub fn check_limits(&self, mut rest_size: u64) -> Result<()> {
        for stage in self.stages.iter().rev() {
            must((1..=1 << 28).contains(&stage.output_size), "output_size is 1 to 2^28")?;
            must(rest_size <= stage.output_size, "a rest is no longer than its output")?;
            let most = if stage.filter == 2 { rest_size } else { 0 };
            must(stage.numbers <= most, "numbers is at most the length of the rest, or 0")?;
            rest_size = stage.output_size;
        }
        Ok(())
    }

    pub fn undo(&self, mut text: Vec<u8>) -> Result<Vec<u8>> {
        for stage in self.stages.iter().rev() {
            text = stage.undo(&text)?;
        }
        must(crc(&text) == self.output_crc, "output_crc matches")?;
        Ok(text)
    }
}

impl<'a> Stage<'a> {
    fn read(filter: u8, fields: &mut Fields, stored: &mut Fields<'a>) -> Result<Self> {
        let (output_size, stream_size, numbers) =
            (fields.varint()?, fields.varint()?, fields.varint()?);
        must(stream_size <= stored.rest.len() as u64, "the streams lie within the stored bytes")?;
        Ok(Stage { filter, output_size, numbers, stream: stored.bytes(stream_size)? })
    }

    fn undo(&self, rest: &[u8]) -> Result<Vec<u8>> {
        let (stream, size) = (self.stream, self.output_size as usize);
        let output = match 2 + case("filter", usize::from(self.filter) - 2, 5) {
            2 => numbers::undo(rest, stream, self.numbers),
            3 => points::undo(rest, stream, size, false),
            4 => points::undo(rest, stream, size, true),
            5 => strides::undo(rest, stream),
            _ => letters::undo(rest, stream, size),
        }?;
        must(output.len() == size, ADDS_UP)?;
        Ok(output)
    }
}
