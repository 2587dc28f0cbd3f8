//! Change detection by subspace identification (Kawahara, Yairi and Machida, 2007).

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::distance::{DistanceScorer, QuietLevel, Subspace, row_cost, validate_rank};
use super::sides::{Sides, method_from_sides};
use super::trajectory::Trajectory;
use crate::Result;
use crate::error::require;
use crate::numeric::stacked::{factorize, inner, multiply_lower, orthonormalize, solve_lower};
use crate::numeric::{LeadingEigenvectors, Tile, vectorized};
use crate::stream::{Detector, Method};

const QUIET: QuietLevel = QuietLevel { factor: 8.7, width_power: 0.37, outside_power: 0.33 };
/// Added to the variances, which are about 1, so that flat or repeated columns can be whitened.
const RIDGE: f64 = 0.01;

/// Scores a row by how far the subsequences on each side lie from the span of the observability
/// matrix of the other's state-space model.
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SubspaceId {
    /// Subsequences on each side (n).
    #[default(50)]
    pub window: usize,
    /// Rows in a subsequence, and block rows of the observability matrix (k).
    #[default(10)]
    pub length: usize,
    /// The dimension of the model's state.
    #[default(4)]
    pub rank: usize,
    /// The score that a change must exceed; one that noise seldom does if not given.
    pub threshold: Option<f64>,
    /// The most threads to use; all cores if not given.
    pub threads: Option<usize>,
}

impl SubspaceId {
    fn sides(&self) -> Sides {
        Sides { window: self.window, length: self.length }
    }

    fn threshold_for(&self, width: usize) -> f64 {
        self.threshold.unwrap_or_else(|| QUIET.at(self.sides(), self.rank, width))
    }
}

impl Method for SubspaceId {
    method_from_sides!();

    fn validate(&self) -> Result<()> {
        self.sides().validate(self.threshold, self.threads)?;
        validate_rank(self.rank, self.sides())?;
        require(self.window > self.length + self.rank, || {
            "window must exceed length plus rank, to pair enough subsequences with their pasts; \
             raise the window"
                .into()
        })
    }

    fn start(&self, width: usize) -> Result<Box<dyn Detector>> {
        let scorer = DistanceScorer::<Observable>::new(self.sides(), self.rank, width)?;
        Ok(self.sides().detector(scorer, width, self.threshold_for(width), self.threads))
    }

    fn row_cost(&self, width: usize) -> f64 {
        row_cost(self.sides(), self.rank, width, 0.5)
    }
}

/// The directions of a subsequence that the one before it predicts best.
///
/// With `P P'` and `F F'` the covariances of pasts and futures, and `C` that between them, these
/// are `F U`, where `U` holds the leading left singular vectors of `inv(F) C inv(P')`.
#[derive(Clone)]
struct Observable {
    /// The moments of a past and its future, end to end.
    mean: Vec<Tile>,
    joint: Vec<Tile>,
    past: Vec<Tile>,
    future: Vec<Tile>,
    cross: Vec<Tile>,
    eigenvectors: LeadingEigenvectors,
}

impl Subspace for Observable {
    fn new(size: usize, rank: usize) -> Self {
        let zeros = |len| vec![Tile::default(); len];
        Self {
            mean: zeros(2 * size),
            joint: zeros(4 * size * size),
            past: zeros(size * size),
            future: zeros(size * size),
            cross: zeros(size * size),
            eigenvectors: LeadingEigenvectors::new(size, rank),
        }
    }

    fn fit(&mut self, trajectory: &Trajectory, origin: &mut [Tile], basis: &mut [Tile]) {
        let Self { mean, joint, past, future, cross, eigenvectors } = self;
        let size = origin.len();
        trajectory.moments(mean, joint);
        origin.copy_from_slice(&mean[size..]);
        for (block, top, left) in [(&mut *past, 0, 0), (cross, size, 0), (future, size, size)] {
            let rows = joint.chunks_exact(2 * size).skip(top);
            for (own, row) in block.chunks_exact_mut(size).zip(rows) {
                own.copy_from_slice(&row[left..left + size]);
            }
        }
        factorize(past, size, RIDGE);
        factorize(future, size, RIDGE);
        solve_lower(past, size, cross);
        transpose(cross, size);
        solve_lower(future, size, cross);
        transpose(cross, size);

        let gram = past;
        vectorized!(simd => for (number, row) in cross.chunks_exact(size).enumerate() {
            for (entry, other) in gram[number * size..][..=number].iter_mut().zip(cross.chunks_exact(size)) {
                entry.store(inner(simd, row, other));
            }
        });
        eigenvectors.find(gram, basis);
        multiply_lower(future, size, basis);
        orthonormalize(basis, size);
    }
}

fn transpose(matrix: &mut [Tile], size: usize) {
    for row in 0..size {
        for column in 0..row {
            matrix.swap(row * size + column, column * size + row);
        }
    }
}
