//! From the bytes of a block to its shards and spine, on all threads of the caller's pool.
//!
//! Nothing leaves here unproven: each shard is decoded again, and the CRC that its runs add up to
//! must be that of the bytes as they were read.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::bundle::{Bundle, Draft, Source, mismatch};
use super::family::{self, Encoded};
use super::route::{Stretch, route};
use crate::build::{Chunked, Intake, Meter, Plan, Taken, Text};
use crate::encoding::Encoder;
use crate::encoding::runs::Run;
use crate::error::Result;
use crate::grammar::{Content, Digest, Folds, Grammar};

/// How to make a block.
#[derive(Clone, Copy)]
pub(crate) struct Recipe {
    pub plan: Plan,
    pub encoder: Encoder,
    /// Whether even a single shard gets a spine.
    pub needs_spine: bool,
}

impl Recipe {
    /// The share of the work that is done when the grammars are built.
    fn building(&self) -> f32 {
        match self.encoder {
            Encoder::LandmarkMix => 0.3,
            Encoder::Landmark => 0.55,
            _ => 0.9,
        }
    }
}

/// Builds, encodes and proves the block of `intake`, which must not be empty.
pub(crate) fn pack(intake: Intake, recipe: &Recipe, meter: &Meter) -> Result<Bundle> {
    let Taken { text, folds, len, crc } = intake.finish()?;
    let (plan, building) = (&recipe.plan, meter.begin(0.0..recipe.building()));
    let grammar = match text {
        Text::Whole(bytes) => Grammar::build(&bytes, plan.algorithm)?,
        Text::Chunked(text) => {
            let stretches = route(&text, plan.shard_limit);
            if recipe.needs_spine || stretches.len() > 1 || !text.holes.is_empty() {
                let text_crc = text_crc(&text, &folds, len, crc)?;
                return pack_shards(text, &stretches, folds, text_crc, recipe, meter);
            }
            Grammar::of_chunks(text.chunks, text.ids, plan, &building)?
        }
    };
    let content = Content::new(grammar, folds)?;
    if content.len() != len {
        return Err(mismatch());
    }
    let shard =
        family::encode_alone(&content, crc, recipe.encoder, &meter.begin(recipe.building()..1.0))?;
    Ok(Bundle { algorithm: plan.algorithm, shards: vec![shard], spine: None })
}

fn pack_shards(
    text: Chunked,
    stretches: &[Stretch],
    folds: Folds,
    text_crc: u32,
    recipe: &Recipe,
    meter: &Meter,
) -> Result<Bundle> {
    let (runs, ids) = runs_of(&text, stretches);
    let (building, built) = (meter.begin(0.0..recipe.building()), AtomicUsize::new(0));
    let build = |own: &Vec<Range<usize>>| {
        let (chunks, own) =
            text.chunks.select(own.iter().flat_map(|ids| &text.ids[ids.clone()]).copied());
        let grammar = Grammar::of_chunks(chunks, own, &recipe.plan, &Meter::default());
        building.reach((built.fetch_add(1, Ordering::Relaxed) + 1) as f32 / ids.len() as f32);
        grammar
    };
    let grammars = ids.par_iter().with_max_len(1).map(build).collect::<Result<Vec<_>>>()?;
    drop(text);

    let mut ranges = vec![Vec::new(); grammars.len()];
    for run in runs.iter().filter(|run| run.source > 0) {
        ranges[run.source as usize - 1].push(run.offset..run.offset + run.len);
    }
    let meter = meter.begin(recipe.building()..1.0);
    let Encoded { shards, digests } =
        family::encode(grammars, &ranges, recipe.plan.algorithm, recipe.encoder, &meter)?;

    let (mut digests, first) =
        (digests.into_iter().map(Vec::into_iter).collect::<Vec<_>>(), shards.len() - ranges.len());
    let digest = |run: &Run| match run.source {
        0 => Digest::of_zeros(run.len),
        source => digests[source as usize - 1].next().expect("each run has one"),
    };
    if runs.iter().map(digest).fold(Digest::EMPTY, Digest::then).crc != text_crc {
        return Err(mismatch());
    }
    let sources = (first..shards.len()).map(Source::Own).collect();
    let spine = Draft::new(sources, &runs, &folds, text_crc, 1)?;
    Ok(Bundle { algorithm: recipe.plan.algorithm, shards, spine: Some(spine) })
}

/// The runs of the block, and the ranges of `text.ids` that make up each of their sources.
fn runs_of(text: &Chunked, stretches: &[Stretch]) -> (Vec<Run>, Vec<Vec<Range<usize>>>) {
    let shards = stretches.iter().map(|stretch| stretch.shard + 1).max().unwrap_or(0);
    // For each of the router's shards: its number as a source, and the length of its text so far.
    let mut sources = vec![(0, 0); shards];
    let (mut runs, mut ids, mut holes) = (Vec::new(), Vec::new(), text.holes.iter().peekable());
    let zeros = |&(_, len): &(u32, u64)| Run { source: 0, offset: 0, len };
    for stretch in stretches {
        while let Some(hole) = holes.next_if(|hole| hole.0 as usize <= stretch.ids.start) {
            runs.push(zeros(hole));
        }
        let (source, end) = &mut sources[stretch.shard];
        if *source == 0 {
            ids.push(Vec::new());
            *source = ids.len() as u32;
        }
        let len =
            text.ids[stretch.ids.clone()].iter().map(|&id| text.chunks.get(id).len() as u64).sum();
        ids[*source as usize - 1].push(stretch.ids.clone());
        runs.push(Run { source: *source, offset: *end, len });
        *end += len;
    }
    runs.extend(holes.map(zeros));
    (runs, ids)
}

/// The CRC of `text`, once it is sure that undoing the folds gives `len` bytes with this `crc`.
fn text_crc(text: &Chunked, folds: &Folds, len: u64, crc: u32) -> Result<u32> {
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
