//! "Links": how a section leads to an earlier one, and what it finds there.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::conventions::Fields;
use super::section::{BLOCK, PAGED_TABLE, SHARD, SPINE, Section};
use super::shard::Shard;
use super::{Result, must};

pub struct Link {
    r#type: u8,
    distance: u64,
    length: u64,
    payload_crc: u32,
}

impl Link {
    pub fn read(fields: &mut Fields) -> Result<Link> {
        let (r#type, distance) = (fields.u8()?, fields.varint()?);
        let (length, payload_crc) = (fields.varint()?, fields.u32()?);
        let has_text = matches!(r#type, BLOCK | SHARD | SPINE | PAGED_TABLE);
        must(has_text, "a link's type is 2, 5, 6 or 7")?;
        must(distance >= length.saturating_add(32), "a link's distance is at least 32 + length")?;
        Ok(Link { r#type, distance, length, payload_crc })
    }
}

/// What a section gives to those that lead to it.
pub struct Source<'a> {
    pub text: Vec<u8>,
    /// Where each of the text's pieces ends.
    pub pieces: Vec<u64>,
    /// Only a spine or a paged table has one.
    pub depth: Option<u64>,
    pub shard: Option<Rc<Shard<'a>>>,
}

impl Source<'_> {
    pub fn in_one_piece(text: Vec<u8>) -> Self {
        Source { pieces: vec![text.len() as u64], text, depth: None, shard: None }
    }
}

/// The sections of the file so far that a link may lead to.
#[derive(Default)]
pub struct Targets<'a> {
    /// Where the section that is being read begins in the file.
    pub here: u64,
    earlier: BTreeMap<u64, (Section<'a>, Source<'a>)>,
}

impl<'a> Targets<'a> {
    pub fn add(&mut self, section: Section<'a>, source: Source<'a>) {
        self.earlier.insert(self.here, (section, source));
    }

    pub fn follow(&self, link: &Link) -> Result<&Source<'a>> {
        let target = self.here.checked_sub(link.distance).and_then(|at| self.earlier.get(&at));
        must(target.is_some(), "a section begins where a link leads")?;
        let (section, source) = target.unwrap();
        must(section.r#type == link.r#type, "a link has the type of its target")?;
        must(section.payload.len() as u64 == link.length, "a link has the length of its target")?;
        must(section.payload_crc == link.payload_crc, "a link has the payload_crc of its target")?;
        Ok(source)
    }
}
