//! The tables: a row for each file, and in each cell a figure and its ratio to a peer's.

use crate::chart::{Point, draw};
use crate::measure::{Archived, Figures, RANGE, SEARCHES};
use crate::support::{grouped, print_table, rounded};
use crate::tools::{LEVELS, TOOLS, XZ, ZSTD_19};

/// A figure as it is printed, and its ratio.
type Cell = (String, f64);

pub fn print(results: &[Figures], patterns: &[String]) {
    let tools = TOOLS.map(|tool| tool.name);
    let each_tool = |title, cell: &dyn Fn(&Archived, &[Archived]) -> Cell| {
        table(title, &tools, results, |it| {
            it.archives.iter().map(|own| cell(own, &it.archives)).collect()
        });
    };
    each_tool("Size in bytes (relative to `xz -9`)", &|own, all| {
        (grouped(own.size), own.size as f64 / all[XZ].size as f64)
    });
    each_tool(
        "Seconds to create (times as fast as the quicker of `xz -9` and `zstd -19`)",
        &|own, all| {
            let quicker = all[XZ].create.seconds.min(all[ZSTD_19].create.seconds);
            (rounded(own.create.seconds), quicker / own.create.seconds)
        },
    );
    each_tool("Milliseconds to read it all (relative to `xz -d`)", &|own, all| {
        millis(own.cat.seconds, all[XZ].cat.seconds)
    });
    each_tool("Peak MiB to create (relative to `xz -9`)", &|own, all| {
        (rounded(own.create.peak_mib), own.create.peak_mib / all[XZ].create.peak_mib)
    });
    each_tool("Peak MiB to read it all (relative to `xz -d`)", &|own, all| {
        (rounded(own.cat.peak_mib), own.cat.peak_mib / all[XZ].cat.peak_mib)
    });

    let each_level = |what: &str, times: fn(&Figures) -> &[f64]| {
        let title = format!("Milliseconds to {what} (relative to `xz -d`)");
        table(&title, &LEVELS.map(|level| tools[level]), results, |it| {
            times(it).iter().map(|&own| millis(own, it.archives[XZ].cat.seconds)).collect()
        });
    };
    each_level(&format!("read {RANGE} bytes"), |it| &it.range);
    each_level("verify", |it| &it.verify);

    for (index, pattern) in patterns.iter().enumerate() {
        let title = format!("Milliseconds to count `{pattern}` (relative to `{}`)", SEARCHES[0]);
        table(&title, &SEARCHES, results, |it| {
            let times = &it.searches[index];
            times.iter().map(|&own| millis(own, times[0])).collect()
        });
    }
}

/// Size against creation time, both relative to `xz -9`.
pub fn chart(results: &[Figures]) -> String {
    let relative = |tool: usize, figure: fn(&Archived) -> f64| {
        geometric_mean(
            results.iter().map(|it| figure(&it.archives[tool]) / figure(&it.archives[XZ])),
        )
    };
    let point = |tool: usize| Point {
        name: TOOLS[tool].name,
        time: relative(tool, |it| it.create.seconds),
        size: relative(tool, |it| it.size as f64),
    };
    let files = match results {
        [_] => "one file".to_owned(),
        _ => format!("geometric mean of {} files", results.len()),
    };
    let title = format!("Size against creation time: one thread, {files}");
    let axes = ["Time to create, relative to xz -9", "Size, relative to xz -9"];
    draw(&title, axes, &(0..TOOLS.len()).map(point).collect::<Vec<_>>())
}

fn geometric_mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    (values.map(f64::ln).sum::<f64>() / count).exp()
}

fn millis(seconds: f64, peer: f64) -> Cell {
    (rounded(seconds * 1e3), seconds / peer)
}

fn table(title: &str, columns: &[&str], results: &[Figures], row: impl Fn(&Figures) -> Vec<Cell>) {
    let cells: Vec<_> = results.iter().map(row).collect();
    let head = columns.iter().map(|column| format!("`{column}`"));
    let mut rows = vec![labelled("File".into(), head)];
    for (Figures { source, .. }, cells) in results.iter().zip(&cells) {
        let label = format!("`{}`, {} MB", source.name, rounded(source.size as f64 / 1e6));
        let cells = cells.iter().map(|(figure, ratio)| format!("{figure} ({})", rounded(*ratio)));
        rows.push(labelled(label, cells));
    }
    if results.len() > 1 {
        let mean = |column: usize| geometric_mean(cells.iter().map(|row| row[column].1));
        let means = (0..columns.len()).map(|column| format!("({})", rounded(mean(column))));
        rows.push(labelled("Geometric mean".into(), means));
    }
    print_table(title, &rows);
}

fn labelled(label: String, cells: impl Iterator<Item = String>) -> Vec<String> {
    std::iter::once(label).chain(cells).collect()
}
