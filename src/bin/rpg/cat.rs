//! `rpg cat`.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};

use rpg_archive::{Entry, Reader};

use crate::args::{Resources, size};
use crate::outcome::Outcome;
use crate::pick;
use crate::progress::Progress;
use crate::streams::{Source, Stdout};

const EXAMPLES: &str = "\
Examples:
  rpg cat dump.sql.rpg | psql
  rpg cat releases.rpg releases/1/NEWS releases/2/NEWS
  rpg cat --offset 3G --length 100 genomes.fa.rpg";

/// Write files, or a range of them, to standard output
///
/// Only the blocks that hold the bytes are decoded, and only those bytes are expanded.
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
    resources: Resources,
}

impl Args {
    pub fn everything(archive: Source, resources: Resources) -> Self {
        Self { archive, members: Vec::new(), offset: 0, length: None, resources }
    }
}

pub fn run(args: Args) -> Outcome {
    let Args { archive: source, members, offset, length, resources } = &args;
    let options = resources.read_options();
    let left = length.unwrap_or(u64::MAX);
    let progress = Progress::new(resources.quiet || io::stdout().is_terminal(), "writing", || {
        let size = source.archive(&options).filter(|_| members.is_empty())?.size();
        Some(size.saturating_sub(*offset).min(left))
    });
    Stdout::with(|out| {
        let mut sink = Sink { source, out, progress: &progress, skip: *offset, left };
        if members.is_empty() {
            let mut reader = source.reader(&options)?;
            // Even for an empty range there must be an archive.
            while reader.next_member().map_err(|error| source.blame(error))?.is_some() {
                sink.copy(&mut reader)?;
                if sink.is_done() {
                    break;
                }
            }
        } else {
            pick::members(members, resources, &mut sink)?;
        }
        if sink.skip == 0 {
            return Ok(());
        }
        let size = offset - sink.skip;
        Err(source.failure(format_args!("offset {offset} is past the end, which is at {size}")))
    })
}

/// Takes files one after another, and writes the range that was asked for.
pub struct Sink<'a> {
    pub source: &'a Source,
    pub progress: &'a Progress,
    out: &'a mut Stdout,
    skip: u64,
    left: u64,
}

impl Sink<'_> {
    pub fn is_done(&self) -> bool {
        self.skip == 0 && self.left == 0
    }

    /// Takes the reader's member.
    pub fn copy(&mut self, reader: &mut Reader<File>) -> Outcome {
        self.skip -= reader.skip(self.skip).map_err(|error| self.source.blame(error))?;
        loop {
            match reader.next_chunk(self.left).map_err(|error| self.source.blame(error))? {
                [] => return Ok(()),
                bytes => self.take(bytes)?,
            }
        }
    }

    pub fn copy_entry(&mut self, entry: &Entry) -> Outcome {
        let skipped = self.skip.min(entry.size());
        self.skip -= skipped;
        let mut reader = entry.reader();
        reader.seek(SeekFrom::Start(skipped)).map_err(|error| self.source.blame(error))?;
        let mut buffer = vec![0; self.left.min(entry.size()).min(256 << 10) as usize];
        loop {
            let wanted = self.left.min(buffer.len() as u64) as usize;
            match reader.read(&mut buffer[..wanted]).map_err(|error| self.source.blame(error))? {
                0 => return Ok(()),
                count => self.take(&buffer[..count])?,
            }
        }
    }

    pub fn take(&mut self, bytes: &[u8]) -> Outcome {
        let (skipped, bytes) = bytes.split_at(self.skip.min(bytes.len() as u64) as usize);
        let bytes = &bytes[..self.left.min(bytes.len() as u64) as usize];
        self.skip -= skipped.len() as u64;
        self.left -= bytes.len() as u64;
        self.progress.advance(bytes.len() as u64);
        self.out.write(bytes)
    }
}
