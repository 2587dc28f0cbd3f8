//! Change points from the shape search, merged with those of level and spread.

use std::ops::Range;

use super::options::Context;
use super::prepare::Series;
use super::{Cut, CutKind, Find, Tuning};
use crate::numeric::{center, dot};
use crate::shapes::{self, ShapeCut};
use crate::stream::NO_TIME;
use crate::{Result, Rows};

/// Cuts within this many repeats of a change of shape are the same event.
const REPEATS_PER_EVENT: usize = 2;
/// Level and spread are measured over this many times that on each side.
const REACHES_MEASURED: usize = 8;

/// Whether a column repeats itself, and after how many rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Waveform {
    None,
    /// Such as a heartbeat or a stride.
    Beats(usize),
    /// Such as an hourly job or a working day.
    Schedule,
}

impl Waveform {
    pub fn beat_rows(self) -> Option<usize> {
        if let Self::Beats(rows) = self { Some(rows) } else { None }
    }
}

/// For each column.
pub(super) fn waveforms(series: &Series<'_>, find: Find, tuning: &Tuning) -> Vec<Waveform> {
    let rows = series.rows;
    let mut timed = rows.clock().unwrap_or_default().iter().filter(|&&time| time != NO_TIME);
    let span =
        timed.next().zip(timed.next_back()).map(|(&first, &last)| last as f64 - first as f64);
    let seconds_per_row = span.unwrap_or(0.0) / 1e6 / rows.len() as f64;
    let waveform = |column| match (find == Find::Auto && series.varies(column))
        .then(|| shapes::repeat_rows(rows, column, &tuning.shapes))
        .flatten()
    {
        None => Waveform::None,
        Some(own) if seconds_per_row * own as f64 >= tuning.schedule_seconds => Waveform::Schedule,
        Some(own) => Waveform::Beats(own),
    };
    (0..rows.width()).map(waveform).collect()
}

/// Adds the changes of shape to cuts in order. Cuts near one are that same event, which takes the
/// best of them if the level or the spread plainly changed, since that says more.
pub(super) fn with_shapes(
    levels: Vec<Cut>,
    rows: Rows<'_>,
    waveforms: &[Waveform],
    find: Find,
    context: Context<'_>,
) -> Result<Vec<Cut>> {
    let is_sought = |&column: &usize| find == Find::Shape || waveforms[column] != Waveform::None;
    let columns: Vec<_> = (0..rows.width()).filter(is_sought).collect();
    if columns.is_empty() || rows.is_empty() {
        return Ok(levels);
    }
    let is_schedule = columns.iter().all(|&column| waveforms[column] == Waveform::Schedule);
    let share = if is_schedule { context.tuning.schedule_sensitivity } else { 1.0 };
    let shapes = shapes::cuts(
        rows,
        &columns,
        share * context.sensitivity,
        &context.tuning.shapes,
        context.interrupt,
    )?;
    let (mut cuts, mut rest) = (Vec::new(), &levels[..]);
    for (at, shape) in shapes.iter().enumerate() {
        let start = at.checked_sub(1).map_or(0, |earlier| shapes[earlier].index);
        let end = shapes.get(at + 1).map_or(rows.len(), |later| later.index);
        let room = (shape.index - start).min(end - shape.index);
        let width =
            shape.width.max(REPEATS_PER_EVENT * waveforms[shape.column].beat_rows().unwrap_or(0));
        let (reach, side) = (width.min(room / 2), room.min(REACHES_MEASURED * width));
        let earlier = rest.partition_point(|cut| cut.index + reach < shape.index);
        let near = rest.partition_point(|cut| cut.index <= shape.index + reach);
        let is_plain = |cut: &&Cut| {
            is_plain(rows, cut, shape.index - side..shape.index + side, context.tuning)
        };
        let plain =
            rest[earlier..near].iter().filter(is_plain).max_by(|a, b| a.nats.total_cmp(&b.nats));
        cuts.extend(&rest[..earlier]);
        cuts.push(plain.copied().unwrap_or_else(|| as_cut(shape)));
        rest = &rest[near..];
    }
    cuts.extend(rest);
    Ok(cuts)
}

fn as_cut(&ShapeCut { index, nats, column, .. }: &ShapeCut) -> Cut {
    let (size, before, after) = (f64::NAN, f64::NAN, f64::NAN);
    Cut { index, nats, column, kind: CutKind::Shape, size, before, after, rises: false }
}

/// Whether the mean moves by a standard deviation within some rows, or that changes by much.
fn is_plain(rows: Rows<'_>, cut: &Cut, within: Range<usize>, tuning: &Tuning) -> bool {
    let [(old_mean, old), (new_mean, new)] =
        [within.start..cut.index, cut.index..within.end].map(|side| {
            let mut values: Vec<_> =
                rows.slice(side).values(cut.column).filter(|value| value.is_finite()).collect();
            (center(&mut values), (dot(&values, &values) / values.len() as f64).sqrt())
        });
    (new_mean - old_mean).abs() > old.max(new) || old.max(new) > tuning.plain_ratio * old.min(new)
}
