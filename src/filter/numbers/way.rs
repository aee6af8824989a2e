//! The ways to code a number, and the distributions that a field has for them.

use crate::filter::bits::MAGNITUDE;

/// The field's last number.
pub(super) const SAME: usize = 0;
/// That, and its last step again.
pub(super) const STEP: usize = 1;
/// What followed the number before it the last time.
pub(super) const FOLLOWER: usize = 2;
/// The number at its place in the earlier version.
pub(super) const TWIN: usize = 3;
/// That, and the field's last difference from it.
pub(super) const SHIFTED: usize = 4;
/// The ways so far, and the number as far back as the field's last echo, need nothing more.
pub(super) const GUESSES: usize = 6;
/// One of the last 16 numbers.
pub(super) const NEW_ECHO: usize = 6;
/// One of the field's recent numbers.
pub(super) const RECENT: usize = 7;
/// From here on, a difference from each of the bases.
pub(super) const FRESH: usize = 8;
pub(super) const BASES: usize = 4;
/// No number yet: the earlier version is now somewhere else.
pub(super) const JUMP: usize = FRESH + BASES;
/// The last way of a field that has had no number.
pub(super) const NONE: usize = JUMP;

/// Where each group of a field's distributions starts.
pub(super) const WAYS: usize = 0;
pub(super) const ECHOES: usize = WAYS + 3 * (NONE + 1);
pub(super) const FORMS: usize = ECHOES + 1;
pub(super) const POWERS: usize = FORMS + 3;
pub(super) const RANKS: usize = POWERS + BASES;
pub(super) const JUMPS: usize = RANKS + MAGNITUDE;
pub(super) const DIFFERENCES: usize = JUMPS + MAGNITUDE;
pub(super) const CONTEXTS: usize = DIFFERENCES + 2 * BASES * MAGNITUDE;
