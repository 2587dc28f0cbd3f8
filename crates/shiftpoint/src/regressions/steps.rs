//! The steps of one benchmark that are recent, and still hold.

use super::locate::{Place, locate};
use super::noise::Noise;
use super::runs::Runs;
use super::significance::Fit;
use super::{FALSE_DISCOVERY_RATE, MIN_RUNS, Step, partition};
use crate::stream::MinSize;
use crate::{Interrupt, Result};

/// A run shows a step if it has moved by more than this share of it.
const HOLDING: f64 = 0.25;
/// The noise is taken to be at least this share of `min_size`, or exact counts would be cut at
/// every flicker.
const FLOOR: f64 = 0.2;
/// The relative sizes that `min_size` is held between for that.
const FLOOR_SIZES: (f64, f64) = (1e-8, 0.02);

/// Their p-values allow for the search, but not yet for other benchmarks.
pub(super) fn find(
    benchmark: usize,
    runs: &Runs,
    autocorrelation: f64,
    min_size: MinSize,
    interrupt: &Interrupt<'_>,
) -> Result<Vec<Step>> {
    let values = &runs.values;
    let latest = values[values.len() - 1];
    let share = match min_size {
        MinSize::Share(share) => share,
        MinSize::Units(size) => size / runs.in_unit(latest).abs().max(f64::MIN_POSITIVE),
    };
    let noise = Noise::of(runs, FLOOR * share.clamp(FLOOR_SIZES.0, FLOOR_SIZES.1), autocorrelation);
    let edges = partition::edges(runs, &noise, interrupt)?;
    let fit = Fit::pruned(values, edges, &noise, values.len() - runs.recent, interrupt)?;

    let mut found = Vec::new();
    let mut add = |place: Place, before: f64, after: f64, p_value: f64| {
        let (before, after) = (runs.in_unit(before), runs.in_unit(after));
        if place.likeliest >= runs.recent && min_size.allows(before, after) {
            found.push(Step {
                benchmark,
                commit: runs.commits[place.likeliest],
                // Commits that the benchmark skipped are suspects too.
                first_commit: runs.commits[place.earliest - 1] + 1,
                last_commit: runs.commits[place.latest],
                before,
                after,
                p_value,
                is_worse: (after < before) == runs.higher_is_better,
                is_confirmed: false,
            });
        }
    };
    for (step, &p_value) in fit.p_values.iter().enumerate() {
        interrupt.check()?;
        let (before, size) = (fit.levels[step], fit.size(step));
        let shares = fit.levels[step + 1..].iter().map(|level| (level - before) / size);
        let remaining = size * shares.fold(1.0, f64::min);
        let shows_it = |value: f64| (value - before) / remaining > HOLDING;
        if remaining / size > 0.0 && shows_it(latest) {
            let place = locate(runs, &fit, step, &noise);
            let showing = values[place.likeliest..].iter().filter(|&&value| shows_it(value));
            if showing.count() < MIN_RUNS {
                add(place, before, before + remaining, 1.0);
            } else if p_value <= FALSE_DISCOVERY_RATE || remaining.abs() > noise.reach {
                add(place, before, before + remaining, p_value);
            }
        }
    }
    if let Some(start) = trailing_outliers(runs, &fit, &noise) {
        let before = fit.levels[fit.levels.len() - 1];
        add(Place::at(start), before, noise.level(&values[start..]), 1.0);
    }
    found.dedup_by_key(|step| step.commit);
    Ok(found)
}

/// The first of the last runs, if they are all outliers on one side and make up whole commits.
fn trailing_outliers(runs: &Runs, fit: &Fit, noise: &Noise) -> Option<usize> {
    let side = fit.residuals.last()?.signum();
    let start = 1 + fit.residuals.iter().rposition(|residual| side * residual <= noise.reach)?;
    (start..runs.values.len()).find(|&run| runs.is_boundary(run))
}
