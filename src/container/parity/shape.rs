//! How a stripe is cut, and how much parity it gets.

use std::ops::Range;

/// The least length of a stripe that is not the whole of its archive.
pub(crate) const STRIPE: usize = 64 << 20;

/// The last one takes what is too little for two, and the last directory.
const MAX_LEN: usize = 2 * STRIPE + (1 << 20);

const MIN_PIECE: usize = 64;
const MAX_PIECE: usize = 4096;

/// The least that a disk loses at once.
const SECTOR: usize = 512;

/// The code takes no more pieces than this in a lane, and no more rows.
const MAX_COUNT: usize = 32768;

/// With its rows, a lane of this many pieces is decoded in the space of [`MAX_COUNT`].
const DEPTH: usize = 30720;

/// What parity may add to any archive, however small.
const ALLOWANCE: usize = 2048;

/// The header of the section, and the directory that lists it.
const FRAMING: usize = 80;

/// The least that the header and the first label take.
const BEFORE_ROWS: usize = 60;

/// A label stands before this many rows at most.
const ROWS_PER_LABEL: usize = 16;

/// The bytes of index that a piece gets if there is room: a whole CRC, twice.
const FULL_INDEX: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    /// The length of the stripe.
    pub len: usize,
    pub piece: usize,
    /// How much shorter the first piece is, so that the others begin where sectors do.
    pub lead: usize,
    /// How many bytes of a piece's CRC the index has.
    pub sum: usize,
    pub lanes: usize,
    /// In each lane.
    pub rows: usize,
    /// How many bytes of a row are for the index.
    pub share: usize,
}

impl Shape {
    /// For `len` bytes at `position` in a file. The parity takes under 1.2 times `percent` of them,
    /// or the [`ALLOWANCE`], and restores a burst of 0.6 times `percent`: less if that is below 5 and
    /// they are under 1 MiB.
    pub(crate) fn plan(len: usize, percent: u8, position: u64) -> Self {
        let of =
            |len: usize, share: u64| (len as u64 * u64::from(percent) * share / 10_000) as usize;
        let budget = of(len, 119).max(ALLOWANCE);
        let burst = of(len + budget, 60);
        let (label, nominal) = (if len < 2 << 20 { 34 } else { 56 }, of(len, 100).max(ALLOWANCE));

        // Larger pieces need less index, and smaller ones waste less at the ends of a burst.
        let largest = SECTOR * 5usize.div_ceil(percent.into()).next_power_of_two();
        let largest = largest.min((len / 8).next_power_of_two()).max(MIN_PIECE);
        let attempt = |piece: usize, lead: usize| {
            let lanes = (lead + len).div_ceil(piece).div_ceil(DEPTH);
            let bare = Self { len, piece, lead, sum: 2, lanes, rows: 0, share: 0 };
            let index = |rows| {
                let taken = FRAMING + Self { rows, ..bare }.payload_len(label);
                budget.saturating_sub(taken) / lanes
            };
            let most = nominal.div_ceil(piece * lanes).min(bare.depth()) + 2;
            let least =
                (2..most).find(|&rows| Self { rows, ..bare }.outlasts(burst)).unwrap_or(most);
            let is_roomy = |&rows: &usize| index(rows) >= FULL_INDEX * bare.depth() + 2 * rows;
            let rows = (least..=most).rev().find(is_roomy).unwrap_or(least);
            let share =
                (index(rows) / rows).min((FULL_INDEX * bare.depth()).div_ceil(rows) + 3) & !1;
            let sum = (2 * share * rows / (3 * bare.depth())).clamp(2, 4);
            Self { sum, rows, share, ..bare }
        };
        let aligned = |piece: usize| attempt(piece, (position % piece as u64) as usize);
        let room = |it: &Self| (16 * it.share * it.rows / it.depth()).min(16 * FULL_INDEX);
        let smallest = (largest / 2).clamp(MIN_PIECE, SECTOR / 2);
        let pieces = (smallest.ilog2()..=largest.ilog2()).map(|bits| 1 << bits);
        let best = pieces.clone().map(aligned).max_by_key(room).expect("there is one");
        if best.share * best.rows >= best.sum * best.depth() {
            return best;
        }
        // Room is short. A last piece that is whole saves a row, and else some rows have to go.
        let tight = |piece: usize| {
            let shape = attempt(piece, len.next_multiple_of(piece) - len);
            let with_rows = |rows: usize| {
                let least = (shape.sum * shape.depth()).div_ceil(rows).next_multiple_of(2);
                Self { rows, share: shape.share.max(least), ..shape }
            };
            (1..=shape.rows)
                .rev()
                .map(with_rows)
                .find(|it| FRAMING + it.payload_len(label) <= budget)
        };
        let shapes = pieces.filter_map(tight);
        shapes.max_by_key(|it| (it.rows - 1) * it.piece).expect("a row of some size fits")
    }

