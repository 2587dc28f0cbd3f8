//! Borrowing `NumPy` memory as rows.

use numpy::{
    PyArrayMethods, PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArray, PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use shiftpoint::Rows;

use crate::calls::to_python;

/// Contiguous float64 data, as `shiftpoint._core.batches` prepares it: alone, or in a pair with
/// its clock.
pub struct Batch<'py> {
    values: Values<'py>,
    clock: Option<PyReadonlyArray1<'py, i64>>,
}

impl<'py> FromPyObject<'_, 'py> for Batch<'py> {
    type Error = PyErr;

    fn extract(batch: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let is_pair = batch.is_instance_of::<PyTuple>();
        let (values, clock) = if is_pair { batch.extract()? } else { (batch.extract()?, None) };
        Ok(Self { values, clock })
    }
}

#[derive(FromPyObject)]
enum Values<'py> {
    Array(PyReadonlyArrayDyn<'py, f64>),
    Columns(Vec<PyReadonlyArray1<'py, f64>>),
}

impl Batch<'_> {
    pub fn with_rows<T>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(Rows<'_>) -> PyResult<T>,
    ) -> PyResult<T> {
        let slices: Vec<&[f64]>;
        let rows = match &self.values {
            Values::Array(array) => Ok(rows_of(py, array.as_untyped(), array.as_slice()?)?),
            Values::Columns(columns) => {
                slices =
                    columns.iter().map(PyReadonlyArray1::as_slice).collect::<Result<_, _>>()?;
                Rows::from_columns(&slices)
            }
        };
        let clock = self.clock.as_ref().map(PyReadonlyArray1::as_slice).transpose()?;
        let rows = rows.and_then(|rows| clock.map_or(Ok(rows), |clock| rows.with_clock(clock)));
        work(rows.map_err(|error| to_python(py, error))?)
    }
}

/// An array's values as rows. `as_slice` accepts either order, and does not say which it found.
pub fn rows_of<'a>(
    py: Python<'_>,
    array: &Bound<'_, PyUntypedArray>,
    values: &'a [f64],
) -> PyResult<Rows<'a>> {
    let width = array.shape().get(1).copied().unwrap_or(1);
    let layout = if array.is_c_contiguous() { Rows::row_major } else { Rows::column_major };
    layout(values, width).map_err(|error| to_python(py, error))
}
