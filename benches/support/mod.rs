//! What the benchmarks share: their inputs, their way of timing, and their tables.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

pub fn exit_code(outcome: Result) -> ExitCode {
    outcome
        .inspect_err(|error| eprintln!("error: {error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

/// `path` as the user meant it: Cargo starts a benchmark in its package, not where it was called.
pub fn as_typed(path: &Path) -> PathBuf {
    Path::new(&std::env::var_os("PWD").unwrap_or_default()).join(path)
}

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The median of five results of `time`, or of fewer once they add up to five seconds.
pub fn typical_seconds(mut time: impl FnMut() -> Result<f64>) -> Result<f64> {
    let mut times = Vec::new();
    while times.len() < 5 && times.iter().sum::<f64>() < 5.0 {
        times.push(time()?);
    }
    Ok(median(times))
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

/// `value` to three significant digits, or whole.
pub fn rounded(value: f64) -> String {
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize;
    if decimals == 0 { grouped(value.round() as u64) } else { format!("{value:.decimals$}") }
}

/// `value` with commas between its thousands.
pub fn grouped(value: u64) -> String {
    match value / 1000 {
        0 => value.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), value % 1000),
    }
}

/// Prints a Markdown table under a heading. The first row is its head, the first column its labels.
pub fn print_table(title: &str, rows: &[Vec<String>]) {
    let escaped = |row: &Vec<String>| row.iter().map(|cell| cell.replace('|', "\\|")).collect();
    let mut rows: Vec<Vec<_>> = rows.iter().map(escaped).collect();
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).fold(4, usize::max);
    let widths: Vec<_> = (0..rows[0].len()).map(width).collect();
    let rule = |(column, &width)| "-".repeat(width - 1) + if column == 0 { "-" } else { ":" };
    rows.insert(1, widths.iter().enumerate().map(rule).collect());

    println!("### {title}\n");
    for row in rows {
        print!("| {:1$} |", row[0], widths[0]);
        row.iter().zip(&widths).skip(1).for_each(|(cell, width)| print!(" {cell:>width$} |"));
        println!();
    }
    println!();
}
