//! A caller's way to end long work early.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::error::{Error, ErrorKind, Result};

/// Says whether to stop. By default it never does.
#[derive(Clone, Default)]
pub(crate) struct Stop(Option<Arc<dyn Fn() -> bool + Send + Sync + RefUnwindSafe>>);

impl Stop {
    pub(crate) fn new(is_due: impl Fn() -> bool + Send + Sync + RefUnwindSafe + 'static) -> Self {
        Self(Some(Arc::new(is_due)))
    }

    pub(crate) fn check(&self) -> Result<()> {
        match &self.0 {
            Some(is_due) if is_due() => Err(Error::new(ErrorKind::Stopped, "the work was stopped")),
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stop").finish_non_exhaustive()
    }
}
