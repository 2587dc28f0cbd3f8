//! Gaussian runs in several columns: eight scatter matrices are factored at once.

use super::Bocpd;
use super::gaussian::{Age, FLAT, Prior, Scale};
use super::runs::{Chunk, Likelihood, Recent, Runs};
use crate::numeric::prelude::*;
use crate::numeric::{Lanes, Tile, ln, vectorized};
use crate::stream::moments::triangle;

#[derive(Clone)]
pub(super) struct Multivariate {
    prior: Prior,
    /// The columns that are scored, each with the prior's scale.
    scored: Vec<(usize, Scale)>,
    /// For that many columns.
    ages: Vec<Age>,
    deviations: Vec<Tile>,
    /// The factors L and LD of the scatter, with one more row for the deviations.
    factors: Vec<[Tile; 2]>,
    reciprocal_pivots: Vec<Tile>,
}

impl Multivariate {
    pub fn new(options: &Bocpd, width: usize) -> Self {
        Self {
            prior: Prior::new(options),
            scored: Vec::new(),
            ages: Vec::new(),
            deviations: vec![Tile::default(); width],
            factors: vec![Default::default(); triangle(width + 1)],
            reciprocal_pivots: vec![Tile::default(); width],
        }
    }

    /// A flat column is left out: it would favour old runs, whatever the others did.
    fn choose_columns(&mut self, columns: &[Recent], position: u64) {
        self.scored.clear();
        for (column, recent) in columns.iter().enumerate() {
            self.scored.extend(self.prior.scale(recent, position).map(|scale| (column, scale)));
        }
        if self.scored.is_empty() {
            self.scored.push((0, FLAT));
        }
    }

    /// Scores and updates every run.
    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S, columns: &[Recent], runs: &mut Runs) {
        let (width, tiles) = (columns.len(), runs.weights.len());
        for tile in 0..tiles {
            let Age { gain, shrink, freedom, log_constant, .. } = &self.ages[tile];
            let (gain, shrink, freedom) = (gain.load(simd), shrink.load(simd), freedom.load(simd));
            let (power, constant) =
                ((freedom + self.scored.len() as f64) * 0.5, log_constant.load(simd));
            let (means, scatters) = runs.statistics[tile..].split_at_mut(width * tiles);
            for (column, recent) in columns.iter().enumerate() {
                let mean = Lanes::simd_from(simd, means[column * tiles]);
                self.deviations[column].store(-mean + recent[0]);
                means[column * tiles] = *(mean + (-mean + recent[0]) * gain);
            }
            let (log_determinant, distance) = self.solve(freedom, scatters, tiles);
            let fit = constant - log_determinant * 0.5 - power * ln(shrink * distance + 1.0);
            runs.log_factors[tile] = *fit;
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
        scatters: &[Chunk],
        stride: usize,
    ) -> (Lanes<S>, Lanes<S>) {
        let (simd, dimension) = (freedom.simd, self.scored.len());
        let mut log_determinant = Lanes::splat(simd, 0.0);
        for row in 0..dimension {
            let (own, scale) = self.scored[row];
            let prior = scale.scatter(freedom);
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

impl Likelihood for Multivariate {
    fn absorb(&mut self, columns: &[Recent], position: u64, runs: &mut Runs) {
        let last_dimension = self.scored.len();
        self.choose_columns(columns, position);
        if self.scored.len() != last_dimension {
            self.ages = self.prior.ages(runs.weights().len(), self.scored.len());
        }
        self.prior.open_run(columns, runs);
        vectorized!(simd => self.sweep(simd, columns, runs));
        runs.apply_log_factors();
        self.prior.centre_run(columns, runs);
    }
}
