//! One list of cuts from the two searches, with one cut for each event.

use super::beats::{contrast, without_beats};
use crate::Rows;
use crate::segmenter::{Cut, CutKind};
use crate::shapes::{ShapeCut, Tuning, repeat_rows};

/// Level and spread are measured over this many widths on each side of a change of shape.
const WIDTHS_MEASURED: usize = 8;
/// Cuts within this many repeats of a change of shape are the same event.
const REPEATS_PER_EVENT: usize = 2;

/// Cuts near a change of shape are that same event. It takes the best of them if
/// level or spread plainly changed, since that says more than "shape" does.
pub(super) fn joined(rows: Rows<'_>, levels: &[Cut], shapes: &[ShapeCut]) -> Vec<Cut> {
    let repeat = |column| {
        repeat_rows(rows, column, &Tuning::default()).filter(|&own| !super::lasts_long(rows, own))
    };
    let repeats: Vec<_> = (0..rows.width()).map(repeat).collect();
    let levels = without_beats(rows, levels, &repeats);
    let (mut cuts, mut rest) = (Vec::new(), &levels[..]);
    for (at, shape) in shapes.iter().enumerate() {
        let start = at.checked_sub(1).map_or(0, |earlier| shapes[earlier].index);
        let end = shapes.get(at + 1).map_or(rows.len(), |later| later.index);
        let room = (shape.index - start).min(end - shape.index);
        let width = shape.width.max(REPEATS_PER_EVENT * repeats[shape.column].unwrap_or(0));
        let reach = width.min(room / 2);
        let earlier = rest.partition_point(|cut| cut.index + reach < shape.index);
        let near = rest.partition_point(|cut| cut.index <= shape.index + reach);
        cuts.extend(&rest[..earlier]);
        let side = room.min(WIDTHS_MEASURED * width);
        let plain = rest[earlier..near]
            .iter()
            .filter(|cut| contrast(rows, cut, shape.index - side..shape.index + side) > 1.0);
        cuts.push(plain.max_by(|a, b| a.nats.total_cmp(&b.nats)).map_or(as_cut(shape), |cut| *cut));
        rest = &rest[near..];
    }
    cuts.extend(rest);
    cuts
}

fn as_cut(&ShapeCut { index, nats, column, .. }: &ShapeCut) -> Cut {
    Cut {
        index,
        nats,
        column,
        kind: CutKind::Shape,
        size: f64::NAN,
        before: f64::NAN,
        after: f64::NAN,
    }
}
