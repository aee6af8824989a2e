//! Random reads of 100 bytes from an open archive, beside BGZF and seekable zstd.
//!
//! ```text
//! cargo bench --manifest-path benches/random_access/Cargo.toml -- FILE...
//! ```
//!
//! Every archive lies in memory and is read on one thread. The offsets are the same for all
//! formats, and fresh for each batch. A figure is the median of the batches in one fifth of the
//! file, and every read is compared with the original. The time to the first byte includes opening
//! the archive, and is for the byte in the middle.

mod formats;
#[path = "../../support/mod.rs"]
mod support;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use formats::{FORMATS, Format, Packed};
use support::{
    Result, as_typed, file_name, grouped, median, print_table, rounded, typical_seconds,
};

const READ: usize = 100;
const BANDS: usize = 5;
const BATCHES: usize = 25;
const READS_PER_BATCH: usize = 200;

struct Figures {
    size: u64,
    first_byte: f64,
    /// The seconds for one read, in each band.
    bands: [f64; BANDS],
}

impl Figures {
    fn mean(&self) -> f64 {
        self.bands.iter().sum::<f64>() / BANDS as f64
    }
}

fn main() -> ExitCode {
    // Cargo adds `--bench`.
    let files = std::env::args_os().skip(1).filter(|arg| arg != "--bench").map(PathBuf::from);
    let files: Vec<_> = files.collect();
    if files.is_empty() {
        return support::exit_code(Err("name the files to read from, after `--`".into()));
    }
    support::exit_code(files.iter().try_for_each(|file| {
        compare(&as_typed(file)).map_err(|error| format!("{}: {error}", file.display()).into())
    }))
}

fn compare(path: &Path) -> Result {
    let text = std::fs::read(path)?;
    if text.len() < READ + BANDS {
        return Err("too short to read from at random".into());
    }
    let results = FORMATS.iter().map(|&(_, format)| measure(format, &text));
    let results = results.collect::<Result<Vec<_>>>()?;

    let mut head = ["Format", "Bytes", "First byte, ms"].map(String::from).to_vec();
    head.extend(
        (0..BANDS).map(|band| format!("{}–{}%", band * 100 / BANDS, (band + 1) * 100 / BANDS)),
    );
    head.extend(["Mean", "Relative to `rpg`"].map(String::from));
    let mut rows = vec![head];
    for ((name, _), figures) in FORMATS.iter().zip(&results) {
        let mut row =
            vec![name.to_string(), grouped(figures.size), rounded(figures.first_byte * 1e3)];
        row.extend(figures.bands.iter().chain([&figures.mean()]).map(|time| rounded(time * 1e6)));
        row.push(rounded(figures.mean() / results[0].mean()));
        rows.push(row);
    }
    print_table(
        &format!("Microseconds to read {READ} bytes of `{}`, by offset", file_name(path)),
        &rows,
    );
    Ok(())
}

fn measure(format: Format, text: &[u8]) -> Result<Figures> {
    let packed = Packed::new(format, text)?;
    let first_byte = typical_seconds(|| {
        let start = Instant::now();
        let mut read_at = packed.open()?;
        read_at(text.len() as u64 / 2, &mut [0])?;
        Ok(start.elapsed().as_secs_f64())
    })?;

    let (mut read_at, mut rng) = (packed.open()?, fastrand::Rng::with_seed(1));
    let band_len = (text.len() - READ) / BANDS;
    let mut times: [Vec<f64>; BANDS] = Default::default();
    // The bands take turns, so that whatever else the machine does falls on all of them alike.
    for band in (0..BANDS).cycle().take(BANDS * BATCHES) {
        let mut reads =
            [(); READS_PER_BATCH].map(|()| (band * band_len + rng.usize(..band_len), [0; READ]));
        let start = Instant::now();
        reads.iter_mut().try_for_each(|(offset, bytes)| read_at(*offset as u64, bytes))?;
        times[band].push(start.elapsed().as_secs_f64() / READS_PER_BATCH as f64);
        if let Some((offset, _)) = reads.iter().find(|(at, bytes)| !text[*at..].starts_with(bytes))
        {
            return Err(format!("{format:?} gives wrong bytes at offset {offset}").into());
        }
    }
    Ok(Figures { size: packed.size(), first_byte, bands: times.map(median) })
}
