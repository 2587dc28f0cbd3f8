//! The shape of one cycle, cross-validated.
//!
//! The repeats are dealt into three folds, and each fold has a mean for each slot of the cycle.
//! The profile is their median, taken in a stationary wavelet basis (Coifman and Donoho, 1995) and
//! shrunk by blocks (Cai and Silverman, 2001). So it keeps sharp edges, is smooth elsewhere,
//! and holds nothing that only one repeat did.

use super::Tuning;
use super::calendar::{Cycle, interpolate_gaps};
use super::level::{Cells, runs, whole_repeats};
use crate::numeric::robust::{NORMAL_MAD, median, median_of_three, quantile, running_median};
use crate::numeric::{center, dot, max, sample_places};

pub(super) const FOLDS: usize = 3;
const MAX_SLOTS: f64 = 4096.0;
/// Each pass fits the level to what the profile leaves, and then the profile.
const PASSES: usize = 3;
/// The test of a profile takes its evidence from this many blocks of each repeat.
const BLOCKS_PER_REPEAT: f64 = 28.0;

/// Where each row falls in a cycle.
pub(super) struct Slots {
    pub count: usize,
    /// For each row, its fold times `count`, plus its nearest slot.
    pub keys: Vec<u32>,
    /// For each row, how far past that slot it lies.
    offsets: Vec<f32>,
}

impl Slots {
    pub fn new(cycle: &Cycle, positions: &[f64]) -> Self {
        let (length, rows) = (cycle.longest(), positions.len() as f64);
        // Rows that fall between steps show a short cycle more finely, if there are enough.
        let slipped = rows / length * (length - length.round()).abs().min(0.25);
        let per_step = (slipped / FOLDS as f64).clamp(1.0, 4.0);
        let count = (length * per_step).round().min(MAX_SLOTS).min(rows / 1.5).max(2.0) as usize;
        let all = (FOLDS * count) as f64;
        let place = |&position: &f64| {
            let place = cycle.turns(position) * count as f64 + 0.5 + all;
            let place = place - ((place / all) as i64) as f64 * all;
            let key = (place as u32).min(all as u32 - 1);
            (key, (place - f64::from(key) - 0.5) as f32)
        };
        let (keys, offsets) = positions.iter().map(place).unzip();
        Self { count, keys, offsets }
    }

    /// A profile at each row, by Catmull-Rom interpolation, and its slope for each slot.
    fn along<'a>(&'a self, profile: &[f64]) -> impl Iterator<Item = (f64, f64)> + use<'a> {
        let repeated = profile.iter().cycle().skip(profile.len() - 2);
        let padded: Vec<_> = repeated.take(FOLDS * self.count + 4).copied().collect();
        self.keys.iter().zip(&self.offsets).map(move |(&key, &offset)| {
            let (key, offset) = (key as usize + 2, f64::from(offset));
            let slope = (padded[key + 1] - padded[key - 1]) / 2.0;
            if offset.abs() < 1e-6 {
                return (padded[key], slope);
            }
            let (left, share) = if offset < 0.0 { (key - 1, offset + 1.0) } else { (key, offset) };
            let [a, b, c, d] = std::array::from_fn(|at| padded[left - 1 + at]);
            let cubic = 2.0 * a - 5.0 * b + 4.0 * c - d + share * (3.0 * (b - c) + d - a);
            (b + 0.5 * share * (c - a + share * cubic), slope)
        })
    }

    /// For each key. NaN where it has no rows.
    pub fn means(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut sums = vec![(0.0, 0.0); FOLDS * self.count];
        for (&key, value) in self.keys.iter().zip(values) {
            let (sum, count) = &mut sums[key as usize];
            (*sum, *count) = (*sum + value, *count + 1.0);
        }
        sums.into_iter().map(|(sum, count)| sum / count).collect()
    }

    /// As `means`, from at most a few dozen rows of each key, evenly spread.
    fn medians(&self, values: &[f64]) -> Vec<f64> {
        const ROOM: usize = 33;
        let room = ROOM.min(2 * values.len().div_ceil(FOLDS * self.count) + 1);
        let every = values.len().div_ceil(room * FOLDS * self.count) as u32;
        let mut kept = vec![0.0; FOLDS * self.count * room];
        let mut counts = vec![(0, 0); FOLDS * self.count];
        for (&key, &value) in self.keys.iter().zip(values) {
            let (taken, wait) = &mut counts[key as usize];
            if *wait == 0 && *taken < room {
                kept[key as usize * room + *taken] = value;
                (*taken, *wait) = (*taken + 1, every);
            }
            *wait = wait.saturating_sub(1);
        }
        let own = kept.chunks_exact_mut(room).zip(counts);
        own.map(|(values, (taken, _))| median(&mut values[..taken])).collect()
    }
}

