//! `testdata/catalogue.txt`, whose format `testdata/README.md` describes.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// The lines that are said of each file, by its path in `testdata/`.
pub type Catalogue = BTreeMap<String, Vec<String>>;

const INDENT: &str = "    ";

pub fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata").join(name)
}

pub fn load() -> Catalogue {
    let text = fs::read_to_string(path("catalogue.txt")).unwrap();
    let mut catalogue = Catalogue::new();
    for mut lines in text.split_terminator("\n\n").map(str::lines) {
        let name = lines.next().unwrap();
        let lines = lines.map(|line| line.strip_prefix(INDENT).expect(line).to_owned());
        assert!(catalogue.insert(name.to_owned(), lines.collect()).is_none(), "{name} twice");
    }
    catalogue
}

pub fn save(catalogue: &Catalogue) {
    let entries = catalogue.iter().map(|(name, lines)| {
        lines.iter().fold(format!("{name}\n"), |entry, line| entry + INDENT + line + "\n")
    });
    fs::write(path("catalogue.txt"), entries.collect::<Vec<_>>().join("\n")).unwrap();
}

pub struct Sample {
    pub name: String,
    pub file: Vec<u8>,
    pub lines: Vec<String>,
}

/// The files whose names begin with `prefix`. There must be some.
pub fn samples(prefix: &str) -> Vec<Sample> {
    let entries = load().into_iter().filter(|(name, _)| name.starts_with(prefix));
    let sample = |(name, lines): (String, _)| {
        let file = fs::read(path(&name)).expect(&name);
        Sample { name, file, lines }
    };
    let samples: Vec<_> = entries.map(sample).collect();
    assert!(!samples.is_empty(), "no name begins with {prefix}");
    samples
}
