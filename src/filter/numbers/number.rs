//! A number as one word, the kinds that it can be of, and how each kind is spelled.

/// How a number is spelled. In the text that remains, the digit of its kind stands for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// `007`
    Integer,
    /// `3.14`
    Point,
    /// `3,14`
    Comma,
    /// `00ff`
    LowerHex,
    /// `00FF`
    UpperHex,
    /// `23:59:59`
    Clock,
    /// `1999-12-31`
    Date,
    /// `1999-12-31 23:59:59`
    SpacedTime,
    /// `1999-12-31T23:59:59`
    IsoTime,
}

impl Kind {
    pub(super) const COUNT: usize = 9;

    /// The kind that `byte` stands for.
    #[inline(always)]
    pub(super) fn of(byte: u8) -> Option<Self> {
        use Kind::*;
        const ALL: [Kind; Kind::COUNT] =
            [Integer, Point, Comma, LowerHex, UpperHex, Clock, Date, SpacedTime, IsoTime];
        ALL.get(usize::from(byte.wrapping_sub(b'0'))).copied()
    }

    pub(super) fn placeholder(self) -> u8 {
        b'0' + self as u8
    }

    pub(super) fn has_fraction(self) -> bool {
        matches!(self, Self::Point | Self::Comma)
    }

    pub(super) fn has_form(self) -> bool {
        (self as u8) < Self::Clock as u8
    }

    /// Differences are often multiples of this.
    pub(super) fn radix(self) -> u64 {
        match self {
            Self::LowerHex | Self::UpperHex => 16,
            Self::Clock | Self::SpacedTime | Self::IsoTime => 60,
            _ => 10,
        }
    }
}

/// A value, and above it a form: the least number of digits, or how many of them are a fraction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Number(pub u64);

pub(super) const DAY: u64 = 24 * 60 * 60;

pub(super) static POWERS_OF_TEN: [u64; 32] = {
    let (mut powers, mut at) = ([1u64; 32], 1);
    while at < 32 {
        powers[at] = if at < 19 { powers[at - 1] * 10 } else { powers[18] };
        at += 1;
    }
    powers
};

impl Number {
    const VALUE_BITS: u32 = 59;
    /// No spelling is longer.
    pub(super) const ROOM: usize = 40;

    #[inline(always)]
    pub(super) fn new(value: u64, form: usize) -> Self {
        Self(value & ((1 << Self::VALUE_BITS) - 1) | (form as u64) << Self::VALUE_BITS)
    }

    #[inline(always)]
    pub(super) fn value(self) -> u64 {
        self.0 & ((1 << Self::VALUE_BITS) - 1)
    }

    #[inline(always)]
    pub(super) fn form(self) -> usize {
        (self.0 >> Self::VALUE_BITS) as usize
    }

    #[inline(always)]
    pub(super) fn plus(self, step: u64) -> Self {
        Self(self.0.wrapping_add(step))
    }

    #[inline(always)]
    pub(super) fn minus(self, other: Self) -> u64 {
        self.0.wrapping_sub(other.0)
    }

    /// The value, as it would be in a number of this `kind` and `form`.
    #[inline(always)]
    pub(super) fn value_as(self, kind: Kind, form: usize) -> u64 {
        let value = self.value();
        if !kind.has_fraction() || form == self.form() {
            value
        } else if form > self.form() {
            Self(value.wrapping_mul(POWERS_OF_TEN[form - self.form()])).value()
        } else {
            value / POWERS_OF_TEN[self.form() - form]
        }
    }

    /// Spells the number at the start of `out`, and returns how many bytes that took.
    #[inline(always)]
    pub(super) fn spell(self, kind: Kind, out: &mut [u8; Self::ROOM]) -> usize {
        let (value, form) = (self.value(), self.form());
        match kind {
            Kind::Integer => decimal(value, form, out),
            Kind::Point | Kind::Comma => {
                let len = decimal(value, form + 1, out);
                for at in (len - form..len).rev() {
                    out[at + 1] = out[at];
                }
                out[len - form] = if kind == Kind::Point { b'.' } else { b',' };
                len + 1
            }
            Kind::LowerHex => hex(value, form, b"0123456789abcdef", out),
            Kind::UpperHex => hex(value, form, b"0123456789ABCDEF", out),
            Kind::Clock => {
                out[..8].copy_from_slice(&clock(value));
                8
            }
            Kind::Date => {
                out[..10].copy_from_slice(&date(value));
                10
            }
            Kind::SpacedTime | Kind::IsoTime => {
                out[..10].copy_from_slice(&date(value / DAY));
                out[10] = if kind == Kind::IsoTime { b'T' } else { b' ' };
                out[11..19].copy_from_slice(&clock(value));
                19
            }
        }
    }
}

