//! Tables for people to read.

use crate::outcome::Outcome;
use crate::streams::Stdout;

/// Writes rows of equal length in columns. The first `labels` are flush left, the others right.
pub fn write(out: &mut Stdout, rows: &[Vec<String>], labels: usize) -> Outcome {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<_> = (0..rows[0].len()).filter_map(width).collect();
    rows.iter().try_for_each(|row| {
        let pad = |(column, (cell, &width)): (usize, (&String, &usize))| {
            if column < labels { format!("{cell:width$}") } else { format!("{cell:>width$}") }
        };
        let cells: Vec<_> = row.iter().zip(&widths).enumerate().map(pad).collect();
        writeln!(out, "{}", cells.join("  ").trim_end())
    })
}
