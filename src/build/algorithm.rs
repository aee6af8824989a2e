//! The RePair family, by name and by tag.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, ErrorKind};
use crate::os;

/// How a grammar's rules are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// `repair`: replace a most frequent pair, until none repeats.
    RePair = 1,
    /// `repair-ps`: RePair, taking the pairs of one frequency in sorted order.
    RePairPs = 2,
    /// `mr-repair`: replace a most frequent maximal repeat.
    MrRePair = 3,
    /// `rl-mr-repair`: MR-RePair, with run rules.
    #[default]
    RlMrRePair = 4,
}

impl Algorithm {
    /// Every algorithm.
    pub const ALL: &[Self] = &[Self::RePair, Self::RePairPs, Self::MrRePair, Self::RlMrRePair];

    /// The most input bytes in an exact build.
    pub(super) const MAX_EXACT: u64 = 1 << 30;

    /// The name on the command line and in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::RePair => "repair",
            Self::RePairPs => "repair-ps",
            Self::MrRePair => "mr-repair",
            Self::RlMrRePair => "rl-mr-repair",
        }
    }

    /// The bytes of memory that an exact build of `input_len` bytes may need, the input included.
    pub fn exact_memory(self, input_len: u64) -> u64 {
        input_len.saturating_mul(22).saturating_add(2 << 20)
    }

    /// Says whether an exact build of `input_len` bytes fits in `memory`, or by default in half of
    /// what the machine or the cgroup allows.
    ///
    /// # Errors
    /// [`ErrorKind::Limit`], with the amount needed, if it does not or if the input is over 1 GiB.
    pub fn check_exact(self, input_len: u64, memory: Option<u64>) -> Result<(), Error> {
        let (task, needed) =
            (format!("an exact build of {input_len} bytes"), self.exact_memory(input_len));
        if input_len > Self::MAX_EXACT {
            let needed = needed.div_ceil(1 << 20);
            let message = format!(
                "{task} would need {needed} MiB of memory, and takes at most 1 GiB of input"
            );
            return Err(Error::new(ErrorKind::Limit, message));
        }
        Error::check_memory(&task, needed, os::memory_or_default(memory))
    }

    pub(crate) fn tag(self) -> u8 {
        self as u8
    }

    pub(crate) fn from_tag(tag: u8) -> Option<Self> {
        Self::ALL.iter().copied().find(|algorithm| algorithm.tag() == tag)
    }

    /// Whether every rule but the start rule is a pair.
    pub(crate) fn makes_only_pairs(self) -> bool {
        matches!(self, Self::RePair | Self::RePairPs)
    }

    pub(super) fn makes_runs(self) -> bool {
        self == Self::RlMrRePair
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Algorithm {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = Self::ALL.iter().copied().find(|algorithm| algorithm.name() == name);
        known.ok_or_else(|| {
            Error::new(ErrorKind::InvalidInput, format!("no algorithm is called {name}"))
        })
    }
}
