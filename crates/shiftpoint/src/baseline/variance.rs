//! How far each row of a cycle can be trusted: the noise at its level, and in its slot.

use super::Tuning;
use super::profile::{FOLDS, Slots};
use crate::numeric::robust::{median, median_of_three, quantile, running_median};
use crate::numeric::{max, sample_places};

/// The noise is measured at this many levels of the cycle, on at least so many rows each.
const LEVELS: usize = 8;
const MIN_ROWS_PER_LEVEL: usize = 100;
/// No level is taken to be this many times quieter than the noisiest.
const MAX_RATIO: f64 = 30.0;

/// A row's part in a weighted fit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Weight {
    /// The usual standard deviation over its own.
    pub scale: f32,
    /// It counts as this much of a row, since a slot that varies errs for many rows at once.
    pub count: f32,
}

/// From one value to a later one, in the units of a usual row. No weights means equal ones.
#[inline(always)]
pub(crate) fn weighted_move(values: &[f64], weights: &[Weight], from: usize, to: usize) -> f64 {
    let scale = weights.get(to).map_or(1.0, |own| own.scale.min(weights[from].scale));
    (values[to] - values[from]) * f64::from(scale)
}

/// Weighs each row by the noise at its level of the cycle, as counts and latencies need.
pub(super) fn by_level(errors: &[f64], cycle: &[f64], resolution: f64) -> Vec<Weight> {
    let mut sample: Vec<_> =
        sample_places(errors.len()).map(|row| (cycle[row], errors[row].abs())).collect();
    sample.sort_by(|a, b| a.0.total_cmp(&b.0));
    let levels = (sample.len() / MIN_ROWS_PER_LEVEL).clamp(1, LEVELS);
    let knot = |rows: &[(f64, f64)]| {
        let mut sizes: Vec<_> = rows.iter().map(|&(_, size)| size).collect();
        let limit = 2.0 * quantile(&mut sizes, 0.9);
        let mean = sizes.iter().map(|size| size.min(limit)).sum::<f64>() / sizes.len() as f64;
        (rows[rows.len() / 2].0, mean.hypot(resolution / 2.0))
    };
    let mut knots: Vec<_> = sample.chunks(sample.len().div_ceil(levels)).map(knot).collect();
    let least = knots.iter().fold(0.0, |most, &(_, size)| max(most, size)) / MAX_RATIO;
    for (_, size) in &mut knots {
        *size = size.max(least);
    }
    let usual = median(&mut knots.iter().map(|&(_, size)| size).collect::<Vec<_>>());
    let weight = |&level: &f64| {
        let above = knots.iter().filter(|&&(own, _)| own <= level).count();
        let [(low, from), (high, to)] =
            [above.max(1) - 1, above.min(knots.len() - 1)].map(|at| knots[at]);
        let size = if high > low { from + (to - from) * (level - low) / (high - low) } else { to };
        Weight { scale: (usual / size) as f32, count: 1.0 }
    };
    cycle.iter().map(weight).collect()
}

/// Lowers the weights in the slots where the level differs from repeat to repeat, as under a
/// nightly job that varies. It must do so in two of the three folds, so one event teaches nothing.
pub(super) fn by_slot(
    weights: &mut [Weight],
    errors: &[f64],
    slots: &Slots,
    floor: f64,
    tuning: &Tuning,
) {
    let lasting = running_median(errors, 1);
    let scaled = lasting.iter().zip(&*weights).map(|(error, own)| error * f64::from(own.scale));
    let squares = slots.means(scaled.map(|error| error * error));
    let variance = |slot: usize| {
        let of_fold = |fold: usize| squares[fold * slots.count + slot].max(0.0);
        median_of_three(std::array::from_fn(of_fold))
    };
    let variances: Vec<_> = (0..slots.count).map(variance).collect();
    let mut known: Vec<_> = variances.iter().copied().filter(|&variance| variance > 0.0).collect();
    let usual = median(&mut known).max(floor);
    let repeats = (errors.len() as f64 / (FOLDS * known.len()) as f64).max(1.0);
    let limit = usual * (1.0 + tuning.slot_significance * (2.0 / repeats).sqrt()).powi(2);
    let excess = |slot: usize| {
        let around = [slots.count - 1, 0, 1].map(|by| variances[(slot + by) % slots.count]);
        let own = around.into_iter().fold(0.0, max);
        // It rises from 1 at the limit to the full ratio at twice the limit.
        (own / usual * (own / limit - 1.0).min(1.0)).max(1.0) as f32
    };
    let excesses = (0..slots.count).map(excess).collect::<Vec<_>>().repeat(FOLDS);
    for (weight, &key) in weights.iter_mut().zip(&slots.keys) {
        let excess = excesses[key as usize].min(1e12);
        *weight = Weight { scale: weight.scale / excess.sqrt(), count: weight.count / excess };
    }
}
