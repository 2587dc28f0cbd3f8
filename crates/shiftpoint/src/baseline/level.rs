//! The level beneath a cycle: a running mean or median over whole repeats, as in classical
//! seasonal decomposition.

use crate::numeric::robust::{quantile, running_median};
use crate::numeric::sampled;

/// The level follows this many cells in a repeat, if the repeats are few.
const CELLS_PER_REPEAT: f64 = 24.0;
const FEW_REPEATS: f64 = 64.0;
/// A window has about this many rows at least.
const MIN_ROWS: f64 = 24.0;
/// This share of the cells at either extreme is clipped before a mean is taken.
const WINSORIZED: f64 = 0.02;

/// Runs of rows that share a level.
pub(super) struct Cells {
    /// The first row of each, and then the end.
    edges: Vec<usize>,
    /// How many cover a whole number of repeats.
    window: usize,
}

impl Cells {
    pub fn new(positions: &[f64], length: f64) -> Self {
        let window = whole_repeats(length);
        let is_few = positions.len() as f64 <= FEW_REPEATS * window;
        let width = if is_few { length / CELLS_PER_REPEAT } else { window };
        let edges = runs(positions, width.max(1.0));
        // Nights and weekends may have no rows, and then a repeat has fewer cells.
        let windows = runs(positions, window);
        let cells_before = |&row: &usize| edges.partition_point(|&edge| edge < row) as f64;
        let before: Vec<_> = windows.iter().map(cells_before).collect();
        let mut counts: Vec<_> = before.windows(2).map(|pair| pair[1] - pair[0]).collect();
        Self { window: (quantile(&mut counts, 0.75).round() as usize).max(3), edges }
    }

    /// For values that still hold their cycle, which a mean over a repeat cancels.
    pub fn subtract_mean(&self, values: &mut [f64]) {
        self.subtract(values, |cells| {
            let mut sample = sampled(cells);
            let [low, high] =
                [WINSORIZED, 1.0 - WINSORIZED].map(|share| quantile(&mut sample, share));
            let (mut sums, window) = (vec![0.0], self.window.min(cells.len()));
            for cell in cells {
                sums.push(sums[sums.len() - 1] + cell.clamp(low, high.max(low)));
            }
            let mean = |at: usize| {
                let start = at.saturating_sub(window / 2).min(cells.len() - window);
                (sums[start + window] - sums[start]) / window as f64
            };
            (0..cells.len()).map(mean).collect()
        });
    }

    /// For values without their cycle. A median follows steps, and passes over briefer events.
    pub fn subtract_median(&self, values: &mut [f64]) {
        self.subtract(values, |cells| running_median(cells, self.window / 2));
    }

    /// A steady slope is taken out first, since a window cannot follow it to the ends.
    fn subtract(&self, values: &mut [f64], smooth: impl Fn(&[f64]) -> Vec<f64>) {
        let cells = || self.edges.windows(2).map(|pair| pair[0]..pair[1]);
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let mut means: Vec<_> = cells().map(|rows| mean(&values[rows])).collect();
        let middle = |cell: usize| (self.edges[cell] + self.edges[cell + 1] - 1) as f64 / 2.0;
        let slope_to = |cell: usize| {
            let earlier = cell - self.window;
            (means[cell] - means[earlier]) / (middle(cell) - middle(earlier))
        };
        let mut slopes: Vec<_> = (self.window..means.len()).map(slope_to).collect();
        let [low, slope, high] = [0.1, 0.5, 0.9].map(|share| quantile(&mut slopes, share));
        // Over two or three repeats, one step would pass for a slope and a sawtooth.
        let rise = slope * (values.len() * self.window) as f64 / means.len() as f64;
        let is_step = means.len() < 4 * self.window
            && means.windows(3).any(|own| (own[2] - own[0]) / rise > 0.75);
        let slope = if low * high > 0.0 && !is_step { slope } else { 0.0 };
        means.iter_mut().enumerate().for_each(|(cell, mean)| *mean -= slope * middle(cell));
        for (rows, level) in cells().zip(smooth(&means)) {
            for row in rows {
                values[row] -= level + slope * row as f64;
            }
        }
    }
}

/// The steps in the fewest whole repeats that have enough rows to measure anything.
pub(super) fn whole_repeats(length: f64) -> f64 {
    length * (MIN_ROWS / length).ceil()
}

/// Where each run of rows within one interval of that width begins, and then the end.
pub(super) fn runs(positions: &[f64], width: f64) -> Vec<usize> {
    let (mut edges, mut limit) = (Vec::new(), f64::NEG_INFINITY);
    for (row, &position) in positions.iter().enumerate() {
        if position + 0.5 >= limit {
            edges.push(row);
            limit = (((position + 0.5) / width) as i64 + 1) as f64 * width;
        }
    }
    edges.push(positions.len());
    edges
}
