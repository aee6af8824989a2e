//! Bytes to grammar.
//!
//! The exact algorithms run on one [`engine`]. An archive's blocks are built coarse to fine:
//! [`chunk`] keeps each distinct chunk once, [`coarse`] pairs the chunks,
//! [`sweep`] replaces the frequent pairs of what is left, the engine finishes, and [`tidy`] takes
//! out the seams. Each grammar is built on one thread. [`base`] finds the rules that several share.

mod algorithm;
mod base;
mod chunk;
mod coarse;
mod engine;
mod fine;
mod flat;
pub(crate) mod gear;
mod meter;
mod noise;
mod pair_map;
mod plan;
mod residue;
mod rules;
mod sweep;
mod tidy;

pub use algorithm::Algorithm;
pub(crate) use base::{Base, Words};
pub(crate) use chunk::{Chunker, Chunks};
pub(crate) use flat::marks;
pub(crate) use meter::Meter;
pub use plan::Level;
pub(crate) use plan::Plan;

use crate::error::Result;
use crate::grammar::{BYTES, Draft, Grammar, Literals, Symbol};
use rules::{Body, Rules};

impl Grammar {
    /// Builds the grammar of the text that `ids` spell, coarse to fine. It uses all of `chunks`.
    pub(crate) fn of_chunks(
        chunks: Chunks,
        ids: Vec<u32>,
        plan: &Plan,
        meter: &Meter,
    ) -> Result<Self> {
        let residue = coarse::residue(&chunks, ids, plan.algorithm.makes_runs());
        drop(chunks);
        fine::grammar(residue, plan, &meter.begin(0.08..1.0))
    }

    /// Builds the grammar of `text`, coarse to fine.
    pub(crate) fn of_bytes(text: &[u8], plan: &Plan) -> Result<Self> {
        if text.is_empty() {
            return Self::verbatim(Vec::new());
        }
        let mut chunker = Chunker::for_level(plan.level);
        chunker.take(text, true);
        let (chunks, ids) = chunker.finish();
        Self::of_chunks(chunks, ids, plan, &Meter::default())
    }

    /// Builds the grammar of `text` by the exact `algorithm`, on one thread.
    ///
    /// Takes expected linear time, and the memory that [`Algorithm::exact_memory`] states.
    ///
    /// # Errors
    /// [`ErrorKind::Limit`](crate::ErrorKind::Limit) if the text is longer than 1 GiB.
    ///
    /// ```
    /// use rpg_archive::{Algorithm, Grammar};
    ///
    /// let grammar = Grammar::build(b"abracadabra", Algorithm::MrRePair)?;
    /// let (first, _) = grammar.rules().next().unwrap();
    /// assert_eq!(grammar.expanded_len(first), Some(3)); // abr
    ///
    /// let mut middle = [0; 3];
    /// grammar.read_at(4, &mut middle);
    /// assert_eq!(&middle, b"cad");
    /// # Ok::<(), rpg_archive::Error>(())
    /// ```
    pub fn build(text: &[u8], algorithm: Algorithm) -> Result<Self> {
        algorithm.check_exact(text.len() as u64, Some(u64::MAX))?;
        let mut rules = Rules::new(BYTES as u32);
        let start =
            engine::run(text.len(), text.iter().map(|&byte| byte.into()), algorithm, &mut rules);

        let symbols = |ids: &[u32]| ids.iter().copied().map(Symbol).collect::<Vec<_>>();
        let mut draft = Draft::new(Literals::default(), Draft::UNBOUNDED);
        for id in rules.ids() {
            match rules.body(id) {
                Body::Sequence(children) => draft.sequence(&symbols(children))?,
                Body::Run(child, count) => draft.run(Symbol(child), count.into())?,
            };
        }
        draft.finish(&symbols(&start))
    }
}

#[cfg(test)]
mod tests;
