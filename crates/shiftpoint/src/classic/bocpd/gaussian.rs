//! Gaussian runs, with a normal-inverse-Wishart prior and so a Student predictive.
//!
//! A run's statistics are its posterior mean, then the lower triangle of its scatter. The prior's
//! scatter is added only when a row is scored. So a prior that follows the data is the same for
//! all runs, and no run wins merely by having a fresher one.

use libm::{lgamma, log};

use super::Bocpd;
use super::runs::{Likelihood, Recent, Runs, ages};
use super::scale::Scale;
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Tile, ln, vectorized};
use crate::stream::moments::triangle;

/// The degrees of freedom of an empty run's predictive (2 alpha).
const PRIOR_FREEDOM: f64 = 2.0;
/// What the mean of a prior that follows the data is worth: levels jump by some ten deviations.
const ADAPTIVE_PRIOR_ROWS: f64 = 0.01;
const FLAT: Scale = Scale { variance: 1e-280, rounding: 0.0 };

#[derive(Clone)]
pub(super) struct Gaussian {
    /// The prior's mean and scale, unless it follows the data.
    fixed: Option<(f64, Scale)>,
    prior_rows: f64,
    /// The columns that are scored, each with the prior's scale.
    scored: Vec<(usize, Scale)>,
    ages: Vec<Age>,
    deviations: Vec<Tile>,
    /// The factors L and LD of the scatter, with one more row for the deviations.
    factors: Vec<[Tile; 2]>,
    reciprocal_pivots: Vec<Tile>,
}

/// The parts of the predictive that depend on age alone, for eight ages.
#[derive(Clone)]
struct Age {
    /// The weight of a new row in the mean, and one less that.
    gain: Tile,
    shrink: Tile,
    freedom: Tile,
    constant: Tile,
}

impl Age {
    fn table(count: usize, prior_rows: f64, dimension: usize) -> Vec<Self> {
        let shrink = |age: f64| (prior_rows + age) / (prior_rows + age + 1.0);
        let constant = |age: f64| {
            let (freedom, half) = (PRIOR_FREEDOM + age, dimension as f64 / 2.0);
            lgamma(freedom / 2.0 + half) - lgamma(freedom / 2.0) + half * log(shrink(age))
        };
        let parts = |ages: [f64; LANES]| Self {
            gain: Tile(ages.map(|age| (prior_rows + age + 1.0).recip())),
            shrink: Tile(ages.map(shrink)),
            freedom: Tile(ages.map(|age| PRIOR_FREEDOM + age)),
            constant: Tile(ages.map(constant)),
        };
        ages(count).into_iter().map(parts).collect()
    }
}

impl Gaussian {
    pub fn terms(width: usize) -> usize {
        width + triangle(width)
    }

    pub fn new(options: &Bocpd, width: usize) -> Self {
        let prior_rows = options.prior().map_or(ADAPTIVE_PRIOR_ROWS, |(_, rows)| rows);
        let scale = options.prior_std.map(|std| Scale { variance: std * std, rounding: 0.0 });
        Self {
            fixed: options.prior_mean.zip(scale),
            prior_rows,
            scored: Vec::new(),
            ages: Vec::new(),
            deviations: vec![Tile::default(); width],
            factors: vec![Default::default(); triangle(width + 1)],
            reciprocal_pivots: vec![Tile::default(); width],
        }
    }

    /// A flat column is left out: it would favour old runs, whatever the others did.
    fn choose_columns(&mut self, columns: &[Recent], position: u64) {
        let scale = |recent| self.fixed.map_or_else(|| Scale::following(recent, position), |p| p.1);
        let scales = columns.iter().map(Vec::as_slice).map(scale).enumerate();
        self.scored.clear();
        self.scored
            .extend(scales.filter(|(_, scale)| scale.variance + scale.rounding > FLAT.variance));
        if self.scored.is_empty() {
            self.scored.push((0, FLAT));
        }
    }

