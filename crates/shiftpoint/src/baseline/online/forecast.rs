//! A day's forecast from the days before it, by the simplest view that has forecast about best.
//!
//! Each view is tried on every day before that day is learned, so its errors are out of sample
//! (rolling-origin evaluation; Tashman, 2000).

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::profile::MAX_SLOTS;
use super::{Day, Packed};
use crate::numeric::robust::{median, quantile};
use crate::numeric::{max, min};

pub(super) const WEEK: usize = 7;
pub(super) const VIEWS: usize = 4;
/// The weights of the daily and the weekly shape in each view, from the simplest.
const WEIGHTS: [[f32; 2]; VIEWS] = [[0.0, 0.0], [0.5, 0.0], [1.0, 0.0], [0.0, 1.0]];
/// A day's level is the less foreseeable part, and would drown what the shapes get right.
const LEVEL_WEIGHT: f32 = 0.25;
/// The pairs that sort seven values (Knuth, volume 3, section 5.3.4).
#[rustfmt::skip]
const NETWORK: [[usize; 2]; 16] = [
    [0, 6], [2, 3], [4, 5], [0, 2], [1, 4], [3, 6], [0, 1], [2, 5],
    [3, 4], [1, 2], [4, 6], [2, 3], [4, 5], [1, 2], [3, 4], [5, 6],
];

/// A value for each slot, and for the one before and the one after.
type Curve = [f32; MAX_SLOTS + 2];

/// How much better a richer model must fit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Margins {
    /// A simpler view is taken if its error is within this share of the best.
    pub view: f64,
    /// A change of the cycle's phase or height must leave less than this share of a day's error.
    pub refit: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Forecast {
    /// The median level of the last week's days. Shapes are relative to it.
    pub level: Option<f64>,
    /// The trimmed mean of the last seven days, each less its level. Like `weekly`, it starts a
    /// slot before the day and ends a slot after it, and is empty if there is no cycle.
    daily: Packed<Vec<f32>>,
    /// This day last week; with two weeks, the median of both and `daily`.
    weekly: Packed<Vec<f32>>,
    /// Which of the views is in use.
    view: u8,
    /// Its error, as a share of that with no cycle.
    pub unexplained: f64,
    /// The least and the greatest that it adds.
    pub range: [f64; 2],
}

impl Forecast {
    /// `days` are today and those before it.
    pub fn update(&mut self, days: &VecDeque<Day>, has_cycle: bool, margins: Margins) {
        self.level = Some(level_around(days, 4)).filter(|level| !level.is_nan()).or(self.level);
        if !has_cycle {
            return;
        }
        let count = days[0].len() + 2;
        let mut week = [[f32::NAN; MAX_SLOTS + 2]; WEEK];
        for (ago, curve) in (1..days.len()).zip(&mut week) {
            fill(&mut curve[..count], days, ago, days[ago].level);
        }
        self.daily.0.resize(count, 0.0);
        trimmed_means(&mut week, &mut self.daily.0);

        let [last, earlier, ..] = &mut week;
        fill(&mut last[..count], days, WEEK, level_around(days, WEEK));
        fill(&mut earlier[..count], days, 2 * WEEK, level_around(days, 2 * WEEK - 3));
        let weekly = |((&daily, &last), &earlier): ((&f32, &f32), &f32)| {
            // `min` and `max` pass over NaN, so a week that is missing leaves the other.
            let (low, high) = (last.min(earlier), last.max(earlier));
            daily.max(low).min(high)
        };
        self.weekly.0.resize(count, 0.0);
        let views = self.daily.0.iter().zip(&*last).zip(&*earlier).map(weekly);
        self.weekly.0.iter_mut().zip(views).for_each(|(to, from)| *to = from);

        let errors: [f64; VIEWS] = std::array::from_fn(|view| {
            days.iter().take(WEEK + 1).map(|day| f64::from(day.errors[view])).sum()
        });
        let limit = (1.0
            + margins.view / max(errors.iter().sum::<f64>() / VIEWS as f64, 1.0).sqrt())
            * errors.into_iter().fold(f64::MAX, min);
        self.view = errors.iter().position(|&error| error <= limit).unwrap_or(0) as u8;
        self.unexplained = min(errors[usize::from(self.view)] / errors[0], 1.0);
        let shapes = (0..count).map(|place| self.shape(place));
        self.range =
            shapes.fold([f64::MAX, f64::MIN], |[low, high], x| [min(low, x), max(high, x)]);
    }

