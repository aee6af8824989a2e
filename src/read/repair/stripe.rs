//! Restoring one stripe from what is left of it and of its rows. Its hash has the last word.

use std::collections::HashMap;
use std::ops::Range;

use super::locate::locate;
use crate::container::parity::{Code, Label, Rows, Shape};
use crate::container::witness;

/// Guesses stop when they have hashed this many bytes, or are this many.
const GUESSED_BYTES: usize = 256 << 20;
const MAX_GUESSES: usize = 200;

/// A stripe whose hash is right.
pub(super) struct Stripe<'a> {
    shape: Shape,
    window: &'a [u8],
    /// Where each piece is in the window, unless it was restored.
    pub places: Vec<Option<usize>>,
    restored: HashMap<usize, Vec<u8>>,
}

impl<'a> Stripe<'a> {
    /// The stripe of `label`, which should begin at `nominal` in `window`. Else how many of its
    /// bytes are lost.
    pub(super) fn restore(
        label: &Label,
        rows: &Rows,
        window: &'a [u8],
        nominal: i64,
    ) -> Result<Self, usize> {
        let (shape, sums) = (label.shape, rows.sums());
        let found = locate(&shape, &sums, window, nominal);
        let unknown: Vec<_> = (0..sums.len()).filter(|&piece| sums[piece].is_none()).collect();
        let lost = (0..sums.len()).filter(|&piece| found[piece].is_none() && sums[piece].is_some());
        let (count, lost_bytes) =
            (lost.clone().count(), lost.map(|it| shape.range(it).len()).sum());
        let intact = (0..shape.lanes).map(|it| rows.recoveries(it).iter().flatten().count());
        let spare = intact.sum::<usize>().checked_sub(count).ok_or(lost_bytes)?;

        // A piece whose sum is lost is presumed intact. If the hash says otherwise, the rows that are
        // to spare stand in for some such pieces after another.
        let doubted = (0..if spare > 0 { unknown.len() } else { 0 }).step_by((spare / 2).max(1));
        let doubted = doubted.map(|start| &unknown[start..unknown.len().min(start + spare)]);
        let mut presumptions =
            vec![presume(&shape, &found, &unknown, nominal, window.len(), false)];
        presumptions.push(presume(&shape, &found, &unknown, nominal, window.len(), true));
        presumptions.dedup();
        let guesses = std::iter::once(&[][..]).chain(doubted);
        let guesses = guesses.flat_map(|doubted| presumptions.iter().map(move |it| (doubted, it)));
        let mut code = Code::new(shape.depth(), shape.rows, shape.piece);
        for (doubted, places) in guesses.take(MAX_GUESSES.min(2 + GUESSED_BYTES / shape.len)) {
            let mut stripe =
                Self { shape, window, places: places.clone(), restored: HashMap::new() };
            doubted.iter().for_each(|&piece| stripe.places[piece] = None);
            if stripe.decode(rows, &mut code)
                && witness::hash((0..shape.pieces()).map(|piece| stripe.piece(piece))) == label.hash
            {
                return Ok(stripe);
            }
        }
        Err(lost_bytes)
    }

    /// The stripe of `label`, if it is intact at `nominal` in `window`.
    pub(super) fn in_place(label: &Label, window: &'a [u8], nominal: i64) -> Option<Self> {
        let (shape, start) = (label.shape, usize::try_from(nominal).ok()?);
        (witness::hash([window.get(start..start + shape.len)?]) == label.hash).then(|| {
            let places =
                (0..shape.pieces()).map(|it| Some(start + shape.range(it).start)).collect();
            Self { shape, window, places, restored: HashMap::new() }
        })
    }

    fn decode(&mut self, rows: &Rows, code: &mut Code) -> bool {
        (0..self.shape.lanes).all(|lane| {
            let (pieces, shape): (Vec<_>, _) = (self.shape.lane(lane).collect(), self.shape);
            let originals: Vec<_> = pieces.iter().map(|&piece| self.intact(piece)).collect();
            code.decode(&originals, &rows.recoveries(lane), |round, bytes| {
                let piece = pieces[round];
                self.restored.insert(piece, bytes[..shape.range(piece).len()].to_vec());
            })
        })
    }

    fn intact(&self, piece: usize) -> Option<&'a [u8]> {
        match self.places.get(piece) {
            Some(place) => place.map(|it| &self.window[it..][..self.shape.range(piece).len()]),
            None => Some(&[]),
        }
    }

    pub(super) fn piece(&self, piece: usize) -> &[u8] {
        self.intact(piece).unwrap_or_else(|| &self.restored[&piece])
    }

    /// Where the stripe lies in the window, going by the first and the last piece that were found.
    pub(super) fn extent(&self) -> Option<Range<i64>> {
        let shifts = self.places.iter().enumerate();
        let mut shifts = shifts.filter_map(|(piece, it)| Some(shift(&self.shape, piece, (*it)?)));
        let first = shifts.next()?;
        Some(first..shifts.next_back().unwrap_or(first) + self.shape.len as i64)
    }
}

fn shift(shape: &Shape, piece: usize, place: usize) -> i64 {
    place as i64 - shape.range(piece).start as i64
}

/// Adds to those `found` the places of the `unknown` pieces, at the shift of the nearest found one
/// before them or, `backwards`, after them.
fn presume(
    shape: &Shape,
    found: &[Option<usize>],
    unknown: &[usize],
    nominal: i64,
    limit: usize,
    backwards: bool,
) -> Vec<Option<usize>> {
    let known = found.iter().enumerate();
    let known: Vec<_> =
        known.filter_map(|(piece, it)| Some((piece, shift(shape, piece, (*it)?)))).collect();
    let mut places = found.to_vec();
    for &piece in unknown {
        let (before, after) = known.split_at(known.partition_point(|it| it.0 < piece));
        let shift = match if backwards { after.first() } else { before.last() } {
            Some(&(_, shift)) => shift,
            None if backwards => nominal,
            // A window begins with its archive, if that begins near enough.
            None => 0,
        };
        let range = shape.range(piece);
        let start = usize::try_from(shift + range.start as i64).ok();
        places[piece] = start.filter(|start| start + range.len() <= limit);
    }
    places
}
