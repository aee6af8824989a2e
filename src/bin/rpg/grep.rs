//! `rpg grep`.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, IsTerminal};
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use clap::{ArgAction, ColorChoice};
use rpg_archive::{Kind, Member, Reader, SearchOptions, Searcher, Selection};

use crate::args::Resources;
use crate::hits::{Names, Printer};
use crate::outcome::{Failure, Outcome, exit_code, say};
use crate::streams::{Source, Stdout, bytes};

const USAGE: &str = "\
rpg grep [OPTIONS] <PATTERN> <ARCHIVE>
       rpg grep [OPTIONS] -e <PATTERN>... <ARCHIVE>";

const EXAMPLES: &str = "\
Examples:
  rpg grep -n 'timed? out' logs.rpg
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
    /// The archive; - is standard input
    #[arg(value_name = "ARCHIVE")]
    second: Option<OsString>,
    /// Search for PATTERN, which may start with -; repeat it to find any of several
    #[arg(short = 'e', long, value_name = "PATTERN", allow_hyphen_values = true)]
    regexp: Vec<OsString>,
    /// Take the pattern as a fixed string
    #[arg(short = 'F', long)]
    fixed_strings: bool,
    /// Ignore the case of ASCII letters
    #[arg(short, long)]
    ignore_case: bool,
    /// Select the lines that do not match
    #[arg(short = 'v', long)]
    invert_match: bool,
    /// Match only whole words
    #[arg(short, long)]
    word_regexp: bool,
    /// Match only whole lines
    #[arg(short = 'x', long)]
    line_regexp: bool,
    /// Print each line's number
    #[arg(short = 'n', long)]
    line_number: bool,
    /// Print only how many lines of each file are selected
    #[arg(short, long)]
    count: bool,
    /// Print only the names of the files with a selected line
    #[arg(short = 'l', long)]
    files_with_matches: bool,
    /// Stop after N selected lines in each file
    #[arg(short, long, value_name = "N")]
    max_count: Option<u64>,
    /// Print the file's name with each line [default: if the archive has several files]
    #[arg(short = 'H', long, overrides_with = "no_filename")]
    with_filename: bool,
    /// Print no names with the lines
    #[arg(short = 'h', long)]
    no_filename: bool,
    /// Search only what GLOB names or matches, at any depth, and all under it
    #[arg(short, long, value_name = "GLOB")]
    glob: Vec<OsString>,
    /// When to colour the matches, names and numbers
    #[arg(long, value_name = "WHEN", default_value = "auto", alias = "colour")]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "auto")]
    color: ColorChoice,
    /// Accepted out of habit: the syntax is always extended
    #[arg(short = 'E', long, hide = true)]
    extended_regexp: bool,
    /// Accepted out of habit: every file is taken as text
    #[arg(short = 'a', long, hide = true)]
    text: bool,
    #[command(flatten)]
    resources: Resources,
    /// Print help
    #[arg(long, action = ArgAction::Help)]
    help: Option<bool>,
}

#[derive(Default)]
struct Verdict {
    selected: bool,
    failed: bool,
}

pub fn run(args: Args, cli: fn() -> clap::Command) -> ExitCode {
    // As in grep, `-h` leaves out the names. With nothing to search for, it can only mean help.
    if args.no_filename && args.first.is_none() {
        let help = cli().find_subcommand_mut("grep").map(|grep| grep.render_help());
        return exit_code(Stdout::with(|out| write!(out, "{}", help.unwrap_or_default())));
    }
    let mut verdict = Verdict::default();
    match Stdout::with(|out| search(&args, out, &mut verdict)) {
        Ok(()) => {}
        Err(Failure::ClosedPipe) => return ExitCode::SUCCESS,
        Err(failure) => {
            failure.report();
            verdict.failed = true;
        }
    }
    ExitCode::from(match verdict {
        Verdict { selected: true, failed } if !failed || args.resources.quiet => 0,
        Verdict { failed: false, .. } => 1,
        _ => 2,
    })
}

