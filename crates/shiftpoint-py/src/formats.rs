//! What a file declares and polars does not tell, read by the parsers of its format's makers.

use influxdb_line_protocol::FieldValue;
use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{
    FieldRef, FooterRef, MessageHeaderRef, MessageRef, RecordBatchRef, TypeRef,
};
use polars_parquet_format::thrift::protocol::TCompactInputProtocol;
use polars_parquet_format::{FileMetaData, Type};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;

const ARROW_FILE: &[u8] = b"ARROW1";
const MAX_FIELD_DEPTH: usize = 32;

type Point<'py> = (String, Bound<'py, PyDict>, Bound<'py, PyDict>, Option<i64>);

/// The measurement, tags, fields and time of a line of line protocol, or `None` for any other line.
/// Each field is text or a float.
#[pyfunction]
pub fn parse_point<'py>(py: Python<'py>, line: &str) -> PyResult<Option<Point<'py>>> {
    let Some(Ok(point)) = influxdb_line_protocol::parse_lines(line).next() else { return Ok(None) };
    let (tags, fields) = (PyDict::new(py), PyDict::new(py));
    for (name, value) in point.series.tag_set.iter().flatten() {
        tags.set_item(name.as_str(), value.as_str())?;
    }
    for (name, value) in &point.field_set {
        let value = match value {
            FieldValue::I64(number) => (*number as f64).into_py_any(py),
            FieldValue::U64(number) => (*number as f64).into_py_any(py),
            FieldValue::F64(number) => number.into_py_any(py),
            FieldValue::Boolean(flag) => f64::from(*flag).into_py_any(py),
            FieldValue::String(text) => text.as_str().into_py_any(py),
        };
        fields.set_item(name.as_str(), value?)?;
    }
    Ok(Some((point.series.measurement.as_str().into(), tags, fields, point.timestamp)))
}

/// About how many bytes a Parquet file takes in memory, or `None` if its footer cannot be read.
#[pyfunction]
pub fn parquet_size(content: &[u8]) -> Option<f64> {
    let footer = footer(content, b"PAR1")?;
    // The reader charges this budget for all that it allocates, which is more than it reads.
    let mut reader = TCompactInputProtocol::new(footer, footer.len().saturating_mul(16));
    let groups = FileMetaData::read_from_in_protocol(&mut reader).ok()?.row_groups;
    let chunks = groups.iter().flat_map(|group| &group.columns).flat_map(|chunk| &chunk.meta_data);
    // A run of one value is a few bytes even before compression, so the count matters too.
    let sizes = chunks.map(|chunk| {
        let width = match chunk.type_ {
            Type::BOOLEAN => 1.0,
            Type::INT32 | Type::FLOAT => 4.0,
            Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY => 16.0,
            _ => 8.0,
        };
        f64::max(chunk.num_values as f64 * width, chunk.total_uncompressed_size as f64)
    });
    Some(sizes.sum())
}

/// The same for an Arrow file or stream, as far as it can be read.
#[pyfunction]
pub fn arrow_size(content: &[u8]) -> f64 {
    let size = |(message, body): (MessageRef<'_>, &[u8])| match message.header().ok()?? {
        MessageHeaderRef::RecordBatch(batch) => batch_size(batch, body),
        MessageHeaderRef::DictionaryBatch(batch) => batch_size(batch.data().ok()??, body),
        _ => None,
    };
    messages(content).unwrap_or_default().into_iter().filter_map(size).sum()
}

/// Each time zone in the schema of an Arrow file or stream, with the offset of its first byte.
#[pyfunction]
pub fn arrow_zones(content: &[u8]) -> Vec<(usize, &str)> {
    let zones = || {
        let schema = if content.starts_with(ARROW_FILE) {
            FooterRef::read_as_root(footer(content, ARROW_FILE)?).ok()?.schema().ok()??
        } else if let MessageHeaderRef::Schema(schema) = message(content)?.0.header().ok()?? {
            schema
        } else {
            return None;
        };
        let fields = schema.fields().ok()??.iter().flatten();
        Some(fields.flat_map(|field| zones_in(field, MAX_FIELD_DEPTH)))
    };
    let placed = |zone: &str| zone.as_ptr().addr() - content.as_ptr().addr();
    zones().into_iter().flatten().map(|zone| (placed(zone), zone)).collect()
}

fn zones_in(field: FieldRef<'_>, depth: usize) -> Vec<&str> {
    if let Ok(Some(TypeRef::Timestamp(timestamp))) = field.type_() {
        return timestamp.timezone().into_iter().flatten().collect();
    }
    let children = field.children().ok().flatten().filter(|_| depth > 0);
    children.into_iter().flatten().flatten().flat_map(|child| zones_in(child, depth - 1)).collect()
}

/// Both formats end with their footer, its length and their magic number.
fn footer<'a>(content: &'a [u8], magic: &[u8]) -> Option<&'a [u8]> {
    let (rest, length) = content.strip_suffix(magic)?.split_last_chunk()?;
    rest.get(rest.len().checked_sub(u32::from_le_bytes(*length) as usize)?..)
}

/// The message that some bytes begin with, and all that follows it.
fn message(bytes: &[u8]) -> Option<(MessageRef<'_>, &[u8])> {
    let (length, rest) = bytes.strip_prefix(&[0xff; 4]).unwrap_or(bytes).split_first_chunk()?;
    let (message, body) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
    Some((MessageRef::read_as_root(message).ok()?, body))
}

/// A file lists its messages in its footer. In a stream they follow each other.
fn messages(content: &[u8]) -> Option<Vec<(MessageRef<'_>, &[u8])>> {
    if content.starts_with(ARROW_FILE) {
        let footer = FooterRef::read_as_root(footer(content, ARROW_FILE)?).ok()?;
        let lists = [footer.dictionaries().ok()?, footer.record_batches().ok()?];
        let blocks = lists.into_iter().flatten().flatten();
        return Some(blocks.filter_map(|block| message(skip(content, block.offset())?)).collect());
    }
    let all = std::iter::successors(message(content), |(last, body)| {
        message(skip(body, last.body_length().ok()?)?)
    });
    Some(all.collect())
}

/// A compressed buffer begins with its size. A column of nulls has no buffer, and only a length.
fn batch_size(batch: RecordBatchRef<'_>, body: &[u8]) -> Option<f64> {
    let is_compressed = batch.compression().ok()?.is_some();
    let buffers = batch.buffers().ok()??.iter().map(|buffer| {
        let start = skip(body, buffer.offset()).filter(|_| is_compressed && buffer.length() > 0);
        let stated = start.and_then(<[u8]>::first_chunk).map(|size| i64::from_le_bytes(*size));
        stated.unwrap_or(0).max(buffer.length()) as f64
    });
    let cells = batch.nodes().ok()??.iter().map(|node| node.length() as f64);
    Some(f64::max(buffers.sum(), cells.sum()))
}

fn skip(bytes: &[u8], count: i64) -> Option<&[u8]> {
    bytes.get(usize::try_from(count).ok()?..)
}
