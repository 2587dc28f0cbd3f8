//! From where the cuts are to what changed at each.

use std::ops::Range;

use libm::log;

use super::column::Column;
use super::cost::{Coder, Sums};
use super::penalty::Penalties;
use crate::numeric::prelude::*;
use crate::numeric::{Lanes, saturate, vectorized};
use crate::{Interrupt, Result, Rows};

/// What changed most at a cut.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CutKind {
    /// The series jumps.
    Level,
    /// Its slope changes.
    Trend,
    /// Its standard deviation changes.
    Spread,
    /// Its pattern changes. Only [`crate::whole`] finds these, and their `size` is NaN.
    Shape,
}

/// A change between two segments.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cut {
    /// The first row of the later segment.
    pub index: usize,
    /// How much longer the code would be without this cut.
    pub nats: f64,
    /// The column that gains most from it.
    pub column: usize,
    /// What changed most in that column.
    pub kind: CutKind,
    /// After less before, in the data's units, with spikes clipped; for a trend, per row.
    pub size: f64,
}

/// One column of a segment, by least squares on its rows as they were given.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Segment {
    /// Its first row.
    pub start: usize,
    /// The row after its last.
    pub end: usize,
    /// The column's place in the table.
    pub column: usize,
    /// The mean of its rows.
    pub mean: f64,
    /// Per row, if a line codes it in fewer nats than a level.
    pub slope: Option<f64>,
    /// The standard deviation about that level or line.
    pub deviation: f64,
}

pub(super) fn describe(
    rows: Rows<'_>,
    columns: &[Column],
    penalties: Penalties,
    edges: &[usize],
    interrupt: &Interrupt<'_>,
) -> Result<(Vec<Cut>, Vec<Segment>)> {
    let (mut cuts, mut segments) = (Vec::new(), Vec::new());
    let mut earlier: Vec<Coded<'_>> = Vec::new();
    for span in edges.windows(2).map(|pair| pair[0]..pair[1]) {
        interrupt.check()?;
        let coded: Vec<_> =
            columns.iter().map(|column| Coded::new(column, span.clone(), penalties)).collect();
        let mut varying = coded.iter().peekable();
        for number in 0..rows.width() {
            let own = varying.next_if(|coded| coded.column.number == number);
            let sloped = own.is_some_and(|coded| coded.sloped);
            segments.push(Segment::fit(rows.slice(span.clone()), number, span.start, sloped));
        }
        cuts.extend(cut_between(&earlier, &coded, penalties));
        earlier = coded;
    }
    Ok((cuts, segments))
}

/// One column of a span of rows, as the search codes it.
struct Coded<'a> {
    column: &'a Column,
    span: Range<usize>,
    nats: f64,
    variance: f64,
    sloped: bool,
}

impl<'a> Coded<'a> {
    fn new(column: &'a Column, span: Range<usize>, penalties: Penalties) -> Self {
        let (opening, mut sums) = (column.opening(span.start), [0.0; 3]);
        for row in span.start + 1..span.end {
            let (value, [plain, squared, timed]) = (column.innovation(row) - opening, sums);
            sums =
                [plain + value, squared + value * value, timed + value * (row - span.start) as f64];
        }
        let coder = Coder::new(column.noise, penalties.slope);
        let [nats, variance, sloped] = vectorized!(simd => {
            let [plain, squared, timed] = sums.map(|sum| Lanes::splat(simd, sum));
            let later = Lanes::splat(simd, (span.len() - 1) as f64);
            let fit = coder.fit(later, Sums { plain, squared, timed });
            [fit.nats[0], fit.variance[0], fit.sloped[0]]
        });
        Self { column, span, nats, variance, sloped: sloped > 0.0 }
    }

    fn rows(&self) -> f64 {
        self.span.len() as f64
    }

    fn clipped_fit(&self) -> Segment {
        let values = Rows::column(&self.column.values[self.span.clone()]);
        Segment::fit(values, 0, self.span.start, self.sloped)
    }

    /// The variances of the fit's value at either end and of its slope, for noise of variance 1.
    fn uncertainty(&self) -> [f64; 2] {
        if self.sloped {
            [4.0 / self.rows(), 12.0 / self.rows().powi(3)]
        } else {
            [1.0 / self.rows(), 0.0]
        }
    }
}

fn cut_between(earlier: &[Coded<'_>], later: &[Coded<'_>], penalties: Penalties) -> Option<Cut> {
    let gains = earlier.iter().zip(later).map(|(before, after)| {
        let joined = Coded::new(before.column, before.span.start..after.span.end, penalties);
        (joined.nats - before.nats - after.nats, before, after)
    });
    let mut nats = -penalties.cut;
    let (gain, before, after) = gains
        .inspect(|(gain, ..)| nats += gain)
        .reduce(|best, next| if next.0 > best.0 + 1e-6 { next } else { best })?;
    let (kind, size) = classify(before, after, gain);
    let Column { number, range, .. } = *before.column;
    Some(Cut { index: after.span.start, nats, column: number, kind, size: size * range })
}

fn classify(before: &Coded<'_>, after: &Coded<'_>, gain: f64) -> (CutKind, f64) {
    let (old, new) = (before.clipped_fit(), after.clipped_fit());
    let pooled = (before.rows() * before.variance + after.rows() * after.variance)
        / (before.rows() + after.rows());
    let of_spread: f64 =
        [before, after].iter().map(|side| side.rows() / 2.0 * log(pooled / side.variance)).sum();
    if of_spread > gain - of_spread {
        return (CutKind::Spread, new.deviation - old.deviation);
    }
    let [old_slope, new_slope] = [old, new].map(|side| side.slope.unwrap_or(0.0));
    let jump = new.mean - old.mean - (new_slope * after.rows() + old_slope * before.rows()) / 2.0;
    let bend = new_slope - old_slope;
    // Whichever stands further out from its own standard error.
    let [a, b] = [before, after].map(Coded::uncertainty);
    if bend * bend * (a[0] + b[0]) > jump * jump * (a[1] + b[1]) {
        (CutKind::Trend, bend)
    } else {
        (CutKind::Level, jump)
    }
}

impl Segment {
    pub(super) fn fit(rows: Rows<'_>, column: usize, start: usize, sloped: bool) -> Self {
        let (count, first) = (rows.len() as f64, saturate(rows.get(0, column)));
        let middle = (count - 1.0) / 2.0;
        let points = || {
            let values = rows.values(column).enumerate();
            values.map(|(row, value)| (row as f64 - middle, saturate(value) - first))
        };
        let offset = points().map(|(_, value)| value).sum::<f64>() / count;
        let slope = sloped.then(|| {
            let moment: f64 = points().map(|(time, value)| time * (value - offset)).sum();
            12.0 * moment / (count * (count * count - 1.0))
        });
        let per_row = slope.unwrap_or(0.0);
        let squares: f64 =
            points().map(|(time, value)| (value - offset - per_row * time).powi(2)).sum();
        let (mean, deviation) = (first + offset, (squares / count).sqrt());
        Self { start, end: start + rows.len(), column, mean, slope, deviation }
    }
}
