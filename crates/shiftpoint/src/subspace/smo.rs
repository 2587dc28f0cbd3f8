//! A one-class support vector machine, by sequential minimal optimisation.

use crate::numeric::prelude::*;
use crate::numeric::stacked::inner;
use crate::numeric::{LANES, Lanes, Tile, vectorized};

/// The solver stops when no pair of weights has gradients further apart than this.
const TOLERANCE: f64 = 1e-7;
/// A weight this near a bound has reached it, but for rounding.
const SLACK: f64 = 1e-12;
/// Repeated points have no curvature between them.
const MIN_CURVATURE: f64 = 1e-12;
/// A nearly singular kernel converges slowly, in directions that hardly move the centre.
const MAX_STEPS_PER_POINT: usize = 50;

/// Minimises `a' K a` over weights from 0 to 1 with a given sum, for a kernel whose diagonal is 1.
///
/// Rows of `K` are padded with zeros to whole tiles.
#[derive(Clone)]
pub(super) struct Machine {
    points: usize,
    /// The weights' sum.
    total: f64,
    weights: Vec<Tile>,
    /// `K a`; NaN in the padding, which no comparison then picks.
    gradient: Vec<Tile>,
}

impl Machine {
    pub fn new(points: usize, outlier_share: f64) -> Self {
        let zeros = vec![Tile::default(); points.div_ceil(LANES)];
        Self {
            points,
            total: outlier_share * points as f64,
            weights: zeros.clone(),
            gradient: zeros,
        }
    }

    /// Finds the weights, and returns the offset of the boundary (rho), as if they summed to 1.
    pub fn train(&mut self, kernel: &[Tile]) -> f64 {
        let tiles = self.weights.len();
        let row = |point: usize| &kernel[point * tiles..][..tiles];
        vectorized!(simd => {
            self.start(simd, kernel);
            let mut steps = 0;
            loop {
                let (rising, lowest, highest) = self.extremes(simd);
                if highest - lowest <= TOLERANCE * self.total || steps == MAX_STEPS_PER_POINT * self.points {
                    return (lowest + highest) / 2.0 / self.total;
                }
                let falling = self.best_partner(simd, row(rising), lowest);
                let curvature = (2.0 - 2.0 * get(row(rising), falling)).max(MIN_CURVATURE);
                let (low, high) = (get(&self.weights, rising), get(&self.weights, falling));
                let step = ((get(&self.gradient, falling) - lowest) / curvature).min(high).min(1.0 - low);
                set(&mut self.weights, rising, low + step);
                set(&mut self.weights, falling, high - step);
                for ((sum, up), down) in self.gradient.iter_mut().zip(row(rising)).zip(row(falling)) {
                    sum.store(sum.load(simd) + (up.load(simd) - down.load(simd)) * step);
                }
                steps += 1;
            }
        })
    }

    /// The inner product of two machines' centres, from the kernel with a row for each point here.
    pub fn overlap(&self, kernel: &[Tile], other: &Self) -> f64 {
        let rows = kernel.chunks_exact(self.weights.len()).enumerate();
        vectorized!(simd => {
            let mut sum = Lanes::splat(simd, 0.0);
            for (point, row) in rows.filter(|&(point, _)| get(&self.weights, point) > 0.0) {
                sum += inner(simd, row, &other.weights) * get(&self.weights, point);
            }
            sum.reduce_sum() / (self.total * other.total)
        })
    }

    /// Puts the weight on points far from one another, where most of it will stay.
    #[inline(always)]
    fn start<S: Simd>(&mut self, simd: S, kernel: &[Tile]) {
        let tiles = self.weights.len();
        self.weights.fill(Tile::default());
        self.gradient.fill(Tile::default());
        self.gradient[tiles - 1].0[(self.points - 1) % LANES + 1..].fill(f64::NAN);
        for placed in 0..self.total.ceil() as usize {
            let (point, weight) = (self.extremes(simd).0, (self.total - placed as f64).min(1.0));
            set(&mut self.weights, point, weight);
            for (sum, entry) in self.gradient.iter_mut().zip(&kernel[point * tiles..]) {
                sum.store(sum.load(simd) + entry.load(simd) * weight);
            }
        }
    }

    /// The point of lowest gradient whose weight can rise, that gradient, and the highest gradient
    /// among weights that can fall.
    #[inline(always)]
    fn extremes<S: Simd>(&self, simd: S) -> (usize, f64, f64) {
        let (mut rising, mut highest) = (ArgMax::new(simd), Lanes::splat(simd, 0.0));
        for (weights, gradient) in self.weights.iter().zip(&self.gradient) {
            let (weights, gradient) = (weights.load(simd), gradient.load(simd));
            rising.offer(
                weights.simd_lt(1.0 - SLACK).select(-gradient, Lanes::splat(simd, f64::NAN)),
            );
            highest = weights.simd_gt(SLACK).select(gradient, highest).max(highest);
        }
        let (point, negated) = rising.found();
        (point, -negated, highest.reduce_max())
    }

    /// The point whose weight it pays most to move (Fan, Chen and Lin, 2005).
    #[inline(always)]
    fn best_partner<S: Simd>(&self, simd: S, row: &[Tile], lowest: f64) -> usize {
        let mut best = ArgMax::new(simd);
        for ((weights, gradient), kernel) in self.weights.iter().zip(&self.gradient).zip(row) {
            let slope = gradient.load(simd) - lowest;
            let gain = slope * slope.abs() / (-kernel.load(simd) + 1.0).max(MIN_CURVATURE);
            best.offer(
                weights.load(simd).simd_gt(SLACK).select(gain, Lanes::splat(simd, f64::NAN)),
            );
        }
        best.found().0
    }
}

#[inline(always)]
fn get(tiles: &[Tile], at: usize) -> f64 {
    tiles[at / LANES].0[at % LANES]
}

#[inline(always)]
fn set(tiles: &mut [Tile], at: usize, value: f64) {
    tiles[at / LANES].0[at % LANES] = value;
}

/// The search for the greatest of consecutive tiles' values, NaN aside.
struct ArgMax<S: Simd> {
    values: Lanes<S>,
    places: Lanes<S>,
    next_places: Lanes<S>,
}

impl<S: Simd> ArgMax<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        let places = Lanes::simd_from(simd, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
        Self { values: Lanes::splat(simd, f64::NEG_INFINITY), places, next_places: places }
    }

    #[inline(always)]
    fn offer(&mut self, values: Lanes<S>) {
        let greater = values.simd_gt(self.values);
        self.values = greater.select(values, self.values);
        self.places = greater.select(self.next_places, self.places);
        self.next_places += LANES as f64;
    }

    /// The first place of the greatest value, and the value.
    #[inline(always)]
    fn found(&self) -> (usize, f64) {
        let value = self.values.reduce_max();
        (
            self.values.simd_eq(value).select(self.places, self.next_places).reduce_min() as usize,
            value,
        )
    }
}
