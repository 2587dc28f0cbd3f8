//! The functions of event times.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use shiftpoint::intervals::{Bursts, Volatility};
use shiftpoint::stream::Field;

use crate::calls::{long, parse_options};
use crate::table::Table;

#[pyfunction]
pub fn volatility(
    py: Python<'_>,
    times: PyReadonlyArray1<'_, f64>,
    options: &str,
) -> PyResult<Table> {
    let (options, times): (Volatility, _) = (parse_options(py, options)?, times.as_slice()?);
    let ratios = long(py, |stop| options.ratios(times, stop))?;
    let quiet = options.quiet_range();
    let alarms = ratios.iter().map(|ratio| f64::from(!ratio.is_nan() && !quiet.contains(ratio)));
    Ok(Table::default()
        .with_rows("index", 1..=ratios.len() as u64)
        .with_field(Field::float("volatility"), ratios.iter().copied())
        .with_field(Field::flag("alarm"), alarms))
}

#[pyfunction]
pub fn bursts(py: Python<'_>, times: PyReadonlyArray1<'_, f64>, options: &str) -> PyResult<Table> {
    let (options, times): (Bursts, _) = (parse_options(py, options)?, times.as_slice()?);
    let bursts = long(py, |stop| options.find(times, stop))?;
    Ok(Table::default()
        .with_rows("level", bursts.iter().map(|burst| burst.level as u64))
        .with_rows("first", bursts.iter().map(|burst| burst.first as u64))
        .with_rows("last", bursts.iter().map(|burst| burst.last as u64)))
}
