//! The periodogram, and the peaks that stand above their surroundings in it.

use std::f64::consts::{LN_2, TAU};

use nalgebra::Complex;

use crate::numeric::quantile;

/// Noise reaches `ln(frequencies)` times its mean power somewhere. A peak must pass that by this.
const MIN_EXCESS: f64 = 4.0;
/// So many of the greatest differences are cut down to the next, lest a step drown a cycle.
const STEPS_CLIPPED: usize = 3;

/// The side lobes on either hand that can pass for peaks.
const LOBES: usize = 2;

/// A frequency with more power than its neighbours.
#[derive(Debug, Clone, Copy)]
pub(super) struct Peak {
    /// Cycles in the whole series.
    pub repeats: f64,
    pub power: f64,
}

/// The point on the unit circle after so many turns.
pub(super) fn turn(turns: f64) -> Complex<f64> {
    let (sine, cosine) = libm::sincos(TAU * turns);
    Complex::new(cosine, -sine)
}

/// The peaks of evenly spaced values that repeat at least so often, slowest first.
pub(super) fn peaks(values: &[f64], min_repeats: f64) -> Vec<Peak> {
    let power = power_of_differences(values);
    let size = 2 * (power.len() - 1);
    let bins_per_repeat = size as f64 / values.len() as f64;
    let threshold = (libm::log(values.len() as f64 / 2.0) + MIN_EXCESS) / LN_2;
    let (mut found, mut start) = (Vec::new(), (min_repeats * bins_per_repeat) as usize);
    while start < power.len() {
        let width = (start / 4).clamp(4, 256);
        // As far to either side, so that a sloping spectrum has its median in the middle.
        let reach = (2 * width).max(24).min(start - 1);
        let around = &power[start - reach..power.len().min(start + width + reach)];
        let floor = threshold * quantile(&mut around.to_vec(), 0.5);
        for bin in start..power.len().min(start + width) {
            let (left, own) = (power[bin - 1], power[bin]);
            let right = power.get(bin + 1).copied().unwrap_or(left);
            if own > floor && own > left && own >= right {
                let place = bin as f64 + (right - left) / (2.0 * (2.0 * own - left - right));
                let gain_of_differences = 1.0 - turn(place / size as f64).re;
                found.push(Peak {
                    repeats: place / bins_per_repeat,
                    power: own / gain_of_differences,
                });
            }
        }
        start += width;
    }
    // A peak has side lobes, whose power falls with the square of their distance.
    let is_lobe = |peak: &Peak, of: &Peak| {
        of.power > peak.power * (peak.repeats - of.repeats).powi(2).max(1.0) * 2.0
    };
    let near = |at: usize| &found[at.saturating_sub(LOBES)..found.len().min(at + LOBES + 1)];
    let own = (0..found.len()).filter(|&at| {
        !near(at).iter().any(|other| {
            is_lobe(&found[at], other) && (found[at].repeats - other.repeats).abs() < 2.7
        })
    });
    own.map(|at| found[at]).collect()
}

/// At frequencies from 0 to a half, two or more for each value.
fn power_of_differences(values: &[f64]) -> Vec<f64> {
    let mut steps: Vec<_> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let mut sizes: Vec<_> = steps.iter().map(|step| step.abs()).collect();
    let limit = quantile(&mut sizes, 1.0 - STEPS_CLIPPED as f64 / steps.len() as f64);
    for step in &mut steps {
        *step = step.clamp(-limit, limit);
    }
    crate::numeric::center(&mut steps);
    let mut padded = vec![Complex::default(); (2 * steps.len()).next_power_of_two()];
    for (slot, step) in padded.iter_mut().zip(steps) {
        slot.re = step;
    }
    fourier_transform(&mut padded);
    padded[..=padded.len() / 2].iter().map(Complex::norm_sqr).collect()
}

/// In place, for a length that is a power of two.
fn fourier_transform(values: &mut [Complex<f64>]) {
    let size = values.len();
    for at in 1..size {
        let mirror = at.reverse_bits() >> (usize::BITS - size.ilog2());
        if at < mirror {
            values.swap(at, mirror);
        }
    }
    let mut twiddles = Vec::with_capacity(size / 2);
    for half in (0..size.ilog2()).map(|stage| 1 << stage) {
        let root = turn(0.5 / half as f64);
        twiddles.clear();
        twiddles
            .extend(std::iter::successors(Some(turn(0.0)), |last| Some(last * root)).take(half));
        for block in values.chunks_exact_mut(2 * half) {
            let (low, high) = block.split_at_mut(half);
            for ((low, high), twiddle) in low.iter_mut().zip(high).zip(&twiddles) {
                let turned = *high * twiddle;
                (*low, *high) = (*low + turned, *low - turned);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(50))]

        #[test]
        fn the_transform_matches_its_definition(values in vec(-9.0..9.0f64, 64)) {
            let mut fast: Vec<_> = values.iter().map(|&value| Complex::from(value)).collect();
            fourier_transform(&mut fast);
            for (bin, fast) in fast.iter().enumerate() {
                let terms = values.iter().enumerate().map(|(at, value)| turn((at * bin) as f64 / 64.0) * value);
                prop_assert!((terms.sum::<Complex<f64>>() - fast).norm_sqr() < 1e-18);
            }
        }
    }
}
