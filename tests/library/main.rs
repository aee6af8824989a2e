//! The public API, as a program that depends on the crate sees it.

mod borrowing;
#[path = "../support/data.rs"]
mod data;
mod faults;
mod filters;
mod laziness;
mod members;
#[path = "../support/near.rs"]
mod near;
mod parity;
mod repair;
mod round_trip;
mod shifts;
mod stopping;

use std::io::Write;

use rpg_archive::{Member, WriteOptions, Writer};

/// An archive of files that are named by their positions.
fn archive_of(files: &[Vec<u8>], options: &WriteOptions) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), options).unwrap();
    for (index, bytes) in files.iter().enumerate() {
        writer.start(Member::file(index.to_string())).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap()
}
