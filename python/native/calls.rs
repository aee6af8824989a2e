//! Going from Python to the library and back.
//!
//! The library passes over some errors of a source, and rewords others. So an exception does not
//! travel through it: it waits here, all later calls back fail, and it is raised at the end.

use std::cell::{Cell, RefCell};
use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

use pyo3::exceptions::PySystemExit;
use pyo3::prelude::*;
use rpg_archive::{Error, Event};

use crate::errors::exception;

/// How long a signal may wait for its handler. Each look takes the GIL.
const SIGNAL_DELAY: Duration = Duration::from_millis(50);

/// How long the interpreter's end waits for calls back that are under way.
const LAST_CALLS: Duration = Duration::from_secs(2);

static IS_ENDING: AtomicBool = AtomicBool::new(false);
static CALLS_BACK: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static ENDS_PYTHON: Cell<bool> = const { Cell::new(false) };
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
    CALLS_BACK.fetch_add(1, SeqCst);
    let result = match IS_ENDING.load(SeqCst) && !ENDS_PYTHON.get() {
        true => Err(PySystemExit::new_err(())),
        false => Python::attach(call),
    };
    CALLS_BACK.fetch_sub(1, SeqCst);
    result.map_err(|raised| {
        RAISED.set(Some(raised));
        abandoned()
    })
}

/// For `atexit`. Python ends a daemon thread by unwinding it, which aborts the process if the thread
/// is in a call back. So from now on, other threads get `SystemExit` in the place of one.
#[pyfunction]
pub fn end_calls_back(py: Python<'_>) {
    ENDS_PYTHON.set(true);
    IS_ENDING.store(true, SeqCst);
    let start = Instant::now();
    py.detach(|| {
        while CALLS_BACK.load(SeqCst) > 0 && start.elapsed() < LAST_CALLS {
            std::thread::sleep(Duration::from_millis(1));
        }
    });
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
