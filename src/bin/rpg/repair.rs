//! `rpg repair`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use indicatif::HumanCount;
use rpg_archive::{RepairReport, Repairer};
use serde_json::{Value, json};

use crate::args::Resources;
use crate::outcome::{Failure, Outcome, say};
use crate::progress::Progress;
use crate::streams::{Source, Stdout};
use crate::verify;

const EXAMPLES: &str = "\
Examples:
  rpg repair old.rpg                     replace it, if it can be made whole
  rpg repair -o mended.rpg old.rpg       write all that can be mended";

/// Mend a damaged archive
///
/// One wrong byte in each section is mended in any archive. More takes one that was written with
/// --parity. The exit status is 0 if the archive is whole afterwards.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The archive, which cannot be a pipe
    archive: Source,
    /// Leave the archive alone and write here, even if some damage remains; - is standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Replace OUT if it exists
    #[arg(short, long)]
    force: bool,
    /// Print a JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    resources: Resources,
}

pub fn run(mut args: Args) -> Outcome {
    if args.archive.is_stdin() {
        return Err(Failure::usage(
            "repair needs a file, since it reads the archive more than once",
        ));
    } else if let Some(output) = args.output.as_mut().filter(|it| it.as_os_str() == "-") {
        if args.json || io::stdout().is_terminal() {
            return Err(Failure::usage("an archive goes neither to a terminal nor with --json"));
        }
        *output = "/dev/stdout".into();
    }
    let mut repairer = Repairer::new(&args.resources.read_options());
    let (path, progress) =
        (&args.archive.0, Progress::new(args.resources.quiet, "repairing", || None));
    let report = match &args.output {
        Some(output) => {
            repairer.overwrite(args.force).repair_to(path, output, |it| progress.show(it))
        }
        None => repairer.repair(path, |event| progress.show(event)),
    };
    drop(progress);
    let report = report?;

    report.errors.iter().for_each(say);
    if !report.is_whole() || (!args.resources.quiet && io::stderr().is_terminal()) {
        say(format_args!(
            "{}: {}",
            args.archive.printable(),
            verdict(&report, args.output.is_some())
        ));
    }
    let printed = if args.json {
        let report = json!({
            "archive": path.to_string_lossy(),
            "ok": report.is_whole(),
            "written": args.output.is_some() || (report.is_whole() && report.is_changed),
            "corrected": report.corrected,
            "restored": report.restored,
            "errors": report.errors.iter().map(verify::to_json).collect::<Value>(),
        });
        Stdout::with(|out| writeln!(out, "{report:#}"))
    } else {
        Ok(())
    };
    Failure::reported_if(!report.is_whole()).and(printed)
}

fn verdict(report: &RepairReport, has_output: bool) -> String {
    let (corrected, restored) = (HumanCount(report.corrected), HumanCount(report.restored));
    let counts = format!("bytes corrected: {corrected}; restored from parity: {restored}");
    match (report.is_whole(), report.is_changed) {
        (true, true) => format!("repaired ({counts})"),
        (true, false) => "ok; nothing to repair".into(),
        (false, true) if has_output => format!("repaired only in part ({counts})"),
        (false, true) => "left as it is, since only a part can be repaired; -o writes that".into(),
        (false, false) => {
            "none of this can be repaired; `rpg extract` restores what is intact".into()
        }
    }
}
