//! What a filter makes of a text.

use crate::error::Error;

pub(crate) struct Split {
    /// The text that remains.
    pub rest: Vec<u8>,
    /// What it takes to make the text of that.
    pub stream: Vec<u8>,
    /// How many numbers the stream holds, for the filter that takes them out.
    pub numbers: usize,
}

pub(super) fn wrong_size() -> Error {
    Error::corrupt("the stream and the text that remains do not make the declared size")
}
