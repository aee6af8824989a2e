//! "Descriptor" and "Block payloads": from the stored bytes to the content.

use super::conventions::{Fields, crc};
use super::filters::Filters;
use super::frame::Frame;
use super::grammar::Grammar;
use super::landmark::{self, Mix, Plain};
use super::paper::{self, Layout, Leaves, Values};
use super::trace::case;
use super::{Result, known, must};

pub struct Descriptor<'a> {
    encoder: u8,
    pub size: u64,
    pub rules: u64,
    pub grammar_size: u64,
    pub literals: u64,
    pub folds: u64,
    content_crc: u32,
    filters: Option<Filters<'a>>,
    /// Without the filters' streams.
    stored: &'a [u8],
}

impl<'a> Descriptor<'a> {
    /// Reads a descriptor whose stored bytes are the rest of `bytes`.
    pub fn read(bytes: &'a [u8], may_have_filters: bool) -> Result<Self> {
        const FILLED: &str = "the fields fill descriptor_length";
        let mut outer = Fields::new(bytes, "a descriptor lies within its payload");
        let descriptor_length = outer.u8()?;
        let mut fields = Fields::new(outer.bytes(descriptor_length.into())?, FILLED);
        let covered = &bytes[..=descriptor_length.into()];
        must(outer.u32()? == crc(covered), "descriptor_crc matches")?;

        let encoder = fields.u8()?;
        known(encoder <= 10, "encoder")?;
        let _algorithm = fields.u8()?;
        let filter = fields.u8()?;
        known(filter <= 1 || may_have_filters && filter <= 6, "filter")?;
        let descriptor = Descriptor {
            encoder,
            size: fields.varint()?,
            rules: fields.varint()?,
            grammar_size: fields.varint()?,
            literals: fields.varint()?,
            folds: fields.varint()?,
            content_crc: fields.u32()?,
            filters: (filter >= 2)
                .then(|| Filters::read(filter, &mut fields, &mut outer))
                .transpose()?,
            stored: outer.rest,
        };
        must(fields.rest.is_empty(), FILLED)?;
        must((filter == 1) == (descriptor.folds != 0), "filter is 1 exactly if there are folds")?;
        descriptor.check_limits()?;
        Ok(descriptor)
    }

    fn check_limits(&self) -> Result<()> {
        let Descriptor { size, rules, grammar_size, literals, folds, .. } = *self;
        let stored_size = self.stored.len() as u64;
        if let Some(filters) = &self.filters {
            must(size > 0 || self.encoder == 0, "an empty rest is stored")?;
            filters.check_limits(size)?;
        }
        if self.encoder == 0 {
            must(size == stored_size, "with stored, size is stored_size")?;
            must(
                [rules, grammar_size, literals, folds] == [0; 4],
                "with stored, the counts are 0",
            )?;
        }
        must(grammar_size <= 1 << 29, "grammar_size is at most 2^29")?;
        must(grammar_size <= 64 * stored_size, "grammar_size is at most 64 × stored_size")?;
        let least = rules.saturating_mul(2).saturating_add(literals);
        must(least <= grammar_size, "2 × rules + literals is at most grammar_size")?;
        must(folds <= 1 << 22, "folds is at most 2^22")
    }

    pub fn content_size(&self) -> u64 {
        self.filters.as_ref().map_or(self.size, Filters::output_size)
    }

    pub fn content(&self) -> Result<Vec<u8>> {
        let content = match case("encoder", self.encoder.into(), 11) {
            0 => self.stored.to_vec(),
            _ => self.decode()?,
        };
        must(crc(&content) == self.content_crc, "content_crc matches")?;
        match &self.filters {
            Some(filters) => filters.undo(content),
            None => Ok(content),
        }
    }

    fn decode(&self) -> Result<Vec<u8>> {
        let (frame, data) = Frame::read(self.stored, self)?;
        let mut grammar = Grammar::new(&frame.literals, self.rules, self.grammar_size);
        let start = match self.encoder {
            1 => paper::read(data, &mut grammar, Layout::Text(Values::Bits32)),
            2 => paper::read(data, &mut grammar, Layout::Text(Values::Fble)),
            3 => paper::read(data, &mut grammar, Layout::Text(Values::Huffman)),
            4 => paper::read(data, &mut grammar, Layout::Pairs(6)),
            5 => paper::read(data, &mut grammar, Layout::Pairs(8)),
            6 => paper::read(data, &mut grammar, Layout::Tree(Leaves::Ible)),
            7 => paper::read(data, &mut grammar, Layout::Tree(Leaves::Pge(6))),
            8 => paper::read(data, &mut grammar, Layout::Tree(Leaves::Pge(8))),
            9 => landmark::read::<Plain>(data, &mut grammar),
            _ => landmark::read::<Mix>(data, &mut grammar),
        }?;
        grammar.check_counts(&start)?;
        let size = grammar.length(&start)? + frame.line_ends();
        must(size == self.size, "the content has the declared size")?;
        frame.unfold(grammar.expand(&start))
    }
}
