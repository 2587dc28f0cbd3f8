//! Taking the cycles out of a whole series.

use libm::log;

use super::amplitude::amplitudes;
use super::profile::{Knots, shortens};
use super::propose::{MIN_REPEATS, propose};
use super::series::{
    Series, block_means, difference, less_moving_mean, moving_median, predictive_code, usual_range,
    winsorized,
};
use crate::{Interrupt, Result};

/// A period that the caller or the calendar suggests must repeat this often.
const MIN_KNOWN_REPEATS: f64 = 1.9;
const MIN_ROWS: usize = 8;
/// Searches of the periodogram, each of what the cycles before it leave.
const MAX_ROUNDS: usize = 3;
const DAYS_PER_WEEK: f64 = 7.0;
/// Two periods are the same if they drift apart by less than this many cycles in the series.
const MAX_DRIFT: f64 = 0.3;
/// The nats that a row may lose to a cycle that shows only in a coarser view.
const MAX_LOSS: f64 = 0.05;
/// An amplitude is measured over two cycles, and this many rows or more.
const MIN_AMPLITUDE_ROWS: usize = 24;

/// The cycles of a series.
#[derive(Debug, Clone, Default)]
pub(crate) struct Cycles {
    /// In steps, shortest first.
    pub periods: Vec<f64>,
    /// Their sum at each row.
    pub fitted: Vec<f64>,
    /// The multiple of its usual size that the sum has at each row. Empty if that is always 1.
    pub amplitudes: Vec<f64>,
    /// The rows over which each amplitude was measured.
    pub amplitude_rows: usize,
    /// The standard deviation of the sum at its usual size.
    pub deviation: f64,
    /// The nats that it takes to state the shortest.
    pub price: f64,
}

impl Cycles {
    /// Fits those of the `known` periods that shorten the description, and with `search` any others.
    pub fn find(
        series: Series<'_>,
        known: &[f64],
        search: bool,
        interrupt: &Interrupt<'_>,
    ) -> Result<Option<Self>> {
        if series.values.len() < MIN_ROWS || known.is_empty() && !search {
            return Ok(None);
        }
        let (low, high) = usual_range(series.values);
        let range = high - low;
        if !range.is_normal() || range <= 64.0 * f64::EPSILON * high.abs().max(low.abs()) {
            return Ok(None);
        }
        let scaled = series.values.iter().map(|value| ((value - low) / range).clamp(-1e6, 1e6));
        let mut model = Model::new(scaled.collect(), series.positions);
        model.select(known, search, interrupt)?;
        if model.parts.is_empty() {
            return Ok(None);
        }
        let amplitude_rows = model.scale(interrupt)?;
        // A profile may fit the means of blocks and yet spoil rows that were all alike.
        let nats = |values| predictive_code(&winsorized(values));
        if nats(model.rest()) > nats(model.values.clone()) + MAX_LOSS * series.values.len() as f64 {
            return Ok(None);
        }
        let profile = model.profile();
        let Knots { period, count } = model.parts[0].0;
        let first = Knots { period, count: count.min(period as usize) };
        Ok(Some(Self {
            periods: model.periods(),
            price: first.price(series.repeats(first.period)) + log(series.values.len() as f64),
            fitted: model.fitted().into_iter().map(|value| value * range).collect(),
            amplitudes: model.amplitudes,
            amplitude_rows,
            deviation: range
                * (crate::numeric::dot(&profile, &profile) / profile.len() as f64).sqrt(),
        }))
    }
}

/// Values in units of their range, as a level that moves freely and some cycles.
struct Model<'a> {
    values: Vec<f64>,
    positions: &'a [f64],
    /// Each cycle, with its profile at each row; shortest first.
    parts: Vec<(Knots, Vec<f64>)>,
    amplitudes: Vec<f64>,
}

impl<'a> Model<'a> {
    fn new(values: Vec<f64>, positions: &'a [f64]) -> Self {
        Self { values, positions, parts: Vec::new(), amplitudes: Vec::new() }
    }

