//! Distances and kernels from any row to a fixed set of points.

use super::kernels::Gaussian;
use crate::Result;
use crate::numeric::{LANES, Panel, load, saturate, store, vectorized};
use crate::stream::Rows;

pub(super) struct Points<'a> {
    count: usize,
    /// A row for each column of the data.
    columns: Panel,
    column_weights: &'a [f64],
}

impl<'a> Points<'a> {
    /// From points one after another, and what multiplies each column's squared differences.
    pub fn new(points: &[f64], column_weights: &'a [f64]) -> Result<Self> {
        let points = Rows::row_major(points, column_weights.len())?;
        let mut columns = Panel::zeros(points.width(), points.len());
        for column in 0..points.width() {
            points.map_column(column, &mut columns.row_mut(column)[..points.len()], saturate);
        }
        Ok(Self { count: points.len(), columns, column_weights })
    }

    pub fn squared_distances(&self, rows: Rows<'_>, row: usize, out: &mut [f64]) {
        out.fill(0.0);
        vectorized!(simd => for (column, &weight) in self.column_weights.iter().enumerate() {
            let value = saturate(rows.get(row, column));
            let points = self.columns.row(column).chunks_exact(LANES);
            for (out, points) in out.chunks_exact_mut(LANES).zip(points) {
                let difference = load(simd, points) - value;
                store(load(simd, out) + difference * difference * weight, out);
            }
        });
    }

    /// Writes the kernel of each point at a row, and zeros as padding.
    pub fn kernels(&self, gaussian: Gaussian, rows: Rows<'_>, row: usize, out: &mut [f64]) {
        self.squared_distances(rows, row, out);
        vectorized!(simd => for out in out.chunks_exact_mut(LANES) {
            store(gaussian.at(load(simd, out)), out);
        });
        out[self.count..].fill(0.0);
    }
}
