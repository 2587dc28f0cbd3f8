//! The segmenter of whole series.

use arrow_array::{Float64Array, StringViewArray};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use shiftpoint::segmenter::{Cut, CutKind, Segment, Segmentation};
use shiftpoint::stream::{Field, Groups};
use shiftpoint::whole::Search;

use crate::arrays::Batch;
use crate::calls::{long, parse_options, to_json};
use crate::table::Table;

/// A series' first row, a column, its periods as JSON, and their sum at each row.
type Cycle<'py> = (usize, usize, String, Bound<'py, PyArray1<f64>>);

/// The changes, the segments, the outliers, the cycles and the code length. The last two
/// arguments are JSON.
#[pyfunction]
pub fn segment<'py>(
    py: Python<'py>,
    batch: Batch<'_>,
    times: Option<PyReadonlyArray1<'_, f64>>,
    edges: Vec<usize>,
    options: &str,
    find: &str,
) -> PyResult<(Table, Table, Table, Vec<Cycle<'py>>, f64)> {
    let search = Search { segmenter: parse_options(py, options)?, find: parse_options(py, find)? };
    let times = times.as_ref().map(PyReadonlyArray1::as_slice).transpose()?;
    let found = batch.with_rows(py, |rows| {
        long(py, |stop| search.segment_groups(rows, times, Groups(&edges), stop))
    })?;
    let (changes, segments) = (changes(&found, &edges), segments(&found.segments));
    let outliers = Table::default()
        .with_rows("row", found.outliers.iter().map(|&(row, _)| row as u64))
        .with_rows("column", found.outliers.iter().map(|&(_, column)| column as u64));
    let cycles = found.cycles.into_iter().map(|cycle| {
        Ok((cycle.start, cycle.column, to_json(py, &cycle.periods)?, cycle.values.into_pyarray(py)))
    });
    Ok((changes, segments, outliers, cycles.collect::<PyResult<_>>()?, found.code_length))
}

fn words(words: impl Iterator<Item = &'static str>) -> StringViewArray {
    StringViewArray::from_iter_values(words)
}

fn changes(Segmentation { cuts, segments, .. }: &Segmentation, edges: &[usize]) -> Table {
    let last_row = |cut: &Cut| {
        let end = edges[edges.partition_point(|&edge| edge <= cut.index)];
        segments[segments.partition_point(|segment| segment.start < end) - 1].end as u64 - 1
    };
    let kind = |cut: &Cut| match cut.kind {
        CutKind::Level => "level",
        CutKind::Trend => "trend",
        CutKind::Spread => "spread",
        CutKind::Shape => "shape",
    };
    let measures = |of: fn(&Cut) -> f64| {
        cuts.iter().map(move |cut| (cut.kind != CutKind::Shape).then(|| of(cut)))
    };
    let sizes = || measures(|cut| cut.size);
    let directions = sizes().map(|size| Some(if size? < 0.0 { "down" } else { "up" }));
    Table::default()
        .with_rows("index", cuts.iter().map(|cut| cut.index as u64))
        .with_rows("detected_at", cuts.iter().map(last_row))
        .with_field(Field::float("score"), cuts.iter().map(|cut| cut.nats))
        .with("kind", words(cuts.iter().map(kind)))
        .with("direction", directions.collect::<StringViewArray>())
        .with("size", sizes().collect::<Float64Array>())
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
