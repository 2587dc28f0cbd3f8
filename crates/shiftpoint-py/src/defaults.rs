//! The core's default options, which the tests hold Python's signatures to.

use pyo3::prelude::*;
use shiftpoint::bags::BagDistance;
use shiftpoint::density_ratio::DensityRatio;
use shiftpoint::detect::Detect;
use shiftpoint::dms::psms::Psms;
use shiftpoint::dms::{Order, Select, Test};
use shiftpoint::intervals::{Bursts, Volatility};
use shiftpoint::mdl::Metachanges;
use shiftpoint::regressions::Regressions;

use crate::calls::to_json;

/// As JSON, by the name of the Python function. A detector gives its own when opened with none.
#[pyfunction]
pub fn function_defaults(py: Python<'_>) -> PyResult<Vec<(&'static str, String)>> {
    Ok(vec![
        ("bags.distances", to_json(py, &BagDistance::default())?),
        ("density_ratio", to_json(py, &DensityRatio::default())?),
        ("detect", to_json(py, &Detect::default())?),
        ("dms.order", to_json(py, &Order::default())?),
        ("dms.select", to_json(py, &Select::default())?),
        ("dms.test", to_json(py, &Test::default())?),
        ("intervals.bursts", to_json(py, &Bursts::default())?),
        ("intervals.volatility", to_json(py, &Volatility::default())?),
        ("metachanges", to_json(py, &Metachanges::default())?),
        ("psms.fit", to_json(py, &Psms::default())?),
        ("regressions", to_json(py, &Regressions::default())?),
    ])
}
