//! How one number is coded, in either direction: a way to predict it, and what that way needs.

use super::field::{Field, Fields, MAX_FIELDS};
use super::history::{Beside, History};
use super::number::{Kind, Number};
use super::place::{Key, Place};
use super::way::{self, CONTEXTS, DIFFERENCES, ECHOES, FORMS, GUESSES, JUMPS, POWERS, RANKS, WAYS};
use crate::encoding::coder::Coder;
use crate::encoding::nibble::{Heir, Heirs};
use crate::error::{Error, Result};
use crate::filter::bits::{self, Contexts, MAGNITUDE};

const FOLLOWER_BITS: u32 = 16;

/// With this many distributions, all fields are forgotten.
const MAX_HEIRS: usize = 1 << 17;

/// The most memory that a model takes, for `count` numbers.
pub(super) fn memory(count: u64) -> u64 {
    let fields = count.min(MAX_FIELDS as u64) * size_of::<Field>() as u64;
    let heirs = (16 * count).min(MAX_HEIRS as u64) * 32;
    (1 << 20) + fields + heirs + 34 * count
}

/// What the writer has decided for a number. A reader passes the default.
#[derive(Clone, Copy, Default)]
pub(super) struct Choice {
    pub way: usize,
    /// The rank or the echo's distance, for the ways that have one.
    pub index: usize,
    pub number: Number,
}

/// The number that is about to be coded.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    pub field: usize,
    pub kind: Kind,
    place: Place,
    twin: Number,
    follower: usize,
}

pub(super) struct Model {
    fields: Fields,
    heirs: Heirs,
    pub history: History,
    followers: Box<[Number; 1 << FOLLOWER_BITS]>,
    last_of_kind: [Number; Kind::COUNT],
    /// How many records back the earlier version is, or 0.
    distance: usize,
    beside: Beside,
    /// How the number before was coded: as the same, by another guess, or at greater cost.
    mood: usize,
}

impl Model {
    pub(super) fn new(count: usize) -> Self {
        let followers = vec![Number(0); 1 << FOLLOWER_BITS].try_into();
        Self {
            fields: Fields::new(count),
            heirs: Heirs::new(CONTEXTS, (16 * count).min(MAX_HEIRS + 16)),
            history: History::with_capacity(count),
            followers: followers.expect("it has that length"),
            last_of_kind: Default::default(),
            distance: 0,
            beside: Beside::default(),
            mood: 0,
        }
    }

    #[inline(always)]
    pub(super) fn field(&self, spot: &Spot) -> &Field {
        &self.fields.all[spot.field]
    }

