//! Kleinberg's bursts (2003): the cheapest path through ever higher rates of events.

use ndarray::AsArray;
use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::times::{ROUNDING, intervals};
use crate::error::require_between;
use crate::stream::into_series;
use crate::{Interrupt, Result};

/// Finds stretches in which events come faster than their mean rate.
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Bursts {
    /// Each level's rate over that of the level below (s).
    #[default(2.0)]
    pub ratio: f64,
    /// Rising one level costs this many times the logarithm of the number of intervals (gamma).
    #[default(1.0)]
    pub penalty: f64,
}

/// A longest run of events at or above a level.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Burst {
    /// From 1. Its rate is `ratio.powi(level)` times the mean rate.
    pub level: usize,
    /// The number of its first event.
    pub first: usize,
    /// The number of its last event.
    pub last: usize,
}

impl Bursts {
    /// The bursts in order of their first events, each before those that it contains.
    pub fn find<'a>(
        &self,
        times: impl AsArray<'a, f64>,
        interrupt: &Interrupt<'_>,
    ) -> Result<Vec<Burst>> {
        let times = &*into_series(times);
        require_between("ratio", self.ratio, 1.01, 1e6)?;
        require_between("penalty", self.penalty, 0.0, 1e6)?;
        let Some(gaps) = relative_gaps(intervals(times)?) else { return Ok(Vec::new()) };
        Ok(nest(&self.cheapest_levels(&gaps, interrupt)?))
    }

    /// Viterbi's algorithm. Costs are convex in the level, so the best way into a level is from
    /// the nearest of a range, and two numbers a gap replace the table of back-pointers.
    fn cheapest_levels(&self, gaps: &[f64], interrupt: &Interrupt<'_>) -> Result<Vec<u16>> {
        let log_ratio = libm::log(self.ratio);
        let rise = self.penalty * libm::log(gaps.len() as f64);
        // No gap is likelier at a rate beyond the first that matches the shortest.
        let shortest = gaps.iter().copied().fold(1.0, f64::min).max(ROUNDING);
        let top = (-libm::log(shortest) / log_ratio).ceil() as u16;
        let rates: Vec<_> = (0..=top).map(|level| libm::pow(self.ratio, level.into())).collect();
        let mut costs: Vec<_> = (0..=top).map(|level| f64::from(level) * rise).collect();
        let mut sources = Vec::with_capacity(gaps.len());
        for (number, gap) in gaps.iter().enumerate() {
            if number % 1024 == 0 {
                interrupt.check()?;
            }
            for ((cost, rate), level) in costs.iter_mut().zip(&rates).zip(0..=top) {
                *cost += rate * gap - f64::from(level) * log_ratio;
            }
            let low = costs.windows(2).take_while(|pair| pair[1] < pair[0]).count();
            let gentle = costs[low..].windows(2).take_while(|pair| pair[1] < pair[0] + rise);
            let high = low + gentle.count();
            let (minimum, at_high) = (costs[low], costs[high]);
            costs[..low].fill(0.0);
            for (level, cost) in costs.iter_mut().enumerate().skip(low) {
                let from_high = level.checked_sub(high).map(|up| at_high + up as f64 * rise);
                *cost = from_high.unwrap_or(*cost) - minimum;
            }
            sources.push((low as u16, high as u16));
        }
        let (mut levels, mut next) = (vec![0; gaps.len()], 0);
        for (level, (low, high)) in levels.iter_mut().zip(sources).rev() {
            next = next.clamp(low, high);
            *level = next;
        }
        Ok(levels)
    }
}

/// The intervals over their mean, unless all are zero.
///
/// A zero would be likelier at every higher rate. So the events of one time are spread evenly over
/// the clock's tick, which is taken to be the shortest interval above zero.
fn relative_gaps(mut gaps: Vec<f64>) -> Option<Vec<f64>> {
    let tick = gaps.iter().copied().filter(|&gap| gap > 0.0).reduce(f64::min)?;
    for run in gaps.split_inclusive_mut(|&gap| gap > 0.0) {
        let ties = run.iter().take_while(|&&gap| gap == 0.0).count();
        let share = tick / (ties + 1) as f64;
        run[..ties].fill(share);
        if let Some(to_next_time) = run.get_mut(ties) {
            *to_next_time -= share * ties as f64;
        }
    }
    let mean = gaps.iter().sum::<f64>() / gaps.len() as f64;
    Some(gaps.into_iter().map(|gap| gap / mean).collect())
}

fn nest(levels: &[u16]) -> Vec<Burst> {
    let (mut bursts, mut open) = (Vec::<Burst>::new(), Vec::<usize>::new());
    for (event, level) in levels.iter().map(|&level| usize::from(level)).chain([0]).enumerate() {
        for closed in open.drain(level.min(open.len())..) {
            bursts[closed].last = event;
        }
        while open.len() < level {
            open.push(bursts.len());
            bursts.push(Burst { level: open.len(), first: event, last: event });
        }
    }
    bursts
}
