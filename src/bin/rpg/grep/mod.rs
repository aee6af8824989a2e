//! `rpg grep`.

mod args;
mod hits;

use std::ffi::OsString;
use std::fs::File;
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rpg_archive::{Error, Kind, Reader, Searcher, Selection, escape};

pub use self::args::Args;
use self::args::Report;
use self::hits::Printer;
use crate::outcome::{Failure, Outcome, exit_code, say};
use crate::streams::{Source, Stdout, bytes};

#[derive(Default)]
struct Verdict {
    selected: bool,
    failed: bool,
}

pub fn run(args: Args, cli: fn() -> clap::Command) -> ExitCode {
    if args.asks_for_help() {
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
        Verdict { selected: true, failed } if !failed || args.reading.resources.quiet => 0,
        Verdict { failed: false, .. } => 1,
        _ => 2,
    })
}

fn search(args: &Args, out: &mut Stdout, verdict: &mut Verdict) -> Outcome {
    let (patterns, archives) = args.operands()?;
    let (searcher, selects_none) = match patterns.strip_suffix(b"\n") {
        Some(patterns) => (Searcher::new(patterns, &args.options())?, false),
        // With no pattern no line matches, which is the opposite of the empty pattern.
        None => {
            let options = args.options().word(false).whole_line(false).invert(!args.invert_match);
            (Searcher::new("", &options)?, !args.invert_match)
        }
    };
    let max = if selects_none { 0 } else { args.max_count.unwrap_or(u64::MAX) };
    let is_one_of_several = archives.len() > 1;
    let printer = Printer::new(out, args, args.with_names().or(is_one_of_several.then_some(true)));
    let mut search = Search { args, searcher, printer, verdict, max, is_one_of_several };
    for source in &archives {
        match source.reader(&args.reading.options()) {
            Ok(_) if max == 0 && args.report() != Report::NameIf(false) => {}
            Ok(reader) => search.archive(source, reader)?,
            Err(error) => search.fail(source, error)?,
        }
        if search.is_over() {
            break;
        }
    }
    search.printer.settle(false)
}

/// Its methods fail if the output does, which ends the search. An archive's errors are reported.
struct Search<'a> {
    args: &'a Args,
    searcher: Searcher,
    printer: Printer<'a>,
    verdict: &'a mut Verdict,
    /// The most lines to select in each file.
    max: u64,
    is_one_of_several: bool,
}

impl Search<'_> {
    fn is_over(&self) -> bool {
        self.args.report() == Report::Nothing && self.verdict.selected
    }

    fn fail(&mut self, source: &Source, error: Error) -> Outcome {
        self.printer.flush()?;
        say(source.blame(error));
        self.verdict.failed = true;
        Ok(())
    }

    fn archive(&mut self, source: &Source, mut reader: Reader<File>) -> Outcome {
        let (can_rewind, files) = (reader.rewind(), select(&mut reader, &self.args.glob)?);
        let mut member = reader.next_member();
        if !self.printer.is_settled() && can_rewind && files.load(Relaxed) < 2 {
            // Looking ahead decodes no block. Damage is reported when the search meets it.
            while files.load(Relaxed) < 2 && !matches!(reader.next_member(), Ok(None)) {}
            self.printer.settle(files.load(Relaxed) > 1)?;
            let _ = reader.rewind();
            member = reader.next_member();
        }
        let prefix = match self.is_one_of_several {
            true if source.is_stdin() => "(standard input):".into(),
            true => format!("{}:", source.printable()),
            false => String::new(),
        };
        loop {
            if files.load(Relaxed) > 1 {
                self.printer.settle(true)?;
            }
            match member {
                Ok(Some(member)) => {
                    self.printer.start([&*prefix, &escape(member.path())].concat());
                    self.file(source, &mut reader)?;
                }
                Ok(None) => return Ok(()),
                Err(error) => self.fail(source, error)?,
            }
            if self.is_over() {
                // A line of an old snapshot is no answer.
                let Err(error) = reader.finish() else { return Ok(()) };
                self.verdict.selected = false;
                return self.fail(source, error);
            }
            member = reader.next_member();
        }
    }

    fn file(&mut self, source: &Source, reader: &mut Reader<File>) -> Outcome {
        let (report, mut printed) = (self.args.report(), Ok(()));
        let selected = match report {
            Report::Nothing | Report::NameIf(_) => self.searcher.count(reader, self.max.min(1)),
            Report::Count => self.searcher.count(reader, self.max),
            Report::Lines => {
                // After the last line that may be selected, only its context is still printed.
                let (mut left, mut last) = (self.max, u64::MAX);
                self.searcher.for_each_line(reader, |line| {
                    let is_selected = line.is_selected() && left > 0;
                    printed = self.printer.line(&line, is_selected);
                    if is_selected && line.is_last_part() {
                        left -= 1;
                        last = line.number().saturating_add(self.args.lines_after());
                    }
                    let is_done = left == 0 && line.number() == last && line.is_last_part();
                    if printed.is_err() || is_done {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    }
                })
            }
        };
        printed?;
        let count = match selected {
            Ok(count) => count,
            Err(error) => return self.fail(source, error),
        };
        self.verdict.selected |= count > 0;
        match report {
            Report::Count => self.printer.count(count),
            Report::NameIf(wanted) if wanted == (count > 0) => self.printer.name(),
            _ => Ok(()),
        }
    }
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
