//! From rows to columns of observations, free of units, gaps, repeats, cycles and outliers.

use super::options::Context;
use crate::baseline::{self, Calendar, Cycles, Period, Periods, Timeline, Weight};
use crate::numeric::robust::{median, quantile};
use crate::numeric::{max, sampled};
use crate::{Result, Rows};

/// Anything shorter is an outlier.
pub(super) const MIN_SEGMENT_ROWS: usize = 3;
/// Detail finer than this share of a column's range is not seen,
const PRECISION: f64 = 1.0 / (1u64 << 22) as f64;
/// nor finer than this share of its magnitude, which a few float operations can spoil.
const FLOAT_ERROR: f64 = 1.0 / (1u64 << 35) as f64;
/// Adding and subtracting this rounds to a sixteenth of the precision. A series then has the same
/// bits in any units, and so breaks its ties alike.
const ROUNDER: f64 = 1.5 * (1u64 << 48) as f64 * PRECISION;
/// In ranges. Products of sums of squares stay finite.
const MAX_MAGNITUDE: f64 = 1e60;

/// The rows of one series, and where they lie in time.
pub(super) struct Series<'a> {
    pub rows: Rows<'a>,
    /// In usual steps. Nothing if the rows have no times.
    positions: Option<Vec<f64>>,
    pub has_repeats: bool,
    pub calendar: Calendar<'a>,
}

/// The observations of one column.
#[derive(Debug, Clone, Default)]
pub(super) struct Column {
    /// The first row of each.
    pub rows: Vec<u32>,
    /// In usual steps.
    pub times: Vec<f64>,
    /// Less `origin` and any cycles, in `unit`s.
    pub values: Vec<f64>,
    /// These two are empty if there are no cycles.
    pub cycles: Vec<f64>,
    pub weights: Vec<Weight>,
    pub periods: Vec<Period>,
    /// The same in steps.
    pub lengths: Vec<f64>,
    /// Whether only the data suggested them.
    pub is_searched: bool,
    /// The standard deviation of the cycles, or zero.
    pub cycle_deviation: f64,
    pub origin: f64,
    /// Half the range, so that it cannot overflow. It may be negative.
    half_unit: f64,
    /// The step to which values are rounded, and the finest that could be seen.
    pub resolution: f64,
    precision: f64,
    /// The observations that were set aside, in order.
    pub outliers: Vec<Outlier>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Outlier {
    pub row: u32,
    pub time: f64,
    pub value: f64,
    pub cycle: f64,
}

impl<'a> Series<'a> {
    pub fn new(rows: Rows<'a>, times: Option<&[f64]>, periods: &'a Periods) -> Self {
        let positions =
            times.and_then(|times| Timeline::of(times.to_vec())).map(|own| own.positions);
        let distinct = |all: &[f64]| all.chunk_by(|a, b| a == b).count();
        // Times too few to hold a change are labels, such as the date of one day's rows.
        let enough = (2 * MIN_SEGMENT_ROWS).min(rows.len());
        let positions = positions.filter(|all| distinct(all) >= enough);
        let has_repeats = positions.as_deref().is_some_and(|all| distinct(all) < rows.len());
        let clock = rows.clock().filter(|_| positions.is_some() || times.is_none());
        Self { rows, positions, has_repeats, calendar: Calendar::new(periods, clock) }
    }

    #[inline]
    pub fn position(&self, row: usize) -> f64 {
        self.positions.as_ref().map_or(row as f64, |all| all[row])
    }

    /// The rows of a column that make up the observation which begins at a row.
    #[inline]
    pub fn repeats(&self, first: usize, number: usize) -> impl Iterator<Item = usize> {
        let later = first + 1..if self.has_repeats { self.rows.len() } else { 0 };
        let same = later.take_while(move |&row| self.position(row) == self.position(first));
        std::iter::once(first)
            .chain(same.filter(move |&row| self.rows.get(row, number).is_finite()))
    }

    /// Whether a column has two values that differ by more than a float's error.
    pub fn varies(&self, number: usize) -> bool {
        let mut values = self.rows.values(number).filter(|value| value.is_finite());
        values.next().is_some_and(|first| {
            values.any(|own| (own - first).abs() > 2.0 * FLOAT_ERROR * first.abs())
        })
    }

    /// Has no values if the column is constant, or too short to cut.
    pub fn observe(&self, number: usize) -> Column {
        let mut values = Vec::with_capacity(self.rows.len());
        self.rows.append_column(number, &mut values);
        let mut rows: Vec<_> = (0..values.len() as u32).collect();
        if !crate::numeric::all(&values, f64::is_finite) {
            rows.retain(|&row| values[row as usize].is_finite());
            values.retain(|value| value.is_finite());
        }
        if self.has_repeats {
            let (same, mut start) =
                (|a: &u32, b: &u32| self.position(*a as usize) == self.position(*b as usize), 0);
            let pool = |repeats: &[u32]| {
                start += repeats.len();
                (repeats[0], median(&mut values[start - repeats.len()..start]))
            };
            (rows, values) = rows.chunk_by(same).map(pool).unzip();
        }
        let origin = median(&mut sampled(&values));
        let Some(half_unit) =
            half_unit(&values, origin).filter(|_| values.len() >= 2 * MIN_SEGMENT_ROWS)
        else {
            return Column { origin, ..Column::default() };
        };
        for value in &mut values {
            let own =
                ((*value / 2.0 - origin / 2.0) / half_unit).clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE);
            *value = (own + ROUNDER) - ROUNDER;
        }
        let precision = PRECISION.max((FLOAT_ERROR / 2.0 * origin / half_unit).abs());
        let times = rows.iter().map(|&row| self.position(row as usize)).collect();
        let resolution = baseline::resolution(&values, precision);
        Column {
            rows,
            times,
            values,
            origin,
            half_unit,
            resolution,
            precision,
            ..Column::default()
        }
    }

