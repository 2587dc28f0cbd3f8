//! Columns without their units and their gaps.

use std::ops::Range;

use crate::Rows;
use crate::numeric::{quantile, saturate};

/// Enough steps to know their median.
const MAX_STEPS: usize = 1024;

/// One column, or several that are compared as one, at the rows where all have a value.
pub(super) struct Signal {
    /// In units of the median step from row to row, and turned so that the first step rises.
    pub columns: Vec<Vec<f64>>,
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
        Some(Self { columns: columns.collect::<Option<_>>()?, kept })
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

fn without_units(mut values: Vec<f64>) -> Option<Vec<f64>> {
    let steps = || values.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step != 0.0);
    let sign = steps().next()?.signum();
    let stride = steps().count().div_ceil(MAX_STEPS);
    let mut sizes: Vec<_> = steps().step_by(stride).map(f64::abs).collect();
    let unit = sign * quantile(&mut sizes, 0.5);
    for value in &mut values {
        *value = saturate(*value / unit);
    }
    Some(values)
}
