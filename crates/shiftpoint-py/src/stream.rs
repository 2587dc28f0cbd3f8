//! The one binding that serves every streaming detector.

use std::sync::{Arc, Mutex};

use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyFloat, PyInt, PyTuple};
use shiftpoint::stream::{ClockUse, Field, Groups, level_exceeded};
use shiftpoint::{Change, Interrupt};

use crate::arrays::Batch;
use crate::calls::{exception, lock, long, parse_options, short, to_json};
use crate::changes::Changes;

/// The base of `shiftpoint.Detector`, so that `push` reaches the core with no Python in between.
#[pyclass(subclass, frozen, module = "shiftpoint._native")]
pub struct Stream {
    /// Empty until the subclass has gathered its options.
    opened: Mutex<Option<Opened>>,
}

/// Changes, scores, offset and threshold.
type Outcome<Scores> = (Changes, Scores, u64, Option<f64>);

struct Opened {
    stream: shiftpoint::Stream,
    fields: Arc<[Field]>,
}

impl Opened {
    fn changes(&self, changes: Vec<Change>) -> Changes {
        Changes { changes, fields: Arc::clone(&self.fields) }
    }
}

impl Stream {
    #[inline]
    fn with<T>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Opened) -> PyResult<T>,
    ) -> PyResult<T> {
        match &mut *lock(py, &self.opened)? {
            Some(opened) => work(opened),
            None => Err(exception(py, "StateError", ("use a detector class, such as SMDL",))),
        }
    }

    fn install(&self, py: Python<'_>, stream: shiftpoint::Stream) -> PyResult<()> {
        let fields = stream.method().fields().into();
        *lock(py, &self.opened)? = Some(Opened { stream, fields });
        Ok(())
    }

    #[inline]
    fn push_numbers(&self, py: Python<'_>, row: &[f64]) -> PyResult<Option<Changes>> {
        self.with(py, |opened| {
            let change = short(py, || opened.stream.push(row))?;
            Ok(change.map(|change| opened.changes(vec![change])))
        })
    }
}

#[pymethods]
impl Stream {
    #[new]
    #[pyo3(signature = (*_args, **_kwargs))]
    fn new(_args: &Bound<'_, PyTuple>, _kwargs: Option<&Bound<'_, PyDict>>) -> Self {
        Self { opened: Mutex::new(None) }
    }

