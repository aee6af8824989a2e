//! `rpg history`.

use indicatif::HumanCount;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use rpg_archive::{Snapshot, escape};
use serde_json::{Value, json};

use crate::args::Resources;
use crate::outcome::Outcome;
use crate::streams::{Source, Stdout};
use crate::table;

const EXAMPLES: &str = "\
Examples:
  rpg history dumps.rpg
  rpg history --json dumps.rpg | jq 'last.stored_size'";

/// List the snapshots: what each shows, and what it added to the archive
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The archive, which cannot be a pipe
    archive: Source,
    /// Print a JSON array
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    resources: Resources,
}

pub fn run(args: Args) -> Outcome {
    let archive = args.archive.file("history needs a file", &args.resources.read_options())?;
    let (history, zone) = (archive.history()?, TimeZone::system());
    Stdout::with(|out| {
        if args.json {
            return writeln!(out, "{:#}", history.iter().map(to_json).collect::<Value>());
        }
        let titles = ["snapshot", "time", "label", "members", "size", "stored size"];
        let mut rows = vec![titles.map(String::from).to_vec()];
        rows.extend(history.iter().map(|snapshot| to_row(snapshot, &zone)));
        table::write(out, &rows, 3)
    })
}

fn time(snapshot: &Snapshot) -> Option<Timestamp> {
    snapshot.time?.try_into().ok()
}

fn to_json(snapshot: &Snapshot) -> Value {
    json!({
        "snapshot": snapshot.number,
        "time": time(snapshot).map(Timestamp::as_second),
        "label": snapshot.label,
        "members": snapshot.members,
        "size": snapshot.size,
        "stored_size": snapshot.stored_size,
    })
}

fn to_row(snapshot: &Snapshot, zone: &TimeZone) -> Vec<String> {
    let time =
        time(snapshot).map_or("-".into(), |it| zone.to_datetime(it).strftime("%F %T").to_string());
    let label = snapshot.label.as_ref().map_or("-".into(), |it| escape(it.as_bytes()).into_owned());
    let counts = [snapshot.members, snapshot.size, snapshot.stored_size];
    let counts = counts.into_iter().map(|count| HumanCount(count).to_string());
    [snapshot.number.to_string(), time, label].into_iter().chain(counts).collect()
}
