//! The input of an exact build, which is refused before it is read if it cannot fit.

use std::io::Read;

use rpg_archive::Algorithm;

use crate::args::size;
use crate::outcome::Outcome;
use crate::streams::Source;

/// How much of a pipe is read between two checks of its length.
const STEP: u64 = 1 << 20;

#[derive(clap::Args)]
pub struct Input {
    /// Any file; - is standard input
    pub file: Source,
    /// Refuse a file that needs more than SIZE of memory [default: half of what the machine or its
    /// cgroup allows]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory: Option<u64>,
}

impl Input {
    /// The whole input, if each of `algorithms` can take it.
    pub fn read(&self, algorithms: &[Algorithm]) -> Outcome<Vec<u8>> {
        let source = &self.file;
        let check = |len| algorithms.iter().try_for_each(|it| it.check_exact(len, self.memory));
        let file = source.open().map_err(|error| source.blame(error))?;
        let len = file.metadata().ok().filter(|it| it.is_file()).map_or(0, |it| it.len());
        check(len).map_err(|error| source.blame(error))?;

        let mut text = Vec::with_capacity(len as usize);
        while (&file).take(STEP).read_to_end(&mut text).map_err(|error| source.blame(error))? > 0 {
            check(text.len() as u64)
                .map_err(|error| source.failure(format_args!("too long already: {error}")))?;
        }
        Ok(text)
    }
}
