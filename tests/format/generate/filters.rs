//! A file for each filter, and faults in their fields and streams.

use fastrand::Rng;
use rpg_archive::WriteOptions;

use super::coded::{heir_after, nibble, segment};
use super::draft::Draft;
use super::good::one_file;
use super::{Faulty, Good};
use crate::decoder::crc;
use crate::forge::{BLOCK, Forge, TABLE, file_header, piece, sealed, stored, varints};
use crate::near;

pub fn good() -> Vec<Good> {
    let rng = &mut Rng::with_seed(1);
    let table = String::from_utf8(near::table(1, 12_000)).unwrap();
    let versions =
        [table.clone(), table.replace("2024", "2025"), table[3000..].replace(":00,", ":00+01,")];
    // The last column drifts a little from each version to the next.
    let drifted = |line: &str| match line.rsplit_once(',') {
        Some((front, last)) => format!("{front},{}\n", last.parse().unwrap_or(0) + rng.u32(..4)),
        None => String::new(),
    };
    let last: String = versions[2].lines().map(drifted).collect();
    let letter = |n: u32| char::from(b'g' + (n % 20) as u8);
    let field = |n| {
        format!(
            "{}{}{}={},{},{}\n",
            letter(n / 400),
            letter(n / 20),
            letter(n),
            7 * n,
            11 * n,
            13 * n
        )
    };
    let mut one_strand: Vec<_> = (0..2000).map(|_| b"ACGT"[rng.usize(..4)]).collect();
    one_strand.extend_from_within(..);
    one_strand[3000] = b'R';
    // Each letter has few successors.
    let letters = near::base64(2, 64);
    let chain = (0..30_000).scan(0, |last, _| {
        *last = (*last * 17 + rng.usize(..20)) % 64;
        Some(letters[*last])
    });
    let counters = |n: u32| (300 * n).to_le_bytes().into_iter().chain([(77 * n) as u8, n as u8]);
    let contents = [
        ("numbers.log", near::log(1, 40_000)),
        ("numbers.versions", (versions.concat() + &last).into()),
        ("numbers.fields", (0..4200).map(field).collect::<String>().into()),
        ("points", one_strand),
        ("strands", near::genomes(1, 60_000)),
        ("strides", (0..9000u32).flat_map(counters).collect()),
        ("strides-and-letters", near::records(1, 90_000)),
        ("letters", near::base64(1, 9000)),
        ("letters.context", chain.collect()),
    ];
    let written =
        |(name, content)| one_file(&format!("filter.{name}"), content, &WriteOptions::new());
    contents.map(written).into()
}

/// A block with filters and a stored rest.
#[derive(Clone)]
struct Filtered {
    version: u16,
    encoder: u8,
    filter: u8,
    /// `output_size`, `stream_size` and `numbers`.
    counts: [u64; 3],
    second_filter: u8,
    /// The same three, if there is a second filter.
    second_counts: Option<[u64; 3]>,
    folds: u64,
    output_crc: u32,
    stream: Vec<u8>,
    rest: &'static [u8],
}

impl Filtered {
    /// One that declares the output `hi`.
    fn new(filter: u8, stream: Vec<u8>, rest: &'static [u8]) -> Self {
        let (counts, output_crc) = ([2, stream.len() as u64, u64::from(filter == 2)], crc(b"hi"));
        Self {
            version: 2,
            encoder: 0,
            filter,
            counts,
            second_filter: 0,
            second_counts: None,
            folds: 0,
            output_crc,
            stream,
            rest,
        }
    }

    /// One that is valid: a stretch of one column, as it is.
    fn sound() -> Self {
        Self::new(5, vec![1, 0, 0, 0, 0], b"hi")
    }

    /// The same, but that it declares another `output` of two bytes.
    fn giving(self, output: &[u8; 2]) -> Self {
        Self { output_crc: crc(output), ..self }
    }

    fn payload(&self) -> Vec<u8> {
        let fields = [
            &[self.encoder, 4, self.filter][..],
            &varints(&[self.rest.len() as u64, 0, 0, 0, self.folds]),
            &crc(self.rest).to_le_bytes(),
            &varints(&self.counts),
            &[self.second_filter],
            &self.second_counts.map(|counts| varints(&counts)).unwrap_or_default(),
            &self.output_crc.to_le_bytes(),
        ]
        .concat();
        let descriptor = sealed([&[fields.len() as u8], &fields[..]].concat());
        [&descriptor, &self.stream, self.rest].concat()
    }

