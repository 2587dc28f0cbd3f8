//! The segmenter of whole series.

use arrow_array::{Float64Array, StringViewArray};
use pyo3::prelude::*;
use shiftpoint::segmenter::{Cut, CutKind, Segment, Segmenter};
use shiftpoint::stream::{Field, Groups};
use shiftpoint::whole::Search;

use crate::arrays::Batch;
use crate::calls::{long, parse_options};
use crate::table::Table;

/// The changes, the segments and the code length. `find` is JSON.
#[pyfunction]
#[pyo3(signature = (batch, edges, sensitivity, exact=false, find="\"level\""))]
pub fn segment(
    py: Python<'_>,
    batch: Batch<'_>,
    edges: Vec<usize>,
    sensitivity: f64,
    exact: bool,
    find: &str,
) -> PyResult<(Table, Table, f64)> {
    let search =
        Search { segmenter: Segmenter { sensitivity, exact }, find: parse_options(py, find)? };
    let found = batch
        .with_rows(py, |rows| long(py, |stop| search.segment_groups(rows, Groups(&edges), stop)))?;
    Ok((changes(&found.cuts, &edges), segments(&found.segments), found.code_length))
}

fn words(words: impl Iterator<Item = &'static str>) -> StringViewArray {
    StringViewArray::from_iter_values(words)
}

fn changes(cuts: &[Cut], edges: &[usize]) -> Table {
    let last_row = |cut: &Cut| edges[edges.partition_point(|&edge| edge <= cut.index)] as u64 - 1;
    let kind = |cut: &Cut| match cut.kind {
        CutKind::Level => "level",
        CutKind::Trend => "trend",
        CutKind::Spread => "spread",
        CutKind::Shape => "shape",
    };
    let sizes = || cuts.iter().map(|cut| (cut.kind != CutKind::Shape).then_some(cut.size));
    let directions = sizes().map(|size| Some(if size? < 0.0 { "down" } else { "up" }));
    Table::default()
        .with_rows("index", cuts.iter().map(|cut| cut.index as u64))
        .with_rows("detected_at", cuts.iter().map(last_row))
        .with_field(Field::float("score"), cuts.iter().map(|cut| cut.nats))
        .with("kind", words(cuts.iter().map(kind)))
        .with("direction", directions.collect::<StringViewArray>())
        .with("size", sizes().collect::<Float64Array>())
        .with_rows("column", cuts.iter().map(|cut| cut.column as u64))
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
