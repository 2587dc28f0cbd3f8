//! Telling a change of level or spread from the beats of a waveform.

use std::ops::Range;

use crate::Rows;
use crate::numeric::{center, dot, quantile, sampled};
use crate::segmenter::Cut;
use crate::shapes::{Tuning, repeat_rows};

/// A step in level that is plain beside the swing of a waveform, in its standard deviations.
const MIN_STEP: f64 = 1.0;
/// The same for a ratio of standard deviations.
const MIN_RATIO: f64 = 1.5;
/// A step that is no beat, in ranges of the middle eight tenths of a segment beside it.
const MIN_STEP_RANGES: f64 = 2.0;
/// So many cuts within so many repeats come with the beats of a waveform.
const RUN_CUTS: usize = 12;
const RUN_REPEATS: usize = 24;
/// Among them, level and spread are measured over this many repeats on each side.
const REPEATS_MEASURED: usize = 4;

/// The segmenter cuts a slow, uneven waveform at each beat, which is no change. Of such a run of
/// cuts, only those stay that are plain over several repeats, and the plainest around.
pub(super) fn without_beats(rows: Rows<'_>, cuts: &[Cut], repeats: &[Option<usize>]) -> Vec<Cut> {
    let mut kept = Vec::with_capacity(cuts.len());
    for (column, &repeat) in repeats.iter().enumerate() {
        let own: Vec<_> = cuts.iter().filter(|cut| cut.column == column).copied().collect();
        let Some(repeat) = repeat.filter(|_| own.len() >= RUN_CUTS && !is_steps(rows, &own)) else {
            kept.extend(own);
            continue;
        };
        let mut in_run = vec![false; own.len()];
        for (at, run) in own.windows(RUN_CUTS).enumerate() {
            if run[RUN_CUTS - 1].index - run[0].index <= RUN_REPEATS * repeat {
                in_run[at..at + RUN_CUTS].fill(true);
            }
        }
        let side = REPEATS_MEASURED * repeat;
        let measure = |cut: &Cut| {
            let fits = side <= cut.index && cut.index + side <= rows.len();
            if fits { contrast(rows, cut, cut.index - side..cut.index + side) } else { 0.0 }
        };
        let contrasts: Vec<_> = own.iter().map(measure).collect();
        let stands_out = |at: usize| {
            let first = own.partition_point(|cut| cut.index + side <= own[at].index);
            let end = own.partition_point(|cut| cut.index < own[at].index + side);
            contrasts[at] > 1.0 && !contrasts[first..end].iter().any(|&other| other > contrasts[at])
        };
        kept.extend((0..own.len()).filter(|&at| !in_run[at] || stands_out(at)).map(|at| own[at]));
    }
    kept.sort_by_key(|cut| cut.index);
    kept
}

/// Whether the cuts of a column account for its repeats, as when a level goes up and down: most
/// steps dwarf what the segments beside them do, or what they leave does not repeat.
fn is_steps(rows: Rows<'_>, cuts: &[Cut]) -> bool {
    let mut rest: Vec<_> = rows.values(cuts[0].column).collect();
    let (mut start, mut segments) = (0, Vec::new());
    for end in cuts.iter().map(|cut| cut.index).chain([rows.len()]) {
        let mut own = sampled(&rest[start..end]);
        own.retain(|value| value.is_finite());
        if !own.is_empty() {
            let [low, level, high] = [0.1, 0.5, 0.9].map(|share| quantile(&mut own, share));
            for value in &mut rest[start..end] {
                *value -= level;
            }
            segments.push((level, high - low));
        }
        start = end;
    }
    let is_plain = |pair: &&[(f64, f64)]| {
        (pair[1].0 - pair[0].0).abs() > MIN_STEP_RANGES * pair[0].1.max(pair[1].1)
    };
    2 * segments.windows(2).filter(is_plain).count() >= segments.len()
        || repeat_rows(Rows::column(&rest), 0, &Tuning::default()).is_none()
}

/// How much level or spread differs across a cut within a span. Above 1, it is plain.
pub(super) fn contrast(rows: Rows<'_>, cut: &Cut, span: Range<usize>) -> f64 {
    let (old_mean, old) = moments(rows, cut.column, span.start..cut.index);
    let (new_mean, new) = moments(rows, cut.column, cut.index..span.end);
    let step = (new_mean - old_mean).abs() / (MIN_STEP * old.max(new));
    step.max(old.max(new) / (MIN_RATIO * old.min(new)))
}

/// The mean and standard deviation of the finite values.
fn moments(rows: Rows<'_>, column: usize, span: Range<usize>) -> (f64, f64) {
    let mut values: Vec<_> =
        rows.slice(span).values(column).filter(|value| value.is_finite()).collect();
    (center(&mut values), (dot(&values, &values) / values.len() as f64).sqrt())
}
