//! The writer's choice among the ways to code a number: whichever has lately done best in its field.

use std::hint::select_unpredictable;

use super::field::{MAX_FIELDS, RECENT};
use super::model::{Choice, Model, Spot};
use super::number::{Kind, Number, digit_count};
use super::way::{self, BASES, GUESSES};
use crate::filter::bits;

/// A field's record, in running means.
#[derive(Clone, Copy, Default)]
struct Record {
    /// How often each guess was right, out of 2^16.
    hits: [u16; 8],
    /// The bits in the difference from each base, in 256ths.
    lengths: [u16; BASES],
    base: usize,
    /// How often a number that no guess had was recent, and how often an echo, out of 2^16.
    recent: u16,
    echoes: u16,
    misses: u32,
}

pub(super) struct Chooser(Vec<Record>);

impl Chooser {
    pub(super) fn new() -> Self {
        Self(Vec::with_capacity(MAX_FIELDS))
    }

    #[inline(always)]
    pub(super) fn choose(&mut self, model: &Model, spot: &Spot, mut number: Number) -> Choice {
        let field = model.field(spot);
        if field.way == way::NONE {
            self.0.truncate(spot.field);
            self.0.push(Record { recent: 1 << 15, echoes: 1 << 15, ..Record::default() });
        }
        let record = &mut self.0[spot.field];
        // After 09, a 10 keeps the form of two digits.
        let form = field.last.form();
        if spot.kind == Kind::Integer
            && form > 0
            && number.form() == 0
            && form <= digit_count(number.value())
        {
            number = Number::new(number.value(), form);
        }

        let mut best = 0;
        for way in 0..GUESSES {
            let is_right = model.guess(spot, way) == number;
            let hits = blend(record.hits[way], is_right, 6);
            record.hits[way] = hits;
            best = best.max(select_unpredictable(
                is_right,
                u32::from(hits) << 3 | (7 - way as u32),
                0,
            ));
        }
        let choice = |way, index| Choice { way, index, number };
        let fresh_bits = u32::from(record.lengths[record.base] >> 8);
        if best > 0 && (record.misses < 8 || surprise((best >> 3) as u16) + 2 <= fresh_bits.max(2))
        {
            return choice(7 - (best & 7) as usize, 0);
        }

        let mut lengths = [0; BASES];
        for (base, len) in lengths.iter_mut().enumerate() {
            let from = model.base(spot, base).value_as(spot.kind, number.form());
            *len = bits::len(number.value().abs_diff(from)) + u32::from(base > 0);
        }
        record.misses += 1;
        let rate = bits::len(record.misses.into()).min(5) - 1;
        for (mean, len) in record.lengths.iter_mut().zip(lengths) {
            *mean = *mean - (*mean >> rate) + ((len << 8) >> rate) as u16;
        }
        let cheapest = (0..BASES).min_by_key(|&base| record.lengths[base]).unwrap_or(0);
        if record.lengths[cheapest] + 128 < record.lengths[record.base] {
            record.base = cheapest;
        }
        let mut base = record.base;
        let shortest = (0..BASES).min_by_key(|&base| lengths[base]).unwrap_or(0);
        if lengths[shortest] + 10 < lengths[base] {
            base = shortest;
        }
        let (mut cost, mut chosen) = (lengths[base], choice(way::FRESH + base, 0));

        // A field whose numbers never come again is searched only now and then.
        if record.recent > 1 << 9 || record.misses.is_multiple_of(8) {
            let rank = rank(&field.recent[field.recent.len().saturating_sub(RECENT)..], number);
            record.recent = blend(record.recent, rank.is_some(), 5);
            if let Some(rank) = rank {
                let price = bits::len(rank as u64) + surprise(record.recent) + 1;
                if price < cost {
                    (cost, chosen) = (price, choice(way::RECENT, rank));
                }
            }
        }
        if cost > 6 {
            let echo = (1..=16).find(|&back| model.history.back(back) == number);
            record.echoes = blend(record.echoes, echo.is_some(), 5);
            if let Some(back) = echo.filter(|_| surprise(record.echoes) + 3 < cost) {
                chosen = choice(way::NEW_ECHO, back);
            }
        }
        chosen
    }
}

/// Moves a share out of 2^16 toward all or nothing, by one part in 2^`rate`.
#[inline(always)]
fn blend(share: u16, happened: bool, rate: u32) -> u16 {
    share - (share >> rate) + select_unpredictable(happened, (u16::MAX >> rate) - 1, 0)
}

/// About how many bits it takes to say that something with this share has happened.
#[inline(always)]
fn surprise(share: u16) -> u32 {
    share.leading_zeros()
}

/// How many numbers come after the last `number` in `recent`.
#[inline(always)]
fn rank(recent: &[Number], number: Number) -> Option<usize> {
    let holds = |group: &&[Number]| group.iter().fold(false, |any, &other| any | (other == number));
    let (_, groups) = recent.as_rchunks::<16>();
    let passed = 16 * groups.iter().rev().take_while(|group| !holds(&&group[..])).count();
    let within = recent[..recent.len() - passed].iter().rev().position(|&other| other == number);
    within.map(|within| passed + within)
}