    /// Scores and updates every run. `dimension` is the number of scored columns.
    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S, columns: &[Recent], dimension: usize, runs: &mut Runs) {
        let (width, tiles) = (columns.len(), runs.log_weights.len());
        for tile in 0..tiles {
            let Age { gain, shrink, freedom, constant } = &self.ages[tile];
            let (gain, shrink, freedom) = (gain.load(simd), shrink.load(simd), freedom.load(simd));
            let (power, constant) = ((freedom + dimension as f64) * 0.5, constant.load(simd));
            let (means, scatters) = runs.statistics[tile..].split_at_mut(width * tiles);
            for (column, recent) in columns.iter().enumerate() {
                let mean = Lanes::simd_from(simd, means[column * tiles]);
                self.deviations[column].store(-mean + recent[0]);
                means[column * tiles] = *(mean + (-mean + recent[0]) * gain);
            }
            let (log_determinant, distance) = self.solve(freedom, scatters, tiles, dimension);
            let fit = constant - log_determinant * 0.5 - power * ln(shrink * distance + 1.0);
            runs.log_weights[tile] = *(Lanes::simd_from(simd, runs.log_weights[tile]) + fit);
            for row in 0..width {
                let weighted = self.deviations[row].load(simd) * shrink;
                for column in 0..=row {
                    let scatter = &mut scatters[(triangle(row) + column) * tiles];
                    let product = weighted * self.deviations[column].load(simd);
                    *scatter = *(Lanes::simd_from(simd, *scatter) + product);
                }
            }
        }
    }

    /// The log determinant of eight scatters, and the squared distances that they give the row.
    #[inline(always)]
    fn solve<S: Simd>(
        &mut self,
        freedom: Lanes<S>,
        scatters: &[[f64; LANES]],
        stride: usize,
        dimension: usize,
    ) -> (Lanes<S>, Lanes<S>) {
        let simd = freedom.simd;
        let mut log_determinant = Lanes::splat(simd, 0.0);
        for row in 0..dimension {
            let (own, scale) = self.scored[row];
            let prior = freedom * scale.rounding + PRIOR_FREEDOM * scale.variance;
            let entries = &scatters[triangle(own) * stride..];
            for column in 0..row {
                let entry = Lanes::simd_from(simd, entries[self.scored[column].0 * stride]);
                self.eliminate(simd, row, column, entry);
            }
            let diagonal = Lanes::simd_from(simd, entries[own * stride]) + prior;
            let pivot = diagonal - self.product(simd, row, row);
            // Only rounding can take a pivot below the prior's share of it.
            let pivot = pivot.simd_gt(prior).select(pivot, prior);
            self.reciprocal_pivots[row].store(pivot.recip());
            log_determinant += ln(pivot);
        }
        for column in 0..dimension {
            let deviation = self.deviations[self.scored[column].0].load(simd);
            self.eliminate(simd, dimension, column, deviation);
        }
        let distance = self.product(simd, dimension, dimension);
        (log_determinant, distance.simd_lt(1e300).select(distance, Lanes::splat(simd, 1e300)))
    }

    #[inline(always)]
    fn eliminate<S: Simd>(&mut self, simd: S, row: usize, column: usize, entry: Lanes<S>) {
        let rest = entry - self.product(simd, row, column);
        let [plain, scaled] = &mut self.factors[triangle(row) + column];
        plain.store(rest * self.reciprocal_pivots[column].load(simd));
        scaled.store(rest);
    }

    /// What the factors' earlier columns explain of one entry.
    #[inline(always)]
    fn product<S: Simd>(&self, simd: S, row: usize, column: usize) -> Lanes<S> {
        let mut sum = Lanes::splat(simd, 0.0);
        let left = &self.factors[triangle(row)..][..column];
        for ([plain, _], [_, scaled]) in left.iter().zip(&self.factors[triangle(column)..]) {
            sum += plain.load(simd) * scaled.load(simd);
        }
        sum
    }
}

impl Likelihood for Gaussian {
    fn absorb(&mut self, columns: &[Recent], position: u64, runs: &mut Runs) {
        let last_dimension = self.scored.len();
        self.choose_columns(columns, position);
        let dimension = self.scored.len();
        if dimension != last_dimension {
            self.ages = Age::table(runs.weights().len(), self.prior_rows, dimension);
        }
        for (means, recent) in runs.terms_mut().zip(columns) {
            means[0] = self.fixed.map_or(recent[1], |(mean, _)| mean);
        }
        vectorized!(simd => match columns {
            // With constant sizes, the loops over columns fold away.
            [column] => self.sweep(simd, std::slice::from_ref(column), 1, runs),
            _ => self.sweep(simd, columns, dimension, runs),
        });
        if self.fixed.is_none() {
            // A new run is centred on its first row, or a great jump would pass for its spread.
            for (term, values) in runs.terms_mut().enumerate() {
                values[0] = columns.get(term).map_or(0.0, |recent| recent[0]);
            }
        }
    }
}
