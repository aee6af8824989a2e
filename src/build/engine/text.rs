//! The engine's text: symbols, the holes that replacements leave, and a label on each pair.

use crate::build::rules::SEPARATOR;
use crate::os::hints;

/// The symbol of a cell that was replaced. The first and the last cell of a hole keep its
/// length in place of a label.
const HOLE: u32 = u32::MAX;

/// The label of a pair that is not tracked, because it does not repeat.
pub(super) const UNLABELLED: u32 = 0;

#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub symbol: u32,
    /// Which pair this symbol and the next one are.
    pub label: u32,
}

/// The cells, with a separator at each end so that every symbol has two neighbours.
pub(super) struct Text {
    pub cells: Vec<Cell>,
}

impl Text {
    pub(super) fn new(len: usize, symbols: impl IntoIterator<Item = u32>) -> Self {
        let cell = |symbol| Cell { symbol, label: UNLABELLED };
        let mut cells = hints::table_with_capacity(len + 2);
        cells.push(cell(SEPARATOR));
        symbols.into_iter().for_each(|symbol| cells.push(cell(symbol)));
        cells.push(cell(SEPARATOR));
        Self { cells }
    }

    #[inline(always)]
    pub(super) fn symbol(&self, at: u32) -> u32 {
        self.cells[at as usize].symbol
    }

    #[inline(always)]
    pub(super) fn label(&self, at: u32) -> u32 {
        self.cells[at as usize].label
    }

    /// Labels the pair at `at`, and returns its old label.
    #[inline(always)]
    pub(super) fn relabel(&mut self, at: u32, label: u32) -> u32 {
        std::mem::replace(&mut self.cells[at as usize].label, label)
    }

    /// Whether the pair that once stood at `at` is still there.
    #[inline(always)]
    pub(super) fn holds(&self, at: u32, label: u32) -> bool {
        let cell = self.cells[at as usize];
        (cell.label == label) & (cell.symbol != HOLE)
    }

    #[inline(always)]
    pub(super) fn next(&self, at: u32) -> u32 {
        at + 1 + self.hole_len(at + 1)
    }

    #[inline(always)]
    pub(super) fn previous(&self, at: u32) -> u32 {
        at - 1 - self.hole_len(at - 1)
    }

    #[inline(always)]
    fn hole_len(&self, at: u32) -> u32 {
        let cell = self.cells[at as usize];
        std::hint::select_unpredictable(cell.symbol == HOLE, cell.label, 0)
    }

    /// Puts `symbol` in place of the `len` symbols from `at` on. Reports the label of each pair
    /// that began in them, and returns the position after them.
    #[inline(always)]
    pub(super) fn replace(
        &mut self,
        at: u32,
        len: usize,
        symbol: u32,
        mut lost: impl FnMut(u32),
    ) -> u32 {
        let mut end = at;
        for _ in 0..len {
            let cell = &mut self.cells[end as usize];
            lost(cell.label);
            cell.symbol = HOLE;
            end = self.next(end);
        }
        self.cells[at as usize] = Cell { symbol, label: UNLABELLED };
        self.relabel(at + 1, end - at - 1);
        self.relabel(end - 1, end - at - 1);
        end
    }

    /// Closes the holes, which moves every position.
    pub(super) fn compact(&mut self) {
        let mut kept = 0;
        for at in 0..self.cells.len() {
            let cell = self.cells[at];
            self.cells[kept] = cell;
            kept += usize::from(cell.symbol != HOLE);
        }
        self.cells.truncate(kept);
        self.cells.shrink_to_fit();
    }

    pub(super) fn into_symbols(mut self) -> Vec<u32> {
        self.compact();
        self.cells[1..self.cells.len() - 1].iter().map(|cell| cell.symbol).collect()
    }
}
