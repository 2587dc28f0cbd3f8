//! A detector made of any score over a sliding window.
//!
//! Such a detector's state follows from its last few windows of rows. So those rows are all that
//! is saved, and a thread can start anywhere in a batch by reading the rows before its share.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::history::SavedHistory;
use super::peaks::{Peak, PeakPicker};
use super::{Change, Detector, Excerpt, History, PeakRule, Rows, RunContext, parallel, saved};
use crate::{Error, Result};

/// A score that depends only on the last `span` rows and their numbers.
pub(crate) trait Scorer: Clone + Send + Sync + 'static {
    /// Whether scores cost so much more than peaks that threads should share the scoring alone.
    const COSTLY: bool = false;

    /// How many rows one score reads.
    fn span(&self) -> usize;

    /// How many of them come after the row that the score belongs to.
    fn lag(&self) -> usize;

    /// The next row is number `position`. Scores are ignored until `span` rows have followed.
    fn restart(&mut self, position: u64);

    /// Writes the score that each row completes.
    fn score(&mut self, rows: Rows<'_>, scores: &mut [f64]);

    /// Which of the rows that a peak's score read begins the new regime. Changes must keep order.
    fn locate(&self, _rows: &Excerpt) -> usize {
        self.span() - 1 - self.lag()
    }

    /// The details of a change, from the rows that its score read, which it may overwrite.
    fn describe(&self, rows: &mut Excerpt) -> Vec<f64>;

    /// Whether a peak is only the slope of a change too near an end of the stream to be `scored`.
    fn lies_outside(&self, _rows: &Excerpt, _scored: &Range<u64>) -> bool {
        false
    }
}

#[derive(Clone)]
pub(crate) struct Windowed<S> {
    scorer: S,
    picker: PeakPicker,
    history: History,
    /// The first row that completes a whole span.
    defined_from: u64,
    threads: Option<usize>,
}

#[derive(Serialize, Deserialize)]
struct SavedWindowed {
    history: SavedHistory,
    open_run: Option<Peak>,
}

impl<S: Scorer> Windowed<S> {
    pub fn new(
        scorer: S,
        width: usize,
        rule: PeakRule,
        threshold: f64,
        threads: Option<usize>,
    ) -> Self {
        Self {
            picker: PeakPicker::new(rule, threshold),
            history: History::new(width, scorer.span() + 2 * rule.radius()),
            defined_from: scorer.span() as u64 - 1,
            scorer,
            threads,
        }
    }

    /// Takes the state that follows from `rows`, the first of which is number `position`.
    fn replay(&mut self, position: u64, rows: Rows<'_>) {
        self.history.restart(position);
        self.history.append(rows, None);
        self.rescore(position, rows);
    }

    /// The same, for rows that the history has already. Their peaks were reported before.
    fn rescore(&mut self, position: u64, rows: Rows<'_>) {
        let (mut scores, undefined) = (vec![0.0; rows.len()], self.scorer.span() - 1);
        self.scorer.restart(position);
        self.picker.restart(position);
        self.defined_from = position + undefined as u64;
        self.scorer.score(rows, &mut scores);
        scores[..undefined.min(rows.len())].fill(f64::NAN);
        self.picker.feed(&scores, |_, _| ());
    }

    /// The best of a run that is still open: the only state that recent rows do not imply.
    fn open_run(&self) -> Option<Peak> {
        self.picker.candidate.filter(|_| self.picker.rule() == PeakRule::Runs)
    }

    fn rows_read_by(&self, peak: Peak) -> Range<u64> {
        peak.position + 1 - self.scorer.span() as u64..peak.position + 1
    }

    /// With no `batch`, the stream has ended.
    fn change(&self, peak: Peak, detected_at: u64, batch: Option<Rows<'_>>) -> Option<Change> {
        let mut rows = Excerpt::default();
        let kept = self.history.copy(self.rows_read_by(peak), batch, &mut rows);
        assert!(kept, "the history holds the rows of every unsettled peak");
        let (span, lag) = (self.scorer.span() as u64, self.scorer.lag() as u64);
        let scored = span - 1 - lag..batch.map_or_else(|| detected_at + 1 - lag, |_| u64::MAX);
        let is_near_an_end = rows.rows.start < scored.start || rows.rows.end > scored.end;
        if is_near_an_end && self.scorer.lies_outside(&rows, &scored) {
            return None;
        }
        let index = rows.rows.start + self.scorer.locate(&rows) as u64;
        let details = self.scorer.describe(&mut rows);
        Some(Change { index, detected_at, score: peak.score, details })
    }

    /// Takes rows that the scorer has been through.
    fn settle(&mut self, rows: Rows<'_>, scores: &mut [f64], changes: &mut Vec<Change>) {
        let undefined = self.defined_from.saturating_sub(self.history.end()) as usize;
        scores[..undefined.min(rows.len())].fill(f64::NAN);

        let mut peaks = Vec::new();
        self.picker.feed(scores, |peak, settled_at| peaks.push((peak, settled_at)));
        changes
            .extend(peaks.into_iter().filter_map(|(peak, at)| self.change(peak, at, Some(rows))));
        self.history.append(rows, self.open_run().map(|peak| self.rows_read_by(peak)));
    }

