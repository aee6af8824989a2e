//! Going from Python to the library and back.
//!
//! The library passes over some errors of a source, and rewords others. So an exception does not
//! travel through it: it waits here, all later calls back fail, and it is raised at the end.

use std::cell::{Cell, RefCell};
use std::io;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use rpg_archive::{Error, Event};

use crate::errors::exception;

/// How long a signal may wait for its handler. Each look takes the GIL.
const SIGNAL_DELAY: Duration = Duration::from_millis(50);

thread_local! {
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
    static NEXT_LOOK: Cell<Instant> = Cell::new(Instant::now() + SIGNAL_DELAY);
}

/// Runs `work` without the GIL. What Python has raised meanwhile takes the place of its result.
pub fn released<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> rpg_archive::Result<T> + Send,
) -> PyResult<T> {
    // A panic may have left one.
    RAISED.take();
    let result = py.detach(work);
    match RAISED.take() {
        Some(raised) => Err(raised),
        None => result.map_err(|error| exception(py, &error)),
    }
}

/// Runs Python from within [`released`], on the same thread.
pub fn call_back<T>(call: impl FnOnce(Python<'_>) -> PyResult<T>) -> io::Result<T> {
    if has_raised() {
        return Err(abandoned());
    }
    Python::attach(call).map_err(|raised| {
        RAISED.set(Some(raised));
        abandoned()
    })
}

/// Passes a warning or a failure on to a `Listener` of `_errors.py`, once `explain` has seen it.
pub fn report(listener: &Py<PyAny>, event: Event, explain: impl FnOnce(Error) -> Error) {
    let (method, error) = match event {
        Event::Warning(error) => ("warn", explain(error)),
        Event::Failure(error) => ("fail", explain(error)),
        _ => return,
    };
    let _ = call_back(|py| listener.call_method1(py, method, (exception(py, &error),)).map(drop));
}

/// Fails if the work should end, because of Ctrl-C or any other exception. It is cheap.
pub fn go_on() -> io::Result<()> {
    let now = Instant::now();
    if now < NEXT_LOOK.get() && !has_raised() {
        return Ok(());
    }
    NEXT_LOOK.set(now + SIGNAL_DELAY);
    call_back(|py| py.check_signals())
}

/// [`go_on`], as the library asks it.
pub fn must_stop() -> bool {
    go_on().is_err()
}

fn has_raised() -> bool {
    RAISED.with_borrow(Option::is_some)
}

fn abandoned() -> io::Error {
    io::Error::other("Python has raised an exception")
}
