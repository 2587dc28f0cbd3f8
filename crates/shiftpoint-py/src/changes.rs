//! Changes on their way into a table.

use std::sync::Arc;

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use shiftpoint::Change;
use shiftpoint::stream::{Field, Kind};

/// Stays native until someone asks for the columns, which most small batches never need.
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

    fn columns<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let changes = || self.changes.iter();
        let detected_at = changes().map(|change| change.detected_at.cast_signed());
        let columns = PyDict::new(py);
        columns.set_item("index", self.points(py))?;
        columns.set_item("detected_at", PyArray1::from_iter(py, detected_at))?;
        columns.set_item("score", PyArray1::from_iter(py, changes().map(|change| change.score)))?;
        add_fields(&columns, &self.fields, changes().map(|change| change.details.as_slice()))?;
        Ok(columns)
    }
}

/// Adds one array for each field, from records that hold a value for each.
pub fn add_fields<'a>(
    columns: &Bound<'_, PyDict>,
    fields: &[Field],
    records: impl Iterator<Item = &'a [f64]> + Clone,
) -> PyResult<()> {
    let py = columns.py();
    for (number, field) in fields.iter().enumerate() {
        let values = records.clone().map(|record| record[number]);
        let array = match field.kind {
            Kind::Float => PyArray1::from_iter(py, values).into_any(),
            Kind::Integer => PyArray1::from_iter(py, values.map(|value| value as i64)).into_any(),
            Kind::Flag => PyArray1::from_iter(py, values.map(|value| value != 0.0)).into_any(),
        };
        columns.set_item(field.name, array)?;
    }
    Ok(())
}
