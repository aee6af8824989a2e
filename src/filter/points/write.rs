//! Turns the stretches that the search found into steps.

use std::ops::Range;

use super::model::{Model, step};
use super::strand::Source;
use crate::encoding::coder::Encoding;

/// Fewer bases than this among other new bytes stay in the text with them.
const MIN_BASES: usize = 12;

pub(super) struct Steps<'a> {
    text: &'a [u8],
    coder: Encoding<'a>,
    model: Model,
    /// The steps so far tell this many bytes.
    told: usize,
    rest: Vec<u8>,
}

impl<'a> Steps<'a> {
    pub(super) fn new(text: &'a [u8], stream: &'a mut Vec<u8>) -> Self {
        Self { text, coder: Encoding::new(stream), model: Model::new(), told: 0, rest: Vec::new() }
    }

    /// Tells `range` as a copy from `source`. What was not told before it is new.
    #[inline(always)]
    pub(super) fn copy(&mut self, source: Source, range: Range<usize>) {
        let (text, end) = (&self.text[..range.end], range.end);
        let agrees = |&at: &usize| source.byte(text, at) == Some(text[at]);
        let Some(start) = range.into_iter().find(agrees) else { return };
        self.new_bytes(start);
        let (step, rank) = self.model.naming(source, start);
        self.begin(step);
        self.model.name(&mut self.coder, source, rank, start);
        loop {
            let len = source.agreement(text, self.told);
            self.model.len(&mut self.coder, len);
            self.told += len;
            let expected = source.byte(text, self.told).filter(|_| self.told < end);
            let Some(expected) = expected else { return };
            self.begin(step::CHANGE);
            self.model.change(&mut self.coder, expected, text[self.told]);
            self.told += 1;
        }
    }

    /// Ends the stream with the stretches in `lower` case, and gives the text that remains.
    #[inline(always)]
    pub(super) fn finish(mut self, lower: &[Range<usize>]) -> Vec<u8> {
        self.new_bytes(self.text.len());
        self.coder.begin_item();
        self.model.case(&mut self.coder, 0, lower.len());
        let mut end = 0;
        for stretch in lower {
            self.coder.begin_item();
            self.model.case(&mut self.coder, 1, stretch.start - end);
            self.model.case(&mut self.coder, 2, stretch.len() - 1);
            end = stretch.end;
        }
        self.coder.finish();
        self.rest
    }

    #[inline(always)]
    fn begin(&mut self, step: usize) {
        self.coder.begin_item();
        self.model.step(&mut self.coder, step);
    }

    #[inline(always)]
    fn new_bytes(&mut self, end: usize) {
        let is_base = |byte: &u8| matches!(byte, b'A' | b'C' | b'G' | b'T');
        let (text, mut at) = (self.text, self.told);
        for run in text[self.told..end].chunk_by(|a, b| is_base(a) == is_base(b)) {
            let is_all = at == self.told && at + run.len() == end;
            if is_base(&run[0]) && (run.len() >= MIN_BASES || is_all) {
                self.other_bytes(at);
                self.begin(step::BASES);
                self.model.count(&mut self.coder, run.len());
                for pair in run.chunks(2) {
                    self.coder.begin_item();
                    self.model.pair(&mut self.coder, [pair[0], *pair.get(1).unwrap_or(&b'A')]);
                }
                self.told += run.len();
            }
            at += run.len();
        }
        self.other_bytes(end);
    }

    fn other_bytes(&mut self, end: usize) {
        if self.told < end {
            self.begin(step::TEXT);
            self.model.count(&mut self.coder, end - self.told);
            self.rest.extend_from_slice(&self.text[self.told..end]);
            self.told = end;
        }
    }
}
