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
mod grep_against_gnu;
mod gzip_habits;
mod impossible;
mod limits;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod mounting;
#[expect(dead_code, reason = "other tests use the rest")]
#[path = "../support/near.rs"]
mod near;
mod paper;
mod privacy;
mod reading;
mod refusals;
mod released;
mod repairing;
mod sandbox;
mod searching;
mod signals;
mod snapshots;
mod trees;
mod with_tools;
