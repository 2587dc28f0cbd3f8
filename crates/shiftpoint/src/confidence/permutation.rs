//! A permutation test between two sides, which holds for heavy tails, skew and ties.
//!
//! To first order in the logarithm, its p-value is that of the logistic regression of each row's
//! side on its value. A few extreme rows therefore count for no more than their rarity.

use crate::numeric::{max, min};

const BINS: usize = 16;
const MAX_STEPS: usize = 30;
/// Newton's method ends when it gains fewer nats than this.
const TOLERANCE: f64 = 0.01;

/// The root of that regression's deviance. The rows before `cut` are one side.
pub(super) fn z(values: &[f64], cut: usize) -> f64 {
    let ends = (f64::INFINITY, f64::NEG_INFINITY);
    let (low, high) = values.iter().fold(ends, |(low, high), &x| (min(low, x), max(high, x)));
    let per_bin = BINS as f64 / (high - low);
    let counts = [&values[..cut], &values[cut..]].map(|side| {
        let mut counts = [0_u32; BINS];
        for value in side {
            counts[(((value - low) * per_bin) as u32 as usize).min(BINS - 1)] += 1;
        }
        counts.map(f64::from)
    });
    let start = [libm::log((values.len() - cut) as f64 / cut as f64), 0.0];
    let (null, mut step) = newton(&counts, start);
    let (mut best, mut at) = (null, start);
    for _ in 0..MAX_STEPS {
        let next = [at[0] + step[0], at[1] + step[1]];
        let (likelihood, onward) = newton(&counts, next);
        if likelihood >= best {
            let gain = likelihood - best;
            (best, at, step) = (likelihood, next, onward);
            if gain < TOLERANCE {
                break;
            }
        } else {
            step = step.map(|part| part / 2.0);
        }
    }
    (2.0 * (best - null)).sqrt()
}

/// The log likelihood of an intercept and a slope, and Newton's step from them.
fn newton(counts: &[[f64; BINS]; 2], [intercept, slope]: [f64; 2]) -> (f64, [f64; 2]) {
    let (mut likelihood, mut gradient, mut hessian) = (0.0, [0.0; 2], [0.0; 3]);
    for (bin, (before, after)) in counts[0].iter().zip(&counts[1]).enumerate() {
        let (x, count) = (bin as f64 - BINS as f64 / 2.0, before + after);
        if count > 0.0 {
            let odds = intercept + slope * x;
            let small = libm::exp(-odds.abs());
            likelihood += after * odds - count * (odds.max(0.0) + libm::log1p(small));
            let chance = if odds > 0.0 { 1.0 } else { small } / (1.0 + small);
            let (miss, weight) = (after - count * chance, count * small / (1.0 + small).powi(2));
            gradient = [gradient[0] + miss, gradient[1] + miss * x];
            hessian = [hessian[0] + weight, hessian[1] + weight * x, hessian[2] + weight * x * x];
        }
    }
    let ([a, b, c], [first, second]) = (hessian, gradient);
    (
        likelihood,
        [c * first - b * second, a * second - b * first].map(|part| part / (a * c - b * b)),
    )
}
