//! Finding the parity sections of a file by their labels alone, and the archives that they are of.

use std::collections::HashMap;
use std::ops::Range;

use super::survey::Survey;
use crate::container::parity::{Label, MAGIC, MAX_LABEL_LEN};
use crate::container::section::Type;
use crate::error::Result;
use crate::read::source::{ReadAt, fetch};

/// How much is searched at a time.
const STEP: u64 = 256 << 10;

/// What is left of one parity section.
pub(super) struct Find {
    pub label: Label,
    /// The number and the position of each copy of the label, in the file's order. There is one.
    pub copies: Vec<(usize, u64)>,
}

impl Find {
    /// Where the section would begin, going by a copy. Dropped bytes can make that negative.
    fn start_by(&self, (number, position): (usize, u64)) -> i64 {
        position as i64 - self.label.distance(number) as i64
    }

    /// Where the section lies, going by the first and the last copy.
    pub(super) fn extent(&self) -> Range<i64> {
        let last = self.copies[self.copies.len() - 1];
        self.start_by(self.copies[0])..self.start_by(last) + self.label.section_len() as i64
    }

    /// The bytes that are surely its own.
    pub(super) fn core(&self) -> Range<u64> {
        let ((number, first), (_, last)) = (self.copies[0], self.copies[self.copies.len() - 1]);
        let start = if number == 0 { self.extent().start.max(0) as u64 } else { first };
        start..last + self.label.len() as u64
    }

    /// Where its archive would begin.
    pub(super) fn base(&self) -> i64 {
        self.extent().start - self.label.section_offset() as i64
    }

    /// How far damage that it can restore may have moved things, with room to spare.
    pub(super) fn slack(&self) -> i64 {
        2 * self.label.section_len() as i64 + 4096
    }

    /// Whether it can be of an earlier stripe of the archive that `later` is of.
    pub(super) fn precedes(&self, later: &Self) -> bool {
        let (own, other) = (&self.label, &later.label);
        let stripes = (other.end().saturating_sub(own.end()) / own.shape.len as u64) as i64;
        own.directory == 0
            && own.end() <= other.offset
            && (self.base() - later.base()).abs() <= later.slack().saturating_mul(stripes + 1)
    }
}

/// In the file's order, without those that belong to archives which are stored as data.
pub(super) fn all(source: &dyn ReadAt, survey: &Survey) -> Result<Vec<Find>> {
    let (size, mut finds, mut latest) = (source.size()?, Vec::<Find>::new(), HashMap::new());
    for at in (0..size).step_by(STEP as usize) {
        let bytes = fetch(source, at, (size - at).min(STEP + MAX_LABEL_LEN as u64))?;
        for index in memchr::memmem::find_iter(&bytes, &MAGIC).filter(|&it| (it as u64) < STEP) {
            let Ok((label, number)) = Label::parse(&bytes[index..]) else { continue };
            let copy = (number, at + index as u64);
            // The same archive may be in a file twice, but then its sections are further apart.
            let is_near = |it: &&mut Find| {
                let last = it.copies[it.copies.len() - 1];
                it.start_by(copy).abs_diff(it.start_by(last)) <= label.section_len()
            };
            match latest.get(&label).map(|&index: &usize| &mut finds[index]).filter(is_near) {
                Some(find) => find.copies.push(copy),
                None => {
                    latest.insert(label, finds.len());
                    finds.push(Find { label, copies: vec![copy] });
                }
            }
        }
    }
    finds.retain(|find| !find.copies.iter().all(|&(_, position)| is_data(survey, position)));
    Ok(finds)
}

/// Whether `position` is in the payload of a section that is no parity.
fn is_data(survey: &Survey, position: u64) -> bool {
    let before = survey.sections.partition_point(|it| it.position <= position);
    let section = survey.sections[..before].last();
    section.is_some_and(|it| it.header.kind != Type::PARITY && it.payload().contains(&position))
}
