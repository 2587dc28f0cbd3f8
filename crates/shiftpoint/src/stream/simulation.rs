//! Default thresholds from the scores of simulated noise, for scores that no formula follows.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;
use std::sync::Mutex;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::Rows;
use crate::numeric::{center, dot};

/// A simulation scores as many windows as fit into its time, within these bounds.
const WINDOWS: RangeInclusive<usize> = 48..=256;
const NANOSECONDS: f64 = 30e6;
const CACHE_SIZE: usize = 64;

/// The threshold of whatever `key` describes, simulated unless it was lately.
pub(crate) fn remembered(key: String, simulate: &dyn Fn() -> f64) -> f64 {
    static KNOWN: Mutex<Vec<(String, f64)>> = Mutex::new(Vec::new());
    // Waiting for the lock could hang a forked child, and the answer can be worked out again.
    let recall =
        |known: &[(_, f64)]| known.iter().find(|entry| entry.0 == key).map(|entry| entry.1);
    KNOWN.try_lock().ok().and_then(|known| recall(&known)).unwrap_or_else(|| {
        let threshold = simulate();
        if let Ok(mut known) = KNOWN.try_lock() {
            known.truncate(CACHE_SIZE - 1);
            known.insert(0, (key, threshold));
        }
        threshold
    })
}

/// The mean and standard deviation of a score over fixed, seeded windows of Gaussian noise.
/// `cost` is roughly the nanoseconds that one takes.
pub(crate) fn quiet_moments(
    span: usize,
    width: usize,
    cost: f64,
    score: &mut dyn FnMut(Rows<'_>) -> f64,
) -> (f64, f64) {
    let (mut random, mut noise) = (Pcg64::seed_from_u64(0), vec![0.0; span * width]);
    let windows = ((NANOSECONDS / cost) as usize).clamp(*WINDOWS.start(), *WINDOWS.end());
    let mut scores = vec![0.0; windows];
    scores.fill_with(|| {
        noise.fill_with(|| gaussian(&mut random));
        score(Rows::column_major(&noise, width).expect("the noise fills its columns"))
    });
    let mean = center(&mut scores);
    (mean, (dot(&scores, &scores) / windows as f64).sqrt())
}

/// By Box and Muller's rule, with functions that give the same bits on every machine.
fn gaussian(random: &mut Pcg64) -> f64 {
    let (radius, angle): (f64, f64) = (random.random(), random.random());
    (-2.0 * libm::log(1.0 - radius)).sqrt() * libm::cos(TAU * angle)
}