    /// Whether the rows make up for a `burst`, even one that takes the short last piece, a byte of
    /// the one before, and the first rows.
    fn outlasts(&self, burst: usize) -> bool {
        let (rows, last) = (self.lanes * self.rows, self.range(self.pieces() - 1).len());
        let rest = burst.saturating_sub(last + 1 + BEFORE_ROWS);
        rows > burst.div_ceil(self.piece) && rows >= 2 + rest.div_ceil(self.piece)
    }

    /// Whether the fields are within their limits, which bound all work and memory by `len`.
    pub(super) fn is_valid(&self) -> bool {
        let Self { len, piece, lead, sum, lanes, rows, share } = *self;
        (1..=MAX_LEN).contains(&len)
            && (MIN_PIECE..=MAX_PIECE).contains(&piece)
            && piece.is_multiple_of(MIN_PIECE)
            && lead < piece
            && (2..=4).contains(&sum)
            && (1..=32).contains(&lanes)
            && (1..=MAX_COUNT).contains(&rows)
            && (2..=MAX_PIECE).contains(&share)
            && share.is_multiple_of(2)
            && self.depth() <= MAX_COUNT
            && self.index_rows() <= rows
            && (lanes * rows) as u64 * self.row_len() as u64 <= (2 * len + 4 * MAX_PIECE) as u64
    }

    pub(crate) fn pieces(&self) -> usize {
        (self.lead + self.len).div_ceil(self.piece)
    }

    /// The pieces in each lane. Some lanes end in one that is empty.
    pub(crate) fn depth(&self) -> usize {
        self.pieces().div_ceil(self.lanes)
    }

    /// Where a piece lies in the stripe.
    pub(crate) fn range(&self, piece: usize) -> Range<usize> {
        let start = |piece: usize| (piece * self.piece).saturating_sub(self.lead).min(self.len);
        start(piece)..start(piece + 1)
    }

    /// The pieces of a lane. Each round of dealing starts at another lane, so that damage at even
    /// distances does not all fall on one.
    pub(crate) fn lane(&self, lane: usize) -> impl Iterator<Item = usize> + use<> {
        let lanes = self.lanes;
        (0..self.depth()).map(move |round| {
            let turn = (round as u32).wrapping_mul(0x9e37_79b1) >> 16;
            round * lanes + (lane + turn as usize) % lanes
        })
    }

    /// What the index keeps of a CRC.
    pub(crate) fn sum_of(&self, crc: u32) -> u32 {
        crc & u32::MAX >> (32 - 8 * self.sum)
    }

    /// How many shares the index of a lane fills. The others are its parity.
    pub(super) fn index_rows(&self) -> usize {
        (self.sum * self.depth()).div_ceil(self.share)
    }

    pub(super) fn row_len(&self) -> usize {
        self.share + self.piece + 4
    }

    /// The rows of all lanes that come after the label with this `number`, and before the next.
    pub(super) fn rows_after(&self, number: usize) -> Range<usize> {
        let start = |number: usize| (number * self.step()).min(self.lanes * self.rows);
        start(number)..start(number + 1)
    }

    fn step(&self) -> usize {
        (self.lanes * self.rows).div_ceil(2).min(ROWS_PER_LABEL)
    }

    pub(crate) fn labels(&self) -> usize {
        (self.lanes * self.rows).div_ceil(self.step()) + 1
    }

    pub(super) fn payload_len(&self, label_len: usize) -> usize {
        self.labels() * label_len + self.lanes * self.rows * self.row_len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_plan_is_valid_within_its_budget_and_outlasts_its_burst() {
        let lens = std::iter::successors(Some(50), |len| Some(len + 1 + len / 23));
        for len in lens
            .take_while(|&len| len < 2 * STRIPE)
            .chain((30_000..50_000).step_by(7))
            .chain([MAX_LEN])
        {
            for percent in [1, 2, 3, 4, 5, 6, 10, 33, 100] {
                let shape = Shape::plan(len, percent, len as u64 % 3 * 100);
                let growth = FRAMING + shape.payload_len(if len < 2 << 20 { 34 } else { 56 });
                assert!(shape.is_valid(), "{shape:?}");
                let share = |len: usize, tenths| len * usize::from(percent) * tenths / 1000;
                assert!(growth <= share(len, 12).max(2048), "{growth} for {percent}: {shape:?}");
                let burst = share(if percent == 5 { len + growth } else { len }, 6);
                let outlasts = (shape.lanes * shape.rows - 1) * shape.piece >= burst;
                assert!(outlasts || (percent < 5 && len < 1 << 20), "{percent}: {shape:?}");
            }
        }
    }

    #[test]
    fn each_piece_is_in_one_lane_and_a_stride_falls_on_all_alike() {
        let shape = Shape::plan(STRIPE - 999, 5, 7);
        let mut all: Vec<_> = (0..shape.lanes).flat_map(|lane| shape.lane(lane)).collect();
        all.sort_unstable();
        assert!(all.into_iter().eq(0..shape.lanes * shape.depth()));
        for stride in 33..=64 {
            let hit = |lane| shape.lane(lane).filter(|piece| piece % stride == 0).count();
            assert!((0..shape.lanes).all(|lane| hit(lane) < shape.rows * 9 / 10), "{stride}");
        }
    }
}
