//! Inputs that are larger than a block, and what happens at ten times the size.

use std::fs::{self, File};
use std::io::Write;

use crate::generate::{Prose, text};
use crate::process::Cost;
use crate::support::{Result, print_table, rounded};
use crate::{Scratch, row};

pub fn versions(scratch: &Scratch, len: usize) -> Result {
    for version in 0..2 {
        text(File::create(scratch.path(&version.to_string()))?, 1, version, len)?;
    }
    let (one, two) =
        (scratch.run("rpg create -o one.rpg 0")?, scratch.run("rpg create -o two.rpg 0 1")?);
    let sizes = [scratch.size("one.rpg")?, scratch.size("two.rpg")?];
    let titles = row(["", "one version", "two", "ratio"]);
    let bytes = compared("bytes", sizes.map(|size| size as f64));
    print_table(
        "Versions larger than a block",
        &[&[titles, bytes][..], &costs("create", [one, two])].concat(),
    );
    Ok(())
}

pub fn tenfold(scratch: &Scratch) -> Result {
    let mut rows = vec![row(["", "once", "tenfold", "ratio"])];
    for (name, make, member) in [
        ("versions", many_versions as fn(_, _) -> _, "in/3/1234"),
        ("files", many_files, "in/12/345"),
    ] {
        let mut created = Vec::new();
        for times in [1, 10] {
            make(scratch, times)?;
            created.push(scratch.run(&format!("rpg create -f -o {times}.rpg in"))?);
            fs::remove_dir_all(scratch.path("in"))?;
        }
        rows.extend(costs(&format!("{name}: create"), [created[0], created[1]]));
        let read =
            scratch.in_turns(&[1, 10].map(|times| format!("rpg cat {times}.rpg {member}")))?;
        rows.extend(costs(&format!("{name}: one file"), [read[0], read[1]]));
    }
    rows.extend(costs("one append", appends(scratch)?));
    print_table("At ten times the size", &rows);
    Ok(())
}

/// Ten versions of a tree of 30 MB, or a hundred.
fn many_versions(scratch: &Scratch, times: u64) -> Result {
    let mut prose = Prose::new(1);
    let mut files: Vec<_> = (0..3000).map(|_| prose.lines(225)).collect();
    for version in 0..10 * times as usize {
        fs::create_dir_all(scratch.path(&format!("in/{version}")))?;
        for (index, lines) in files.iter_mut().enumerate() {
            if (index + version) % 20 == 0 {
                prose.edit(lines);
            }
            fs::write(scratch.path(&format!("in/{version}/{index}")), lines.concat())?;
        }
    }
    Ok(())
}

/// 100,000 small files, or a million.
fn many_files(scratch: &Scratch, times: u64) -> Result {
    let mut prose = Prose::new(1);
    for folder in 0..100 * times {
        fs::create_dir_all(scratch.path(&format!("in/{folder}")))?;
        for file in 0..1000 {
            fs::write(scratch.path(&format!("in/{folder}/{file}")), prose.lines(2).concat())?;
        }
    }
    Ok(())
}

/// A new version of 10 MB onto an archive of that text alone, and onto one with nine others.
fn appends(scratch: &Scratch) -> Result<[Cost; 2]> {
    const LEN: usize = 10_000_000;
    text(File::create(scratch.path("new"))?, 0, 1, LEN)?;
    let append = |times: u64| {
        let mut file = File::create(scratch.path("old"))?;
        (0..times).try_for_each(|seed| text(&mut file, seed, 0, LEN))?;
        file.flush()?;
        scratch.run("rpg create -f -o old.rpg old")?;
        scratch.run("rpg append old.rpg new")
    };
    Ok([append(1)?, append(10)?])
}

fn costs(name: &str, costs: [Cost; 2]) -> [Vec<String>; 2] {
    [
        compared(&format!("{name}, seconds"), costs.map(|cost| cost.seconds)),
        compared(&format!("{name}, MiB"), costs.map(|cost| cost.peak_mib)),
    ]
}

fn compared(name: &str, [first, second]: [f64; 2]) -> Vec<String> {
    row([name, &rounded(first), &rounded(second), &rounded(second / first)])
}
