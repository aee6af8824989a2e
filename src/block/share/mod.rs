//! Lets a block borrow from those before it: its runs point at text that is stored already.
//!
//! A [`sample`] of each block's text is kept in the [`history`]. Where a new text has the same
//! anchors, [`leads`] say which stretches of old text are worth a look. The [`matcher`] compares
//! those byte by byte, [`borrow`] makes loans of the matches, and [`splice`] packs what is left.
//! So the time follows the new text, and not the size of the archive.

mod batches;
mod borrow;
mod history;
mod leads;
mod lender;
mod matcher;
mod sample;
mod splice;

pub(crate) use borrow::Loans;
pub(super) use borrow::for_table;
pub(crate) use history::History;
pub(crate) use leads::Hint;
pub(crate) use lender::Earlier;
pub(crate) use splice::pack_with;