/// A cycle that the data bears out.
pub(super) struct Profile {
    pub cycle: Cycle,
    /// For each slot, with a mean of zero.
    values: Vec<f64>,
    /// The mean absolute error that it and the level leave.
    pub error: f64,
}

impl Profile {
    /// Gives nothing unless each fold is predicted by the others. A length that the data
    /// suggested is fitted too.
    pub fn fit(
        values: &[f64],
        positions: &[f64],
        cycle: &Cycle,
        is_first: bool,
        tuning: &Tuning,
    ) -> Option<Self> {
        let (cells, mut errors) = (Cells::new(positions, cycle.length), values.to_vec());
        let start = |cycle: &Cycle, errors: &mut [f64]| {
            errors.copy_from_slice(values);
            // What a shorter cycle leaves is slight, and a median follows the level better.
            if is_first {
                cells.subtract_mean(errors);
            } else {
                cells.subtract_median(errors);
            }
            let slots = Slots::new(cycle, positions);
            let (values, held_out) = denoise(&slots.medians(errors), true, tuning);
            (slots, values, held_out)
        };
        let (mut slots, first, held_out) = start(cycle, &mut errors);
        let mut own = Self { cycle: cycle.clone(), values: first, error: 0.0 };
        let (mut pass, mut passes) = (0, PASSES);
        while pass < passes {
            let fitted = values.iter().zip(slots.along(&own.values));
            errors
                .iter_mut()
                .zip(fitted)
                .for_each(|(error, (value, (own, _)))| *error = value - own);
            cells.subtract_median(&mut errors);
            if pass == 0 {
                let (significance, gain) = own.significance(&slots, positions, &errors, &held_out);
                // A period that was picked for its peak has had a head start, and months are rare.
                let least = tuning.cycle_significance
                    * if cycle.known.is_some() && !cycle.is_monthly() { 1.0 } else { 1.5 };
                // Skewed noise may agree with itself and yet predict nothing. A cycle that stops
                // predicts nothing overall either, but agrees far better.
                (significance >= least && (gain > 0.0 || is_first && significance >= 3.0 * least))
                    .then_some(())?;
            }
            let limit;
            (own.error, limit) = size_and_limit(&errors, tuning);
            // The length is judged only by a profile that has had a pass to settle.
            let length = (cycle.known.is_none() && pass % 2 == 1)
                .then(|| own.better_length(&slots, positions, &errors, 3.0 * limit));
            for error in &mut errors {
                // Hampel's redescending function, so that an outage counts for nothing.
                *error = error.clamp(-limit, limit) * (3.0 - error.abs() / limit).clamp(0.0, 1.0);
            }
            let mut means = slots.means(errors.iter().copied());
            means.iter_mut().zip(own.values.iter().cycle()).for_each(|(mean, own)| *mean += own);
            pass += 1;
            if let Some(length) = length.filter(|&length| length != own.cycle.length) {
                own.cycle.length = length;
                (slots, own.values, _) = start(&own.cycle, &mut errors);
                passes = (pass + PASSES).clamp(passes, 3 * PASSES);
            } else {
                own.values = denoise(&means, false, tuning).0;
            }
        }
        Some(own)
    }

    /// At each of some positions.
    pub fn at(&self, slots: &Slots) -> Vec<f64> {
        slots.along(&self.values).map(|(value, _)| value).collect()
    }

    /// At one position, from the nearest slot.
    pub fn near(&self, position: f64) -> f64 {
        let place = self.cycle.turns(position).rem_euclid(1.0) * self.values.len() as f64;
        self.values[(place + 0.5) as usize % self.values.len()]
    }

