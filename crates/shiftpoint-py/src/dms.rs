//! Dynamic model selection and the PSMS coder.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use shiftpoint::dms::psms::{self, Psms, Series};
use shiftpoint::dms::{self, Order, Select, Selection, Switch, Test};

use crate::arrays::Batch;
use crate::calls::{exception, long, parse_options, short};
use crate::table::Table;

type Array<'py, T> = Bound<'py, PyArray1<T>>;

fn integers(py: Python<'_>, values: Vec<usize>) -> Array<'_, i64> {
    PyArray1::from_iter(py, values.into_iter().map(|value| (value as u64).cast_signed()))
}

fn path_and_length(py: Python<'_>, selection: Selection) -> (Array<'_, i64>, f64) {
    (integers(py, selection.path), selection.code_length)
}

#[pyfunction]
pub fn dms_select<'py>(
    py: Python<'py>,
    batch: Batch<'_>,
    options: &str,
) -> PyResult<(Array<'py, i64>, f64)> {
    let options: Select = parse_options(py, options)?;
    let selection = batch.with_rows(py, |table| long(py, |stop| options.run(table, stop)))?;
    Ok(path_and_length(py, selection))
}

#[pyfunction]
pub fn dms_order<'py>(
    py: Python<'py>,
    series: PyReadonlyArray1<'_, f64>,
    options: &str,
) -> PyResult<(Array<'py, i64>, f64)> {
    let (options, series): (Order, _) = (parse_options(py, options)?, series.as_slice()?);
    Ok(path_and_length(py, long(py, |stop| options.run(series, stop))?))
}

/// The fields of `shiftpoint.dms.Verdict`.
#[derive(IntoPyObject)]
pub struct Verdict {
    index: Option<usize>,
    best_index: Option<usize>,
    statistic: f64,
    penalty: f64,
    type1_bound: f64,
    overall_type1_bound: f64,
    type2_exponent: Option<f64>,
}

#[pyfunction]
pub fn dms_test(py: Python<'_>, batch: Batch<'_>, options: &str) -> PyResult<Verdict> {
    let options: Test = parse_options(py, options)?;
    let found = batch.with_rows(py, |table| long(py, |stop| options.run(table, stop)))?;
    Ok(Verdict {
        index: found.index,
        best_index: found.best_index,
        statistic: found.statistic,
        penalty: found.penalty,
        type1_bound: found.type1_bound,
        overall_type1_bound: found.overall_type1_bound,
        type2_exponent: found.type2_exponent,
    })
}

#[pyclass(module = "shiftpoint._native")]
pub struct Selector(dms::Selector);

fn switch_table(switches: &[Switch]) -> Table {
    Table::default()
        .with_rows("index", switches.iter().map(|switch| switch.index))
        .with_rows("detected_at", switches.iter().map(|switch| switch.detected_at))
        .with_rows("previous", switches.iter().map(|switch| switch.previous as u64))
        .with_rows("model", switches.iter().map(|switch| switch.model as u64))
}

impl Selector {
    /// A second caller is refused, as by a detector.
    fn claim<'py>(this: &Bound<'py, Self>) -> PyResult<PyRefMut<'py, Self>> {
        this.try_borrow_mut().map_err(|_| exception(this.py(), "BusyError", ()))
    }
}

#[pymethods]
impl Selector {
    #[new]
    fn new(py: Python<'_>, options: &str) -> PyResult<Self> {
        let options = parse_options(py, options)?;
        short(py, || dms::Selector::new(options)).map(Self)
    }

    fn update(this: &Bound<'_, Self>, batch: Batch<'_>) -> PyResult<Table> {
        let (py, selector) = (this.py(), &mut Self::claim(this)?.0);
        let switches = batch.with_rows(py, |rows| long(py, |stop| selector.update(rows, stop)))?;
        Ok(switch_table(&switches))
    }

    fn flush(this: &Bound<'_, Self>) -> PyResult<Table> {
        let selector = &mut Self::claim(this)?.0;
        short(this.py(), || Ok(switch_table(&selector.flush())))
    }

    fn reset(this: &Bound<'_, Self>) -> PyResult<()> {
        Self::claim(this).map(|mut selector| selector.0.reset())
    }

    /// The rows seen, the latest certain model, and the code length.
    fn status(this: &Bound<'_, Self>) -> PyResult<(u64, Option<usize>, f64)> {
        let selector = &Self::claim(this)?.0;
        Ok((selector.rows_seen(), selector.model(), selector.code_length()))
    }
}

/// The fields of `shiftpoint.psms.Fit`.
#[derive(IntoPyObject)]
pub struct Fit<'py> {
    points: Array<'py, i64>,
    parameters: Array<'py, f64>,
    grid: Array<'py, f64>,
    fisher_length: f64,
    code_length: f64,
}

#[pyfunction]
pub fn psms_fit<'py>(
    py: Python<'py>,
    series: PyReadonlyArray1<'_, f64>,
    options: &str,
) -> PyResult<Fit<'py>> {
    let (options, series): (Psms, _) = (parse_options(py, options)?, series.as_slice()?);
    let fit = long(py, |stop| options.fit(series, stop))?;
    Ok(Fit {
        points: integers(py, fit.points),
        parameters: PyArray1::from_iter(py, fit.states.iter().map(|&state| fit.grid[state])),
        grid: PyArray1::from_vec(py, fit.grid),
        fisher_length: fit.fisher_length,
        code_length: fit.code_length,
    })
}

#[pyfunction]
pub fn psms_bounds(py: Python<'_>, rows: u64, changes: u64, length: f64) -> PyResult<(f64, f64)> {
    short(py, || psms::redundancy_bounds(rows, changes, length))
}

#[pyfunction]
pub fn psms_encode(
    py: Python<'_>,
    series: PyReadonlyArray1<'_, f64>,
    family: &str,
) -> PyResult<Vec<u8>> {
    let (family, series) = (parse_options(py, family)?, series.as_slice()?);
    long(py, |stop| psms::encode(&Series::new(series, family)?, stop))
}

#[pyfunction]
pub fn psms_decode<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyAny>> {
    Ok(match long(py, |stop| psms::decode(bytes, stop))? {
        Series::Bits(bits) => PyArray1::from_iter(py, bits.into_iter().map(i8::from)).into_any(),
        Series::Counts(counts) => {
            PyArray1::from_iter(py, counts.into_iter().map(i64::from)).into_any()
        }
    })
}

#[pyfunction]
pub fn psms_compress(py: Python<'_>, file: &[u8]) -> PyResult<(Vec<u8>, String)> {
    long(py, |stop| psms::compress(file, stop))
}

#[pyfunction]
pub fn psms_decompress(py: Python<'_>, bytes: &[u8]) -> PyResult<Vec<u8>> {
    long(py, |stop| psms::decompress(bytes, stop))
}

#[pyfunction]
pub fn psms_max_file_bytes() -> usize {
    psms::MAX_FILE_BYTES
}
