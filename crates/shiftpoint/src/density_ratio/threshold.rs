//! The default threshold, from the scores of simulated noise.
//!
//! Quiet scores depend on every option, in ways that no formula follows. So the detector scores a
//! fixed, seeded sample of Gaussian noise, once for each set of options.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;
use std::sync::Mutex;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::detectors::Settings;
use super::estimator::{Loss, Model, Tuning};
use super::scorer::RatioScorer;
use crate::numeric::{center, dot};
use crate::stream::{Interrupt, Rows};

/// The simulation scores as many windows as fit into its time, within these bounds.
const WINDOWS: RangeInclusive<usize> = 48..=256;
const NANOSECONDS: f64 = 30e6;
/// Larger problems borrow the threshold of a smaller one, whose quiet scores spread more widely.
const MAX_SIMULATED_WIDTH: usize = 32;
const MAX_SCORE_NANOSECONDS: f64 = 5e6;
/// Constant data scores zero or a little less, and is never a change.
const MIN_THRESHOLD: f64 = 1e-3;
/// Short windows of noise come close to the bound on `RuLSIF`'s score, which no step quite reaches.
const MAX_SHARE_OF_BOUND: f64 = 0.85;
const CACHE_SIZE: usize = 64;

pub(super) fn default_threshold(settings: Settings, width: usize) -> f64 {
    static KNOWN: Mutex<Vec<((Settings, usize), f64)>> = Mutex::new(Vec::new());
    let key = (Settings { stride: 1, threads: None, ..settings }, width);
    // Waiting for the lock could hang a forked child, and the answer can be worked out again.
    let recall =
        |known: &[(_, f64)]| known.iter().find(|entry| entry.0 == key).map(|entry| entry.1);
    KNOWN.try_lock().ok().and_then(|known| recall(&known)).unwrap_or_else(|| {
        let threshold = simulate(settings, width);
        if let Ok(mut known) = KNOWN.try_lock() {
            known.truncate(CACHE_SIZE - 1);
            known.insert(0, (key, threshold));
        }
        threshold
    })
}

fn simulate(mut settings: Settings, columns: usize) -> f64 {
    let width = columns.min(MAX_SIMULATED_WIDTH);
    let shrinkage = (width as f64 / columns as f64).sqrt();
    settings.model.sigma = settings.model.sigma.map(|sigma| sigma * shrinkage);
    while settings.score_cost(width) > MAX_SCORE_NANOSECONDS {
        settings.window -= settings.window.div_ceil(8);
    }
    let windows = (NANOSECONDS / settings.score_cost(width)) as usize;

    let (mut scorer, never) = (RatioScorer::new(settings, width), Interrupt::never());
    let (mut random, mut noise) = (Pcg64::seed_from_u64(0), vec![0.0; settings.span() * width]);
    let (loss, directions) = (settings.model.loss, settings.direction.numerators().len() as f64);
    let mut levels = vec![0.0; windows.clamp(*WINDOWS.start(), *WINDOWS.end())];
    levels.fill_with(|| {
        noise.fill_with(|| gaussian(&mut random));
        let rows = Rows::column_major(&noise, width).expect("the noise fills its columns");
        level_of(loss, scorer.score_after(rows, &never) / directions)
    });
    let mean = center(&mut levels);
    let deviation = (dot(&levels, &levels) / levels.len() as f64).sqrt();
    (directions * divergence_at(loss, mean + deviations(settings.model) * deviation))
        .max(MIN_THRESHOLD)
}

/// How many standard deviations the threshold's level lies above the mean. Set from long runs
/// of noise, to aim at under one false alarm in 10,000 rows.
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

/// By Box and Muller's rule, with functions that give the same bits on every machine.
fn gaussian(random: &mut Pcg64) -> f64 {
    let (radius, angle): (f64, f64) = (random.random(), random.random());
    (-2.0 * libm::log(1.0 - radius)).sqrt() * libm::cos(TAU * angle)
}
