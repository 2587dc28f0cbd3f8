//! A batch on its way to the keys: checked as a whole, and then read by place.

use super::routing::Sorted;
use super::timeline::TimeScale;
use super::{Batch, Counters, NO_TIME, Settings};
use crate::{Error, Result};

/// What a check of a batch found, and what the method needs of it.
#[derive(Clone, Copy)]
pub(super) struct CheckedBatch {
    /// Whether some row is to be skipped.
    pub has_gaps: bool,
    /// Whether the method gets such rows all the same, to pass over their gaps itself.
    pub feeds_gaps: bool,
    /// Whether no time is missing or earlier than the one before, whatever their keys.
    pub in_order: bool,
    /// The monitor's number of the first row.
    first_row: u64,
    pub lag: usize,
    /// How many rows of a key may still be named by a change or a score.
    pub keep: usize,
}

/// A batch that is ready to be fed.
pub(super) struct Feed<'a> {
    pub sorted: Sorted<'a>,
    pub checked: CheckedBatch,
    pub scale: TimeScale,
    pub counters: &'a Counters,
    /// Empty, or for each row of the batch whether it is excluded.
    pub excluded: &'a [bool],
}

impl CheckedBatch {
    pub fn new(
        batch: Batch<'_>,
        excluded: &[bool],
        settings: &Settings,
        first_row: u64,
    ) -> Result<Self> {
        let (method, times) = (settings.detector.method(), batch.times.unwrap_or_default());
        if u32::try_from(batch.rows.len()).is_err() {
            return Err(Error::Data("a batch must have under 2**32 rows; split it".into()));
        }
        if batch.times.is_some() && times.len() != batch.rows.len() {
            return Err(Error::Data("the times and the rows differ in length".into()));
        }
        if !excluded.is_empty() && excluded.len() != batch.rows.len() {
            return Err(Error::Data("the exclusions and the rows differ in length".into()));
        }
        method.clock_use().check(batch.rows)?;
        let in_order = times.is_sorted() && times.first() != Some(&NO_TIME);
        let mut has_gaps = excluded.contains(&true);
        let mut check = |rows| {
            method.domain().check(rows).or_else(|error| {
                has_gaps = true;
                if settings.skip_missing { method.domain().check_finite(rows) } else { Err(error) }
            })
        };
        let mut start = 0;
        for run in excluded.chunk_by(PartialEq::eq) {
            if !run[0] {
                check(batch.rows.slice(start..start + run.len()))?;
            }
            start += run.len();
        }
        check(batch.rows.slice(start..batch.rows.len()))?;
        if !in_order
            && !settings.skip_missing
            && let Some(row) = times.iter().position(|&time| time == NO_TIME)
        {
            return Err(Error::Untimed { row });
        }
        let lag = method.score_lag();
        let (feeds_gaps, keep) = (method.takes_gaps(), method.lookback().max(lag) + 1);
        Ok(Self { has_gaps, feeds_gaps, in_order, first_row, lag, keep })
    }
}

impl Feed<'_> {
    /// The row of the batch that lies at a place.
    pub fn origin(&self, place: usize) -> usize {
        self.sorted.origins.map_or(place, |origins| origins[place] as usize)
    }

    pub fn is_excluded(&self, place: usize) -> bool {
        self.excluded.get(self.origin(place)) == Some(&true)
    }

    /// The monitor's number of that row.
    pub fn row(&self, place: usize) -> u64 {
        self.checked.first_row + self.origin(place) as u64
    }
}
