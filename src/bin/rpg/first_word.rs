//! Telling a mistyped or misplaced command from a file to compress.

use std::ffi::OsStr;
use std::io::ErrorKind::NotFound;
use std::path::Path;

use rpg_archive::escape;

use crate::outcome::{Failure, Outcome};
use crate::streams::bytes;

/// What other archivers call rpg's commands.
const SYNONYMS: [(&str, &str); 7] = [
    ("compress", "create"),
    ("pack", "create"),
    ("decompress", "extract"),
    ("unpack", "extract"),
    ("ls", "list"),
    ("test", "verify"),
    ("check", "verify"),
];

/// Refuses a first word that is not an option, a command or a file.
pub fn check(word: &OsStr, cli: &clap::Command) -> Outcome {
    if bytes(word).starts_with(b"-") || word == "help" || cli.find_subcommand(word).is_some() {
        return Ok(());
    }
    let shown = escape(bytes(word));
    if Path::new(word).is_dir() {
        return Err(Failure::usage(format_args!(
            "{shown} is a folder, which needs a command in front, as in `rpg create {shown}`"
        )));
    } else if !is_missing(word) {
        return Ok(());
    }
    let names = cli.get_subcommands().map(|it| (it.get_name(), it.get_name())).chain(SYNONYMS);
    let likeness = names.map(|(name, command)| (strsim::jaro(name, &shown), command));
    let hint = match likeness.filter(|it| it.0 > 0.7).max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((_, command)) => format!("did you mean `rpg {command}`?"),
        None => "try `rpg --help`".into(),
    };
    Err(Failure::usage(format_args!("'{shown}' is neither a command nor a file; {hint}")))
}

/// Refuses a first file that is really a command, with options in front of it.
pub fn check_after_options(word: &OsStr, cli: &clap::Command) -> Outcome {
    match cli.find_subcommand(word).filter(|_| is_missing(word)).map(clap::Command::get_name) {
        Some(name) => Err(Failure::usage(format_args!(
            "options come after the command's name, as in `rpg {name} [OPTIONS]`"
        ))),
        None => Ok(()),
    }
}

fn is_missing(word: &OsStr) -> bool {
    Path::new(word).symlink_metadata().is_err_and(|error| error.kind() == NotFound)
}
