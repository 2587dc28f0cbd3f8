//! The MDL family's functions of whole series.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use shiftpoint::mdl::Metachanges;

use crate::arrays::Batch;
use crate::calls::{long, parse_options};
use crate::changes::add_fields;

#[pyfunction]
pub fn metachanges<'py>(
    py: Python<'py>,
    batch: Batch<'py>,
    points: Vec<u64>,
    options: &str,
) -> PyResult<Bound<'py, PyDict>> {
    let options: Metachanges = parse_options(py, options)?;
    let records =
        batch.with_rows(py, |rows| long(py, |stop| options.at_points(rows, &points, stop)))?;
    let columns = PyDict::new(py);
    add_fields(&columns, &Metachanges::FIELDS, records.iter().map(<[f64; 4]>::as_slice))?;
    Ok(columns)
}
