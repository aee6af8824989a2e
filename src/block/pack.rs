//! From the bytes of a block to its shards and spine, on all threads of the caller's pool.
//!
//! Nothing leaves here unproven: each shard is decoded again, and the CRC that its runs add up to
//! must be that of the bytes as they were read.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::iter::Either;
use rayon::prelude::*;

use super::bundle::{Bundle, Draft, NewShard, Source, mismatch};
use super::family::{self, Encoded, Proof};
use super::intake::{Chunked, Taken, Text};
use super::layout::{Layout, Share};
use super::pieces::most_pieces;
use super::route::route;
use super::{chance, fallback, filtered, noise, regions, trial};
use crate::build::{Meter, Plan};
use crate::encoding::runs::Run;
use crate::encoding::{self, Encoder, Shape};
use crate::error::Result;
use crate::filter::Look;
use crate::grammar::{Content, Digest, Folds, Grammar};
use crate::os::hints;

/// How to make a block.
#[derive(Clone, Copy)]
pub(crate) struct Recipe {
    pub plan: Plan,
    pub encoder: Encoder,
    /// Whether the content chooses filters, and may choose another encoder.
    pub adapts: bool,
    /// Whether even a single shard gets a spine.
    pub needs_spine: bool,
}

impl Recipe {
    /// `shard`, or a smaller one for the same `content`.
    fn improve(&self, shard: NewShard, content: &Content) -> Result<NewShard> {
        if self.adapts { fallback::improve(shard, content, self.plan.level) } else { Ok(shard) }
    }

    /// The share of the work that is done when the grammars are built.
    fn building(&self) -> f32 {
        match self.encoder {
            Encoder::LandmarkMix => 0.3,
            Encoder::Landmark => 0.55,
            _ => 0.9,
        }
    }
}

/// Builds, encodes and proves a block that stands alone, which must not be empty.
pub(super) fn pack(taken: Taken, recipe: &Recipe, meter: &Meter) -> Result<Bundle> {
    let Taken { text, folds, len, crc } = taken;
    let (plan, building) = (&recipe.plan, meter.begin(0.0..recipe.building()));
    let alone = |shard| Bundle { algorithm: plan.algorithm, shards: vec![shard], spine: None };
    let grammar = match text {
        Text::Whole(bytes) => Grammar::build(&bytes, plan.algorithm)?,
        Text::Chunked(text) => {
            let regions = match recipe.adapts {
                true => noise::set_apart(&text, trial::confirm(&text, regions::find(&text), plan)?),
                false => regions::plain(&text),
            };
            let mut routes = route(&text, &regions, plan);
            if recipe.adapts {
                chance::set_apart(&text, &mut routes, plan);
            }
            let layout = Layout::of(&text, &routes);
            let is_whole = !recipe.needs_spine && layout.runs.len() == 1 && text.holes.is_empty();
            match layout.shares.first().filter(|_| is_whole) {
                Some(share) if share.look == Look::Plain => {
                    Grammar::of_chunks(text.chunks, text.ids, plan, &building)?
                }
                Some(share) if folds.as_slice().is_empty() => {
                    let (shard, Proof { digests, .. }) = pack_bytes(&text, share, recipe)?;
                    return if digests[0].crc == crc { Ok(alone(shard)) } else { Err(mismatch()) };
                }
                _ => {
                    let text_crc = text_crc(&text, &folds, len, crc)?;
                    return pack_shards(text, layout, folds, text_crc, recipe, meter);
                }
            }
        }
    };
    let content = Content::new(grammar, folds)?;
    if content.len() != len {
        return Err(mismatch());
    }
    let meter = meter.begin(recipe.building()..1.0);
    let shard = family::encode_alone(&content, crc, recipe.encoder, &meter)?;
    recipe.improve(shard, &content).map(alone)
}

/// The proven shard of a share that is not plain, and what a reader will find in it.
fn pack_bytes(text: &Chunked, share: &Share, recipe: &Recipe) -> Result<(NewShard, Proof)> {
    let mut bytes = hints::table_with_capacity(share.len as usize);
    share.ids(text).for_each(|id| bytes.extend_from_slice(text.chunks.get(id)));
    let Some(filter) = share.look.filter() else { return pack_noise(bytes, share, recipe) };
    let shard = filtered::encode(&bytes, filter, &recipe.plan, recipe.encoder)?;
    drop(bytes);
    let decoded = filtered::prove(&shard)?;
    if decoded.len() != share.len {
        return Err(mismatch());
    }
    Ok((shard, Proof::of(decoded.grammar(), &share.ranges)))
}

