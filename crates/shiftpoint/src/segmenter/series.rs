//! One series, from its rows to its segmentation.

use super::column::Observed;
use super::fit::{Context, Fit};
use super::hidden::{amplitude_cuts, outlier_cuts};
use super::periods::Calendar;
use super::{Cut, CutKind, Cycle, Revision, Segment, SegmentOptions, Segmentation, together};
use crate::seasons::Timeline;
use crate::{Interrupt, Result, Rows};

/// Values are divided by this, so that differences of differences cannot overflow.
const HEADROOM: f64 = 64.0;

pub(super) fn segment(
    options: &SegmentOptions,
    rows: Rows<'_>,
    times: Option<&[f64]>,
    revision: Revision<'_>,
    interrupt: &Interrupt<'_>,
) -> Result<Segmentation> {
    let timeline = timeline(times, rows.len());
    let calendar = Calendar::new(&options.period, rows, &timeline);
    let context = Context { options, width: rows.width(), interrupt };
    let (mut found, mut fits, mut of_cycles) = (Segmentation::default(), Vec::new(), Vec::new());
    for number in 0..rows.width() {
        let observed =
            observe(if revision.seeks_levels { rows } else { rows.slice(0..0) }, number, &timeline);
        let plain = Fit::new(observed.clone(), context)?;
        let Some((cycles, periods, guessed)) = calendar.cycles(&observed, &plain, interrupt)?
        else {
            fits.push(plain);
            continue;
        };
        let (fit, is_cyclic) = plain.or_with_cycles(&observed, &cycles, guessed, context)?;
        if is_cyclic {
            of_cycles.extend(amplitude_cuts(&observed, &cycles, &fit, number, context)?);
            let mut values = vec![f64::NAN; rows.len()];
            for (&row, value) in observed.rows.iter().zip(&cycles.fitted) {
                values[row as usize] = value * HEADROOM;
            }
            found.cycles.push(Cycle { start: 0, column: number, periods, values });
        }
        fits.push(fit);
    }

    let mut cuts = together::aligned(&fits, rows.len(), context)?;
    cuts.extend(together::shared(&fits, &cuts, rows.len(), context)?);
    for (number, fit) in fits.iter().enumerate() {
        cuts.extend(outlier_cuts(fit, number, context)?);
    }
    cuts.extend(of_cycles);
    for cut in &mut cuts {
        [cut.size, cut.before, cut.after] =
            [cut.size, cut.before, cut.after].map(|value| value * HEADROOM);
    }
    cuts.sort_by_key(|cut| cut.index);
    let mut cuts = (revision.revise)(rows, cuts)?;

    let mut edges: Vec<_> = cuts.iter().map(|cut| cut.index).chain([0, rows.len()]).collect();
    edges.sort_unstable();
    edges.dedup();
    found.segments = segments(rows, &timeline, &fits, &found.cycles, &edges, interrupt)?;
    cuts.retain(|cut| is_wanted(options, cut, &fits[cut.column], &timeline));
    found.cuts = together::one_for_each_row(cuts);
    for (number, fit) in fits.iter().enumerate() {
        found.outliers.extend(fit.outliers().map(|row| (row, number)));
        found.code_length += fit.code_length;
    }
    found.outliers.sort_unstable();
    found.outliers.dedup();
    Ok(found)
}

/// Times that most rows share with a neighbour are too coarse to draw a line against.
fn timeline(times: Option<&[f64]>, rows: usize) -> Timeline {
    let is_fine =
        |times: &&[f64]| 2 * times.windows(2).filter(|pair| pair[0] == pair[1]).count() < rows;
    let timeline = times.filter(is_fine).and_then(|times| Timeline::of(times.to_vec()));
    timeline.map_or_else(|| Timeline::even(rows), Timeline::snapped)
}

fn observe(rows: Rows<'_>, number: usize, timeline: &Timeline) -> Observed {
    let (mut own, mut values) = (Vec::with_capacity(rows.len()), Vec::with_capacity(rows.len()));
    for (row, value) in (0..).zip(rows.values(number)).filter(|(_, value)| value.is_finite()) {
        own.push(row);
        values.push(value / HEADROOM);
    }
    let times = own.iter().map(|&row: &u32| timeline.positions[row as usize]).collect();
    Observed::new(own, times, values)
}

/// Each runs from the first to the last of its rows that has any value.
fn segments(
    rows: Rows<'_>,
    timeline: &Timeline,
    fits: &[Fit],
    cycles: &[Cycle],
    edges: &[usize],
    interrupt: &Interrupt<'_>,
) -> Result<Vec<Segment>> {
    let has_value =
        |&row: &usize| (0..rows.width()).any(|column| rows.get(row, column).is_finite());
    let mut segments = Vec::new();
    for span in edges.windows(2).map(|pair| pair[0]..pair[1]) {
        let Some((start, last)) = span.clone().find(has_value).zip(span.rev().find(has_value))
        else {
            continue;
        };
        let mut cycles = cycles.iter().peekable();
        for (number, fit) in fits.iter().enumerate() {
            interrupt.check()?;
            let cycle = cycles.next_if(|cycle| cycle.column == number);
            let point = |row: usize| {
                [
                    timeline.positions[row],
                    rows.get(row, number),
                    cycle.map_or(0.0, |cycle| cycle.values[row]),
                ]
            };
            segments.push(Segment::fit(start..last + 1, number, fit, point));
        }
    }
    Ok(segments)
}

/// A change of trend is as large as the distance that it has made by its column's next cut.
fn is_wanted(options: &SegmentOptions, cut: &Cut, fit: &Fit, timeline: &Timeline) -> bool {
    let is_large = options.min_size.is_none_or(|min_size| {
        if cut.kind != CutKind::Trend {
            return min_size.allows(cut.before, cut.after);
        }
        let Fit { column, spans, .. } = fit;
        let place = column.place(cut.index).min(column.len() - 1);
        let end = spans[spans.partition_point(|span| span.end <= place)].end;
        let level = (column.origin + column.range * column.values[place]) * HEADROOM;
        min_size.allows(
            level,
            level + cut.size * (column.times[end - 1] - timeline.positions[cut.index]),
        )
    });
    is_large && options.direction.allows(cut.size)
}
