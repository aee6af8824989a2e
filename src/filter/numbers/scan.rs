//! Finds the numbers in a text. Any way to cut the digits is valid; this one suits logs and tables.

use wide::u8x16;

use super::number::{DAY, Kind, Number};

const MAX_DIGITS: usize = 17;
const MAX_HEX_DIGITS: usize = 14;

/// A word of hex digits is taken for a number from this length on.
const MIN_HEX_WORD: usize = 7;

/// This many zeros or nines in a fraction are the error of a binary float, and a number apart.
const ERROR_RUN: usize = 6;

/// Gives `text` with a placeholder for each number, and the numbers.
pub(super) fn split(text: &[u8]) -> (Vec<u8>, Vec<Number>) {
    let rest = Vec::with_capacity(text.len());
    let mut scan = Scan { text, at: 0, hex_end: None, rest, numbers: Vec::new() };
    while let Some(gap) = find_digit(&text[scan.at..]) {
        if !scan.hex_word(scan.at + gap) {
            scan.pass(gap);
            scan.digits();
        }
    }
    scan.pass(text.len() - scan.at);
    (scan.rest, scan.numbers)
}

#[inline(always)]
fn find_digit(text: &[u8]) -> Option<usize> {
    let (groups, last) = text.as_chunks::<16>();
    for (index, &group) in groups.iter().enumerate() {
        let values = u8x16::from_array(group) - u8x16::splat(b'0');
        let digits = values.min(u8x16::splat(9)).simd_eq(values).to_bitmask();
        if digits != 0 {
            return Some(16 * index + digits.trailing_zeros() as usize);
        }
    }
    last.iter().position(u8::is_ascii_digit).map(|at| 16 * groups.len() + at)
}

struct Scan<'a> {
    text: &'a [u8],
    at: usize,
    /// Where the last hex word ended, and its kind.
    hex_end: Option<(usize, Kind)>,
    rest: Vec<u8>,
    numbers: Vec<Number>,
}

impl Scan<'_> {
    #[inline(always)]
    fn pass(&mut self, len: usize) {
        match self.text[self.at..][..len] {
            [byte] => self.rest.push(byte),
            ref bytes => self.rest.extend_from_slice(bytes),
        }
        self.at += len;
    }

    #[inline(always)]
    fn take(&mut self, len: usize, kind: Kind, number: Number) {
        self.rest.push(kind.placeholder());
        self.numbers.push(number);
        self.at += len;
    }

    /// The byte at `at`. Beyond either end of the text there are line ends.
    #[inline(always)]
    fn byte(&self, at: usize) -> u8 {
        self.text.get(at).copied().unwrap_or(b'\n')
    }

    /// Takes the word around `digit`, if it is a hash, an address or a part of a UUID.
    #[inline(always)]
    fn hex_word(&mut self, digit: usize) -> bool {
        let is_hex = |byte: &&u8| byte.is_ascii_hexdigit();
        let start = digit - self.text[self.at..digit].iter().rev().take_while(is_hex).count();
        let end = digit + self.text[digit..].iter().take_while(is_hex).count();
        let (word, before) = (&self.text[start..end], self.byte(start.wrapping_sub(1)));
        if word.len() < 4 && before != b'x' {
            return false;
        }
        let follows = self.hex_end.filter(|&(end, _)| before == b'-' && end + 1 == start);
        let is_marked = before == b'x' && self.byte(start.wrapping_sub(2)) == b'0';
        let lower = word.iter().any(u8::is_ascii_lowercase);
        let kind = match (lower, word.iter().any(u8::is_ascii_uppercase), follows) {
            (true, false, _) => Kind::LowerHex,
            (false, true, _) => Kind::UpperHex,
            (false, false, Some((_, kind))) => kind,
            (false, false, None) if is_marked => self.hex_end.map_or(Kind::LowerHex, |end| end.1),
            _ => return false,
        };
        let is_exponent = before == b'.' && matches!(self.byte(end), b'-' | b'+');
        let is_apart = !before.is_ascii_alphabetic() && !self.byte(end).is_ascii_alphabetic();
        let is_long = word.len() >= MIN_HEX_WORD && is_apart && !is_exponent;
        if !is_long && !is_marked && follows.is_none() {
            return false;
        }
        self.pass(start - self.at);
        for piece in word.chunks(MAX_HEX_DIGITS) {
            let digit = |byte: u8| u64::from((byte & 15) + 9 * (byte >> 6));
            let value = piece.iter().fold(0, |value, &byte| value << 4 | digit(byte));
            self.take(piece.len(), kind, Number::new(value, piece.len()));
        }
        self.hex_end = Some((end, kind));
        true
    }

    /// Takes the run of digits that starts here, and what belongs to it.
    #[inline(always)]
    fn digits(&mut self) {
        let text = &self.text[self.at..];
        let len = digit_run(text);
        if len == 4
            && let Some(days) = date(text)
        {
            return match (text.get(10), text.get(11..).and_then(clock)) {
                (Some(b' '), Some(s)) => self.take(19, Kind::SpacedTime, Number(days * DAY + s)),
                (Some(b'T'), Some(s)) => self.take(19, Kind::IsoTime, Number(days * DAY + s)),
                _ => self.take(10, Kind::Date, Number(days)),
            };
        } else if len == 2
            && let Some(seconds) = clock(text)
        {
            return self.take(8, Kind::Clock, Number(seconds));
        }
        let len = self.fraction(len).unwrap_or(len);
        for piece in self.text[self.at..][..len].chunks(MAX_DIGITS) {
            let form = if piece[0] == b'0' && piece.len() > 1 { piece.len() } else { 0 };
            self.take(piece.len(), Kind::Integer, Number::new(append(0, piece), form));
        }
    }

    /// Takes `whole` digits and their fraction, if they have one. Returns the digits left of it.
    #[inline(always)]
    fn fraction(&mut self, whole: usize) -> Option<usize> {
        let text = &self.text[self.at..];
        let mark = *text.get(whole).filter(|mark| matches!(mark, b'.' | b','))?;
        let digits = &text[whole + 1..][..digit_run(&text[whole + 1..])];
        let end = self.at + whole + 1 + digits.len();
        let (before, after) = (self.byte(self.at.wrapping_sub(1)), self.byte(end));
        let is_chain = before == mark || after == mark && self.byte(end + 1).is_ascii_digit();
        let sets_apart = |byte| matches!(byte, b';' | b'\t' | b'|');
        let is_cell = sets_apart(before) || sets_apart(after) || before == b'"' && after == b'"';
        let is_padded = text[0] == b'0' && whole > 1;
        let is_list = is_chain || mark == b',' && !is_cell;
        if digits.is_empty() || whole >= MAX_DIGITS || is_padded || is_list {
            return None;
        }
        let is_error = |run: &[u8]| run == [b'0'; ERROR_RUN] || run == [b'9'; ERROR_RUN];
        let error = (whole + digits.len() >= 14 && digits.last() != Some(&b'0'))
            .then(|| digits.windows(ERROR_RUN).skip(1).position(is_error))
            .flatten();
        let form = error.map_or(digits.len(), |at| at + 1).min(MAX_DIGITS - whole);
        let value = append(append(0, &text[..whole]), &digits[..form]);
        let kind = if mark == b'.' { Kind::Point } else { Kind::Comma };
        self.take(whole + 1 + form, kind, Number::new(value, form));
        Some(digits.len() - form)
    }
}

