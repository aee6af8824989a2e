//! `rpg list`.

use std::time::UNIX_EPOCH;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use rpg_archive::{Kind, Member, escape};
use serde_json::{Value, json};

use crate::args::Reading;
use crate::outcome::{Failure, Outcome, say};
use crate::streams::{Source, Stdout};

const EXAMPLES: &str = "\
Examples:
  rpg list -l releases.rpg
  rpg list --json releases.rpg | jq 'map(.size) | add'";

/// List the members, without decoding any block
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The archive; - is standard input
    archive: Source,
    /// Show mode, size and time too
    #[arg(short, long)]
    long: bool,
    /// Print a JSON array
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: Args) -> Outcome {
    let mut reader = args.archive.reader(&args.reading.options())?;
    let mut next = || -> rpg_archive::Result<_> {
        let Some(member) = reader.next_member()? else { return Ok(None) };
        Ok(Some((member, reader.skip(u64::MAX)?)))
    };
    let zone = args.long.then(TimeZone::system);
    let (mut listed, mut failed) = (false, false);
    let printed = Stdout::with(|out| {
        while let Some(found) = next().transpose() {
            match (found, &zone) {
                (Err(error), _) => {
                    say(args.archive.blame(error));
                    failed = true;
                    continue;
                }
                (Ok((member, size)), _) if args.json => {
                    write!(
                        out,
                        "{}\n  {}",
                        if listed { "," } else { "[" },
                        to_json(&member, size)
                    )?;
                }
                (Ok((member, size)), Some(zone)) => write_long(out, &member, size, zone)?,
                (Ok((member, _)), None) => writeln!(out, "{}", escape(member.path()))?,
            }
            listed = true;
        }
        if args.json { out.write(if listed { b"\n]\n" } else { b"[]\n" }) } else { Ok(()) }
    });
    // A closed pipe must not hide the verdict.
    Failure::reported_if(failed).and(printed)
}

/// The JSON name of a kind, its letter in a mode, and what stands before its target.
fn describe(kind: Kind) -> (&'static str, char, &'static str) {
    match kind {
        Kind::Dir => ("dir", 'd', ""),
        Kind::Symlink => ("symlink", 'l', " -> "),
        Kind::Hardlink => ("hardlink", 'h', " link to "),
        _ => ("file", '-', ""),
    }
}

fn write_long(out: &mut Stdout, member: &Member, size: u64, zone: &TimeZone) -> Outcome {
    let (_, letter, arrow) = describe(member.kind());
    let mut mode = String::from(letter);
    for (shift, special, [set, alone]) in
        [(6, 0o4000, ['s', 'S']), (3, 0o2000, ['s', 'S']), (0, 0o1000, ['t', 'T'])]
    {
        let bit = |bit: u32, on, off| if member.mode() >> shift & bit != 0 { on } else { off };
        let execute =
            if member.mode() & special != 0 { bit(1, set, alone) } else { bit(1, 'x', '-') };
        mode.extend([bit(4, 'r', '-'), bit(2, 'w', '-'), execute]);
    }
    let time = member.mtime().and_then(|mtime| Timestamp::try_from(mtime).ok());
    let time = time.map_or("-".into(), |it| zone.to_datetime(it).strftime("%F %R").to_string());
    let (path, target) = (escape(member.path()), escape(member.target().unwrap_or_default()));
    writeln!(out, "{mode} {size:>12} {time:<16} {path}{arrow}{target}")
}

fn to_json(member: &Member, size: u64) -> Value {
    let seconds = member.mtime().map(|mtime| match mtime.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_secs() as i64,
        Err(before) => (before.duration().as_nanos().div_ceil(1_000_000_000) as i64).wrapping_neg(),
    });
    let mut object = json!({
        "path": String::from_utf8_lossy(member.path()),
        "type": describe(member.kind()).0,
        "size": size,
        "mode": member.mode(),
        "mtime": seconds,
        "target": member.target().map(String::from_utf8_lossy),
    });
    for (key, name) in [("path_hex", Some(member.path())), ("target_hex", member.target())] {
        if let Some(name) = name.filter(|name| str::from_utf8(name).is_err()) {
            object[key] = name.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into();
        }
    }
    object
}
