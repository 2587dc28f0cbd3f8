//! The MDL family's functions of whole series.

use pyo3::prelude::*;
use shiftpoint::mdl::Metachanges;

use crate::arrays::Batch;
use crate::calls::{long, parse_options};
use crate::table::Table;

#[pyfunction]
pub fn metachanges(
    py: Python<'_>,
    batch: Batch<'_>,
    points: Vec<u64>,
    options: &str,
) -> PyResult<Table> {
    let options: Metachanges = parse_options(py, options)?;
    let records =
        batch.with_rows(py, |rows| long(py, |stop| options.at_points(rows, &points, stop)))?;
    Ok(Table::default()
        .with_rows("index", points.into_iter())
        .with_records(&Metachanges::FIELDS, records.iter().map(<[f64; 4]>::as_slice)))
}
