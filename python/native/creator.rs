//! Archiving files and trees.

use std::convert::identity;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use rpg_archive::{Delegate, Event, Member, Result, Summary};

use crate::calls::{call_back, released, report};
use crate::members::Record;
use crate::options::Writing;

/// The members, their size, and the bytes that were written.
type SummaryRecord = (u64, u64, u64);

#[pyclass(module = "rpg_archive._native")]
pub struct Creator {
    creator: rpg_archive::Creator,
    listener: Py<PyAny>,
}

impl Creator {
    fn run(
        &mut self,
        py: Python<'_>,
        work: impl FnOnce(&mut rpg_archive::Creator, &dyn Fn(Event)) -> Result<Summary> + Send,
    ) -> PyResult<SummaryRecord> {
        let Self { creator, listener } = self;
        let summary = released(py, || work(creator, &|event| report(listener, event, identity)))?;
        Ok((summary.members, summary.size, summary.stored_size))
    }
}

#[pymethods]
impl Creator {
    #[new]
    fn new(
        py: Python<'_>,
        paths: Vec<PathBuf>,
        exclude: Vec<Vec<u8>>,
        keep_paths: bool,
        options: Writing,
        listener: Py<PyAny>,
    ) -> PyResult<Self> {
        let mut creator = rpg_archive::Creator::new(&options.into());
        // A map needs a handler for SIGBUS, and a process's signals are not a module's to take.
        creator.mmap(false).keep_paths(keep_paths);
        released(py, || {
            exclude.iter().try_for_each(|glob| creator.exclude(glob).map(drop))?;
            paths.iter().try_for_each(|path| creator.add_path(path).map(drop))
        })?;
        Ok(Self { creator, listener })
    }

    fn create(
        &mut self,
        py: Python<'_>,
        path: PathBuf,
        overwrite: bool,
    ) -> PyResult<SummaryRecord> {
        self.run(py, |creator, tell| creator.overwrite(overwrite).write_file(path, tell))
    }

    fn append(
        &mut self,
        py: Python<'_>,
        path: PathBuf,
        label: Option<&str>,
    ) -> PyResult<SummaryRecord> {
        self.run(py, |creator, tell| creator.append(path, label, tell))
    }

    fn create_through(
        &mut self,
        py: Python<'_>,
        path: PathBuf,
        overwrite: bool,
        delegate: Py<PyAny>,
    ) -> PyResult<SummaryRecord> {
        self.run(py, |creator, tell| {
            creator.overwrite(overwrite).write_file_through(&path, &mut Parts(delegate), tell)
        })
    }
}

/// A Python object whose `add` and `finish` give iterators of archives.
struct Parts(Py<PyAny>);

impl Delegate for Parts {
    fn add(
        &mut self,
        member: &Member,
        file: Option<(&Path, u64)>,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let (path, size) = file.map(|(path, size)| (path.as_os_str(), size)).unzip();
        let member = Record::new(member, size.unwrap_or(0));
        copy(&call_back(|py| self.0.call_method1(py, "add", (member, path)))?, out)
    }

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        copy(&call_back(|py| self.0.call_method0(py, "finish"))?, out)
    }
}

/// Writes all that the iterator `archives` gives, one at a time.
fn copy(archives: &Py<PyAny>, out: &mut dyn Write) -> io::Result<()> {
    let next = |py: Python<'_>| {
        let archive = archives.bind(py).try_iter()?.next().transpose()?;
        archive.map(|it| Ok(it.extract::<PyBackedBytes>()?)).transpose()
    };
    while let Some(archive) = call_back(next)? {
        out.write_all(&archive)?;
    }
    Ok(())
}
