//! A row's score: the mean of the divergences at each length, and then over the rows around it.

use std::collections::VecDeque;

use super::detectors::Settings;
use super::divergence::Divergence;
use super::locate::clear_step;
use crate::stream::{Excerpt, Interrupt, Rows, Scorer};

#[derive(Clone)]
pub(super) struct RatioScorer {
    settings: Settings,
    /// One for each length.
    divergences: Vec<Divergence>,
    /// The last `smoothing` rows' scores before smoothing, with NaN where there is none.
    unsmoothed: VecDeque<f64>,
    /// The number of the next row.
    position: u64,
    /// The number of the first row since the last restart.
    start: u64,
}

impl RatioScorer {
    pub fn new(settings: Settings, width: usize) -> Self {
        let divergence = |&length| Divergence::new(&settings, length, width);
        Self {
            divergences: settings.lengths.iter().map(divergence).collect(),
            unsmoothed: vec![f64::NAN; settings.smoothing].into(),
            settings,
            position: 0,
            start: 0,
        }
    }

    fn extend(&mut self, rows: Rows<'_>) {
        self.divergences.iter_mut().for_each(|divergence| divergence.recent.extend(rows));
    }

    /// Whether row `position` completes `span` rows, and is `lag` after one that is scored.
    fn is_due(&self, position: u64, span: usize, lag: usize) -> bool {
        position + 1 >= self.start + span as u64
            && (position - lag as u64).is_multiple_of(self.settings.stride as u64)
    }
}

/// The mean of the values that are not NaN.
fn mean(values: &mut dyn Iterator<Item = f64>) -> f64 {
    let defined = values.filter(|value| !value.is_nan());
    let (sum, count) = defined.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

impl Scorer for RatioScorer {
    const COSTLY: bool = true;

    fn span(&self) -> usize {
        self.settings.span()
    }

    fn lag(&self) -> usize {
        self.settings.lag()
    }

    fn restart(&mut self, position: u64) {
        (self.position, self.start) = (position, position);
        self.divergences.iter_mut().for_each(|divergence| divergence.recent.restart(position));
    }

    fn score(&mut self, rows: Rows<'_>, scores: &mut [f64]) {
        let (span, lag, others) = (self.span(), self.lag(), self.settings.smoothing - 1);
        let (never, mut taken) = (Interrupt::never(), 0);
        for (row, score) in scores.iter_mut().enumerate() {
            let position = self.position + row as u64;
            let mut newest = f64::NAN;
            if self.is_due(position, span - others, lag - others / 2) {
                self.extend(rows.slice(taken..row + 1));
                taken = row + 1;
                newest = mean(&mut self.divergences.iter_mut().map(|each| each.score(&never)));
            }
            self.unsmoothed.pop_front();
            self.unsmoothed.push_back(newest);
            let is_due = self.is_due(position, span, lag);
            *score = if is_due { mean(&mut self.unsmoothed.iter().copied()) } else { f64::NAN };
        }
        self.extend(rows.slice(taken..rows.len()));
        self.position += rows.len() as u64;
    }

    fn locate(&self, rows: &Excerpt) -> usize {
        clear_step(rows, self.span() - 1 - self.lag(), self.settings.reach())
    }

    fn describe(&self, _: &mut Excerpt) -> Vec<f64> {
        Vec::new()
    }
}
