//! Drift, regimes and joint changes of whole tables.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use shiftpoint::distribution;
use shiftpoint::drift::{Aspect, Drift, Periods, Shift};
use shiftpoint::regimes::Regimes;
use shiftpoint::stream::Groups;

use crate::arrays::Batch;
use crate::calls::{long, parse_options};

/// A period, its nats, whether it departs from the reference, its aspect, and that aspect's value.
type Change = (usize, f64, bool, &'static str, f64);

/// The changes in one column, and the distance of each period.
#[pyfunction]
#[expect(clippy::too_many_arguments, reason = "they are the fields of two structs")]
pub fn column_drift<'py>(
    py: Python<'py>,
    values: PyReadonlyArray1<'_, f64>,
    categories: Option<usize>,
    of_rows: PyReadonlyArray1<'_, u32>,
    strata: PyReadonlyArray1<'_, u8>,
    has_reference: bool,
    columns: usize,
    sensitivity: f64,
) -> PyResult<(Vec<Change>, Bound<'py, PyArray1<f64>>)> {
    let periods =
        Periods { of_rows: of_rows.as_slice()?, strata: strata.as_slice()?, has_reference };
    let (values, drift) = (values.as_slice()?, Drift { sensitivity, columns });
    let found = long(py, |_| drift.column(values, categories, periods))?;
    let change = |&Shift { index, nats, aspect, from_reference }: &Shift| {
        let (aspect, value) = match aspect {
            Aspect::Missing => ("missing", f64::NAN),
            Aspect::Category => ("category", f64::NAN),
            Aspect::Level => ("level", f64::NAN),
            Aspect::Spread => ("spread", f64::NAN),
            Aspect::Above(value) => ("above", value),
            Aspect::Below(value) => ("below", value),
        };
        (index, nats, from_reference, aspect, value)
    };
    Ok((found.changes.iter().map(change).collect(), found.distances.into_pyarray(py)))
}

/// The regime of each row. `tuning` is JSON.
#[pyfunction]
pub fn regime_labels<'py>(
    py: Python<'py>,
    batch: Batch<'_>,
    edges: Vec<usize>,
    steps: Vec<(usize, usize)>,
    count: Option<usize>,
    tuning: &str,
) -> PyResult<Bound<'py, PyArray1<i64>>> {
    let search = Regimes { count, tuning: parse_options(py, tuning)? };
    let labels = batch
        .with_rows(py, |rows| long(py, |stop| search.labels(rows, Groups(&edges), &steps, stop)))?;
    Ok(PyArray1::from_iter(py, labels.into_iter().map(|label| i64::from(label as u8))))
}

/// The row, the nats and the columns of each change in the joint distribution.
#[pyfunction]
pub fn distribution_cuts(
    py: Python<'_>,
    batch: Batch<'_>,
    categorical: Vec<bool>,
    sensitivity: f64,
    count: Option<usize>,
) -> PyResult<Vec<(usize, f64, Vec<usize>)>> {
    let cuts = batch.with_rows(py, |rows| {
        long(py, |stop| distribution::cuts(rows, &categorical, sensitivity, count, stop))
    })?;
    Ok(cuts.into_iter().map(|cut| (cut.index, cut.nats, cut.columns)).collect())
}
