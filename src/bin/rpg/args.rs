//! The options that several commands share.

use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use rpg_archive::{Algorithm, Encoder, ErrorKind, Level, ReadOptions, WriteOptions};

use crate::outcome::{Failure, Outcome};

#[derive(Clone, clap::Args)]
pub struct Resources {
    /// Work on N threads; 0 is one for each core
    #[arg(short = 'T', long, value_name = "N", default_value_t = 0)]
    threads: usize,
    /// Use at most SIZE of memory [default: half of what the machine or its cgroup allows]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory: Option<u64>,
    /// Show no progress bar and no summary
    #[arg(short, long)]
    pub quiet: bool,
}

impl Resources {
    pub fn read_options(&self) -> ReadOptions {
        let options = ReadOptions::new().threads(self.threads);
        let Some(memory) = self.memory else {
            // What this keeps would be on top of a limit, and the default leaves room for it.
            crate::heap::prefer_huge_pages();
            return options;
        };
        crate::heap::give_back_what_is_freed();
        options.memory(memory)
    }
}

/// The options of a command that reads one snapshot.
#[derive(Clone, clap::Args)]
pub struct Reading {
    /// Read the snapshot with this number or label [default: the newest]
    #[arg(long, value_name = "SNAPSHOT")]
    at: Option<String>,
    #[command(flatten)]
    pub resources: Resources,
}

impl Reading {
    pub fn newest(resources: Resources) -> Self {
        Self { at: None, resources }
    }

    pub fn options(&self) -> ReadOptions {
        self.at.iter().fold(self.resources.read_options(), ReadOptions::at)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Compression")]
pub struct Compression {
    /// The same as --fast, and so is -2
    #[arg(short = '1', short_alias = '2', overrides_with_all = ["six", "nine", "fast", "best"])]
    one: bool,
    /// The default level, and so are -3 to -7
    #[arg(short = '6', short_aliases = ['3', '4', '5', '7'])]
    #[arg(overrides_with_all = ["nine", "fast", "best"])]
    six: bool,
    /// The same as --best, and so is -8
    #[arg(short = '9', short_alias = '8', overrides_with_all = ["fast", "best"])]
    nine: bool,
    /// Favour speed, of writing and of reading
    #[arg(long, conflicts_with = "best")]
    fast: bool,
    /// Favour size
    #[arg(long)]
    best: bool,
    /// Put at most SIZE of input in a block: smaller ones take less memory to write
    #[arg(long, value_name = "SIZE", value_parser = size)]
    block_size: Option<u64>,
    /// Add parity, from 0 to 100, with which `rpg repair` restores damage: 5 makes up for 3% lost
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    parity: Option<u8>,
    /// Build grammars with this algorithm
    #[arg(long, value_name = "A", value_parser = algorithm(), default_value_t)]
    algorithm: Algorithm,
    /// Write grammars with this encoder, whatever the level
    #[arg(long, value_name = "E", value_parser = one_of::<Encoder>(Encoder::ALL.iter().map(|it| it.name())))]
    encoder: Option<Encoder>,
    /// Build each block by the algorithm alone, which takes far more time and memory
    #[arg(long)]
    exact: bool,
}

impl Compression {
    pub fn write_options(&self, resources: &Resources) -> Outcome<WriteOptions> {
        let level = match (self.fast || self.one, self.best || self.nine) {
            (true, _) => Level::Fast,
            (_, true) => Level::Best,
            _ => Level::Default,
        };
        let mut options = WriteOptions::new().level(level).algorithm(self.algorithm);
        options = options.exact(self.exact).threads(resources.threads);
        options = self.encoder.into_iter().fold(options, WriteOptions::encoder);
        options = self.block_size.into_iter().fold(options, WriteOptions::block_size);
        options = self.parity.into_iter().fold(options, WriteOptions::parity);
        options = resources.memory.into_iter().fold(options, WriteOptions::memory);
        match options.check() {
            Err(error) if error.kind() == ErrorKind::InvalidInput => Err(Failure::usage(error)),
            checked => Ok(checked.map(|()| options)?),
        }
    }
}

pub fn algorithm() -> impl TypedValueParser<Value = Algorithm> {
    one_of(Algorithm::ALL.iter().map(|algorithm| algorithm.name()))
}

fn one_of<T>(names: impl Iterator<Item = &'static str>) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err: std::error::Error + Send + Sync> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

fn percent(text: &str) -> Result<u8, &'static str> {
    let number = text.strip_suffix('%').unwrap_or(text).parse().ok();
    number.filter(|&it| it <= 100).ok_or("expected a whole number from 0 to 100, such as 5 or 5%")
}

/// A number of bytes with an optional unit, which is binary however it is spelled.
pub fn size(text: &str) -> Result<u64, &'static str> {
    const WRONG: &str = "expected a size such as 4096, 64K, 1.5G or 2GiB";
    let text = text.to_ascii_lowercase();
    let (number, unit) =
        text.split_at(text.find(|c| !matches!(c, '0'..='9' | '.')).unwrap_or(text.len()));
    let shift = match unit.trim_start().as_bytes() {
        b"" | b"b" => 0,
        [prefix] | [prefix, b'i' | b'b'] | [prefix, b'i', b'b'] => {
            10 + 10 * b"kmgt".iter().position(|known| known == prefix).ok_or(WRONG)?
        }
        _ => return Err(WRONG),
    };
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    if fraction.len() > 9 || (shift == 0 && whole != number) {
        return Err(WRONG);
    }
    let scaled: u128 = [whole, fraction].concat().parse().or(Err(WRONG))?;
    let bytes = scaled.checked_mul(1 << shift).map(|it| it / 10u128.pow(fraction.len() as u32));
    bytes.and_then(|bytes| bytes.try_into().ok()).ok_or("the size is too large")
}

#[cfg(test)]
mod tests {
    use super::size;

    #[test]
    fn sizes_take_binary_units_in_any_spelling() {
        for (text, bytes) in [("0", 0), ("7b", 7), ("2K", 2048), ("2kb", 2048), ("3MiB", 3 << 20)] {
            assert_eq!(size(text), Ok(bytes), "{text}");
        }
        assert_eq!((size("1.5G"), size("1 Ti")), (Ok(3 << 29), Ok(1 << 40)));
        for text in ["", "K", "-1", "1.5", "1X", "1KK", "1.2.3K", "16777216T", "1é"] {
            assert!(size(text).is_err(), "{text}");
        }
    }
}
