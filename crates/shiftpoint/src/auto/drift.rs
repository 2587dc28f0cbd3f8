//! The slow view: how far the stream lies from what is usual for this hour, slot by slot.
//!
//! It sees what the fast view follows without noticing: a ramp, a leak, a rise that fails to come.

use serde::{Deserialize, Serialize};

use super::Rules;
use super::maxima::Maxima;
use crate::baseline::online::{Profile, Ring};
use crate::numeric::{max, min};

/// The errors of so many slots must all be large.
pub(super) const RUN: usize = 4;
/// The slots in an epoch of the block maxima: about a day's.
const EPOCH: u64 = 128;
/// It tests nothing until it has seen so many epochs, of which the first are short.
const MIN_EPOCHS: usize = 3;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Drift {
    errors: Ring<RUN>,
    /// Of the excess of half a run: in the quiet half of the cycle's range, and in all of it.
    maxima: Maxima<2>,
}

impl Drift {
    /// How large errors usually get at the present load, or 0.
    pub fn usual(&self, profile: &Profile) -> f64 {
        let [quiet, busy] = self.maxima.usual.0;
        quiet + (busy - quiet) * (3.0 * profile.load() - 0.5).clamp(0.0, 1.0)
    }

    pub fn is_calibrated(&self) -> bool {
        self.maxima.epochs() >= MIN_EPOCHS
    }

    /// How far the last few errors all lie to one side, with its sign.
    fn excess(&self, count: usize) -> f64 {
        let errors = (0..count).map(|ago| self.errors.ago(ago));
        let (low, high) =
            errors.fold((f64::MAX, f64::MIN), |(low, high), x| (min(low, x), max(high, x)));
        max(low, 0.0) + min(high, 0.0)
    }

    /// Takes a slot's errors by the forecast and by last week. Gives the excess and its threshold.
    pub fn push(
        &mut self,
        error: f64,
        is_held: bool,
        profile: &Profile,
        rules: &Rules,
    ) -> Option<(f64, f64)> {
        self.errors.push(if is_held { 0.0 } else { error });
        let threshold = rules.caution * rules.tuning.usual_drift * self.usual(profile);
        if !is_held {
            let excess = self.excess(RUN / 2).abs();
            self.maxima.learn([if profile.load() < 1.0 / 3.0 { excess } else { 0.0 }, excess]);
        }
        self.maxima.tick(self.errors.count(), EPOCH, rules.tuning.drift_quantile);
        (self.is_calibrated() && profile.age() >= 3.0).then(|| (self.excess(RUN), threshold))
    }

    pub fn is_sound(&self) -> bool {
        self.maxima.is_sound()
    }
}
