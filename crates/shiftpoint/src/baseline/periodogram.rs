//! Periods worth trying: peaks of the periodogram that stand above their surroundings.

use std::f64::consts::PI;
use std::sync::{Arc, OnceLock};

use realfft::{RealFftPlanner, RealToComplex};

use super::Tuning;
use super::calendar::{DAYS_PER_WEEK, interpolate_gaps};
use crate::numeric::robust::quantile;
use crate::numeric::{center, max};

/// The longest periodogram. A longer series gets one of its first rows, and others of block means.
const MAX_CELLS: usize = 1 << 14;
const MIN_CELLS: usize = 16;
/// Each such periodogram covers this many times more than the last.
const ZOOM: f64 = 64.0;
/// So many of the greatest differences are cut down to the next, lest a step drown a cycle.
const STEPS_CLIPPED: f64 = 3.0;
/// The power around a peak is measured on about this many frequencies.
const NEIGHBOURS: usize = 32;
/// The strongest peak may be a harmonic, up to this one.
const MAX_HARMONIC: f64 = 24.0;
/// Two frequencies are the same within this many repeats in the series.
pub(super) const SAME_REPEATS: f64 = 0.3;

/// A period that the periodogram suggests.
#[derive(Debug, Clone, Copy)]
pub(super) struct Suggestion {
    /// In steps.
    pub length: f64,
    /// Its strongest harmonic.
    pub harmonic: f64,
    /// The steps over which it was measured.
    pub span: f64,
}

#[derive(Clone, Copy)]
struct Peak {
    /// Cycles in the whole periodogram.
    repeats: f64,
    power: f64,
}

/// For each scale, the strongest cycle besides the lengths `taken`. Variation of the size of
/// `resolution` is ignored.
pub(super) fn suggest(
    values: &[f64],
    positions: &[f64],
    taken: &[f64],
    resolution: f64,
    tuning: &Tuning,
) -> Vec<Suggestion> {
    let whole = positions[positions.len() - 1] - positions[0] + 1.0;
    // Where gaps make up most of the time, finer cells would be mostly empty.
    let max_cells = MAX_CELLS.min(8 * values.len()) as f64;
    // What a cycle leaves is less like noise than the series was.
    let excess = tuning.peak_excess * (1 + 2 * taken.len()) as f64;
    let (mut found, mut width) = (Vec::new(), 1.0);
    loop {
        let cells = (whole / width).round().min(max_cells);
        if cells as usize >= MIN_CELLS {
            let means = cell_means(values, positions, width, cells as usize);
            let (span, mut peaks) = (cells * width, peaks(&means, resolution, excess, tuning));
            peaks.retain(|peak| !taken.iter().any(|own| is_sideband(peak.repeats, span / own)));
            found.extend(fundamental(&peaks).map(|(repeats, harmonic)| Suggestion {
                length: span / repeats,
                harmonic,
                span,
            }));
        }
        if whole <= (max_cells + 1.0) * width {
            return found;
        }
        width = (width * ZOOM).min((whole / max_cells).ceil());
    }
}

/// A cycle that grows, shrinks or drifts spills power beside each of its harmonics.
fn is_sideband(repeats: f64, of_cycle: f64) -> bool {
    let harmonic = (repeats / of_cycle).round().max(1.0);
    (repeats - harmonic * of_cycle).abs() < (0.12 * of_cycle).max(3.0)
}

/// Of the first so many cells of time.
fn cell_means(values: &[f64], positions: &[f64], width: f64, cells: usize) -> Vec<f64> {
    let mut start = 0;
    let mean = |cell: usize| {
        let limit = positions[0] + (cell + 1) as f64 * width - 0.5;
        let count = positions[start..].iter().take_while(|&&position| position < limit).count();
        start += count;
        values[start - count..start].iter().sum::<f64>() / count as f64
    };
    let mut means: Vec<_> = (0..cells).map(mean).collect();
    interpolate_gaps(&mut means);
    means
}

