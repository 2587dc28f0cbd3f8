//! The shape of one cycle: medians at evenly spaced phases, joined by lines.

use libm::log;

use super::series::{Series, difference, less_moving_mean, predictive_code};
use crate::numeric::{center, quantile, sampled};

const MAX_KNOTS: f64 = 16_384.0;
/// The coarsest view in which a cycle is sought.
const MIN_KNOTS: usize = 6;
/// A cycle that is there is drawn at least this finely, since what it leaves would be cut.
const MIN_FITTED_KNOTS: usize = 32;

/// A period, and the number of phases at which its profile has a value.
#[derive(Debug, Clone, Copy)]
pub(super) struct Knots {
    pub period: f64,
    pub count: usize,
}

impl Knots {
    /// From one for each step, or several if the rows fall between steps, down to a few.
    fn ladder(period: f64, per_step: f64) -> Vec<Self> {
        let finest = (period * per_step).round().min(MAX_KNOTS) as usize;
        let coarser = |&count: &usize| Some(count / if count > 96 { 3 } else { 2 });
        let counts = std::iter::successors(Some(finest), coarser);
        counts
            .take_while(|&count| count >= MIN_KNOTS.min(finest))
            .map(|count| Self { period, count })
            .collect()
    }

    /// The knots that code a series in the fewest nats.
    pub fn best(series: Series<'_>, swings: &[f64], period: f64) -> (Self, f64) {
        let per_step = if period.fract() == 0.0 || period > 64.0 { 1.0 } else { 4.0 };
        let (ladder, repeats) = (Self::ladder(period, per_step), series.repeats(period));
        let mut best = (ladder[0], f64::INFINITY);
        for knots in ladder {
            if knots.count < MIN_FITTED_KNOTS.min(period as usize) {
                break;
            }
            let fitted = knots.fit(Series { values: swings, ..series });
            let nats = predictive_code(&difference(series.values, &fitted)) + knots.price(repeats);
            if nats < best.1 {
                best = (knots, nats);
            }
        }
        best
    }

    /// What a coarser profile has missed, such as the edges of office hours: those parts of the
    /// finest profile of its errors that stand out from them.
    pub fn details(errors: Series<'_>, period: f64) -> Vec<f64> {
        /// Three and a half standard deviations.
        const MEDIAN_ERRORS: f64 = 5.0;
        let mut sizes: Vec<_> = sampled(errors.values).into_iter().map(f64::abs).collect();
        let limit = MEDIAN_ERRORS * quantile(&mut sizes, 0.5);
        let mut fitted = Self::ladder(period, 1.0)[0].fit(errors);
        fitted.iter_mut().filter(|value| value.abs() <= limit).for_each(|value| *value = 0.0);
        fitted
    }

    /// The nats that it takes to state a profile.
    pub fn price(self, repeats: f64) -> f64 {
        self.count as f64 * (log(repeats) / 2.0 + 1.0)
    }

    /// The profile of values that swing about zero, at each of their rows. NaN is passed over.
    pub fn fit(self, Series { values, positions }: Series<'_>) -> Vec<f64> {
        let per_step = self.count as f64 / self.period;
        let places = || positions.iter().map(|position| position.max(0.0) * per_step);
        let bins: Vec<_> = places().map(|place| (place + 0.5) as usize % self.count).collect();
        let profile = medians(values, &bins, self.count);
        let between = |(place, &bin): (f64, &usize)| {
            let offset = place - ((place + 0.5) as usize) as f64;
            let other = if offset < 0.0 { bin + self.count - 1 } else { bin + 1 };
            let other = if other >= self.count { other - self.count } else { other };
            profile[bin] + offset.abs() * (profile[other] - profile[bin])
        };
        let mut fitted: Vec<_> = places().zip(&bins).map(between).collect();
        center(&mut fitted);
        fitted
    }

    /// The nats that the profile saves in coding the mean of the rows at each knot in turn.
    fn saving(self, Series { values, positions }: Series<'_>, repeats: f64) -> f64 {
        let per_step = self.count as f64 / self.period;
        let cell = |row: usize| (positions[row].max(0.0) * per_step + 0.5) as usize;
        let (mut means, mut bins, mut start) = (Vec::new(), Vec::new(), 0);
        while start < values.len() {
            let own = cell(start);
            let end =
                (start + 1..values.len()).find(|&row| cell(row) != own).unwrap_or(values.len());
            means.push(values[start..end].iter().sum::<f64>() / (end - start) as f64);
            bins.push(own % self.count);
            start = end;
        }
        let window = ((means.len() as f64 / repeats).round() as usize).max(2).min(means.len());
        // Medians would gain from noise that has two modes.
        let mut sums = vec![(0.0, 0.0); self.count];
        for (swing, &bin) in less_moving_mean(&means, window).iter().zip(&bins) {
            sums[bin] = (sums[bin].0 + swing, sums[bin].1 + 1.0);
        }
        let rest: Vec<_> =
            means.iter().zip(&bins).map(|(mean, &bin)| mean - sums[bin].0 / sums[bin].1).collect();
        predictive_code(&means)
            - predictive_code(&rest)
            - self.price(repeats)
            - log(means.len() as f64)
    }
}

/// Whether a cycle shortens the description by more than `price`, at any resolution: row by row,
/// a slow cycle is no harder to predict than no cycle.
pub(super) fn shortens(series: Series<'_>, period: f64, price: f64) -> bool {
    let repeats = series.repeats(period);
    Knots::ladder(period, 1.0).into_iter().rev().any(|knots| knots.saving(series, repeats) > price)
}

/// The median of each bin. Of two middle values that differ much it takes what lies nearest to
/// zero, so that one odd week of two leaves no echo in the other.
fn medians(values: &[f64], bins: &[usize], count: usize) -> Vec<f64> {
    let mut binned = vec![Vec::new(); count];
    for (&value, &bin) in values.iter().zip(bins).filter(|(value, _)| !value.is_nan()) {
        binned[bin].push(value);
    }
    let median = |mut values: Vec<f64>| {
        if values.len() < 2 {
            return 0.0;
        }
        let (count, low) = (values.len(), quantile(&mut values, 0.5));
        let high = values[count / 2..].iter().copied().fold(f64::INFINITY, f64::min);
        if high - low < low.abs().min(high.abs()) {
            (low + high) / 2.0
        } else {
            0.0f64.max(low).min(high)
        }
    };
    binned.into_iter().map(median).collect()
}