#[inline(always)]
fn digit_run(text: &[u8]) -> usize {
    text.iter().take_while(|byte| byte.is_ascii_digit()).count()
}

#[inline(always)]
fn append(value: u64, digits: &[u8]) -> u64 {
    digits.iter().fold(value, |value, digit| 10 * value + u64::from(digit - b'0'))
}

/// The value of two digits, if it is below `limit`.
#[inline(always)]
fn pair(high: u8, low: u8, limit: u64) -> Option<u64> {
    (high.is_ascii_digit() && low.is_ascii_digit())
        .then(|| append(0, &[high, low]))
        .filter(|&value| value < limit)
}

#[inline(always)]
fn clock(text: &[u8]) -> Option<u64> {
    let &[a, b, b':', c, d, b':', e, f, ..] = text else { return None };
    Some(pair(a, b, 24)? * 3600 + pair(c, d, 60)? * 60 + pair(e, f, 60)?)
}

#[inline(always)]
fn date(text: &[u8]) -> Option<u64> {
    let &[a, b, c, d, b'-', e, f, b'-', g, h, ..] = text else { return None };
    let year = pair(a, b, 100)? * 100 + pair(c, d, 100)?;
    Some(year * 372 + pair(e, f, 13)?.checked_sub(1)? * 31 + pair(g, h, 32)?.checked_sub(1)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_number_is_taken_as_the_kind_that_it_looks_like() {
        let cases = [
            ("id=007, -12", "id=0, -0"),
            ("3.14 10.0.0.1 1,5 a;1,5", "1 0.0.0.0 0,0 a;2"),
            ("45.751999999999995", "10"),
            ("2024-02-29 23:59:59.5 2024-02-29T00:00:00Z", "7.0 8Z"),
            ("2024-13-01 24:00:00 2024-12-01 at 12:00:00", "0-0-0 0:0:0 6 at 5"),
            ("903eebb0-3535-4b76 0x1F decade1s", "3-3-3 0x4 decade0s"),
            ("1234567890123456789012345678901234567890", "000"),
        ];
        for (text, rest) in cases {
            assert_eq!(String::from_utf8(split(text.as_bytes()).0).unwrap(), rest, "{text}");
        }
    }
}
