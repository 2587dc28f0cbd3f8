//! Circular binary segmentation (Olshen and others, 2004) with a stratified test.
//!
//! Periods are compared within their stratum, as in the Cochran-Mantel-Haenszel test, so a weekly
//! pattern needs no model. A period's variance is its sampling variance plus a random effect.

use std::ops::Range;

use super::statistics::{Aspect, Statistic};
use super::{Drift, Shift};

/// The threshold lies this many nats above the logarithm of the number of tests.
const MARGIN: f64 = 1.5;
/// A narrow table gets the threshold of one with this many tests in each period.
const MIN_TESTS: usize = 200;
/// An episode, which ends again, is sought up to this length, and needs this many nats more.
const MAX_EPISODE: usize = 14;
const EPISODE_MARGIN: f64 = 4.0;
/// The least change that is reported, in standard deviations of the rows.
const MIN_EFFECT: f64 = 0.08;
/// A squared difference between like periods of this many variances is no part of what is usual.
const MAX_USUAL_SQUARE: f64 = 12.0;
/// The degrees of freedom that the sampling variance is worth, as a bound on the whole variance.
const PRIOR_FREEDOM: f64 = 8.0;
/// Periods are compared with the reference so many at a time, or one of each stratum if more.
const MIN_WINDOW: usize = 7;
const STRATA: usize = 1 << u8::BITS;

pub(super) struct Search<'a> {
    statistics: Vec<Statistic>,
    /// For each statistic, the variance between like periods beyond that of sampling.
    between: Vec<f64>,
    strata: &'a [u8],
    freedom: f64,
    threshold: f64,
    min_effect: f64,
}

/// Some periods that differ from the rest of a span.
struct Found {
    periods: Range<usize>,
    nats: f64,
    aspect: Aspect,
}

impl<'a> Search<'a> {
    pub fn new(statistics: Vec<Statistic>, strata: &'a [u8], options: &Drift) -> Self {
        let pairs = like_pairs(strata);
        let tests = (options.columns * statistics.len()).max(MIN_TESTS) * strata.len().max(1);
        Self {
            between: statistics.iter().map(|one| variance_between(one, &pairs)).collect(),
            statistics,
            strata,
            // Successive differences overlap, which costs a third of them.
            freedom: pairs.len() as f64 / 1.5 + PRIOR_FREEDOM,
            threshold: (libm::log(tests as f64) + MARGIN) / options.sensitivity,
            min_effect: MIN_EFFECT / options.sensitivity,
        }
    }

    pub fn changes(mut self, has_reference: bool) -> Vec<Shift> {
        let mut changes = self.segment();
        let independent = self.between.clone();
        if !changes.is_empty() {
            self.allow_for_autocorrelation(&changes);
            changes = self.segment();
        }
        if has_reference {
            // Slow drift is autocorrelated too, and here it is what is sought.
            self.between = independent;
            changes.extend(self.departures(&changes));
            changes.sort_by_key(|change| change.index);
        }
        changes
    }

    fn segment(&self) -> Vec<Shift> {
        let (mut changes, mut spans) = (Vec::new(), Vec::new());
        spans.push(0..self.strata.len());
        while let Some(span) = spans.pop() {
            let each = (0..self.statistics.len()).filter_map(|at| self.best(at, &span));
            let Some(Found { periods, nats, aspect }) = plainest(each.collect()) else { continue };
            for index in [periods.start, periods.end].into_iter().filter(|&at| at != span.start) {
                changes.push(Shift { index, nats, aspect, from_reference: false });
            }
            spans.extend([span.start..periods.start, periods.end..span.end, periods]);
        }
        changes.sort_by_key(|change| change.index);
        changes
    }

    /// The beginning of a span, or an episode within it, in which a statistic differs most.
    fn best(&self, statistic: usize, span: &Range<usize>) -> Option<Found> {
        let (weights, residuals, totals) = self.residuals(statistic, span);
        let (strata, mut inside) = (&self.strata[span.clone()], [0.0; STRATA]);
        let (mut greatest, mut best) = (0.0, None);
        for start in 0..span.len() {
            let last = span.len() - 1;
            let ends = start..if start == 0 { last } else { last.min(start + MAX_EPISODE) };
            let threshold = self.threshold + if start == 0 { 0.0 } else { EPISODE_MARGIN };
            let (mut sum, mut variance) = (0.0, 0.0);
            for at in ends.clone().filter(|&at| weights[at] > 0.0) {
                let (stratum, weight) = (usize::from(strata[at]), weights[at]);
                sum += weight * residuals[at];
                variance += weight * (1.0 - (2.0 * inside[stratum] + weight) / totals[stratum]);
                inside[stratum] += weight;
                // The variance is zero, but for rounding, until a stratum lies on both sides.
                let square = if variance > 1e-6 * weight { sum * sum / variance } else { 0.0 };
                if square > greatest
                    && (sum / variance).abs() > self.min_effect
                    && self.nats(square) > threshold
                {
                    (greatest, best) = (square, Some(span.start + start..span.start + at + 1));
                }
            }
            strata[ends].iter().for_each(|&stratum| inside[usize::from(stratum)] = 0.0);
        }
        let aspect = self.statistics[statistic].aspect;
        best.map(|periods| Found { periods, nats: self.nats(greatest), aspect })
    }

