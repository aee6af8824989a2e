//! `rpg create`.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use indicatif::{HumanBytes, HumanCount};
use rpg_archive::{Creator, Error, ErrorKind, Event, Member, Summary, WriteOptions, escape};

use crate::args::{Compression, Resources};
use crate::close::close;
use crate::outcome::{Failure, Outcome};
use crate::progress::Progress;
use crate::stdio;
use crate::streams::bytes;

const EXAMPLES: &str = "\
Examples:
  rpg create notes.txt                            write notes.txt.rpg
  rpg create --best --exclude '*.o' src/          write src.rpg
  rpg create -o all.rpg v1 v2 v3
  pg_dump shop | rpg create -o shop.rpg --name shop.sql -";

/// Archive files, folders or standard input
///
/// Inputs are never changed or deleted. The archive appears only when it is whole and on disk.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    inputs: Inputs,
    /// Write here; - is standard output [default: PATH.rpg]
    #[arg(short, long, value_name = "ARCHIVE")]
    output: Option<PathBuf>,
    /// Replace the archive if it exists
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    compression: Compression,
}

/// What to archive.
#[derive(clap::Args)]
pub struct Inputs {
    /// Files and folders; - is standard input
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Leave out what matches GLOB, at any depth
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<OsString>,
    /// Store an absolute path whole, less its leading /, as tar does
    #[arg(long)]
    keep_paths: bool,
    /// Store standard input under this name [default: stdin]
    #[arg(long)]
    name: Option<OsString>,
    /// Read files instead of mapping them
    #[arg(long)]
    no_mmap: bool,
}

impl Inputs {
    pub fn creator(&self, options: &WriteOptions) -> Outcome<Creator> {
        let mut creator = Creator::new(options);
        creator.mmap(!self.no_mmap).keep_paths(self.keep_paths);
        for glob in &self.exclude {
            creator.exclude(bytes(glob)).map_err(Failure::usage)?;
        }
        if self.name.is_some() && !self.paths.iter().any(|path| is_dash(path)) {
            return Err(Failure::usage("--name is for standard input, which is given as -"));
        }
        for path in &self.paths {
            if is_dash(path) {
                let name = self.name.as_deref().map_or(&b"stdin"[..], bytes);
                add_stdin(&mut creator, Member::file(name))?;
            } else {
                creator.add_path(path)?;
            }
        }
        Ok(creator)
    }
}

fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn run(args: Args) -> Outcome {
    let (started, paths, quiet) = (Instant::now(), &args.inputs.paths, args.resources.quiet);
    let options = args.compression.write_options(&args.resources)?;
    if args.output.is_none() && paths.len() > 1 {
        return Err(Failure::usage("several paths need -o ARCHIVE"));
    }
    let mut creator = args.inputs.creator(&options)?;
    let output = match args.output {
        Some(output) => output,
        None if is_dash(&paths[0]) => "-".into(),
        None => beside(&paths[0])?,
    };
    let output = Some(output.as_path()).filter(|output| !is_dash(output));
    report(output, write(creator.overwrite(args.force), output, quiet)?, started, quiet)
}

/// Tells a terminal what was written to `output`, or else to standard output, and judges it.
pub fn report(output: Option<&Path>, summary: Summary, started: Instant, quiet: bool) -> Outcome {
    if !quiet && io::stderr().is_terminal() {
        let name = output.map_or("standard output".into(), |path| escape(bytes(path.as_os_str())));
        let Summary { members, size, stored_size, .. } = summary;
        let _ = writeln!(
            io::stderr(),
            "{name}: {} member{}, {} to {} (ratio {:.1}) in {:.1} s",
            HumanCount(members),
            if members == 1 { "" } else { "s" },
            HumanBytes(size),
            HumanBytes(stored_size),
            size as f64 / stored_size as f64,
            started.elapsed().as_secs_f64(),
        );
    }
    Failure::reported_if(summary.failures > 0)
}

pub fn add_stdin(creator: &mut Creator, member: Member) -> Outcome {
    let stdin =
        stdio::as_file(io::stdin()).map_err(|it| Error::from(it).with_path("standard input"))?;
    creator.add_open(stdin, member).map(drop).map_err(Failure::usage)
}

/// Writes the archive to `output`, or else to standard output.
pub fn write(creator: &Creator, output: Option<&Path>, quiet: bool) -> Outcome<Summary> {
    if output.is_none() && io::stdout().is_terminal() {
        return Err(Failure::usage("compressed data is not written to a terminal; redirect it"));
    }
    let progress =
        Progress::new(quiet, "compressing", || creator.size().ok().filter(|&size| size > 0));
    if let Some(path) = output {
        return Ok(creator.write_file(path, |event| progress.show(event))?);
    }
    // An archive that was cut off is a failure even if its reader left of its own will.
    let stdout = stdio::as_file(io::stdout()).map_err(Failure::output)?;
    let blame = |error: Error| match error.kind() {
        ErrorKind::Io => error.with_path("standard output"),
        _ => error,
    };
    let summary = creator.write_to(&stdout, |event| match event {
        Event::Warning(warning) => progress.show(Event::Warning(blame(warning))),
        event => progress.show(event),
    });
    Ok(summary.and_then(|summary| Ok(close(stdout).map(|()| summary)?)).map_err(blame)?)
}

/// `input.rpg`, for a file or a folder.
pub fn beside(input: &Path) -> Outcome<PathBuf> {
    if input.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir()) {
        return Err(Failure::usage("a pipe or a device needs -o ARCHIVE"));
    }
    let mut path = match input.file_name() {
        Some(_) => input.components().as_path().as_os_str().to_owned(),
        None => {
            let real = input.canonicalize().map_err(|error| Error::from(error).with_path(input))?;
            real.file_name().ok_or(Failure::usage("this path needs -o ARCHIVE"))?.to_owned()
        }
    };
    path.push(".rpg");
    Ok(path.into())
}
