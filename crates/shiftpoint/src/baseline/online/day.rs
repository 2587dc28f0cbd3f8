//! One day of a profile: a value for each slot, and the day's level.

use serde::{Deserialize, Serialize};

use super::Packed;
use super::forecast::VIEWS;
use super::profile::MAX_SLOTS;
use crate::numeric::{max, min};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Day {
    /// The first value. Slots are kept relative to it, so that 32 bits are enough at any offset.
    origin: f64,
    /// NaN where a slot had no rows, or only rows that must teach nothing.
    slots: Packed<Vec<f32>>,
    /// NaN until the day is over, and if it had no rows.
    pub level: f64,
    /// The error of each view's forecast of it, over their mean. Zeros if they were not tried.
    pub errors: [f32; VIEWS],
    /// Its rows for each slot.
    pub density: f64,
}

impl Day {
    pub fn new(slots: usize) -> Self {
        let (slots, errors) = (Packed(vec![f32::NAN; slots]), [0.0; VIEWS]);
        Self { origin: f64::NAN, slots, level: f64::NAN, errors, density: 0.0 }
    }

    pub fn len(&self) -> usize {
        self.slots.0.len()
    }

    /// How many slots have a value.
    pub fn known(&self) -> usize {
        self.slots.0.iter().filter(|value| !value.is_nan()).count()
    }

    pub fn get(&self, slot: usize) -> f64 {
        self.slots.0.get(slot).map_or(f64::NAN, |&value| self.origin + f64::from(value))
    }

    pub fn set(&mut self, slot: usize, value: f64) {
        if self.origin.is_nan() {
            self.origin = value;
        }
        self.slots.0[slot] = narrow(value - self.origin);
    }

    /// Each slot less a level.
    pub fn less(&self, level: f64) -> impl Iterator<Item = f32> {
        let offset = narrow(self.origin - level);
        self.slots.0.iter().map(move |value| value + offset)
    }

    /// Forgets the last few of so many slots, and the level if it rests on them.
    pub fn forget_last(&mut self, count: usize, slots: usize) {
        self.slots.0.iter_mut().rev().take(count).for_each(|value| *value = f32::NAN);
        if count > slots / 4 {
            self.level = f64::NAN;
        }
    }

    /// Keeps only the level.
    pub fn drop_slots(&mut self) {
        self.slots.0 = Vec::new();
    }

    /// Moves a level to another, and scales all that lies around it.
    pub fn rescale(&mut self, from: f64, to: f64, gain: f64) {
        self.origin = to + gain * (self.origin - from);
        self.level = to + gain * (self.level - from);
        self.slots.0.iter_mut().for_each(|value| *value *= gain as f32);
    }

    /// The interquartile mean of its slots. A part of a cycle does not have the level of the whole,
    /// so a day with many gaps is measured against a `whole` one.
    pub fn measure(&self, whole: Option<&Self>) -> f64 {
        let against = |whole: &Self| {
            let differences =
                self.less(whole.level).zip(whole.less(whole.level)).map(|(a, b)| a - b);
            Some(whole.level + midmean(differences)).filter(|level| !level.is_nan())
        };
        whole
            .and_then(against)
            .unwrap_or_else(|| self.origin + midmean(self.slots.0.iter().copied()))
    }
}

/// To 32 bits, with room for sums. NaN stays NaN.
fn narrow(value: f64) -> f32 {
    const LIMIT: f64 = 1e35;
    max(-LIMIT, min(LIMIT, value)) as f32
}

/// The mean of the middle half of those that are not NaN, or else NaN.
fn midmean(values: impl Iterator<Item = f32>) -> f64 {
    // Integers in the order of the floats are selected several times as fast. It is its own inverse.
    let mirror = |bits: i32| bits ^ ((bits >> 31) & i32::MAX);
    let (mut keys, mut count) = ([0; MAX_SLOTS], 0);
    for value in values.take(MAX_SLOTS) {
        keys[count] = mirror(value.to_bits().cast_signed());
        count += usize::from(!value.is_nan());
    }
    let (keys, cut) = (&mut keys[..count], (count + 1) / 4);
    keys.sort_unstable();
    let middle = keys[cut..count - cut].iter();
    let sum: f64 = middle.map(|&key| f64::from(f32::from_bits(mirror(key).cast_unsigned()))).sum();
    sum / (count - 2 * cut) as f64
}
