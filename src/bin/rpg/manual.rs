//! `rpg completions` and `rpg man`, both made from the definition of the command line.

use std::io;

use clap_complete::Shell;

use crate::outcome::{Failure, Outcome};
use crate::streams::Stdout;

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rpg completions bash > ~/.local/share/bash-completion/completions/rpg"
)]
pub struct Completions {
    /// The shell that will read the script
    shell: Shell,
}

/// Print the manual page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rpg man | man -l -")]
pub struct Man;

pub fn completions(args: Completions, mut cli: clap::Command) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut cli, "rpg", &mut script);
    Stdout::with(|out| out.write(&script))
}

pub fn man(cli: clap::Command) -> Outcome {
    let page = page(cli).map_err(Failure::output)?;
    Stdout::with(|out| out.write(page.as_bytes()))
}

/// One page, with a section for each command.
fn page(cli: clap::Command) -> io::Result<String> {
    let mut cli = cli.disable_help_subcommand(true);
    cli.build();
    let mut title = Vec::new();
    let man = clap_mangen::Man::new(cli.clone());
    man.render_title(&mut title)?;
    man.render_name_section(&mut title)?;
    let mut page = String::from_utf8_lossy(&title).into_owned() + &describe(&cli)?;
    for command in cli.get_subcommands() {
        page += &format!(".SH \"RPG {}\"\n", command.get_name().to_uppercase());
        page += &describe(command)?.replace("\n.SH ", "\n.SS ");
    }
    Ok(page)
}

fn describe(command: &clap::Command) -> io::Result<String> {
    let (man, mut roff) = (clap_mangen::Man::new(command.clone()), Vec::new());
    man.render_synopsis_section(&mut roff)?;
    man.render_description_section(&mut roff)?;
    man.render_options_section(&mut roff)?;
    let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let examples = help.split_once('\n').map_or("", |(_title, examples)| examples);
    let examples = examples.replace('\\', r"\e").replace('-', r"\-").replace('\'', r"\(aq");
    Ok(format!("{}.SH EXAMPLES\n.nf\n{examples}\n.fi\n", String::from_utf8_lossy(&roff)))
}
