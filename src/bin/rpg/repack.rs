//! `rpg repack`.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Instant;

use rpg_archive::Repacker;

use crate::args::{Compression, Resources};
use crate::create::report;
use crate::outcome::{Failure, Outcome};
use crate::progress::Progress;
use crate::streams::bytes;

const EXAMPLES: &str = "\
Examples:
  rpg repack --keep-last 30 dumps.rpg
  rpg repack --best --exclude '*.key' -o public.rpg releases.rpg";

/// Write an archive's snapshots afresh, in the newest format
///
/// The archive is replaced only by one that has been read back and compared with it.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The archive, which must be a file
    archive: PathBuf,
    /// Write here, and leave the archive as it is
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Replace OUT if it exists
    #[arg(short, long)]
    force: bool,
    /// Drop all but the last N snapshots
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    keep_last: Option<u64>,
    /// Leave what matches GLOB, at any depth, out of every snapshot
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<OsString>,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    compression: Compression,
}

pub fn run(args: Args) -> Outcome {
    let (started, quiet) = (Instant::now(), args.resources.quiet);
    if args.output.iter().chain([&args.archive]).any(|path| path.as_os_str() == "-") {
        return Err(Failure::usage("repack reads a file and writes a file"));
    }
    let mut repacker = Repacker::new(&args.compression.write_options(&args.resources)?);
    repacker.overwrite(args.force).keep_last(args.keep_last.unwrap_or(u64::MAX));
    args.output.as_ref().map(|output| repacker.output(output));
    for glob in &args.exclude {
        repacker.exclude(bytes(glob)).map_err(Failure::usage)?;
    }
    let progress = Progress::new(quiet, "repacking", || None);
    let summary = repacker.repack(&args.archive, |event| progress.show(event))?;
    drop(progress);
    report(Some(args.output.as_ref().unwrap_or(&args.archive)), summary, started, quiet)
}
