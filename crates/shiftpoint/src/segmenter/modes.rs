//! Noise with two modes, as the distances between neighbours show it: a heap at zero, a valley,
//! and a heap at the distance between the modes.

use crate::numeric::sample_places;

/// The second heap holds this share of the distances at least, and this many.
const MIN_SHARE: f64 = 0.04;
const MIN_COUNT: usize = 12;
/// Modes that are drawn at random switch between at most half of all neighbours.
const MAX_SHARE: f64 = 0.6;
/// From this share of switches on, neither mode is plainly the rarer.
const EVEN_SHARE: f64 = 0.47;
/// Closer modes than this many median distances within one, or 9 deviations, run into each other.
const MIN_SEPARATION: f64 = 9.5;
/// Four deviations, in those median distances.
const NEAR: f64 = 6.0;

/// The bounds on the distance within which two rows are near, given the least that rounding allows.
///
/// Switches between two modes swell the usual measure of that distance, until some rows of the
/// rarer mode are set aside and some are not. Runs of those would pass for segments. So the limit
/// must part the modes cleanly, or else span both.
pub(super) fn bounds_of_near(values: &[f64], min_limit: f64) -> (f64, f64) {
    // Rounded values make heaps and valleys of their own.
    match TwoModes::of(values).filter(|modes| modes.distance > 2.0 * min_limit) {
        Some(TwoModes { distance, share, usual })
            if share < EVEN_SHARE && distance > MIN_SEPARATION * usual =>
        {
            (min_limit, distance / 2.0)
        }
        Some(TwoModes { distance, usual, .. }) => {
            (distance + min_limit.max(NEAR * usual), f64::INFINITY)
        }
        None => (min_limit, f64::INFINITY),
    }
}

struct TwoModes {
    distance: f64,
    /// Of the neighbours that lie in different modes.
    share: f64,
    /// The median distance between the others.
    usual: f64,
}

impl TwoModes {
    fn of(values: &[f64]) -> Option<Self> {
        let step = |at: usize| (values[at + 1] - values[at]).abs();
        let mut steps: Vec<_> = sample_places(values.len() - 1).map(step).collect();
        steps.sort_unstable_by(f64::total_cmp);
        let below = |size: f64| steps.partition_point(|&step| step < size);
        let median_from = |first: usize| steps[(first + steps.len()) / 2];
        let mut distance = median_from(((1.0 - MIN_SHARE) * steps.len() as f64) as usize);
        for _ in 0..3 {
            distance = median_from(below(distance / 2.0));
        }
        let around = |share: f64| below((share + 0.1) * distance) - below((share - 0.1) * distance);
        let within = below(distance / 2.0);
        let share = 1.0 - within as f64 / steps.len() as f64;
        let is_heap = around(1.0) >= MIN_COUNT && 2 * around(1.0) > 3 * around(0.55);
        (is_heap && (MIN_SHARE..MAX_SHARE).contains(&share)).then(|| Self {
            distance,
            share,
            usual: steps[within / 2],
        })
    }
}
