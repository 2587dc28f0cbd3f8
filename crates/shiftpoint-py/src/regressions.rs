//! Recent changes in a history of benchmarks.

use arrow_array::{BooleanArray, Float64Array};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use shiftpoint::regressions::{Benchmark, Regressions, Step};

use crate::calls::{long, parse_options};
use crate::table::Table;

/// The steps, and the benchmarks that were checked. `edges` has each benchmark's first row, and
/// then the end.
#[pyfunction]
pub fn regressions(
    py: Python<'_>,
    commits: PyReadonlyArray1<'_, u32>,
    values: PyReadonlyArray1<'_, f64>,
    edges: Vec<usize>,
    higher_is_better: Vec<bool>,
    options: &str,
) -> PyResult<(Table, Vec<usize>)> {
    let options: Regressions = parse_options(py, options)?;
    let (commits, values) = (commits.as_slice()?, values.as_slice()?);
    let found = long(py, |stop| {
        let suite = edges.windows(2).zip(&higher_is_better).map(|(pair, &higher_is_better)| {
            let rows = pair[0]..pair[1];
            Benchmark { commits: &commits[rows.clone()], values: &values[rows], higher_is_better }
        });
        options.find(&suite.collect::<Vec<_>>(), stop)
    })?;
    let each = || found.steps.iter();
    let floats = |of: fn(&Step) -> f64| each().map(of).collect::<Float64Array>();
    let flags = |of: fn(&Step) -> bool| each().map(of).collect::<BooleanArray>();
    let steps = Table::default()
        .with_rows("benchmark", each().map(|step| step.benchmark as u64))
        .with_rows("commit", each().map(|step| step.commit.into()))
        .with_rows("first_commit", each().map(|step| step.first_commit.into()))
        .with_rows("last_commit", each().map(|step| step.last_commit.into()))
        .with("before", floats(|step| step.before))
        .with("after", floats(|step| step.after))
        .with("p_value", floats(|step| step.p_value))
        .with("is_worse", flags(|step| step.is_worse))
        .with("is_confirmed", flags(|step| step.is_confirmed));
    Ok((steps, found.checked))
}
