//! A ring buffer of the most recent rows.

use std::collections::VecDeque;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Rows;
use super::saved::packed;
use crate::{Error, Result};

/// Consecutive rows, copied out column after column.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Excerpt {
    pub rows: Range<u64>,
    #[serde(with = "packed::floats")]
    pub values: Vec<f64>,
}

impl Excerpt {
    pub fn len(&self) -> usize {
        (self.rows.end - self.rows.start) as usize
    }

    pub fn columns_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        let len = self.len().max(1);
        self.values.chunks_exact_mut(len)
    }

    fn is_whole(&self, width: usize) -> bool {
        let len = self.rows.end.checked_sub(self.rows.start);
        len.and_then(|len| len.checked_mul(width as u64)) == Some(self.values.len() as u64)
            && self.values.iter().fold(true, |all, value| all & value.is_finite())
    }
}

/// The last `capacity` rows, and at most one older range that is still needed.
#[derive(Debug, Clone)]
pub(crate) struct History {
    columns: Vec<VecDeque<f64>>,
    capacity: usize,
    rows: Range<u64>,
    pinned: Option<Excerpt>,
}

/// A history in saved state.
#[derive(Serialize, Deserialize)]
pub(crate) struct SavedHistory {
    recent: Excerpt,
    pinned: Option<Excerpt>,
}

impl History {
    pub fn new(width: usize, capacity: usize) -> Self {
        Self { columns: vec![VecDeque::new(); width], capacity, rows: 0..0, pinned: None }
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The number of the oldest row.
    pub fn start(&self) -> u64 {
        self.rows.start
    }

    /// The number of the next row.
    pub fn end(&self) -> u64 {
        self.rows.end
    }

    /// Forgets everything; the next row is number `position`.
    pub fn restart(&mut self, position: u64) {
        self.columns.iter_mut().for_each(VecDeque::clear);
        self.rows = position..position;
        self.pinned = None;
    }

    /// Copies a range from the history and from `batch`, which follows it and may be absent.
    /// Returns whether all of the range was there.
    pub fn copy(&self, range: Range<u64>, batch: Option<Rows<'_>>, out: &mut Excerpt) -> bool {
        let Range { start, end } = self.rows;
        if let Some(pinned) = self.pinned.as_ref().filter(|pinned| pinned.rows == range) {
            out.clone_from(pinned);
            return true;
        }
        if range.start < start || range.end > end + batch.map_or(0, |batch| batch.len() as u64) {
            return false;
        }
        let kept = (range.start.min(end) - start) as usize..(range.end.min(end) - start) as usize;
        let new = (range.start.max(end) - end) as usize..(range.end.max(end) - end) as usize;
        out.rows = range;
        out.values.clear();
        for (number, column) in self.columns.iter().enumerate() {
            let (front, back) = column.as_slices();
            let seam = front.len();
            out.values.extend(&front[kept.start.min(seam)..kept.end.min(seam)]);
            out.values.extend(&back[kept.start.max(seam) - seam..kept.end.max(seam) - seam]);
            if let Some(batch) = batch {
                batch.slice(new.clone()).append_column(number, &mut out.values);
            }
        }
        true
    }

    /// Adds a batch. The range `pin`, no longer than the capacity, outlives the rows around it.
    pub fn append(&mut self, batch: Rows<'_>, pin: Option<Range<u64>>) {
        let end = self.rows.end + batch.len() as u64;
        let start = end.saturating_sub(self.capacity as u64).max(self.rows.start);
        let evicted = pin.filter(|pin| pin.start < start);
        if evicted.as_ref() != self.pinned.as_ref().map(|pinned| &pinned.rows) {
            let mut excerpt = Excerpt::default();
            let found = evicted.is_some_and(|pin| self.copy(pin, Some(batch), &mut excerpt));
            self.pinned = found.then_some(excerpt);
        }
        let newest = batch.slice(batch.len().saturating_sub(self.capacity)..batch.len());
        for (number, column) in self.columns.iter_mut().enumerate() {
            column.drain(..(column.len() + newest.len()).saturating_sub(self.capacity));
            column.reserve_exact(self.capacity - column.len());
            newest.append_column(number, column);
        }
        self.rows = start..end;
    }

    pub fn save(&self) -> SavedHistory {
        SavedHistory { recent: self.recent(), pinned: self.pinned.clone() }
    }

    pub fn recent(&self) -> Excerpt {
        let mut values = Vec::with_capacity(self.columns.iter().map(VecDeque::len).sum());
        for (front, back) in self.columns.iter().map(VecDeque::as_slices) {
            values.extend_from_slice(front);
            values.extend_from_slice(back);
        }
        Excerpt { rows: self.rows.clone(), values }
    }

    /// Gives back the recent rows.
    pub fn restore(&mut self, saved: SavedHistory, rows_seen: u64) -> Result<Excerpt> {
        let SavedHistory { recent, pinned } = saved;
        let whole = pinned.iter().chain([&recent]).all(|excerpt| excerpt.is_whole(self.width()));
        if !whole || recent.rows != (rows_seen.saturating_sub(self.capacity as u64)..rows_seen) {
            return Err(Error::damaged("its recent rows do not fit its options"));
        }
        self.restart(recent.rows.start);
        self.append(Rows::column_major(&recent.values, self.width())?, None);
        self.pinned = pinned;
        Ok(recent)
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn copies_what_a_full_record_would(sizes in vec(0..25u32, 1..12), start in 0..90u32) {
            let numbers = |rows: Range<u32>| rows.map(f64::from).collect::<Vec<_>>();
            let (mut history, mut end) = (History::new(1, 10), 0u32);
            let mut excerpt = Excerpt::default();
            for size in sizes {
                let batch = numbers(end..end + size);
                let range = u64::from(start)..u64::from(start) + 6;
                let found = history.copy(range, Some(Rows::column(&batch)), &mut excerpt);
                let pinned = start == 3 && end >= 9;
                prop_assert_eq!(found, pinned || start + 10 >= end && start + 6 <= end + size);
                prop_assert!(!found || excerpt.values == numbers(start..start + 6));
                history.append(Rows::column(&batch), Some(3..9));
                end += size;
            }
        }
    }
}
