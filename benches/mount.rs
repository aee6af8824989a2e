//! Mounts a tree with the release `rpg` and with squashfuse, and prints Markdown tables.
//!
//! ```text
//! cargo bench --bench mount -- FOLDER...
//! ```
//!
//! The squashfs image has zstd and blocks of 1 MiB. A round mounts each afresh, in turn, and times a
//! first and a second `tar` into a pipe: GNU tar reads no file if it writes to `/dev/null`. A time is
//! the clock's, and the median of the rounds. Every `tar` must be as long as that of the folder.
//! Last, an archive of a million members is mounted.

#[path = "support/mod.rs"]
#[allow(dead_code)]
mod support;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitCode, Stdio};
use std::time::{Duration, Instant};

use rpg_archive::{Member, WriteOptions, Writer};
use support::{Result, as_typed, file_name, grouped, median, print_table, rounded};

const RPG: &str = env!("CARGO_BIN_EXE_rpg");
const ROUNDS: usize = 5;

/// A program, and what it gets before the folder. Times are compared with those of the first.
const SERVERS: [(&str, &str); 5] = [
    ("squashfuse", "-f a.sqfs"),
    ("squashfuse_ll", "-f a.sqfs"),
    (RPG, "mount --foreground a.rpg"),
    (RPG, "mount --foreground -T 1 a.rpg"),
    (RPG, "mount --foreground --memory 100M a.rpg"),
];

fn main() -> ExitCode {
    let folders = std::env::args_os().skip(1).filter(|it| it != "--bench").map(PathBuf::from);
    support::exit_code(run(&folders.collect::<Vec<_>>()))
}

fn run(folders: &[PathBuf]) -> Result {
    if folders.is_empty() {
        eprintln!("nothing to measure; name a folder: cargo bench --bench mount -- FOLDER...");
        return Ok(());
    }
    for folder in folders {
        compare(&as_typed(folder), tempfile::tempdir()?.path())?;
    }
    many_members(tempfile::tempdir()?.path())
}

fn compare(folder: &Path, dir: &Path) -> Result {
    finish(
        Command::new(RPG)
            .args(["create", "-o"])
            .arg(dir.join("a.rpg"))
            .arg(".")
            .current_dir(folder),
    )?;
    let squash = ["-comp", "zstd", "-b", "1M", "-quiet", "-no-progress"];
    finish(Command::new("mksquashfs").arg(folder).arg(dir.join("a.sqfs")).args(squash))?;
    let (_, expected) = tar(folder)?;

    let mut rounds = SERVERS.map(|_| Vec::new());
    for _ in 0..ROUNDS {
        for ((program, args), own) in SERVERS.iter().zip(&mut rounds) {
            let server = Server::start(program, args, dir)?;
            let ((first, len), (second, _)) = (tar(&server.folder)?, tar(&server.folder)?);
            if len != expected {
                return Err(format!("{program}: tar wrote {len} bytes, not {expected}").into());
            }
            own.push([server.startup, first, second, server.peak_mib()?]);
        }
    }
    let medians =
        rounds.map(|own| [0, 1, 2, 3].map(|at| median(own.iter().map(|it| it[at]).collect())));
    let head = [
        "",
        "Archive, bytes",
        "Mounting, s",
        "First tar, s",
        "... times as long",
        "Second tar, s",
        "Peak, MiB",
    ];
    let mut rows = vec![head.map(String::from).to_vec()];
    for ((program, args), [startup, first, second, peak]) in SERVERS.into_iter().zip(medians) {
        let (flags, archive) = args.rsplit_once(' ').ok_or("no archive is named")?;
        let label = format!("`{} {flags}`", file_name(program.as_ref()));
        let figures = [startup, first, first / medians[0][1], second, peak].map(rounded);
        rows.push(
            [label, grouped(dir.join(archive).metadata()?.len())]
                .into_iter()
                .chain(figures)
                .collect(),
        );
    }
    print_table(&format!("Mounting {}", file_name(folder)), &rows);
    Ok(())
}

fn many_members(dir: &Path) -> Result {
    let name = |number: u32| format!("{:03}/message-{number}.txt", number / 1000);
    let mut writer = Writer::new(File::create(dir.join("a.rpg"))?, &WriteOptions::new())?;
    for number in 0..1_000_000 {
        writer.start(Member::file(name(number)))?;
        write!(writer, "{}", number % 100)?;
    }
    writer.finish()?;
    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        let server = Server::start(RPG, "mount --foreground a.rpg", dir)?;
        let start = Instant::now();
        for number in (0..1000).map(|it| it * 997) {
            server.folder.join(name(number)).metadata()?;
        }
        let microseconds_each = start.elapsed().as_secs_f64() * 1e3;
        rounds.push([server.startup, microseconds_each, server.peak_mib()?]);
    }
    let figures = [0, 1, 2].map(|at| rounded(median(rounds.iter().map(|it| it[at]).collect())));
    let head = ["Mounting, s", "A first `stat`, µs", "Peak, MiB"].map(String::from);
    print_table("Mounting a million members", &[head.to_vec(), figures.to_vec()]);
    Ok(())
}

/// A file system that runs in the foreground, until this is dropped.
struct Server {
    process: Child,
    folder: PathBuf,
    /// The seconds until it was mounted.
    startup: f64,
}

impl Server {
    fn start(program: &str, args: &str, dir: &Path) -> Result<Self> {
        // The mount hides this file.
        let (folder, covered) = (dir.join("m"), dir.join("m/.not-mounted"));
        fs::create_dir_all(&folder).and_then(|()| fs::write(&covered, ""))?;
        let start = Instant::now();
        let process = Command::new(program).args(args.split(' ')).arg("m").current_dir(dir).spawn();
        let process = process.map_err(|error| format!("{program}: {error}"))?;
        let mut server = Self { process, folder, startup: 0.0 };
        while covered.exists() {
            if let Some(status) = server.process.try_wait()? {
                return Err(format!("{program}: {status}").into());
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        server.startup = start.elapsed().as_secs_f64();
        Ok(server)
    }

    fn peak_mib(&self) -> Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.id()))?;
        let kib = status.split_whitespace().skip_while(|&word| word != "VmHWM:").nth(1);
        Ok(kib.ok_or("the system gives no peak of memory")?.parse::<f64>()? / 1024.0)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if finish(Command::new("fusermount3").arg("-uz").arg(&self.folder)).is_err() {
            let _ = self.process.kill();
        }
        let _ = self.process.wait();
    }
}

/// The seconds that a `tar` of `folder` takes, and the bytes that it writes.
fn tar(folder: &Path) -> Result<(f64, u64)> {
    let start = Instant::now();
    let mut tar =
        Command::new("tar").arg("-cC").arg(folder).arg(".").stdout(Stdio::piped()).spawn()?;
    let len = io::copy(tar.stdout.as_mut().ok_or("tar has no pipe")?, &mut io::sink())?;
    match tar.wait()? {
        status if status.success() => Ok((start.elapsed().as_secs_f64(), len)),
        status => Err(format!("tar of {}: {status}", folder.display()).into()),
    }
}

fn finish(command: &mut Command) -> Result {
    let status = command.status().map_err(|error| format!("{command:?}: {error}"))?;
    if status.success() { Ok(()) } else { Err(format!("{command:?}: {status}").into()) }
}
