//! Faults in coded data: in the frame, and in the tokens of the landmark encoders.

use std::collections::BTreeSet;

use rpg_archive::{Encoder, Member, WriteOptions};

use super::inputs::{leanings, runs};
use super::paper::{fble, packed};
use super::{Faulty, Good, encoded, good_x};
use crate::data::versions;
use crate::decoder::{Rejection, Step, crc, decode, dictate};
use crate::forge::{self, with_block};
use crate::listing;

/// The one segment that is read as these steps.
pub fn segment(steps: &[Step]) -> Vec<u8> {
    let (mut x, mut words) = (1 << 32, Vec::new());
    for &(start, width, k) in steps.iter().rev() {
        if x >> (64 - k) >= width {
            words.splice(..0, (x as u32).to_le_bytes());
            x >>= 32;
        }
        x = ((x / width) << k) + x % width + start;
    }
    [&u64::to_le_bytes(x), &words[..]].concat()
}

/// An adaptive bit that is read for the first time.
fn bit(value: bool) -> Step {
    (if value { 0 } else { 32768 }, 32768, 16)
}

/// A nibble that is read for the first time.
pub fn nibble(value: u64) -> Step {
    (2048 * value, 2048, 15)
}

/// A nibble that has read the `earlier` values.
fn nibble_after(earlier: &[i64], value: i64) -> Step {
    learned(20000, earlier, value)
}

/// The same for an heir whose parent had learned nothing.
pub fn heir_after(earlier: &[i64], value: i64) -> Step {
    learned(12000, earlier, value)
}

fn learned(first_rate: i64, earlier: &[i64], value: i64) -> Step {
    let start = |i: i64| {
        let (mut start, mut rate) = (2048 * i, first_rate);
        for &v in earlier {
            start += ((if i <= v { i } else { i + 32752 } - start) * rate) >> 16;
            rate -= ((rate - 400) * rate) >> 16;
        }
        start as u64
    };
    (start(value), start(value + 1) - start(value), 15)
}

/// An adaptive number that is read for the first time.
fn number(value: u64) -> Vec<Step> {
    let (n, b) = (value + 1, (value + 1).ilog2());
    let digits = (0..b).rev().map(|i| n >> i & 1 == 1);
    (0..=b).map(|i| i < b).chain(digits).map(bit).collect()
}

pub fn sized(table: &[u8]) -> Vec<u8> {
    [&(table.len() as u32).to_le_bytes(), table].concat()
}

/// The item of a first fold: `gap`, `width`, `lines` and `crlf`.
pub fn fold_steps(fields: [u64; 4]) -> Vec<Step> {
    fields.map(|field| [vec![bit(false)], number(field)].concat()).concat()
}

/// The coded data of one fold.
fn fold(fields: [u64; 4]) -> Vec<u8> {
    segment(&fold_steps(fields))
}

/// A block with one fold, whose text is `len` times `a`.
fn folded(content: &[u8], joined_crc: u32, table: &[u8], len: u64) -> Vec<u8> {
    let grammar = packed(&fble("0", &[len], &[1, 0, 3]));
    encoded(2, content, [1, 5, 0, 1], &[&joined_crc.to_le_bytes(), table, &grammar].concat())
}

/// The same, with sound checksums for `lines` lines of `width`.
fn lines(gap: u64, width: usize, lines: usize, len: usize) -> Vec<u8> {
    let line = [vec![b'a'; width], vec![b'\n']].concat();
    let content = [line.repeat(lines), vec![b'a'; len - width * lines]].concat();
    let table = sized(&fold([gap, width as u64, lines as u64, 0]));
    folded(&content, crc(&vec![b'a'; len]), &table, len as u64)
}

pub const LINE: &[u8] = b"aaaaaaaaaaaaaaaa\n";

fn one_line(table: &[u8]) -> Vec<u8> {
    folded(LINE, crc(&LINE[..16]), table, 16)
}

/// A valid archive of version 1, whose block is `LINE` with a fold.
pub fn one_folded_line() -> Vec<u8> {
    one_line(&sized(&fold([0, 16, 1, 0])))
}

/// A block with one literal, which declares the length `len`. The start rule is these values.
fn literal(content: &[u8], len: u64, start: &[u64]) -> Vec<u8> {
    let frame = [&sized(&segment(&number(len - 1)))[..], b"literal"].concat();
    encoded(2, content, [0, 4, 1, 0], &[frame, packed(&fble("0", &[], start))].concat())
}

