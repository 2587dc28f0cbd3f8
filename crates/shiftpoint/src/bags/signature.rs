//! Weighted points that stand for a bag.

use serde::{Deserialize, Serialize};

use crate::Rows;
use crate::numeric::{LANES, all, maximum, saturate};

/// One or more weighted points. Those of one column are in rising order.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Signature {
    /// Column after column.
    pub points: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Signature {
    /// Sorts points, which lie column after column, and merges those that are equal.
    pub fn new(points: &[f64], weights: &[f64]) -> Self {
        let len = weights.len();
        // Adding zero turns -0.0 into 0.0, so that equal points sort together.
        let point = |row: usize| points[row..].iter().step_by(len).map(|value| value + 0.0);
        let mut order: Vec<_> = (0..len).map(|row| (points[row] + 0.0, row)).collect();
        order.sort_unstable_by(|a, b| {
            let in_full =
                || point(a.1).partial_cmp(point(b.1)).unwrap_or(std::cmp::Ordering::Equal);
            a.0.total_cmp(&b.0).then_with(in_full)
        });
        let (rows, weights): (Vec<usize>, Vec<f64>) = order
            .chunk_by(|a, b| a.0 == b.0 && point(a.1).eq(point(b.1)))
            .map(|equal| (equal[0].1, equal.iter().map(|&(_, row)| weights[row]).sum::<f64>()))
            .unzip();
        let columns = points.chunks_exact(len);
        let points = columns.flat_map(|column| rows.iter().map(|&row| column[row])).collect();
        Self { points, weights }
    }

    /// Every distinct row, weighted by its count.
    pub fn whole(mut columns: Vec<f64>, rows: usize) -> Self {
        if columns.len() > rows {
            return Self::new(&columns, &vec![1.0; rows]);
        }
        columns.sort_unstable_by(f64::total_cmp);
        let runs = columns.chunk_by(|a, b| a == b);
        let (points, weights) = runs.map(|equal| (equal[0], equal.len() as f64)).unzip();
        Self { points, weights }
    }

    /// The centres of the bins that hold rows, on a grid that has an edge at zero.
    pub fn fixed_bins(mut columns: Vec<f64>, rows: usize, bin_width: f64) -> Self {
        for value in &mut columns {
            let bin = (*value / bin_width).floor();
            // Bins too fine to number are finer than the floats.
            if bin.is_finite() {
                *value = saturate((bin + 0.5) * bin_width);
            }
        }
        Self::whole(columns, rows)
    }

    /// The centres of the bins that hold rows, with `bins` across each column's own range.
    pub fn spanning_bins(mut columns: Vec<f64>, rows: usize, bins: usize) -> Self {
        let bins = bins as f64;
        for column in columns.chunks_exact_mut(rows) {
            let low = column.iter().copied().fold(f64::INFINITY, f64::min);
            let bin_width = (maximum(column) - low) / bins;
            if bin_width > 0.0 {
                for value in column {
                    let bin = ((*value - low) / bin_width).floor().min(bins - 1.0);
                    *value = saturate(low + (bin + 0.5) * bin_width);
                }
            }
        }
        Self::whole(columns, rows)
    }

    pub fn len(&self) -> usize {
        self.weights.len()
    }

    pub fn point(&self, row: usize) -> impl Iterator<Item = f64> {
        self.points[row..].iter().step_by(self.len()).copied()
    }

    /// Whether it could have come from a bag of `width` columns.
    pub fn is_valid(&self, width: usize) -> bool {
        self.len() > 0
            && self.len().checked_mul(width) == Some(self.points.len())
            && all(&self.points, |value| saturate(value) == value)
            && all(&self.weights, |weight| weight >= 1.0 && weight.is_finite())
            && (width > 1 || self.points.is_sorted())
    }
}

/// A function of each value of a bag, column after column.
pub(super) fn columns_of(bag: Rows<'_>, map: impl Fn(f64) -> f64 + Copy) -> Vec<f64> {
    let mut columns = vec![0.0; bag.len() * bag.width()];
    for (column, out) in columns.chunks_exact_mut(bag.len()).enumerate() {
        bag.map_column(column, out, map);
    }
    columns
}

/// Lays columns out for vectors: eight rows of the first, eight of the second, and so on.
/// `map` takes the number of a column and a value.
pub(super) fn interleave<T: Copy + Default>(
    columns: &[f64],
    rows: usize,
    map: impl Fn(usize, f64) -> T,
) -> Vec<[T; LANES]> {
    let width = columns.len() / rows;
    let mut tiles = vec![[T::default(); LANES]; rows.div_ceil(LANES) * width];
    for (at, column) in columns.chunks_exact(rows).enumerate() {
        let (whole, rest) = column.as_chunks::<LANES>();
        let mut slots = tiles[at..].iter_mut().step_by(width);
        for (values, tile) in whole.iter().zip(&mut slots) {
            *tile = values.map(|value| map(at, value));
        }
        slots.flatten().zip(rest).for_each(|(slot, &value)| *slot = map(at, value));
    }
    tiles
}
