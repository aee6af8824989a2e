//! Encoding the grammars of a block, with a base as their parent where they share enough, and
//! decoding each again to prove it.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::bundle::{NewShard, mismatch};
use super::pieces::most_pieces;
use crate::build::{Algorithm, Base, Meter, Words};
use crate::encoding::{self, Encoder, Heritage};
use crate::error::Result;
use crate::grammar::{Content, Digest, Grammar};

/// The base's grammar is at most this many hundredths of that of a mean shard, since each read
/// decodes both.
const BASE_SHARE: u64 = 35;

/// A shard takes the base as its parent if that saves at least one of its rules in this many.
const WORTHWHILE: u64 = 50;

pub(super) struct Encoded {
    /// The base, if there is one, and then a shard for each grammar.
    pub shards: Vec<NewShard>,
    /// One for each grammar.
    pub proofs: Vec<Proof>,
}

/// What a reader will find in a shard.
pub(super) struct Proof {
    /// Those of the ranges that are wanted of it.
    pub digests: Vec<Digest>,
    pub most_pieces: u64,
}

impl Proof {
    pub(super) fn of(decoded: &Grammar, ranges: &[Range<u64>]) -> Self {
        Self { digests: decoded.digests_of(ranges), most_pieces: most_pieces(decoded) }
    }
}

/// Encodes a block in one piece, and proves that it decodes to bytes with this `crc`.
pub(super) fn encode_alone(
    content: &Content,
    crc: u32,
    encoder: Encoder,
    meter: &Meter,
) -> Result<NewShard> {
    let (shard, decoded) = encode_orphan(content, crc, encoder, &meter.begin(0.0..0.6))?;
    if decoded.is_folded() && decoded.crc32() != crc { Err(mismatch()) } else { Ok(shard) }
}

/// A shard without a parent, and what it decodes to.
fn encode_orphan(
    content: &Content,
    crc: u32,
    encoder: Encoder,
    meter: &Meter,
) -> Result<(NewShard, Content)> {
    let encoded = encoding::encode(content, encoder, meter);
    let decoded =
        encoding::decode(&encoded.shape, encoded.bytes.clone(), crc).map_err(|_| mismatch())?;
    Ok((NewShard { encoded, content_crc: crc, parent: None, filters: None }, decoded))
}

/// The base, as the encoder and as a decoder see it.
struct Parent {
    base: Base,
    shard: NewShard,
    encoding: Heritage,
    decoding: Heritage,
}

impl Parent {
    fn find(all: &[Words<'_>], mean_size: u64, encoder: Encoder) -> Result<Option<Self>> {
        let Some((base, grammar)) = Base::find(all, mean_size * BASE_SHARE / 100)? else {
            return Ok(None);
        };
        let (content_crc, model_size) = (grammar.crc32(), mean_size as u32);
        let Some((encoded, encoding)) = Heritage::found(grammar.into(), encoder, model_size) else {
            return Ok(None);
        };
        let decoding = Heritage::decode(None, &encoded.shape, &encoded.bytes, content_crc)
            .map_err(|_| mismatch())?;
        Ok(Some(Self {
            base,
            shard: NewShard { encoded, content_crc, parent: None, filters: None },
            encoding,
            decoding,
        }))
    }

    /// The shard of `own` as a child of the base, and what it decodes to, if that is worth it.
    fn adopt(
        &self,
        own: &Words<'_>,
        content_crc: u32,
        algorithm: Algorithm,
    ) -> Result<Option<(NewShard, Heritage)>> {
        let child = self.base.adopt(self.encoding.content().grammar(), own, algorithm)?;
        let rules = own.grammar().measures().rules;
        if child.measures().rules + rules / WORTHWHILE >= rules {
            return Ok(None);
        }
        let (child, encoder) = (Content::from(child), self.shard.encoded.shape.encoder);
        let encoded = self.encoding.encode(&child, encoder);
        let Some(encoded) = encoded.filter(|it| (it.bytes.len() as u64) < child.len()) else {
            return Ok(None);
        };
        match Heritage::decode(
            Some(self.decoding.clone()),
            &encoded.shape,
            &encoded.bytes,
            content_crc,
        ) {
            Ok(decoded) => Ok(Some((
                NewShard { encoded, content_crc, parent: Some(0), filters: None },
                decoded,
            ))),
            // Two words had one hash.
            Err(_) if child.crc32() != content_crc => Ok(None),
            Err(_) => Err(mismatch()),
        }
    }
}

/// Encodes `grammars`, each of which is wanted in these `ranges`. `improve` may give another shard
/// for the same content.
pub(super) fn encode(
    grammars: Vec<Grammar>,
    ranges: &[Vec<Range<u64>>],
    algorithm: Algorithm,
    encoder: Encoder,
    improve: impl Fn(NewShard, &Content) -> Result<NewShard> + Sync,
    meter: &Meter,
) -> Result<Encoded> {
    let contents: Vec<Content> = grammars.into_iter().map(Content::from).collect();
    let (mut words, mut parent) = (Vec::new(), None);
    if contents.len() > 1 && encoder.predicts() && !algorithm.makes_only_pairs() {
        let size: u64 = contents.iter().map(|it| it.grammar().measures().size()).sum();
        words = contents.par_iter().map(|it| Words::of(it.grammar())).collect();
        parent = Parent::find(&words, size / contents.len() as u64, encoder)?;
    }

    let done = AtomicUsize::new(0);
    let encode = |(index, content): (usize, &Content)| {
        let crc = content.crc32();
        let child = parent.as_ref().map(|parent| parent.adopt(&words[index], crc, algorithm));
        let (shard, decoded) = match child.transpose()?.flatten() {
            Some((shard, decoded)) => (shard, decoded.content().clone()),
            None => encode_orphan(content, crc, encoder, &Meter::default())
                .map(|(shard, it)| (shard, it.into()))?,
        };
        meter.reach((done.fetch_add(1, Ordering::Relaxed) + 1) as f32 / contents.len() as f32);
        let fits = ranges[index].iter().all(|range| range.end <= decoded.len());
        if fits {
            Ok((improve(shard, content)?, Proof::of(decoded.grammar(), &ranges[index])))
        } else {
            Err(mismatch())
        }
    };
    let all: Vec<_> =
        contents.par_iter().enumerate().with_max_len(1).map(encode).collect::<Result<_>>()?;
    let base =
        parent.map(|it| it.shard).filter(|_| all.iter().any(|(shard, _)| shard.parent.is_some()));
    let (shards, proofs): (Vec<_>, _) = all.into_iter().unzip();
    Ok(Encoded { shards: base.into_iter().chain(shards).collect(), proofs })
}
