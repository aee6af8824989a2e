//! One or more files of an archive, end to end, read like a raw file.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use rpg_archive::{Handle, MemberId, Result};

use crate::buffers::{new_bytes, prefer_huge_pages, with_room};
use crate::calls::go_on;
use crate::opened::{Opened, SharedArchive};
use crate::process::PerProcess;
use crate::source::Source;

/// The most that is expanded between two looks for Ctrl-C, and for shards to decode ahead.
const STEP: usize = 1 << 20;

/// After so many reads in order, and so many bytes, a reader is taken to want all the rest.
const STEADY_READS: u64 = 8;
const STEADY_BYTES: u64 = 1 << 20;

#[pyclass(module = "rpg_archive._native")]
pub struct Stream {
    opened: Arc<Opened>,
    /// That of the one member that it is.
    name: Option<Vec<u8>>,
    /// Each file that has bytes, and where those end in the stream.
    files: Vec<(MemberId, u64)>,
    #[pyo3(get)]
    position: u64,
    run: Run,
    handle: PerProcess<Handle<Arc<Source>>>,
}

/// The reads since the last seek.
#[derive(Default)]
struct Run {
    reads: u64,
    bytes: u64,
    is_first: bool,
}

impl Stream {
    /// For `files` of these sizes.
    pub fn new(
        opened: Arc<Opened>,
        name: Option<&[u8]>,
        files: impl IntoIterator<Item = (MemberId, u64)>,
    ) -> Self {
        let files = files.into_iter().filter(|&(_, size)| size > 0).scan(0, |end, (id, size)| {
            *end += size;
            Some((id, *end))
        });
        let run = Run { is_first: true, ..Run::default() };
        let (name, files) = (name.map(Vec::from), files.collect());
        Self { opened, name, files, position: 0, run, handle: PerProcess::default() }
    }

    fn left(&self) -> u64 {
        self.size().saturating_sub(self.position)
    }

    /// Whether to decode beyond what was asked for. One who reads a range must not pay for that.
    fn expects_more(&self) -> bool {
        let Run { reads, bytes, is_first } = self.run;
        (is_first && self.opened.source.is_near())
            || (reads >= STEADY_READS && bytes >= STEADY_BYTES)
    }

    /// Fills `buf`, for which enough must be left. After an error the position is as it was.
    fn fill(&mut self, py: Python<'_>, buf: &mut [u8]) -> PyResult<()> {
        let (opened, len) = (self.opened.clone(), buf.len() as u64);
        if let Err(error) = opened.run(py, |archive| self.expand(archive, buf)) {
            if let Some(name) = &self.name {
                py.import("rpg_archive._errors")?.call_method1("blame", (error.value(py), name))?;
            }
            return Err(error);
        }
        self.position += len;
        (self.run.reads, self.run.bytes) = (self.run.reads + 1, self.run.bytes + len);
        Ok(())
    }

    fn expand(&mut self, archive: &SharedArchive, mut buf: &mut [u8]) -> Result<()> {
        prefer_huge_pages(buf);
        let (mut position, expects_more) = (self.position, self.expects_more());
        let slot = self.handle.slot();
        while !buf.is_empty() {
            go_on()?;
            let (id, end) = self.files[self.files.partition_point(|&(_, end)| end <= position)];
            let handle = match slot {
                Some(handle) if handle.id() == id => handle,
                _ => slot.insert(archive.handle(id)?),
            };
            handle.seek(SeekFrom::Start(handle.size().saturating_sub(end - position)))?;
            handle.read_ahead(if expects_more { u64::MAX } else { buf.len() as u64 });
            let step = buf.len().min(STEP);
            let count = handle.read(&mut buf[..step])?;
            if count == 0 {
                return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
            }
            (position, buf) = (position + count as u64, &mut buf[count..]);
        }
        Ok(())
    }
}

#[pymethods]
impl Stream {
    #[getter]
    fn size(&self) -> u64 {
        self.files.last().map_or(0, |&(_, end)| end)
    }

    fn seek(&mut self, position: u64) {
        if position != self.position {
            (self.position, self.run) = (position, Run::default());
        }
    }

    fn readinto(&mut self, py: Python<'_>, buffer: PyBuffer<u8>) -> PyResult<usize> {
        let len = self.left().min(buffer.len_bytes() as u64) as usize;
        with_room(&buffer, |room| self.fill(py, &mut room[..len])).map(|()| len)
    }

    #[pyo3(signature = (size = None))]
    fn read<'py>(&mut self, py: Python<'py>, size: Option<u64>) -> PyResult<Bound<'py, PyBytes>> {
        new_bytes(py, self.left().min(size.unwrap_or(u64::MAX)), |room| self.fill(py, room))
    }
}
