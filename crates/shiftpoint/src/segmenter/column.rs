//! One column, ready to be coded.

use super::bursts::{self, Bursts};
use super::noise::Noise;
use super::search::MIN_SEGMENT_ROWS;
use super::spikes;
use crate::numeric::{max, min, quantile, sampled};
use crate::{Interrupt, Result};

/// So few outliers are accidents, and say little of what else the series does.
const FEW_OUTLIERS: f64 = 10.0;

/// The rows of a column that have a value.
#[derive(Clone)]
pub(super) struct Observed {
    pub rows: Vec<u32>,
    /// In usual steps.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    /// The error of a value as a float.
    pub rounding: f64,
    /// The step to which values are rounded, or zero.
    pub resolution: f64,
    /// The standard deviation of the cycles that were taken out, or zero.
    pub cycle: f64,
}

/// The rows of a column that are coded.
#[derive(Clone, Default)]
pub(super) struct Column {
    pub rows: Vec<u32>,
    pub times: Vec<f64>,
    /// With spikes clipped, less `origin`, in units of `range`.
    pub values: Vec<f64>,
    pub origin: f64,
    pub range: f64,
    pub noise: Noise,
    /// As in [`Observed`], in the same units.
    pub cycle: f64,
    /// The rows that were set aside, with their values in the same units.
    pub aside: Vec<(u32, f64)>,
    /// The rows that are coded, but only after much clipping.
    pub clipped: Vec<u32>,
}

