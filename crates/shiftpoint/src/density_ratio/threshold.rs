//! The default threshold, from the scores of simulated noise.
//!
//! Quiet scores depend on every option, in ways that no formula follows. So the detector scores a
//! fixed, seeded sample of Gaussian noise, once for each set of options.

use super::detectors::Settings;
use super::estimator::{Loss, Model, Tuning};
use super::scorer::RatioScorer;
use crate::stream::simulation::{quiet_moments, remembered};
use crate::stream::{Rows, Scorer};

/// Neighbouring scores are much alike, so about this many stand for all that smoothing averages.
const SMOOTHED_SCORES: usize = 5;
/// Larger problems borrow the threshold of a smaller one, whose quiet scores spread more widely.
const MAX_SIMULATED_WIDTH: usize = 32;
const MAX_SCORE_NANOSECONDS: f64 = 5e6;
/// Constant data scores zero or a little less, and is never a change.
const MIN_THRESHOLD: f64 = 1e-3;
/// Short windows of noise come close to the bound on `RuLSIF`'s score, which no step quite reaches.
const MAX_SHARE_OF_BOUND: f64 = 0.85;

pub(super) fn default_threshold(settings: &Settings, width: usize) -> f64 {
    let stride = match settings.smoothing {
        1 => 1,
        rows => settings.stride.max(rows / SMOOTHED_SCORES),
    };
    let settings = Settings { stride, threads: None, ..settings.clone() };
    remembered(format!("{settings:?} {width}"), &|| simulate(settings.clone(), width))
}

fn simulate(mut settings: Settings, columns: usize) -> f64 {
    let width = columns.min(MAX_SIMULATED_WIDTH);
    let shrinkage = (width as f64 / columns as f64).sqrt();
    settings.model.sigma = settings.model.sigma.map(|sigma| sigma * shrinkage);
    while settings.score_cost(width) > MAX_SCORE_NANOSECONDS * settings.lengths.len() as f64 {
        settings.window -= settings.window.div_ceil(8);
    }
    let (span, nanoseconds) = (settings.span(), settings.score_cost(width));
    let model = settings.model;
    let (loss, directions) = (model.loss, settings.direction.numerators().len() as f64);
    // Numbered from here, the one row that a span scores is a multiple of the stride.
    let position = settings.stride - (span - 1 - settings.lag()) % settings.stride;
    let (mut scorer, mut buffer) = (RatioScorer::new(settings, width), vec![0.0; span]);
    let (mean, deviation) = quiet_moments(span, width, nanoseconds, &mut |rows: Rows<'_>| {
        scorer.restart(position as u64);
        scorer.score(rows, &mut buffer);
        level_of(loss, buffer[span - 1] / directions)
    });
    (directions * divergence_at(loss, mean + deviations(model) * deviation)).max(MIN_THRESHOLD)
}

/// How many standard deviations the threshold's level lies above the mean. The aim is under one
/// false alarm in 10,000 rows; `benches/tuning/thresholds.py` measures what that takes.
fn deviations(model: Model) -> f64 {
    match (model.loss, model.tuning) {
        // The further off the score's bound, the longer its tail.
        (Loss::Squared { alpha, .. }, Tuning::Median) if alpha < 0.05 => 5.8,
        (_, Tuning::Median) => 5.35,
        (_, Tuning::Cv) => 6.0,
    }
}

/// A divergence, on a scale where quiet ones are nearly Gaussian.
fn level_of(loss: Loss, divergence: f64) -> f64 {
    match loss {
        // The log odds, within the range from -1/2 to `(1 / alpha - 1) / 2`.
        Loss::Squared { alpha, .. } => {
            let excess = (divergence + 0.5).max(f64::EPSILON);
            libm::log(excess / (1.0 - 2.0 * alpha * excess).max(f64::EPSILON))
        }
        Loss::Logarithmic => divergence.max(0.0).sqrt(),
    }
}

/// The inverse of [`level_of`], kept within the reach of a clear step.
fn divergence_at(loss: Loss, level: f64) -> f64 {
    match loss {
        Loss::Squared { alpha, .. } => {
            let divergence = (libm::exp(-level) + 2.0 * alpha).recip() - 0.5;
            divergence.min(MAX_SHARE_OF_BOUND * (alpha.abs().recip() - 1.0) / 2.0)
        }
        Loss::Logarithmic => level * level,
    }
}
