//! An archive whose parity says anything, under valid checksums, damaged and then repaired.
//!
//! An input is a byte that picks the archive; the label's 12 varints; a byte for the length of the
//! [`edit`]s to the rows, and those; and then blows as in [`repair`](crate::repair).

use std::sync::LazyLock;

use rpg_archive::{Encoder, Member, WriteOptions};

use crate::container::edit;
use crate::forge::{self, Forge, varints};
use crate::repair::{damaged, repaired};
use crate::{data, listing, take_varint};

const PARITY: u8 = 128;

/// A forged section is cut off after about this many bytes, whatever its labels say.
const MOST: usize = 1 << 16;

/// `length`, `piece`, `lead`, `sum`, `lanes`, `rows`, `share`, and where the stripe lies.
type Fields = [u64; 12];

static ORIGINALS: LazyLock<Vec<Original>> = LazyLock::new(|| {
    [(20, 100), (3000, 5), (3000, 50), (33_000, 5)]
        .map(|(len, percent)| Original::new(len, percent))
        .into()
});

/// One input for each archive, with its true parity and no damage.
pub fn inputs() -> impl Iterator<Item = Vec<u8>> {
    (0..).zip(&*ORIGINALS).map(|(choice, it)| [&[choice], &*varints(&it.fields), &[0]].concat())
}

/// Panics if `input` shows a fault. Tells whether the true archive came back byte for byte.
pub fn check(mut input: &[u8]) -> Option<bool> {
    let original = &ORIGINALS[usize::from(*input.split_off_first()?) % ORIGINALS.len()];
    let fields = Fields::default().map(|_| take_varint(&mut input));
    let len = *input.split_off_first()?;
    let (edits, blows) = input.split_at_checked(len.into())?;
    Some(
        repaired(&original.file, &damaged(original.forged(fields, edits), blows))? == original.file,
    )
}

struct Original {
    file: Vec<u8>,
    /// Where the parity section begins.
    start: usize,
    /// `hash` and `percent`.
    fixed: [u8; 5],
    fields: Fields,
    /// End to end, without their checksums.
    rows: Vec<u8>,
}

/// The number of rows, how many stand between two labels, and the length of one before its checksum.
fn layout([_, piece, _, _, lanes, rows, share, ..]: Fields) -> [usize; 3] {
    let all = lanes.saturating_mul(rows);
    [all, all.div_ceil(2).clamp(1, 16), piece.saturating_add(share)].map(|it| MOST.min(it as usize))
}

impl Original {
    fn new(len: usize, percent: u8) -> Self {
        let options = WriteOptions::new().encoder(Encoder::Stored).parity(percent);
        let file = listing::write(&vec![(Member::file("x"), data::noise(1, len))], &options);
        let section = forge::sections(&file).into_iter().find(|it| file[it.start + 3] == PARITY);
        let start = section.unwrap().start;
        let mut payload = &file[start + 32..];
        let (label_len, fixed) = (usize::from(payload[4]) + 9, payload[8..13].try_into().unwrap());
        let mut rest = &payload[13..];
        let fields = Fields::default().map(|_| take_varint(&mut rest));
        let ([all, step, row_len], mut rows) = (layout(fields), Vec::new());
        for number in 0..all {
            let _ = payload.split_off(..if number % step == 0 { label_len } else { 0 });
            rows.extend(&payload.split_off(..row_len + 4).unwrap()[..row_len]);
        }
        Self { file, start, fixed, fields, rows }
    }

    fn forged(&self, fields: Fields, edits: &[u8]) -> Vec<u8> {
        let label = |number: usize| {
            let body = [&number.to_le_bytes()[..3], &self.fixed, &varints(&fields)].concat();
            [&b"\xb7par"[..], &forge::sealed([&[body.len() as u8], &*body].concat())].concat()
        };
        let (mut rows, [all, step, row_len]) = (self.rows.clone(), layout(fields));
        edit(&mut rows, edits);
        let (mut bytes, mut payload) = (rows.into_iter().cycle(), Vec::new());
        let hash = u32::from_le_bytes(*self.fixed.first_chunk().unwrap());
        for number in (0..all).take(MOST / (row_len + 4)) {
            if number % step == 0 {
                payload.extend(label(number / step));
            }
            let row: Vec<_> = bytes.by_ref().take(row_len).collect();
            let crc = crc32fast::hash(&row) ^ hash ^ number as u32;
            payload.extend(row.into_iter().chain(crc.to_le_bytes()));
        }
        payload.extend(label(all.div_ceil(step)));

        let [.., sequence, directory_length] = self.fields;
        let (sequence, directory) = (sequence as u32, self.start as u64 - directory_length);
        let (bytes, listing) = (self.file[..self.start].to_vec(), varints(&[directory]));
        let forge = Forge { bytes, sequence, listing, directory }.section(PARITY, &payload);
        Forge { sequence, ..forge }.directory().end()
    }
}
