//! Clipping lone outliers in a stream, each of which would otherwise be two changes.

use crate::numeric::{QUARTILE_OF_DISTANCES, median_of_five, saturate};
use crate::stream::{Excerpt, Rows};

/// The rows before a row that give the usual distance between neighbours.
pub(super) const ROWS_BEFORE: usize = 30;
/// The rows after it that tell an outlier from a step.
pub(super) const ROWS_AFTER: usize = 2;
const SPAN: usize = ROWS_BEFORE + 1 + ROWS_AFTER;
/// In upper quartiles of that distance, which is three standard deviations of Gaussian rows.
const LIMIT: f64 = 3.0 / QUARTILE_OF_DISTANCES;

/// Gives each row, clipped, when [`ROWS_AFTER`] more have come.
#[derive(Clone)]
pub(super) struct Clipper {
    /// The last rows of each column.
    recent: Vec<[f64; SPAN - 1]>,
}

impl Clipper {
    pub fn new(width: usize) -> Self {
        Self { recent: vec![[0.0; SPAN - 1]; width] }
    }

    /// As many rows as it is given, column after column.
    pub fn advance(&mut self, rows: Rows<'_>) -> Vec<f64> {
        let mut out = Vec::with_capacity(rows.len() * rows.width());
        for (column, recent) in self.recent.iter_mut().enumerate() {
            let mut values = recent.to_vec();
            rows.append_column(column, &mut values);
            out.extend(values.windows(SPAN).map(clipped));
            recent.copy_from_slice(&values[rows.len()..]);
        }
        out
    }
}

/// The rows of an excerpt that have enough others around them, clipped.
pub(super) fn clipped_excerpt(rows: &Excerpt) -> Excerpt {
    let columns = rows.values.chunks_exact(rows.len());
    Excerpt {
        rows: rows.rows.start + ROWS_BEFORE as u64..rows.rows.end - ROWS_AFTER as u64,
        values: columns.flat_map(|values| values.windows(SPAN).map(clipped)).collect(),
    }
}

fn clipped(around: &[f64]) -> f64 {
    let value = saturate(around[ROWS_BEFORE]);
    let median = saturate(median_of_five(std::array::from_fn(|at| around[SPAN - 5 + at])));
    let mut limits: [f64; SPAN - 1] =
        std::array::from_fn(|at| LIMIT * (around[at + 1] - around[at]).abs());
    // Counting shows that most rows are within the limit, without finding it.
    let distance = (value - median).abs();
    if 4 * limits.iter().filter(|&&limit| limit < distance).count() < 3 * limits.len() {
        return value;
    }
    let (_, upper_quartile, _) = limits.select_nth_unstable_by((SPAN - 2) * 3 / 4, f64::total_cmp);
    median + upper_quartile.min(distance).copysign(value - median)
}
