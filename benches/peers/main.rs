//! Runs the release `rpg` beside xz and zstd on any files, and prints Markdown tables.
//!
//! ```text
//! cargo bench --bench peers -- FILE...
//! cargo bench --bench peers -- --keep DIR --reuse --chart chart.svg --grep PATTERN FILE...
//! ```
//!
//! Every tool gets one thread, reads a file from the page cache and writes to standard output. A
//! time is the wall time of the whole process: a median. Creating is run five times, or fewer once
//! they add up to five seconds; the ways to read and to search take turns; a short read is
//! made at nine places. Memory is the peak resident set. Every archive must give its file back, and
//! every search the same count. The two sides of a pipe run at once, unless `taskset` is put in
//! front to keep them on one core.

#[path = "../support/chart.rs"]
mod chart;
mod measure;
mod process;
mod report;
#[path = "../support/mod.rs"]
mod support;
mod tools;

use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

use support::{Result, as_typed};

/// Runs rpg beside xz and zstd, and prints size, time and peak memory as Markdown.
#[derive(Parser)]
#[command(bin_name = "cargo bench --bench peers --")]
struct Args {
    /// The files to archive, each on its own
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Also time counting the lines that match, beside ripgrep; may be repeated
    #[arg(long, value_name = "PATTERN", allow_hyphen_values = true)]
    grep: Vec<String>,
    /// Draw size against creation time into this file
    #[arg(long, value_name = "SVG")]
    chart: Option<PathBuf>,
    /// Keep the archives, and what it took to create them, in this folder
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    /// Do not create again what xz and zstd have left in that folder; reading is timed anew
    #[arg(long, requires = "keep")]
    reuse: bool,
    /// Cargo passes this to every benchmark.
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> ExitCode {
    support::exit_code(run(&Args::parse()))
}

fn run(args: &Args) -> Result {
    if args.files.is_empty() {
        // Not a failure: this is how a plain `cargo bench` or `cargo test --all-targets` gets here.
        eprintln!("nothing to measure; name some files: cargo bench --bench peers -- FILE...");
        return Ok(());
    }
    let versions = tools::versions(!args.grep.is_empty())?;
    let sources = args.files.iter().map(|path| measure::Source::open(&as_typed(path)));
    let sources = sources.collect::<Result<Vec<_>>>()?;
    let scratch = tempfile::tempdir()?;
    let folder = args.keep.as_deref().map_or(scratch.path().to_owned(), as_typed);
    fs::create_dir_all(&folder).map_err(|error| format!("{}: {error}", folder.display()))?;

    let results = sources.into_iter().map(|it| measure::all(it, &folder, args.reuse, &args.grep));
    let results = results.collect::<Result<Vec<_>>>()?;
    println!("Measured with {}.\n", versions.join(", "));
    report::print(&results, &args.grep);
    if let Some(path) = args.chart.as_deref().map(as_typed) {
        let svg = report::chart(&results);
        fs::write(&path, svg).map_err(|error| format!("{}: {error}", path.display()))?;
    }
    Ok(())
}
