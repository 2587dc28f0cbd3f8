//! Bags of data: the detector, distances, and the features of graphs.

use std::cell::Cell;
use std::sync::Mutex;

use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyTuple};
use shiftpoint::Rows;
use shiftpoint::bags::{BagDistance, BagUpdate, Edge, Emd, GraphFeatures, Verdict, Weighted};

use crate::arrays::{Batch, rows_of};
use crate::calls::{exception, lock, long, parse_options, short};
use crate::changes::Changes;

type Floats = Py<PyArray1<f64>>;
type Weights<'py> = Option<PyReadonlyArray1<'py, f64>>;
/// Contiguous arrays, as `shiftpoint.bags` prepares them.
type Bags<'py> = Vec<Bound<'py, PyArray2<f64>>>;
/// Changes; the score, bounds and margin of each bag, one bag after another; and the offset.
type Outcome = (Changes, Floats, u64);

/// The `numpy` crate checks each borrow against all others of the same base array, which took five
/// seconds for 40,000 bags that were views of one table. So these borrows are not registered.
#[expect(unsafe_code)]
fn rows_of_each<'a>(py: Python<'_>, bags: &'a Bags<'_>) -> PyResult<Vec<Rows<'a>>> {
    // SAFETY: `bags` keeps the arrays alive, and they are only read. The register would guard them
    // against writers in Rust alone, and this module writes only to arrays made for that call.
    bags.iter().map(|bag| rows_of(py, bag.as_untyped(), unsafe { bag.as_slice() }?)).collect()
}

fn slice_of<'a>(weights: &'a Weights<'_>) -> PyResult<Option<&'a [f64]>> {
    Ok(weights.as_ref().map(PyReadonlyArray1::as_slice).transpose()?)
}

fn outcome(py: Python<'_>, update: BagUpdate) -> Outcome {
    let verdicts =
        update.verdicts.iter().flat_map(|bag| [bag.score, bag.low, bag.high, bag.margin]);
    let changes = Changes { changes: update.changes, fields: Verdict::FIELDS.into() };
    (changes, PyArray1::from_iter(py, verdicts).unbind(), update.offset)
}

/// The base of `shiftpoint.BagDetector`.
#[pyclass(subclass, frozen, module = "shiftpoint._native")]
pub struct BagStream {
    /// Empty until the subclass has gathered its options.
    opened: Mutex<Option<shiftpoint::bags::BagStream>>,
}

impl BagStream {
    fn with<T>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut shiftpoint::bags::BagStream) -> PyResult<T>,
    ) -> PyResult<T> {
        match &mut *lock(py, &self.opened)? {
            Some(stream) => work(stream),
            None => Err(exception(py, "StateError", ("BagDetector.__init__ was not called",))),
        }
    }
}

#[pymethods]
impl BagStream {
    #[new]
    #[pyo3(signature = (*_args, **_kwargs))]
    fn new(_args: &Bound<'_, PyTuple>, _kwargs: Option<&Bound<'_, PyDict>>) -> Self {
        Self { opened: Mutex::new(None) }
    }

    /// Forget all bags and keep the options.
    fn reset(&self, py: Python<'_>) -> PyResult<()> {
        self.with(py, |stream| {
            stream.reset();
            Ok(())
        })
    }

    /// The whole state, for `shiftpoint.from_bytes`.
    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        self.with(py, |stream| Ok(PyBytes::new(py, &short(py, || Ok(stream.to_bytes()))?)))
    }

    /// How many bags the detector has taken.
    #[getter]
    fn rows_seen(&self, py: Python<'_>) -> PyResult<u64> {
        self.with(py, |stream| Ok(stream.bags_seen()))
    }

    /// The bound on `detected_at - index`, in bags.
    #[getter]
    fn max_delay(&self, py: Python<'_>) -> PyResult<usize> {
        self.with(py, |stream| Ok(stream.options().max_delay()))
    }

    /// Options come under the method's name, as those of every detector do.
    #[pyo3(name = "_open")]
    fn open(&self, py: Python<'_>, options: &str) -> PyResult<()> {
        let Named::Bags(options) = parse_options(py, options)?;
        *lock(py, &self.opened)? = Some(short(py, || shiftpoint::bags::BagStream::new(options))?);
        Ok(())
    }

    #[pyo3(name = "_restore")]
    fn restore(&self, py: Python<'_>, saved: &[u8]) -> PyResult<()> {
        *lock(py, &self.opened)? =
            Some(long(py, |_| shiftpoint::bags::BagStream::from_bytes(saved))?);
        Ok(())
    }

    #[pyo3(name = "_options")]
    fn options(&self, py: Python<'_>) -> PyResult<String> {
        let options = self.with(py, |stream| Ok(Named::Bags(stream.options().clone())))?;
        serde_json::to_string(&options)
            .map_err(|error| exception(py, "InternalError", (error.to_string(),)))
    }

    #[pyo3(name = "_update")]
    fn update(&self, py: Python<'_>, bags: Bags<'_>) -> PyResult<Outcome> {
        let bags = rows_of_each(py, &bags)?;
        self.with(py, |stream| Ok(outcome(py, long(py, |stop| stream.update(&bags, stop))?)))
    }

    #[pyo3(name = "_flush")]
    fn flush(&self, py: Python<'_>) -> PyResult<Outcome> {
        self.with(py, |stream| Ok(outcome(py, short(py, || Ok(stream.flush()))?)))
    }
}

