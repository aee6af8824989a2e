//! The descriptor at the front of a payload, which says what the stored bytes after it are.
//!
//! It has a CRC of its own, so that a reader can trust it, and refuse a section that needs too much
//! memory, before it reads the stored bytes.

use super::fields::{Fields, put_sealed, put_varint};
use super::header::Version;
use super::link::Link;
use super::section::Type;
use crate::encoding::{Encoder, Shape};
use crate::error::{Error, Result};
use crate::filter::{Chain, Filter, Stage};
use crate::grammar::{Folds, MAX_LEN};

/// No descriptor of any version is longer.
pub(crate) const MAX_DESCRIPTOR_LEN: usize = 1 + 255 + 4;

const NO_FILTER: u8 = 0;
const FOLD_FILTER: u8 = 1;

/// The section that a descriptor stands in, on which its fields depend.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Site {
    pub version: Version,
    pub kind: Type,
    /// Where the section begins in the file, which links count back from.
    pub position: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Descriptor {
    /// Of a shard, of a block in one piece, or of the columns of a table in one piece.
    Shard(ShardDescriptor),
    /// Of a spine or a paged table.
    Spine(SpineDescriptor),
}

impl Descriptor {
    /// The length of the content.
    pub(crate) fn size(&self) -> u64 {
        match self {
            Self::Shard(shard) => shard.size(),
            Self::Spine(spine) => spine.size,
        }
    }

    pub(crate) fn write(&self, site: Site, out: &mut Vec<u8>) {
        put_sealed(out, |out| match self {
            Self::Shard(shard) => shard.write(site, out),
            Self::Spine(spine) => spine.write(out),
        });
    }

    /// Parses the descriptor at the start of a payload that has `length` bytes left, the rest of
    /// which are the stored bytes. Gives the descriptor's own length too.
    pub(crate) fn parse(bytes: &[u8], length: u64, site: Site) -> Result<(Self, usize)> {
        let sealed = Fields(bytes).sealed()?;
        let Some(stored_size) = length.checked_sub(sealed.len() as u64) else {
            return Err(Error::corrupt("the descriptor is longer than its section"));
        };
        let fields = Fields(&sealed[1..sealed.len() - 4]);
        let descriptor = match site.kind.has_runs() {
            true => Self::Spine(SpineDescriptor::parse(fields, stored_size, site)?),
            false => Self::Shard(ShardDescriptor::parse(fields, stored_size, site)?),
        };
        Ok((descriptor, sealed.len()))
    }
}

/// How some bytes were encoded as one grammar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ShardDescriptor {
    /// With `filters`, this and `content_crc` are of the text that they left.
    pub shape: Shape,
    /// Any tag will do, since decoding does not depend on it.
    pub algorithm: u8,
    pub content_crc: u32,
    /// The shard whose rules this one uses and whose model it continues.
    pub parent: Option<Link>,
    pub filters: Option<Chain>,
}

impl ShardDescriptor {
    /// The length of the content.
    pub(crate) fn size(&self) -> u64 {
        self.filters.map_or(self.shape.size, |filters| filters.first.size)
    }

    /// The most memory that the filters add to that of the shape: their streams apart from the
    /// grammar, its text, their own, and a cursor in the result.
    pub(crate) fn filter_memory(&self) -> u64 {
        let reading = Shape::stored(self.size()).cursor_memory();
        self.filters.map_or(0, |it| it.streams_size() + self.shape.size + it.memory() + reading)
    }

    fn write(&self, site: Site, out: &mut Vec<u8>) {
        let Shape { encoder, size, rules, grammar_size, literals, folds, model_size } = self.shape;
        let filter = if folds > 0 { FOLD_FILTER } else { NO_FILTER };
        let filter = self.filters.map_or(filter, |filters| filters.first.filter as u8);
        out.extend([encoder.tag(), self.algorithm, filter]);
        for value in [size, rules.into(), grammar_size.into(), literals.into(), folds.into()] {
            put_varint(out, value);
        }
        out.extend(self.content_crc.to_le_bytes());
        self.filters.inspect(|filters| write_filters(filters, out));
        if site.kind == Type::SHARD {
            put_varint(out, model_size.into());
            self.parent.inspect(|parent| parent.write(site.position, out));
        }
    }

