//! Where a number stands in its record, as told by the text that remains.

use wide::u8x32;

use super::number::Kind;

/// A number's column, and how many numbers came before it there. Places rise through a record.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place(pub u16);

/// What tells one field from another: a place, and the last bytes of its column.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Key {
    pub place: Place,
    pub tail: u64,
}

/// Where a number was.
pub(super) struct Placeholder {
    /// Its offset in the text that remains.
    pub at: usize,
    pub kind: Kind,
    pub key: Key,
    /// Whether it is the first of its record.
    pub is_first: bool,
}

/// The placeholders of a text, in order.
#[derive(Default)]
pub(super) struct Placeholders<'a> {
    rest: &'a [u8],
    at: usize,
    /// Where the next group starts, and the marks of the last that are still to come.
    searched: usize,
    marks: u32,
    /// The offset at which the column began.
    since: usize,
    column: u8,
    nth: u8,
    quoted: bool,
    /// Whether the record has had a number.
    begun: bool,
}

const MAX_NTH: u8 = 31;

/// The text is searched in groups of this many bytes.
const GROUP: usize = 32;

/// A bit for each byte that means something for a place.
#[inline(always)]
fn marks(group: [u8; GROUP]) -> u32 {
    let bytes = u8x32::from_array(group);
    let (kinds, is) = (bytes - u8x32::splat(b'0'), |byte| bytes.simd_eq(u8x32::splat(byte)));
    let placeholders = kinds.min(u8x32::splat(Kind::COUNT as u8 - 1)).simd_eq(kinds);
    let separators = is(b'\n') | is(b'\t') | is(b',') | is(b';') | is(b'|');
    (placeholders | separators | is(b'"') | is(b'(') | is(b'[') | is(b'{')).to_bitmask()
}

impl<'a> Placeholders<'a> {
    pub(super) fn new(rest: &'a [u8]) -> Self {
        Self { rest, ..Self::default() }
    }

    /// The last eight bytes, as far as they are in the column.
    #[inline(always)]
    fn tail(&self) -> u64 {
        let before = &self.rest[..self.at];
        let bytes = match before.last_chunk() {
            Some(&eight) => u64::from_be_bytes(eight),
            None => before.iter().fold(0, |tail, &byte| tail << 8 | u64::from(byte)),
        };
        bytes & u64::MAX >> (64 - 8 * (self.at - self.since).min(8))
    }
}

impl Iterator for Placeholders<'_> {
    type Item = Placeholder;

    #[inline(always)]
    fn next(&mut self) -> Option<Placeholder> {
        loop {
            while self.marks == 0 {
                let ahead = self.rest.get(self.searched..)?;
                self.marks = marks(ahead.first_chunk().copied().unwrap_or_else(|| {
                    std::array::from_fn(|at| ahead.get(at).copied().unwrap_or(0))
                }));
                self.searched += GROUP;
            }
            let at = self.searched - GROUP + self.marks.trailing_zeros() as usize;
            let byte = self.rest[at];
            self.marks &= self.marks - 1;
            self.at = at + 1;
            if let Some(kind) = Kind::of(byte) {
                let place = Place(u16::from(self.column) << 8 | u16::from(self.nth));
                self.nth = (self.nth + 1).min(MAX_NTH);
                let is_first = !std::mem::replace(&mut self.begun, true);
                return Some(Placeholder {
                    at,
                    kind,
                    key: Key { place, tail: self.tail() },
                    is_first,
                });
            }
            let is_bracket = matches!(byte, b'(' | b'[' | b'{');
            // Rows of SQL and JSON often share a line.
            if byte == b'\n' || is_bracket && !self.quoted && self.tail() < 256 {
                (self.column, self.nth, self.since) = (0, 0, self.at);
                (self.quoted, self.begun) = (false, false);
            } else if byte == b'"' {
                self.quoted = !self.quoted;
            } else if !is_bracket && !self.quoted {
                (self.column, self.nth, self.since) = (self.column.saturating_add(1), 0, self.at);
            }
        }
    }
}
