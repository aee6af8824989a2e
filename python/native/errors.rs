//! The library's errors as exceptions. `_errors.py` chooses their classes and words.

use std::io;

use pyo3::prelude::*;
use rpg_archive::{Error, ErrorKind};

pub fn is_damage(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Corrupt | ErrorKind::Truncated)
}

pub fn exception(py: Python<'_>, error: &Error) -> PyErr {
    let kind = match (error.kind(), error.io_error().map(io::Error::kind)) {
        _ if is_damage(error) => "damage",
        (ErrorKind::Unsupported, _) => "unsupported",
        (ErrorKind::Limit, _) | (_, Some(io::ErrorKind::OutOfMemory)) => "limit",
        (ErrorKind::NotFound, _) => "missing",
        (ErrorKind::InvalidInput, _) => "invalid",
        (_, Some(io::ErrorKind::AlreadyExists)) => "exists",
        _ => "system",
    };
    let (path, members) = (error.path().map(|it| it.as_os_str()), Vec::from_iter(error.members()));
    let code = error.io_error().and_then(io::Error::raw_os_error);
    let details = (kind, error.message(), path, code, members);
    match py.import("rpg_archive._errors").and_then(|it| it.call_method1("translate", details)) {
        Ok(exception) => PyErr::from_value(exception),
        Err(raised) => raised,
    }
}
