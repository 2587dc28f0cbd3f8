//! What is known of every possible current run, laid out for vectors.

use crate::numeric::LANES;

/// A prior that follows the data reads this many rows before the newest.
pub(super) const PRIOR_ROWS: usize = 64;

/// One column's last values, newest first: as many as the prior or any run has read, and one more.
/// Rows before the stream repeat its first.
pub(super) type Recent = Vec<f64>;

/// A distribution of rows with a conjugate prior.
pub(super) trait Likelihood: Clone + Send + Sync + 'static {
    /// Adds to each run's weight the log probability that it gave row `position`, less any term
    /// common to all runs, and adds the row to its statistics.
    fn absorb(&mut self, columns: &[Recent], position: u64, runs: &mut Runs);
}

/// Runs by their age: the number of rows that they hold. The oldest has the statistics of that
/// many rows, and the weight of all runs at least so old.
#[derive(Debug, Clone)]
pub(super) struct Runs {
    count: usize,
    /// Minus infinity in the padding, and for runs older than the stream.
    pub log_weights: Vec<[f64; LANES]>,
    /// Term after term, each as long as the weights.
    pub statistics: Vec<[f64; LANES]>,
}

impl Runs {
    /// Before any row there is one run, which is empty.
    pub fn new(count: usize, terms: usize) -> Self {
        let tiles = count.div_ceil(LANES);
        let mut log_weights = vec![[f64::NEG_INFINITY; LANES]; tiles];
        log_weights[0][0] = 0.0;
        Self { count, log_weights, statistics: vec![[0.0; LANES]; tiles * terms] }
    }

    pub fn weights(&self) -> &[f64] {
        &self.log_weights.as_flattened()[..self.count]
    }

    pub fn weights_mut(&mut self) -> &mut [f64] {
        &mut self.log_weights.as_flattened_mut()[..self.count]
    }

    pub fn terms(&self) -> impl Iterator<Item = &[f64]> {
        let terms = self.statistics.chunks_exact(self.log_weights.len());
        terms.map(|term| &term.as_flattened()[..self.count])
    }

    pub fn terms_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        let terms = self.statistics.chunks_exact_mut(self.log_weights.len());
        terms.map(|term| &mut term.as_flattened_mut()[..self.count])
    }

    /// Makes every run one row older, and opens an empty one.
    pub fn age(&mut self, log_weight: f64) {
        let last = self.count - 1;
        let weights = self.weights_mut();
        let oldest = log_sum(weights[last - 1], weights[last]);
        weights.copy_within(..last, 1);
        (weights[0], weights[last]) = (log_weight, oldest);
        // The padding moves too, so that it always holds the statistics of some run.
        for term in self.statistics.chunks_exact_mut(self.log_weights.len()) {
            let term = term.as_flattened_mut();
            term.copy_within(..term.len() - 1, 1);
            term[0] = 0.0;
        }
    }
}

/// The ages of `count` runs, padded like their weights.
pub(super) fn ages(count: usize) -> Vec<[f64; LANES]> {
    let tile = |tile| std::array::from_fn(|lane| (tile * LANES + lane) as f64);
    (0..count.div_ceil(LANES)).map(tile).collect()
}

/// A sum in eight strands, which do not wait for each other.
pub(super) fn sum(values: &[f64]) -> f64 {
    let (tiles, rest) = values.as_chunks::<LANES>();
    let add = |sums: [f64; LANES], tile: &[f64; LANES]| std::array::from_fn(|k| sums[k] + tile[k]);
    tiles.iter().fold([0.0; LANES], add).iter().chain(rest).sum()
}

fn log_sum(a: f64, b: f64) -> f64 {
    let (low, high) = (a.min(b), a.max(b));
    if low == f64::NEG_INFINITY { high } else { high + libm::log1p(libm::exp(low - high)) }
}