    /// Moves on to the next number.
    #[inline(always)]
    pub(super) fn enter(&mut self, kind: Kind, key: Key, is_first: bool) -> Spot {
        let field = match self.fields.find(key) {
            Ok(field) if self.heirs.len() < MAX_HEIRS => field,
            _ => self.add_field(kind, key),
        };
        if is_first {
            self.history.starts.push(self.history.numbers.len() as u32);
            self.beside = self.history.beside(self.history.starts.len() - 1, self.distance);
        }
        let twin = self.history.twin(&mut self.beside, key.place).unwrap_or_default();
        let hash =
            self.history.back(1).0.wrapping_add(key.tail.wrapping_mul(0x2545_f491_4f6c_dd1d));
        let follower = (hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - FOLLOWER_BITS)) as usize;
        Spot { field, kind, place: key.place, twin, follower }
    }

    #[cold]
    fn add_field(&mut self, kind: Kind, key: Key) -> usize {
        if self.fields.all.len() == MAX_FIELDS || self.heirs.len() >= MAX_HEIRS {
            self.fields.clear();
            self.heirs.clear();
        }
        self.fields.add(key, self.last_of_kind[kind as usize])
    }

    /// What one of the first [`GUESSES`] ways predicts.
    #[inline(always)]
    pub(super) fn guess(&self, spot: &Spot, way: usize) -> Number {
        let field = self.field(spot);
        match way {
            way::SAME => field.last,
            way::STEP => field.last.plus(field.step),
            way::FOLLOWER => self.followers[spot.follower],
            way::TWIN => spot.twin,
            way::SHIFTED => spot.twin.plus(field.shift),
            _ => self.history.back(field.echo),
        }
    }

    /// One of the [`way::BASES`] that a difference can be from.
    #[inline(always)]
    pub(super) fn base(&self, spot: &Spot, base: usize) -> Number {
        [Number(0), self.field(spot).last, self.last_of_kind[spot.kind as usize], spot.twin][base]
    }

    /// Codes that the earlier version is now `distance` records back.
    #[inline(always)]
    pub(super) fn announce_jump(
        &mut self,
        coder: &mut impl Coder,
        spot: &mut Spot,
        distance: usize,
    ) -> Result<()> {
        self.way(coder, spot, way::JUMP);
        self.jump(coder, spot, distance)
    }

    /// Codes the number, and learns from it.
    #[inline(always)]
    pub(super) fn code(
        &mut self,
        coder: &mut impl Coder,
        mut spot: Spot,
        choice: Choice,
    ) -> Result<Number> {
        let mut way = self.way(coder, &spot, choice.way);
        if way == way::JUMP {
            self.jump(coder, &mut spot, 0)?;
            way = self.way(coder, &spot, 0);
        }
        let number = match way {
            ..GUESSES => self.guess(&spot, way),
            way::NEW_ECHO => {
                let echo =
                    self.contexts(&spot).nibble(coder, ECHOES, choice.index.wrapping_sub(1)) + 1;
                self.fields.all[spot.field].echo = echo;
                self.history.back(echo)
            }
            way::RECENT => {
                let rank =
                    bits::magnitude(coder, &mut self.contexts(&spot), RANKS, choice.index as u64);
                let number = self.fields.all[spot.field].recall(rank.min(1 << 30) as usize);
                number.ok_or_else(|| Error::corrupt("a number's rank is beyond its field's"))?
            }
            way::FRESH..way::JUMP => self.fresh(coder, &spot, way - way::FRESH, choice.number),
            _ => return Err(Error::corrupt("a number is coded in no known way")),
        };
        let field = &mut self.fields.all[spot.field];
        if way != way::SAME {
            field.step = number.minus(field.last);
        }
        if number != spot.twin {
            field.shift = number.minus(spot.twin);
        }
        (field.last, field.way) = (number, way);
        self.mood = usize::from(way != way::SAME) + usize::from(way >= GUESSES);
        self.followers[spot.follower] = number;
        self.last_of_kind[spot.kind as usize] = number;
        self.history.numbers.push(number);
        self.history.places.push(spot.place);
        Ok(number)
    }

    #[inline(always)]
    fn way(&mut self, coder: &mut impl Coder, spot: &Spot, way: usize) -> usize {
        let context = WAYS + 3 * self.field(spot).way + self.mood;
        self.contexts(spot).nibble(coder, context, way)
    }

    #[inline(always)]
    fn jump(&mut self, coder: &mut impl Coder, spot: &mut Spot, distance: usize) -> Result<()> {
        let change = distance as i64 - self.distance as i64;
        let change = bits::signed(coder, &mut self.contexts(spot), JUMPS, change);
        let distance = self.distance as i64 + change;
        let record = self.history.starts.len() - 1;
        let is_first = self.history.starts[record] as usize == self.history.numbers.len();
        if !is_first || !(0..=record as i64).contains(&distance) {
            return Err(Error::corrupt("a jump is within a record, or leads to none"));
        }
        self.distance = distance as usize;
        self.beside = self.history.beside(record, self.distance);
        spot.twin = self.history.twin(&mut self.beside, spot.place).unwrap_or_default();
        Ok(())
    }

    /// Codes a number as its form, and its difference from a base: the sign, how often the radix
    /// divides it, and what is left of it.
    #[inline(always)]
    fn fresh<C: Coder>(
        &mut self,
        coder: &mut C,
        spot: &Spot,
        base: usize,
        number: Number,
    ) -> Number {
        let mut form = 0;
        if spot.kind.has_form() {
            form = bits::chain(coder, &mut self.contexts(spot), FORMS..POWERS, number.form()) % 32;
        }
        let (from, radix) = (self.base(spot, base).value_as(spot.kind, form), spot.kind.radix());
        let (mut symbol, mut left) = (ZERO, number.value().abs_diff(from));
        if C::ENCODING && left > 0 {
            symbol = usize::from(number.value() < from);
            while symbol < 2 * MAX_POWER && divide(left, radix) * radix == left {
                (symbol, left) = (symbol + 2, divide(left, radix));
            }
            left -= 1 + if symbol < 2 * MAX_POWER { divide(left, radix) } else { 0 };
        }
        let symbol = self.contexts(spot).nibble(coder, POWERS + base, symbol);
        let mut difference = 0;
        if symbol < ZERO {
            let group = DIFFERENCES + (2 * base + usize::from(symbol >= 2)) * MAGNITUDE;
            let left = bits::magnitude(coder, &mut self.contexts(spot), group, left);
            // Multiples of the radix were passed over.
            difference =
                left + 1 + if symbol < 2 * MAX_POWER { divide(left, radix - 1) } else { 0 };
            difference = difference.wrapping_mul(radix.pow(symbol as u32 / 2));
        }
        let signed = if symbol % 2 == 1 { difference.wrapping_neg() } else { difference };
        let number = Number::new(from.wrapping_add(signed), form);
        self.fields.all[spot.field].remember(number);
        number
    }

    #[inline(always)]
    fn contexts(&mut self, spot: &Spot) -> OfField<'_> {
        OfField(&mut self.heirs, &mut self.fields.all[spot.field].heirs)
    }
}

/// The distributions of one field.
struct OfField<'a>(&'a mut Heirs, &'a mut [Heir; CONTEXTS]);

impl Contexts for OfField<'_> {
    #[inline(always)]
    fn nibble(&mut self, coder: &mut impl Coder, context: usize, value: usize) -> usize {
        self.0.code(coder, &mut self.1[context], context, value)
    }
}

/// The most times that the radix is taken out of a difference, and the symbol for no difference.
const MAX_POWER: usize = 6;
const ZERO: usize = 2 * MAX_POWER + 2;

/// Divides by a radix, or by one less, without the processor's slow division.
#[inline(always)]
fn divide(value: u64, by: u64) -> u64 {
    match by {
        9 => value / 9,
        10 => value / 10,
        15 => value / 15,
        16 => value / 16,
        59 => value / 59,
        _ => value / 60,
    }
}
