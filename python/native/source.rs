//! Where an archive's bytes come from: a file, `bytes`, or a `Source` of `_sources.py`.
//!
//! Once it is open, a source ends where it did then. So all who read it later, in a forked process
//! too, find the same snapshots, whatever is appended.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::SystemTime;

use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use rpg_archive::{Error, ReadAt};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::calls::{call_back, go_on};
use crate::errors::is_damage;

#[derive(FromPyObject)]
pub enum Origin {
    Memory(PyBackedBytes),
    Path(PathBuf),
    Python(Py<PyAny>),
}

enum Bytes {
    Memory(PyBackedBytes),
    /// With the time of its last change before it was opened.
    File(File, Option<SystemTime>),
    Python(Py<PyAny>),
}

pub struct Source {
    bytes: Bytes,
    /// For errors.
    name: Option<PathBuf>,
    /// No byte is read from here on.
    limit: u64,
    /// The size at which the archive was opened.
    size: OnceLock<u64>,
    fingerprint: AtomicU64,
}

impl Source {
    pub fn new(origin: Origin, name: Option<PathBuf>, limit: Option<u64>) -> Result<Self, Error> {
        let bytes = match origin {
            Origin::Memory(bytes) => Bytes::Memory(bytes),
            Origin::Path(path) => open(&path).map_err(|it| Error::from(it).with_path(path))?,
            Origin::Python(source) => Bytes::Python(source),
        };
        let (limit, (size, fingerprint)) = (limit.unwrap_or(u64::MAX), Default::default());
        Ok(Self { bytes, name, limit, size, fingerprint })
    }

    /// Notes that the archive is open, and has this `size`.
    pub fn settle(&self, size: u64) {
        self.size.get_or_init(|| size);
    }

    /// A hash of what was read to open the archive. That has the checksums of all else.
    pub fn fingerprint(&self) -> u64 {
        self.fingerprint.load(Relaxed)
    }

    /// Whether fetching bytes that may not be wanted costs little.
    pub fn is_near(&self) -> bool {
        !matches!(self.bytes, Bytes::Python(_))
    }

    /// Names the archive in `error`. If that is damage, the source may raise a better reason.
    pub fn explain(&self, error: Error) -> Error {
        let _ = match &self.bytes {
            _ if !is_damage(&error) => Ok(()),
            Bytes::Python(source) => {
                call_back(|py| source.call_method0(py, "check_unchanged").map(drop))
            }
            Bytes::File(file, then) if modified(file) != *then => call_back(|py| {
                let name = self.name.as_ref().map(|it| it.as_os_str());
                let errors = py.import("rpg_archive._errors")?;
                Err(PyErr::from_value(errors.call_method1("changed", (name,))?))
            }),
            _ => Ok(()),
        };
        self.name.iter().fold(error, Error::with_path)
    }

    pub fn in_order(&self) -> InOrder<'_> {
        InOrder { source: self, position: 0 }
    }
}

fn open(path: &Path) -> io::Result<Bytes> {
    // Opening a FIFO would wait for its other end, and Ctrl-C would not be heard.
    #[cfg(unix)]
    if std::os::unix::fs::FileTypeExt::is_fifo(&path.metadata()?.file_type()) {
        return Err(io::Error::new(io::ErrorKind::NotSeekable, "this needs a file, not a pipe"));
    }
    let file = File::open(path)?;
    let time = modified(&file);
    Ok(Bytes::File(file, time))
}

fn modified(file: &File) -> Option<SystemTime> {
    file.metadata().and_then(|it| it.modified()).ok()
}

impl ReadAt for Source {
    fn size(&self) -> io::Result<u64> {
        let size = match (self.size.get(), &self.bytes) {
            (Some(&size), _) => size,
            (_, Bytes::Memory(bytes)) => bytes.len() as u64,
            (_, Bytes::File(file, _)) => file.size()?,
            (_, Bytes::Python(source)) => call_back(|py| source.getattr(py, "size")?.extract(py))?,
        };
        Ok(size.min(self.limit))
    }

    fn read_into(&self, offset: u64, buf: &mut [u8]) -> io::Result<usize> {
        go_on()?;
        let left = self.size.get().unwrap_or(&self.limit).saturating_sub(offset);
        let len = left.min(buf.len() as u64) as usize;
        let count = match &self.bytes {
            _ if len == 0 => 0,
            Bytes::Memory(bytes) => bytes[..].read_into(offset, &mut buf[..len])?,
            Bytes::File(file, _) => file.read_into(offset, &mut buf[..len])?,
            Bytes::Python(source) => call_back(|py| {
                copy_reply(&source.bind(py).call_method1("read", (offset, len))?, &mut buf[..len])
            })?,
        };
        if self.size.get().is_none() {
            self.fingerprint.fetch_add(xxh3_64_with_seed(&buf[..count], offset), Relaxed);
        }
        Ok(count)
    }
}

/// Puts what a `read` has returned into `buf`, and says how many bytes that was.
pub fn copy_reply(reply: &Bound<'_, PyAny>, buf: &mut [u8]) -> PyResult<usize> {
    let bytes: PyBackedBytes = reply.extract()?;
    let too_long = || PyOSError::new_err("read() returned more bytes than it was asked for");
    buf.get_mut(..bytes.len()).ok_or_else(too_long)?.copy_from_slice(&bytes);
    Ok(bytes.len())
}

/// A source as a file with a position of its own.
pub struct InOrder<'a> {
    source: &'a Source,
    position: u64,
}

impl Read for InOrder<'_> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read_into(self.position, buf)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for InOrder<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let (from, distance) = match to {
            SeekFrom::Start(position) => (position, 0),
            SeekFrom::Current(distance) => (self.position, distance),
            SeekFrom::End(distance) => (self.source.size()?, distance),
        };
        self.position = from.checked_add_signed(distance).ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
