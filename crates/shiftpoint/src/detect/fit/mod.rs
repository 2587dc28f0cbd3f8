//! One column's description: its cycles, outliers, noise and segments.
//!
//! Wherever two models compete, the one with the shorter code length is taken.

mod curves;
mod noise;
mod seasonal;

use self::noise::Model;
use super::Tuning;
use super::cost::{Cost, Linear, Penalty, Span, edges};
use super::moments::{Moments, Trend};
use super::options::Context;
use super::prepare::{Column, MIN_SEGMENT_ROWS, Series};
use super::select::{self, Judge, Variation};
use crate::Result;
use crate::baseline::Noise;

/// A column in segments.
#[derive(Clone, Default)]
pub(super) struct Fit {
    pub column: Column,
    /// None if the column has no values.
    pub pieces: Vec<Piece>,
    pub noise: Noise,
    pub penalty: Penalty,
    is_histogram: bool,
    pub variation: Variation,
    /// Of the search, before any cut was merged.
    pub code_length: f64,
}

/// One segment of a column.
#[derive(Debug, Clone, Copy)]
pub(super) struct Piece {
    /// Not whitened.
    pub span: Span<Moments>,
    pub trend: Trend,
    /// What the cut before it saves.
    pub nats: f64,
}

impl Piece {
    /// Whether the jump to the next is within a few of their standard deviations.
    fn meets(&self, later: &Self, linear: &Linear<'_>) -> bool {
        const MAX_JUMP: f64 = 4.0;
        let time = linear.column.time_before(later.span.start);
        let variance = |own: &Self| own.trend.squares / own.span.sums.count + linear.noise.floor;
        (later.trend.at(time) - self.trend.at(time)).powi(2)
            < MAX_JUMP * MAX_JUMP * variance(self).max(variance(later))
    }
}

/// Fits a column at a sensitivity of 1, so that the choice of its model does not depend on that.
/// `beat_rows` is the length of its repeat, if it is a waveform.
pub(super) fn column(
    series: &Series<'_>,
    number: usize,
    beat_rows: Option<usize>,
    context: Context<'_>,
) -> Result<Fit> {
    let context = Context { sensitivity: 1.0, ..context };
    let (fit, tuning) = (seasonal::fit(series, number, context)?, context.tuning);
    let Column { ref lengths, is_searched, cycle_deviation, .. } = fit.column;
    if fit.pieces.len() < 2 || beat_rows.is_none() && !is_searched || fit.is_steps(tuning) {
        return Ok(fit);
    }
    let left = (fit.residuals().map(|own| own * own).sum::<f64>() / fit.column.len() as f64).sqrt();
    // A short cycle that makes most of the variation is a waveform too.
    let short =
        lengths.first().filter(|&&own| own <= tuning.longest_beat && left < cycle_deviation);
    let Some(rows) = beat_rows.map(|rows| rows as f64).or(short.copied()) else { return Ok(fit) };
    let is_cyclic = left < tuning.cycle_leaves * cycle_deviation;
    let are_few = 4.0 * rows * (fit.pieces.len() - 1) as f64 <= fit.column.len() as f64;
    if are_few
        && fit.variation.is_noise
        && (is_cyclic || fit.noise.is_white() && !lengths.is_empty())
    {
        return Ok(fit);
    }
    // No cycle accounts for all of the beats. So they are the noise, and each tells as little of
    // the level as a few rows would.
    let penalty = fit.penalty.times((rows / tuning.rows_per_beat).max(1.0));
    let column =
        if is_cyclic { fit.column } else { series.observe(number).without_outliers(context)? };
    let noise =
        Noise::measure(&column.values, &column.weights, column.resolution, &tuning.baseline);
    let noise = noise.coarse(&column.values, tuning.baseline.wander_variance_floor);
    let (model, spans) = Model::normal(&Linear::new(&column, noise, penalty), context)?;
    Fit::from_search(column, &model, spans, None, context)
}

impl Fit {
    fn new(column: Column, context: Context<'_>) -> Result<Self> {
        let column = column.without_outliers(context)?;
        let noise = Noise::measure(
            &column.values,
            &column.weights,
            column.resolution,
            &context.tuning.baseline,
        );
        let penalty = Penalty::new(column.len(), context);
        // Changes themselves look like noise that remembers, so white noise is always tried.
        let white = Linear::new(&column, noise.white(), penalty);
        let (model, spans) = Model::normal(&white, context)?;
        if let Some((pieces, variation)) = curves::in_white_noise(&white, &model, &spans, context)?
        {
            let Model { noise, code_length, is_histogram, .. } = model;
            return Ok(Self {
                column,
                pieces,
                noise,
                penalty,
                is_histogram,
                variation,
                code_length,
            });
        }
        let (model, spans) = Model::best(&white, noise, (model, spans), context)?;
        Self::from_search(column, &model, spans, None, context)
    }