    /// Shares out the scoring alone, so that no row is scored twice however short the batch.
    fn score_in_threads(
        &mut self,
        rows: Rows<'_>,
        scores: &mut [f64],
        context: &RunContext<'_>,
    ) -> Result<()> {
        context.domain.check(rows)?;
        let (first, warm_up) = (self.history.end(), self.scorer.span() as u64 - 1);
        let idle = (self.defined_from.saturating_sub(first) as usize).min(rows.len());
        let (undefined, scores) = scores.split_at_mut(idle);
        self.scorer.score(rows.slice(0..idle), undefined);
        let threads = parallel::threads_for(scores.len() as f64 * context.row_cost, self.threads);
        let share = scores.len().div_ceil(threads).max(1);
        let workers = parallel::map(scores.chunks_mut(share).enumerate(), |(number, scores)| {
            let (mut worker, start) = (self.scorer.clone(), idle + number * share);
            if number > 0 {
                let (position, mut before) = (first + start as u64, Excerpt::default());
                self.history.copy(position - warm_up..position, Some(rows), &mut before);
                let before = Rows::column_major(&before.values, rows.width())?;
                worker.restart(position - warm_up);
                worker.score(before, &mut vec![0.0; before.len()]);
            }
            let own = rows.slice(start..start + scores.len());
            context
                .in_chunks(own, scores, |rows, scores| worker.score(rows, scores))
                .map(|()| worker)
        });
        for worker in workers {
            self.scorer = worker?;
        }
        Ok(())
    }

    fn threads_for(&self, rows: usize, row_cost: f64) -> usize {
        match self.picker.rule() {
            // A run may have begun any number of rows before a thread's share.
            PeakRule::Runs => 1,
            PeakRule::Within(_) => parallel::threads_for(rows as f64 * row_cost, self.threads)
                .min(rows / (2 * self.history.capacity())),
        }
    }
}

impl<S: Scorer> Detector for Windowed<S> {
    fn advance(&mut self, rows: Rows<'_>, scores: &mut [f64], changes: &mut Vec<Change>) {
        self.scorer.score(rows, scores);
        self.settle(rows, scores, changes);
    }

    fn run(
        &mut self,
        rows: Rows<'_>,
        scores: &mut [f64],
        changes: &mut Vec<Change>,
        context: &RunContext<'_>,
    ) -> Result<()> {
        if S::COSTLY {
            self.score_in_threads(rows, scores, context)?;
            self.settle(rows, scores, changes);
            return Ok(());
        }
        let threads = self.threads_for(rows.len(), context.row_cost);
        if threads <= 1 {
            return context
                .in_chunks(rows, scores, |rows, scores| self.advance(rows, scores, changes));
        }
        let share = rows.len().div_ceil(threads);
        let outcomes = parallel::map(scores.chunks_mut(share).enumerate(), |(number, scores)| {
            let (mut worker, mut found, start) = (self.clone(), Vec::new(), number * share);
            if number > 0 {
                let before = start - self.history.capacity()..start;
                context.domain.check(rows.slice(before.clone()))?;
                worker.replay(self.history.end() + before.start as u64, rows.slice(before));
            }
            let own = rows.slice(start..start + scores.len());
            context
                .in_chunks(own, scores, |rows, scores| worker.advance(rows, scores, &mut found))?;
            Ok((worker, found))
        });
        for outcome in outcomes {
            let (worker, found) = outcome?;
            changes.extend(found);
            *self = worker;
        }
        Ok(())
    }

    fn finish(&mut self, changes: &mut Vec<Change>) {
        let peak = self.picker.finish();
        changes.extend(peak.and_then(|peak| self.change(peak, self.history.end() - 1, None)));
    }

    fn quiet_rows(&self) -> usize {
        self.picker.quiet_scores()
    }

    fn open_candidate(&self) -> Option<u64> {
        self.open_run().map(|peak| peak.position - self.scorer.lag() as u64)
    }

    fn save(&self) -> Vec<u8> {
        saved::encode(&SavedWindowed { history: self.history.save(), open_run: self.open_run() })
    }

    fn restore(&mut self, saved: &[u8], rows_seen: u64) -> Result<()> {
        let SavedWindowed { history: saved, open_run } = saved::decode(saved)?;
        let recent = self.history.restore(saved, rows_seen)?;
        self.rescore(recent.rows.start, Rows::column_major(&recent.values, self.history.width())?);
        if self.picker.rule() == PeakRule::Runs {
            let has_its_rows = |peak: Peak| {
                (self.scorer.span() as u64 - 1..rows_seen).contains(&peak.position)
                    && self.history.copy(self.rows_read_by(peak), None, &mut Excerpt::default())
            };
            if !open_run.is_none_or(has_its_rows) {
                return Err(Error::damaged("an open run lacks its rows"));
            }
            self.picker.candidate = open_run;
        }
        Ok(())
    }
}
