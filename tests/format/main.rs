//! The file format: the library, a second decoder, the files in `testdata/` and `format-spec.md`
//! all have to agree.

mod catalogue;
mod coverage;
#[path = "../support/data.rs"]
mod data;
mod decoder;
#[path = "../command/forge.rs"]
mod forge;
mod generate;
mod golden;
mod jumps;
mod listing;
#[path = "../support/near.rs"]
mod near;
mod parity;
mod round_trip;
mod sketch;
mod spec;
mod vast;