/// The repeats of the slowest peak of which the strongest is a harmonic, and which harmonic.
/// A seventh is left for later, since a day and a week are two cycles.
fn fundamental(peaks: &[Peak]) -> Option<(f64, f64)> {
    let strongest = peaks.iter().max_by(|a, b| a.power.total_cmp(&b.power))?;
    peaks.iter().find_map(|peak| {
        let harmonic = (strongest.repeats / peak.repeats).round();
        let repeats = strongest.repeats / harmonic;
        let divides = (repeats - peak.repeats).abs() < SAME_REPEATS && harmonic <= MAX_HARMONIC;
        // Only in a train of pulses is a high harmonic the strongest, and then by little.
        let is_own =
            peak.power > strongest.power * if harmonic < DAYS_PER_WEEK { 0.05 } else { 0.5 };
        (divides && is_own).then_some((repeats, harmonic))
    })
}

/// Slowest first.
fn peaks(values: &[f64], resolution: f64, excess: f64, tuning: &Tuning) -> Vec<Peak> {
    let power = power_of_differences(values);
    let size = 2 * (power.len() - 1);
    let bins_per_repeat = size as f64 / values.len() as f64;
    // The greatest of m exponential values is about ln m times their mean (Fisher, 1929).
    let threshold =
        (libm::log(values.len() as f64 / 2.0) + excess) / -libm::log1p(-tuning.background_quantile);
    let least = values.len() as f64 * resolution * resolution;
    let mut start = (tuning.searched_repeats * bins_per_repeat).max(2.0) as usize;
    let (mut found, mut around) = (Vec::new(), Vec::new());
    while start < power.len() {
        let end = power.len().min(start + (start / 3).clamp(4, 256));
        // As far to either side, so that a sloping spectrum is measured in the middle.
        let reach = (end - start).max(NEIGHBOURS).min(start - 1);
        let near = &power[start - reach..power.len().min(end + reach)];
        let highest = power[start..end].iter().copied().fold(0.0, max);
        // Counting spares most bands their quantile.
        if near.iter().filter(|&&own| threshold * own < highest).count() as f64
            >= tuning.background_quantile * near.len() as f64
        {
            near.clone_into(&mut around);
            let floor = threshold * quantile(&mut around, tuning.background_quantile).max(least);
            for bin in start..end {
                let (left, own) = (power[bin - 1], power[bin]);
                let right = power.get(bin + 1).copied().unwrap_or(left);
                if own > floor && own > left && own >= right {
                    let place = bin as f64 + (right - left) / (2.0 * (2.0 * own - left - right));
                    let gain = libm::sin(PI * place / size as f64).powi(2);
                    found.push(Peak { repeats: place / bins_per_repeat, power: own / gain });
                }
            }
        }
        start = end;
    }
    // A peak has two side lobes on either hand, whose power falls with the square of their distance.
    let is_own = |&at: &usize| {
        !found[at.saturating_sub(2)..found.len().min(at + 3)].iter().any(|other: &Peak| {
            let distance = (found[at].repeats - other.repeats).abs();
            distance < 2.7 && other.power > 2.0 * found[at].power * distance.powi(2).max(1.0)
        })
    };
    (0..found.len()).filter(is_own).map(|at| found[at]).collect()
}

/// At frequencies from 0 to a half, two or more for each value.
fn power_of_differences(values: &[f64]) -> Vec<f64> {
    static PLANS: [OnceLock<Arc<dyn RealToComplex<f32>>>; MAX_CELLS.ilog2() as usize + 2] =
        [const { OnceLock::new() }; _];
    let mut steps: Vec<_> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let mut sizes: Vec<_> = steps.iter().map(|step| step.abs()).collect();
    // The cap keeps single precision from overflowing.
    let limit = quantile(&mut sizes, 1.0 - STEPS_CLIPPED / steps.len() as f64).min(1e9);
    for step in &mut steps {
        *step = step.clamp(-limit, limit);
    }
    center(&mut steps);
    let size = (2 * steps.len()).next_power_of_two();
    let plan =
        PLANS[size.ilog2() as usize].get_or_init(|| RealFftPlanner::new().plan_fft_forward(size));
    let (mut input, mut output) = (plan.make_input_vec(), plan.make_output_vec());
    input.iter_mut().zip(steps).for_each(|(slot, step)| *slot = step as f32);
    plan.process(&mut input, &mut output).expect("the plan made both buffers");
    output.iter().map(|term| f64::from(term.norm_sqr())).collect()
}
