//! Searching the members of a reader, line by line.

use std::fmt;
use std::io::Read;
use std::ops::ControlFlow;
use std::sync::{Arc, Weak};

use super::reader::{Reader, Stretch};
use crate::block::{Attachment, Prepare};
use crate::error::Result;
use crate::grammar::Content;
use crate::search::{Automaton, Block, Budget, Hunt, Line, Outlet, Pattern, SearchOptions, Sink};

/// Finds the lines of a member that match a pattern, as `grep -aE` does in the C locale.
///
/// Where the data repeats, the search runs on the grammar, and its time follows the size of that
/// and of the output. Elsewhere it expands and scans. Either way its memory is bounded.
///
/// Keep one searcher for all members of a reader: what it works out for a shard serves all of them.
///
/// ```
/// use std::ops::ControlFlow;
/// use rpg_archive::{ReadOptions, Reader, SearchOptions, Searcher};
///
/// let archive = rpg_archive::compress(b"sun\nRain\nfog\nmore rain\n")?;
/// let mut reader = Reader::new(&archive[..], &ReadOptions::new());
/// let mut searcher = Searcher::new(r"rain$", &SearchOptions::new().ignore_case(true))?;
/// let mut numbers = Vec::new();
/// while reader.next_member()?.is_some() {
///     searcher.for_each_line(&mut reader, |line| {
///         numbers.push(line.number());
///         ControlFlow::Continue(())
///     })?;
/// }
/// assert_eq!(numbers, [2, 4]);
/// # Ok::<(), rpg_archive::Error>(())
/// ```
pub struct Searcher {
    pattern: Pattern,
    automaton: Automaton,
    options: SearchOptions,
    /// Makes what the search needs of a shard, on the thread that decodes it.
    prepare: Prepare,
    /// What a shard has attached is this searcher's if it points here.
    identity: Arc<()>,
    /// Takes the place of the searcher's own choice between the grammar and the bytes.
    budget: Option<Budget>,
}

/// What a searcher has worked out for one shard. It stays with the shard in the reader's cache.
struct Attached {
    owner: Weak<()>,
    block: Block,
}

impl Searcher {
    /// Compiles `pattern`, which is in the syntax of the `regex` crate and is matched on bytes.
    /// Characters beyond ASCII find their UTF-8 form. Each line of the pattern is an alternative.
    ///
    /// # Errors
    /// [`ErrorKind::InvalidInput`](crate::ErrorKind::InvalidInput) if it is invalid or too large.
    pub fn new(pattern: impl AsRef<[u8]>, options: &SearchOptions) -> Result<Self> {
        let (pattern, automaton) = Pattern::compile(pattern.as_ref(), options)?;
        let identity = Arc::new(());
        let (owner, tools) = (Arc::downgrade(&identity), (pattern.clone(), automaton.clone()));
        let prepare = Arc::new(move |content: &Arc<Content>, memory| -> Option<Attachment> {
            let block = Block::apart(content.clone(), &tools.0, tools.1.clone(), memory)?;
            let memory = block.memory();
            Some((Box::new(Attached { owner: owner.clone(), block }), memory))
        });
        Ok(Self { pattern, automaton, options: options.clone(), prepare, identity, budget: None })
    }

    /// Counts the selected lines in what is left of the reader's member, and stops at `max`.
    /// No line is kept or expanded for that, however long it is.
    ///
    /// Go on with [`Reader::next_member`] afterwards, also after an error.
    pub fn count<R: Read>(&mut self, reader: &mut Reader<R>, max: u64) -> Result<u64> {
        self.search(reader, None, max)
    }

    /// Hands each selected line in what is left of the reader's member to `take`, with its
    /// [context](SearchOptions::context), until that breaks off. Says how many lines were selected.
    ///
    /// Go on with [`Reader::next_member`] afterwards, also after an error.
    ///
    /// # Errors
    /// Those of reading, and [`ErrorKind::Limit`](crate::ErrorKind::Limit) if one line, or its
    /// context, spans more shards than the reader's memory can hold.
    pub fn for_each_line<R: Read>(
        &mut self,
        reader: &mut Reader<R>,
        mut take: impl FnMut(Line<'_>) -> ControlFlow<()>,
    ) -> Result<u64> {
        self.search(reader, Some(&mut take), u64::MAX)
    }

    fn search<'a, R: Read>(
        &'a mut self,
        reader: &mut Reader<R>,
        sink: Option<Sink<'a>>,
        max: u64,
    ) -> Result<u64> {
        let (cache, share) = reader.workload();
        let (cache, is_shared_out) = (cache.clone(), cache.threads() > 1 && share > 0.5);
        cache.prepare_with((is_shared_out && self.budget.is_none()).then(|| self.prepare.clone()));

        let owner = Arc::downgrade(&self.identity);
        let outlet = sink.map(|sink| Outlet::new(sink, &self.pattern, &self.options));
        let mut hunt = Hunt::new(&self.pattern, &mut self.automaton, outlet, max);
        while !hunt.is_over()
            && let Some(Stretch { content, range, lease }) = reader.stretch()?
        {
            let len = range.end - range.start;
            let left =
                lease.and_then(|lease| lease.attachment().take()?.downcast::<Attached>().ok());
            let mut attached = left.filter(|it| it.owner.ptr_eq(&owner)).unwrap_or_else(|| {
                let (pattern, automaton) = hunt.tools();
                let wanted = lease.map_or(len, |_| (content.len() as f64 * share) as u64);
                let budget = self.budget.unwrap_or(Budget::Like { wanted, memory: cache.spare() });
                let block = Block::new(content.clone(), pattern, automaton, budget);
                lease.inspect(|lease| _ = lease.grow(block.memory()));
                Box::new(Attached { owner: owner.clone(), block })
            });
            hunt.search(
                &mut attached.block,
                range,
                cache.limit().saturating_sub(content.memory()),
            )?;
            lease.inspect(|lease| *lease.attachment() = Some(attached));
            reader.skip(len)?;
        }
        Ok(hunt.finish())
    }
}

impl fmt::Debug for Searcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Searcher").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests;
