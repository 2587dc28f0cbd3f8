//! The density ratio of two plain samples.

use numpy::PyArray1;
use pyo3::prelude::*;
use shiftpoint::density_ratio::{DensityRatio, FittedRatio};

use crate::arrays::Batch;
use crate::calls::{long, parse_options, short};

#[pyclass(frozen, module = "shiftpoint._native")]
pub struct Ratio(FittedRatio);

#[pymethods]
impl Ratio {
    #[staticmethod]
    fn fit(
        py: Python<'_>,
        numerator: Batch<'_>,
        denominator: Batch<'_>,
        options: &str,
    ) -> PyResult<Self> {
        let options: DensityRatio = parse_options(py, options)?;
        let fitted = numerator.with_rows(py, |above| {
            denominator.with_rows(py, |below| long(py, |stop| options.fit(above, below, stop)))
        });
        fitted.map(Self)
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, bytes: &[u8]) -> PyResult<Self> {
        short(py, || FittedRatio::from_bytes(bytes)).map(Self)
    }

    fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    fn at<'py>(&self, py: Python<'py>, batch: Batch<'_>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let values = batch.with_rows(py, |rows| long(py, |stop| self.0.at(rows, stop)))?;
        Ok(PyArray1::from_vec(py, values))
    }

    #[getter]
    fn divergence(&self) -> f64 {
        self.0.divergence
    }

    #[getter]
    fn sigma(&self) -> f64 {
        self.0.sigma
    }

    #[getter]
    fn ridge(&self) -> Option<f64> {
        self.0.ridge
    }
}
