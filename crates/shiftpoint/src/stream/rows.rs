//! A borrowed batch of rows, and the check of its values.

use std::ops::Range;

use crate::{Error, Result, numeric};

/// A batch of rows by columns, borrowed in whichever layout the caller has.
#[derive(Debug, Clone, Copy)]
pub struct Rows<'a> {
    layout: Layout<'a>,
    start: usize,
    len: usize,
    width: usize,
    /// Empty, or one for each of these rows.
    clock: &'a [i64],
    allows_gaps: bool,
}

#[derive(Debug, Clone, Copy)]
enum Layout<'a> {
    RowMajor(&'a [f64]),
    ColumnMajor { values: &'a [f64], height: usize },
    Columns(&'a [&'a [f64]]),
}

impl<'a> Rows<'a> {
    fn new(layout: Layout<'a>, len: usize, width: usize) -> Self {
        Self { layout, start: 0, len, width, clock: &[], allows_gaps: false }
    }

    /// A single column.
    pub fn column(values: &'a [f64]) -> Self {
        Self::new(Layout::RowMajor(values), values.len(), 1)
    }

    /// A single row.
    pub fn row(values: &'a [f64]) -> Self {
        Self::new(Layout::RowMajor(values), 1, values.len())
    }

    /// Rows of `width` values, one after another.
    pub fn row_major(values: &'a [f64], width: usize) -> Result<Self> {
        Ok(Self::new(Layout::RowMajor(values), height(values, width)?, width))
    }

    /// `width` columns, one after another.
    pub fn column_major(values: &'a [f64], width: usize) -> Result<Self> {
        let height = height(values, width)?;
        Ok(Self::new(Layout::ColumnMajor { values, height }, height, width))
    }

    /// Separate columns of one length.
    pub fn from_columns(columns: &'a [&'a [f64]]) -> Result<Self> {
        let len = columns.first().ok_or_else(no_columns)?.len();
        if columns.iter().any(|column| column.len() != len) {
            return Err(Error::Data("the columns differ in length; give each every row".into()));
        }
        Ok(Self::new(Layout::Columns(columns), len, columns.len()))
    }

    /// The same rows, each with the time that a clock on the wall showed: in microseconds since
    /// 1970, or [`NO_TIME`](super::NO_TIME). It may be put back. Give it with all batches or none.
    pub fn with_clock(self, clock: &'a [i64]) -> Result<Self> {
        if clock.len() != self.len {
            return Err(Error::Data("the times and the rows differ in length".into()));
        }
        Ok(Self { clock, ..self })
    }

    /// The same rows, in which NaN and infinity are gaps, and no error, for a method that
    /// [takes gaps](super::Method::takes_gaps).
    #[must_use]
    pub fn with_gaps(self, allows_gaps: bool) -> Self {
        Self { allows_gaps, ..self }
    }

    /// The rows as a method may read them.
    pub(crate) fn for_method(self, method: &dyn super::Method) -> Self {
        self.with_gaps(self.allows_gaps && method.takes_gaps())
    }

    /// What [`Rows::with_clock`] gave, if there are rows.
    pub fn clock(&self) -> Option<&'a [i64]> {
        (!self.clock.is_empty()).then_some(self.clock)
    }

    /// Where a slice begins in the batch that it was taken from.
    pub(crate) fn start(&self) -> usize {
        self.start
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    pub(crate) fn slice(self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.len);
        let clock = self.clock.get(range.clone()).unwrap_or_default();
        Self { start: self.start + range.start, len: range.len(), clock, ..self }
    }

    pub(crate) fn require_width(&self, width: usize) -> Result<()> {
        if self.width == width {
            return Ok(());
        }
        Err(Error::Data(format!(
            "row 0 has {} column(s), but the stream has {width}; send the same columns each time, \
             or call reset()",
            self.width
        )))
    }

    /// The values row after row, if that is how they lie.
    pub(crate) fn as_row_major(&self) -> Option<&'a [f64]> {
        matches!(self.layout, Layout::RowMajor(_)).then(|| self.strided(0).0)
    }

    /// A column's values are every `stride`-th of the slice.
    #[inline(always)]
    fn strided(&self, column: usize) -> (&'a [f64], usize) {
        let rows = self.start..self.start + self.len;
        match self.layout {
            Layout::RowMajor(values) => {
                let all = &values[rows.start * self.width..rows.end * self.width];
                (all.get(column..).unwrap_or_default(), self.width)
            }
            Layout::ColumnMajor { values, height } => (&values[column * height..][rows], 1),
            Layout::Columns(columns) => (&columns[column][rows], 1),
        }
    }

    #[inline(always)]
    pub(crate) fn get(&self, row: usize, column: usize) -> f64 {
        let (values, stride) = self.strided(column);
        values[row * stride]
    }

    /// One column, top to bottom.
    ///
    /// # Panics
    ///
    /// If there is no such column.
    pub fn values(&self, column: usize) -> impl Iterator<Item = f64> + use<'a> {
        assert!(column < self.width, "there is no column {column}");
        let (values, stride) = self.strided(column);
        values.iter().step_by(stride).copied()
    }

    /// Writes a function of each of a column's values.
    #[inline(always)]
    pub(crate) fn map_column(&self, column: usize, out: &mut [f64], map: impl Fn(f64) -> f64) {
        match self.strided(column) {
            (values, 1) => out.iter_mut().zip(values).for_each(|(out, &value)| *out = map(value)),
            (values, stride) => {
                out.iter_mut().enumerate().for_each(|(row, out)| *out = map(values[row * stride]));
            }
        }
    }

    /// Appends a column to a collection, by one block copy where the layout allows.
    pub(crate) fn append_column<C>(&self, column: usize, out: &mut C)
    where
        C: Extend<&'a f64>,
    {
        match self.strided(column) {
            (values, 1) => out.extend(values),
            (values, stride) => out.extend(values.iter().step_by(stride)),
        }
    }

    /// The row, column and value of the first value that fails.
    #[inline]
    fn first_failure(&self, test: impl Fn(f64) -> bool + Copy) -> Option<(usize, usize, f64)> {
        let runs = if matches!(self.layout, Layout::RowMajor(_)) { 1 } else { self.width };
        if (0..runs).all(|column| numeric::all(self.strided(column).0, test)) {
            return None;
        }
        let first_in = |column| {
            let (row, value) = self.values(column).enumerate().find(|&(_, value)| !test(value))?;
            Some((row, column, value))
        };
        (0..self.width).filter_map(first_in).min_by_key(|&(row, ..)| row)
    }
}