    /// Whether the view in use has a cycle.
    pub fn has_cycle(&self) -> bool {
        self.view > 0
    }

    /// The daily and the weekly shape. Place 0 is the slot before the day.
    #[inline(always)]
    pub fn shapes(&self, place: usize) -> [f32; 2] {
        [&self.daily, &self.weekly].map(|shape| shape.0.get(place).copied().unwrap_or(0.0))
    }

    /// What the view in use adds to the level.
    #[inline(always)]
    pub fn shape(&self, place: usize) -> f64 {
        let (weights, shapes) = (WEIGHTS[usize::from(self.view) % VIEWS], self.shapes(place));
        f64::from(weights[0] * shapes[0] + weights[1] * shapes[1])
    }

    /// Each view's error on today, which is over, over their mean.
    pub fn errors(&self, days: &VecDeque<Day>) -> [f32; VIEWS] {
        let day = &days[0];
        let Some(level) = self.level else { return [0.0; VIEWS] };
        let shapes = || self.daily.0.iter().zip(&self.weekly.0).skip(1);
        let rests = || {
            day.less(level).zip(shapes()).filter(|(value, _)| !value.is_nan()).map(
                |(value, (daily, weekly))| WEIGHTS.map(|[a, b]| value - a * daily - b * weekly),
            )
        };
        let add = |sums: [f32; VIEWS], terms: [f32; VIEWS]| {
            std::array::from_fn(|at| sums[at] + terms[at])
        };
        let (sums, count) = (rests().fold([0.0; VIEWS], add), day.known() as f32);
        let means = sums.map(|sum| sum / count);
        let centred = rests().map(|rests| std::array::from_fn(|at| (rests[at] - means[at]).abs()));
        let errors = centred.fold(sums.map(|sum| LEVEL_WEIGHT * sum.abs()), add);
        // On a day of few rows, errors that are small beside the week's course say little.
        let course = levels_around(days, 4, 5.0 / 6.0) - levels_around(days, 4, 1.0 / 6.0);
        let mean = errors.iter().sum::<f32>() / VIEWS as f32 + max(course, 0.0) as f32;
        if mean.is_normal() { errors.map(|error| error / mean) } else { [0.0; VIEWS] }
    }

    /// Takes up the weekly view if it fits a day better, whatever the day's level.
    pub fn take_week_if_better(&mut self, day: &Day) {
        let (view, error) = (self.view, self.fit(day, 0, Some(1.0)).error);
        self.view = VIEWS as u8 - 1;
        if self.fit(day, 0, Some(1.0)).error >= error {
            self.view = view;
        }
    }

    /// The level and the gain that fit a day best, if the shape is moved by `shift` slots and
    /// scaled by `gain` or else freely; and the mean absolute error that is left.
    pub fn fit(&self, day: &Day, shift: i64, gain: Option<f64>) -> Fit {
        let (slots, origin) = (day.len(), self.level.unwrap_or(0.0));
        let shape = |slot: usize| {
            self.shape((slots + slot).wrapping_add_signed(shift as isize) % slots + 1)
        };
        let all = (0..slots).map(|slot| (shape(slot), day.get(slot) - origin));
        let pairs: Vec<_> = all.filter(|(_, value)| !value.is_nan()).collect();
        let mean = |term: &dyn Fn(f64, f64) -> f64| {
            pairs.iter().map(|&(x, y)| term(x, y)).sum::<f64>() / pairs.len() as f64
        };
        let (centre_x, centre_y) = (mean(&|x, _| x), mean(&|_, y| y));
        let gain = gain.unwrap_or_else(|| {
            let products = mean(&|x, y| (x - centre_x) * (y - centre_y));
            max(products / mean(&|x, _| (x - centre_x) * (x - centre_x)), 0.0)
        });
        let mut rests: Vec<_> = pairs.iter().map(|(x, y)| y - gain * x).collect();
        let offset = if rests.is_empty() { 0.0 } else { median(&mut rests) };
        Fit {
            level: origin + offset,
            gain,
            error: mean(&|x, y| (y - gain * x - offset).powi(2)).sqrt(),
        }
    }
}