    /// The t statistic of the agreement, block by block, between rows and the other folds' profile.
    /// Each block's agreement is bounded, so that no one event decides. Also the absolute error saved.
    fn significance(
        &self,
        slots: &Slots,
        positions: &[f64],
        errors: &[f64],
        others: &[f64],
    ) -> (f64, f64) {
        let (mut sum, mut squares, mut gain) = (0.0, f64::MIN_POSITIVE, 0.0);
        let width = (self.cycle.length / BLOCKS_PER_REPEAT).max(2.0);
        let mut fitted = slots.along(&self.values);
        for block in runs(positions, width).windows(2) {
            let (mut product, mut energy) = (0.0, f64::MIN_POSITIVE);
            for (row, (own, _)) in (block[0]..block[1]).zip(&mut fitted) {
                let (seen, predicted) = (own + errors[row], others[slots.keys[row] as usize]);
                product += seen * predicted;
                gain += seen.abs() - (seen - predicted).abs();
                energy += seen * seen + predicted * predicted;
            }
            (sum, squares) = (sum + product / energy, squares + (product / energy).powi(2));
        }
        (sum / squares.sqrt(), gain)
    }

    /// One Gauss-Newton step. A whole number of steps is preferred if the errors allow it.
    fn better_length(&self, slots: &Slots, positions: &[f64], errors: &[f64], clip: f64) -> f64 {
        let (length, span) = (self.cycle.length, positions[positions.len() - 1] - positions[0]);
        let (middle, mut product, mut squares) =
            (positions[0] + span / 2.0, 0.0, f64::MIN_POSITIVE);
        for ((position, error), (_, slope)) in
            positions.iter().zip(errors).zip(slots.along(&self.values))
        {
            let change = slope * slots.count as f64 * (middle - position) / (length * length);
            (product, squares) =
                (product + change * error.clamp(-clip, clip), squares + change * change);
        }
        // A step of more than an eighth of a turn over the series would leave the linear range.
        let limit = length * length / span / 8.0;
        let (step, error) = ((product / squares).clamp(-limit, limit), self.error / squares.sqrt());
        let (better, tolerance) = (length + step, error.min(limit) + 0.01 * length / span);
        if (better - better.round()).abs() < 3.0 * tolerance {
            better.round().max(2.0)
        } else if step.abs() < tolerance {
            length
        } else {
            better.max(2.0)
        }
    }
}

/// Lets a cycle's height follow the running median of its multiples in each repeat, and takes that
/// out of its errors. Gives the multiples.
pub(super) fn subtract_heights(
    errors: &mut [f64],
    cycle: &[f64],
    positions: &[f64],
    length: f64,
    tuning: &Tuning,
) -> Vec<f64> {
    let (blocks, limit) =
        (runs(positions, whole_repeats(length)), size_and_limit(errors, tuning).1);
    let height = |block: &[usize]| {
        let own = &cycle[block[0]..block[1]];
        let products =
            errors[block[0]..].iter().zip(own).map(|(error, own)| error.clamp(-limit, limit) * own);
        1.0 + products.sum::<f64>() / (dot(own, own) + f64::MIN_POSITIVE)
    };
    let heights: Vec<_> = blocks.windows(2).map(height).collect();
    for (block, height) in blocks.windows(2).zip(running_median(&heights, 1)) {
        (block[0]..block[1]).for_each(|row| errors[row] -= (height - 1.0) * cycle[row]);
    }
    heights
}

/// The mean size of residuals, and that at which they are clipped.
fn size_and_limit(errors: &[f64], tuning: &Tuning) -> (f64, f64) {
    let mut sizes: Vec<_> = sample_places(errors.len()).map(|at| errors[at].abs()).collect();
    // In sparse counts the median is zero, and the mean of all but the largest is not.
    let kept = sizes.len() - sizes.len() / 50;
    sizes.select_nth_unstable_by(kept - 1, f64::total_cmp);
    let mean = sizes[..kept].iter().sum::<f64>() / kept as f64;
    (mean, tuning.profile_clip * mean.max(median(&mut sizes) / NORMAL_MAD) + f64::MIN_POSITIVE)
}

