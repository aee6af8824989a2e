//! Puts the `rpg` command where maturin finds it for the wheel.
//!
//! maturin builds either a module or a program, and a package cannot depend on another's program.
//! So this runs cargo once more, unless `RPG_COMMAND` names a command that is built already.

use std::env::{var, var_os};
use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-env-changed=RPG_COMMAND");
    if !cfg!(feature = "command") {
        return Ok(());
    }
    let out = PathBuf::from(var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    let name = if var_os("CARGO_CFG_WINDOWS").is_some() { "rpg.exe" } else { "rpg" };
    let command = match var_os("RPG_COMMAND") {
        Some(command) => {
            println!("cargo::rerun-if-changed={}", command.display());
            command.into()
        }
        None => build(&out.join("target"))?.join(name),
    };
    // An installer moves what a wheel has in this folder to the folder of programs.
    let scripts = out.join(format!("rpg_archive-{}.data/scripts", var("CARGO_PKG_VERSION")?));
    fs::create_dir_all(&scripts)?;
    fs::copy(&command, scripts.join(name)).map_err(|it| format!("{}: {it}", command.display()))?;
    Ok(())
}

/// Builds the command under `target_dir`, as the module is built. Gives the folder that it is in.
fn build(target_dir: &Path) -> Result<PathBuf, Box<dyn Error>> {
    for input in ["src", "Cargo.toml", "Cargo.lock"] {
        println!("cargo::rerun-if-changed=../{input}");
    }
    let (target, profile) = (var("TARGET")?, var("PROFILE")?);
    let status = Command::new(var("CARGO")?)
        .args(["build", "--manifest-path", "../Cargo.toml", "--bin", "rpg", "--target", &target])
        .args((profile == "release").then_some("--release"))
        .arg("--target-dir")
        .arg(target_dir)
        .status()?;
    if !status.success() {
        return Err("the rpg command could not be built".into());
    }
    Ok(target_dir.join(target).join(profile))
}
