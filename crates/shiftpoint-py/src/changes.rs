//! Changes on their way into a table.

use std::sync::Arc;

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use shiftpoint::Change;
use shiftpoint::stream::Field;

use crate::table::Table;

/// Stays native until someone asks for the table, which most small batches never need.
#[pyclass(frozen, module = "shiftpoint._native")]
pub struct Changes {
    pub changes: Vec<Change>,
    pub fields: Arc<[Field]>,
}

#[pymethods]
impl Changes {
    fn __len__(&self) -> usize {
        self.changes.len()
    }

    fn field_names<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, self.fields.iter().map(|field| field.name))
    }

    fn points<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<i64>> {
        PyArray1::from_iter(py, self.changes.iter().map(|change| change.index.cast_signed()))
    }

    fn table(&self) -> Table {
        let changes = || self.changes.iter();
        Table::default()
            .with_rows("index", changes().map(|change| change.index))
            .with_rows("detected_at", changes().map(|change| change.detected_at))
            .with_field(Field::float("score"), changes().map(|change| change.score))
            .with_records(&self.fields, changes().map(|change| change.details.as_slice()))
    }
}
