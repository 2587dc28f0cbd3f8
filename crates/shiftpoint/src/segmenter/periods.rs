//! From the periods that a user means to steps along a timeline, and back.

use super::column::Observed;
use super::fit::Fit;
use crate::seasons::{Cycles, Period, Periods, Series, Timeline};
use crate::stream::NO_TIME;
use crate::{Interrupt, Result, Rows};

const DAY: f64 = 86_400.0;
/// In seconds: a day, a week and a year.
const CALENDAR: [f64; 3] = [DAY, 7.0 * DAY, 365.25 * DAY];

/// A level that holds for this share of a period, on both sides of a step, is no swing of the cycle.
const LASTING: f64 = 0.6;

/// A column's cycles, their periods, and whether only the data suggested the first.
type Found = (Cycles, Vec<Period>, bool);

/// The timeline that cycles follow, and the periods to try along it.
pub(super) struct Calendar<'a> {
    periods: &'a Periods,
    times: &'a Timeline,
    /// With its step in seconds.
    clock: Option<Timeline>,
}

impl<'a> Calendar<'a> {
    pub fn new(periods: &'a Periods, rows: Rows<'_>, times: &'a Timeline) -> Self {
        let wanted = *periods != Periods::Given(Vec::new());
        let clock = rows.clock().filter(|_| wanted).and_then(|clock| {
            let first = clock.iter().copied().find(|&time| time != NO_TIME)?;
            let seconds = |&time: &i64| {
                if time == NO_TIME { f64::NAN } else { time.saturating_sub(first) as f64 / 1e6 }
            };
            Timeline::of(clock.iter().map(seconds).collect())
        });
        Self { periods, times, clock }
    }

    fn known(&self) -> Vec<(f64, Period)> {
        let steps = |period| match period {
            Period::Rows(rows) => Some((rows, period)),
            Period::Seconds(seconds) => {
                self.clock.as_ref().map(|clock| (seconds / clock.step, period))
            }
        };
        match self.periods {
            Periods::Auto => CALENDAR.into_iter().map(Period::Seconds).filter_map(steps).collect(),
            Periods::Given(periods) => periods.iter().copied().filter_map(steps).collect(),
        }
    }

    /// A cycle that repeats only a few times would bend to take in a step. So the steps of the
    /// `plain` fit that outlast its swings are taken out, and it is fitted again.
    pub fn cycles(
        &self,
        observed: &Observed,
        plain: &Fit,
        interrupt: &Interrupt<'_>,
    ) -> Result<Option<Found>> {
        let found = self.cycles_in(observed, &observed.values, interrupt)?;
        let longest = found.as_ref().and_then(|(cycles, ..)| cycles.periods.last());
        match longest.and_then(|period| plain.less_lasting_steps(observed, LASTING * period)) {
            Some(values) => self.cycles_in(observed, &values, interrupt),
            None => Ok(found),
        }
    }

    fn cycles_in(
        &self,
        observed: &Observed,
        values: &[f64],
        interrupt: &Interrupt<'_>,
    ) -> Result<Option<Found>> {
        let (known, search) = (self.known(), *self.periods == Periods::Auto);
        let steps: Vec<_> = known.iter().map(|&(steps, _)| steps).collect();
        let find = |positions: &[f64]| {
            Cycles::find(Series { values, positions }, &steps, search, interrupt)
        };
        let along = |position: &dyn Fn(usize) -> f64| {
            observed.rows.iter().map(|&row| position(row as usize)).collect::<Vec<_>>()
        };
        let mut found = match &self.clock {
            Some(clock) => find(&along(&|row| clock.positions[row]))?,
            None => find(&observed.times)?,
        };
        // Five rows of working days are a week, though five steps of a day are not.
        let in_rows = !search
            && !known.is_empty()
            && known.iter().all(|(_, period)| matches!(period, Period::Rows(_)));
        if found.is_none()
            && in_rows
            && self.times.positions.last() != Some(&(self.times.positions.len() as f64 - 1.0))
        {
            found = find(&along(&|row| row as f64))?;
        }
        let named = |&own: &f64| match (known.iter().find(|&&(steps, _)| steps == own), &self.clock)
        {
            (Some(&(_, period)), _) => period,
            (None, Some(clock)) => Period::Seconds(own * clock.step),
            (None, None) => Period::Rows(own),
        };
        Ok(found.map(|cycles| {
            let periods = cycles.periods.iter().map(named).collect();
            let guessed = !cycles.periods.iter().any(|period| steps.contains(period));
            (cycles, periods, guessed)
        }))
    }
}
