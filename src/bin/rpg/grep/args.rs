//! The command line of `rpg grep`, and what its flags mean together.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Read};

use clap::{ArgAction, ColorChoice};
use rpg_archive::SearchOptions;

use crate::args::Reading;
use crate::outcome::{Failure, Outcome};
use crate::streams::{Source, bytes};

const USAGE: &str = "\
rpg grep [OPTIONS] <PATTERN> <ARCHIVE>...
       rpg grep [OPTIONS] -e <PATTERN>... <ARCHIVE>...
       rpg grep [OPTIONS] -f <FILE>... <ARCHIVE>...";

const EXAMPLES: &str = "\
Examples:
  rpg grep -n 'timed? out' logs.rpg
  rpg grep -C2 -F -f ids.txt monday.rpg tuesday.rpg
  rpg grep -lw -g '*.h' kmalloc releases.rpg
  rpg grep -c '^>' genomes.fa.rpg

Exit status: 0 if a line is selected, 1 if none is, 2 on any error.";

/// Search the files in an archive, without expanding them
///
/// The output is that of grep -aE in the C locale, and the syntax that of Rust's regex crate. Where
/// the data repeats, the time follows the size of the archive and not that of the files.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, override_usage = USAGE, disable_help_flag = true)]
#[command(mut_arg("quiet", |it| it.help("Print nothing, and stop at the first selected line")))]
pub struct Args {
    /// A regular expression, matched against each line
    #[arg(value_name = "PATTERN")]
    first: Option<OsString>,
    /// The archives; - is standard input
    #[arg(value_name = "ARCHIVE")]
    rest: Vec<OsString>,
    /// Search for PATTERN, which may start with -; repeat it to find any of several
    #[arg(short = 'e', long, value_name = "PATTERN", allow_hyphen_values = true)]
    regexp: Vec<OsString>,
    /// Search for each line of FILE; - is standard input
    #[arg(short, long, value_name = "FILE")]
    file: Vec<Source>,
    /// Take the pattern as a fixed string
    #[arg(short = 'F', long)]
    fixed_strings: bool,
    /// Ignore the case of ASCII letters
    #[arg(short, long)]
    ignore_case: bool,
    /// Select the lines that do not match
    #[arg(short = 'v', long)]
    pub invert_match: bool,
    /// Match only whole words
    #[arg(short, long)]
    word_regexp: bool,
    /// Match only whole lines
    #[arg(short = 'x', long)]
    line_regexp: bool,
    /// Print each line's number
    #[arg(short = 'n', long)]
    pub line_number: bool,
    /// Print the offset of each line, or with -o of each match
    #[arg(short, long)]
    pub byte_offset: bool,
    /// Print only the matches, each on a line of its own
    #[arg(short, long)]
    pub only_matching: bool,
    /// Print N lines after each selected line
    #[arg(short = 'A', long, value_name = "N")]
    after_context: Option<u64>,
    /// Print N lines before each selected line
    #[arg(short = 'B', long, value_name = "N")]
    before_context: Option<u64>,
    /// Print N lines before and after each selected line
    #[arg(short = 'C', long, value_name = "N")]
    context: Option<u64>,
    /// Print TEXT between groups of lines with context [default: --]
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    group_separator: Option<OsString>,
    /// Print nothing between groups of lines
    #[arg(long, overrides_with = "group_separator")]
    no_group_separator: bool,
    /// Print only how many lines of each file are selected
    #[arg(short, long)]
    count: bool,
    /// Print only the names of the files with a selected line
    #[arg(short = 'l', long)]
    files_with_matches: bool,
    /// Print only the names of the files with no selected line
    #[arg(short = 'L', long, overrides_with = "files_with_matches")]
    files_without_match: bool,
    /// Stop after N selected lines in each file
    #[arg(short, long, value_name = "N")]
    pub max_count: Option<u64>,
    /// Print the file's name with each line [default: if there are several files]
    #[arg(short = 'H', long, overrides_with = "no_filename")]
    with_filename: bool,
    /// Print no names with the lines
    #[arg(short = 'h', long)]
    no_filename: bool,
    /// Search only what GLOB names or matches, at any depth, and all under it
    #[arg(short, long, value_name = "GLOB")]
    pub glob: Vec<OsString>,
    /// When to colour the matches, names and numbers
    #[arg(long, value_name = "WHEN", default_value = "auto", alias = "colour")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "auto")]
    color: ColorChoice,
    /// Accepted out of habit: the syntax is always extended
    #[arg(short = 'E', long)]
    extended_regexp: bool,
    /// Accepted out of habit: every file is taken as text
    #[arg(short = 'a', long, hide = true)]
    text: bool,
    #[command(flatten)]
    pub reading: Reading,
    /// Print help
    #[arg(long, action = ArgAction::Help)]
    help: Option<bool>,
}

