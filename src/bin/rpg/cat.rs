//! `rpg cat`.

use std::ffi::OsString;
use std::io::{self, IsTerminal};

use crate::args::{Reading, Resources, size};
use crate::outcome::Outcome;
use crate::pick;
use crate::progress::Progress;
use crate::sink::Sink;
use crate::streams::{Source, Stdout};

const EXAMPLES: &str = "\
Examples:
  rpg cat dump.sql.rpg | psql
  rpg cat releases.rpg releases/1/NEWS releases/2/NEWS
  rpg cat --offset 3G --length 100 genomes.fa.rpg";

/// Write files, or a range of them, to standard output
///
/// Only the shards that hold the bytes are decoded, and only those bytes are expanded.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The archive; - is standard input
    archive: Source,
    /// The files to write, in this order [default: all, in the archive's order]
    #[arg(value_name = "MEMBER")]
    members: Vec<OsString>,
    /// Start this far into the output
    #[arg(long, value_name = "SIZE", value_parser = size, default_value_t = 0)]
    offset: u64,
    /// Write at most this much
    #[arg(long, value_name = "SIZE", value_parser = size)]
    length: Option<u64>,
    #[command(flatten)]
    reading: Reading,
}

impl Args {
    pub fn everything(archive: Source, resources: Resources) -> Self {
        Self {
            archive,
            members: Vec::new(),
            offset: 0,
            length: None,
            reading: Reading::newest(resources),
        }
    }
}

pub fn run(args: Args) -> Outcome {
    let Args { archive: source, members, offset, length, reading } = &args;
    let options = reading.options();
    let left = length.unwrap_or(u64::MAX);
    let progress =
        Progress::new(reading.resources.quiet || io::stdout().is_terminal(), "writing", || {
            let size = source.archive(&options).filter(|_| members.is_empty())?.size();
            Some(size.saturating_sub(*offset).min(left))
        });
    Stdout::with(|out| {
        let mut sink = Sink::new(source, &progress, out, *offset, left);
        if members.is_empty() {
            let mut reader = source.reader(&options)?;
            // Even for an empty range there must be an archive.
            while reader.next_member().map_err(|error| source.blame(error))?.is_some() {
                sink.copy(&mut reader)?;
                if sink.is_done() {
                    break;
                }
            }
            reader.finish().map_err(|error| source.blame(error))?;
        } else {
            pick::members(members, reading, &mut sink)?;
        }
        if sink.skip() == 0 {
            return Ok(());
        }
        let size = offset - sink.skip();
        Err(source.failure(format_args!("offset {offset} is past the end, which is at {size}")))
    })
}