    /// The cycles of a column that has values.
    pub fn cycles(&self, column: &Column, context: Context<'_>) -> Result<Option<Cycles>> {
        let find = |positions: &[f64]| {
            let (precision, tuning) = (column.precision, &context.tuning.baseline);
            Cycles::find(
                &column.values,
                positions,
                &self.calendar,
                precision,
                tuning,
                context.interrupt,
            )
        };
        let along = |position: &dyn Fn(usize) -> f64| -> Vec<f64> {
            column.rows.iter().map(|&row| position(row as usize)).collect()
        };
        let found = match self.calendar.positions() {
            Some(clock) => find(&along(&|row| clock[row]))?,
            None => find(&column.times)?,
        };
        // Five rows of working days are a week, though five steps of a day are not.
        let is_even = self.position(self.rows.len() - 1) == (self.rows.len() - 1) as f64;
        if found.is_none() && self.calendar.counts_rows() && !is_even {
            return find(&along(&|row| row as f64));
        }
        Ok(found)
    }
}

/// Half the distance from the median that a tenth of the other values pass. Its sign is that of
/// the first such value, so that negation changes nothing.
fn half_unit(values: &[f64], origin: f64) -> Option<f64> {
    let distance = |value: &f64| value / 2.0 - origin / 2.0;
    let differs = |own: &f64| own.abs() > max(FLOAT_ERROR / 2.0 * origin.abs(), f64::MIN_POSITIVE);
    let first = values.iter().map(distance).find(differs)?;
    let mut sizes: Vec<_> =
        sampled(values).iter().map(distance).filter(differs).map(f64::abs).collect();
    Some(if sizes.is_empty() { first } else { quantile(&mut sizes, 0.9).copysign(first) })
}

impl Column {
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// A difference between values, in the data's units.
    #[inline]
    pub fn in_units(&self, difference: f64) -> f64 {
        difference * self.half_unit * 2.0
    }

    /// Halfway between an observation and the one before.
    pub fn time_before(&self, at: usize) -> f64 {
        (self.times[at - 1] + self.times[at]) / 2.0
    }

    /// The place of the first observation at or after a row.
    pub fn place(&self, row: usize) -> usize {
        self.rows.partition_point(|&own| (own as usize) < row)
    }

    #[inline(always)]
    pub fn cycle(&self, at: usize) -> f64 {
        self.cycles.get(at).copied().unwrap_or(0.0)
    }

    /// The usual noise over that of an observation.
    #[inline(always)]
    pub fn scale(&self, at: usize) -> f64 {
        self.weights.get(at).map_or(1.0, |own| f64::from(own.scale))
    }

    pub fn without_cycles(mut self, cycles: Option<Cycles>) -> Self {
        let Some(cycles) = cycles else { return self };
        self.values.iter_mut().zip(&cycles.values).for_each(|(value, cycle)| *value -= cycle);
        // If the cycle makes nearly all the moves, the least of them was no sign of rounding.
        let moves = self.values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>();
        let resolution =
            self.resolution.min(5.0 * moves / self.len() as f64).max(cycles.resolution);
        let Cycles {
            values: cycles,
            weights,
            periods,
            lengths,
            is_searched,
            deviation: cycle_deviation,
            ..
        } = cycles;
        Self { cycles, weights, periods, lengths, is_searched, cycle_deviation, resolution, ..self }
    }

    pub fn without_outliers(mut self, context: Context<'_>) -> Result<Self> {
        let Self { ref mut values, ref weights, resolution, .. } = self;
        let tuning = &context.tuning.baseline;
        let places =
            baseline::flag_and_clip(values, weights, resolution, tuning, context.interrupt)?;
        self.set_aside(&places);
        Ok(self)
    }

    /// Makes outliers of the observations at some places, which rise.
    pub fn set_aside(&mut self, places: &[usize]) {
        for &at in places {
            let (row, time, value) = (self.rows[at], self.times[at], self.values[at]);
            self.outliers.push(Outlier { row, time, value, cycle: self.cycle(at) });
        }
        self.outliers.sort_by_key(|own| own.row);
        remove(&mut self.rows, places);
        remove(&mut self.times, places);
        remove(&mut self.values, places);
        remove(&mut self.cycles, places);
        remove(&mut self.weights, places);
    }
}

fn remove<T: Copy>(items: &mut Vec<T>, places: &[usize]) {
    if !items.is_empty() {
        for (gone, &at) in places.iter().enumerate() {
            let end = places.get(gone + 1).copied().unwrap_or(items.len());
            items.copy_within(at + 1..end, at - gone);
        }
        items.truncate(items.len() - places.len());
    }
}
