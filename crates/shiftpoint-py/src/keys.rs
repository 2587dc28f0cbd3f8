//! Key columns as the core's keys, and back. The encoding is part of the saved-state format.
//!
//! A part is its text in UTF-8, or its number in eight bytes after a zero, or `NULL`. Parts are
//! joined by `SEPARATOR`, which UTF-8 never holds. An empty text is `EMPTY`, as no key may be empty.

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::types::Int64Type;
use arrow_array::{Array, ArrayRef, Int64Array, StringViewArray};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use shiftpoint::monitor::{Key, KeyColumn};

use crate::calls::exception;
use crate::table::Table;

const NULL: u8 = 0xff;
const SEPARATOR: u8 = 0xfe;
const EMPTY: u8 = 0xfd;

enum Part {
    Text(StringViewArray),
    Number(Int64Array),
}

/// The key columns of a batch, read where they lie.
pub struct Keys(Vec<Part>);

impl Keys {
    /// From a polars frame of `rows` rows in one chunk, whose columns are String or Int64.
    pub fn import(frame: &Bound<'_, PyAny>, rows: usize) -> PyResult<Self> {
        let capsule = frame.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
        let pointer = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
        // SAFETY: by Arrow's protocol a capsule of this name holds a valid stream, and `capsule`
        // keeps it alive. Moving it out leaves a released one, which its destructor passes over.
        // The safe way, through polars' categories, takes 43 ns a row: more than all other work.
        #[expect(unsafe_code)]
        let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.as_ptr().cast()) };
        let first =
            RecordBatchStreamReader::try_new(stream).ok().and_then(|mut all| all.next()?.ok());
        let part = |column: &ArrayRef| {
            let text = column.as_string_view_opt().cloned().map(Part::Text);
            text.or_else(|| column.as_primitive_opt::<Int64Type>().cloned().map(Part::Number))
        };
        let whole = first.filter(|batch| batch.num_rows() == rows);
        let parts = whole.and_then(|batch| batch.columns().iter().map(part).collect());
        let refusal = || exception(frame.py(), "InternalError", ("cannot read the keys",));
        parts.map(Self).ok_or_else(refusal)
    }
}

#[inline]
fn text_at(column: &StringViewArray, row: usize) -> &[u8] {
    match column.is_valid(row).then(|| column.value(row)) {
        None => &[NULL],
        Some("") => &[EMPTY],
        Some(text) => text.as_bytes(),
    }
}

impl KeyColumn for Keys {
    fn key<'a>(&'a self, row: usize, scratch: &'a mut Vec<u8>) -> &'a [u8] {
        if let [Part::Text(column)] = self.0.as_slice() {
            return text_at(column, row);
        }
        scratch.clear();
        for part in &self.0 {
            match part {
                Part::Text(column) => scratch.extend(text_at(column, row)),
                Part::Number(column) if column.is_null(row) => scratch.push(NULL),
                Part::Number(column) => {
                    scratch.push(0);
                    scratch.extend(column.value(row).to_le_bytes());
                }
            }
            scratch.push(SEPARATOR);
        }
        &scratch[..scratch.len() - 1]
    }
}

/// A column for each part of the keys, named by its number. `texts` says which parts are text.
pub fn export<'a>(keys: impl Iterator<Item = &'a Key>, texts: &[bool]) -> Table {
    let mut rests: Vec<&[u8]> = keys.map(AsRef::as_ref).collect();
    texts.iter().enumerate().fold(Table::default(), |table, (number, &is_text)| {
        let parts = rests.iter_mut().map(|rest| take_part(rest, is_text));
        if is_text {
            let text =
                |part: &'a [u8]| str::from_utf8(part).ok().or((part == [EMPTY]).then_some(""));
            table.with(number.to_string(), parts.map(text).collect::<StringViewArray>())
        } else {
            let value = |part: &[u8]| part.last_chunk().copied().map(i64::from_le_bytes);
            table.with(number.to_string(), parts.map(value).collect::<Int64Array>())
        }
    })
}

fn take_part<'a>(rest: &mut &'a [u8], is_text: bool) -> &'a [u8] {
    let len = match rest.first() {
        Some(0) if !is_text => rest.len().min(9),
        _ => rest.iter().position(|&byte| byte == SEPARATOR).unwrap_or(rest.len()),
    };
    let (part, after) = rest.split_at(len);
    *rest = after.get(1..).unwrap_or_default();
    part
}
