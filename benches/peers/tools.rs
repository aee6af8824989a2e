//! The programs that are compared, and their command lines.

use std::ffi::OsStr;
use std::process::Command;

use crate::support::Result;

pub struct Tool {
    pub name: &'static str,
    pub program: &'static str,
    pub create: &'static str,
    pub cat: &'static str,
}

/// The levels of rpg, then the peers. Figures are kept in this order.
pub const TOOLS: [Tool; 6] = [
    rpg("rpg --fast", "create -q -T1 --fast -o -"),
    rpg("rpg", "create -q -T1 -o -"),
    rpg("rpg --best", "create -q -T1 --best -o -"),
    Tool { name: "xz -9", program: "xz", create: "-9 -T1 -c", cat: "-dc -T1" },
    zstd("zstd -19", "-q -19 --long=31 --single-thread -c"),
    zstd("zstd -3", "-q -3 --long=31 --single-thread -c"),
];
pub const LEVELS: [usize; 3] = [0, RPG, 2];
pub const RPG: usize = 1;
pub const XZ: usize = 3;
pub const ZSTD_19: usize = 4;

const fn rpg(name: &'static str, create: &'static str) -> Tool {
    Tool { name, program: "rpg", create, cat: "cat -q -T1" }
}

const fn zstd(name: &'static str, create: &'static str) -> Tool {
    Tool { name, program: "zstd", create, cat: "-qdc --long=31" }
}

/// `program` with the words of `flags`, and then `operands`.
pub fn command(program: &str, flags: &str, operands: &[&dyn AsRef<OsStr>]) -> Command {
    let path = if program == "rpg" { env!("CARGO_BIN_EXE_rpg") } else { program };
    let mut command = Command::new(path);
    command.args(flags.split(' ')).args(operands);
    command.env_remove("XZ_OPT").env_remove("XZ_DEFAULTS");
    command
}

/// `rg -c`, matching bytes as `rpg grep` does.
pub fn ripgrep(pattern: &str, input: &dyn AsRef<OsStr>) -> Command {
    let flags = "-c -a -j1 --no-config --no-unicode --encoding=none --include-zero -e";
    command("rg", flags, &[&pattern, input])
}

/// The version of each program that will be needed, or what to install.
pub fn versions(with_ripgrep: bool) -> Result<Vec<String>> {
    let programs = [("rpg", "rpg"), ("xz", "xz-utils"), ("zstd", "zstd"), ("rg", "ripgrep")];
    let version = |(program, package)| {
        let output = command(program, "--version", &[]).output().map_err(|error| {
            format!("cannot run {program}: {error}; install it (on Debian, the package {package})")
        })?;
        let text = String::from_utf8_lossy(&output.stdout);
        let mut words = text.split([' ', ',', '\n']).map(|word| word.trim_start_matches('v'));
        let number = words.find(|word| word.starts_with(char::is_numeric) && word.contains('.'));
        Ok(format!("{program} {}", number.unwrap_or("of unknown version")))
    };
    programs
        .into_iter()
        .filter(|&(program, _)| with_ripgrep || program != "rg")
        .map(version)
        .collect()
}
