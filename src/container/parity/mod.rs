//! The payload of a parity section, which can restore one *stripe* of its archive's bytes.
//!
//! A stripe is cut into *pieces*, which are dealt to *lanes*. Each lane has Reed-Solomon *rows*,
//! and each row a *share* of the *index*: the checksums that tell which pieces are intact, and where
//! they have moved. Rows check themselves, and copies of a *label* stand between them. So any part
//! of the section is of use without the rest.

mod code;
mod label;
mod rows;
mod shape;

pub(crate) use code::Code;
pub(crate) use label::{Label, MAGIC, MAX_LABEL_LEN};
pub(crate) use rows::{Rows, write};
pub(crate) use shape::{STRIPE, Shape};
