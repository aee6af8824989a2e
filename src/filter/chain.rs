//! The filters of one shard, in the order in which they were applied.

use super::{Filter, Stage};
use crate::error::{Error, Result};

/// Each stage was applied to the text that the one before it left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Chain {
    pub first: Stage,
    pub second: Option<Stage>,
    /// Of the text that undoing them all gives.
    pub output_crc: u32,
}

impl Chain {
    pub(crate) fn stages(&self) -> impl DoubleEndedIterator<Item = Stage> + use<> {
        [self.first].into_iter().chain(self.second)
    }

    pub(crate) fn has(&self, filter: Filter) -> bool {
        self.stages().any(|stage| stage.filter == filter)
    }

    /// The length of all streams, which come first in the stored bytes.
    pub(crate) fn streams_size(&self) -> u64 {
        self.stages().map(|stage| stage.stream_size).fold(0, u64::saturating_add)
    }

    /// Checks the limits of the format, for a last text that remains of `rest_size` bytes.
    pub(crate) fn check(&self, rest_size: u64, stored_size: u64) -> Result<()> {
        if self.streams_size() > stored_size {
            return Err(Error::corrupt("the filters' streams are longer than the stored bytes"));
        }
        let check = |rest_size, stage: Stage| stage.check(rest_size).map(|()| stage.size);
        self.stages().rev().try_fold(rest_size, check).map(drop)
    }

    /// The most memory that undoing them takes, with the result but without the inputs.
    pub(crate) fn memory(&self) -> u64 {
        self.stages().map(|stage| stage.memory()).sum()
    }

    /// The text that `rest` and the `streams` were made of.
    pub(crate) fn undo(&self, rest: Vec<u8>, mut streams: &[u8]) -> Result<Vec<u8>> {
        let text = self.stages().rev().try_fold(rest, |rest, stage| {
            let start = streams.len().saturating_sub(stage.stream_size as usize);
            stage.undo(&rest, streams.split_off(start..).unwrap_or_default())
        })?;
        match (crc32fast::hash(&text), self.output_crc) {
            (found, expected) if found == expected => Ok(text),
            (found, expected) => {
                Err(Error::corrupt(format!("output checksum {found:08x}, expected {expected:08x}")))
            }
        }
    }
}
