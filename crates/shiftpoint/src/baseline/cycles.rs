//! All the cycles of a whole series, each fitted to what the shorter ones leave.

use std::borrow::Cow;

use super::calendar::{Calendar, Cycle, DAYS_PER_WEEK};
use super::level::Cells;
use super::periodogram::{SAME_REPEATS, Suggestion, suggest};
use super::phase::Phases;
use super::profile::{Profile, Slots, subtract_heights};
use super::variance::{Weight, by_level, by_slot};
use super::{Period, Tuning};
use crate::numeric::robust::median;
use crate::numeric::{dot, sampled};
use crate::{Interrupt, Result};

const MIN_ROWS: usize = 8;
/// Searches of the periodogram, each of what the cycles before it leave.
const MAX_ROUNDS: usize = 3;
/// Slips are kept if they leave this share of the error, or less.
const SLIPPED_ERROR: f64 = 0.9;

/// The cycles of a series.
#[derive(Debug, Clone, Default)]
pub(crate) struct Cycles {
    /// Shortest first.
    pub periods: Vec<Period>,
    /// The same in steps.
    pub lengths: Vec<f64>,
    /// Whether only the data suggested them.
    pub is_searched: bool,
    /// The standard deviation of their sum.
    pub deviation: f64,
    /// Their sum at each row.
    pub values: Vec<f64>,
    pub weights: Vec<Weight>,
    /// The finest detail that their removal leaves intact.
    pub resolution: f64,
}

impl Cycles {
    /// Fits those of the calendar's cycles that the values bear out, and any that they suggest.
    /// `positions` are in steps, and `resolution` is the error of a value as a float.
    pub fn find(
        values: &[f64],
        positions: &[f64],
        calendar: &Calendar<'_>,
        resolution: f64,
        tuning: &Tuning,
        interrupt: &Interrupt<'_>,
    ) -> Result<Option<Self>> {
        if values.len() < MIN_ROWS {
            return Ok(None);
        }
        let (rest, positions) = (values.into(), positions.into());
        let mut search = Search { rest, positions, found: Vec::new(), tried: Vec::new(), tuning };
        let mut waiting: Vec<_> = calendar.known().into_iter().map(|own| (own, None)).collect();
        waiting.retain(|(cycle, _)| search.repeats(cycle.length) >= tuning.known_repeats);
        for _ in 0..MAX_ROUNDS {
            let count = search.found.len();
            if calendar.searches() {
                search.add_suggestions(&mut waiting, calendar, resolution);
            }
            waiting.sort_by(|a, b| a.0.length.total_cmp(&b.0.length));
            for (cycle, suggestion) in waiting.drain(..).filter(|(own, _)| own.length >= 2.0) {
                interrupt.check()?;
                search.try_cycle(cycle, suggestion);
            }
            if search.found.len() == count {
                break;
            }
        }
        Ok((!search.found.is_empty()).then(|| search.finish(values, calendar, resolution)))
    }
}

struct Search<'a> {
    /// The values less the cycles found.
    rest: Cow<'a, [f64]>,
    /// With any slips.
    positions: Cow<'a, [f64]>,
    found: Vec<Cycle>,
    tried: Vec<f64>,
    tuning: &'a Tuning,
}

