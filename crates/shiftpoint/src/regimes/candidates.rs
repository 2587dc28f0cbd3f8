//! Segments within which the regime does not change.

use std::ops::Range;

use super::Tuning;
use super::features::winsorize;
use crate::numeric::{center, dot};
use crate::stream::Groups;
use crate::{Interrupt, Result, Rows, shapes};

/// A change of shape this near to a step is the same event, and the step has the better row.
const SAME_EVENT: usize = 32;
/// In a waveform a step counts if this many repeats lie on each side, and it is this many standard
/// deviations high.
const MIN_REPEATS: usize = 4;
const MIN_STEP: f64 = 3.0;

pub(super) fn segments(
    rows: Rows<'_>,
    groups: Groups<'_>,
    steps: &[(usize, usize)],
    tuning: &Tuning,
    interrupt: &Interrupt<'_>,
) -> Result<Vec<Range<usize>>> {
    let (columns, mut edges): (Vec<_>, _) = ((0..rows.width()).collect(), groups.0.to_vec());
    for group in groups.0.windows(2).filter(|group| group[0] < group[1]) {
        let (start, own) = (group[0], rows.slice(group[0]..group[1]));
        let inside = steps.iter().filter(|&&(row, _)| start < row && row < group[1]);
        let steps = true_steps(
            own,
            &inside.map(|&(row, column)| (row - start, column)).collect::<Vec<_>>(),
        );
        let shapes =
            shapes::cuts(own, &columns, tuning.sensitivity, &shapes::Tuning::default(), interrupt)?;
        let is_new = |row: &usize| steps.iter().all(|step| step.abs_diff(*row) > SAME_EVENT);
        let shapes = shapes.iter().map(|cut| cut.index).filter(is_new);
        edges.extend(shapes.chain(steps.iter().copied()).map(|row| start + row));
    }
    edges.sort_unstable();
    Ok(edges.windows(2).map(|pair| pair[0]..pair[1]).filter(|own| !own.is_empty()).collect())
}

/// Leaves out the steps that only follow the beats of a waveform. A column is one if it still
/// repeats when each segment's level is taken away.
fn true_steps(rows: Rows<'_>, steps: &[(usize, usize)]) -> Vec<usize> {
    let mut edges: Vec<_> = steps.iter().map(|&(row, _)| row).chain([0, rows.len()]).collect();
    edges.sort_unstable();
    edges.dedup();
    let mut kept = Vec::new();
    for column in 0..rows.width() {
        let mut rest: Vec<_> = rows.values(column).collect();
        let moments = edges.windows(2).map(|pair| {
            let own = &mut rest[pair[0]..pair[1]];
            winsorize(own);
            (center(own), (dot(own, own) / own.len() as f64).sqrt(), own.len())
        });
        let moments: Vec<_> = moments.collect();
        let repeat = shapes::repeat_rows(Rows::column(&rest), 0, &shapes::Tuning::default());
        let is_true = |row: &usize| {
            let at = edges.partition_point(|edge| edge < row);
            let (old, new) = (moments[at - 1], moments[at]);
            repeat.is_none_or(|repeat| {
                old.2.min(new.2) >= MIN_REPEATS * repeat
                    && (new.0 - old.0).abs() > MIN_STEP * old.1.max(new.1)
            })
        };
        kept.extend(
            steps.iter().filter(|step| step.1 == column).map(|step| step.0).filter(is_true),
        );
    }
    kept
}
