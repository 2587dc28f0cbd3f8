//! The whole description of one column: its cycles, outliers and segments.

use std::ops::RangeInclusive;

use super::column::{Column, Observed};
use super::penalty::Penalties;
use super::span::Span;
use super::swing::{self, Swing};
use super::{Cut, SegmentOptions, brief, describe, search, white};
use crate::seasons::{Cycles, difference, predictive_code};
use crate::{Interrupt, Result};

/// Up to this many rows, steps can pass for correlation between neighbours.
const MAX_SHORT_ROWS: usize = 500;
/// A fitted cycle is wrong by about this share of its height, so nothing finer is sought.
const CYCLE_ERROR: f64 = 0.01;

/// A few long plateaus are steps, so a cycle that only the data suggests pays this many times.
const CYCLE_PRICES: f64 = 2.0;

/// What every column's search is told.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub options: &'a SegmentOptions,
    /// The columns that are searched beside it, itself included.
    pub width: usize,
    pub interrupt: &'a Interrupt<'a>,
}

pub(super) struct Fit {
    pub column: Column,
    /// None if the column has no values.
    pub spans: Vec<Span>,
    pub penalties: Penalties,
    pub swing: Swing,
    /// Of the search, before any cut was merged.
    pub code_length: f64,
}

impl Fit {
    pub fn new(observed: Observed, context: Context<'_>) -> Result<Self> {
        let Context { options, width, interrupt } = context;
        let mut column = Column::prepare(observed, interrupt)?;
        let penalties = Penalties::alone(column.len(), width, options.sensitivity);
        if column.len() == 0 {
            return Ok(Self {
                column,
                spans: Vec::new(),
                penalties,
                swing: Swing::default(),
                code_length: 0.0,
            });
        }
        let search = |column: &Column| {
            search::best_edges(std::slice::from_ref(column), penalties, options.exact, interrupt)
        };
        let (measured, mut found) = (column.noise, None);
        if measured.wanders || measured.correlation > 0.0 && column.len() <= MAX_SHORT_ROWS {
            column.noise = measured.as_white();
            let (edges, nats) = search(&column)?;
            if white::beats_wandering(&column, &Span::between(&column, &edges), penalties) {
                found = Some((edges, nats));
            } else {
                column.noise = measured;
            }
        }
        let (edges, code_length) = found.map_or_else(|| search(&column), Ok)?;
        let spans = Span::between(&column, &edges);
        let spans = brief::without_bursts(&mut column, spans);
        let (spans, swing) = swing::merge_small(&column, spans, penalties, interrupt)?;
        Ok(Self { column, spans, penalties, swing, code_length })
    }

    /// With the cycles taken out, unless they are only `guessed` and plateaus code it shorter.
    pub fn or_with_cycles(
        self,
        observed: &Observed,
        cycles: &Cycles,
        guessed: bool,
        context: Context<'_>,
    ) -> Result<(Self, bool)> {
        let height = cycles.fitted.iter().fold(0.0, |height, value| value.abs().max(height));
        let values = difference(&observed.values, &cycles.fitted);
        // If the cycle makes nearly all the moves, the least of them was no sign of rounding.
        let moves =
            |values: &[f64]| values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>();
        let rounded =
            if 5.0 * moves(&values) > moves(&observed.values) { observed.resolution } else { 0.0 };
        let (rows, times) = (observed.rows.clone(), observed.times.clone());
        let rest = Observed {
            rows,
            times,
            values,
            resolution: rounded.max(CYCLE_ERROR * height),
            cycle: cycles.deviation,
            ..*observed
        };
        let cyclic = Self::new(rest.clone(), context)?;
        let is_plain = guessed
            && self.spans.len() > cyclic.spans.len().max(1)
            && self.is_mostly_level()
            && self.nats(observed, height)
                < cyclic.nats(&rest, height) + CYCLE_PRICES * cycles.price;
        Ok(if is_plain { (self, false) } else { (cyclic, true) })
    }

    fn is_mostly_level(&self) -> bool {
        let is_level = |span: &&Span| !span.code(&self.column, self.penalties.slope).sloped;
        2 * self.spans.iter().filter(is_level).map(Span::len).sum::<usize>() > self.column.len()
    }

    /// The values less the steps that have a steady time of `min_steps` on both sides, if any do.
    pub fn less_lasting_steps(&self, observed: &Observed, min_steps: f64) -> Option<Vec<f64>> {
        let Self { column, spans, penalties, .. } = self;
        let lasts =
            |span: &Span| column.times[span.end - 1] - column.times[span.start] >= min_steps;
        let mut moves = vec![0.0; observed.values.len()];
        for pair in spans.windows(2).filter(|pair| pair.iter().all(lasts)) {
            let time = pair[1].opening_time(column);
            let level = |span| swing::firm_line(span, column, *penalties).at(time);
            let at = observed.rows.partition_point(|&row| row < column.rows[pair[1].start]);
            moves[at] = column.range * (level(&pair[1]) - level(&pair[0]));
        }
        let mut level = 0.0;
        let less_level = |(value, step): (&f64, &f64)| {
            level += step;
            value - level
        };
        let is_any = moves.iter().any(|&step| step != 0.0);
        is_any.then(|| observed.values.iter().zip(&moves).map(less_level).collect())
    }

    /// The cuts, and a code for all that the segments leave, outliers included.
    fn nats(&self, observed: &Observed, unit: f64) -> f64 {
        let Self { column, spans, penalties, .. } = self;
        let mut errors = Vec::with_capacity(observed.values.len());
        for span in spans {
            let line = span.moments.line(span.code(column, penalties.slope).sloped);
            let next = column.rows.get(span.end).copied().unwrap_or(u32::MAX);
            let end = observed.rows.partition_point(|&row| row < next);
            let fitted = |at: usize| column.origin + column.range * line.at(observed.times[at]);
            errors.extend((errors.len()..end).map(|at| (observed.values[at] - fitted(at)) / unit));
        }
        errors.resize(observed.values.len(), 0.0);
        predictive_code(&errors) + penalties.cut * spans.len() as f64
    }

    pub fn cuts(&self, number: usize) -> impl Iterator<Item = Cut> {
        self.spans.windows(2).map(move |pair| describe::cut(self, number, &pair[0], &pair[1]))
    }

    pub fn is_cut_within(&self, rows: &RangeInclusive<u32>) -> bool {
        self.spans.iter().skip(1).any(|span| rows.contains(&self.column.rows[span.start]))
    }

    pub fn outliers(&self) -> impl Iterator<Item = usize> {
        let aside = self.column.aside.iter().map(|(row, _)| row);
        aside.chain(&self.column.clipped).map(|&row| row as usize)
    }
}
