//! Runs the release `rpg` beside par2 on any files, and prints Markdown tables.
//!
//! ```text
//! cargo bench --bench repair -- FILE...
//! ```
//!
//! Each file is archived with `--fast`, and gets 5% of parity from either tool. Then a burst of 3%
//! is repaired, and one byte is mended in the archive without parity. Every tool gets one thread. A
//! time is the processor's, user and system: the median of runs that take turns. Every repair must
//! give the archive back.

#[path = "support/mod.rs"]
#[allow(dead_code)]
mod support;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

use support::{Result, as_typed, file_name, grouped, median, print_table, rounded};

/// There are this many rounds, or fewer once they add up to this many seconds.
const ROUNDS: usize = 9;
const SECONDS: f64 = 20.0;

const LABELS: [&str; 13] = [
    "",
    "Archive, bytes",
    "`--parity 5` adds, %",
    "`par2 create -r5` adds, %",
    "`rpg create --fast`, s",
    "... with `--parity 5`, s",
    "`par2 create`, s",
    "`rpg repair` of 3%, s",
    "`par2 repair` of 3%, s",
    "... times as long",
    "`rpg verify`, s",
    "`rpg repair` of one byte, s",
    "... times as long",
];

fn main() -> ExitCode {
    let files = std::env::args_os().skip(1).filter(|it| it != "--bench").map(PathBuf::from);
    support::exit_code(run(&files.collect::<Vec<_>>()))
}

fn run(files: &[PathBuf]) -> Result {
    if files.is_empty() {
        eprintln!("nothing to measure; name some files: cargo bench --bench repair -- FILE...");
        return Ok(());
    }
    let mut rows: Vec<_> = LABELS.iter().map(|label| vec![label.to_string()]).collect();
    for file in files {
        let column = measure(&as_typed(file), tempfile::tempdir()?.path())?;
        rows.iter_mut().zip(column).for_each(|(row, cell)| row.push(cell));
    }
    print_table("Parity and repair", &rows);
    Ok(())
}

fn measure(file: &Path, dir: &Path) -> Result<Vec<String>> {
    let rpg = |args: &str, last: &Path| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rpg"));
        seconds(command.args(args.split(' ')).args(["-T", "1"]).arg(last).current_dir(dir))
    };
    let par2 = |args: &str| seconds(Command::new("par2").args(args.split(' ')).current_dir(dir));
    let (plain, guarded) = (dir.join("plain.rpg"), dir.join("parity.rpg"));
    // It times `repair` on `path`, with `len` bytes damaged a third of the way in.
    let undo = |path: &Path, len: fn(usize) -> usize, repair: &dyn Fn() -> Result<f64>| {
        let (whole, mut damaged) = (fs::read(path)?, fs::read(path)?);
        damaged[whole.len() / 3..][..len(whole.len())].iter_mut().for_each(|byte| *byte ^= 0x5a);
        fs::write(path, damaged)?;
        let time = repair()?;
        if fs::read(path)? == whole { Result::Ok(time) } else { Err("a repair was wrong".into()) }
    };

    let (mut rounds, mut par2_size) = (Vec::<[f64; 7]>::new(), 0);
    while rounds.len() < ROUNDS && rounds.as_flattened().iter().sum::<f64>() < SECONDS {
        rounds.push([
            rpg("create --fast -f -o plain.rpg", file)?,
            rpg("create --fast --parity 5 -f -o parity.rpg", file)?,
            par2("create -q -q -t1 -r5 plain.rpg")?,
            undo(&guarded, |size| size * 3 / 100, &|| rpg("repair", &guarded))?,
            undo(&plain, |size| size * 3 / 100, &|| par2("repair -q -q -t1 plain.rpg.par2"))?,
            rpg("verify", &plain)?,
            undo(&plain, |_| 1, &|| rpg("repair", &plain))?,
        ]);
        par2_size = 0;
        for entry in fs::read_dir(dir)? {
            let path = entry?.path();
            par2_size +=
                if file_name(&path).ends_with(".par2") { path.metadata()?.len() } else { 0 };
            if path != plain && path != guarded {
                fs::remove_file(path)?;
            }
        }
    }
    let [create, with_parity, par2_create, repair, par2_repair, verify, mend] =
        std::array::from_fn(|job| median(rounds.iter().map(|round| round[job]).collect()));
    let size = plain.metadata()?.len();
    let percent = |added: u64| 100.0 * added as f64 / size as f64;
    let figures = [
        percent(guarded.metadata()?.len() - size),
        percent(par2_size),
        create,
        with_parity,
        par2_create,
        repair,
        par2_repair,
        par2_repair / repair,
        verify,
        mend,
        mend / verify,
    ];
    Ok([file_name(file), grouped(size)].into_iter().chain(figures.map(rounded)).collect())
}

/// Runs `command` to its end.
fn seconds(command: &mut Command) -> Result<f64> {
    let before = of_children();
    let status =
        command.stdout(Stdio::null()).status().map_err(|it| format!("{command:?}: {it}"))?;
    if status.success() {
        Ok(of_children() - before)
    } else {
        Err(format!("{command:?}: {status}").into())
    }
}

/// The processor time of all children that have ended.
#[allow(unsafe_code)]
fn of_children() -> f64 {
    // SAFETY: `rusage` is made of integers, for which zero is a value, and the call only fills it.
    let usage = unsafe {
        let mut usage = std::mem::zeroed::<libc::rusage>();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
        usage
    };
    [usage.ru_utime, usage.ru_stime]
        .iter()
        .map(|it| it.tv_sec as f64 + it.tv_usec as f64 / 1e6)
        .sum()
}
