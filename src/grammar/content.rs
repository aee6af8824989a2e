//! The bytes of one block: a grammar's text, with any folded line ends put back.

use std::sync::Arc;

use super::{Folds, Grammar};
use crate::error::Result;

/// A grammar and the folds that lie within its text.
#[derive(Debug)]
pub(crate) struct Content {
    grammar: Arc<Grammar>,
    folds: Folds,
    len: u64,
}

impl Content {
    pub(crate) fn new(grammar: Grammar, folds: Folds) -> Result<Self> {
        Ok(Self { len: folds.content_len(grammar.len())?, grammar: Arc::new(grammar), folds })
    }

    /// The joined text alone, which shares this grammar.
    pub(crate) fn without_folds(&self) -> Self {
        Self { grammar: self.grammar.clone(), folds: Folds::default(), len: self.grammar.len() }
    }

    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    pub(crate) fn grammar(&self) -> &Grammar {
        &self.grammar
    }

    pub(crate) fn folds(&self) -> &Folds {
        &self.folds
    }

    pub(crate) fn is_folded(&self) -> bool {
        !self.folds.as_slice().is_empty()
    }

    /// The bytes that [`Grammar::verbatim`] was given, if this is that and is not shared.
    pub(crate) fn into_verbatim(self) -> Option<Vec<u8>> {
        let grammar = Arc::into_inner(self.grammar).filter(|it| it.as_bytes().is_some())?;
        Some(grammar.literals.into_bytes())
    }

    /// The bytes of memory that the content holds.
    pub(crate) fn memory(&self) -> u64 {
        self.grammar.memory() + size_of_val(self.folds.as_slice()) as u64
    }

    /// Like [`Grammar::read_at`]. For long reads a [`Cursor`](super::Cursor) is faster.
    pub(crate) fn read_at(&self, offset: u64, buf: &mut [u8]) -> usize {
        if !self.is_folded() {
            return self.grammar.read_at(offset, buf);
        }
        let count = self.len.saturating_sub(offset).min(buf.len() as u64);
        let from = self.folds.joined_offset(offset);
        let mut joined = vec![0; (self.folds.joined_offset(offset + count) - from) as usize];
        self.grammar.read_at(from, &mut joined);
        self.folds.unfold(offset, &joined, &mut buf[..count as usize]).1
    }
}

impl From<Grammar> for Content {
    fn from(grammar: Grammar) -> Self {
        Self { len: grammar.len(), grammar: Arc::new(grammar), folds: Folds::default() }
    }
}