pub(super) struct Fit {
    pub level: f64,
    pub gain: f64,
    pub error: f64,
}

/// The median level of the week whose middle lies so many days back, or NaN.
fn level_around(days: &VecDeque<Day>, ago: usize) -> f64 {
    levels_around(days, ago, 0.5)
}

/// The same for any quantile.
fn levels_around(days: &VecDeque<Day>, ago: usize, share: f64) -> f64 {
    let (mut levels, mut count) = ([0.0; WEEK], 0);
    for day in days.iter().skip(ago - WEEK / 2).take(WEEK).filter(|day| !day.level.is_nan()) {
        (levels[count], count) = (day.level, count + 1);
    }
    if count == 0 { f64::NAN } else { quantile(&mut levels[..count], share) }
}

/// A past day less a level, between the last slot of the day before and the first of the next.
fn fill(curve: &mut [f32], days: &VecDeque<Day>, ago: usize, level: f64) {
    let slots = curve.len() - 2;
    let at = |ago: usize, slot| days.get(ago).and_then(|day| day.less(level).nth(slot));
    curve.fill(f32::NAN);
    if let Some(day) = days.get(ago) {
        curve[1..].iter_mut().zip(day.less(level)).for_each(|(to, from)| *to = from);
    }
    curve[0] = at(ago + 1, slots - 1).unwrap_or(f32::NAN);
    curve[slots + 1] = at(ago - 1, 0).unwrap_or(f32::NAN);
}

/// For each slot, the mean of its known values less the two least and the two greatest, so that a
/// weekend does not count. Of few values it is the median, and of none 0.
fn trimmed_means(week: &mut [Curve; WEEK], means: &mut [f32]) {
    let (count, mut known) = (means.len(), [0.0; MAX_SLOTS + 2]);
    for curve in week.iter_mut() {
        for (value, known) in curve[..count].iter_mut().zip(&mut known) {
            *known += f32::from(!value.is_nan());
            *value = if *value < f32::MAX { *value } else { f32::MAX };
        }
    }
    for pair in NETWORK {
        let Ok([lows, highs]) = week.get_disjoint_mut(pair) else { continue };
        for (a, b) in lows[..count].iter_mut().zip(&mut highs[..count]) {
            (*a, *b) = (if *a < *b { *a } else { *b }, if *a < *b { *b } else { *a });
        }
    }
    for (slot, mean) in means.iter_mut().enumerate() {
        let known = known[slot] as usize;
        let cut = (known.saturating_sub(1) / 2).min(2);
        let sum: f32 = week[cut..known - cut].iter().map(|curve| curve[slot]).sum();
        *mean = sum / (known - 2 * cut).max(1) as f32;
    }
}

#[cfg(test)]
mod tests {
    use proptest::array::uniform7;
    use proptest::option::of;
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn the_network_trims_as_sorting_does(days in uniform7(of((0..99u8).prop_map(f32::from)))) {
            let (mut week, mut mean) = (days.map(|day| [day.unwrap_or(f32::NAN); MAX_SLOTS + 2]), [1.0]);
            trimmed_means(&mut week, &mut mean);
            let mut known: Vec<_> = days.into_iter().flatten().collect();
            known.sort_by(f32::total_cmp);
            let middle = match known.len() {
                0 => &[0.0],
                1 | 2 => &known[..],
                3 | 4 => &known[1..known.len() - 1],
                len => &known[2..len - 2],
            };
            prop_assert_eq!(mean[0], middle.iter().sum::<f32>() / middle.len() as f32);
        }
    }
}
