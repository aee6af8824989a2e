//! Reading a run in fewer steps than it has copies.
//!
//! The states after the copies must fall into a cycle, which Brent's method finds.

use super::state::StateId;

#[derive(Default)]
pub(super) struct Cycle {
    copies: u64,
    /// The state after the last number of copies that was a power of two.
    mark: StateId,
}

impl Cycle {
    /// Takes the state after one more copy, and says whether another must be read. It takes that
    /// one off `left`, and any whole turns of the cycle.
    #[inline]
    pub(super) fn repeats(&mut self, state: StateId, left: &mut u64) -> bool {
        if *left > 0 && self.copies > 0 && state == self.mark {
            *left %= self.copies + 1 - (1 << self.copies.ilog2());
        }
        if *left == 0 {
            return false;
        }
        (self.copies, *left) = (self.copies + 1, *left - 1);
        if self.copies.is_power_of_two() {
            self.mark = state;
        }
        true
    }
}