    fn file(self) -> Vec<u8> {
        let forge = Forge { bytes: file_header(self.version, 0), ..Forge::new(&[]) };
        forge.section(TABLE, &piece(0, 2, false)).section(BLOCK, &self.payload()).directory().end()
    }
}

pub fn bad() -> Faulty {
    let counted = |counts| Filtered { counts, ..Filtered::sound() }.file();
    let plain = |filter, stream: &[u8], rest| Filtered::new(filter, stream.to_vec(), rest).file();
    // Each of these nibbles is read for the first time.
    let coded = |filter, nibbles: &[u64], rest| {
        let steps: Vec<_> = nibbles.iter().copied().map(nibble).collect();
        plain(filter, &segment(&steps), rest)
    };
    vec![
        ("output_size-limit", counted([(1 << 28) + 1, 5, 0])),
        ("output_size-below-rest", counted([1, 5, 0])),
        ("output_size-0", Filtered { counts: [0; 3], ..Filtered::new(5, Vec::new(), b"") }.file()),
        (
            "numbers-above-rest",
            Filtered { counts: [2, 0, 2], ..Filtered::new(2, Vec::new(), b"0") }.file(),
        ),
        ("folds", Filtered { encoder: 2, folds: 1, ..Filtered::sound() }.file()),
        ("stream_size", counted([2, 8, 0])),
        ("numbers-limit", counted([2, 5, 1])),
        ("output_crc", Filtered { output_crc: 0, ..Filtered::sound() }.file()),
        ("empty-rest", Filtered { encoder: 9, rest: b"", ..Filtered::sound() }.file()),
        ("numbers.placeholders", coded(2, &[0], b"00")),
        ("numbers.way", coded(2, &[13], b"0")),
        ("numbers.rank", coded(2, &[7, 0], b"0")),
        ("numbers.jump", coded(2, &[12, 1], b"0")),
        ("numbers.short", coded(2, &[0], b"0")),
        ("numbers.long", coded(2, &[0], b"5")),
        ("points.step", coded(3, &[6], b"")),
        ("points.partner", coded(3, &[5, 1, 0], b"")),
        ("points.rank", plain(3, &segment(&[nibble(3), nibble(7), nibble(0), (0, 1, 2)]), b"")),
        ("points.long", coded(3, &[1, 3, 0], b"")),
        ("strides.mode", plain(5, &[1, 0, 0, 0, 3], b"hi")),
        ("strides.short", plain(5, &[0, 0, 0, 0, 0], b"hi")),
        ("letters.order", plain(6, &[9], b"")),
    ]
}

/// Faults in the second of two filters, which each leave `hi` as it is.
pub fn bad_second() -> Faulty {
    let with = |counts, stream: &[u8], rest| {
        let first = Filtered::sound();
        let stream = [&first.stream, stream].concat();
        Filtered { second_filter: 5, second_counts: Some(counts), stream, rest, ..first }.file()
    };
    let counted = |counts| with(counts, &[1, 0, 0, 0, 0], b"hi");
    vec![
        ("second.output_size-0", with([0; 3], &[], b"")),
        ("second.output_size-limit", counted([(1 << 28) + 1, 5, 0])),
        ("second.output_size-below-rest", counted([1, 5, 0])),
        ("second.output_size-above-first", with([3, 5, 0], &[2, 0, 0, 0, 0], b"hi!")),
        ("second.stream_size", counted([2, 8, 0])),
        ("second.numbers-limit", counted([2, 5, 1])),
        ("second.short", with([2, 5, 0], &[0; 5], b"h")),
    ]
}

