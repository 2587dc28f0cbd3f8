//! The monitor of many keys.

use std::sync::{Arc, Mutex};

use arrow_array::Int64Array;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use shiftpoint::monitor::{self, Counters, Idleness, KeyColumn, Report, TimeScale};
use shiftpoint::stream::Field;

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
    fn from_bytes(py: Python<'_>, saved: PyReadonlyArray1<'_, u8>) -> PyResult<(Self, String)> {
        let saved = saved.as_slice()?;
        let (monitor, notes) = long(py, |stop| monitor::Monitor::from_bytes_lazily(saved, stop))?;
        Ok((Self(monitor.into()), notes))
    }

    fn to_bytes<'py>(&self, py: Python<'py>, notes: &str) -> PyResult<Bound<'py, PyBytes>> {
        let monitor = &*lock(py, &self.0)?;
        Ok(PyBytes::new(py, &long(py, |stop| monitor.to_bytes(notes, stop))?))
    }

    /// Calls `out` with each part of the same bytes.
    fn write(&self, py: Python<'_>, notes: &str, out: Py<PyAny>) -> PyResult<()> {
        let (monitor, mut raised) = (&*lock(py, &self.0)?, None);
        let mut write = |part: &[u8]| {
            raised = Python::attach(|py| out.call1(py, (PyBytes::new(py, part),))).err();
            raised.as_ref().map_or(Ok(()), |_| Err(shiftpoint::Error::Interrupted))
        };
        let written = long(py, |stop| monitor.write(notes, &mut write, stop));
        raised.map_or(written, Err)
    }

    fn settings(&self, py: Python<'_>) -> PyResult<String> {
        to_json(py, lock(py, &self.0)?.settings())
    }

    /// Rows, skipped rows, late rows, keys, and the late rows with a wrong clock.
    fn counts(&self, py: Python<'_>) -> PyResult<(u64, u64, u64, usize, u64)> {
        let monitor = lock(py, &self.0)?;
        let counts = monitor.counts();
        Ok((counts.rows, counts.skipped, counts.late, monitor.key_count(), monitor.mistimed_rows()))
    }

    fn clock(&self, py: Python<'_>) -> PyResult<Option<i64>> {
        Ok(lock(py, &self.0)?.clock())
    }

    fn set_limits(&self, py: Python<'_>, drop_late: bool, max_keys: usize) -> PyResult<()> {
        let monitor = &mut *lock(py, &self.0)?;
        short(py, || monitor.set_limits(drop_late, max_keys))
    }

    fn set_float_times(&self, py: Python<'_>, floats: bool) -> PyResult<()> {
        lock(py, &self.0)?.set_time_scale(if floats {
            TimeScale::Floats
        } else {
            TimeScale::Ticks
        });
        Ok(())
    }

    fn set_counters(&self, py: Python<'_>, columns: Vec<usize>, ticks: f64) -> PyResult<()> {
        let monitor = &mut *lock(py, &self.0)?;
        short(py, || monitor.set_counters(Counters { columns, ticks }))
    }

    /// `texts` says, for each key column, whether it is text.
    fn update(
        &self,
        py: Python<'_>,
        batch: Batch<'_>,
        times: Option<PyReadonlyArray1<'_, i64>>,
        keys: Option<Bound<'_, PyAny>>,
        texts: Vec<bool>,
        excluded: Option<PyReadonlyArray1<'_, bool>>,
    ) -> PyResult<Outcome> {
        let excluded = excluded.as_ref().map_or(Ok(&[][..]), PyReadonlyArray1::as_slice)?;
        let times = times.as_ref().map(PyReadonlyArray1::as_slice).transpose()?;
        let monitor = &mut *lock(py, &self.0)?;
        let report = batch.with_rows(py, |rows| {
            let keys = keys.filter(|_| !rows.is_empty());
            let keys = keys.map(|frame| Keys::import(&frame, rows.len())).transpose()?;
            let keys = keys.as_ref().map(|keys| keys as &dyn KeyColumn);
            let batch = monitor::Batch { rows, times, keys };
            long(py, |stop| monitor.update_excluding(batch, excluded, stop))
        })?;
        Ok(outcome(py, monitor, report, &texts))
    }

    /// What ending the idle keys settles, and the time that was taken for the present.
    fn expire(
        &self,
        py: Python<'_>,
        span: f64,
        trust_lone_rows: bool,
        texts: Vec<bool>,
    ) -> PyResult<(Outcome, Option<i64>)> {
        let monitor = &mut *lock(py, &self.0)?;
        let (report, now) =
            long(py, |stop| monitor.expire_idle(Idleness { span, trust_lone_rows }, stop))?;
        Ok((outcome(py, monitor, report, &texts), now))
    }

    fn open_alerts(&self, py: Python<'_>, texts: Vec<bool>) -> PyResult<Outcome> {
        let monitor = &mut *lock(py, &self.0)?;
        let changes = long(py, |stop| monitor.open_alerts(stop))?;
        Ok(outcome(py, monitor, Report { changes, ..Report::default() }, &texts))
    }

    /// The keys, and then whether each is still learning.
    fn learning(&self, py: Python<'_>, texts: Vec<bool>) -> PyResult<Table> {
        let monitor = &mut *lock(py, &self.0)?;
        let gauges = long(py, |stop| monitor.gauges("learning", stop))?;
        let keys = keys::export(gauges.iter().map(|(key, _)| key), &texts);
        Ok(keys.with_field(
            Field::flag("learning"),
            gauges.iter().map(|(_, gauge)| gauge.unwrap_or(0.0)),
        ))
    }

    fn flush(&self, py: Python<'_>, texts: Vec<bool>) -> PyResult<Outcome> {
        let monitor = &mut *lock(py, &self.0)?;
        let report = long(py, |stop| monitor.resume_all(stop).map(|()| monitor.flush()))?;
        Ok(outcome(py, monitor, report, &texts))
    }
}
