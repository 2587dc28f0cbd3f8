//! From where the cuts are to what changed at each.

use super::cost::{Cost, Histogram};
use super::fit::{Fit, Piece};
use super::moments::Trend;
use super::options::Context;
use super::prepare::{Column, Outlier};
use super::{CutKind, Tuning, search};
use crate::Result;
use crate::numeric::{dot, scalar_ln as ln};

/// A row within this many standard deviations of the old level has not left it.
const STILL: f64 = 2.0;

/// A change between two segments.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cut {
    /// The first row of the later segment.
    pub index: usize,
    /// How much longer the code would be without this cut.
    pub nats: f64,
    /// The column that gains most from it.
    pub column: usize,
    /// What changed in that column.
    pub kind: CutKind,
    /// After less before, in the data's units, without outliers; for a trend, per row.
    pub size: f64,
    /// The level, slope or standard deviation just before it, without any cycle.
    pub before: f64,
    /// The same just after it.
    pub after: f64,
    /// Whether the level went up, or else the spread. A fall that levels off does not rise.
    pub rises: bool,
}

/// The cuts of each column in turn.
pub(super) fn cuts(fits: &[Fit], tuning: &Tuning) -> Vec<Cut> {
    let mut cuts = Vec::new();
    for (number, fit) in fits.iter().enumerate() {
        let mut rest = &fit.pieces[..];
        while let [earlier, later, ..] = rest {
            let ramp = ramp(fit, number, rest, tuning);
            let (cut, passed) =
                ramp.unwrap_or_else(|| (cut(fit, number, earlier, later, tuning), 1));
            cuts.push(cut);
            rest = &rest[passed..];
        }
    }
    cuts
}

/// The change between two segments of column `number`.
pub(super) fn cut(
    fit: &Fit,
    number: usize,
    earlier: &Piece,
    later: &Piece,
    tuning: &Tuning,
) -> Cut {
    let (column, place) = (&fit.column, later.span.start);
    let time = column.time_before(place);
    let sides = [earlier, later];
    let [levels, slopes] =
        [Trend::at, Trend::slope_at].map(|of| sides.map(|own| of(&own.trend, time)));
    let variances = sides.map(|own| own.trend.squares / own.span.sums.count + fit.noise.rounding);

    // The evidence for each kind of change, as a squared z statistic.
    let (mut of_jump, mut of_bend, mut of_height) = (0.0, f64::MIN_POSITIVE, f64::MIN_POSITIVE);
    for (Piece { span, trend, .. }, variance) in sides.into_iter().zip(variances) {
        let (sums, variance) = (&span.sums, variance * fit.noise.inflation());
        let of_slope = if trend.slope == 0.0 { 0.0 } else { variance / sums.tt };
        of_jump += variance / sums.weight + of_slope * (time - sums.time).powi(2);
        of_bend += of_slope;
        let of_own = if trend.height == 0.0 { 0.0 } else { variance / sums.cc };
        (of_jump, of_height) = (of_jump + of_own * sums.cycle * sums.cycle, of_height + of_own);
    }
    let step = levels[1] - levels[0];
    let (jump, bend) = (step * step / of_jump, (slopes[1] - slopes[0]).powi(2) / of_bend);
    let height = (later.trend.height - earlier.trend.height).powi(2) / of_height;
    let counts = sides.map(|own| own.span.sums.count);
    let pooled = dot(&counts, &variances) / (counts[0] + counts[1]);
    let spread = dot(&counts, &variances.map(|own| ln(pooled / own)));

    let is_plain = step.abs() > fit.variation.slow.max(variances[0].min(variances[1]).sqrt() / 4.0);
    let moves = (if is_plain { jump.max(bend) } else { bend }) > tuning.level_significance.powi(2);
    let (kind, [before, after]) = if moves || jump.max(bend) >= spread.max(height) {
        if bend > jump { (CutKind::Trend, slopes) } else { (CutKind::Level, levels) }
    } else {
        // A cycle that grows or shrinks is a change of spread.
        let of_cycle = if height > spread { column.cycle_deviation.powi(2) } else { 0.0 };
        let deviation =
            |at: usize| (variances[at] + of_cycle * (1.0 + sides[at].trend.height).powi(2)).sqrt();
        (CutKind::Spread, [0, 1].map(deviation))
    };
    let mut cut = in_units(
        column,
        number,
        first_row(column, place, levels),
        later.nats,
        kind,
        [before, after],
    );
    if kind == CutKind::Trend {
        let of_means = later.span.sums.value - earlier.span.sums.value;
        cut.rises = column.in_units(if slopes[1] == 0.0 { of_means } else { slopes[1] }) > 0.0;
    }
    cut
}

fn in_units(
    column: &Column,
    number: usize,
    index: usize,
    nats: f64,
    kind: CutKind,
    sides: [f64; 2],
) -> Cut {
    let [before, after] = sides.map(|side| column.in_units(side));
    let [before, after] =
        if kind == CutKind::Spread { [before.abs(), after.abs()] } else { [before, after] };
    let (origin, size) = (if kind == CutKind::Level { column.origin } else { 0.0 }, after - before);
    Cut {
        index,
        nats,
        column: number,
        kind,
        size,
        before: origin + before,
        after: origin + after,
        rises: size > 0.0,
    }
}

