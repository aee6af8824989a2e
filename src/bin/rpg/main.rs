//! The `rpg` command. It parses and prints; the library does the work.

mod args;
mod cat;
mod compare;
mod create;
mod exact;
mod extract;
mod filter;
mod grammar;
mod grep;
#[path = "../../os/heap.rs"]
mod heap;
mod hits;
mod info;
mod list;
mod manual;
mod outcome;
mod pick;
mod progress;
#[path = "../../os/stdio.rs"]
mod stdio;
mod streams;
mod table;
mod verify;

use std::path::Path;
use std::process::ExitCode;

use clap::error::ContextKind;
use clap::{CommandFactory, Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  rpg create releases/                      write releases.rpg
  rpg list -l releases.rpg                  see what it holds
  rpg cat releases.rpg releases/2/NEWS      read one member
  rpg grep -n TODO releases.rpg             search without unpacking
  rpg extract -C /tmp releases.rpg          restore everything
  rpg < dump.sql > dump.sql.rpg             compress a stream
  tar -I rpg -cf src.tar.rpg src            let tar do the walking

Exit status: 0 on success, 1 when data or I/O fails, 2 for wrong usage.";

/// An archiver for data that repeats
///
/// rpg is as small as a solid archive on versions of a tree, edit histories, genomes and logs, and
/// reads any range without unpacking the rest. With no command it is a filter from standard input
/// to standard output.
#[derive(Parser)]
#[command(name = "rpg", version, after_help = EXAMPLES, max_term_width = 100)]
#[command(args_conflicts_with_subcommands = true, args_override_self = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    filter: filter::Args,
}

#[derive(Subcommand)]
enum Command {
    Create(create::Args),
    Cat(cat::Args),
    Extract(extract::Args),
    List(list::Args),
    Verify(verify::Args),
    Info(info::Args),
    Grep(grep::Args),
    Grammar(grammar::Args),
    Compare(compare::Args),
    Completions(manual::Completions),
    Man(manual::Man),
}

fn needs_a_command(file: &str) -> String {
    let file = rpg_archive::escape(file.as_bytes());
    format!("a file needs a command in front, as in `rpg create {file}` or `rpg extract {file}`")
}

fn main() -> ExitCode {
    let cli = Cli::try_parse().unwrap_or_else(|error| {
        // The habit of xz and zstd is to name a file here.
        let word = error.get(ContextKind::InvalidSubcommand).map(ToString::to_string);
        match word.filter(|word| Path::new(word).exists()) {
            Some(file) => Cli::command().error(error.kind(), needs_a_command(&file)).exit(),
            None => error.exit(),
        }
    });
    rpg_archive::clean_up_on_signals();
    outcome::exit_code(match cli.command {
        Some(Command::Create(args)) => create::run(args),
        Some(Command::Cat(args)) => cat::run(args),
        Some(Command::Extract(args)) => extract::run(args),
        Some(Command::List(args)) => list::run(args),
        Some(Command::Verify(args)) => verify::run(args),
        Some(Command::Info(args)) => info::run(args),
        Some(Command::Grep(args)) => return grep::run(args),
        Some(Command::Grammar(args)) => grammar::run(args),
        Some(Command::Compare(args)) => compare::run(args),
        Some(Command::Completions(args)) => manual::completions(args),
        Some(Command::Man(_)) => manual::man(),
        None => filter::run(cli.filter),
    })
}
