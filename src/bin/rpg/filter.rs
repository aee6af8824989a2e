//! `rpg` with no command: from standard input to standard output, as `tar -I` expects.

use std::io::{self, IsTerminal};

use clap::CommandFactory;
use rpg_archive::{Creator, Member};

use crate::args::{Compression, Resources};
use crate::outcome::{Failure, Outcome};
use crate::streams::Source;
use crate::{Cli, cat, create};

#[derive(clap::Args)]
pub struct Args {
    /// Decompress standard input
    #[arg(short, long)]
    decompress: bool,
    /// Write to standard output, as a filter always does
    #[arg(short = 'c', long = "stdout", hide = true)]
    _stdout: bool,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    compression: Compression,
}

pub fn run(args: Args) -> Outcome {
    if args.decompress {
        return cat::run(cat::Args::everything(Source("-".into()), args.resources));
    } else if io::stdin().is_terminal() {
        let help = Cli::command().render_help();
        return Err(Failure::usage(format_args!(
            "give a command, or data on standard input\n\n{help}"
        )));
    }
    let mut creator = Creator::new(&args.compression.write_options(&args.resources)?);
    create::add_stdin(&mut creator, Member::stream("stdin"))?;
    create::write(&creator, None, args.resources.quiet).map(drop)
}
