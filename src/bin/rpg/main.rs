//! The `rpg` command. It parses and prints; the library does the work.

mod append;
mod args;
mod cat;
#[path = "../../os/close.rs"]
mod close;
mod compare;
mod create;
#[cfg(all(feature = "mount", target_os = "linux"))]
#[path = "../../os/daemon.rs"]
mod daemon;
mod exact;
mod extract;
mod filter;
mod first_word;
mod grammar;
mod grep;
#[path = "../../os/heap.rs"]
mod heap;
mod history;
mod info;
mod list;
mod manual;
mod mount;
mod outcome;
mod pick;
mod progress;
mod repack;
mod repair;
mod sink;
#[path = "../../os/startup.rs"]
mod startup;
#[path = "../../os/stdio.rs"]
mod stdio;
mod streams;
mod table;
mod verify;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::outcome::Outcome;
use crate::streams::Stdout;

const EXAMPLES: &str = "\
Examples:
  rpg create releases/                      write releases.rpg
  rpg append releases.rpg releases/         add what has changed since
  rpg list -l releases.rpg                  see what it holds
  rpg cat releases.rpg releases/2/NEWS      read one member
  rpg grep -n TODO releases.rpg             search without unpacking
  rpg mount releases.rpg mnt                use it as a folder
  rpg extract -C /tmp releases.rpg          restore everything
  rpg -9 dump.sql                           write dump.sql.rpg, as gzip would
  rpg -d dump.sql.rpg                       write dump.sql again
  rpg < dump.sql > dump.sql.rpg             compress a stream
  tar -I rpg -cf src.tar.rpg src            let tar do the walking

Exit status: 0 on success, 1 when data or I/O fails, 2 for wrong usage.";

/// An archiver for data that repeats
///
/// rpg is as small as a solid archive on versions of a tree, edit histories, genomes and logs, and
/// reads any range without unpacking the rest. With no command it has the habits of gzip: it
/// compresses single files, or standard input to standard output.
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
    Append(append::Args),
    Cat(cat::Args),
    Extract(extract::Args),
    List(list::Args),
    Verify(verify::Args),
    Repair(repair::Args),
    Info(info::Args),
    History(history::Args),
    Grep(grep::Args),
    Repack(repack::Args),
    Mount(mount::Args),
    Grammar(grammar::Args),
    Compare(compare::Args),
    Completions(manual::Completions),
    Man(manual::Man),
}

fn main() -> ExitCode {
    heap::prepare_for_limits();
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return outcome::exit_code(check_first_word().and_then(|()| explain(&error))),
    };
    outcome::exit_code(match cli.command {
        Some(Command::Create(args)) => create::run(args),
        Some(Command::Append(args)) => append::run(args),
        Some(Command::History(args)) => history::run(args),
        Some(Command::Repack(args)) => repack::run(args),
        Some(Command::Mount(args)) => mount::run(args),
        Some(Command::Cat(args)) => cat::run(args),
        Some(Command::Extract(args)) => extract::run(args),
        Some(Command::List(args)) => list::run(args),
        Some(Command::Verify(args)) => verify::run(args),
        Some(Command::Repair(args)) => repair::run(args),
        Some(Command::Info(args)) => info::run(args),
        Some(Command::Grep(args)) => return grep::run(args, Cli::command),
        Some(Command::Grammar(args)) => grammar::run(args),
        Some(Command::Compare(args)) => compare::run(args),
        Some(Command::Completions(args)) => manual::completions(args, Cli::command()),
        Some(Command::Man(_)) => manual::man(Cli::command()),
        None => run_without_command(cli.filter),
    })
}

fn check_first_word() -> Outcome {
    std::env::args_os().nth(1).map_or(Ok(()), |word| first_word::check(&word, &Cli::command()))
}

fn run_without_command(args: filter::Args) -> Outcome {
    if let Some(first) = args.files.first() {
        check_first_word()?;
        first_word::check_after_options(first.0.as_os_str(), &Cli::command())?;
    }
    filter::run(args, || Cli::command().render_help().to_string())
}

/// Prints wrong usage, the help or the version. clap itself would not notice a failed write.
fn explain(error: &clap::Error) -> Outcome {
    if error.use_stderr() || io::stdout().is_terminal() {
        error.exit();
    }
    Stdout::with(|out| write!(out, "{}", error.render()))
}