/// How many decimal digits `value` has. Zero has one.
#[inline(always)]
pub(super) fn digit_count(value: u64) -> usize {
    let about = (crate::filter::bits::len(value | 1) as usize * 1233) >> 12;
    about + usize::from(value | 1 >= POWERS_OF_TEN[about])
}

#[inline(always)]
fn decimal(mut value: u64, least: usize, out: &mut [u8; Number::ROOM]) -> usize {
    let len = digit_count(value).max(least);
    if len <= 8 {
        out[..8].copy_from_slice(&(eight_digits(value) >> (64 - 8 * len)).to_le_bytes());
        return len;
    }
    let mut end = len;
    while end >= 2 {
        out[end - 2..end].copy_from_slice(&pair(value % 100));
        (value, end) = (value / 100, end - 2);
    }
    if end == 1 {
        out[0] = b'0' + value as u8;
    }
    len
}

/// The digits of a value below 10^8, the first in the lowest byte. Each step halves every lane.
#[inline(always)]
fn eight_digits(value: u64) -> u64 {
    let fours = (value / 10_000) | (value % 10_000) << 32;
    let high = ((fours * 10_486) >> 20) & 0x7f_0000_007f;
    let twos = high | (fours - 100 * high) << 16;
    let high = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    high | (twos - 10 * high) << 8 | 0x3030_3030_3030_3030
}

#[inline(always)]
fn hex(mut value: u64, least: usize, digits: &[u8; 16], out: &mut [u8; Number::ROOM]) -> usize {
    let len = (crate::filter::bits::len(value | 1).div_ceil(4) as usize).max(least);
    for place in out[..len].iter_mut().rev() {
        *place = digits[value as usize & 15];
        value >>= 4;
    }
    len
}

#[inline(always)]
fn pair(value: u64) -> [u8; 2] {
    static PAIRS: [[u8; 2]; 100] = {
        let (mut pairs, mut at) = ([[0; 2]; 100], 0);
        while at < 100 {
            pairs[at as usize] = [b'0' + at / 10, b'0' + at % 10];
            at += 1;
        }
        pairs
    };
    PAIRS[value as usize]
}

#[inline(always)]
fn clock(seconds: u64) -> [u8; 8] {
    let seconds = seconds % DAY;
    let ([a, b], [c, d], [e, f]) =
        (pair(seconds / 3600), pair(seconds / 60 % 60), pair(seconds % 60));
    [a, b, b':', c, d, b':', e, f]
}

/// Every month counts 31 days.
#[inline(always)]
fn date(days: u64) -> [u8; 10] {
    let (year, month, day) = (days / 372 % 10_000, days % 372 / 31 + 1, days % 31 + 1);
    let ([a, b], [c, d], [e, f], [g, h]) =
        (pair(year / 100), pair(year % 100), pair(month), pair(day));
    [a, b, c, d, b'-', e, f, b'-', g, h]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spelled(number: Number, kind: Kind) -> String {
        let mut out = [0; Number::ROOM];
        let len = number.spell(kind, &mut out);
        String::from_utf8(out[..len].to_vec()).unwrap()
    }

    #[test]
    fn any_word_is_spelled_as_the_standard_library_would() {
        let mut rng = fastrand::Rng::with_seed(1);
        let edges = POWERS_OF_TEN[..18].iter().flat_map(|&power| [power - 1, power]);
        for value in edges.chain((0..20_000).map(|_| rng.u64(..) >> rng.u32(5..64))) {
            let form = value as usize % 7 * (value as usize % 11) % 32;
            let number = Number::new(value, form);
            assert_eq!(spelled(number, Kind::Integer), format!("{value:0form$}"));
            assert_eq!(spelled(number, Kind::UpperHex), format!("{value:0form$X}"));
            let mut fraction = format!("{value:0least$}", least = form + 1);
            fraction.insert(fraction.len() - form, '.');
            assert_eq!(spelled(number, Kind::Point), fraction);
            assert_eq!(spelled(number, Kind::IsoTime).len(), 19);
        }
    }
}