/// The row at a place, or that of an outlier just before it which is nearer the new level.
fn first_row(column: &Column, place: usize, [old, new]: [f64; 2]) -> usize {
    let (last_old, first_new) = (column.rows[place - 1], column.rows[place]);
    let before = &column.outliers[..column.outliers.partition_point(|own| own.row < first_new)];
    let is_new = |own: &&Outlier| {
        own.row > last_old && (0.5..=2.0).contains(&((own.value - old) / (new - old)))
    };
    before.iter().rev().take_while(is_new).last().map_or(first_new, |own| own.row) as usize
}

/// One change, if brief segments after the first are a straight ramp from its end to the start of
/// the next; and how many pieces that passes.
fn ramp(fit: &Fit, number: usize, pieces: &[Piece], tuning: &Tuning) -> Option<(Cut, usize)> {
    let (Fit { column, .. }, plain, earlier) = (fit, fit.plain(), &pieces[0]);
    let start = earlier.span.end;
    let is_brief = |end: usize, beside: &Piece| {
        (end - start) as f64 <= tuning.ramp_share * beside.span.len() as f64
    };
    let passed = (2..pieces.len())
        .take_while(|&at| is_brief(pieces[at].span.start, earlier))
        .find(|&at| is_brief(pieces[at].span.start, &pieces[at]))?;
    let (between, later) = (&pieces[1..passed], &pieces[passed]);
    let times = [column.times[start - 1], column.times[later.span.start]];
    let levels = [earlier.trend.at(times[0]), later.trend.at(times[1])];
    let (rise, sums) = (levels[1] - levels[0], plain.sums(start..later.span.start));
    let slope = rise / (times[1] - times[0]);
    let offset = sums.value - levels[0] - slope * (sums.time - times[0]);
    let squares =
        sums.vv - 2.0 * slope * sums.tv + slope * slope * sums.tt + sums.weight * offset * offset;
    let apart: f64 = between.iter().map(|own| plain.nats(&own.span) + fit.penalty.cut).sum();
    let is_between = |own: &Piece| (0.0..1.0).contains(&((own.span.sums.value - levels[0]) / rise));
    (between.iter().all(is_between)
        && (plain.residual_nats(sums.count, 0.0, squares.max(0.0)) < apart
            || between.iter().all(|own| own.trend.slope * rise > 0.0)))
    .then(|| {
        let reach = STILL * (earlier.trend.squares / earlier.span.sums.count).sqrt();
        let has_left = |&at: &usize| (column.values[at] - levels[0]) * rise.signum() > reach;
        let place = (start..later.span.start).find(has_left).unwrap_or(start);
        let nats = pieces[1..=passed].iter().map(|own| own.nats).sum::<f64>();
        let nats = nats.max(
            plain.saving(&earlier.span, &plain.span(start..later.span.end)) / fit.noise.inflation(),
        );
        (
            in_units(
                column,
                number,
                first_row(column, place, levels),
                nats,
                CutKind::Level,
                levels,
            ),
            passed,
        )
    })
}

/// Where outliers grow more or less frequent for good, though the other rows stay as they were.
/// That is a change of spread.
pub(super) fn outlier_cuts(fits: &[Fit], context: Context<'_>) -> Result<Vec<Cut>> {
    let Tuning { outlier_share_change: change, outlier_share_lasts: lasts, .. } = *context.tuning;
    let mut cuts = Vec::new();
    for (number, fit @ Fit { column, .. }) in fits.iter().enumerate() {
        let count = column.len() + column.outliers.len();
        if column.outliers.len() as f64 <= change * lasts * count as f64 {
            continue;
        }
        let mut rows: Vec<_> = column.rows.iter().map(|&row| (row, 0)).collect();
        rows.extend(column.outliers.iter().map(|own| (own.row, 1)));
        rows.sort_by_key(|&(row, _)| row);
        let flags = Histogram::new(rows.iter().map(|&(_, flag)| flag).collect(), fit.penalty.cut);
        let spans =
            search::segments(&flags, &search::grid(count), context.exact, context.interrupt)?;
        for pair in spans.windows(2) {
            let shares = [0, 1].map(|at| f64::from(pair[at].sums[1]) / pair[at].len() as f64);
            let (at, reach) = (pair[1].start, pair[0].len().min(pair[1].len()));
            let row = |at: usize| rows.get(at).map_or(usize::MAX, |&(row, _)| row as usize);
            let piece = fit.piece_at(column.place(row(at - reach / 2)));
            let is_alone = piece.span.end >= column.place(row(at + reach / 2));
            if is_alone
                && reach as f64 >= lasts * count as f64
                && (shares[1] - shares[0]).abs() >= change
            {
                let deviation = |rows: std::ops::Range<usize>| {
                    let own =
                        column.outliers.iter().filter(|own| rows.contains(&(own.row as usize)));
                    let squares: f64 =
                        own.map(|own| (own.value - piece.trend.at(own.time)).powi(2)).sum();
                    (squares / reach as f64).sqrt().hypot(fit.variation.fast)
                };
                let sides = [row(at - reach)..row(at), row(at)..row(at + reach)].map(deviation);
                cuts.push(in_units(
                    column,
                    number,
                    row(at),
                    flags.saving(&pair[0], &pair[1]),
                    CutKind::Spread,
                    sides,
                ));
            }
        }
    }
    Ok(cuts)
}