fn no_columns() -> Error {
    Error::Data("the batch has no columns; give it at least one".into())
}

fn height(values: &[f64], width: usize) -> Result<usize> {
    let height = values.len().checked_div(width).ok_or_else(no_columns)?;
    if height * width == values.len() {
        Ok(height)
    } else {
        Err(Error::Data(format!("{} values do not fill rows of {width} columns", values.len())))
    }
}

/// The values that a method reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Domain {
    /// Finite numbers.
    Reals,
    /// Zero and one.
    Bits,
    /// Whole numbers from zero.
    Counts,
}

impl Domain {
    /// Refuses the first value outside the domain. A slice of a batch reports the batch's row.
    pub fn check(self, rows: Rows<'_>) -> Result<()> {
        if rows.allows_gaps { self.check_finite(rows) } else { self.check_unless(rows, |_| false) }
    }

    /// The same, but NaN and infinity pass.
    pub(crate) fn check_finite(self, rows: Rows<'_>) -> Result<()> {
        self.check_unless(rows, |value| !value.is_finite())
    }

    #[inline]
    fn check_unless(self, rows: Rows<'_>, excused: impl Fn(f64) -> bool + Copy) -> Result<()> {
        let failure = match self {
            Self::Reals => rows.first_failure(|value| value.is_finite() || excused(value)),
            Self::Bits => {
                rows.first_failure(|value| value == 0.0 || value == 1.0 || excused(value))
            }
            Self::Counts => rows.first_failure(|value| {
                (value >= 0.0) & (value - value.floor() == 0.0) || excused(value)
            }),
        };
        let Some((row, column, value)) = failure else { return Ok(()) };
        let problem = if value.is_nan() {
            "is NaN or null; fill or drop the row, or pass it over with missing=\"skip\"".into()
        } else if value.is_infinite() {
            "is infinite; replace or drop the row, or pass it over with missing=\"skip\"".into()
        } else if self == Self::Bits {
            format!("is {value:?}, but this model reads only 0 and 1; choose another model")
        } else {
            format!("is {value:?}, but this model reads only counts from 0; choose another model")
        };
        Err(Error::Value { row: rows.start + row, column, problem })
    }
}
