//! The stream of one key.

use std::mem::replace;
use std::ops::Range;

use super::ledger::Ledger;
use super::routing::{Route, Sorted};
use super::{Batch, NO_TIME, Settings};
use crate::stream::{Detector, RunContext};
use crate::{Change, Error, Result, Rows};

#[derive(Clone)]
pub(super) struct Track {
    pub detector: Box<dyn Detector>,
    pub ledger: Ledger,
    /// The latest time, or without times the monitor's number of the latest row.
    pub newest: i64,
}

/// What a check of a batch found, and what the method needs of it.
#[derive(Clone, Copy)]
pub(super) struct CheckedBatch {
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

/// A batch that is ready to be fed.
pub(super) struct Feed<'a> {
    pub sorted: Sorted<'a>,
    pub checked: CheckedBatch,
}

impl CheckedBatch {
    pub fn new(batch: Batch<'_>, settings: &Settings, first_row: u64) -> Result<Self> {
        let (method, times) = (settings.detector.method(), batch.times.unwrap_or_default());
        if u32::try_from(batch.rows.len()).is_err() {
            return Err(Error::Data("a batch must have under 2**32 rows; split it".into()));
        }
        if batch.times.is_some() && times.len() != batch.rows.len() {
            return Err(Error::Data("the times and the rows differ in length".into()));
        }
        method.clock_use().check(batch.rows)?;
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
        Ok(Self { has_gaps, in_order, first_row, lag, keep: method.lookback().max(lag) + 1 })
    }
}

impl Feed<'_> {
    /// The row of the batch that lies at a place.
    fn origin(&self, place: usize) -> usize {
        self.sorted.origins.map_or(place, |origins| origins[place] as usize)
    }

    fn time(&self, place: usize) -> i64 {
        let number = || (self.checked.first_row + self.origin(place) as u64).cast_signed();
        self.sorted.times.map_or_else(number, |times| times[place])
    }

    fn has_gap(&self, place: usize) -> bool {
        let rows = self.sorted.rows;
        self.checked.has_gaps
            && (0..rows.width()).any(|column| !rows.get(place, column).is_finite())
    }
}

/// One thread's buffers.
#[derive(Default)]
pub(super) struct Scratch {
    /// The places, values and times of the rows that pass a sifting.
    kept: Vec<usize>,
    values: Vec<f64>,
    times: Vec<i64>,
    clock: Vec<i64>,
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
    pub settled_by: usize,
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

    fn is_on_time(&self, feed: &Feed<'_>, route: &Route) -> bool {
        feed.checked.in_order && feed.time(route.places.start) >= self.newest
    }

    /// The first of its rows that is older than one before it.
    pub fn first_late(&self, feed: &Feed<'_>, route: &Route) -> Option<usize> {
        if self.is_on_time(feed, route) {
            return None;
        }
        let mut newest = self.newest;
        let mut timed = route.places.clone().filter(|&place| feed.time(place) != NO_TIME);
        let is_late = |&place: &usize| feed.time(place) < replace(&mut newest, feed.time(place));
        timed.find(is_late).map(|place| feed.origin(place))
    }

    /// Takes its rows of a batch. After an error the track must be thrown away.
    pub fn feed(
        &mut self,
        feed: &Feed<'_>,
        route: &Route,
        context: &RunContext<'_>,
        Scratch { kept, values, times, clock, scores, changes }: &mut Scratch,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let (CheckedBatch { has_gaps, lag, keep, .. }, sorted) = (feed.checked, &feed.sorted);
        let (first, scored, places) = (self.ledger.fed(), self.scored(lag), route.places.clone());
        kept.clear();
        let (rows, times) = if !has_gaps && self.is_on_time(feed, route) {
            self.newest = feed.time(places.end - 1);
            (sorted.rows.slice(places.clone()), sorted.times.map_or(&[][..], |all| &all[places]))
        } else {
            self.filter_rows(feed, places, kept, outcome);
            sorted.rows.gather(kept, values);
            times.clear();
            times.extend(sorted.times.iter().flat_map(|all| kept.iter().map(|&place| all[place])));
            let mut rows = Rows::column_major(values, sorted.rows.width())?;
            if let Some(all) = sorted.rows.clock() {
                clock.clear();
                clock.extend(kept.iter().map(|&place| all[place]));
                rows = rows.with_clock(clock)?;
            }
            (rows, times.as_slice())
        };
        if rows.is_empty() {
            return Ok(());
        }
        scores.resize(rows.len(), 0.0);
        self.detector.run(rows, scores, changes, context)?;

        for change in changes.drain(..) {
            let at = (change.detected_at - first) as usize;
            let settled_by = feed.origin(kept.get(at).copied().unwrap_or(route.places.start + at));
            let (change, time) = self.labelled(change, times);
            outcome.found.push(Found { slot: route.slot, settled_by, time, change });
        }
        if sorted.origins.is_none() {
            for (row, &score) in (first..).zip(&*scores) {
                if let Some(row) = row.checked_sub(lag as u64) {
                    outcome.scores.resize((self.ledger.index(row) - scored) as usize, f64::NAN);
                    outcome.scores.push(score);
                }
            }
        }
        self.ledger.advance(rows.len(), times, keep, self.detector.open_candidate());
        Ok(())
    }

    /// Leaves out the late rows and those with gaps.
    fn filter_rows(
        &mut self,
        feed: &Feed<'_>,
        places: Range<usize>,
        kept: &mut Vec<usize>,
        outcome: &mut Outcome,
    ) {
        for place in places {
            let time = feed.time(place);
            if time != NO_TIME && time < self.newest {
                outcome.late += 1;
                continue;
            }
            self.newest = self.newest.max(time);
            if time == NO_TIME || feed.has_gap(place) {
                self.ledger.skip(kept.len());
                outcome.skipped += 1;
            } else {
                kept.push(place);
            }
        }
    }

    fn labelled(&self, change: Change, pending_times: &[i64]) -> (Change, Option<i64>) {
        let label = self.ledger.label(change.index, pending_times);
        let detected_at = self.ledger.index(change.detected_at);
        (Change { index: label.index, detected_at, ..change }, label.time)
    }

    /// What the end of the key settles, each change with its time.
    pub fn finish(mut self) -> impl Iterator<Item = (Change, Option<i64>)> {
        let mut changes = Vec::new();
        if self.ledger.fed() > 0 {
            self.detector.finish(&mut changes);
        }
        changes.into_iter().map(move |change| self.labelled(change, &[]))
    }
}