/// The files that the faults are put into, and some that are valid though rpg never writes them.
pub fn good() -> Vec<Good> {
    let crlf = b"aaaaaaaaaaaaaaaa\r\n";
    let crlf_2 = folded(crlf, crc(&LINE[..16]), &sized(&fold([0, 16, 1, 2])), 16);
    let widest = [&[b'a'; 4096][..], b"\n"].concat();
    vec![
        good_x("folds-width-16", one_folded_line(), LINE),
        good_x("folds-width-4096", lines(0, 4096, 1, 4096), &widest),
        good_x("folds-crlf-2", crlf_2, crlf),
        // The smallest class in which 15 halvings leave a choice.
        good_x("landmark.halvings", drawn(1 << 16, 15, (1 << 29, 1 << 29, 30)), b"a"),
        entered_twice(),
        extremes(),
        good_x("literals-forged", literal(b"literala", 7, &[3, 1]), b"literala"),
        good_x("literals-unused", literal(b"aa", 7, &[1, 1]), b"aa"),
    ]
}

pub fn frames() -> Faulty {
    let sound = fold([0, 16, 1, 0]);
    // One step more than is read leaves `x` too large.
    let fields = [0, 16, 1, 0].map(|field| [vec![bit(false)], number(field)].concat());
    let unfinished = segment(&[fields.concat(), vec![bit(true)]].concat());
    vec![
        ("table_size", one_line(&[&1000u32.to_le_bytes(), &sound[..]].concat())),
        ("coded-cut", one_line(&sized(&sound[..7]))),
        ("coded-long", one_line(&sized(&[&sound[..], &[0; 4]].concat()))),
        ("coded-state", one_line(&sized(&unfinished))),
        ("literal-length", literal(b"literala", 1000, &[3, 1])),
        ("width-15", lines(0, 15, 1, 15)),
        ("width-4097", lines(0, 4097, 1, 4097)),
        ("lines-0", lines(0, 16, 0, 16)),
        ("lines-limit", one_line(&sized(&fold([0, 4096, 1 << 20, 0])))),
        ("text-short", lines(1, 16, 1, 16)),
        ("joined_crc", folded(LINE, 0, &sized(&sound), 16)),
        ("content_crc", folded(b"\naaaaaaaaaaaaaaaa", crc(&LINE[..16]), &sized(&sound), 16)),
    ]
}

/// A block that the library wrote, to be damaged in ways that the container does not notice.
struct Written {
    size: u64,
    payload: Vec<u8>,
}

impl Written {
    fn new(encoder: Encoder) -> Self {
        Self::of([runs(1, 8), versions(1, 600)].concat(), encoder)
    }

    fn of(content: Vec<u8>, encoder: Encoder) -> Self {
        let size = content.len() as u64;
        let options = WriteOptions::new().encoder(encoder).exact(true);
        let file = listing::write(&vec![(Member::file("x"), content)], &options);
        Self { size, payload: file[forge::sections(&file)[1].clone()][32..].to_vec() }
    }

    /// With the first change of one stored byte that breaks `rule` before any other.
    fn breaking(&self, rule: &'static str) -> Vec<u8> {
        let stored = usize::from(self.payload[0]) + 5..self.payload.len();
        let changes = (1..=255).flat_map(|mask| stored.clone().map(move |at| (at, mask)));
        let mut files = changes.map(|(at, mask)| {
            let mut payload = self.payload.clone();
            payload[at] ^= mask;
            with_block(self.size, payload)
        });
        files.find(|file| decode(file).err() == Some(Rejection::Broken(rule))).expect(rule)
    }

    /// The faults that both encoders can have.
    fn faults(&self) -> Faulty {
        let (size, payload) = (self.size, &self.payload);
        vec![
            ("cut", with_block(size, payload[..payload.len() - 4].to_vec())),
            ("long", with_block(size, [payload, &[0; 4][..]].concat())),
            ("state", self.breaking("x is 2^32 after a segment")),
        ]
    }
}

/// A grammar of 1 rule and the size 15 that declares other counts.
fn understated(encoder: Encoder, rules: u64, grammar_size: u64) -> Vec<u8> {
    let content = [&[b'a'; 99][..], b"bcdef"].concat();
    let payload = Written::of(content.clone(), encoder).payload;
    let stored = &payload[usize::from(payload[0]) + 5..];
    encoded(payload[1], &content, [rules, grammar_size, 0, 0], stored)
}

