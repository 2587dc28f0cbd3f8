//! Tables for polars, through Arrow's C interface: eight times as fast as an array a column.

use std::sync::Arc;

use arrow_array::ffi::to_ffi;
use arrow_array::{
    Array, ArrayRef, BooleanArray, Float64Array, Int64Array, StringViewArray, StructArray,
};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use shiftpoint::stream::{Field, Kind};

use crate::calls::exception;

/// Named columns of one length. `polars.DataFrame` accepts it as it is.
#[pyclass(frozen, module = "shiftpoint._native")]
#[derive(Default)]
pub struct Table {
    columns: Vec<(String, ArrayRef)>,
}

impl Table {
    pub fn with_rows(self, name: &'static str, rows: impl Iterator<Item = u64>) -> Self {
        self.with(name, Int64Array::from_iter_values(rows.map(u64::cast_signed)))
    }

    pub fn with_field(self, field: Field, values: impl Iterator<Item = f64>) -> Self {
        match field.kind {
            Kind::Float => self.with(field.name, Float64Array::from_iter_values(values)),
            Kind::Integer => {
                self.with(field.name, Int64Array::from_iter_values(values.map(|v| v as i64)))
            }
            Kind::Flag => self.with(field.name, values.map(|v| v != 0.0).collect::<BooleanArray>()),
            Kind::Word(words) => {
                let words = values.map(|place| words.get(place as usize));
                self.with(field.name, words.collect::<StringViewArray>())
            }
        }
    }

    /// Adds a column for each field, from records that hold a value for each.
    pub fn with_records<'a>(
        self,
        fields: &[Field],
        records: impl Iterator<Item = &'a [f64]> + Clone,
    ) -> Self {
        fields.iter().enumerate().fold(self, |table, (at, &field)| {
            table.with_field(field, records.clone().map(|record| record[at]))
        })
    }

    pub fn with(mut self, name: impl Into<String>, column: impl Array + 'static) -> Self {
        self.columns.push((name.into(), Arc::new(column)));
        self
    }
}

#[pymethods]
impl Table {
    /// The protocol lets a producer ignore the requested schema.
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<(Bound<'py, PyCapsule>, Bound<'py, PyCapsule>)> {
        drop(requested_schema);
        let columns = self.columns.iter().map(|(name, array)| (name.as_str(), Arc::clone(array)));
        let (array, schema) = StructArray::try_from(columns.collect::<Vec<_>>())
            .and_then(|table| to_ffi(&table.into_data()))
            .map_err(|error| exception(py, "InternalError", (error.to_string(),)))?;
        Ok((
            PyCapsule::new_with_value(py, schema, c"arrow_schema")?,
            PyCapsule::new_with_value(py, array, c"arrow_array")?,
        ))
    }
}