    fn parse(mut fields: Fields, stored_size: u64, site: Site) -> Result<Self> {
        let unknown = |name, tag| Error::unsupported(format_args!("{name} {tag}"));
        let (encoder, algorithm, filter) = (fields.u8()?, fields.u8()?, fields.u8()?);
        let is_known = |it: &Encoder| site.version != Version::One || *it != Encoder::Tiered;
        let known = Encoder::from_tag(encoder).filter(is_known);
        let encoder = known.ok_or_else(|| unknown("encoder", encoder))?;
        let may_filter = site.version != Version::One && site.kind != Type::TABLE;
        let first = Filter::from_tag(filter).filter(|_| may_filter);
        if filter > FOLD_FILTER && first.is_none() {
            return Err(unknown("filter", filter));
        }
        let mut shape = Shape {
            encoder,
            size: fields.varint("size", u64::MAX)?,
            rules: count(&mut fields, "rules", u32::MAX)?,
            grammar_size: count(&mut fields, "grammar_size", u32::MAX)?,
            literals: count(&mut fields, "literals", u32::MAX)?,
            folds: count(&mut fields, "folds", u32::MAX)?,
            model_size: 0,
        };
        let (content_crc, mut parent) = (fields.u32()?, None);
        let filters = first.map(|first| parse_filters(first, &mut fields)).transpose()?;
        if site.kind == Type::SHARD {
            shape.model_size = count(&mut fields, "model_size", u32::MAX)?;
            parent = (!fields.0.is_empty())
                .then(|| Link::parse(&mut fields, site.position))
                .transpose()?;
        }
        fields.finish()?;
        let fault = if shape.size == 0 && (filters.is_none() || encoder != Encoder::Stored) {
            "size is 0"
        } else if (filter == FOLD_FILTER) != (shape.folds > 0) {
            "filter and folds disagree"
        } else if site.kind == Type::SHARD && shape.folds > 0 {
            "a shard has folds"
        } else if parent.is_some() && filters.is_some() {
            "a shard has both a parent and filters"
        } else if parent.is_some_and(|parent| parent.kind != Type::SHARD) {
            "a parent is no shard"
        } else if parent.is_some() && (!encoder.predicts() || shape.model_size > 0) {
            "a shard with a parent has a model_size, or an encoder without a model"
        } else {
            filters.map(|filters| filters.check(shape.size, stored_size)).transpose()?;
            shape.check(stored_size - filters.map_or(0, |filters| filters.streams_size()))?;
            return Ok(Self { shape, algorithm, content_crc, parent, filters });
        };
        Err(Error::corrupt(fault))
    }
}

/// The first filter's tag stands earlier in the descriptor.
fn write_filters(filters: &Chain, out: &mut Vec<u8>) {
    let write = |stage: &Stage, out: &mut Vec<u8>| {
        [stage.size, stage.stream_size, stage.numbers]
            .into_iter()
            .for_each(|it| put_varint(out, it));
    };
    write(&filters.first, out);
    out.push(filters.second.map_or(NO_FILTER, |second| second.filter as u8));
    filters.second.inspect(|second| write(second, out));
    out.extend(filters.output_crc.to_le_bytes());
}

fn parse_filters(first: Filter, fields: &mut Fields) -> Result<Chain> {
    let parse = |filter, fields: &mut Fields| -> Result<Stage> {
        let mut field = |name| fields.varint(name, u64::MAX);
        Ok(Stage {
            filter,
            size: field("output_size")?,
            stream_size: field("stream_size")?,
            numbers: field("numbers")?,
        })
    };
    let first = parse(first, fields)?;
    let second = match fields.u8()? {
        NO_FILTER => None,
        tag => {
            let unknown = || Error::unsupported(format_args!("second filter {tag}"));
            Some(parse(Filter::from_tag(tag).ok_or_else(unknown)?, fields)?)
        }
    };
    Ok(Chain { first, second, output_crc: fields.u32()? })
}

/// How some bytes are put together from runs of other sections.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SpineDescriptor {
    /// The length of the content.
    pub size: u64,
    /// How many bytes of a paged table's stored bytes are its index.
    pub index_size: u32,
    pub sources: u32,
    pub runs: u32,
    pub folds: u32,
    /// How many spines deep a run may lead, this one included.
    pub depth: u32,
    /// Of the runs end to end, before the folds are undone.
    pub text_crc: u32,
}

impl SpineDescriptor {
    pub(crate) const MAX_RUNS: u32 = 1 << 22;
    pub(crate) const MAX_DEPTH: u32 = 64;
    /// So that a few bytes cannot ask for much.
    const RUNS_PER_BYTE: u64 = 8;

    /// The most memory that the decoded spine takes, its stored bytes included.
    pub(crate) fn memory(&self, stored_size: u64) -> u64 {
        let [sources, runs, folds] = [self.sources, self.runs, self.folds].map(u64::from);
        2 * stored_size + 48 * sources + 24 * runs + 48 * folds
    }

    /// Checks the limits that depend on the number of stored bytes.
    pub(crate) fn check(&self, stored_size: u64) -> Result<()> {
        let fault = if self.size == 0 || self.runs == 0 || self.depth == 0 {
            "size, runs or depth is 0"
        } else if u64::from(self.runs) > Self::RUNS_PER_BYTE * stored_size {
            "runs is above 8 times stored_size"
        } else if self.sources > self.runs {
            "sources is above runs"
        } else {
            return Ok(());
        };
        Err(Error::corrupt(fault))
    }

    fn write(&self, out: &mut Vec<u8>) {
        put_varint(out, self.size);
        for value in [self.index_size, self.sources, self.runs, self.folds, self.depth] {
            put_varint(out, value.into());
        }
        out.extend(self.text_crc.to_le_bytes());
    }

    fn parse(mut fields: Fields, stored_size: u64, site: Site) -> Result<Self> {
        let most_index = if site.kind == Type::PAGED_TABLE { stored_size as u32 } else { 0 };
        let descriptor = Self {
            size: fields.varint("size", MAX_LEN)?,
            index_size: count(&mut fields, "index_size", most_index)?,
            sources: count(&mut fields, "sources", Self::MAX_RUNS)?,
            runs: count(&mut fields, "runs", Self::MAX_RUNS)?,
            folds: count(&mut fields, "folds", Folds::MAX_COUNT as u32)?,
            depth: count(&mut fields, "depth", Self::MAX_DEPTH)?,
            text_crc: fields.u32()?,
        };
        fields.finish()?;
        descriptor.check(stored_size).map(|()| descriptor)
    }
}

fn count(fields: &mut Fields, name: &str, max: u32) -> Result<u32> {
    fields.varint(name, max.into()).map(|count| count as u32)
}
