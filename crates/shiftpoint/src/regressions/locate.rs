//! Where a step is, by maximum likelihood.
//!
//! Timings are skewed, and have a mode for each kind of machine. So the noise is a kernel density
//! estimate from the other runs' residuals, where least squares would blame a run that was slow.

use super::noise::Noise;
use super::runs::Runs;
use super::significance::Fit;
use crate::numeric::tails::change_point_drop;

/// The kernel's width, in standard deviations of the noise.
const BANDWIDTH: f64 = 0.15;
/// A few runs measure the new level poorly, so it is profiled over this many bandwidths each way.
const SHIFTS: i32 = 10;
/// Only the runs this near the step are used.
const NEAR: usize = 40;
/// Of the range to bisect. It is high, since one more commit there costs less than a miss.
const CONFIDENCE: f64 = 0.99;

/// The first run of a new level.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub earliest: usize,
    pub likeliest: usize,
    pub latest: usize,
}

impl Place {
    pub fn at(run: usize) -> Self {
        Self { earliest: run, likeliest: run, latest: run }
    }
}

pub(super) fn locate(runs: &Runs, fit: &Fit, step: usize, noise: &Noise) -> Place {
    let cut = fit.edges[step + 1];
    let near = cut.saturating_sub(NEAR)..runs.values.len().min(cut + NEAR);
    let span = fit.edges[step].max(near.start)..fit.edges[step + 2].min(near.end);
    let log_density = |run: usize, level: f64| {
        let others = near.clone().filter(|&other| other != run);
        let distances = others.map(|other| runs.values[run] - level - fit.residuals[other]);
        libm::log(distances.map(|distance| kernel(distance / (BANDWIDTH * noise.scale))).sum())
    };
    // The log likelihood of the runs from each one on, at each level that the new one may be.
    let mut after = vec![f64::NEG_INFINITY; span.len()];
    for shift in -SHIFTS..=SHIFTS {
        let level = fit.levels[step + 1] + f64::from(shift) * BANDWIDTH * noise.scale;
        let mut sum = 0.0;
        for (run, best) in span.clone().zip(&mut after).rev() {
            sum += log_density(run, level);
            *best = best.max(sum);
        }
    }
    let mut likelihoods = Vec::new();
    let mut before = 0.0;
    for (run, after) in span.zip(after).skip(1) {
        before += log_density(run - 1, fit.levels[step]);
        if runs.is_boundary(run) {
            likelihoods.push((run, before + after));
        }
    }
    let best = likelihoods.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1));
    let (likeliest, most) = best.unwrap_or((cut, 0.0));
    likelihoods.retain(|&(_, sum)| sum >= most - change_point_drop(CONFIDENCE));
    let run = |entry: Option<&(usize, f64)>| entry.map_or(likeliest, |entry| entry.0);
    Place { earliest: run(likelihoods.first()), likeliest, latest: run(likelihoods.last()) }
}

/// Student's t with four degrees of freedom, so that no one run decides.
fn kernel(distance: f64) -> f64 {
    let base = 1.0 + distance * distance / 4.0;
    (base * base * base.sqrt()).recip()
}
