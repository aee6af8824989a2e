//! `rpg` with no command: the habits of gzip, xz and zstd, which `tar -I` and logrotate expect.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal};
use std::path::Path;

use rpg_archive::{Creator, Error, Extractor, Kind, Member, Reader};

use crate::args::{Compression, Reading, Resources};
use crate::outcome::{Failure, Outcome};
use crate::streams::{Source, bytes};
use crate::{cat, create, extract, verify};

#[derive(clap::Args)]
pub struct Args {
    /// Files to compress, each to FILE.rpg; none, or -, is standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<Source>,
    /// Decompress, each FILE.rpg to FILE
    #[arg(short, long, alias = "uncompress")]
    decompress: bool,
    /// Check archives, as verify does
    #[arg(short, long)]
    test: bool,
    /// Write to standard output
    #[arg(short = 'c', long, alias = "to-stdout")]
    stdout: bool,
    /// Keep the inputs, which rpg always does
    #[arg(short = 'k', long = "keep")]
    _keep: bool,
    /// Replace files that exist, and compress a FILE.rpg again
    #[arg(short, long)]
    force: bool,
    /// Read files instead of mapping them
    #[arg(long)]
    no_mmap: bool,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    compression: Compression,
}

/// `help` is for someone who runs rpg with nothing to work on.
pub fn run(mut args: Args, help: impl FnOnce() -> String) -> Outcome {
    if args.files.is_empty() {
        if !args.decompress && !args.test && io::stdin().is_terminal() {
            let help = help();
            return Err(Failure::usage(format_args!(
                "give a command, a file, or data on standard input\n\n{help}"
            )));
        }
        args.files.push(Source("-".into()));
    }
    if args.test {
        return verify::run(verify::Args::plain(args.files, args.resources));
    }
    let mut failed = false;
    for source in &args.files {
        let to_stdout = args.stdout || source.is_stdin();
        let outcome = match (args.decompress, to_stdout) {
            (true, true) => cat::run(cat::Args::everything(source.clone(), args.resources.clone())),
            (true, false) => decompress(&args, source),
            (false, _) => compress(&args, source, to_stdout),
        };
        match outcome {
            Err(failure @ (Failure::Error(_) | Failure::Reported)) => {
                failure.report();
                failed = true;
            }
            Err(Failure::ClosedPipe) => break,
            other => other?,
        }
    }
    Failure::reported_if(failed)
}

fn compress(args: &Args, source: &Source, to_stdout: bool) -> Outcome {
    let mut creator = Creator::new(&args.compression.write_options(&args.resources)?);
    let path = &source.0;
    if source.is_stdin() {
        create::add_stdin(&mut creator, Member::stream("stdin"))?;
    } else {
        let metadata = path.metadata().map_err(|error| source.blame(error))?;
        if metadata.is_dir() {
            let name = source.printable();
            return Err(source.failure(format_args!("is a folder; use `rpg create {name}`")));
        } else if !to_stdout && !metadata.is_file() {
            return Err(source.failure(NOT_A_FILE));
        } else if !to_stdout && !args.force && original(path).is_some() {
            return Err(source.failure("already ends in .rpg (-f compresses it again)"));
        }
        let file = File::open(path).map_err(|error| source.blame(error))?;
        let member = Member::file(bytes(path.file_name().unwrap_or_default()));
        let member = if metadata.is_file() { like(member, &metadata) } else { member };
        creator.add_open(file, member)?;
    }
    let output = (!to_stdout).then(|| create::beside(path)).transpose()?;
    creator.overwrite(args.force).mmap(!args.no_mmap);
    create::write(&creator, output.as_deref(), args.resources.quiet).map(drop)
}

const NOT_A_FILE: &str = "is not a regular file; -c writes to standard output";

fn decompress(args: &Args, source: &Source) -> Outcome {
    let metadata = source.0.metadata().map_err(|error| source.blame(error))?;
    if !metadata.is_file() {
        return Err(source.failure(NOT_A_FILE));
    }
    let Some((folder, name)) = original(&source.0) else {
        return Err(source.failure("does not end in .rpg; use -c, or `rpg extract`"));
    };
    let options = args.resources.read_options();
    let stored = only_file(source.reader(&options)?).map_err(|error| source.blame(error))?;
    let Some(stored) = stored else {
        let name = source.printable();
        return Err(source.failure(format_args!("is not a single file; use `rpg extract {name}`")));
    };
    // What came from a pipe has no mode of its own. It gets the archive's, and so stays private.
    let file = match stored.mtime() {
        Some(mtime) => Member::file(name).with_mode(stored.mode()).with_mtime(mtime),
        None => like(Member::file(name), &metadata),
    };
    let mut extractor = Extractor::new(folder);
    extractor.overwrite(args.force);
    let total = || Some(source.archive(&options)?.size());
    extract::watch(source, &Reading::newest(args.resources.clone()), total, |reader, on_event| {
        extractor.extract_as(reader, &file, on_event)
    })
}

/// The folder and the name of FILE, if `path` is FILE.rpg.
fn original(path: &Path) -> Option<(&Path, &[u8])> {
    let name = bytes(path.file_name()?).strip_suffix(b".rpg")?;
    let folder = path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."));
    (!matches!(name, b"" | b"." | b"..")).then_some((folder, name))
}

/// The archive's member, if that is a file and there is no other. No block is decoded.
fn only_file(mut reader: Reader<File>) -> Result<Option<Member>, Error> {
    let first = reader.next_member()?.filter(|it| it.kind() == Kind::File);
    Ok(if first.is_some() && reader.next_member()?.is_none() { first } else { None })
}

/// `member` with the mode and the time of a file.
fn like(member: Member, file: &Metadata) -> Member {
    #[cfg(unix)]
    let member = member.with_mode(std::os::unix::fs::MetadataExt::mode(file) & 0o7777);
    file.modified().into_iter().fold(member, Member::with_mtime)
}
