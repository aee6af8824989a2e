//! An open archive that threads share, and that a forked process opens again.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use rpg_archive::{Archive, ReadOptions, Result};

use crate::calls::released;
use crate::process::PerProcess;
use crate::source::Source;

pub type SharedArchive = Arc<Archive<Arc<Source>>>;

pub struct Opened {
    pub source: Arc<Source>,
    pub options: ReadOptions,
    /// It is locked only with the GIL, so never during a `fork`.
    archive: Mutex<PerProcess<SharedArchive>>,
}

impl Opened {
    pub fn new(py: Python<'_>, source: Source, options: ReadOptions) -> PyResult<Self> {
        let opened = Self { source: Arc::new(source), options, archive: Mutex::default() };
        opened.source.settle(opened.archive(py)?.stored_size());
        Ok(opened)
    }

    /// Runs `work` on the archive, without the GIL.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&SharedArchive) -> Result<T> + Send,
    ) -> PyResult<T> {
        let archive = self.archive(py)?;
        released(py, || work(&archive).map_err(|error| self.source.explain(error)))
    }

    pub fn archive(&self, py: Python<'_>) -> PyResult<SharedArchive> {
        if let Some(archive) = self.lock().slot() {
            return Ok(archive.clone());
        }
        let Self { source, options, .. } = self;
        let open = || Archive::new(source.clone(), options).map_err(|error| source.explain(error));
        let archive = Arc::new(released(py, open)?);
        *self.lock().slot() = Some(archive.clone());
        Ok(archive)
    }

    fn lock(&self) -> MutexGuard<'_, PerProcess<SharedArchive>> {
        self.archive.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
