//! The size of some versions of a tree, against the time to get one file out of them.
//!
//! A time is the median over nine files, spread evenly. Each tool must give each file's bytes.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use walkdir::WalkDir;

use crate::chart::{self, Point};
use crate::support::{Result, file_name, grouped, median, print_table, rounded};
use crate::{Scratch, process, row, versioned};

/// A name, and a shell's line that prints the file `$3` of the tree `$2`, which is version `$1`.
const TOOLS: [(&str, &str); 7] = [
    ("rpg --fast", r#"exec "$0" cat -T1 fast.rpg "$2/$3""#),
    ("rpg", r#"exec "$0" cat -T1 default.rpg "$2/$3""#),
    ("rpg --best", r#"exec "$0" cat -T1 best.rpg "$2/$3""#),
    ("squashfs", r#"exec unsquashfs -p 1 -cat all.sqfs "$2/$3""#),
    ("git", r#"exec git --git-dir=git cat-file blob "v$1:version/$3""#),
    ("zstd --patch-from", CHAIN),
    ("tar.xz", r#"xz -dc all.tar.xz | tar -xO --occurrence "$2/$3""#),
];

const CHAIN: &str = r#"zstd -qdf 0.zst -o 0.tar
for n in $(seq "$1"); do zstd -qdf --long=31 --patch-from=$((n - 1)).tar $n.zst -o $n.tar; done
tar -xOf "$1.tar" --occurrence "tree/version/$3""#;

pub fn run(scratch: &Scratch, trees: &[PathBuf], svg: Option<PathBuf>) -> Result {
    let (sizes, mut times) = (create(scratch, trees)?, TOOLS.map(|_| Vec::new()));
    let files = files(trees)?;
    for (version, file) in (1..10).filter_map(|tenth| files.get(files.len() * tenth / 10)) {
        let (tree, expected) = (&trees[*version], fs::read(file)?);
        let within = file.strip_prefix(tree)?;
        for ((name, line), own) in TOOLS.iter().zip(&mut times) {
            let command = || {
                let mut command = Command::new("sh");
                command.current_dir(scratch.path("")).args(["-c", line, env!("CARGO_BIN_EXE_rpg")]);
                command.arg(version.to_string()).arg(file_name(tree)).arg(within);
                command
            };
            if command().output()?.stdout != expected {
                return Err(format!("{name} does not give {}", file.display()).into());
            }
            own.push(process::cost(command(), Stdio::null())?.seconds * 1e3);
        }
    }

    let (mut rows, mut points) = (vec![row(["", "bytes", "ms to one file"])], Vec::new());
    for (((name, _), size), time) in TOOLS.into_iter().zip(sizes).zip(times.map(median)) {
        rows.push(row([name, &grouped(size), &rounded(time)]));
        points.push(Point { name, time, size: size as f64 / 1e6 });
    }
    let title =
        format!("One of {} files, in {} versions", grouped(files.len() as u64), trees.len());
    print_table(&title, &rows);
    let axes = ["Milliseconds to one file", "Megabytes"];
    Ok(svg.map_or(Ok(()), |path| fs::write(path, chart::draw(&title, axes, &points)))?)
}

/// Has each tool store the trees, and gives the bytes that it takes.
fn create(scratch: &Scratch, trees: &[PathBuf]) -> Result<Vec<u64>> {
    for output in ["fast.rpg --fast", "default.rpg", "best.rpg --best"] {
        scratch.run_on(&format!("rpg create -o {output}"), trees)?;
    }
    let squash =
        "all.sqfs -keep-as-directory -comp zstd -b 1M -quiet".split(' ').map(PathBuf::from);
    scratch.run_on("mksquashfs", &trees.iter().cloned().chain(squash).collect::<Vec<_>>())?;
    let (mut git, mut patches) = (0, 0);
    for (index, tree) in trees.iter().enumerate() {
        let [packs, patch] = versioned::add(scratch, index, tree)?;
        (git, patches) = (packs, patches + patch);
        let [parent, name] = [tree.parent(), tree.file_name().map(Path::new)];
        let operands = parent.zip(name).ok_or("a tree needs a name")?;
        scratch.run_on("tar --sort=name -rf all.tar -C", &<[_; 2]>::from(operands))?;
    }
    scratch.run("xz -9 -T1 all.tar")?;
    let [fast, default, best, squashfs, xz] =
        ["fast.rpg", "default.rpg", "best.rpg", "all.sqfs", "all.tar.xz"]
            .map(|it| scratch.size(it));
    Ok(vec![fast?, default?, best?, squashfs?, git, patches, xz?])
}

/// Every regular file, with the index of its tree. There is at least one.
fn files(trees: &[PathBuf]) -> Result<Vec<(usize, PathBuf)>> {
    let mut files = Vec::new();
    for (index, tree) in trees.iter().enumerate() {
        for entry in WalkDir::new(tree).min_depth(1).sort_by_file_name() {
            let entry = entry?;
            files.extend(entry.file_type().is_file().then(|| (index, entry.into_path())));
        }
    }
    if files.is_empty() { Err("the trees have no files".into()) } else { Ok(files) }
}