/// From the folds' means, one after another: the profile, and for each fold that of the others.
fn denoise(means: &[f64], holds_out: bool, tuning: &Tuning) -> (Vec<f64>, Vec<f64>) {
    let count = means.len() / FOLDS;
    let of_slot = |slot: usize| std::array::from_fn(|fold| means[fold * count + slot]);
    let has: Vec<[bool; FOLDS]> =
        (0..count).map(|slot| of_slot(slot).map(f64::is_finite)).collect();
    let mean = |slot: usize| {
        let own = of_slot(slot).into_iter().filter(|mean| mean.is_finite());
        own.clone().sum::<f64>() / own.count() as f64
    };
    let mut filler: Vec<_> = (0..count).map(mean).collect();
    interpolate_gaps(&mut filler);
    let complete =
        |slot| of_slot(slot).map(|mean| if mean.is_finite() { mean } else { filler[slot] });
    let mut smooth: Vec<[f64; FOLDS]> = (0..count).map(complete).collect();
    let (mut all, mut held_out) = (vec![0.0; count], vec![0.0; FOLDS * count]);
    for scale in 0..=count.ilog2() {
        let details = split_off_details(&mut smooth, 1 << scale);
        let mut differences = Vec::new();
        for (own, has) in details.iter().zip(&has).step_by(count.div_ceil(128)) {
            let pairs = [(0, 1), (1, 2), (2, 0)].into_iter().filter(|&(a, b)| has[a] && has[b]);
            differences.extend(pairs.map(|(a, b)| (own[a] - own[b]).abs()));
        }
        // One odd fold spoils two pairs in three, so the lower quartile gives the standard error.
        let threshold =
            (tuning.profile_shrinkage * 1.5 * quantile(&mut differences, 0.25)).max(0.0);
        // A fold without rows votes for no cycle, so of two folds the smaller counts.
        let votes = |slot: usize| -> [f64; FOLDS] {
            std::array::from_fn(|at| if has[slot][at] { details[slot][at] } else { 0.0 })
        };
        let middle = |slot: usize| {
            median_of_three(if has[slot] == [false; FOLDS] { details[slot] } else { votes(slot) })
        };
        let middles: Vec<_> = (0..count).map(middle).collect();
        let gap = (1 << scale.min(count.ilog2().saturating_sub(2))) % count;
        let shifted = |by: usize| middles[by..].iter().chain(&middles[..by]);
        for (slot, (own, (a, b))) in
            middles.iter().zip(shifted(gap).zip(shifted(count - gap))).enumerate()
        {
            // With its neighbours, a coefficient is not shrunk for being near a wave's zero.
            let energy = max(own * own, (a * a + b * b) / 2.0) + f64::MIN_POSITIVE;
            all[slot] += own * max(1.0 - (threshold * threshold / energy).powi(2), 0.0);
        }
        let shrunk = |own: f64| if own.abs() > threshold { own } else { 0.0 };
        for (slot, has) in has.iter().enumerate().filter(|_| holds_out) {
            let votes = votes(slot);
            for (fold, a, b) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
                let both = median_of_three([votes[a], votes[b], 0.0]);
                held_out[fold * count + slot] +=
                    shrunk(if has[a] && has[b] { both } else { votes[a] + votes[b] });
            }
        }
    }
    center(&mut all);
    (all, held_out)
}

/// One level of the à trous transform around the cycle. The last leaves only the mean.
fn split_off_details(smooth: &mut Vec<[f64; FOLDS]>, gap: usize) -> Vec<[f64; FOLDS]> {
    let count = smooth.len();
    let next: Vec<[f64; FOLDS]> = if 2 * gap > count {
        let mean = |fold: usize| smooth.iter().map(|own| own[fold]).sum::<f64>() / count as f64;
        vec![std::array::from_fn(mean); count]
    } else {
        let shifted = |by: usize| smooth[by..].iter().chain(&smooth[..by]);
        let three = smooth.iter().zip(shifted(gap).zip(shifted(count - gap)));
        three
            .map(|(own, (a, b))| std::array::from_fn(|at| (a[at] + 2.0 * own[at] + b[at]) / 4.0))
            .collect()
    };
    let mut details = std::mem::replace(smooth, next);
    for (own, smooth) in details.iter_mut().zip(smooth.iter()) {
        *own = std::array::from_fn(|fold| own[fold] - smooth[fold]);
    }
    details
}
