//! The numbers so far, record by record, and the way through an earlier record beside this one.

use super::number::Number;
use super::place::Place;
use crate::os::hints;

/// A twin is looked for among this many numbers.
const MAX_PASSED: usize = 8;

pub(super) struct History {
    pub numbers: Vec<Number>,
    pub places: Vec<Place>,
    /// The index of each record's first number.
    pub starts: Vec<u32>,
}

/// The numbers of an earlier record that have not been passed.
#[derive(Clone, Copy, Default)]
pub(super) struct Beside {
    next: usize,
    end: usize,
}

impl History {
    pub(super) fn with_capacity(count: usize) -> Self {
        let (numbers, places) =
            (hints::table_with_capacity(count), hints::table_with_capacity(count));
        Self { numbers, places, starts: Vec::new() }
    }

    /// The indices of the numbers in `record`.
    #[inline(always)]
    pub(super) fn span(&self, record: usize) -> std::ops::Range<usize> {
        let end = self.starts.get(record + 1).map_or(self.places.len(), |&end| end as usize);
        self.starts[record] as usize..end
    }

    /// The record `distance` before `record`. It is empty for a distance of 0.
    #[inline(always)]
    pub(super) fn beside(&self, record: usize, distance: usize) -> Beside {
        if distance == 0 {
            return Beside::default();
        }
        let span = self.span(record - distance);
        Beside { next: span.start, end: span.end }
    }

    /// The next number of the earlier record that stands at `place`.
    #[inline(always)]
    pub(super) fn twin(&self, beside: &mut Beside, place: Place) -> Option<Number> {
        let end = beside.end.min(beside.next + MAX_PASSED);
        while beside.next < end && self.places[beside.next] <= place {
            beside.next += 1;
            if self.places[beside.next - 1] == place {
                return Some(self.numbers[beside.next - 1]);
            }
        }
        None
    }

    /// The number `count` before the next one, or zero.
    #[inline(always)]
    pub(super) fn back(&self, count: usize) -> Number {
        self.numbers.get(self.numbers.len().wrapping_sub(count)).copied().unwrap_or_default()
    }
}