fn search(args: &Args, out: &mut Stdout, verdict: &mut Verdict) -> Outcome {
    let (pattern, source) = args.operands()?;
    let mut searcher = Searcher::new(pattern, &args.options())?;
    let mut reader = source.reader(&args.resources.read_options())?;
    if args.max_count == Some(0) {
        return Ok(());
    }
    let (can_rewind, files) = (reader.rewind(), select(&mut reader, &args.glob)?);
    let mut member = reader.next_member();
    let mut names = args.names();
    if matches!(names, Names::Unknown) && can_rewind && files.load(Relaxed) < 2 {
        // Looking ahead decodes no block. Damage is reported when the search meets it.
        while files.load(Relaxed) < 2 && !matches!(reader.next_member(), Ok(None)) {}
        names = Names::Known(files.load(Relaxed) > 1);
        let _ = reader.rewind();
        member = reader.next_member();
    }
    let mut printer = Printer::new(out, names, args.line_number, args.is_coloured());
    loop {
        if files.load(Relaxed) > 1 {
            printer.settle(true)?;
        }
        let selected = match member {
            Ok(Some(member)) => {
                search_file(args, &member, &mut searcher, &mut reader, &mut printer)?
            }
            Ok(None) => return printer.settle(false),
            Err(error) => Err(error),
        };
        match selected {
            Ok(count) => verdict.selected |= count > 0,
            Err(error) => {
                printer.flush()?;
                say(source.blame(error));
                verdict.failed = true;
            }
        }
        if args.resources.quiet && verdict.selected {
            return Ok(());
        }
        member = reader.next_member();
    }
}

/// The outer error is one of the output, which ends the search. The inner one is the archive's.
fn search_file(
    args: &Args,
    member: &Member,
    searcher: &mut Searcher,
    reader: &mut Reader<File>,
    printer: &mut Printer,
) -> Outcome<rpg_archive::Result<u64>> {
    let max = args.max_count.unwrap_or(u64::MAX);
    printer.start(member.path());
    if args.resources.quiet || args.files_with_matches || args.count {
        let any_will_do = args.resources.quiet || args.files_with_matches;
        let selected = searcher.count(reader, if any_will_do { 1 } else { max });
        match selected {
            Ok(count) if !any_will_do => printer.count(count)?,
            Ok(1) if !args.resources.quiet => printer.name()?,
            _ => {}
        }
        return Ok(selected);
    }
    let (mut printed, mut left) = (Ok(()), max);
    let selected = searcher.for_each_line(reader, |line| {
        printed = printer.line(&line);
        left -= u64::from(line.is_last_part());
        if printed.is_ok() && left > 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    printed.map(|()| selected)
}

/// Makes the reader give only the files that `globs` select. Returns the count of all files so far.
fn select(reader: &mut Reader<File>, globs: &[OsString]) -> Outcome<Arc<AtomicU64>> {
    let anywhere = |glob| [bytes(glob).to_vec(), [b"*/", bytes(glob)].concat()];
    let patterns: Vec<_> = globs.iter().map(OsString::as_os_str).flat_map(anywhere).collect();
    let selection = (!globs.is_empty()).then(|| Selection::new(&patterns)).transpose()?;
    let files = Arc::new(AtomicU64::new(0));
    let counter = files.clone();
    reader.select(move |member| {
        let is_file = member.kind() == Kind::File;
        counter.fetch_add(is_file.into(), Relaxed);
        is_file && selection.as_ref().is_none_or(|it| it.selects(member.path()))
    });
    Ok(files)
}

impl Args {
    /// The patterns, one to a line, and the archive, which comes first if there is an `-e`.
    fn operands(&self) -> Outcome<(Vec<u8>, Source)> {
        let (patterns, archive) = match (&self.regexp[..], &self.first, &self.second) {
            ([], Some(pattern), Some(archive)) => (std::slice::from_ref(pattern), archive),
            (patterns @ [_, ..], Some(archive), None) => (patterns, archive),
            _ => return Err(Failure::usage("grep takes a pattern and one archive (see --help)")),
        };
        let patterns: Vec<_> = patterns.iter().map(|pattern| bytes(pattern)).collect();
        Ok((patterns.join(&b'\n'), archive.clone().into()))
    }

    fn options(&self) -> SearchOptions {
        let options = SearchOptions::new().fixed(self.fixed_strings).ignore_case(self.ignore_case);
        options.word(self.word_regexp).whole_line(self.line_regexp).invert(self.invert_match)
    }

    fn names(&self) -> Names {
        let always = self.with_filename || self.files_with_matches || self.resources.quiet;
        if always || self.no_filename { Names::Known(always) } else { Names::Unknown }
    }

    fn is_coloured(&self) -> bool {
        let set = |name| std::env::var_os(name).filter(|value| !value.is_empty());
        let is_wanted = set("NO_COLOR").is_none() && set("TERM").is_none_or(|it| it != "dumb");
        match self.color {
            ColorChoice::Auto => is_wanted && io::stdout().is_terminal(),
            choice => choice == ColorChoice::Always,
        }
    }
}
