//! An archiver for data that repeats.

mod build;
mod encoding;
mod error;
mod grammar;
mod os;
#[cfg(test)]
mod testing;

pub use build::{Algorithm, Level};
pub use encoding::Encoder;
pub use error::{Error, ErrorKind, Result};
pub use grammar::{Grammar, Measures, Rule, Symbol};
