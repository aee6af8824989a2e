//! The real binary, on real files and pipes.
#![cfg(all(unix, feature = "cli"))]

mod creating;
mod damage;
#[path = "../support/data.rs"]
mod data;
mod extracting;
mod fitting_in;
mod forge;
mod grammars;
mod impossible;
mod paper;
mod reading;
mod sandbox;
mod searching;
mod with_tools;
