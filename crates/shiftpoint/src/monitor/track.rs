//! The stream of one key.

use super::ledger::Ledger;
use super::routing::Route;
use super::{Batch, NO_TIME, Settings};
use crate::stream::{Detector, Pace};
use crate::{Change, Error, Result, Rows};

#[derive(Clone)]
pub(super) struct Track {
    pub detector: Box<dyn Detector>,
    pub ledger: Ledger,
    /// The latest time, or without times the monitor's number of the latest row.
    pub newest: i64,
}

/// A batch whose values have been checked.
pub(super) struct Feed<'a> {
    pub batch: Batch<'a>,
    /// Whether some row is to be skipped.
    has_gaps: bool,
    /// Whether no time is missing or earlier than the one before, whatever their keys.
    in_order: bool,
    /// The monitor's number of the first row.
    first_row: u64,
    lag: usize,
    /// How many rows of a key may still be named by a change or a score.
    keep: usize,
}

impl<'a> Feed<'a> {
    pub fn check(batch: Batch<'a>, settings: &Settings, first_row: u64) -> Result<Self> {
        let (method, times) = (settings.detector.method(), batch.times.unwrap_or_default());
        if u32::try_from(batch.rows.len()).is_err() {
            return Err(Error::Data("a batch must have under 2**32 rows; split it".into()));
        }
        if batch.times.is_some() && times.len() != batch.rows.len() {
            return Err(Error::Data("the times and the rows differ in length".into()));
        }
        let in_order = times.is_sorted() && times.first() != Some(&NO_TIME);
        let mut has_gaps = false;
        if let Err(error) = method.domain().check(batch.rows) {
            if !settings.skip_missing {
                return Err(error);
            }
            method.domain().check_finite(batch.rows)?;
            has_gaps = true;
        }
        if !in_order
            && !settings.skip_missing
            && let Some(row) = times.iter().position(|&time| time == NO_TIME)
        {
            return Err(Error::Untimed { row });
        }
        let lag = method.score_lag();
        Ok(Self { batch, has_gaps, in_order, first_row, lag, keep: method.lookback().max(lag) + 1 })
    }

    #[inline]
    fn time(&self, row: u32) -> i64 {
        let number = || (self.first_row + u64::from(row)).cast_signed();
        self.batch.times.map_or_else(number, |times| times[row as usize])
    }

    fn has_gap(&self, row: u32) -> bool {
        let rows = self.batch.rows;
        self.has_gaps && (0..rows.width()).any(|column| !rows.get(row as usize, column).is_finite())
    }
}

/// One thread's buffers.
#[derive(Default)]
pub(super) struct Scratch {
    kept: Vec<u32>,
    values: Vec<f64>,
    scores: Vec<f64>,
    changes: Vec<Change>,
}

/// What one thread's keys settled.
#[derive(Default)]
pub(super) struct Outcome {
    pub found: Vec<Found>,
    pub scores: Vec<f64>,
    pub skipped: u64,
    pub late: u64,
}

pub(super) struct Found {
    pub slot: usize,
    /// A row of the batch.
    pub settled_by: u32,
    pub time: Option<i64>,
    pub change: Change,
}

impl Track {
    pub fn new(detector: Box<dyn Detector>) -> Self {
        Self { detector, ledger: Ledger::default(), newest: NO_TIME }
    }

    /// How many of its rows have had their score.
    pub fn scored(&self, lag: usize) -> u64 {
        self.ledger.fed().checked_sub(lag as u64 + 1).map_or(0, |row| self.ledger.index(row) + 1)
    }

    fn is_on_time(&self, feed: &Feed<'_>, own: &[u32]) -> bool {
        feed.in_order && feed.time(own[0]) >= self.newest
    }

    /// The first of its rows that is older than one before it.
    pub fn first_late(&self, feed: &Feed<'_>, own: &[u32]) -> Option<usize> {
        if self.is_on_time(feed, own) {
            return None;
        }
        let mut newest = self.newest;
        let mut timed = own.iter().filter(|&&row| feed.time(row) != NO_TIME);
        let late =
            timed.find(|&&row| feed.time(row) < std::mem::replace(&mut newest, feed.time(row)));
        late.map(|&row| row as usize)
    }

    /// Takes its rows of a batch. After an error the track must be thrown away.
    pub fn feed(
        &mut self,
        feed: &Feed<'_>,
        route: &Route<'_>,
        pace: &Pace<'_>,
        Scratch { kept, values, scores, changes }: &mut Scratch,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let (fed, scored) = (self.ledger.fed(), self.scored(feed.lag));
        let own = if !feed.has_gaps && self.is_on_time(feed, route.rows) {
            self.newest = feed.time(route.rows[route.rows.len() - 1]);
            route.rows
        } else {
            self.sift(feed, route.rows, kept, outcome);
            kept
        };
        if own.is_empty() {
            return Ok(());
        }
        let rows = feed.batch.rows;
        rows.gather(own, values);
        scores.resize(own.len(), 0.0);
        self.detector.run(Rows::column_major(values, rows.width())?, scores, changes, pace)?;

        let pending_time = |at: usize| feed.batch.times.map(|times| times[own[at] as usize]);
        for change in changes.drain(..) {
            let settled_by = own[(change.detected_at - fed) as usize];
            let (change, time) = self.labelled(change, pending_time);
            outcome.found.push(Found { slot: route.slot, settled_by, time, change });
        }
        if feed.batch.keys.is_none() {
            for (row, &score) in (fed..).zip(&*scores) {
                if let Some(row) = row.checked_sub(feed.lag as u64) {
                    outcome.scores.resize((self.ledger.index(row) - scored) as usize, f64::NAN);
                    outcome.scores.push(score);
                }
            }
        }
        self.ledger.advance(own.len(), pending_time, feed.keep, self.detector.open_candidate());
        Ok(())
    }

    /// Leaves out the late rows and those with gaps.
    fn sift(&mut self, feed: &Feed<'_>, own: &[u32], kept: &mut Vec<u32>, outcome: &mut Outcome) {
        kept.clear();
        for &row in own {
            let time = feed.time(row);
            if time != NO_TIME && time < self.newest {
                outcome.late += 1;
                continue;
            }
            self.newest = self.newest.max(time);
            if time == NO_TIME || feed.has_gap(row) {
                self.ledger.skip(kept.len());
                outcome.skipped += 1;
            } else {
                kept.push(row);
            }
        }
    }

    fn labelled(
        &self,
        change: Change,
        pending_time: impl Fn(usize) -> Option<i64>,
    ) -> (Change, Option<i64>) {
        let label = self.ledger.label(change.index, pending_time);
        let detected_at = self.ledger.index(change.detected_at);
        (Change { index: label.index, detected_at, ..change }, label.time)
    }

    /// What the end of the key settles, each change with its time.
    pub fn finish(mut self) -> impl Iterator<Item = (Change, Option<i64>)> {
        let mut changes = Vec::new();
        if self.ledger.fed() > 0 {
            self.detector.finish(&mut changes);
        }
        changes.into_iter().map(move |change| self.labelled(change, |_| None))
    }
}
