//! Borrowing `NumPy` memory as rows.

use numpy::{
    PyArrayMethods, PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArray, PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use shiftpoint::Rows;

use crate::calls::to_python;

/// Contiguous float64 data, as `shiftpoint._core.batches` prepares it.
#[derive(FromPyObject)]
pub enum Batch<'py> {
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
        let rows = match self {
            Self::Array(array) => return work(rows_of(py, array.as_untyped(), array.as_slice()?)?),
            Self::Columns(columns) => {
                slices =
                    columns.iter().map(PyReadonlyArray1::as_slice).collect::<Result<_, _>>()?;
                Rows::from_columns(&slices)
            }
        };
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
