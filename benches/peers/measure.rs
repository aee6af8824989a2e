//! All that is measured on one file. No figure is given for output that is wrong.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use xxhash_rust::xxh3::Xxh3;

use crate::process::{self, Cost, Job};
use crate::support::{Result, file_name, median, typical_seconds};
use crate::tools::{LEVELS, RPG, TOOLS, Tool, ZSTD_19, command, ripgrep};

/// The length of a short read.
pub const RANGE: u64 = 100;

/// The ways to count matching lines, in the order of [`Figures::searches`].
pub const SEARCHES: [&str; 4] = ["rpg grep -c", "rg -c", "zstd -dc | rg -c", "rpg cat | rg -c"];

pub struct Source {
    pub name: String,
    pub size: u64,
    path: PathBuf,
    digest: u128,
    /// The offsets of nine short reads, spread evenly, each with its digest.
    ranges: Vec<(u64, u128)>,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        let read = || -> io::Result<Self> {
            let size = match fs::metadata(path)? {
                metadata if metadata.is_file() && metadata.len() > 0 => metadata.len(),
                _ => return Err(io::Error::other("not a regular file with something in it")),
            };
            let mut file = File::open(path)?;
            let whole = digest(&mut file)?;
            let range = |offset| {
                file.seek(SeekFrom::Start(offset))?;
                Ok((offset, digest(&mut (&file).take(RANGE))?))
            };
            let ranges = (1..10).map(|tenth| size * tenth / 10).map(range);
            let (ranges, path) = (ranges.collect::<io::Result<_>>()?, path.canonicalize()?);
            Ok(Self { name: file_name(&path), size, path, digest: whole, ranges })
        };
        read().map_err(|error| format!("{}: {error}", path.display()).into())
    }
}

pub struct Figures {
    pub source: Source,
    /// One for each of [`TOOLS`].
    pub archives: Vec<Archived>,
    /// Seconds, for each of [`LEVELS`].
    pub range: Vec<f64>,
    pub verify: Vec<f64>,
    /// For each pattern, the seconds of each of [`SEARCHES`].
    pub searches: Vec<Vec<f64>>,
}

pub struct Archived {
    path: PathBuf,
    pub size: u64,
    pub create: Cost,
    pub cat: Cost,
}

pub fn all(source: Source, folder: &Path, reuse: bool, patterns: &[String]) -> Result<Figures> {
    let archives = TOOLS.iter().map(|tool| archive(tool, &source, folder, reuse));
    let mut archives = archives.collect::<Result<Vec<_>>>()?;

    eprintln!("{}: reading", source.name);
    let mut jobs = Vec::new();
    for (tool, Archived { path, .. }) in TOOLS.iter().zip(&archives) {
        jobs.push(read(move || command(tool.program, tool.cat, &[path]), source.digest)?);
    }
    for path in LEVELS.map(|level| &archives[level].path) {
        jobs.push(unheard(move || command("rpg", "verify -q -T1", &[path])));
    }
    let mut costs = process::in_turns(&jobs)?.into_iter();
    drop(jobs);
    archives.iter_mut().zip(&mut costs).for_each(|(archive, cost)| archive.cat = cost);
    let verify = costs.map(|cost| cost.seconds).collect();
    let range = LEVELS.iter().map(|&level| short_read(&source, &archives[level].path));
    let range = range.collect::<Result<_>>()?;

    let searches = patterns.iter().map(|pattern| search(pattern, &source, &archives));
    let searches = searches.collect::<Result<_>>()?;
    Ok(Figures { source, archives, range, verify, searches })
}

fn archive(tool: &Tool, source: &Source, folder: &Path, reuse: bool) -> Result<Archived> {
    // With the digest in the name, nothing that was kept is taken for another file's.
    let stem =
        format!("{}.{:08x}.{}", source.name, source.digest as u32, tool.name.replace(' ', ""));
    let [path, note] = [tool.program, "cost"].map(|suffix| folder.join(format!("{stem}.{suffix}")));
    let kept = (reuse && tool.program != "rpg" && path.exists()).then(|| recall(&note)).flatten();
    eprintln!("{}: {}{}", source.name, tool.name, if kept.is_some() { " (reused)" } else { "" });
    let create = kept.map_or_else(|| create(tool, source, &path, &note), Ok)?;
    Ok(Archived { size: fs::metadata(&path)?.len(), path, create, cat: Cost::default() })
}

