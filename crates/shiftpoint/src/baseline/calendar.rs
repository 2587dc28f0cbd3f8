//! Where rows lie in time, and which cycles their clock suggests.

use chrono::{DateTime, Datelike, Months, NaiveTime};

use super::{Period, Periods, Tuning};
use crate::numeric::robust::median;
use crate::numeric::sample_places;
use crate::stream::NO_TIME;

/// In seconds.
const DAY: f64 = 86_400.0;
const YEAR: f64 = 365.25 * DAY;
const MONTH: f64 = YEAR / 12.0;
pub(super) const DAYS_PER_WEEK: f64 = 7.0;
/// Twelve weeks, in microseconds.
const ANCHORS_APART: i64 = 12 * 7 * 86_400_000_000;
const LONGEST_MONTH_DAYS: f64 = 31.0;
/// A time this near to a whole number of steps is one: months differ by a tenth.
const JITTER: f64 = 0.11;

/// Where each row lies.
#[derive(Debug, Clone)]
pub(crate) struct Timeline {
    /// In usual steps from the first row.
    pub positions: Vec<f64>,
    /// The usual step, in the units of the times.
    step: f64,
}

impl Timeline {
    fn span(&self) -> f64 {
        self.positions[self.positions.len() - 1] - self.positions[0]
    }

    /// A time that is not finite lies between its neighbours. Gives nothing if time never moves.
    pub fn of(mut times: Vec<f64>) -> Option<Self> {
        interpolate_gaps(&mut times)?;
        let all = times.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0);
        let all: Vec<_> = all.collect();
        let usual = median(&mut sample_places(all.len()).map(|at| all[at]).collect::<Vec<_>>());
        let near = all.iter().filter(|&step| (step / usual - 1.0).abs() <= JITTER);
        let (excess, count) =
            near.fold((0.0, 0.0), |(sum, count), step| (sum + (step - usual), count + 1.0));
        let (first, step) = (times[0], usual + excess / f64::max(count, 1.0));
        for time in &mut times {
            *time = (*time - first) / step;
        }
        let whole = |position: f64| ((position + 0.5) as i64) as f64;
        if times.iter().all(|&position| (position - whole(position)).abs() <= JITTER)
            && times.windows(2).all(|pair| pair[0] == pair[1] || pair[1] - pair[0] > 0.5)
        {
            for position in &mut times {
                *position = whole(*position);
            }
        }
        // Past this, a step is lost in the rounding of a position.
        let is_precise = times.iter().all(|position| position.abs() < 1e15);
        is_precise.then_some(Self { positions: times, step })
    }
}

/// A cycle to try.
#[derive(Debug, Clone)]
pub(super) struct Cycle {
    /// In steps. For months, their mean.
    pub length: f64,
    /// As the caller or the calendar gave it, or nothing if the data suggested it.
    pub known: Option<Period>,
    /// For a monthly cycle, where each month begins.
    months: Vec<f64>,
}

impl Cycle {
    pub fn new(length: f64, known: Option<Period>) -> Self {
        Self { length, known, months: Vec::new() }
    }

    pub fn is_monthly(&self) -> bool {
        !self.months.is_empty()
    }

    /// The steps in the longest repeat.
    pub fn longest(&self) -> f64 {
        self.length * if self.is_monthly() { LONGEST_MONTH_DAYS * DAY / MONTH } else { 1.0 }
    }

    /// The repeats up to a position. The second half of a month is counted back from its end.
    #[inline]
    pub fn turns(&self, position: f64) -> f64 {
        if !self.is_monthly() {
            return position / self.length;
        }
        let next = self.months.partition_point(|&start| start <= position);
        let next = next.clamp(1, self.months.len() - 1);
        let [since, until] =
            [next - 1, next].map(|month| (position - self.months[month]) / self.longest());
        next as f64 + if since < 0.47 { since - 1.0 } else { until }
    }
}

/// The periods that were asked for, and the clock that they follow.
pub(crate) struct Calendar<'a> {
    periods: &'a Periods,
    /// With its step in seconds, and its first time in microseconds.
    clock: Option<(Timeline, i64)>,
}

