//! The bytes of all files of an archive that can be read only once, in order.

use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use rpg_archive::{Error, Reader, Result};

use crate::buffers::with_room;
use crate::calls::{call_back, released};
use crate::options::Reading;
use crate::process::{PerProcess, lost};
use crate::source::copy_reply;

/// The `read` of a Python file.
struct Input(Py<PyAny>);

impl Read for Input {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        call_back(|py| copy_reply(&self.0.bind(py).call1((buf.len(),))?, buf))
    }
}

#[pyclass(module = "rpg_archive._native")]
pub struct Pipe {
    /// None after an error, since it would pass over what is lost. The lock only makes it `Sync`.
    reader: Mutex<PerProcess<Box<Reader<Input>>>>,
    name: Option<PathBuf>,
}

#[pymethods]
impl Pipe {
    #[new]
    fn new(read: Py<PyAny>, name: Option<PathBuf>, options: Reading) -> Self {
        let reader = Reader::new(Input(read), &options.into());
        Self { reader: Mutex::new(PerProcess::new(Box::new(reader))), name }
    }

    fn readinto(&mut self, py: Python<'_>, buffer: PyBuffer<u8>) -> PyResult<usize> {
        let slot = self.reader.get_mut().unwrap_or_else(PoisonError::into_inner).slot();
        with_room(&buffer, |room| {
            let mut reader = slot.take().ok_or_else(lost)?;
            let named = |error| self.name.iter().fold(error, Error::with_path);
            let count = released(py, || read_on(&mut reader, room).map_err(named))?;
            *slot = Some(reader);
            Ok(count)
        })
    }
}

fn read_on(reader: &mut Reader<Input>, buf: &mut [u8]) -> Result<usize> {
    loop {
        let count = reader.read(buf)?;
        if count > 0 || buf.is_empty() || reader.next_member()?.is_none() {
            return Ok(count);
        }
    }
}
