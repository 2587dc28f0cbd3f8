//! The two segments beside a point: Huber's estimate of each, and the noise about them.

use super::Series;
use super::line::{Line, Sums};
use super::long_run::LongRun;
use crate::numeric::robust::{median, quantile};
use crate::numeric::{dot, golden_share, max, min};

/// Residuals are clipped at this many standard deviations.
const CLIP: f64 = 3.0;
/// Those are measured by this quantile of the residuals' sizes, which counts leave above zero more
/// often than the median; and it has this value in normal noise.
const QUANTILE: (f64, f64) = (0.84, 1.405);
/// Medians and quantiles are taken of this many rows at most.
const SAMPLE: usize = 96;
/// A shorter segment is not found to be a line.
const MIN_FOR_LINE: usize = 8;

pub(super) struct Side {
    pub line: Line,
    pub sloped: bool,
    /// Residuals are clipped here. It is infinite if most rows are equal.
    pub reach: f64,
    /// Of the clipped residuals.
    pub variance: f64,
    sums: Sums,
    clipped: usize,
}

pub(super) struct Sides<'a> {
    pub series: Series<'a>,
    pub cut: usize,
    pub each: [Side; 2],
    pub long_run: LongRun,
    pub for_size: LongRun,
    /// Of the clipped residuals of both.
    pub variance: f64,
    /// The rows less the parameters.
    pub freedom: f64,
}

impl<'a> Sides<'a> {
    pub fn fit(series: Series<'a>, cut: usize, sloped: Option<[bool; 2]>) -> Self {
        let rows = series.values.len();
        let parts = [series.slice(0..cut), series.slice(cut..rows)];
        let sloped = sloped.unwrap_or_else(|| parts.map(is_line));
        let sloped =
            [0, 1].map(|at| sloped[at] && parts[at].times.first() < parts[at].times.last());
        let starts = [0, 1].map(|at| resistant(parts[at], sloped[at]));
        // A short segment measures its own noise poorly.
        let least = starts[usize::from(2 * cut < rows)].1;
        let mut residuals = Vec::with_capacity(rows);
        let each = [0, 1].map(|at| {
            let (line, reach) = starts[at];
            Side::fit(parts[at], sloped[at], line, reach.max(least), &mut residuals)
        });
        let parameters = 2 + sloped.iter().filter(|&&own| own).count();
        let freedom = rows as f64 - parameters as f64;
        let variance = dot(&residuals, &residuals) / freedom.max(1.0);
        let [long_run, for_size] =
            [LongRun::of, LongRun::for_size].map(|of| of(&residuals, parameters));
        Self { series, cut, each, long_run, for_size, variance, freedom }
    }

    pub fn is_sloped(&self) -> bool {
        self.each.iter().any(|side| side.sloped)
    }

    pub fn counts(&self) -> [f64; 2] {
        self.each.each_ref().map(|side| side.sums.count)
    }

    /// Midway between the rows on either side of the cut.
    pub fn time(&self) -> f64 {
        self.series.times[self.cut - 1].midpoint(self.series.times[self.cut])
    }

    /// The long-run variance of each. A side that seems the quieter may only be short.
    pub fn variances(&self) -> [f64; 2] {
        self.each.each_ref().map(|side| side.variance.max(self.variance) * self.long_run.inflation)
    }

    /// The share of the rows that were not clipped.
    pub fn kept(&self) -> f64 {
        let clipped: usize = self.each.iter().map(|side| side.clipped).sum();
        1.0 - clipped as f64 / self.series.values.len() as f64
    }
}

impl Side {
    /// Least squares on the rows as clipped about `start`. Appends their residuals.
    fn fit(
        rows: Series<'_>,
        sloped: bool,
        start: Line,
        reach: f64,
        residuals: &mut Vec<f64>,
    ) -> Self {
        let reach = if reach > 0.0 { reach } else { f64::INFINITY };
        let first = residuals.len();
        residuals.extend(rows.rows().map(|(time, x)| min(max(x - start.at(time), -reach), reach)));
        let own = &mut residuals[first..];
        let clipped = own.iter().filter(|residual| residual.abs() >= reach).count();
        let sums =
            Sums::of(rows.times.iter().map(|time| time - start.time).zip(own.iter().copied()));
        let change = sums.line(sloped);
        for (residual, time) in own.iter_mut().zip(rows.times) {
            *residual -= change.at(time - start.time);
        }
        let time = start.time + change.time;
        let line =
            Line { time, level: start.at(time) + change.level, slope: start.slope + change.slope };
        Self { line, sloped, reach, variance: dot(own, own) / sums.count, sums, clipped }
    }

    /// The variance of its slope, in noise of variance 1.
    pub fn slope_variance(&self) -> f64 {
        if self.sloped { self.sums.spread().recip() } else { 0.0 }
    }

    /// The same of its level at some time.
    pub fn level_variance(&self, time: f64) -> f64 {
        self.sums.count.recip() + self.slope_variance() * (time - self.line.time).powi(2)
    }
}

/// Tukey's resistant line, through the medians of two halves; and where to clip about it.
fn resistant(rows: Series<'_>, sloped: bool) -> (Line, f64) {
    let count = rows.values.len();
    let (size, stride) = (count.min(SAMPLE), (count as f64 / SAMPLE as f64).max(1.0));
    let place = |at: usize| ((at as f64 + golden_share(at)) * stride) as usize;
    let sample: Vec<_> =
        (0..size).map(|at| (rows.times[place(at)], rows.values[place(at)])).collect();
    let residuals =
        |line: Line| sample.iter().map(|&(time, x)| x - line.at(time)).collect::<Vec<_>>();
    let mut line = Line { time: sample[size / 2].0, ..Line::default() };
    if sloped {
        let middle =
            |half: &[(f64, f64)]| half[(half.len() - 1) / 2].0.midpoint(half[half.len() / 2].0);
        let run = middle(&sample[size / 2..]) - middle(&sample[..size / 2]);
        for _ in 0..2 * usize::from(run > 0.0) {
            let mut residuals = residuals(line);
            let (early, late) = residuals.split_at_mut(size / 2);
            line.slope += (median(late) - median(early)) / run;
        }
    }
    let mut residuals = residuals(line);
    line.level = median(&mut residuals);
    for residual in &mut residuals {
        *residual = (*residual - line.level).abs();
    }
    (line, CLIP / QUANTILE.1 * quantile(&mut residuals, QUANTILE.0))
}

/// By the Bayesian information criterion, in long-run variances.
fn is_line(rows: Series<'_>) -> bool {
    if rows.values.len() < MIN_FOR_LINE || rows.times.first() == rows.times.last() {
        return false;
    }
    let ((start, reach), mut residuals) = (resistant(rows, true), Vec::new());
    let side = Side::fit(rows, true, start, reach, &mut residuals);
    let variance = side.variance * LongRun::of(&residuals, 2).inflation * side.slope_variance();
    // Each of the two segments has this chance to be a line in error, so the penalty is doubled.
    side.line.slope.powi(2) > 2.0 * libm::log(side.sums.count) * variance
}