pub fn landmark() -> Faulty {
    let written = Written::new(Encoder::Landmark);
    let own = vec![
        ("kind", written.breaking("a kind is at most 5")),
        ("rank", written.breaking("a rank is below the number of landmarks")),
        ("short-sequence", written.breaking("a sequence has two or more symbols")),
        ("empty-run", written.breaking("a run has one symbol")),
        ("empty-class", written.breaking("the n of uniform is not 0")),
        ("grammar_size", understated(Encoder::Landmark, 1, 4)),
        ("rules", understated(Encoder::Landmark, 0, 15)),
        // The one slot that `uniform(3)` leaves over.
        ("uniform", drawn(5, 0, ((1 << 30) - 1, 1, 30))),
    ];
    [written.faults(), own].concat()
}

/// A `landmark` block of the text `a`, whose pool has `members` members: the byte, and literals. Its
/// one leaf is a miss in class 0, with this many `halvings` and this step for `uniform`.
fn drawn(members: usize, halvings: u64, uniform: Step) -> Vec<u8> {
    // Each literal's length is one adaptive bit of 0.
    let (mut p, mut lengths) = (32768, Vec::new());
    for d in (2..).take(members - 1) {
        lengths.push((p, 65536 - p, 16));
        p -= p / u64::min(d, 128);
    }
    let table: Vec<_> = lengths.chunks(16_384).flat_map(segment).collect();
    let [miss, high, low, source, halvings, close] = [5, 6, 1, 8, halvings, 0].map(nibble);
    let tokens = segment(&[miss, high, low, source, halvings, uniform, close]);
    let stored = [sized(&table), vec![b'a'; members - 1], tokens].concat();
    encoded(9, b"a", [0, members as u64, members as u64 - 1, 0], &stored)
}

/// A `landmark` block that goes twice round its 256 places. A miss enters `a` at place 0, whose list
/// has it already, and the last leaf is a hit of a rank that only the longer list has.
fn entered_twice() -> Good {
    let fresh = |values: &[u64]| values.iter().copied().map(nibble).collect::<Vec<_>>();
    let tokens = [
        // A run of 255 `a`, and `b`. Place 0 has the run and `a`.
        [fresh(&[2]), number(253), fresh(&[5, 6, 1, 0]), fresh(&[5, 6, 2, 0])].concat(),
        // `a`, as a miss.
        [fresh(&[5, 6, 1]), vec![nibble_after(&[0], 1)]].concat(),
        // The run, as a miss.
        vec![nibble(5), nibble_after(&[6], 6), nibble_after(&[1], 1), nibble_after(&[0, 1], 1)],
        // `b` as a hit, `a` as a hit of rank 2, and the close.
        fresh(&[3, 3, 2, 0]),
    ];
    let content = [&[b'a'; 255][..], b"ba"].concat().repeat(2);
    let file = encoded(9, &content, [1, 11, 0, 0], &segment(&tokens.concat()));
    good_x("landmark.entered-twice", file, &content)
}

/// A `landmark-mix` block that repeats itself as no grammar of rpg's does, so that sums reach their
/// caps and odds their clamps. It also enters a symbol in a list that has it.
fn extremes() -> Good {
    const HITS: usize = 30_000;
    let bytes = [leanings(true, 300), leanings(false, 1000)].concat();
    let values = [
        // Each byte is a miss at a new place: no close, no open, `h` and `l`.
        bytes.iter().flat_map(|byte| [0, 0, byte / 16, byte % 16]).collect(),
        // A run, the bits of its count of 24, and its child `a`.
        vec![0, 1, 1, 1, 1, 1, 1, 0, 0, 1, 1, 1, 0, 6, 1],
        // The run as a miss, which leads back to the same place, and as a miss again.
        vec![0, 0, 6, 1, 1, 0, 0, 0, 6, 1, 1],
        // Hits of rank 0, which takes a question as the list has two landmarks. Then the close.
        [0, 0, 1, 1].repeat(HITS),
        vec![1],
    ];
    let distinct = BTreeSet::from_iter(bytes.iter().chain(b"a")).len();
    let grammar_size = (distinct + bytes.len() + 3 + HITS + 3) as u64;
    let items = dictate(values.concat(), 1, grammar_size);
    let stored: Vec<_> = items.chunks(16_384).flat_map(|items| segment(&items.concat())).collect();
    let content = [bytes, vec![b'a'; 24 * (3 + HITS)]].concat();
    good_x(
        "landmark-mix.extremes",
        encoded(10, &content, [1, grammar_size, 0, 0], &stored),
        &content,
    )
}

pub fn landmark_mix() -> Faulty {
    let written = Written::new(Encoder::LandmarkMix);
    let own = vec![
        ("grammar_size", understated(Encoder::LandmarkMix, 1, 4)),
        ("rules", understated(Encoder::LandmarkMix, 0, 15)),
    ];
    [written.faults(), own].concat()
}
