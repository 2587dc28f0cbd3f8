//! Ground distances.

use serde::{Deserialize, Serialize};

use crate::numeric::vectorized;

/// The distance between two points.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Metric {
    /// The straight line.
    Euclidean,
    /// The square of the straight line.
    SqEuclidean,
    /// The sum of the columns' differences.
    CityBlock,
    /// The greatest of the columns' differences.
    Chebyshev,
}

impl Metric {
    /// The distance between two numbers that lie `gap` apart.
    #[inline(always)]
    pub(super) fn of_gap(self, gap: f64) -> f64 {
        if self == Self::SqEuclidean { gap * gap } else { gap.abs() }
    }

    /// Fills `out` with the distances from a point to others, which lie column after column.
    pub(super) fn distances(
        self,
        point: impl Iterator<Item = f64>,
        others: &[f64],
        out: &mut [f64],
    ) {
        out.fill(0.0);
        vectorized!(_ => {
            for (value, column) in point.zip(others.chunks_exact(out.len())) {
                let gaps = out.iter_mut().zip(column.iter().map(|other| (other - value).abs()));
                match self {
                    Self::Euclidean | Self::SqEuclidean => gaps.for_each(|(sum, gap)| *sum += gap * gap),
                    Self::CityBlock => gaps.for_each(|(sum, gap)| *sum += gap),
                    Self::Chebyshev => gaps.for_each(|(maximum, gap)| *maximum = maximum.max(gap)),
                }
            }
            if self == Self::Euclidean {
                for sum in out.iter_mut() {
                    *sum = sum.sqrt();
                }
            }
        });
    }
}