impl Column {
    /// Has no values if it is constant but for its outliers, or too short to cut.
    pub fn prepare(observed: Observed, interrupt: &Interrupt<'_>) -> Result<Self> {
        let Observed { mut rows, mut times, mut values, rounding, mut resolution, cycle } =
            observed;
        if values.len() < 2 * MIN_SEGMENT_ROWS {
            return Ok(Self::default());
        }
        // Outliers and noise are judged without the usual slope, which uneven times make ragged.
        let slope = usual_slope(&times, &values);
        add_slope(&mut values, &times, -slope);

        let mut aside = Vec::new();
        match bursts::find(&values, (2.5 * resolution).max(4.0 * rounding), interrupt)? {
            Bursts::EvenModes(distance) => resolution = distance,
            Bursts::Rows(flags)
                if flags.iter().filter(|&&flag| !flag).count() >= 2 * MIN_SEGMENT_ROWS =>
            {
                let flagged = (0..flags.len()).filter(|&at| flags[at]);
                aside.extend(flagged.map(|at| (rows[at], values[at] + slope * times[at])));
                remove(&mut rows, &flags);
                remove(&mut times, &flags);
                remove(&mut values, &flags);
            }
            Bursts::Rows(_) => {}
        }
        let spikes::Clipped { mut residuals, far } =
            spikes::clip(&mut values, 1.5 * resolution + rounding, interrupt)?;
        let clipped = far.into_iter().map(|at| rows[at]).collect();
        let mut flat = (slope != 0.0).then(|| values.clone());
        add_slope(&mut values, &times, slope);

        let (origin, range) = (values[0], range(&values));
        if range <= rounding || !range.is_normal() {
            return Ok(Self { aside, clipped, ..Self::default() });
        }
        let (scale, strays) = (range.recip(), aside.iter_mut().map(|(_, value)| value));
        let all = values.iter_mut().chain(flat.iter_mut().flatten()).chain(strays);
        all.for_each(|value| *value = (*value - origin) * scale);
        for residual in &mut residuals {
            *residual *= scale;
        }
        let flat = flat.as_ref().unwrap_or(&values);
        let noise = Noise::measure(&values, flat, &residuals, rounding * scale, resolution * scale);
        Ok(Self { rows, times, values, origin, range, noise, cycle: cycle * scale, aside, clipped })
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Grows with the number of outliers as the longest of so many bursts would.
    pub fn burstiness(&self) -> f64 {
        libm::log1p(self.aside.len() as f64 / FEW_OUTLIERS)
    }

    /// The place of the first coded row at or after a row of the series.
    pub fn place(&self, row: usize) -> usize {
        self.rows.partition_point(|&own| (own as usize) < row)
    }

    /// Sets aside the rows at the flagged places.
    pub fn set_aside(&mut self, flags: &[bool]) {
        let flagged = (0..flags.len()).filter(|&at| flags[at]);
        self.aside.extend(flagged.map(|at| (self.rows[at], self.values[at])));
        self.aside.sort_by_key(|&(row, _)| row);
        remove(&mut self.rows, flags);
        remove(&mut self.times, flags);
        remove(&mut self.values, flags);
    }

    /// What is new in a row's time and value, once the noise of the one before is allowed for.
    #[inline(always)]
    pub fn innovation(&self, at: usize) -> [f64; 2] {
        [&self.times, &self.values].map(|each| each[at] - self.noise.correlation * each[at - 1])
    }

    /// The innovation that a row stands for when it opens a segment, and so has no row before.
    #[inline(always)]
    pub fn opening(&self, at: usize) -> [f64; 2] {
        [&self.times, &self.values].map(|each| (1.0 - self.noise.correlation) * each[at])
    }
}

fn add_slope(values: &mut [f64], times: &[f64], slope: f64) {
    if slope != 0.0 {
        values.iter_mut().zip(times).for_each(|(value, time)| *value += slope * time);
    }
}

fn range(values: &[f64]) -> f64 {
    let widen = |(low, high), &value| (min(low, value), max(high, value));
    let (low, high) = values.iter().fold((values[0], values[0]), widen);
    high - low
}

fn remove<T>(items: &mut Vec<T>, flags: &[bool]) {
    let mut flags = flags.iter();
    items.retain(|_| flags.next() == Some(&false));
}

/// The median slope over a few rows, if nearly all such slopes share its sign.
fn usual_slope(times: &[f64], values: &[f64]) -> f64 {
    let lag = (values.len() / 16).max(1);
    let places = (lag..values.len()).step_by(values.len().div_ceil(1000));
    let slopes = places.map(|at| (values[at] - values[at - lag]) / (times[at] - times[at - lag]));
    let mut slopes: Vec<_> = slopes.filter(|slope| slope.is_finite()).collect();
    if slopes.is_empty() {
        return 0.0;
    }
    let [low, median, high] = [0.25, 0.5, 0.8].map(|share| quantile(&mut slopes, share));
    let is_steady = high - low < median.abs();
    if is_steady && (median * times[times.len() - 1]).abs() < f64::MAX / 64.0 {
        median
    } else {
        0.0
    }
}

impl Observed {
    pub fn new(rows: Vec<u32>, times: Vec<f64>, values: Vec<f64>) -> Self {
        let mut magnitudes: Vec<_> = sampled(&values).into_iter().map(f64::abs).collect();
        let usual = if values.is_empty() { 0.0 } else { quantile(&mut magnitudes, 0.5) };
        let rounding = 16.0 * f64::EPSILON * usual;
        Self {
            resolution: resolution(&values, rounding),
            rows,
            times,
            values,
            rounding,
            cycle: 0.0,
        }
    }
}

/// The least move between neighbours, if it is made too often to be a step between constants.
fn resolution(values: &[f64], rounding: f64) -> f64 {
    const MIN_MOVES: usize = 12;
    let size = |at: usize| values.get(at + 1).map_or(0.0, |next| (next - values[at]).abs());
    let moves = || (0..values.len()).filter(|&at| size(at) > rounding);
    let least = moves().map(size).fold(f64::INFINITY, min);
    // A move that the next row does not keep is no step, and counts for more.
    let like_it = moves().filter(|&at| size(at) <= 1.001 * least + rounding);
    let counts: Vec<_> =
        like_it.take(MIN_MOVES).map(|at| if size(at + 1) > rounding { 3 } else { 1 }).collect();
    if counts.len() > 1 && counts.iter().sum::<usize>() >= MIN_MOVES.min(values.len() / 3 + 1) {
        least
    } else {
        0.0
    }
}
