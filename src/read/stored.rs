//! The way from a block's stored bytes to its content, which both readers take.

use crate::container::block::Descriptor;
use crate::container::section::{self, Header};
use crate::error::{Error, Result};
use crate::grammar::Content;

/// All that is known of a block before its stored bytes are read.
#[derive(Clone, Copy, Debug)]
pub(super) struct BlockHead {
    pub(super) header: Header,
    pub(super) descriptor: Descriptor,
    pub(super) stored_size: u64,
}

impl BlockHead {
    pub(super) fn size(&self) -> u64 {
        self.descriptor.shape.size
    }

    /// The memory that it takes to decode and read the block.
    pub(super) fn memory(&self) -> u64 {
        self.descriptor.shape.memory(self.stored_size)
    }

    pub(super) fn check_memory(&self, limit: u64) -> Result<()> {
        Error::check_memory("decoding it", self.memory(), limit)
    }

    pub(super) fn decode(&self, stored: Vec<u8>) -> Result<Content> {
        let mut descriptor = Vec::new();
        self.descriptor.write(&mut descriptor);
        self.header.check_payload(section::payload_crc(&[&descriptor, &stored]))?;
        self.descriptor.unpack(stored)
    }
}
