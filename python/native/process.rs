//! What must not be touched after a `fork`.
//!
//! A child has copies of its parent's locks but none of its other threads, so a lock may stay held
//! for ever. It neither uses nor drops what it has inherited.

use std::process;

use pyo3::PyErr;
use pyo3::exceptions::PyValueError;

/// A value or none. To any process but the one that put it there, there is none.
pub struct PerProcess<T> {
    value: Option<T>,
    owner: u32,
}

impl<T> PerProcess<T> {
    pub fn new(value: T) -> Self {
        Self { value: Some(value), owner: process::id() }
    }

    pub fn slot(&mut self) -> &mut Option<T> {
        let this = process::id();
        if std::mem::replace(&mut self.owner, this) != this {
            std::mem::forget(self.value.take());
        }
        &mut self.value
    }
}

impl<T> Default for PerProcess<T> {
    fn default() -> Self {
        Self { value: None, owner: process::id() }
    }
}

impl<T> Drop for PerProcess<T> {
    fn drop(&mut self) {
        self.slot();
    }
}

/// For a one-pass reader or writer that is gone, and cannot be made again.
pub fn lost() -> PyErr {
    PyValueError::new_err("the stream cannot go on after an error, or in a forked process")
}
