//! Confidence intervals and p-values.

use arrow_array::{Float64Array, Int64Array, StringViewArray};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use shiftpoint::confidence::Interval;
use shiftpoint::detect::Detect;
use shiftpoint::stream::Groups;

use crate::arrays::Batch;
use crate::calls::{long, parse_options};
use crate::table::Table;

/// A row for each of the points, which rise. The options are those of `segment`.
#[pyfunction]
pub fn confidence(
    py: Python<'_>,
    batch: Batch<'_>,
    times: Option<PyReadonlyArray1<'_, f64>>,
    edges: Vec<usize>,
    points: Vec<usize>,
    options: &str,
) -> PyResult<Table> {
    let search: Detect = parse_options(py, options)?;
    let times = times.as_ref().map(PyReadonlyArray1::as_slice).transpose()?;
    let found = batch.with_rows(py, |rows| {
        long(py, |stop| search.judge_points(rows, times, Groups(&edges), &points, stop))
    })?;
    let each = || found.iter().map(|own| Some(&own.as_ref()?.interval));
    let direction = |own: &Interval| if own.after < own.before { "down" } else { "up" };
    let columns = found.iter().map(|own| own.as_ref().map_or(0, |own| own.column as u64));
    let table = Table::default()
        .with_rows("index", points.iter().map(|&point| point as u64))
        .with("kind", each().map(|own| Some(own?.kind.name())).collect::<StringViewArray>())
        .with("direction", each().map(|own| own.map(direction)).collect::<StringViewArray>())
        .with("size", measures(each(), |own| own.after - own.before))
        .with_rows("column", columns)
        .with("before", measures(each(), |own| own.before))
        .with("after", measures(each(), |own| own.after));
    Ok(with_intervals(table, &points, &each().collect::<Vec<_>>()))
}

/// Adds the columns of `confidence=`. A point with no interval has its own row for one.
pub fn with_intervals(table: Table, points: &[usize], intervals: &[Option<&Interval>]) -> Table {
    let rows = |of: fn(&Interval) -> usize| {
        let rows = points.iter().zip(intervals).map(|(&point, own)| own.map_or(point, of));
        Int64Array::from_iter_values(rows.map(|row| (row as u64).cast_signed()))
    };
    let each = || intervals.iter().copied();
    let percent = |own: &Interval| {
        if own.before == 0.0 {
            f64::NAN
        } else {
            (own.after - own.before) / own.before.abs() * 100.0
        }
    };
    table
        .with("index_low", rows(|own| *own.rows.start()))
        .with("index_high", rows(|own| *own.rows.end()))
        .with("size_low", measures(each(), |own| own.after - own.before - own.margin))
        .with("size_high", measures(each(), |own| own.after - own.before + own.margin))
        .with("percent", measures(each(), percent))
        .with("p_value", measures(each(), |own| own.p_value))
}

/// With null for NaN.
fn measures<'a>(
    intervals: impl Iterator<Item = Option<&'a Interval>>,
    of: fn(&Interval) -> f64,
) -> Float64Array {
    intervals.map(|own| own.map(of).filter(|value| !value.is_nan())).collect()
}
