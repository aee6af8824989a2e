//! The classes of `_options.py`, which has checked their values, as the library's options.

use pyo3::prelude::*;
use rpg_archive::{Level, ReadOptions, WriteOptions};

use crate::calls::must_stop;

#[derive(FromPyObject)]
pub struct Reading {
    at: Option<String>,
    salvage: bool,
    threads: usize,
    memory: Option<u64>,
}

impl From<Reading> for ReadOptions {
    fn from(Reading { at, salvage, threads, memory }: Reading) -> Self {
        let options = at.into_iter().fold(Self::new().salvage(salvage).threads(threads), Self::at);
        memory.into_iter().fold(options, Self::memory)
    }
}

#[derive(FromPyObject)]
pub struct Writing {
    level: String,
    parity: u8,
    threads: usize,
    memory: Option<u64>,
}

impl From<Writing> for WriteOptions {
    fn from(Writing { level, parity, threads, memory }: Writing) -> Self {
        let level = match level.as_str() {
            "fast" => Level::Fast,
            "best" => Level::Best,
            _ => Level::Default,
        };
        let options = Self::new().level(level).parity(parity).threads(threads).stop_if(must_stop);
        memory.into_iter().fold(options, Self::memory)
    }
}