fn create(tool: &Tool, source: &Source, path: &Path, note: &Path) -> Result<Cost> {
    // A run that is interrupted must not leave half an archive with the cost of a whole one.
    fs::write(note, "")?;
    let mut peak_mib = 0f64;
    let seconds = typical_seconds(|| {
        let command = command(tool.program, tool.create, &[&source.path]);
        let cost = process::cost(command, File::create(path)?)?;
        peak_mib = peak_mib.max(cost.peak_mib);
        Ok(cost.seconds)
    })?;
    fs::write(note, format!("{seconds} s {peak_mib} MiB\n"))?;
    Ok(Cost { seconds, peak_mib })
}

fn recall(note: &Path) -> Option<Cost> {
    let text = fs::read_to_string(note).ok()?;
    let (seconds, peak_mib) = text.strip_suffix(" MiB\n")?.split_once(" s ")?;
    Some(Cost { seconds: seconds.parse().ok()?, peak_mib: peak_mib.parse().ok()? })
}

/// The median time to [`RANGE`] bytes of a closed archive.
fn short_read(source: &Source, archive: &Path) -> Result<f64> {
    let seconds = |&(offset, digest): &(u64, u128)| {
        let flags = format!("{} --offset {offset} --length {RANGE}", TOOLS[RPG].cat);
        Ok(read(move || command("rpg", &flags, &[&archive]), digest)?()?.seconds)
    };
    Ok(median(source.ranges.iter().map(seconds).collect::<Result<_>>()?))
}

/// A command that must print the bytes whose digest is `expected`.
fn read<'a>(command: impl Fn() -> Command + 'a, expected: u128) -> Result<Job<'a>> {
    if process::with_output(command(), digest)? != expected {
        return Err(format!("{:?} does not give the original bytes", command()).into());
    }
    Ok(unheard(command))
}

/// A command whose output is thrown away.
fn unheard<'a>(command: impl Fn() -> Command + 'a) -> Job<'a> {
    Box::new(move || process::cost(command(), Stdio::null()))
}

fn search(pattern: &str, source: &Source, archives: &[Archived]) -> Result<Vec<f64>> {
    eprintln!("{}: searching for {pattern}", source.name);
    let plain = || process::count(None, ripgrep(pattern, &source.path));
    let piped = |tool: usize| {
        let cat = command(TOOLS[tool].program, TOOLS[tool].cat, &[&archives[tool].path]);
        process::count(Some(cat), ripgrep(pattern, &"-"))
    };
    let grep =
        || process::count(None, command("rpg", "grep -c -T1 -e", &[&pattern, &archives[RPG].path]));
    let ways: [&dyn Fn() -> Result<(u64, f64)>; 4] =
        [&grep, &plain, &|| piped(ZSTD_19), &|| piped(RPG)];
    let (expected, _) = plain()?;
    let jobs = ways.into_iter().zip(SEARCHES).map(|(way, name)| -> Job {
        Box::new(move || match way()? {
            (count, seconds) if count == expected => Ok(Cost { seconds, ..Cost::default() }),
            (count, _) => {
                Err(format!("`{name}` counts {count} lines, and `rg -c` {expected}").into())
            }
        })
    });
    Ok(process::in_turns(&jobs.collect::<Vec<_>>())?.iter().map(|cost| cost.seconds).collect())
}

fn digest(input: &mut dyn Read) -> io::Result<u128> {
    let (mut hasher, mut buffer) = (Xxh3::new(), [0; 1 << 16]);
    loop {
        match input.read(&mut buffer)? {
            0 => return Ok(hasher.digest128()),
            count => hasher.update(&buffer[..count]),
        }
    }
}
