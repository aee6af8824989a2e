//! One append for each version, beside archiving them at once, git and zstd.

use std::fs;
use std::path::PathBuf;

use crate::generate::Prose;
use crate::support::{Result, file_name, grouped, print_table, rounded};
use crate::{Scratch, row, versioned};

pub fn releases(scratch: &Scratch, paths: &[PathBuf]) -> Result {
    let whole = scratch.run_on("rpg create -o whole.rpg", paths)?;
    let mut rows =
        vec![row(["appended", "rpg", "git", "zstd -9 --patch-from", "time, of creating all"])];
    let (mut stored, mut packed, mut patches) = (0, 0, 0);
    for (index, path) in paths.iter().enumerate() {
        let append = scratch.run_on("rpg append each.rpg", &[path])?;
        let [git, patch] = versioned::add(scratch, index, path)?;
        let now = (scratch.size("each.rpg")?, git, patch);
        let added = [now.0 - stored, now.1.saturating_sub(packed), now.2].map(grouped);
        let time = rounded(append.seconds / whole.seconds);
        rows.push(row([&file_name(path), &added[0], &added[1], &added[2], &time]));
        (stored, packed, patches) = (now.0, now.1, patches + now.2);
    }
    rows.push(row(["all", &grouped(stored), &grouped(packed), &grouped(patches), ""]));
    rows.push(row(["all at once", &grouped(scratch.size("whole.rpg")?), "", "", "1.00"]));
    let again = scratch.run_on("rpg append each.rpg", &paths[paths.len() - 1..])?;
    let (added, time) = (scratch.size("each.rpg")? - stored, again.seconds / whole.seconds);
    rows.push(row(["the last again", &grouped(added), "", "", &rounded(time)]));
    scratch.run("rpg verify -q each.rpg")?;
    print_table("Bytes added by each version", &rows);
    Ok(())
}

pub fn revisions(scratch: &Scratch, page: Option<PathBuf>) -> Result {
    let mut prose = Prose::new(1);
    let mut lines = match page {
        Some(path) => {
            fs::read(path)?.split_inclusive(|&byte| byte == b'\n').map(Vec::from).collect()
        }
        None => prose.lines(800),
    };
    fs::create_dir(scratch.path("all"))?;
    let mut rows = vec![row([
        "appends",
        "bytes",
        "at once",
        "more for each",
        "time to the newest, of repacked",
    ])];
    for count in 1..=2000u64 {
        prose.edit(&mut lines);
        fs::write(scratch.path("page"), lines.concat())?;
        fs::write(scratch.path(&format!("all/{count:04}")), lines.concat())?;
        scratch.run("rpg append each.rpg page")?;
        if count == 200 || count == 2000 {
            scratch.run("rpg create -f -o whole.rpg all")?;
            scratch.run("rpg repack -f -o repacked.rpg each.rpg")?;
            let costs = scratch
                .in_turns(&["each", "repacked"].map(|it| format!("rpg cat {it}.rpg page")))?;
            let (each, whole) = (scratch.size("each.rpg")?, scratch.size("whole.rpg")?);
            let figures = [count, each, whole, each.saturating_sub(whole) / count].map(grouped);
            rows.push([&figures[..], &[rounded(costs[0].seconds / costs[1].seconds)]].concat());
        }
    }
    print_table("Revisions of one page", &rows);
    Ok(())
}
