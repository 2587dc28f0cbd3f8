//! A change of level or of slope.

use std::ops::RangeInclusive;

use super::line::{Line, Sums};
use super::side::Sides;
use super::{Evidence, Kind, permutation, profile};
use crate::numeric::{max, min};

/// How far a random walk overshoots a boundary, in its steps' standard deviations (Siegmund, 1985).
const OVERSHOOT: f64 = 0.583;

/// A t statistic in long-run variances.
pub(super) fn evidence(sides: &Sides<'_>, kind: Kind) -> Evidence {
    let time = sides.time();
    let [(before, of_before), (after, of_after)] = sides.each.each_ref().map(|side| match kind {
        Kind::Trend => (side.line.slope, side.slope_variance()),
        _ => (side.line.at(time), side.level_variance(time)),
    });
    let variances = sides.variances();
    let error = (of_before * variances[0] + of_after * variances[1]).sqrt() / sides.kept();
    let error = if sides.freedom > 0.0 { error } else { f64::INFINITY };
    let z = if after == before { 0.0 } else { (after - before).abs() / error };
    let error = error * (sides.for_size.inflation / sides.long_run.inflation).sqrt();
    Evidence { before, after, error, freedom: sides.for_size.freedom, z }
}

/// The evidence, no stronger than a permutation test finds it; and the rows where the change may be.
pub(super) fn judge(sides: &Sides<'_>, kind: Kind, drop: f64) -> (Evidence, RangeInclusive<usize>) {
    let mut evidence = evidence(sides, kind);
    let [first, second] = &sides.each;
    // Clipped about both lines, so that no row is taken to be on the side that it was given.
    let clipped = sides.series.rows().map(|(time, value)| {
        let (a, b) = (first.line.at(time), second.line.at(time));
        min(
            max(value, min(a - first.reach, b - second.reach)),
            max(a + first.reach, b + second.reach),
        )
    });
    let mut values: Vec<_> = clipped.collect();
    let rows = rows(sides, &values, drop);
    // Where the slopes differ, the size depends on which of those rows is right. Their standard
    // deviation is about a quarter of their span.
    let times = sides.series.times;
    let deviation = (times[*rows.end()] - times[*rows.start()]) / 4.0;
    let lever = if kind == Kind::Trend {
        deviation / (times[times.len() - 1] - times[0])
    } else {
        deviation
    };
    if sides.is_sloped() {
        evidence.error = evidence.error.hypot((second.line.slope - first.line.slope) * lever);
        toward_the_shorter(sides, &mut values);
    }
    evidence.z = evidence.z.min(permutation::z(&values, sides.cut));
    (evidence, rows)
}

/// By the profile likelihood, in which both sides are fitted anew at each cut.
fn rows(sides: &Sides<'_>, values: &[f64], drop: f64) -> RangeInclusive<usize> {
    let (Sides { cut, each: [first, second], .. }, time) = (sides, sides.time());
    let shared = if first.sloped && second.sloped { first.line.slope } else { 0.0 };
    let origin = Line { time, level: first.line.at(time), slope: shared };
    let row = |(&at, &value): (&f64, &f64)| (at - time, value - origin.at(at));
    let times = sides.series.times;
    let before = times[..*cut].iter().zip(&values[..*cut]).map(row);
    let after = times[*cut..].iter().zip(&values[*cut..]).map(row);
    let sums = [Sums::of(before.clone()), Sums::of(after.clone())];
    let gain = |sums: [Sums; 2]| sums[0].explained(first.sloped) + sums[1].explained(second.sloped);
    let moving = |sums: &mut [Sums; 2], moved: Sums| {
        *sums = [sums[0] + moved, sums[1] + -moved];
        Some(gain(*sums))
    };
    let earlier = before.skip(1).rev().map(|row| -Sums::of_row(row)).scan(sums, moving);
    let later = after.take(values.len() - cut - 1).map(Sums::of_row).scan(sums, moving);

    let variances = sides.variances();
    let jump =
        (second.line.at(time) - first.line.at(time)).abs() / variances[0].max(variances[1]).sqrt();
    let drop = (drop - OVERSHOOT * jump).max(drop.min(1.0));
    // Rounding must not decide where there is no noise.
    let least = 1e-12 * gain(sums);
    profile::likely(
        *cut,
        gain(sums),
        earlier,
        later,
        variances.map(|own| (2.0 * drop * own).max(least)),
    )
}

/// Each value becomes its distance from the longer side's line, toward the other's.
fn toward_the_shorter(sides: &Sides<'_>, values: &mut [f64]) {
    let is_first = 2 * sides.cut >= values.len();
    let [long, short] = [!is_first, is_first].map(|at| sides.each[usize::from(at)].line);
    for (row, (value, &time)) in values.iter_mut().zip(sides.series.times).enumerate() {
        let at = if (row < sides.cut) == is_first { short.time } else { time };
        *value = (*value - long.at(time)) * (short.at(at) - long.at(at)).signum();
    }
}
