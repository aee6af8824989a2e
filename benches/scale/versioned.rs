//! The peers that keep versions: git, and a chain of `zstd -9 --patch-from` over tar files.

use std::fs;
use std::path::Path;

use crate::Scratch;
use crate::support::Result;

const GIT: &str = "git -c user.name=bench -c user.email=bench@localhost -c gc.auto=0 --git-dir=git";

/// Adds `path` as the version with this `index`: as `version` under the tag `vINDEX` in `git`, and
/// as `tree/version` in `INDEX.zst`. Gives the bytes of all of git's packs, and of that patch.
pub fn add(scratch: &Scratch, index: usize, path: &Path) -> Result<[u64; 2]> {
    let tree = scratch.path("tree");
    let _ = fs::remove_dir_all(&tree);
    fs::create_dir(&tree)?;
    scratch.run_on("cp -a", &[path, &tree.join("version")])?;
    scratch.run("git init -q --bare git")?;
    // Versions may differ in files of the same size and time, which git would not look into.
    scratch.run(&format!("{GIT} read-tree --empty"))?;
    scratch.run(&format!("{GIT} --work-tree=tree add -Af"))?;
    scratch.run(&format!("{GIT} --work-tree=tree commit -q --allow-empty -m next"))?;
    scratch.run(&format!("{GIT} tag v{index}"))?;
    scratch.run(&format!("{GIT} repack -adq"))?;
    scratch.run("tar --sort=name --mtime=@0 -cf new.tar tree")?;
    let base = if index > 0 { "--patch-from=old.tar" } else { "--long" };
    scratch.run(&format!("zstd -9 -qqf {base} -o {index}.zst new.tar"))?;
    fs::rename(scratch.path("new.tar"), scratch.path("old.tar"))?;
    Ok([pack_size(scratch)?, scratch.size(&format!("{index}.zst"))?])
}

/// Without the indexes, which git can make again.
fn pack_size(scratch: &Scratch) -> Result<u64> {
    let paths = fs::read_dir(scratch.path("git/objects/pack"))?.flatten().map(|it| it.path());
    let packs = paths.filter(|path| path.extension().is_some_and(|it| it == "pack"));
    packs.map(|path| Ok(path.metadata()?.len())).sum()
}
