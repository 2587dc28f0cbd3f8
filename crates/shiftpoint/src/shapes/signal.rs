//! Columns without their units and their gaps.

use std::ops::Range;

use crate::Rows;
use crate::numeric::robust::median;
use crate::numeric::saturate;

/// Enough steps to know their median.
const MAX_STEPS: usize = 1024;
/// Steps that differ by less than this share are equal but for rounding, and the first one counts.
const TIE: f64 = 1e-4;

/// One column, or several that are compared as one, at the rows where all have a value.
pub(super) struct Signal {
    /// In units of the median step from row to row, and turned so that the steepest step rises.
    pub columns: Vec<Vec<f64>>,
    /// The position of the first column's steepest step. Every grid is laid through it, so rows
    /// added or dropped at an end change nothing far from that end.
    pub anchor: usize,
    /// The table's row for each position, if any row was left out.
    kept: Option<Vec<u32>>,
}

impl Signal {
    /// `None` if a column never varies.
    pub fn new(rows: Rows<'_>, numbers: &[usize]) -> Option<Self> {
        let is_whole = |row| numbers.iter().all(|&column| rows.get(row, column).is_finite());
        let whole = || (0..rows.len()).filter(|&row| is_whole(row));
        let kept = (whole().count() < rows.len()).then(|| whole().map(|row| row as u32).collect());
        let values = |column| whole().map(|row| saturate(rows.get(row, column))).collect();
        let columns = numbers.iter().map(|&column| without_units(values(column)));
        let columns: Vec<_> = columns.collect::<Option<_>>()?;
        Some(Self { anchor: steepest_step(columns[0].iter().copied())?, columns, kept })
    }

    pub fn len(&self) -> usize {
        self.columns[0].len()
    }

    /// How many values come before a row of the table.
    #[inline]
    pub fn position(&self, row: usize) -> usize {
        self.kept.as_ref().map_or(row, |kept| kept.partition_point(|&own| (own as usize) < row))
    }

    pub fn positions(&self, rows: &Range<usize>) -> Range<usize> {
        self.position(rows.start)..self.position(rows.end)
    }

    /// The table's row at a position.
    pub fn row(&self, position: usize) -> usize {
        self.kept.as_ref().map_or(position, |kept| kept[position] as usize)
    }
}

/// The row that differs most from the finite value before it. `None` if no row differs.
pub(super) fn steepest_step(values: impl Iterator<Item = f64>) -> Option<usize> {
    let (mut last, mut bound, mut found) = (f64::NAN, 0.0, None);
    for (row, value) in values.enumerate().filter(|(_, value)| value.is_finite()) {
        let step = (value - last).abs();
        if step > bound {
            (bound, found) = (step * (1.0 + TIE), Some(row));
        }
        last = value;
    }
    found
}

fn without_units(mut values: Vec<f64>) -> Option<Vec<f64>> {
    let steps = || values.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step != 0.0);
    let steepest = steepest_step(values.iter().copied())?;
    let sign = (values[steepest] - values[steepest - 1]).signum();
    let stride = steps().count().div_ceil(MAX_STEPS);
    let mut sizes: Vec<_> = steps().step_by(stride).map(f64::abs).collect();
    let unit = sign * median(&mut sizes);
    for value in &mut values {
        *value = saturate(*value / unit);
    }
    Some(values)
}