impl Search<'_> {
    fn repeats(&self, length: f64) -> f64 {
        (self.positions[self.positions.len() - 1] - self.positions[0] + 1.0) / length
    }

    /// Whether one length is another, or a half to a sixth of it, over a span of steps.
    fn divides(shorter: f64, longer: f64, span: f64) -> bool {
        let multiple = (longer / shorter).round();
        (1.0..DAYS_PER_WEEK).contains(&multiple)
            && (span / shorter / multiple - span / longer).abs() < SAME_REPEATS
    }

    fn add_suggestions(
        &self,
        waiting: &mut Vec<(Cycle, Option<Suggestion>)>,
        calendar: &Calendar<'_>,
        resolution: f64,
    ) {
        // Without a clock, the first cycle may be a day, and so have a week.
        if let ([day], None) = (&self.found[..], calendar.positions()) {
            let week = DAYS_PER_WEEK * day.length;
            if self.repeats(week) >= self.tuning.known_repeats {
                waiting.push((Cycle::new(week, Some(Period::Rows(week))), None));
            }
        }
        let taken: Vec<_> = self.found.iter().map(|cycle| cycle.length).collect();
        for own in suggest(&self.rest, &self.positions, &taken, resolution, self.tuning) {
            let mut others =
                self.tried.iter().chain(waiting.iter().map(|(cycle, _)| &cycle.length));
            // The peak of a cycle that slips lies up to a repeat aside.
            let span = own.span * SAME_REPEATS;
            if !others.any(|&other| Self::divides(own.length, other, span)) {
                waiting.push((Cycle::new(own.length.max(2.0), None), Some(own)));
            }
        }
    }

    fn try_cycle(&mut self, mut cycle: Cycle, suggestion: Option<Suggestion>) {
        self.tried.push(cycle.length);
        let (rest, tuning) = (&*self.rest, self.tuning);
        let harmonic = suggestion.map_or(1.0, |own| own.harmonic);
        let phases = |cycle: &Cycle| Phases::new(rest, &self.positions, cycle.length, harmonic);
        let (mut slips, mut length) = (Vec::new(), cycle.length);
        if !cycle.is_monthly() {
            let drift;
            (slips, drift) = phases(&cycle).slips_and_drift(suggestion.map(|own| own.span), tuning);
            length = (length / (1.0 + drift)).max(2.0);
            let is_whole = (length - length.round()).abs() * self.repeats(length) < 0.5;
            length = if is_whole && suggestion.is_some() { length.round() } else { length };
        }
        let first = std::mem::replace(&mut cycle.length, length);
        let mut best = Profile::fit(rest, &self.positions, &cycle, self.found.is_empty(), tuning);
        if !slips.is_empty() {
            let (mut slipped, mut steps, mut next) = (self.positions.to_vec(), 0.0, 0);
            for slip in &mut slips {
                slip.steps = slip.steps.round();
            }
            for (row, position) in slipped.iter_mut().enumerate() {
                if let Some(slip) = slips.get(next).filter(|slip| slip.row == row) {
                    (steps, next) = (steps + slip.steps, next + 1);
                }
                *position += steps;
            }
            let limit = best.as_ref().map_or(f64::INFINITY, |own| SLIPPED_ERROR * own.error);
            let own = Profile::fit(rest, &slipped, &cycle, self.found.is_empty(), tuning)
                .filter(|own| own.error < limit);
            if let Some(own) = own {
                let phases = phases(&Cycle::new(first, None));
                for slip in &slips {
                    phases.place(slip, &own, &mut slipped);
                }
                (best, self.positions) = (Some(own), slipped.into());
            }
        }
        let Some(profile) = best else { return };
        let fitted = profile.at(&Slots::new(&profile.cycle, &self.positions));
        self.rest.to_mut().iter_mut().zip(fitted).for_each(|(value, fitted)| *value -= fitted);
        // The profile of a multiple holds that of its part.
        let (length, span) = (profile.cycle.length, self.repeats(1.0));
        self.found.retain(|own| own.known.is_some() || !Self::divides(own.length, length, span));
        self.found.insert(self.found.partition_point(|own| own.length < length), profile.cycle);
    }

    fn finish(self, values: &[f64], calendar: &Calendar<'_>, resolution: f64) -> Cycles {
        let Self { rest, positions, found, tuning, .. } = self;
        let mut errors = rest.into_owned();
        let mut sum: Vec<_> =
            values.iter().zip(&errors).map(|(value, rest)| value - rest).collect();
        let sample = sampled(&sum);
        let deviation = (dot(&sample, &sample) / sample.len() as f64).sqrt();
        let resolution = resolution.max(tuning.profile_error * deviation);

        // The level is that of the cycle in which it is hardest to tell from a change: the day.
        let main = found.iter().find(|own| own.known.is_some()).unwrap_or(&found[0]).length;
        let cells = Cells::new(&positions, main);
        cells.subtract_median(&mut errors);
        let heights = subtract_heights(&mut errors, &sum, &positions, main, tuning);
        cells.subtract_median(&mut errors);
        let mut weights = by_level(&errors, &sum, resolution);
        for cycle in &found {
            let slots = Slots::new(cycle, &positions);
            by_slot(&mut weights, &errors, &slots, resolution * resolution, tuning);
        }
        grow(&mut sum, &heights);
        Cycles {
            periods: found.iter().map(|cycle| calendar.period(cycle)).collect(),
            lengths: found.iter().map(|cycle| cycle.length).collect(),
            is_searched: found[0].known.is_none()
                && (calendar.positions().is_none() || found.iter().all(|own| own.known.is_none())),
            deviation,
            values: sum,
            weights,
            resolution,
        }
    }
}

/// Lets the cycles grow at the median rate of their heights, which a step does not move. The rate
/// must show between most pairs of blocks.
fn grow(cycles: &mut [f64], heights: &[f64]) {
    let lag = heights.len() / 6;
    if lag == 0 {
        return;
    }
    let ratios = heights.iter().zip(&heights[lag..]).map(|(a, b)| b.max(0.01) / a.max(0.01));
    let mut ratios: Vec<_> = ratios.collect();
    let ratio = median(&mut ratios);
    if 5 * ratios.iter().filter(|&&own| (own > 1.0) == (ratio > 1.0)).count() >= 4 * ratios.len() {
        let total = libm::log(ratio) * heights.len() as f64 / lag as f64;
        let (mut height, step) = (libm::exp(-total / 2.0), libm::exp(total / cycles.len() as f64));
        for value in cycles {
            (*value, height) = (*value * height, height * step);
        }
    }
}