    /// Take one row: a number, or a number for each column.
    ///
    /// Returns the `Change` that the row settled, or None. The row's score is not kept.
    fn push<'py>(
        this: &Bound<'py, Self>,
        row: &Bound<'py, PyAny>,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let py = this.py();
        let is_number = row.is_instance_of::<PyFloat>() || row.is_instance_of::<PyInt>();
        let settled = if is_number && let Ok(value) = row.extract() {
            this.get().push_numbers(py, &[value])?
        } else {
            let values: Vec<f64> = this.call_method1("_as_row", (row,))?.extract()?;
            this.get().push_numbers(py, &values)?
        };
        settled.map(|changes| this.call_method1("_as_change", (changes,))).transpose()
    }

    /// Forget all rows and keep the options.
    fn reset(&self, py: Python<'_>) -> PyResult<()> {
        self.with(py, |opened| {
            opened.stream.reset();
            Ok(())
        })
    }

    /// The whole state, for `shiftpoint.from_bytes`.
    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        self.with(py, |opened| Ok(PyBytes::new(py, &short(py, || Ok(opened.stream.to_bytes()))?)))
    }

    /// How many rows the detector has taken.
    #[getter]
    fn rows_seen(&self, py: Python<'_>) -> PyResult<u64> {
        self.with(py, |opened| Ok(opened.stream.rows_seen()))
    }

    /// The bound on `detected_at - index`, or None if there is none.
    #[getter]
    fn max_delay(&self, py: Python<'_>) -> PyResult<Option<usize>> {
        self.with(py, |opened| Ok(opened.stream.method().max_delay()))
    }

    #[pyo3(name = "_threshold")]
    fn threshold(&self, py: Python<'_>) -> PyResult<Option<f64>> {
        self.with(py, |opened| Ok(opened.stream.threshold()))
    }

    #[pyo3(name = "_reads_clock")]
    fn reads_clock(&self, py: Python<'_>) -> PyResult<bool> {
        self.with(py, |opened| Ok(opened.stream.method().clock_use() != ClockUse::Ignored))
    }

    #[pyo3(name = "_takes_gaps")]
    fn takes_gaps(&self, py: Python<'_>) -> PyResult<bool> {
        self.with(py, |opened| Ok(opened.stream.method().takes_gaps()))
    }

    #[pyo3(name = "_gauge")]
    fn gauge(&self, py: Python<'_>, name: &str) -> PyResult<Option<f64>> {
        self.with(py, |opened| short(py, || Ok(opened.stream.gauge(name))))
    }

    #[pyo3(name = "_open")]
    fn open(&self, py: Python<'_>, options: &str) -> PyResult<()> {
        let options = parse_options(py, options)?;
        self.install(py, short(py, || shiftpoint::Stream::new(options))?)
    }

    #[pyo3(name = "_restore")]
    fn restore(&self, py: Python<'_>, saved: &[u8]) -> PyResult<()> {
        self.install(py, long(py, |_| shiftpoint::Stream::from_bytes(saved))?)
    }

    /// Takes over the state of another object, which is left empty.
    #[pyo3(name = "_adopt")]
    fn adopt(&self, py: Python<'_>, other: &Self) -> PyResult<()> {
        let opened = lock(py, &other.opened)?.take();
        *lock(py, &self.opened)? = opened;
        Ok(())
    }

    #[pyo3(name = "_options")]
    fn options(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |opened| to_json(py, opened.stream.options()))
    }

    /// Fills `scores`. The outcome says how many of them to skip.
    #[pyo3(name = "_update", signature = (batch, scores, gaps = false))]
    fn update(
        &self,
        py: Python<'_>,
        batch: Batch<'_>,
        mut scores: PyReadwriteArray1<'_, f64>,
        gaps: bool,
    ) -> PyResult<Outcome<usize>> {
        let scores = scores.as_slice_mut()?;
        self.with(py, |opened| {
            let stream = &mut opened.stream;
            let settled = batch.with_rows(py, |rows| {
                let rows = rows.with_gaps(gaps);
                if stream.is_short(rows) {
                    short(py, || stream.update_into(rows, scores, &Interrupt::never()))
                } else {
                    long(py, |interrupt| stream.update_into(rows, scores, interrupt))
                }
            })?;
            let threshold = stream.threshold();
            Ok((opened.changes(settled.changes), settled.skipped, settled.offset, threshold))
        })
    }

    /// Runs each group of rows through a stream of its own. This one is left as it is.
    #[pyo3(name = "_detect_groups")]
    fn detect_groups(
        &self,
        py: Python<'_>,
        batch: Batch<'_>,
        edges: Vec<usize>,
        gaps: bool,
    ) -> PyResult<Outcome<Py<PyArray1<f64>>>> {
        self.with(py, |opened| {
            let stream = &opened.stream;
            batch.with_rows(py, |rows| {
                let rows = rows.with_gaps(gaps);
                let (changes, scores) = long(py, |stop| Groups(&edges).detect(stream, rows, stop))?;
                let threshold =
                    scores.first().and_then(|_| stream.method().threshold(rows.width()));
                Ok((opened.changes(changes), PyArray1::from_vec(py, scores).unbind(), 0, threshold))
            })
        })
    }

    /// The level that `count` peaks of these scores would exceed, if there are enough to tell.
    #[pyo3(name = "_level_exceeded")]
    fn level_exceeded(
        &self,
        py: Python<'_>,
        scores: PyReadonlyArray1<'_, f64>,
        count: f64,
    ) -> PyResult<Option<f64>> {
        let window = self.with(py, |opened| Ok(opened.stream.method().window()))?;
        let scores = scores.as_slice()?;
        long(py, |_| Ok(level_exceeded(scores, window, count)))
    }

    #[pyo3(name = "_flush")]
    fn flush(&self, py: Python<'_>) -> PyResult<Outcome<Py<PyArray1<f64>>>> {
        self.with(py, |opened| {
            let update = short(py, || Ok(opened.stream.flush()))?;
            let scores = PyArray1::from_vec(py, update.scores).unbind();
            Ok((opened.changes(update.changes), scores, update.offset, opened.stream.threshold()))
        })
    }
}
