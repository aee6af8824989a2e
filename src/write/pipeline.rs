//! What becomes of a block once it is closed: it borrows what it can, is built, and is written.

use std::io::Write;
use std::sync::Arc;

use super::options::Settings;
use super::sections::Sections;
use super::workers::{Packed, Workers};
use crate::block::table::pack_table;
use crate::block::{Earlier, Hint, History, Intake, Loans, pack_with};
use crate::build::Meter;
use crate::container::table::Table;
use crate::error::Result;

/// An archive with less input than this is done before more threads would have started.
const PARALLEL_FROM: u64 = 256 << 10;

/// A table, the bytes of its block, and what those are new versions of.
pub(super) struct Closed {
    pub table: Table,
    pub intake: Intake,
    pub hints: Vec<Hint>,
}

pub(super) struct Pipeline<W> {
    pub sections: Sections<W>,
    history: History,
    workers: Option<Workers>,
}

impl<W: Write> Pipeline<W> {
    pub(super) fn new(
        sections: Sections<W>,
        earlier: Option<Arc<dyn Earlier>>,
        settings: &Settings,
    ) -> Result<Self> {
        Ok(Self { sections, history: History::new(earlier, settings.reach)?, workers: None })
    }

    pub(super) fn has_started(&self) -> bool {
        self.workers.is_some()
    }

    /// The work that is left, as a number of input bytes.
    pub(super) fn backlog(&self) -> u64 {
        self.workers.as_ref().map_or(0, Workers::backlog)
    }

    /// Starts work on a table and its block. If it `is_last`, all is written when this returns.
    /// While it waits, it tells `watch` the backlog now and then.
    pub(super) fn push(
        &mut self,
        Closed { table, intake, hints }: Closed,
        is_last: bool,
        settings: &Settings,
        watch: &mut dyn FnMut(u64),
    ) -> Result<()> {
        let threads = if is_last && intake.len() < PARALLEL_FROM { 1 } else { settings.threads };
        let Self { sections, history, workers } = self;
        let (workers, backlog) = (
            workers.get_or_insert_with(|| Workers::new(threads, settings.stop.clone())),
            intake.backlog(),
        );
        let (taken, mut loans) =
            ((intake.len() > 0).then(|| intake.finish()).transpose()?, Loans::default());
        if let Some(taken) = &taken {
            let survey = workers.pool.install(|| history.survey(taken, &hints))??;
            if survey.has_leads() {
                while let Some(packed) = workers.take(0, &mut |left| watch(left + backlog))? {
                    write(packed, false, history, sections)?;
                }
                loans = workers
                    .pool
                    .install(|| history.borrow(taken, survey, settings.for_decoding()))??;
            }
        }

        let (recipe, earlier) = (settings.recipe(), history.earlier());
        workers.start(backlog, move |meter: &Meter| {
            let block = || taken.map(|taken| pack_with(taken, &loans, &recipe, meter)).transpose();
            let (block, table) = rayon::join(block, || pack_table(&table, earlier.as_deref()));
            Ok(Packed { block: block?, table: table? })
        })?;
        while let Some(packed) =
            workers.take(if is_last { 0 } else { settings.blocks_behind() }, watch)?
        {
            write(packed, is_last && workers.is_idle(), history, sections)?;
        }
        Ok(())
    }
}

fn write(
    Packed { table, block }: Packed,
    is_last: bool,
    history: &mut History,
    sections: &mut Sections<impl Write>,
) -> Result<()> {
    sections.table(table)?;
    block.map_or(Ok(()), |block| history.write(block, is_last, sections))
}