/// What is printed for each file.
#[derive(Clone, Copy, PartialEq)]
pub enum Report {
    Nothing,
    /// Its name, if whether it has a selected line is as given.
    NameIf(bool),
    Count,
    Lines,
}

/// More than this could not be compiled anyway.
const MOST_PATTERN_BYTES: u64 = 32 << 20;

/// A longer line is printed without colours, rather than held whole.
const LONGEST_COLOURED: u64 = 256 << 20;

impl Args {
    /// As in grep, `-h` leaves out the names. With nothing to search for, it can only mean help.
    pub fn asks_for_help(&self) -> bool {
        self.no_filename && self.first.is_none()
    }

    /// The patterns, each with a newline at its end, and the archives.
    pub fn operands(&self) -> Outcome<(Vec<u8>, Vec<Source>)> {
        let mut operands = self.first.iter().chain(&self.rest);
        let is_given = !self.regexp.is_empty() || !self.file.is_empty();
        let first = if is_given { None } else { operands.next() };
        let archives: Vec<Source> = operands.map(|path| path.clone().into()).collect();
        if archives.is_empty() {
            return Err(Failure::usage(
                "grep takes a pattern and one archive or more (see --help)",
            ));
        }
        let mut patterns = Vec::new();
        for pattern in self.regexp.iter().chain(first) {
            patterns.extend(bytes(pattern).iter().chain(b"\n"));
        }
        for source in &self.file {
            let room = MOST_PATTERN_BYTES.saturating_sub(patterns.len() as u64);
            let read = source.open().and_then(|it| it.take(room + 1).read_to_end(&mut patterns));
            if read.map_err(|error| source.blame(error))? as u64 > room {
                return Err(source.failure("there are more than 32 MiB of patterns"));
            } else if patterns.last().is_some_and(|&last| last != b'\n') {
                patterns.push(b'\n');
            }
        }
        Ok((patterns, archives))
    }

    pub fn report(&self) -> Report {
        if self.reading.resources.quiet {
            Report::Nothing
        } else if self.files_with_matches || self.files_without_match {
            Report::NameIf(self.files_with_matches)
        } else if self.count {
            Report::Count
        } else {
            Report::Lines
        }
    }

    /// Whether the files' names are printed, if the flags alone decide that.
    pub fn with_names(&self) -> Option<bool> {
        let always = self.with_filename || !matches!(self.report(), Report::Count | Report::Lines);
        (always || self.no_filename).then_some(always)
    }

    pub fn lines_after(&self) -> u64 {
        self.after_context.or(self.context).unwrap_or(0)
    }

    /// What stands between lines that are not neighbours. Even a context of 0 has it.
    pub fn group_separator(&self) -> Option<&[u8]> {
        self.context.or(self.before_context).or(self.after_context)?;
        (!self.no_group_separator)
            .then(|| self.group_separator.as_deref().map_or(&b"--"[..], bytes))
    }

    pub fn options(&self) -> SearchOptions {
        let before = self.before_context.or(self.context).unwrap_or(0);
        let mut options = SearchOptions::new().context(before, self.lines_after());
        // Matches are found only in a line that comes whole.
        if self.only_matching || self.is_coloured() {
            options =
                options.part_size(if self.only_matching { u64::MAX } else { LONGEST_COLOURED });
        }
        options = options.fixed(self.fixed_strings).ignore_case(self.ignore_case);
        options.word(self.word_regexp).whole_line(self.line_regexp).invert(self.invert_match)
    }

    pub fn is_coloured(&self) -> bool {
        let set = |name| std::env::var_os(name).filter(|value| !value.is_empty());
        let is_wanted = set("NO_COLOR").is_none() && set("TERM").is_none_or(|it| it != "dumb");
        match self.color {
            ColorChoice::Auto => is_wanted && io::stdout().is_terminal(),
            choice => choice == ColorChoice::Always,
        }
    }
}
