//! `rpg info`.

use std::io::ErrorKind::NotSeekable;

use indicatif::{HumanBytes, HumanCount};
use rpg_archive::{Algorithm, Archive, BlockInfo};
use serde_json::{Value, json};

use crate::args::Resources;
use crate::outcome::{Failure, Outcome};
use crate::streams::{Source, Stdout};
use crate::table;

const EXAMPLES: &str = "\
Examples:
  rpg info releases.rpg
  rpg info --json releases.rpg | jq '.size / .stored_size'";

/// Describe an archive and its blocks, without decoding any
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The archive, which cannot be a pipe
    archive: Source,
    /// Print a JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    resources: Resources,
}

pub fn run(args: Args) -> Outcome {
    let needs_a_file = || Failure::usage("info needs a file; list and verify read a pipe");
    if args.archive.is_stdin() {
        return Err(needs_a_file());
    }
    let archive = match Archive::open(&args.archive.0, &args.resources.read_options()) {
        Err(error) if error.io_error().is_some_and(|it| it.kind() == NotSeekable) => {
            return Err(needs_a_file());
        }
        opened => opened?,
    };
    let members = archive.members()?.len() as u64;
    Stdout::with(|out| {
        if !args.json {
            return write_table(out, &archive, members);
        }
        let report = json!({
            "format_version": archive.format_version(),
            "size": archive.size(),
            "stored_size": archive.stored_size(),
            "members": members,
            "blocks": archive.blocks().iter().map(to_json).collect::<Value>(),
        });
        writeln!(out, "{report:#}")
    })
}

fn to_json(block: &BlockInfo) -> Value {
    json!({
        "offset": block.offset(),
        "size": block.size(),
        "stored_size": block.stored_size(),
        "algorithm": algorithm(block),
        "encoder": block.encoder().name(),
        "filter": block.filters().next().unwrap_or("none"),
        "filters": block.filters().collect::<Value>(),
        "rules": block.rules(),
        "grammar_size": block.grammar_size(),
        "memory": block.memory(),
        "shards": block.shards(),
    })
}

fn algorithm(block: &BlockInfo) -> &'static str {
    block.algorithm().map_or("unknown", Algorithm::name)
}

fn filters(block: &BlockInfo) -> String {
    let names: Vec<_> = block.filters().collect();
    if names.is_empty() { "none".to_owned() } else { names.join("+") }
}

fn write_table(out: &mut Stdout, archive: &Archive, members: u64) -> Outcome {
    let bytes = |count| format!("{} ({})", HumanCount(count), HumanBytes(count));
    let memory = archive.blocks().iter().map(BlockInfo::memory).max().unwrap_or(0);
    writeln!(out, "format version  {}", archive.format_version())?;
    writeln!(out, "members         {}", HumanCount(members))?;
    writeln!(out, "size            {}", bytes(archive.size()))?;
    writeln!(out, "stored size     {}", bytes(archive.stored_size()))?;
    writeln!(out, "ratio           {:.1}", archive.size() as f64 / archive.stored_size() as f64)?;
    writeln!(out, "block memory    {} at most\n", HumanBytes(memory))?;

    let titles = [
        "block",
        "offset",
        "size",
        "stored size",
        "shards",
        "rules",
        "grammar size",
        "algorithm",
        "encoder",
        "filter",
    ];
    let mut rows = vec![titles.map(String::from).to_vec()];
    for (number, block) in (0..).zip(archive.blocks()) {
        let counts = [
            number,
            block.offset(),
            block.size(),
            block.stored_size(),
            block.shards(),
            block.rules(),
            block.grammar_size(),
        ];
        let names = [algorithm(block), block.encoder().name(), &filters(block)];
        let counts = counts.into_iter().map(|count| HumanCount(count).to_string());
        rows.push(counts.chain(names.map(String::from)).collect());
    }
    table::write(out, &rows, 0)
}
