//! How far the work on one block has come, for another thread to show.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

/// A stage of the work, which reports as if it were all of it.
#[derive(Clone)]
pub(crate) struct Meter {
    /// The bits of the fraction of the whole that is done.
    done: Arc<AtomicU32>,
    stage: Range<f32>,
}

impl Default for Meter {
    fn default() -> Self {
        Self { done: Arc::default(), stage: 0.0..1.0 }
    }
}

impl Meter {
    /// The fraction of the whole work that is done.
    pub(crate) fn done(&self) -> f32 {
        f32::from_bits(self.done.load(Ordering::Relaxed))
    }

    /// Says that this fraction of the stage is done.
    pub(crate) fn reach(&self, fraction: f32) {
        self.done.store(self.at(fraction).to_bits(), Ordering::Relaxed);
    }

    /// Begins a stage that is this part of the one at hand.
    pub(crate) fn begin(&self, part: Range<f32>) -> Self {
        self.reach(part.start);
        Self { done: self.done.clone(), stage: self.at(part.start)..self.at(part.end) }
    }

    fn at(&self, fraction: f32) -> f32 {
        self.stage.start + (self.stage.end - self.stage.start) * fraction.min(1.0)
    }
}
