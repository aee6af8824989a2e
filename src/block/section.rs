//! A section that has text, as far as it is known before its stored bytes are read.

use crate::container::descriptor::{Descriptor, ShardDescriptor, Site};
use crate::container::header::Version;
use crate::container::link::Link;
use crate::container::{fields, section};
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Section {
    pub link: Link,
    pub version: Version,
    pub descriptor: Descriptor,
    /// Where the stored bytes are in the file. Damage may have moved them from where `link` says.
    pub offset: u64,
    pub stored_size: u64,
}

impl Section {
    /// The section of `link`, whose payload lies at `offset` and begins with `front`.
    pub(crate) fn parse(link: Link, version: Version, offset: u64, front: &[u8]) -> Result<Self> {
        let site = Site { version, kind: link.kind, position: link.position };
        let (descriptor, len) = Descriptor::parse(front, link.length, site)?;
        let (offset, stored_size) = (offset + len as u64, link.length - len as u64);
        Ok(Self { link, version, descriptor, offset, stored_size })
    }

    /// The length of the content.
    pub(crate) fn size(&self) -> u64 {
        self.descriptor.size()
    }

    pub(crate) fn as_shard(&self) -> Option<&ShardDescriptor> {
        match &self.descriptor {
            Descriptor::Shard(shard) => Some(shard),
            Descriptor::Spine(_) => None,
        }
    }

    /// Checks that the descriptor and `stored` are the payload that was written.
    pub(crate) fn check(&self, stored: &[u8]) -> Result<()> {
        let Link { kind, position, payload_crc, .. } = self.link;
        let mut descriptor = Vec::new();
        self.descriptor.write(Site { version: self.version, kind, position }, &mut descriptor);
        fields::check_crc(section::payload_crc(&[&descriptor, stored]), payload_crc)
    }
}

/// Where the sections of a file come from.
pub(crate) trait Store {
    /// The section that was written at `position`, if one is known.
    fn section_at(&self, position: u64) -> Option<&Section>;

    /// The stored bytes, unchecked. The caller has checked their number against a limit.
    fn stored(&mut self, section: &Section) -> Result<Vec<u8>>;

    /// Why there is no section at `position`.
    fn missing(&self, _position: u64) -> Error {
        Error::corrupt("it is missing")
    }

    /// The section that `link` leads to.
    fn section(&self, link: &Link) -> Result<Section> {
        match self.section_at(link.position) {
            Some(section) if section.link == *link => Ok(*section),
            Some(_) => Err(Error::corrupt("it is another than was meant")),
            None => Err(self.missing(link.position)),
        }
    }
}
