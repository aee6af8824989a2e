//! What Python asks of an open archive. Names are bytes.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use rpg_archive::{Entry, Error, ErrorKind, Extractor, Reader, Snapshot};

use crate::calls::{go_on, must_stop, released, report};
use crate::errors::exception;
use crate::members::{Record, nanoseconds};
use crate::opened::Opened;
use crate::options::Reading;
use crate::source::{Origin, Source};
use crate::stream::Stream;

/// The fields of a [`Snapshot`], in its order.
type SnapshotRecord = (u64, Option<i128>, Option<String>, u64, u64, u64);

#[pyclass(frozen, module = "rpg_archive._native")]
pub struct Archive(Arc<Opened>);

#[pymethods]
impl Archive {
    #[new]
    fn new(
        py: Python<'_>,
        origin: Origin,
        name: Option<PathBuf>,
        options: Reading,
        limit: Option<u64>,
    ) -> PyResult<Self> {
        let source = released(py, || Source::new(origin, name, limit))?;
        Ok(Self(Arc::new(Opened::new(py, source, options.into())?)))
    }

    fn identity(&self, py: Python<'_>) -> PyResult<(u64, u64)> {
        Ok((self.0.archive(py)?.stored_size(), self.0.source.fingerprint()))
    }

    fn members(&self, py: Python<'_>) -> PyResult<Vec<Record>> {
        self.0.run(py, |archive| archive.members()?.map(|entry| record(&entry)).collect())
    }

    fn member(&self, py: Python<'_>, name: &[u8]) -> PyResult<Record> {
        self.0.run(py, |archive| {
            let file = archive.member(name)?;
            let link = if file.member().has_path(name) {
                None
            } else {
                archive.members_named(name)?.pop()
            };
            Ok(Record::new(link.as_ref().unwrap_or(&file).member(), file.size()))
        })
    }

    fn children(&self, py: Python<'_>, path: &[u8]) -> PyResult<Vec<(Vec<u8>, Option<Record>)>> {
        self.0.run(py, |archive| {
            let children = archive.children(path)?.into_iter();
            children.map(|it| Ok((it.name().into(), it.entry().map(record).transpose()?))).collect()
        })
    }

    /// The member that has `name`, and so many `later` namesakes.
    fn open(&self, py: Python<'_>, name: &[u8], later: usize) -> PyResult<Stream> {
        let file = self.0.run(py, |archive| {
            let namesakes = if later > 0 { archive.members_named(name)? } else { Vec::new() };
            let entry = namesakes.iter().nth_back(later);
            let file = entry.map_or_else(|| archive.member(name), Entry::resolve)?;
            Ok((file.id(), file.size()))
        })?;
        Ok(Stream::new(self.0.clone(), Some(name), [file]))
    }

    /// The bytes of all files, end to end.
    fn open_all(&self, py: Python<'_>) -> PyResult<Stream> {
        let files: Vec<_> = self
            .0
            .run(py, |archive| Ok(archive.members()?.map(|it| (it.id(), it.size())).collect()))?;
        Ok(Stream::new(self.0.clone(), None, files))
    }

    /// The name of the last member, if another archive can continue it.
    fn last_stream(&self, py: Python<'_>) -> PyResult<Option<Vec<u8>>> {
        self.0.run(py, |archive| {
            let last = archive.members()?.last().map(|entry| entry.member());
            Ok(last.filter(|it| it.is_stream()).map(|it| it.path().into()))
        })
    }

    fn history(&self, py: Python<'_>) -> PyResult<Vec<SnapshotRecord>> {
        let record = |Snapshot { number, time, label, members, size, stored_size, .. }| {
            (number, time.map(nanoseconds), label, members, size, stored_size)
        };
        Ok(self.0.run(py, |archive| archive.history())?.into_iter().map(record).collect())
    }

    /// All that is wrong with the archive.
    fn verify(&self, py: Python<'_>) -> PyResult<Vec<PyErr>> {
        let Opened { source, options, .. } = &*self.0;
        let faults: Vec<_> = self.0.run(py, |_| {
            let faults = Reader::seekable(source.in_order(), options)?.verify();
            faults.map(|fault| Ok(go_on().map(|()| source.explain(fault))?)).collect()
        })?;
        Ok(faults.iter().map(|fault| exception(py, fault)).collect())
    }

    fn extract(
        &self,
        py: Python<'_>,
        destination: PathBuf,
        patterns: Vec<Vec<u8>>,
        overwrite: bool,
        max_size: Option<u64>,
        listener: Py<PyAny>,
    ) -> PyResult<()> {
        let mut extractor = Extractor::new(destination);
        patterns.iter().fold(extractor.overwrite(overwrite).stop_if(must_stop), Extractor::include);
        max_size.into_iter().fold(&mut extractor, Extractor::max_size);
        let Opened { source, options, .. } = &*self.0;
        self.0.run(py, |_| {
            let reader = Reader::seekable(source.in_order(), options)?;
            let tell = |event| report(&listener, event, |error| source.explain(error));
            extractor.extract(reader, tell).map(drop)
        })
    }
}

/// A hard link gets the size of its file.
fn record(entry: &Entry<'_, Arc<Source>>) -> Result<Record, Error> {
    let size = match entry.resolve() {
        Ok(file) => file.size(),
        Err(error) if error.kind() == ErrorKind::Io => return Err(error),
        Err(_) => 0,
    };
    Ok(Record::new(entry.member(), size))
}
