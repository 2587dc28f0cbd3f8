//! Changes of level too faint for any one column: the steady columns' residuals, searched together.

use std::ops::Range;

use super::cost::{Cost, Penalty, Span};
use super::fit::Fit;
use super::options::Context;
use super::prepare::MIN_SEGMENT_ROWS;
use super::{Cut, describe, search};
use crate::Result;
use crate::numeric::{dot, sample_places};

const POWER_ITERATIONS: usize = 4;

/// A level for each column, in noise of variance 1.
struct Levels {
    width: usize,
    /// For each row and then the end, the sum of each column before it.
    sums: Vec<f64>,
    penalty: f64,
}

impl Levels {
    /// From standardised residuals, row after row behind one of zeros.
    fn new(mut sums: Vec<f64>, width: usize, nats: f64, sensitivity: f64) -> Self {
        let rows = sums.len() / width - 1;
        let row = |at: usize| &sums[(1 + at % rows) * width..][..width];
        let mean = |of: &dyn Fn(usize) -> f64| {
            sample_places(rows).map(of).sum::<f64>() / sample_places(rows).count() as f64
        };
        // Noise gains half a sum of chi-squares, weighted by the eigenvalues of its correlation
        // matrix. This is Laurent and Massart's (2000) bound on its tail.
        let sum = mean(&|at| dot(row(at), row(at)));
        let squares = mean(&|at| dot(row(at), row(at + rows / 2)).powi(2));
        let (mut axis, mut greatest) = (row(rows / 2).to_vec(), 1.0);
        for _ in 0..POWER_ITERATIONS {
            let (mut next, count) = (vec![0.0; width], sample_places(rows).count() as f64);
            let length = dot(&axis, &axis).sqrt() + f64::MIN_POSITIVE;
            for own in sample_places(rows).map(row) {
                let along = dot(own, &axis) / length / count;
                next.iter_mut().zip(own).for_each(|(next, own)| *next += along * own);
            }
            (greatest, axis) = (dot(&next, &next).sqrt().max(greatest), next);
        }
        // Autocorrelation too faint to show in one column adds up over many.
        let correlation = (mean(&|at| dot(row(at), row(at + 1))) / sum).clamp(0.0, 0.9);
        let inflation = (1.0 + correlation) / (1.0 - correlation);
        let penalty =
            inflation * (sum / 2.0 + (nats * squares).sqrt() + nats * greatest) / sensitivity;
        for at in width..sums.len() {
            sums[at] += sums[at - width];
        }
        Self { width, sums, penalty }
    }

    fn totals(&self, span: &Span<()>) -> impl Iterator<Item = f64> {
        let [start, end] =
            [span.start, span.end].map(|row| &self.sums[row * self.width..][..self.width]);
        end.iter().zip(start).map(|(end, start)| end - start)
    }
}

impl Cost for Levels {
    type Sums = ();

    fn sums(&self, _: Range<usize>) {}

    fn joined_sums(&self, _: &Span<()>, _: &Span<()>) {}

    fn nats(&self, span: &Span<()>) -> f64 {
        -self.totals(span).map(|total| total * total).sum::<f64>() / (2 * span.len()) as f64
    }

    fn penalty(&self, _: usize) -> f64 {
        self.penalty
    }
}

/// The cuts that are not among those `known`.
pub(super) fn faint_cuts(
    fits: &[Fit],
    known: &[Cut],
    rows: usize,
    context: Context<'_>,
) -> Result<Vec<Cut>> {
    let is_steady = |fit: &Fit| {
        !fit.pieces.is_empty()
            && !fit.noise.wanders
            && fit.variation.slow < fit.variation.fast / 2.0
    };
    let steady: Vec<_> = fits.iter().enumerate().filter(|(_, fit)| is_steady(fit)).collect();
    if steady.len() < 2 {
        return Ok(Vec::new());
    }
    let mut residuals = vec![0.0; (rows + 1) * steady.len()];
    for (at, (_, fit)) in steady.iter().enumerate() {
        context.interrupt.check()?;
        let mut own = fit.residuals().zip(&fit.column.rows).enumerate();
        for piece in &fit.pieces {
            let variance = piece.trend.squares / piece.span.sums.count + fit.noise.rounding;
            let scale = (variance * fit.noise.inflation()).sqrt().recip();
            for (place, (residual, &row)) in own.by_ref().take(piece.span.len()) {
                residuals[(row as usize + 1) * steady.len() + at] =
                    residual * scale * fit.column.scale(place);
            }
        }
    }
    let nats = Penalty::new(rows, Context { width: 1, ..context }).cut;
    let levels = Levels::new(residuals, steady.len(), nats, context.sensitivity);
    let mut cuts = Vec::new();
    for pair in
        search::segments(&levels, &search::grid(rows), context.exact, context.interrupt)?.windows(2)
    {
        let (start, row, end) = (pair[0].start, pair[1].start, pair[1].end);
        let saving = |row: usize| levels.saving(&levels.span(start..row), &levels.span(row..end));
        let inside =
            known.iter().map(|cut| cut.index).filter(|&index| start < index && index < end);
        if inside
            .min_by_key(|index| index.abs_diff(row))
            .is_some_and(|index| saving(row) - saving(index) < levels.penalty)
        {
            continue;
        }
        let moves = levels.totals(&pair[0]).zip(levels.totals(&pair[1]));
        let moves: Vec<_> = moves
            .map(|(a, b)| -(b / pair[1].len() as f64 - a / pair[0].len() as f64).abs())
            .collect();
        let (number, fit) = steady[search::least(&moves).unwrap_or(0)];
        let [start, place, end] = [start, row, end].map(|row| fit.column.place(row));
        let span = fit.piece_at(place).span;
        let (start, end) = (start.max(span.start), end.min(span.end));
        if start + MIN_SEGMENT_ROWS <= place && place + MIN_SEGMENT_ROWS <= end {
            let cut = describe::cut(
                fit,
                number,
                &fit.piece(start, place),
                &fit.piece(place, end),
                context.tuning,
            );
            cuts.push(Cut { nats: saving(row), ..cut });
        }
    }
    Ok(cuts)
}
