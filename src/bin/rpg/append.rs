//! `rpg append`.

use std::path::PathBuf;
use std::time::Instant;

use crate::args::{Compression, Resources};
use crate::create::{Inputs, report};
use crate::outcome::{Failure, Outcome};
use crate::progress::Progress;

const EXAMPLES: &str = "\
Examples:
  rpg append --label 2.1 releases.rpg releases/
  pg_dump shop | rpg append --name shop.sql dumps.rpg -";

/// Add a snapshot to an archive, for the price of what has changed
///
/// The paths take the place of all that the archive shows at and under them; earlier snapshots stay
/// as they are. If there is no archive yet, it is created.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The archive, which must be a file
    archive: PathBuf,
    #[command(flatten)]
    inputs: Inputs,
    /// Call the snapshot TEXT, which --at then takes
    #[arg(long, value_name = "TEXT", value_parser = label)]
    label: Option<String>,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    compression: Compression,
}

fn label(text: &str) -> Result<String, &'static str> {
    let is_number = text.bytes().all(|byte| byte.is_ascii_digit());
    if is_number { Err("it could be taken for a snapshot's number") } else { Ok(text.into()) }
}

pub fn run(args: Args) -> Outcome {
    let (started, quiet) = (Instant::now(), args.resources.quiet);
    if args.archive.as_os_str() == "-" {
        return Err(Failure::usage("append needs a file for its archive"));
    }
    let creator = args.inputs.creator(&args.compression.write_options(&args.resources)?)?;
    let progress = Progress::new(quiet, "compressing", || creator.size().ok().filter(|&it| it > 0));
    let summary =
        creator.append(&args.archive, args.label.as_deref(), |event| progress.show(event))?;
    drop(progress);
    report(Some(&args.archive), summary, started, quiet)
}
