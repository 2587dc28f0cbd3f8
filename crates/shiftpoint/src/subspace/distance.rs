//! The score of the linear methods: how far each side lies from the other's subspace.

use super::locate::locate;
use super::sides::{Sides, Spans};
use super::trajectory::{Side, Trajectory};
use crate::error::{require, require_between, require_memory};
use crate::numeric::{LANES, Tile};
use crate::stream::{Excerpt, Scorer};
use crate::{Result, Rows};

/// Added to each mean squared distance, so that data with no noise has finite scores.
const FLOOR: f64 = 1e-6;

/// A way to find the subspace of a side.
pub(super) trait Subspace: Clone + Send + Sync + 'static {
    /// Working memory for `rank` directions among subsequences of `size` values.
    fn new(size: usize, rank: usize) -> Self;

    /// Writes the mean subsequence, and directions that are orthonormal or zero.
    fn fit(&mut self, trajectory: &Trajectory, origin: &mut [Tile], basis: &mut [Tile]);
}

/// Refuses a rank that leaves a side no distance from its own subspace.
pub(super) fn validate_rank(rank: usize, sides: Sides) -> Result<()> {
    require_between("rank", rank, 1, sides.window - 2)
}

/// The score that independent Gaussian rows pass about once in 100,000, as fitted to simulations.
/// `benches/tuning/thresholds.py` runs them.
pub(super) struct QuietLevel {
    pub factor: f64,
    /// How fast it falls with the number of columns.
    pub width_power: f64,
    /// How fast it rises as the subspace leaves fewer directions to measure distance in.
    pub outside_power: f64,
}

impl QuietLevel {
    pub fn at(&self, sides: Sides, rank: usize, width: usize) -> f64 {
        let (size, rank) = (sides.length as f64 * width as f64, rank as f64);
        let outside = (size - rank).max(1.0) / size;
        self.factor
            / (sides.window as f64 - rank - 1.0).sqrt()
            / libm::pow(width as f64, self.width_power)
            / libm::pow(outside, self.outside_power)
    }
}

/// Roughly the nanoseconds of a row, if a fit takes `cubes` times the cube of a subsequence's size.
pub(super) fn row_cost(sides: Sides, rank: usize, width: usize, cubes: f64) -> f64 {
    let size = sides.length as f64 * width as f64;
    let cost = size * (rank as f64 * (40.0 + sides.window as f64 / 2.0) + cubes * size * size);
    // Eight rows take no longer than one, so work must never be cut finer than that.
    cost.min(6e5)
}

/// What is kept of a side: all that it takes to measure another against it.
#[derive(Clone)]
struct Fit {
    tiles: Vec<Tile>,
    width: usize,
    size: usize,
}

impl Fit {
    /// The side's own distance, its units, and its subspace's origin and basis.
    fn parts(&mut self) -> (&mut Tile, &mut [Tile], &mut [Tile], &mut [Tile]) {
        let (own, rest) = self.tiles.split_at_mut(1);
        let (units, rest) = rest.split_at_mut(2 * self.width);
        let (origin, basis) = rest.split_at_mut(self.size);
        (&mut own[0], units, origin, basis)
    }
}

#[derive(Clone)]
pub(super) struct DistanceScorer<F> {
    subspace: F,
    sides: Sides,
    spans: Spans,
    trajectory: Trajectory,
    fit: Fit,
    /// A ring of the last fits: the side after one row is the side before a later one.
    earlier: Vec<f64>,
    oldest: usize,
    scratch: Vec<Tile>,
}

impl<F: Subspace> DistanceScorer<F> {
    pub fn new(sides: Sides, rank: usize, width: usize) -> Result<Self> {
        let size = sides.dimension(width)?;
        require(rank < size, || {
            format!(
                "rank must be below length times columns, which is {size}, not {rank}; lower the \
                 rank or raise the length"
            )
        })?;
        let fit_len = 1 + 2 * width + (1 + rank) * size;
        require_memory(sides.rows() as f64 * fit_len as f64, "lower the window or the rank")?;
        Ok(Self {
            subspace: F::new(size, rank),
            sides,
            spans: Spans::new(sides, width),
            trajectory: Trajectory::new(sides, width),
            fit: Fit { tiles: vec![Tile::default(); fit_len], width, size },
            earlier: vec![0.0; sides.rows() * fit_len],
            oldest: 0,
            scratch: vec![Tile::default(); size],
        })
    }

    fn fit_newest_side(&mut self) {
        let (own, units, origin, basis) = self.fit.parts();
        self.trajectory.measure(&self.spans, Side::After, units);
        self.trajectory.load(&self.spans, Side::After, units);
        self.subspace.fit(&self.trajectory, origin, basis);
        *own = self.trajectory.distance(origin, basis, &mut self.scratch);
    }

    /// A side's distance from the fit, over that of the side that was fitted.
    fn excess(&mut self, side: Side) -> [f64; LANES] {
        let (own, units, origin, basis) = self.fit.parts();
        self.trajectory.load(&self.spans, side, units);
        let other = self.trajectory.distance(origin, basis, &mut self.scratch);
        std::array::from_fn(|lane| (other.0[lane] + FLOOR) / (own.0[lane] + FLOOR))
    }

    /// Keeps the fits of `count` rows, and takes in their place those from a side ago.
    fn exchange_fits(&mut self, count: usize) {
        let len = self.fit.tiles.len();
        for lane in 0..count {
            for (tile, kept) in self.fit.tiles.iter_mut().zip(&mut self.earlier[self.oldest..]) {
                std::mem::swap(&mut tile.0[lane], kept);
            }
            self.oldest = (self.oldest + len) % self.earlier.len();
        }
    }
}

impl<F: Subspace> Scorer for DistanceScorer<F> {
    fn span(&self) -> usize {
        2 * self.sides.rows()
    }

    fn lag(&self) -> usize {
        self.sides.lag()
    }

    fn restart(&mut self, _position: u64) {}

    fn score(&mut self, rows: Rows<'_>, scores: &mut [f64]) {
        for (start, scores) in (0..).step_by(LANES).zip(scores.chunks_mut(LANES)) {
            self.spans.advance(rows.slice(start..start + scores.len()));
            self.fit_newest_side();
            let backward = self.excess(Side::Before);
            self.exchange_fits(scores.len());
            let forward = self.excess(Side::After);
            for (lane, score) in scores.iter_mut().enumerate() {
                *score = libm::log(forward[lane].max(backward[lane]));
            }
        }
    }

    fn locate(&self, rows: &Excerpt) -> usize {
        locate(rows)
    }

    fn describe(&self, _rows: &mut Excerpt) -> Vec<f64> {
        Vec::new()
    }
}
