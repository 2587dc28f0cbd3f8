//! The segmenter of whole series.

use arrow_array::{Float64Array, StringViewArray};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use shiftpoint::detect::{Cut, CutKind, Detect, Segment, Segmentation};
use shiftpoint::stream::{Field, Groups};

use crate::arrays::Batch;
use crate::calls::{long, parse_options, to_json};
use crate::confidence::with_intervals;
use crate::table::Table;

type Floats<'py> = Bound<'py, PyArray1<f64>>;
type Wholes<'py> = Bound<'py, PyArray1<i64>>;
/// A series' first row, a column, its periods as JSON, and their sum at each row.
type Cycle<'py> = (usize, usize, String, Floats<'py>);

/// What the search found. Tables are made when they are asked for, since on a short series they
/// take longer than the search.
#[pyclass(frozen, module = "shiftpoint._native")]
pub struct Found {
    all: Segmentation,
    edges: Vec<usize>,
    has_intervals: bool,
}

#[pymethods]
impl Found {
    fn changes(&self) -> Table {
        let table = changes(&self.all, &self.edges);
        if !self.has_intervals {
            return table;
        }
        let points: Vec<_> = self.all.cuts.iter().map(|cut| cut.index).collect();
        let intervals: Vec<_> = self.all.intervals.iter().map(Option::as_ref).collect();
        with_intervals(table, &points, &intervals)
    }

    fn segments(&self) -> Table {
        segments(&self.all.segments)
    }

    fn points<'py>(&self, py: Python<'py>) -> Wholes<'py> {
        PyArray1::from_iter(py, self.all.cuts.iter().map(|cut| (cut.index as u64).cast_signed()))
    }

    /// For each row: NaN but at the changes.
    fn scores<'py>(&self, py: Python<'py>) -> Floats<'py> {
        let mut scores = vec![f64::NAN; self.edges.last().copied().unwrap_or(0)];
        for cut in &self.all.cuts {
            scores[cut.index] = cut.nats;
        }
        scores.into_pyarray(py)
    }

    /// The row and then the column of each.
    fn outliers<'py>(&self, py: Python<'py>) -> Wholes<'py> {
        let places = self.all.outliers.iter().flat_map(|&(row, column)| [row, column]);
        PyArray1::from_iter(py, places.map(|place| (place as u64).cast_signed()))
    }

    fn code_length(&self) -> f64 {
        self.all.code_length
    }
}

/// What was found, the cycles, and what is expected of each column. The options are JSON.
#[pyfunction]
pub fn segment<'py>(
    py: Python<'py>,
    batch: Batch<'_>,
    times: Option<PyReadonlyArray1<'_, f64>>,
    edges: Vec<usize>,
    options: &str,
) -> PyResult<(Found, Vec<Cycle<'py>>, Vec<Floats<'py>>)> {
    let search: Detect = parse_options(py, options)?;
    let times = times.as_ref().map(PyReadonlyArray1::as_slice).transpose()?;
    let mut found = batch.with_rows(py, |rows| {
        long(py, |stop| search.segment_groups(rows, times, Groups(&edges), stop))
    })?;
    let cycles = found.cycles.drain(..).map(|cycle| {
        Ok((cycle.start, cycle.column, to_json(py, &cycle.periods)?, cycle.values.into_pyarray(py)))
    });
    let cycles = cycles.collect::<PyResult<_>>()?;
    let expected = found.expected.drain(..).map(|column| column.into_pyarray(py)).collect();
    Ok((Found { all: found, edges, has_intervals: search.confidence.is_some() }, cycles, expected))
}

fn words(words: impl Iterator<Item = &'static str>) -> StringViewArray {
    StringViewArray::from_iter_values(words)
}

fn changes(Segmentation { cuts, segments, .. }: &Segmentation, edges: &[usize]) -> Table {
    let last_row = |cut: &Cut| {
        let end = edges[edges.partition_point(|&edge| edge <= cut.index)];
        segments[segments.partition_point(|segment| segment.start < end) - 1].end as u64 - 1
    };
    let measures = |of: fn(&Cut) -> f64| {
        cuts.iter().map(move |cut| (cut.kind != CutKind::Shape).then(|| of(cut)))
    };
    let direction = |cut: &Cut| if cut.rises { "up" } else { "down" };
    let directions = cuts.iter().map(|cut| (cut.kind != CutKind::Shape).then(|| direction(cut)));
    Table::default()
        .with_rows("index", cuts.iter().map(|cut| cut.index as u64))
        .with_rows("detected_at", cuts.iter().map(last_row))
        .with_field(Field::float("score"), cuts.iter().map(|cut| cut.nats))
        .with("kind", words(cuts.iter().map(|cut| cut.kind.name())))
        .with("direction", directions.collect::<StringViewArray>())
        .with("size", measures(|cut| cut.size).collect::<Float64Array>())
        .with_rows("column", cuts.iter().map(|cut| cut.column as u64))
        .with("before", measures(|cut| cut.before).collect::<Float64Array>())
        .with("after", measures(|cut| cut.after).collect::<Float64Array>())
}

fn segments(segments: &[Segment]) -> Table {
    let each = || segments.iter();
    Table::default()
        .with_rows("start", each().map(|segment| segment.start as u64))
        .with_rows("end", each().map(|segment| segment.end as u64))
        .with("model", words(each().map(|segment| segment.slope.map_or("level", |_| "trend"))))
        .with_field(Field::float("mean"), each().map(|segment| segment.mean))
        .with_field(Field::float("slope"), each().map(|segment| segment.slope.unwrap_or(0.0)))
        .with_field(Field::float("std"), each().map(|segment| segment.deviation))
        .with_rows("column", each().map(|segment| segment.column as u64))
}
