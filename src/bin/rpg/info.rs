//! `rpg info`.

use indicatif::{HumanBytes, HumanCount};
use rpg_archive::{Algorithm, Archive, BlockInfo};
use serde_json::{Value, json};

use crate::args::Resources;
use crate::outcome::Outcome;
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
    let needs_a_file = "info needs a file; list and verify read a pipe";
    let archive = args.archive.file(needs_a_file, &args.resources.read_options())?;
    let members = archive.members()?.len() as u64;
    Stdout::with(|out| {
        if !args.json {
            return write_table(out, &archive, members);
        }
        let report = json!({
            "format_version": archive.format_version(),
            "size": size(&archive),
            "stored_size": archive.stored_size(),
            "parity_size": archive.parity_size(),
            "members": members,
            "snapshots": archive.snapshots(),
            "blocks": archive.blocks().iter().map(to_json).collect::<Value>(),
        });
        writeln!(out, "{report:#}")
    })
}

/// The bytes of all files that were written, for whichever snapshot.
fn size(archive: &Archive) -> u64 {
    archive.blocks().iter().map(BlockInfo::size).sum()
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
    writeln!(out, "snapshots       {}", HumanCount(archive.snapshots()))?;
    writeln!(out, "members         {}", HumanCount(members))?;
    writeln!(out, "size            {}", bytes(size(archive)))?;
    writeln!(out, "stored size     {}", bytes(archive.stored_size()))?;
    if archive.parity_size() > 0 {
        writeln!(out, "of that, parity {}", bytes(archive.parity_size()))?;
    }
    writeln!(out, "ratio           {:.1}", size(archive) as f64 / archive.stored_size() as f64)?;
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
