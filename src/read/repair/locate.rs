//! Finding the intact pieces of a stripe by their sums, wherever they have moved.

use std::collections::HashMap;
use std::ops::Range;

use super::crc::Roller;
use crate::container::parity::Shape;

/// Pieces are tried at one shift until this many in a row do not fit.
const PATIENCE: usize = 32;

/// Of the pieces that have one sum, this many are tried.
const NAMESAKES: usize = 4;

const FILTER_BITS: usize = 1 << 22;

/// Where each piece begins in `window`, if it is found. The stripe should begin at `nominal`.
pub(super) fn locate(
    shape: &Shape,
    sums: &[Option<u32>],
    window: &[u8],
    nominal: i64,
) -> Vec<Option<usize>> {
    let mut search = Search { shape, sums, window, places: Vec::new() };
    let fitting: Vec<_> = (0..sums.len()).map(|piece| search.fits(piece, nominal)).collect();
    // A short sum may fit by chance, but hardly two in a row.
    let is_credible = |piece: usize| {
        let neighbours = [piece.wrapping_sub(1), piece + 1].map(|it| fitting.get(it));
        shape.sum == 4 || sums.len() == 1 || neighbours.iter().flatten().any(|it| it.is_some())
    };
    search.places = (0..sums.len()).map(|it| fitting[it].filter(|_| is_credible(it))).collect();
    let gaps = search.gaps();
    if !gaps.is_empty() {
        search.roll_through(gaps);
    }
    // Too few pieces to take hold of may be left before a shift, where the window begins.
    for piece in 0..sums.len() {
        let Some(place) = search.fits(piece, 0).filter(|_| search.places[piece].is_none()) else {
            break;
        };
        search.places[piece] = Some(place);
    }
    search.places
}

struct Search<'a> {
    shape: &'a Shape,
    sums: &'a [Option<u32>],
    window: &'a [u8],
    places: Vec<Option<usize>>,
}

impl Search<'_> {
    /// Where `piece` is if the stripe begins at `shift`, provided that it is intact there.
    fn fits(&self, piece: usize, shift: i64) -> Option<usize> {
        let (sum, range) = ((*self.sums.get(piece)?)?, self.shape.range(piece));
        let start = usize::try_from(shift + range.start as i64).ok()?;
        let bytes = self.window.get(start..start + range.len())?;
        (self.shape.sum_of(crc32fast::hash(bytes)) == sum).then_some(start)
    }

    /// The stretches of the window where pieces are missing that could be there at another shift.
    fn gaps(&self) -> Vec<Range<usize>> {
        let (mut gaps, mut start, mut missing) = (Vec::new(), 0, 0);
        for (piece, place) in self.places.iter().enumerate() {
            match *place {
                Some(place) => {
                    gaps.extend(
                        (missing > 2 || (missing > 0 && start == 0)).then_some(start..place),
                    );
                    (start, missing) = (place + self.shape.range(piece).len(), 0);
                }
                None => missing += usize::from(self.sums[piece].is_some()),
            }
        }
        gaps.extend((missing > 0).then_some(start..self.window.len()));
        gaps
    }

    fn roll_through(&mut self, gaps: Vec<Range<usize>>) {
        let (mut wanted, mut filter) =
            (HashMap::<u32, Vec<usize>>::new(), vec![0u64; FILTER_BITS / 64]);
        let bit = |sum: u32| (sum as usize % FILTER_BITS / 64, 1 << (sum % 64));
        for piece in (0..self.sums.len()).rev().filter(|&piece| self.places[piece].is_none()) {
            if let Some(sum) = self.sums[piece] {
                wanted.entry(sum).or_default().push(piece);
                filter[bit(sum).0] |= bit(sum).1;
            }
        }
        let (len, roller, window) = (self.shape.piece, Roller::new(self.shape.piece), self.window);
        for gap in gaps {
            let (mut at, mut crc) = (gap.start, None);
            while at < gap.end && at + len <= window.len() {
                let now = match crc {
                    Some(crc) => roller.roll(crc, window[at - 1], window[at + len - 1]),
                    None => crc32fast::hash(&window[at..at + len]),
                };
                let sum = self.shape.sum_of(now);
                let pieces = (filter[bit(sum).0] & bit(sum).1 != 0).then(|| wanted.get_mut(&sum));
                (at, crc) = match pieces.flatten().and_then(|pieces| self.take_hold(pieces, at)) {
                    // In bytes that repeat, the pieces may have been cut at other places.
                    Some(last) => (last.max(at) + 1, None),
                    None => (at + 1, Some(now)),
                };
            }
        }
    }

    /// Tries if one of `pieces` is at `at`, with others after it. If so, it takes all that fit at
    /// that shift, and gives the place of the last before the first that does not.
    fn take_hold(&mut self, pieces: &mut Vec<usize>, at: usize) -> Option<usize> {
        while pieces.pop_if(|piece| self.places[*piece].is_some()).is_some() {}
        let shift = |piece| at as i64 - self.shape.range(piece).start as i64;
        // So many sums that chance is out of the question.
        let run = 6usize.div_ceil(self.shape.sum);
        let holds = |&&piece: &&usize| {
            self.places[piece].is_none()
                && (piece..piece + run).rev().all(|it| self.fits(it, shift(piece)).is_some())
        };
        let &piece = pieces.iter().rev().take(NAMESAKES).find(holds)?;
        let shift = shift(piece);
        self.spread((0..piece).rev(), shift);
        self.spread(piece..self.sums.len(), shift)
    }

    /// Gives the place of the last piece of the first unbroken run.
    fn spread(&mut self, pieces: impl Iterator<Item = usize>, shift: i64) -> Option<usize> {
        let (mut misses, mut last, mut is_unbroken) = (0, None, true);
        for piece in pieces {
            let place = self.fits(piece, shift).filter(|_| self.places[piece].is_none());
            misses = if place.is_some() { 0 } else { misses + 1 };
            is_unbroken &= place.is_some();
            last = place.filter(|_| is_unbroken).or(last);
            self.places[piece] = self.places[piece].or(place);
            if misses == PATIENCE {
                break;
            }
        }
        last
    }
}
