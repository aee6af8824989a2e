//! "Descriptor" and "Block payloads": from the stored bytes to the content.

use super::conventions::{Fields, crc};
use super::filters::Filters;
use super::frame::Frame;
use super::grammar::{Grammar, Symbol};
use super::landmark::{Mix, Model, Plain, Walk};
use super::links::Link;
use super::paper::{self, Layout, Leaves, Values};
use super::trace::case;
use super::{Result, known, must, tiered};

pub const FILLED: &str = "the fields fill descriptor_length";

/// The section that a descriptor is in.
#[derive(Clone, Copy, PartialEq)]
pub enum Holder {
    Table { version: u16 },
    Block { version: u16 },
    Shard,
}

impl Holder {
    fn version(self) -> u16 {
        match self {
            Holder::Table { version } | Holder::Block { version } => version,
            Holder::Shard => 2,
        }
    }
}

/// The fields of a descriptor of any form, and the stored bytes after it.
pub fn sealed_fields(bytes: &[u8]) -> Result<(Fields<'_>, Fields<'_>)> {
    let mut outer = Fields::new(bytes, "a descriptor lies within its payload");
    let descriptor_length = outer.u8()?;
    let fields = Fields::new(outer.bytes(descriptor_length.into())?, FILLED);
    must(outer.u32()? == crc(&bytes[..=descriptor_length.into()]), "descriptor_crc matches")?;
    Ok((fields, outer))
}

pub struct Descriptor<'a> {
    pub encoder: u8,
    pub size: u64,
    pub rules: u64,
    pub grammar_size: u64,
    pub literals: u64,
    pub folds: u64,
    content_crc: u32,
    filters: Option<Filters<'a>>,
    pub model_size: u64,
    pub parent: Option<Link>,
    /// Without the filters' streams.
    stored: &'a [u8],
}

impl<'a> Descriptor<'a> {
    /// Reads a descriptor whose stored bytes are the rest of `bytes`.
    pub fn read(bytes: &'a [u8], holder: Holder) -> Result<Self> {
        let (mut fields, mut outer) = sealed_fields(bytes)?;
        let may_have_filters = matches!(holder, Holder::Block { version: 2 } | Holder::Shard);
        let encoder = fields.u8()?;
        known(encoder <= 10 || encoder == 11 && holder.version() == 2, "encoder")?;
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
            model_size: if holder == Holder::Shard { fields.varint()? } else { 0 },
            parent: (holder == Holder::Shard && !fields.rest.is_empty())
                .then(|| Link::read(&mut fields))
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

    pub fn has_filters(&self) -> bool {
        self.filters.is_some()
    }

    /// The content, and the same with its folds not undone. `above` are the shards above this one,
    /// from the topmost down.
    pub fn content_and_text(&self, above: &[&Descriptor]) -> Result<(Vec<u8>, Vec<u8>)> {
        let (content, text) = match case("encoder", self.encoder.into(), 12) {
            0 => (self.stored.to_vec(), self.stored.to_vec()),
            _ => self.decode(above)?,
        };
        must(crc(&content) == self.content_crc, "content_crc matches")?;
        match &self.filters {
            Some(filters) => filters.undo(content).map(|output| (output.clone(), output)),
            None => Ok((content, text)),
        }
    }

    fn decode(&self, above: &[&Descriptor]) -> Result<(Vec<u8>, Vec<u8>)> {
        let (frame, data) = Frame::read(self.stored, self)?;
        let grammar = &mut Grammar::default();
        let mut paper = |layout| {
            grammar.begin(&frame.literals, self.rules, self.grammar_size);
            paper::read(data, grammar, layout)
        };
        let start = match self.encoder {
            1 => paper(Layout::Text(Values::Bits32)),
            2 => paper(Layout::Text(Values::Fble)),
            3 => paper(Layout::Text(Values::Huffman)),
            4 => paper(Layout::Pairs(6)),
            5 => paper(Layout::Pairs(8)),
            6 => paper(Layout::Tree(Leaves::Ible)),
            7 => paper(Layout::Tree(Leaves::Pge(6))),
            8 => paper(Layout::Tree(Leaves::Pge(8))),
            9 => landmark::<Plain>(&[above, &[self]].concat(), grammar),
            10 => landmark::<Mix>(&[above, &[self]].concat(), grammar),
            _ => {
                grammar.begin(&frame.literals, self.rules, self.grammar_size);
                tiered::read(data, grammar)
            }
        }?;
        grammar.check_counts(&start)?;
        let size = grammar.length(&start)? + frame.folds.line_ends();
        must(size == self.size, "the content has the declared size")?;
        let text = grammar.expand(&start);
        Ok((frame.unfold(&text)?, text))
    }
}

/// Makes the rules of a `line` of parents and children, and returns the last one's start rule.
fn landmark<M: Model>(line: &[&Descriptor], grammar: &mut Grammar) -> Result<Vec<Symbol>> {
    let mut walk = Walk::<M>::new(line[0].grammar_size.max(line[0].model_size));
    let mut start = Vec::new();
    for descriptor in line {
        let (frame, data) = Frame::read(descriptor.stored, descriptor)?;
        grammar.begin(&frame.literals, descriptor.rules, descriptor.grammar_size);
        start = walk.read(data, grammar)?;
    }
    Ok(start)
}
