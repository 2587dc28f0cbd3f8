//! The monitor of many keys.

use std::sync::{Arc, Mutex};

use arrow_array::Int64Array;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use shiftpoint::monitor::{self, KeyColumn, Report};

use crate::arrays::Batch;
use crate::calls::{lock, long, parse_options, short, to_json};
use crate::changes::Changes;
use crate::keys::{self, Keys};
use crate::table::Table;

/// What `shiftpoint.Monitor` holds.
#[pyclass(frozen, module = "shiftpoint._native")]
pub struct Monitor(Mutex<monitor::Monitor>);

/// Changes; their keys, then their times; scores; offset; and threshold.
type Outcome = (Changes, Table, Py<PyArray1<f64>>, u64, Option<f64>);

fn outcome(py: Python<'_>, monitor: &monitor::Monitor, report: Report, texts: &[bool]) -> Outcome {
    let times: Int64Array = report.changes.iter().map(|found| found.time).collect();
    let labels = keys::export(report.changes.iter().map(|found| &found.key), texts);
    let changes = Changes {
        changes: report.changes.into_iter().map(|found| found.change).collect(),
        fields: Arc::from(monitor.settings().detector.method().fields()),
    };
    let scores = PyArray1::from_vec(py, report.scores).unbind();
    (changes, labels.with("time", times), scores, report.offset, monitor.threshold())
}

#[pymethods]
impl Monitor {
    #[new]
    fn new(py: Python<'_>, settings: &str) -> PyResult<Self> {
        let settings = parse_options(py, settings)?;
        short(py, || monitor::Monitor::new(settings)).map(|monitor| Self(monitor.into()))
    }

    /// A monitor, and the notes that were saved with it.
    #[staticmethod]
    fn from_bytes(py: Python<'_>, saved: &[u8]) -> PyResult<(Self, String)> {
        let (monitor, notes) = long(py, |stop| monitor::Monitor::from_bytes(saved, stop))?;
        Ok((Self(monitor.into()), notes))
    }

    fn to_bytes<'py>(&self, py: Python<'py>, notes: &str) -> PyResult<Bound<'py, PyBytes>> {
        let monitor = &*lock(py, &self.0)?;
        Ok(PyBytes::new(py, &long(py, |stop| monitor.to_bytes(notes, stop))?))
    }

    fn settings(&self, py: Python<'_>) -> PyResult<String> {
        to_json(py, lock(py, &self.0)?.settings())
    }

    /// Rows, skipped rows, late rows and keys.
    fn counts(&self, py: Python<'_>) -> PyResult<(u64, u64, u64, usize)> {
        let monitor = lock(py, &self.0)?;
        let counts = monitor.counts();
        Ok((counts.rows, counts.skipped, counts.late, monitor.key_count()))
    }

    fn clock(&self, py: Python<'_>) -> PyResult<Option<i64>> {
        Ok(lock(py, &self.0)?.clock())
    }

    /// `texts` says, for each key column, whether it is text.
    fn update(
        &self,
        py: Python<'_>,
        batch: Batch<'_>,
        times: Option<PyReadonlyArray1<'_, i64>>,
        keys: Option<Bound<'_, PyAny>>,
        texts: Vec<bool>,
    ) -> PyResult<Outcome> {
        let times = times.as_ref().map(PyReadonlyArray1::as_slice).transpose()?;
        let monitor = &mut *lock(py, &self.0)?;
        let report = batch.with_rows(py, |rows| {
            let keys = keys.filter(|_| !rows.is_empty());
            let keys = keys.map(|frame| Keys::import(&frame, rows.len())).transpose()?;
            let keys = keys.as_ref().map(|keys| keys as &dyn KeyColumn);
            long(py, |stop| monitor.update(monitor::Batch { rows, times, keys }, stop))
        })?;
        Ok(outcome(py, monitor, report, &texts))
    }

    /// Ends the keys that are older than `before`; or with none, the whole stream.
    fn end(&self, py: Python<'_>, before: Option<i64>, texts: Vec<bool>) -> PyResult<Outcome> {
        let monitor = &mut *lock(py, &self.0)?;
        let report = long(py, |_| match before {
            Some(time) => Ok(monitor.expire(time)),
            None => Ok(monitor.flush()),
        })?;
        Ok(outcome(py, monitor, report, &texts))
    }
}