impl<'a> Calendar<'a> {
    /// `clock` is as in [`crate::Rows::clock`].
    pub fn new(periods: &'a Periods, clock: Option<&[i64]>) -> Self {
        let wanted = clock.filter(|_| *periods != Periods::Given(Vec::new()));
        let clock = wanted.and_then(|clock| {
            let first = clock.iter().copied().find(|&time| time != NO_TIME)?;
            let seconds = |&time: &i64| {
                if time == NO_TIME { f64::NAN } else { time.saturating_sub(first) as f64 / 1e6 }
            };
            let mut timeline = Timeline::of(clock.iter().map(seconds).collect())?;
            // Repeats are counted from a fixed time, so that they do not depend on the first row.
            let steps = (first.rem_euclid(ANCHORS_APART) as f64 / 1e6 / timeline.step).round();
            let steps = if steps < 1e12 { steps } else { 0.0 };
            timeline.positions.iter_mut().for_each(|position| *position += steps);
            Some((timeline, first))
        });
        Self { periods, clock }
    }

    /// Of each row by the clock on the wall, if there is one.
    pub fn positions(&self) -> Option<&[f64]> {
        self.clock.as_ref().map(|(timeline, _)| &timeline.positions[..])
    }

    /// Whether every period that was given is a number of rows, and there is one.
    pub fn counts_rows(&self) -> bool {
        let is_rows = |period: &Period| matches!(period, Period::Rows(_));
        matches!(self.periods, Periods::Given(all) if !all.is_empty() && all.iter().all(is_rows))
    }

    /// Whether it knows of a cycle that so many steps repeat, but only a few times.
    pub fn has_few_repeats(&self, span: f64, tuning: &Tuning) -> bool {
        let few = tuning.known_repeats..tuning.few_repeats;
        self.known().iter().any(|cycle| few.contains(&(span / cycle.length)))
    }

    /// Whether the data may suggest periods of its own.
    pub(super) fn searches(&self) -> bool {
        *self.periods == Periods::Auto
    }

    /// The cycles that the caller gave, or else those of the calendar.
    pub(super) fn known(&self) -> Vec<Cycle> {
        let cycle = |period| match (period, &self.clock) {
            (Period::Rows(rows), _) => Some(Cycle::new(rows, Some(period))),
            (Period::Seconds(seconds), Some((timeline, _))) => {
                let (length, span) = (seconds / timeline.step, timeline.span());
                // Twelve rows of months are a year, however their days add up.
                let is_whole = (length - length.round()).abs() * span / length < 0.5;
                Some(Cycle::new(if is_whole { length.round() } else { length }, Some(period)))
            }
            (Period::Seconds(_), None) => None,
        };
        match self.periods {
            Periods::Given(periods) => periods.iter().copied().filter_map(cycle).collect(),
            Periods::Auto => {
                let even = [DAY, DAYS_PER_WEEK * DAY, YEAR].map(Period::Seconds);
                even.into_iter().filter_map(cycle).chain(self.monthly()).collect()
            }
        }
    }

    fn monthly(&self) -> Option<Cycle> {
        let (timeline, first) = self.clock.as_ref().filter(|(own, _)| own.step < 2.0 * DAY)?;
        let first = DateTime::from_timestamp_micros(*first)?.naive_utc();
        let count = timeline.span() * timeline.step / MONTH;
        let start = first.date().with_day(1)?.and_time(NaiveTime::MIN);
        let position = |month| {
            let since = start.checked_add_months(Months::new(month))? - first;
            Some(timeline.positions[0] + since.num_seconds() as f64 / timeline.step)
        };
        let count = Some(count).filter(|&count| count < timeline.positions.len() as f64)?;
        let months = (0..count as u32 + 3).map(position).collect::<Option<_>>()?;
        Some(Cycle { length: MONTH / timeline.step, known: Some(Period::Seconds(MONTH)), months })
    }

    /// A cycle's period as a user would give it.
    pub(super) fn period(&self, cycle: &Cycle) -> Period {
        cycle.known.unwrap_or(match &self.clock {
            Some((timeline, _)) => Period::Seconds(cycle.length * timeline.step),
            None => Period::Rows(cycle.length),
        })
    }
}

/// Fills what is not finite from the line between its neighbours, or at either end from the
/// nearest. Gives nothing if no value is finite.
pub(super) fn interpolate_gaps(values: &mut [f64]) -> Option<()> {
    let mut known = values.iter().position(|value| value.is_finite())?;
    let first = values[known];
    values[..known].fill(first);
    for next in known + 1..values.len() {
        if values[next].is_finite() {
            for at in known + 1..next {
                let share = (at - known) as f64 / (next - known) as f64;
                values[at] = values[known] + share * (values[next] - values[known]);
            }
            known = next;
        }
    }
    let last = values[known];
    values[known..].fill(last);
    Some(())
}
