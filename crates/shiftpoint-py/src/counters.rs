//! Counters in a whole table.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use shiftpoint::baseline::counter::{self, Counter};
use shiftpoint::monitor::TimeScale;
use shiftpoint::stream::NO_TIME;

use crate::calls::long;

/// The rate at each reading. `times` are as a monitor takes them, and `ticks` of them make a unit.
/// Each of `starts` begins another counter.
#[pyfunction]
pub fn counter_rates<'py>(
    py: Python<'py>,
    readings: PyReadonlyArray1<'_, f64>,
    times: PyReadonlyArray1<'_, i64>,
    floats: bool,
    ticks: f64,
    starts: Vec<usize>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (readings, times) = (readings.as_slice()?, times.as_slice()?);
    let scale = if floats { TimeScale::Floats } else { TimeScale::Ticks };
    let (mut counter, mut starts) = (Counter::default(), starts.into_iter().peekable());
    let rate = |(row, (&reading, &time)): (usize, (&f64, &i64))| {
        while starts.next_if(|&start| start <= row).is_some() {
            counter = Counter::default();
        }
        let reading = if time == NO_TIME { f64::NAN } else { reading };
        counter.rate(reading, time, |from, to| scale.elapsed(from, to) / ticks)
    };
    let rates = long(py, |_| Ok(readings.iter().zip(times).enumerate().map(rate).collect()))?;
    Ok(PyArray1::from_vec(py, rates))
}

#[pyfunction]
pub fn only_counts_up(values: PyReadonlyArray1<'_, f64>) -> bool {
    counter::only_counts_up(values.as_array().iter().copied())
}
