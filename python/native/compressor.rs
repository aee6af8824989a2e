//! Writing an archive as `lzma.LZMACompressor` does: each call gives the bytes that are ready.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use rpg_archive::{Result, Writer};

use crate::buffers::with_bytes;
use crate::calls::released;
use crate::members::Record;
use crate::options::Writing;
use crate::process::{PerProcess, lost};

/// The most that the writer takes between two looks for Ctrl-C.
const STEP: usize = 4 << 20;

/// What the writer has written, and Python has not yet taken.
#[derive(Clone, Default)]
struct Output(Arc<Mutex<Vec<u8>>>);

impl Output {
    fn lock(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Write for Output {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        self.lock().write(buf)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[pyclass(module = "rpg_archive._native")]
pub struct Compressor {
    /// None after an error, so that no archive is finished with a gap. The lock only makes it `Sync`.
    writer: Mutex<PerProcess<Box<Writer<Output>>>>,
    output: Output,
}

impl Compressor {
    /// Has `work` use the writer, and perhaps give it back. Gives what it has written.
    fn run(
        &mut self,
        py: Python<'_>,
        work: impl FnOnce(Box<Writer<Output>>) -> Result<Option<Box<Writer<Output>>>> + Send,
    ) -> PyResult<Vec<u8>> {
        let slot = self.writer.get_mut().unwrap_or_else(PoisonError::into_inner).slot();
        let writer = slot.take().ok_or_else(lost)?;
        *slot = released(py, || work(writer))?;
        Ok(std::mem::take(&mut self.output.lock()))
    }
}

#[pymethods]
impl Compressor {
    #[new]
    fn new(py: Python<'_>, options: Writing) -> PyResult<Self> {
        let output = Output::default();
        let writer = released(py, || Writer::new(output.clone(), &options.into()))?;
        Ok(Self { writer: Mutex::new(PerProcess::new(Box::new(writer))), output })
    }

    fn start(&mut self, py: Python<'_>, member: Record) -> PyResult<Vec<u8>> {
        self.run(py, |mut writer| writer.start(member.into_member()).map(|()| Some(writer)))
    }

    fn compress(&mut self, py: Python<'_>, data: PyBuffer<u8>) -> PyResult<Vec<u8>> {
        with_bytes(&data, |bytes| {
            self.run(py, |mut writer| {
                bytes.chunks(STEP).try_for_each(|step| writer.write_all(step))?;
                Ok(Some(writer))
            })
        })
    }

    fn finish(&mut self, py: Python<'_>) -> PyResult<Vec<u8>> {
        self.run(py, |writer| writer.finish().map(|_| None))
    }
}
