//! A closer look at a run that passed its threshold: is it a step, and where did it start?

use super::alert::{Scene, Tracker};
use super::history::SIDE;
use super::scale::{BLOCK, REFERENCE, RUNS};
use super::step::{Kind, Step};
use crate::baseline::online::SLACK;
use crate::numeric::robust::median_of_three;
use crate::numeric::{max, min};

/// Spreads that differ by more than this logarithm are of a flat stretch and a live one.
const FLAT: f64 = 11.5;
/// A move of so many thresholds would be plain to every scale.
const PLAIN: f64 = 3.0;

/// The first run that is still large once all else that could explain it is allowed for.
pub(super) fn step(scene: &mut Scene<'_>, tracker: &Tracker) -> Option<Step> {
    let mut runs =
        (0..scene.view.fresh().count()).flat_map(|at| (0..RUNS.len()).map(move |run| (at, run)));
    runs.find_map(|(at, run)| of_run(scene, tracker, at, run))
}

fn of_run(scene: &mut Scene<'_>, tracker: &Tracker, at: usize, run: usize) -> Option<Step> {
    let Scene { view, history, rules, .. } = &*scene;
    let (scale, span, tuning) = (&view.scales[at], view.span(at), &rules.tuning);
    let (mut excess, threshold) = (scale.excesses()[run], 1.0 / scale.inverses.0[run]);
    if !scale.is_ready() || excess <= threshold {
        return None;
    }
    let (before, after, length) = (scale.centre, scale.level(RUNS[run]), RUNS[run] * span as usize);
    let unit = min(threshold, view.threshold(0));
    let step = Step {
        index: 0,
        start: 0,
        span: span as u8,
        before,
        after,
        unit,
        is_gradual: false,
        is_ragged: false,
    };
    let reach =
        (history.count() - tracker.start).min(length as u64 + (REFERENCE * BLOCK) as u64 * span);
    let mut step = history.place(view.kind, step, length.div_ceil(2), reach);
    // In the first two days a move may be the first sight of the day's course.
    let is_early = scene.profile.has_cycle() && scene.profile.age() < 2.0;
    if view.kind == Kind::Spread {
        // The first estimate of a spread is rough, and a better one is no further change.
        step.is_gradual = tracker.alert.is_some_and(|alert| alert.whole.size() * step.size() > 0.0);
        let is_large = !is_early || excess > tuning.first_days * threshold;
        return (is_large && step.size().abs() < FLAT).then_some(step);
    }
    // Rows that disagree, or that stray the other way too, speak for a wider spread.
    step.is_ragged = length == 2 && excess < tuning.pair * (scale.level(1) - after).abs() * 2.0;
    let noise = tuning.noisy * history.mean_move(length.max(BLOCK));
    let threshold = max(threshold, rules.caution * noise / (length as f64).sqrt());
    if at == 0 {
        excess -= tuning.opposite
            * max(
                history.opposite(&step, (history.count() - tracker.start).min(BLOCK as u64))
                    - scale.width,
                0.0,
            );
    }
    let explained = by_cycle(scene, tracker, &step, at, length);
    let is_plain = excess > PLAIN * threshold && scene.profile.is_younger_than(2);
    if is_plain && excess - explained.into_iter().fold(0.0, max) <= threshold {
        // Coarser scales would see the same move later, when its cause is out of sight.
        scene.view.clear_from(at + 1, 0);
        return None;
    }
    excess -= max(
        median_of_three(explained),
        tuning.gain * scene.profile.unexplained() * edge(scene, &step),
    );
    // Metrics wander far more often than they jump, so a gradual change needs more.
    let abruptness = history.abruptness(&step, SIDE * span as usize);
    step.is_gradual = abruptness < tuning.abrupt;
    if step.is_gradual && step.size() < 0.0 && scene.profile.is_younger_than(1) {
        // It may be the first weekend, on which the day's rise does not come.
        excess -= scene.profile.shapes(0..1)[0] - scene.profile.range().0;
    }
    if is_early {
        excess /= if step.is_gradual { tuning.first_days } else { tuning.wary };
    }
    (excess * libm::pow(abruptness.clamp(0.25, 1.0), tuning.gradual_power) > threshold)
        .then_some(step)
}

/// How much of a step of level the uncertainty of the cycle can account for.
///
/// The cycle may be somewhat lower or higher today, or as it was last week. It may be absent on a
/// day of the week that has not been seen yet, and under an alert its height is unknown.
fn by_cycle(
    scene: &Scene<'_>,
    tracker: &Tracker,
    step: &Step,
    at: usize,
    length: usize,
) -> [f64; REFERENCE] {
    let (profile, tuning) = (scene.profile, &scene.rules.tuning);
    if !profile.has_cycle() {
        return [0.0; REFERENCE];
    }
    let block = BLOCK * scene.view.span(at) as usize;
    let reference = block
        + ((scene.view.scales[at].count + BLOCK as u64 - 1) % BLOCK as u64 + 1) as usize * block
            / BLOCK;
    let (now, sign) = ([profile.shapes(0..1), profile.shapes(0..length)], step.size().signum());
    let in_alert = tracker.alert.is_some();
    let higher = if in_alert { tuning.gain_in_alert } else { 0.0 };
    let lower = f64::from(in_alert || profile.is_younger_than(1));
    let gain = tuning.gain * profile.unexplained();
    let against = |number: usize, now: [f64; 3]| {
        let then = profile.shapes(reference + number * block..reference + (number + 1) * block);
        let [used, daily, weekly] = std::array::from_fn(|at| sign * (now[at] - then[at]));
        let untried = if profile.is_younger_than(2) { max(daily, weekly) - used } else { 0.0 };
        let usual = gain * used.abs();
        max(max(max(higher * used, -lower * used), usual), untried)
    };
    std::array::from_fn(|number| max(against(number, now[0]), against(number, now[1])))
}

/// The sharpest edge of the cycle near the start of a step, or since.
fn edge(scene: &Scene<'_>, step: &Step) -> f64 {
    let (profile, age) = (scene.profile, (scene.history.count() - step.start) as f64);
    let reach = age / profile.density() + SLACK * profile.slots() as f64;
    if profile.uses_cycle() { profile.sharpest_edge(reach.round() as usize + 1) } else { 0.0 }
}

/// For how many rows a step of level may be an edge of the cycle that is early or late.
pub(super) fn edge_wait(scene: &Scene<'_>, step: &Step) -> f64 {
    let tuning = &scene.rules.tuning;
    let is_near =
        scene.view.kind == Kind::Level && step.size().abs() < tuning.edges * edge(scene, step);
    if is_near { tuning.outlast * SLACK * scene.profile.rows_a_day() + 1.0 } else { 0.0 }
}
