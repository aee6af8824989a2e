//! Measures what grows: appends, versions larger than a block, and very large archives.
//!
//! ```text
//! cargo bench --bench scale -- releases DIR...    trees or files, oldest first, one append each
//! cargo bench --bench scale -- one-file DIR...    the same trees: size against the time to one file
//! cargo bench --bench scale -- revisions [PAGE]   2,000 appends of one page
//! cargo bench --bench scale -- versions           two versions that are each larger than a block
//! cargo bench --bench scale -- tenfold            one file, and one append, at ten times the size
//! cargo bench --bench scale -- hard [MEGABYTES]   noise, and other inputs that are hard on a grammar
//! ```
//!
//! Times are the wall time of the whole process, and memory is its peak resident set. Generated
//! inputs are seeded, and go to the folder for temporary files.

mod appends;
#[path = "../support/chart.rs"]
mod chart;
mod generate;
mod hard;
mod one_file;
#[allow(dead_code)]
#[path = "../peers/process.rs"]
mod process;
mod size;
#[allow(dead_code)]
#[path = "../support/mod.rs"]
mod support;
mod versioned;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

use clap::{Parser, Subcommand};

use process::Cost;
use support::{Result, as_typed};

/// Measures appends and very large archives, and prints Markdown.
#[derive(Parser)]
#[command(bin_name = "cargo bench --bench scale --")]
struct Args {
    #[command(subcommand)]
    part: Option<Part>,
    /// Cargo passes this to every benchmark.
    #[arg(long, hide = true, global = true)]
    bench: bool,
}

#[derive(Subcommand)]
enum Part {
    /// Append each of some trees or files, beside git and `zstd -9 --patch-from`
    Releases {
        #[arg(required = true)]
        paths: Vec<PathBuf>,
    },
    /// Fetch single files of some trees, beside squashfs, git, `zstd --patch-from` and tar.xz
    OneFile {
        #[arg(required = true)]
        trees: Vec<PathBuf>,
        /// Draw size against time into this file
        #[arg(long, value_name = "SVG")]
        chart: Option<PathBuf>,
    },
    /// Append 2,000 revisions of a page
    Revisions {
        /// The first revision [default: generated text]
        page: Option<PathBuf>,
    },
    /// Archive two versions that differ in one line of 5,000
    Versions {
        /// The size of each
        #[arg(default_value_t = 900)]
        megabytes: usize,
    },
    /// Compare 300 MB of versions with 3 GB, and 100,000 files with a million
    Tenfold,
    /// Archive noise and other hard inputs, beside `xz -9` and `zstd -3`
    Hard {
        /// The size of each
        #[arg(default_value_t = 16)]
        megabytes: usize,
    },
}

fn main() -> ExitCode {
    support::exit_code(run(Args::parse()))
}

fn run(args: Args) -> Result {
    let scratch = Scratch(tempfile::tempdir()?);
    match args.part {
        Some(Part::Releases { paths }) => {
            appends::releases(&scratch, &paths.iter().map(|it| as_typed(it)).collect::<Vec<_>>())
        }
        Some(Part::OneFile { trees, chart }) => {
            let trees: Vec<_> = trees.iter().map(|it| as_typed(it)).collect();
            one_file::run(&scratch, &trees, chart.as_deref().map(as_typed))
        }
        Some(Part::Revisions { page }) => {
            appends::revisions(&scratch, page.as_deref().map(as_typed))
        }
        Some(Part::Versions { megabytes }) => size::versions(&scratch, megabytes * 1_000_000),
        Some(Part::Tenfold) => size::tenfold(&scratch),
        Some(Part::Hard { megabytes }) => hard::run(&scratch, megabytes * 1_000_000),
        // Not a failure: this is how a plain `cargo bench` or `cargo test --all-targets` gets here.
        None => {
            eprintln!("nothing to measure; see cargo bench --bench scale -- --help");
            Ok(())
        }
    }
}

/// A folder to run commands in.
struct Scratch(tempfile::TempDir);

impl Scratch {
    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn size(&self, name: &str) -> Result<u64> {
        Ok(self.path(name).metadata()?.len())
    }

    /// Runs `line`, which is split at spaces, with `paths` after it.
    fn run_on(&self, line: &str, paths: &[impl AsRef<Path>]) -> Result<Cost> {
        let (program, args) = line.split_once(' ').unwrap_or((line, ""));
        let mut command =
            Command::new(if program == "rpg" { env!("CARGO_BIN_EXE_rpg") } else { program });
        command
            .current_dir(self.0.path())
            .args(args.split_whitespace())
            .args(paths.iter().map(AsRef::as_ref));
        process::cost(command, Stdio::null())
    }

    fn run(&self, line: &str) -> Result<Cost> {
        self.run_on(line, &[] as &[&Path])
    }

    /// What each of `lines` typically takes, if they take turns.
    fn in_turns(&self, lines: &[String]) -> Result<Vec<Cost>> {
        let jobs = lines.iter().map(|line| Box::new(|| self.run(line)) as process::Job);
        process::in_turns(&jobs.collect::<Vec<_>>())
    }
}

fn row<const N: usize>(cells: [&str; N]) -> Vec<String> {
    cells.map(String::from).to_vec()
}