    /// Each period's precision, its distance from its stratum's mean, and each stratum's precision.
    fn residuals(&self, at: usize, span: &Range<usize>) -> (Vec<f64>, Vec<f64>, [f64; STRATA]) {
        let Statistic { values, rows, .. } = &self.statistics[at];
        let precision = |rows: &f64| rows / (1.0 + rows * self.between[at]);
        let weights: Vec<_> = rows[span.clone()].iter().map(precision).collect();
        let stratum = |period: usize| usize::from(self.strata[period]);
        let (mut sums, mut totals) = ([0.0; STRATA], [0.0; STRATA]);
        for (period, weight) in span.clone().zip(&weights) {
            sums[stratum(period)] += weight * values[period];
            totals[stratum(period)] += weight;
        }
        let residual = |at: usize| values[at] - sums[stratum(at)] / totals[stratum(at)];
        let residuals = span.clone().map(|at| if rows[at] > 0.0 { residual(at) } else { 0.0 });
        (weights, residuals.collect(), totals)
    }

    /// Half the square of the Gaussian deviate that is as rare as a Student t with this square.
    fn nats(&self, square: f64) -> f64 {
        (self.freedom - 0.5) / 2.0 * libm::log1p(square / self.freedom)
    }

    /// Turns each variance between periods into the long-run variance of an autoregression.
    fn allow_for_autocorrelation(&mut self, changes: &[Shift]) {
        for at in 0..self.statistics.len() {
            let (mut products, mut squares) = (0.0, f64::MIN_POSITIVE);
            for span in self.segments(changes) {
                let (weights, residuals, _) = self.residuals(at, &span);
                let scaled: Vec<_> =
                    weights.iter().zip(residuals).map(|(a, b)| a.sqrt() * b).collect();
                products += scaled.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>();
                squares += scaled.iter().map(|own| own * own).sum::<f64>();
            }
            let correlation = (products / squares).clamp(0.0, 0.9);
            self.between[at] *= (1.0 + correlation) / (1.0 - correlation);
        }
    }

    fn segments(&self, changes: &[Shift]) -> Vec<Range<usize>> {
        let cuts = || changes.iter().map(|change| change.index);
        let starts = [0].into_iter().chain(cuts());
        starts.zip(cuts().chain([self.strata.len()])).map(|(start, end)| start..end).collect()
    }

    /// Where the column moves away from the reference for good, with no change to account for it.
    fn departures(&self, changes: &[Shift]) -> Vec<Shift> {
        let strata = self.strata.iter().max().map_or(0, |&last| usize::from(last) + 1);
        let window = strata.max(MIN_WINDOW).min(self.strata.len());
        let mut found = Vec::new();
        for span in self.segments(changes).into_iter().filter(|span| span.len() >= window) {
            let away = |start: usize| self.against_reference(start..start + window);
            let starts = span.start..=span.end - window;
            let Some(Found { nats, aspect, .. }) = away(*starts.end()) else { continue };
            let first = starts.into_iter().find(|&start| away(start).is_some());
            let index = match first {
                Some(0) => 0,
                Some(start) if start > span.start => start + window / 2,
                _ => continue,
            };
            found.push(Shift { index, nats, aspect, from_reference: true });
        }
        found
    }

    fn against_reference(&self, periods: Range<usize>) -> Option<Found> {
        let reference = self.strata.len();
        let each = self.statistics.iter().zip(&self.between).filter_map(|(own, between)| {
            let rows: f64 = own.rows[periods.clone()].iter().sum();
            let sum: f64 = periods.clone().map(|at| own.rows[at] * own.values[at]).sum();
            let effect = sum / rows - own.values[reference];
            // The reference is taken to span as many periods as the window does.
            let variance =
                1.0 / rows + 1.0 / own.rows[reference] + 2.0 * between / periods.len() as f64;
            let nats = self.nats(effect * effect / variance);
            let found = Found { periods: periods.clone(), nats, aspect: own.aspect };
            (effect.abs() > self.min_effect && nats > self.threshold).then_some(found)
        });
        plainest(each.collect())
    }
}

/// The strongest finding, described by the first statistic that shows it at least half as well.
fn plainest(all: Vec<Found>) -> Option<Found> {
    let strongest = all.iter().map(|found| found.nats).fold(0.0, f64::max);
    let aspect = all.iter().find(|found| 2.0 * found.nats >= strongest)?.aspect;
    all.into_iter().find(|found| found.nats == strongest).map(|found| Found { aspect, ..found })
}

/// Each period with the one before it in its stratum.
fn like_pairs(strata: &[u8]) -> Vec<(usize, usize)> {
    let mut last = [None; STRATA];
    let each = strata.iter().enumerate();
    each.filter_map(|(at, &own)| Some((last[usize::from(own)].replace(at)?, at))).collect()
}

/// By the method of moments, from the median and then without the pairs that hold a change.
fn variance_between(Statistic { values, rows, .. }: &Statistic, pairs: &[(usize, usize)]) -> f64 {
    /// The median of the square of a standard Gaussian.
    const MEDIAN_SQUARE: f64 = 0.455;
    let known = pairs.iter().filter(|&&(a, b)| rows[a] > 0.0 && rows[b] > 0.0);
    let halves = |&(a, b): &(usize, usize)| {
        ((values[a] - values[b]).powi(2) / 2.0, (1.0 / rows[a] + 1.0 / rows[b]) / 2.0)
    };
    let pairs: Vec<_> = known.map(halves).collect();
    let mut rough: Vec<_> =
        pairs.iter().map(|(square, own)| square / MEDIAN_SQUARE - own).collect();
    rough.sort_unstable_by(f64::total_cmp);
    let mut between = rough.get(rough.len().saturating_sub(1) / 2).map_or(0.0, |own| own.max(0.0));
    for _ in 0..3 {
        let (mut sum, mut total) = (0.0, f64::MIN_POSITIVE);
        for &(square, sampling) in &pairs {
            if square < MAX_USUAL_SQUARE * (sampling + between) {
                let weight = (sampling + between).powi(-2);
                sum += weight * (square - sampling);
                total += weight;
            }
        }
        between = (sum / total).max(0.0);
    }
    between
}
