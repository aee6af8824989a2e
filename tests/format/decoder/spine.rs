//! "Spine": a text as runs in earlier texts.

use super::coded::{AdaptiveBit, AdaptiveNumber, Coded};
use super::conventions::{Fields, crc};
use super::descriptor::{FILLED, sealed_fields};
use super::frame::Folds;
use super::links::{Link, Source, Targets};
use super::trace::{branch, case};
use super::{Result, must};

pub struct Spine<'a> {
    pub size: u64,
    /// Empty unless it is a paged table.
    pub index: &'a [u8],
    links: Vec<Link>,
    runs: u64,
    folds: u64,
    depth: u64,
    text_crc: u32,
    coded: &'a [u8],
}

struct Run {
    source: usize,
    offset: u64,
    len: u64,
}

impl<'a> Spine<'a> {
    pub fn read(payload: &'a [u8], is_paged_table: bool) -> Result<Self> {
        let (mut fields, stored) = sealed_fields(payload)?;
        let (size, index_size, sources) = (fields.varint()?, fields.varint()?, fields.varint()?);
        let (runs, folds, depth) = (fields.varint()?, fields.varint()?, fields.varint()?);
        let text_crc = fields.u32()?;
        must(fields.rest.is_empty(), FILLED)?;
        must((1..=1 << 40).contains(&size), "a spine's size is 1 to 2^40")?;
        must(index_size == 0 || is_paged_table, "only a paged table has an index")?;
        must((1..=1 << 22).contains(&runs), "runs is 1 to 2^22")?;
        must(runs <= 8 * stored.rest.len() as u64, "runs is at most 8 × stored_size")?;
        must(sources <= runs, "sources is at most runs")?;
        must(folds <= 1 << 22, "a spine's folds is at most 2^22")?;
        must((1..=64).contains(&depth), "depth is 1 to 64")?;

        let mut stored = Fields::new(stored.rest, "the index and the links lie within a spine");
        let index = stored.bytes(index_size)?;
        let links = (0..sources).map(|_| Link::read(&mut stored)).collect::<Result<_>>()?;
        Ok(Spine { size, index, links, runs, folds, depth, text_crc, coded: stored.rest })
    }

    /// The content, and what later spines find here.
    pub fn decode(&self, targets: &Targets) -> Result<(Vec<u8>, Source<'a>)> {
        // Source 0 is `None`.
        let mut sources = vec![None];
        for link in &self.links {
            let source = targets.follow(link)?;
            must(source.depth < Some(self.depth), "depth is above that of each source")?;
            sources.push(Some(source));
        }
        let mut coded = Coded::new(self.coded);
        let runs = runs(&mut coded, self.runs, &sources)?;
        let folds = Folds::read(&mut coded, self.folds)?;
        coded.end()?;
        branch("a spine has folds", self.folds != 0);

        let size = runs.iter().map(|run| run.len).sum::<u64>() + folds.line_ends();
        must(size == self.size, "a spine's content has the declared size")?;
        let count: usize = runs.iter().map(|run| run.cuts(sources[run.source]).len() + 1).sum();
        must(count <= 1 << 24, "a spine has at most 2^24 pieces")?;

        let (mut text, mut pieces) = (Vec::new(), Vec::new());
        for run in runs {
            let (source, start) = (sources[run.source], text.len() as u64);
            let kind = |it: &Source| 1 + usize::from(it.shard.is_none()) + it.depth.iter().len();
            case("a run is in zeros, a shard, a block or a spine", source.map_or(0, kind), 4);
            match source {
                Some(source) => {
                    text.extend(&source.text[run.offset as usize..][..run.len as usize]);
                }
                None => text.resize(text.len() + run.len as usize, 0),
            }
            pieces.extend(run.cuts(source).iter().map(|cut| start + cut - run.offset));
            pieces.push(start + run.len);
        }
        must(crc(&text) == self.text_crc, "text_crc matches")?;
        Ok((folds.undo(&text)?, Source { text, pieces, depth: Some(self.depth), shard: None }))
    }
}

impl Run {
    /// The places inside the run where a piece of its `source` ends.
    fn cuts<'s>(&self, source: Option<&'s Source>) -> &'s [u64] {
        let ends = source.map_or(&[][..], |source| &source.pieces);
        let first = ends.partition_point(|&end| end <= self.offset);
        &ends[first..ends.partition_point(|&end| end < self.offset + self.len)]
    }
}

fn runs(coded: &mut Coded, count: u64, sources: &[Option<&Source>]) -> Result<Vec<Run>> {
    let [mut is_successor, mut goes_on]: [[AdaptiveBit; 2]; 2] = Default::default();
    let [mut jump, mut length]: [[AdaptiveNumber; 2]; 2] = Default::default();
    let mut goes_back = AdaptiveBit::default();
    let n = sources.len();
    let (mut end, mut successor, mut went_on) = (vec![0; n], vec![0; n], vec![false; n]);
    let (mut last, mut was_successor, mut runs) = (0, false, Vec::new());
    for _ in 0..count {
        coded.begin_item()?;
        was_successor = is_successor[usize::from(was_successor)].read(coded)?;
        branch("a run's source is the successor", was_successor);
        let s = if was_successor { successor[last] } else { coded.uniform(n)? };
        (successor[last], last) = (s, s);
        went_on[s] = s == 0 || goes_on[usize::from(went_on[s])].read(coded)?;
        let mut offset: u64 = end[s];
        if !branch("a run goes on", went_on[s]) {
            let back = branch("a run goes back", goes_back.read(coded)?);
            let d = jump[usize::from(back)].read(coded)? + 1;
            must(!back || d <= offset, "a run starts within its source")?;
            offset = if back { offset - d } else { offset + d };
        }
        let len = length[usize::from(went_on[s])].read(coded)? + 1;
        let size = sources[s].map_or(1 << 40, |source| source.text.len() as u64);
        must(offset.saturating_add(len) <= size, "a run ends within its source")?;
        if s != 0 {
            end[s] = offset + len;
        }
        runs.push(Run { source: s, offset, len });
    }
    Ok(runs)
}
