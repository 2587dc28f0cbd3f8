//! One list of cuts from the two searches, with one cut for each event.

use std::ops::Range;

use crate::Rows;
use crate::numeric::{center, dot};
use crate::segmenter::{Cut, CutKind};
use crate::shapes::ShapeCut;

/// Level and spread are measured over this many widths on each side of a change of shape.
const WIDTHS_MEASURED: usize = 8;
/// A step in level that is plain beside the swing of a waveform, in its standard deviations.
const MIN_STEP: f64 = 1.0;
/// The same for a ratio of standard deviations.
const MIN_RATIO: f64 = 1.5;

/// Cuts within a width of a change of shape are that same event. It takes the best of them if
/// level or spread plainly changed, since that says more than "shape" does.
pub(super) fn joined(rows: Rows<'_>, levels: &[Cut], shapes: &[ShapeCut]) -> Vec<Cut> {
    let (mut cuts, mut rest) = (Vec::new(), levels);
    for (at, shape) in shapes.iter().enumerate() {
        let start = at.checked_sub(1).map_or(0, |earlier| shapes[earlier].index);
        let end = shapes.get(at + 1).map_or(rows.len(), |later| later.index);
        let room = (shape.index - start).min(end - shape.index);
        let reach = shape.width.min(room / 2);
        let earlier = rest.partition_point(|cut| cut.index + reach < shape.index);
        let near = rest.partition_point(|cut| cut.index <= shape.index + reach);
        cuts.extend(&rest[..earlier]);
        let side = room.min(WIDTHS_MEASURED * shape.width);
        let plain = rest[earlier..near].iter().filter(|cut| {
            is_plain(rows, cut.column, shape.index - side..cut.index, cut.index..shape.index + side)
        });
        cuts.push(plain.max_by(|a, b| a.nats.total_cmp(&b.nats)).map_or(as_cut(shape), |cut| *cut));
        rest = &rest[near..];
    }
    cuts.extend(rest);
    cuts
}

fn as_cut(&ShapeCut { index, nats, column, .. }: &ShapeCut) -> Cut {
    Cut { index, nats, column, kind: CutKind::Shape, size: f64::NAN, before: f64::NAN, after: f64::NAN }
}

fn is_plain(rows: Rows<'_>, column: usize, before: Range<usize>, after: Range<usize>) -> bool {
    let [(old_mean, old), (new_mean, new)] = [before, after].map(|span| {
        let mut values: Vec<_> =
            rows.slice(span).values(column).filter(|value| value.is_finite()).collect();
        (center(&mut values), (dot(&values, &values) / values.len() as f64).sqrt())
    });
    (new_mean - old_mean).abs() > MIN_STEP * old.max(new) || old.max(new) > MIN_RATIO * old.min(new)
}
