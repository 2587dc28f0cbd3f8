//! The way into the core: errors are mapped here, panics caught, and the GIL released.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, OnceLock, TryLockError};

use pyo3::call::PyCallArgs;
use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use shiftpoint::{Error, Interrupt};

/// One of the exceptions in `shiftpoint._core.errors`.
pub fn exception<'py>(py: Python<'py>, class: &str, arguments: impl PyCallArgs<'py>) -> PyErr {
    let made = py
        .import("shiftpoint._core.errors")
        .and_then(|module| module.call_method1(class, arguments));
    made.map_or_else(|failure| failure, PyErr::from_value)
}

pub fn to_python(py: Python<'_>, error: Error) -> PyErr {
    let class = match error {
        Error::Value { row, column, problem } => {
            return exception(py, "BadValueError", (row, column, problem));
        }
        Error::Late { row } => return exception(py, "TimeError", (row, true)),
        Error::Untimed { row } => return exception(py, "TimeError", (row, false)),
        Error::Option(_) => "OptionError",
        Error::Data(_) => "DataError",
        Error::Ended | Error::Saved(_) | Error::Interrupted => "StateError",
    };
    exception(py, class, (error.to_string(),))
}

fn from_panic(py: Python<'_>, panic: &(dyn Any + Send)) -> PyErr {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown");
    exception(py, "InternalError", (format!("a bug in shiftpoint ({text}); please report it"),))
}

/// Waiting could hang a forked child or a signal handler, so a second caller is refused.
#[inline]
pub fn lock<'a, T>(py: Python<'_>, state: &'a Mutex<T>) -> PyResult<MutexGuard<'a, T>> {
    state.try_lock().or_else(|refusal| match refusal {
        TryLockError::Poisoned(poisoned) => Ok(poisoned.into_inner()),
        TryLockError::WouldBlock => Err(exception(py, "BusyError", ())),
    })
}

/// Runs brief work, holding the GIL.
#[inline]
pub fn short<T>(py: Python<'_>, work: impl FnOnce() -> shiftpoint::Result<T>) -> PyResult<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(outcome) => outcome.map_err(|error| to_python(py, error)),
        Err(panic) => Err(from_panic(py, &*panic)),
    }
}

/// Runs work without the GIL. It is interrupted when a signal handler raises, as on Ctrl-C.
pub fn long<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&Interrupt<'_>) -> shiftpoint::Result<T> + Send,
) -> PyResult<T> {
    let raised = OnceLock::new();
    let should_stop = || {
        let signalled = Python::try_attach(|py| py.check_signals().err()).flatten();
        signalled.is_some_and(|exception| raised.set(exception).is_ok())
    };
    let outcome = short(py, || py.detach(|| work(&Interrupt::new(&should_stop))));
    raised.into_inner().map_or(outcome, Err)
}

/// Options cross the boundary as JSON, so one binding serves every method.
pub fn parse_options<T: DeserializeOwned>(py: Python<'_>, json: &str) -> PyResult<T> {
    serde_json::from_str(json).map_err(|error| to_python(py, Error::Option(error.to_string())))
}

pub fn to_json(py: Python<'_>, options: &impl Serialize) -> PyResult<String> {
    serde_json::to_string(options)
        .map_err(|error| exception(py, "InternalError", (error.to_string(),)))
}
