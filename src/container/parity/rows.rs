//! The rows of a parity section: making them, and getting the index back from those that are left.

use byteorder::{ByteOrder, LE};

use super::code::Code;
use super::label::Label;
use super::shape::Shape;

/// The payload for the stripe whose pieces `piece` gives.
pub(crate) fn write<'a>(label: &Label, piece: impl Fn(usize) -> &'a [u8]) -> Vec<u8> {
    let shape = &label.shape;
    let (mut payload, mut places) = (Vec::with_capacity(label.section_len() as usize), Vec::new());
    for number in 0..shape.labels() {
        label.write(number, &mut payload);
        for _ in shape.rows_after(number) {
            places.push(payload.len());
            payload.resize(payload.len() + shape.row_len(), 0);
        }
    }

    let (mut code, spare) =
        (Code::new(shape.depth(), shape.rows, shape.piece), shape.rows - shape.index_rows());
    for lane in 0..shape.lanes {
        let mut put = |row: usize, at: usize, bytes: &[u8]| {
            payload[places[row * shape.lanes + lane] + at..][..bytes.len()].copy_from_slice(bytes);
        };
        let (mut index, fresh) = (Vec::new(), crc32fast::Hasher::new());
        let pieces = shape.lane(lane).map(&piece).inspect(|bytes| {
            let mut crc = fresh.clone();
            crc.update(bytes);
            index.extend(&crc.finalize().to_le_bytes()[..shape.sum]);
        });
        code.encode(pieces, |row, bytes| put(row, shape.share, bytes));
        // The sums of the last pieces come last, so one burst does not take both them and those.
        (spare..).zip(index.chunks(shape.share)).for_each(|(row, share)| put(row, 0, share));
        if spare > 0 {
            index_code(shape).encode(index.chunks(shape.share), |row, share| put(row, 0, share));
        }
    }
    for (number, place) in places.into_iter().enumerate() {
        let (body, crc) = payload[place..][..shape.row_len()].split_at_mut(shape.row_len() - 4);
        LE::write_u32(crc, row_crc(label, number, body));
    }
    payload
}

fn index_code(shape: &Shape) -> Code {
    Code::new(shape.index_rows(), shape.rows - shape.index_rows(), shape.share)
}

/// A row fits in one place of one section only.
fn row_crc(label: &Label, number: usize, body: &[u8]) -> u32 {
    crc32fast::hash(body) ^ label.hash ^ number as u32
}

/// The rows that are intact.
pub(crate) struct Rows<'a> {
    shape: Shape,
    rows: Vec<Option<&'a [u8]>>,
}

impl<'a> Rows<'a> {
    /// Looks on both sides of each of the `copies` of the label: its number and its place in `bytes`.
    pub(crate) fn find(label: &Label, bytes: &'a [u8], copies: &[(usize, usize)]) -> Self {
        let (shape, label_len) = (label.shape, label.len() as i64);
        let (mut rows, len) = (vec![None; shape.lanes * shape.rows], shape.row_len());
        let mut look = |group: usize, (number, place): (usize, usize)| {
            let distance = label.distance(group) as i64 - label.distance(number) as i64;
            let places = (place as i64 + distance + label_len..).step_by(len);
            for (row, place) in shape.rows_after(group).zip(places) {
                let found = usize::try_from(place).ok().and_then(|at| bytes.get(at..at + len));
                let is_intact =
                    |(body, crc): &(&[u8], &[u8])| row_crc(label, row, body) == LE::read_u32(crc);
                rows[row] = rows[row].or_else(|| {
                    found.map(|it| it.split_at(len - 4)).filter(is_intact).map(|(body, _)| body)
                });
            }
        };
        let mut copies = copies.to_vec();
        copies.sort_unstable();
        for group in 0..shape.labels() {
            let after = copies.partition_point(|&(number, _)| number <= group);
            let nearest = &copies[after.saturating_sub(1)..copies.len().min(after + 1)];
            nearest.iter().for_each(|&copy| look(group, copy));
        }
        Self { shape, rows }
    }

    fn of_lane(&self, lane: usize) -> impl Iterator<Item = Option<&'a [u8]>> {
        self.rows.iter().skip(lane).step_by(self.shape.lanes).copied()
    }

    /// The recovery pieces of a lane.
    pub(crate) fn recoveries(&self, lane: usize) -> Vec<Option<&'a [u8]>> {
        self.of_lane(lane).map(|row| Some(&row?[self.shape.share..])).collect()
    }

    /// The sum of each piece, as far as it is known.
    pub(crate) fn sums(&self) -> Vec<Option<u32>> {
        let shape = &self.shape;
        let mut sums = vec![None; shape.lanes * shape.depth()];
        for lane in 0..shape.lanes {
            let shares: Vec<_> = self.of_lane(lane).map(|row| Some(&row?[..shape.share])).collect();
            let (spare, own) = shares.split_at(shape.rows - shape.index_rows());
            let mut index = vec![None; own.len() * shape.share];
            let mut put = |number: usize, share: &[u8]| {
                let places = index[number * shape.share..].iter_mut();
                places.zip(share).for_each(|(place, &byte)| *place = Some(byte));
            };
            own.iter().enumerate().for_each(|(number, it)| put(number, it.unwrap_or_default()));
            index_code(shape).decode(own, spare, put);
            for (piece, bytes) in shape.lane(lane).zip(index.chunks(shape.sum)) {
                sums[piece] =
                    bytes.iter().rev().try_fold(0, |sum, &it| Some(sum << 8 | u32::from(it?)));
            }
        }
        sums.truncate(shape.pieces());
        sums
    }
}