    /// The same model and variation, searched at the context's sensitivity.
    pub fn searched_again(&self, context: Context<'_>) -> Result<Self> {
        if self.pieces.is_empty() {
            return Ok(self.clone());
        }
        let linear = Linear::new(&self.column, self.noise, self.penalty.at(context.sensitivity));
        let search = if self.is_histogram { Model::histogram } else { Model::normal };
        let (model, spans) = search(&linear, context)?;
        Self::from_search(self.column.clone(), &model, spans, Some(self.variation), context)
    }

    fn from_search(
        mut column: Column,
        model: &Model,
        mut spans: Vec<Span<Moments>>,
        known: Option<Variation>,
        context: Context<'_>,
    ) -> Result<Self> {
        let Model { noise, penalty, code_length, is_histogram } = *model;
        let found = spans.len();
        if let Some(edges) = set_spikes_aside(&mut column, &spans) {
            spans = Linear::new(&column, noise, penalty).plain().spans(&edges);
        }
        let linear = Linear::new(&column, noise, penalty);
        let (spans, variation) = match known {
            Some(variation) => (
                Judge { linear, tuning: context.tuning, variation }
                    .merge(spans, context.sensitivity),
                variation,
            ),
            None => select::large_changes(linear, spans, context)?,
        };
        let is_settled = spans.len() == found;
        let pieces =
            curves::merge(&linear, &model.pieces(&linear, spans, is_settled, context)?, context)?;
        Ok(Self { column, pieces, noise, penalty, is_histogram, variation, code_length })
    }

    /// The cost of its segments, without whitening.
    pub fn plain(&self) -> Linear<'_> {
        Linear::new(&self.column, self.noise, self.penalty).plain()
    }

    /// A segment between any two places.
    pub fn piece(&self, start: usize, end: usize) -> Piece {
        let span = self.plain().span(start..end);
        Piece { span, trend: self.plain().trend(&span, &span.sums), nats: 0.0 }
    }

    /// The segment that holds a place, or else the last.
    pub fn piece_at(&self, place: usize) -> &Piece {
        &self.pieces
            [self.pieces.partition_point(|own| own.span.end <= place).min(self.pieces.len() - 1)]
    }

    /// What the segments leave of each observation.
    pub fn residuals(&self) -> impl Iterator<Item = f64> {
        let Column { times, values, .. } = &self.column;
        self.pieces.iter().flat_map(move |Piece { span, trend, .. }| {
            (span.start..span.end)
                .map(move |at| values[at] - trend.expected(times[at], self.column.cycle(at)))
        })
    }

    /// Whether it is plateaus, or long ramps between sudden steps, in white noise. Those may
    /// repeat too, and are no waveform.
    fn is_steps(&self, tuning: &Tuning) -> bool {
        let clear = self.pieces.windows(2).filter(|pair| !pair[0].meets(&pair[1], &self.plain()));
        let is_clear = 3 * clear.count() >= self.pieces.len();
        let are_long = self.column.len() as f64 > tuning.longest_beat * self.pieces.len() as f64;
        let is_steps = if self.is_mostly_level() {
            is_clear || self.variation.is_noise
        } else {
            is_clear && are_long
        };
        self.noise.is_white() && is_steps
    }

    fn is_mostly_level(&self) -> bool {
        let level = self.pieces.iter().filter(|own| own.trend.slope == 0.0);
        2 * level.map(|own| own.span.len()).sum::<usize>() > self.column.len()
    }
}

/// Makes outliers of the segments that are too brief to be any, and gives the others' edges.
fn set_spikes_aside(column: &mut Column, spans: &[Span<Moments>]) -> Option<Vec<usize>> {
    let is_spike = |span: &&Span<Moments>| span.len() < MIN_SEGMENT_ROWS;
    let places: Vec<_> =
        spans.iter().filter(is_spike).flat_map(|span| span.start..span.end).collect();
    if places.is_empty() {
        return None;
    }
    if places.len() == column.len() {
        return Some(vec![0, column.len()]);
    }
    column.set_aside(&places);
    let moved = |edge: usize| edge - places.partition_point(|&place| place < edge);
    let mut edges: Vec<_> = edges(spans).into_iter().map(moved).collect();
    edges.dedup();
    Some(edges)
}