/// Streams that would give their output but for one fault.
pub fn bad_streams() -> Faulty {
    let steps = |nibbles: &[u64]| Vec::from_iter(nibbles.iter().copied().map(nibble));
    let fresh = |nibbles: &[u64]| segment(&steps(nibbles));
    let long = |stream| [stream, vec![0; 4]].concat();
    let file =
        |filter, stream, rest, output| Filtered::new(filter, stream, rest).giving(output).file();
    // After the `nibbles`, of which the last two are a jump, `way` is read again.
    let jumping = |nibbles, w| segment(&[steps(nibbles), vec![heir_after(&[12], w)]].concat());
    let mut two_numbers = Filtered::new(2, jumping(&[1, 12, 0], 0), b"00").giving(b"00");
    two_numbers.counts[2] = 2;
    let shifted = segment(&[nibble(4), nibble(7), nibble(0), (0, 1, 2)]);
    let letters = || [vec![8], fresh(&[6, 8, 6, 9])].concat();
    vec![
        ("numbers.no-placeholder", file(2, fresh(&[0]), b"hi", b"hi")),
        ("numbers.jump-in-record", two_numbers.file()),
        ("numbers.jump-too-far", file(2, jumping(&[12, 2, 0], 0), b"0!", b"0!")),
        ("numbers.jump-twice", file(2, jumping(&[12, 0], 12), b"0!", b"0!")),
        ("numbers.coded-long", file(2, long(fresh(&[0])), b"0!", b"0!")),
        ("points.rest-short", file(3, fresh(&[0, 1, 0]), b"h", b"hi")),
        ("points.coded-long", file(3, long(fresh(&[0, 1, 0])), b"hi", b"hi")),
        ("points.shift_rank", file(3, shifted, b"", b"AA")),
        // These begin with the bases `AA`.
        ("points.rest-left", file(3, fresh(&[1, 1, 0, 0]), b"h", b"AA")),
        ("points.stretch", file(3, fresh(&[1, 1, 0, 1, 1, 1]), b"", b"Aa")),
        // These begin with the base `A`.
        ("points.text-long", file(3, fresh(&[1, 0, 0, 0, 1, 0]), b"hi", b"Ah")),
        ("points.copy-long", file(3, fresh(&[1, 0, 0, 3, 0, 1, 0]), b"", b"AA")),
        ("points.partner-itself", file(3, fresh(&[1, 0, 0, 5, 0, 0, 0]), b"", b"AA")),
        ("points.reverse", file(3, fresh(&[1, 0, 0, 6, 1, 0, 0]), b"", b"AT")),
        ("strands.partner-itself", file(4, fresh(&[1, 0, 0, 6, 0, 0, 0]), b"", b"AT")),
        ("strands.partner-before", file(4, fresh(&[1, 0, 0, 6, 2, 0, 0, 0]), b"", b"AT")),
        ("strands.step", file(4, fresh(&[1, 0, 0, 7, 1, 0, 0]), b"", b"AT")),
        ("strides.long", file(5, vec![2, 0, 0, 0, 0], b"hi", b"hi")),
        ("strides.stream-cut", file(5, vec![1, 0, 0, 0], b"hi", b"hi")),
        ("strides.stream-long", file(5, vec![1, 0, 0, 0, 0, 0], b"hi", b"hi")),
        ("letters.rest", file(6, letters(), b"h", b"hi")),
        ("letters.no-order", file(6, Vec::new(), b"", b"hi")),
        ("letters.coded-long", file(6, long(letters()), b"", b"hi")),
    ]
}

pub fn unsupported() -> Faulty {
    const COLUMNS: &[u8] = b"\0\0x\0\x01\x02";
    let columns = Filtered::new(5, vec![5, 0, 0, 0, 0], COLUMNS);
    let columns = Filtered { counts: [6, 5, 0], output_crc: crc(COLUMNS), ..columns };
    let mut in_table = Draft::new();
    in_table.add(TABLE, &[varints(&[1, 1, 0, 0]), columns.payload()].concat());
    in_table.add(BLOCK, &stored(b"hi"));
    vec![
        ("filter-5-in-table", in_table.end()),
        ("second_filter-7", Filtered { second_filter: 7, ..Filtered::sound() }.file()),
        ("filter-5-in-version-1", Filtered { version: 1, ..Filtered::sound() }.file()),
        ("filter-7", Filtered { filter: 7, ..Filtered::sound() }.file()),
        ("second_filter-1", Filtered { second_filter: 1, ..Filtered::sound() }.file()),
    ]
}