/// Stored bytes are their own proof. The ranges of noise lie end to end, since none of it repeats.
fn pack_noise(bytes: Vec<u8>, share: &Share, recipe: &Recipe) -> Result<(NewShard, Proof)> {
    let stored = |range: &Range<u64>| bytes.get(range.start as usize..range.end as usize);
    let digests: Option<Vec<_>> =
        share.ranges.iter().map(|it| stored(it).map(Digest::of_bytes)).collect();
    let digests = digests.filter(|_| bytes.len() as u64 == share.len).ok_or_else(mismatch)?;
    let content_crc = digests.iter().copied().fold(Digest::EMPTY, Digest::then).crc;
    let content = Content::from(Grammar::verbatim(bytes)?);
    let proof = Proof { digests, most_pieces: most_pieces(content.grammar()) };
    let letters =
        fallback::as_letters(&content, content_crc, share.len as usize, recipe.plan.level)?;
    if let Some(shard) = letters {
        return Ok((shard, proof));
    }
    let bytes = content.into_verbatim().ok_or_else(mismatch)?;
    let encoded = encoding::Encoded { shape: Shape::stored(share.len), bytes };
    Ok((NewShard { encoded, content_crc, parent: None, filters: None }, proof))
}

fn pack_shards(
    text: Chunked,
    Layout { runs, shares }: Layout,
    folds: Folds,
    text_crc: u32,
    recipe: &Recipe,
    meter: &Meter,
) -> Result<Bundle> {
    let (building, built) = (meter.begin(0.0..recipe.building()), AtomicUsize::new(0));
    let build = |share: &Share| {
        let made = match share.look {
            Look::Plain => {
                let (chunks, ids) = text.chunks.select(share.ids(&text));
                Either::Left(Grammar::of_chunks(chunks, ids, &recipe.plan, &Meter::default())?)
            }
            _ => Either::Right(pack_bytes(&text, share, recipe)?),
        };
        building.reach((built.fetch_add(1, Ordering::Relaxed) + 1) as f32 / shares.len() as f32);
        Ok(made)
    };
    let (grammars, finished): (Vec<_>, Vec<_>) =
        shares.par_iter().with_max_len(1).map(build).collect::<Result<_>>()?;
    drop(text);

    // The plain shares come first.
    let ranges: Vec<_> = shares.into_iter().take(grammars.len()).map(|it| it.ranges).collect();
    let (improve, meter) =
        (|shard, content: &_| recipe.improve(shard, content), meter.begin(recipe.building()..1.0));
    let Encoded { mut shards, mut proofs } =
        family::encode(grammars, &ranges, recipe.plan.algorithm, recipe.encoder, improve, &meter)?;
    for (shard, own) in finished {
        shards.push(shard);
        proofs.push(own);
    }

    let own = (shards.len() - proofs.len()..).zip(&proofs);
    let sources = own.map(|(index, proof)| Source::Own(index, proof.most_pieces)).collect();
    let mut digests: Vec<_> = proofs.into_iter().map(|proof| proof.digests.into_iter()).collect();
    let digest = |run: &Run| match run.source {
        0 => Digest::of_zeros(run.len),
        source => digests[source as usize - 1].next().expect("each run has one"),
    };
    if runs.iter().map(digest).fold(Digest::EMPTY, Digest::then).crc != text_crc {
        return Err(mismatch());
    }
    let spine = Draft::new(sources, &runs, &folds, text_crc, 1)?;
    Ok(Bundle { algorithm: recipe.plan.algorithm, shards, spine: Some(spine) })
}

/// The CRC of `text`, once it is sure that undoing the folds gives `len` bytes with this `crc`.
pub(super) fn text_crc(text: &Chunked, folds: &Folds, len: u64, crc: u32) -> Result<u32> {
    const BATCH: usize = 128 << 10;
    if folds.as_slice().is_empty() {
        return Ok(crc);
    }
    let (mut of_text, mut of_content, mut offset) = (Digest::EMPTY, Digest::EMPTY, 0);
    let (mut joined, mut unfolded) = (Vec::new(), vec![0; 2 * BATCH]);
    let mut holes = text.holes.iter().peekable();
    for index in 0..=text.ids.len() {
        let is_at_hole = |hole: &&(u32, u64)| hole.0 as usize == index;
        if joined.len() >= BATCH || index == text.ids.len() || holes.peek().is_some_and(is_at_hole)
        {
            let (_, written) = folds.unfold(offset, &joined, &mut unfolded);
            of_text = of_text.then(Digest::of_bytes(&joined));
            of_content = of_content.then(Digest::of_bytes(&unfolded[..written]));
            offset += written as u64;
            joined.clear();
        }
        while let Some(&(_, len)) = holes.next_if(is_at_hole) {
            let zeros = Digest::of_zeros(len);
            (of_text, of_content, offset) =
                (of_text.then(zeros), of_content.then(zeros), offset + len);
        }
        joined.extend(text.ids.get(index).map_or(&[][..], |&id| text.chunks.get(id)));
    }
    if (offset, of_content.crc) == (len, crc) { Ok(of_text.crc) } else { Err(mismatch()) }
}
