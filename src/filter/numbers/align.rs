//! The writer's search for an earlier version of each record.

use super::history::History;
use crate::filter::bits;

/// A candidate is judged on this many records.
const LOOKAHEAD: usize = 4;
/// While the earlier version fits, one record in this many looks for a better one.
const PATIENCE: usize = 16;
/// The most candidates for one record.
const TRIES: usize = 3;

/// From `record` on, the earlier version lies `distance` records back.
#[derive(Clone, Copy)]
pub(super) struct Jump {
    pub record: usize,
    pub distance: usize,
}

pub(super) fn jumps(history: &History) -> Vec<Jump> {
    let weights = weights(history);
    let slot_bits = bits::len(history.numbers.len() as u64 / 4).clamp(8, 20);
    // For a pair of surprising numbers, the last record that had it, and a check.
    let mut seen = vec![(0u32, 0u32); 1 << slot_bits];
    let (mut jumps, mut distance, mut before) = (Vec::new(), 0, 0u64);
    for record in 0..history.starts.len() {
        let saving = |distance, records: usize| -> u32 {
            let records = record..history.starts.len().min(record + records);
            records.map(|record| saving(history, &weights, record, distance)).sum()
        };
        let fits = record % PATIENCE != 0 && saving(distance, 1) >= 8;
        let (mut tries, mut best, mut tried) = (if fits { 0 } else { TRIES }, None, distance);
        for index in history.span(record).filter(|&index| weights[index] > 2) {
            let value = history.numbers[index].value();
            let hash = (before.rotate_left(29) ^ value).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            before = value;
            let (slot, check) =
                (&mut seen[(hash >> (64 - slot_bits)) as usize], (hash >> 12) as u32);
            if tries > 0 && slot.1 == check && ![0, tried].contains(&(record - slot.0 as usize)) {
                (tries, tried) = (tries - 1, record - slot.0 as usize);
                let price = 10 + 3 * bits::len(tried.abs_diff(distance) as u64) / 2;
                let gain = saving(tried, LOOKAHEAD).saturating_sub(price);
                if gain > 0
                    && gain > best.get_or_insert_with(|| (saving(distance, LOOKAHEAD), distance)).0
                {
                    best = Some((gain, tried));
                }
            }
            *slot = (record as u32, check);
        }
        if let Some((_, better)) = best.filter(|&(_, better)| better != distance) {
            distance = better;
            jumps.push(Jump { record, distance });
        }
    }
    jumps
}

/// About how many bits each number would take, given only those at its place just before.
fn weights(history: &History) -> Vec<u8> {
    let mut recent = [(0u64, 0u64); 1024];
    let weigh = |(number, place): (&super::number::Number, &super::place::Place)| {
        let (last, step) = &mut recent[usize::from(place.0 >> 8 << 5 ^ place.0) % 1024];
        let (value, difference) = (number.value(), number.value().abs_diff(*last));
        let weight = if difference == *step { 0 } else { bits::len(difference.min(value)) };
        (*last, *step) = (value, difference);
        weight.min(20) as u8
    };
    history.numbers.iter().zip(&history.places).map(weigh).collect()
}

/// The weight of the numbers in `record` that are also in the record `distance` before it.
#[inline]
fn saving(history: &History, weights: &[u8], record: usize, distance: usize) -> u32 {
    if distance == 0 {
        return 0;
    }
    let mut beside = history.beside(record, distance);
    let same = history.span(record).filter(|&index| {
        history.twin(&mut beside, history.places[index]) == Some(history.numbers[index])
    });
    same.map(|index| u32::from(weights[index])).sum()
}
