//! `rpg verify`.

use std::io::{self, IsTerminal};

use rpg_archive::{Error, ErrorKind, ReadOptions, Repair};
use serde_json::{Value, json};

use crate::args::Resources;
use crate::outcome::{Failure, Outcome};
use crate::progress::Progress;
use crate::streams::{Source, Stdout};

const EXAMPLES: &str = "\
Examples:
  rpg verify backups/*.rpg
  rpg verify --json old.rpg | jq -r '.[].errors[].members[]'";

/// Check every byte of archives
///
/// Each damaged block is named, with the members that it holds. If `rpg repair` would make an
/// archive whole, the last message says so.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The archives; - is standard input
    #[arg(value_name = "ARCHIVE", required = true)]
    archives: Vec<Source>,
    /// Print a JSON array
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    resources: Resources,
}

impl Args {
    pub fn plain(archives: Vec<Source>, resources: Resources) -> Self {
        Self { archives, json: false, resources }
    }
}

pub fn run(args: Args) -> Outcome {
    let options = args.resources.read_options();
    let (mut reports, mut failed) = (Vec::new(), false);
    let progress = Progress::new(args.resources.quiet, "verifying", || Some(0));
    for source in &args.archives {
        let (mut errors, mut last, mut is_damaged) = (Vec::new(), None, false);
        let mut note = |error: Error| {
            is_damaged |= matches!(error.kind(), ErrorKind::Corrupt | ErrorKind::Truncated);
            errors.extend(args.json.then(|| to_json(&error)));
            last.replace(source.blame(error)).inspect(|error| progress.say(error));
        };
        match source.reader(&options) {
            Ok(reader) => reader.verify().for_each(note),
            Err(error) => note(error),
        }
        let (ok, repairable) = (
            last.is_none(),
            if is_damaged { is_repairable(source, &options) } else { Some(false) },
        );
        match last {
            Some(error) if repairable == Some(true) => {
                progress.say(format_args!("{error}; run `rpg repair` to mend the archive"));
            }
            last => _ = last.inspect(|error| progress.say(error)),
        }
        if ok && !args.json && !args.resources.quiet && io::stderr().is_terminal() {
            progress.say(format_args!("{}: ok", source.printable()));
        }
        failed |= !ok;
        reports.push(json!({ "archive": source.0.to_string_lossy(), "ok": ok, "repairable": repairable, "errors": errors }));
    }
    drop(progress);
    let printed = if args.json {
        Stdout::with(|out| writeln!(out, "{:#}", Value::from(reports)))
    } else {
        Ok(())
    };
    // A closed pipe must not hide the verdict.
    Failure::reported_if(failed).and(printed)
}

/// It is not known of a pipe, which cannot be read again.
fn is_repairable(source: &Source, options: &ReadOptions) -> Option<bool> {
    let file = (!source.is_stdin() && source.0.is_file()).then(|| source.open().ok())??;
    Repair::is_possible(file, options).ok()
}

pub fn to_json(error: &Error) -> Value {
    let members: Vec<_> = error.members().map(String::from_utf8_lossy).collect();
    let kind = match error.kind() {
        ErrorKind::Corrupt => "corrupt",
        ErrorKind::Truncated => "truncated",
        ErrorKind::Unsupported => "unsupported",
        ErrorKind::Limit => "limit",
        _ => "io",
    };
    json!({ "block": error.block(), "kind": kind, "message": error.message(), "members": members })
}