#[derive(serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
enum Named {
    Bags(shiftpoint::bags::BagDetector),
}

/// Lends a solver. Allocation would be a fifth of a small problem, so small buffers are kept.
fn with_solver<T>(pairs: usize, normalize: bool, work: impl FnOnce(&mut Emd) -> T) -> T {
    const MAX_PAIRS_KEPT: usize = 1 << 14;
    thread_local!(static SPARE: Cell<Option<Emd>> = const { Cell::new(None) });
    let mut emd = SPARE.take().unwrap_or_else(|| Emd::new(normalize));
    emd.normalize = normalize;
    let outcome = work(&mut emd);
    SPARE.set((pairs <= MAX_PAIRS_KEPT).then_some(emd));
    outcome
}

#[pyfunction]
pub fn emd_of_points(
    py: Python<'_>,
    points: (Batch<'_>, Batch<'_>),
    weights: (Weights<'_>, Weights<'_>),
    metric: &str,
    normalize: bool,
) -> PyResult<f64> {
    let metric = parse_options(py, &format!("{metric:?}"))?;
    let (weights_a, weights_b) = (slice_of(&weights.0)?, slice_of(&weights.1)?);
    points.0.with_rows(py, |a| {
        points.1.with_rows(py, |b| {
            let a = Weighted { points: a, weights: weights_a };
            let b = Weighted { points: b, weights: weights_b };
            let pairs = a.points.len().saturating_mul(b.points.len());
            with_solver(pairs, normalize, |emd| long(py, |stop| emd.of_points(a, b, metric, stop)))
        })
    })
}

#[pyfunction]
pub fn emd_of_costs(
    py: Python<'_>,
    costs: Batch<'_>,
    weights: (Weights<'_>, Weights<'_>),
    normalize: bool,
) -> PyResult<f64> {
    let (a, b) = (slice_of(&weights.0)?, slice_of(&weights.1)?);
    costs.with_rows(py, |costs| {
        with_solver(costs.len() * costs.width(), normalize, |emd| {
            long(py, |stop| emd.of_costs(costs, a, b, stop))
        })
    })
}

#[pyfunction]
pub fn bag_distances(py: Python<'_>, bags: Bags<'_>, options: &str) -> PyResult<Floats> {
    let (options, bags): (BagDistance, _) = (parse_options(py, options)?, rows_of_each(py, &bags)?);
    Ok(PyArray1::from_vec(py, long(py, |stop| options.matrix(&bags, stop))?).unbind())
}

/// The paper's seven features, in its order.
#[pyfunction]
pub fn graph_features(
    py: Python<'_>,
    sources: PyReadonlyArray1<'_, u32>,
    targets: PyReadonlyArray1<'_, u32>,
    weights: PyReadonlyArray1<'_, f64>,
) -> PyResult<[Floats; 7]> {
    let ends = sources.as_slice()?.iter().zip(targets.as_slice()?);
    let edges = ends.zip(weights.as_slice()?).map(|((&source, &target), &weight)| Edge {
        source,
        target,
        weight,
    });
    let GraphFeatures { sources, targets, edge_weights } =
        long(py, |stop| GraphFeatures::new(edges.collect(), stop))?;
    let features = [
        sources.degrees,
        targets.degrees,
        sources.second_degrees,
        targets.second_degrees,
        sources.weights,
        targets.weights,
        edge_weights,
    ];
    Ok(features.map(|values| PyArray1::from_vec(py, values).unbind()))
}