    fn series<'b>(&self, values: &'b [f64]) -> Series<'b>
    where
        'a: 'b,
    {
        Series { values, positions: self.positions }
    }

    fn periods(&self) -> Vec<f64> {
        self.parts.iter().map(|(knots, _)| knots.period).collect()
    }

    fn profile(&self) -> Vec<f64> {
        let mut sum = vec![0.0; self.values.len()];
        for (_, part) in &self.parts {
            sum.iter_mut().zip(part).for_each(|(sum, part)| *sum += part);
        }
        sum
    }

    fn fitted(&self) -> Vec<f64> {
        let mut fitted = self.profile();
        fitted.iter_mut().zip(&self.amplitudes).for_each(|(value, amplitude)| *value *= amplitude);
        fitted
    }

    fn rest(&self) -> Vec<f64> {
        if self.parts.is_empty() {
            self.values.clone()
        } else {
            difference(&self.values, &self.fitted())
        }
    }

    /// Tries periods from the shortest up, each on what those before it leave.
    fn select(&mut self, known: &[f64], search: bool, interrupt: &Interrupt<'_>) -> Result<()> {
        let (mut tried, mut waiting) = (Vec::new(), known.to_vec());
        let mut rest = winsorized(self.rest());
        for _ in 0..MAX_ROUNDS {
            let before = self.periods();
            if search {
                let weeks = before.first().map(|day| day * DAYS_PER_WEEK);
                let anchors: Vec<_> = known.iter().chain(&tried).copied().chain(weeks).collect();
                let proposed = propose(self.series(&rest), &before);
                waiting
                    .extend(proposed.into_iter().map(|period| self.snap(period, &anchors, &rest)));
                waiting.extend(weeks.filter(|_| known.is_empty()));
            }
            waiting.sort_by(f64::total_cmp);
            for period in waiting.drain(..) {
                interrupt.check()?;
                let is_weekly = before.first().is_some_and(|day| day * DAYS_PER_WEEK == period);
                let (min_repeats, price) = if known.contains(&period) || is_weekly {
                    (MIN_KNOWN_REPEATS, 0.0)
                } else {
                    (MIN_REPEATS, log(rest.len() as f64) / 2.0)
                };
                let series = self.series(&rest);
                if !tried.iter().any(|&other| other == period || self.same(other, period) && search)
                    && period >= 2.0
                    && series.repeats(period) >= min_repeats
                    && shortens(series, period, price)
                {
                    self.add(period, search);
                    rest = winsorized(self.rest());
                }
                tried.push(period);
            }
            if !search || self.periods() == before {
                break;
            }
        }
        Ok(())
    }

    fn same(&self, period: f64, other: f64) -> bool {
        let span = self.positions[self.positions.len() - 1] - self.positions[0];
        (span / period - span / other).abs() < MAX_DRIFT
    }

    /// A measured period as the known one that it matches, or a whole number if that codes as well.
    fn snap(&self, period: f64, known: &[f64], rest: &[f64]) -> f64 {
        if let Some(&known) = known.iter().find(|&&known| self.same(known, period)) {
            return known;
        }
        let (series, whole) = (self.series(rest), period.round());
        if !self.same(whole, period) {
            return period;
        }
        if series.repeats(period) * (whole - period).abs() < 0.5 {
            return whole;
        }
        let swings = less_moving_mean(rest, series.rows_per_cycle(period));
        let nats = |period| Knots::best(series, &swings, period).1;
        if nats(whole) <= nats(period) + log(rest.len() as f64) { whole } else { period }
    }

    fn add(&mut self, period: f64, replace_harmonics: bool) {
        if replace_harmonics {
            let multiple = |shorter: f64| (period / shorter).round();
            let mut parts = std::mem::take(&mut self.parts);
            parts.retain(|&(Knots { period: shorter, .. }, _)| {
                !(2.0..DAYS_PER_WEEK).contains(&multiple(shorter))
                    || !self.same(period / multiple(shorter), shorter)
            });
            self.parts = parts;
        }
        let rest = self.rest();
        let tame = winsorized(rest.clone());
        let window = self.series(&rest).rows_per_cycle(period);
        // The medians can bear spikes, and must see a rare pulse at its full height.
        let swings = difference(&rest, &difference(&tame, &less_moving_mean(&tame, window)));
        let (knots, _) = Knots::best(self.series(&rest), &swings, period);
        let place = self.parts.partition_point(|(other, _)| other.period < period);
        self.parts.insert(place, (knots, knots.fit(self.series(&swings))));
        self.refit();
        self.refit();
        let details = Knots::details(self.series(&self.errors(period)), period);
        self.parts[place].1.iter_mut().zip(details).for_each(|(value, more)| *value += more);
    }

    /// What is left by the cycles, and by a level that is steady over about a period.
    fn errors(&self, period: f64) -> Vec<f64> {
        let rest = self.rest();
        let window = self.series(&rest).rows_per_cycle(period);
        difference(&rest, &moving_median(&winsorized(rest.clone()), window))
    }

    /// A profile and a level each spoil the other's estimate, so they are fitted in turn.
    fn refit(&mut self) {
        /// Rows where the cycle is fainter than this say little of its shape.
        const MIN_AMPLITUDE: f64 = 0.2;
        for at in 0..self.parts.len() {
            let knots = self.parts[at].0;
            let mut errors = self.errors(knots.period);
            for (error, &amplitude) in errors.iter_mut().zip(&self.amplitudes) {
                *error = if amplitude < MIN_AMPLITUDE { f64::NAN } else { *error / amplitude };
            }
            let correction = knots.fit(self.series(&errors));
            self.parts[at].1.iter_mut().zip(correction).for_each(|(value, more)| *value += more);
        }
    }

    /// Lets the cycles grow and shrink, if that saves two nats for each window. Gives the
    /// window's rows, or zero.
    fn scale(&mut self, interrupt: &Interrupt<'_>) -> Result<usize> {
        const POINTS_PER_CYCLE: usize = 24;
        let rows = self.values.len();
        let cycles: Vec<_> = self
            .periods()
            .iter()
            .map(|&period| self.series(&self.values).rows_per_cycle(period))
            .collect();
        let block = (cycles[0] / POINTS_PER_CYCLE).max(1);
        let nats = |model: &Self| predictive_code(&block_means(&winsorized(model.rest()), block));
        let (mut least, mut best) = (nats(self), None);
        for window in cycles
            .iter()
            .map(|rows| (2 * rows).max(MIN_AMPLITUDE_ROWS))
            .filter(|&window| window < rows)
        {
            interrupt.check()?;
            self.measure_amplitudes(window);
            let total = nats(self) + 2.0 * rows as f64 / window as f64;
            if total < least {
                (least, best) = (total, Some(window));
            }
            self.amplitudes.clear();
        }
        if let Some(window) = best {
            self.measure_amplitudes(window);
            self.refit();
            self.measure_amplitudes(window);
        }
        Ok(best.unwrap_or(0))
    }

    fn measure_amplitudes(&mut self, window: usize) {
        let mut tame = winsorized(self.rest());
        tame.iter_mut().zip(self.fitted()).for_each(|(value, fitted)| *value += fitted);
        self.amplitudes = amplitudes(&tame, &self.profile(), window);
    }
}
