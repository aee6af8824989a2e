//! `rpg extract`.

use std::ffi::OsString;
use std::fs::File;
use std::path::PathBuf;

use rpg_archive::{Event, Extractor, Reader, Summary};

use crate::args::{Reading, size};
use crate::outcome::{Failure, Outcome};
use crate::progress::Progress;
use crate::streams::{Source, bytes};

const EXAMPLES: &str = "\
Examples:
  rpg extract releases.rpg
  rpg extract -C /tmp releases.rpg releases/2 '*.h'
  ssh host cat backup.rpg | rpg extract --max-size 10G -";

/// Restore files, folders and links
///
/// Nothing is written outside the destination. From a damaged archive, all that is intact is
/// restored, and no damaged file is left behind.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The archive; - is standard input
    archive: Source,
    /// Restore only what these name or match, and all under it
    #[arg(value_name = "GLOB")]
    globs: Vec<OsString>,
    /// Restore into DIR, which is made if need be
    #[arg(short = 'C', long, value_name = "DIR", default_value = ".")]
    directory: PathBuf,
    /// Replace files that exist
    #[arg(short, long)]
    force: bool,
    /// Refuse to write more than SIZE in all
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_size: Option<u64>,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: Args) -> Outcome {
    let (source, options) = (&args.archive, args.reading.options());
    let mut extractor = Extractor::new(args.directory);
    extractor.overwrite(args.force);
    for glob in &args.globs {
        extractor.include(bytes(glob));
    }
    if let Some(max_size) = args.max_size {
        extractor.max_size(max_size);
    }
    let total = || Some(source.archive(&options).filter(|_| args.globs.is_empty())?.size());
    watch(source, &args.reading, total, |reader, on_event| extractor.extract(reader, on_event))
}

/// Has `extract` read `source`, and shows its progress towards `total` bytes and its messages.
pub fn watch(
    source: &Source,
    reading: &Reading,
    total: impl FnOnce() -> Option<u64>,
    extract: impl FnOnce(Reader<File>, &mut dyn FnMut(Event)) -> rpg_archive::Result<Summary>,
) -> Outcome {
    let reader = source.reader(&reading.options())?;
    let progress = Progress::new(reading.resources.quiet, "finishing", total);
    let summary = extract(reader, &mut |event| match event {
        Event::Failure(error) => progress.say(source.blame(error)),
        event => progress.show(event),
    });
    Failure::reported_if(summary.map_err(|error| source.blame(error))?.failures > 0)
}
