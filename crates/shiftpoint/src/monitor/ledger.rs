//! The index and time of the rows that a detector may still name.
//!
//! A detector numbers only the rows that it was fed. Users count the skipped ones too.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::Change;
use crate::stream::MAX_ROWS;
use crate::stream::saved::packed;

/// A fed row, in the user's terms.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Label {
    pub index: u64,
    pub time: Option<i64>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Ledger {
    fed: u64,
    /// Of the last rows fed; empty without times.
    #[serde(with = "packed::times")]
    times: VecDeque<i64>,
    /// From each of these fed rows on, so many rows were skipped before it.
    gaps: VecDeque<(u64, u64)>,
    /// An older row that may yet be named.
    pinned: Option<(u64, Label)>,
    /// The rows that open alerts name.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    alerts: Vec<(u64, Label)>,
}

impl Ledger {
    pub fn fed(&self) -> u64 {
        self.fed
    }

    pub fn skipped(&self) -> u64 {
        self.gaps.back().map_or(0, |&(_, skipped)| skipped)
    }

    /// The times of the last rows fed.
    pub fn times(&self) -> impl Iterator<Item = i64> {
        self.times.iter().copied()
    }

    /// Notes skipped rows, after `pending` more rows that are yet to be fed.
    pub fn skip(&mut self, pending: usize, rows: u64) {
        let (next, so_far) = (self.fed + pending as u64, self.skipped());
        match self.gaps.back_mut() {
            Some((row, skipped)) if *row == next => *skipped += rows,
            _ if rows > 0 => self.gaps.push_back((next, so_far + rows)),
            _ => {}
        }
    }

    pub fn index(&self, row: u64) -> u64 {
        let gap = self.gaps.partition_point(|&(from, _)| from <= row).checked_sub(1);
        row + gap.map_or(0, |gap| self.gaps[gap].1)
    }

    /// `pending_times` are those of the rows that follow the ones fed, if there are times.
    pub fn label(&self, row: u64, pending_times: &[i64]) -> Label {
        if let Some(&(_, label)) =
            self.pinned.iter().chain(&self.alerts).find(|&&(known, _)| known == row)
        {
            return label;
        }
        let time = match row.checked_sub(self.fed) {
            Some(pending) => pending_times.get(pending as usize).copied(),
            None => self.times.iter().rev().nth((self.fed - 1 - row) as usize).copied(),
        };
        Label { index: self.index(row), time }
    }

    /// Remembers the rows that these alerts name, and forgets those of any others.
    pub fn keep_alerts(&mut self, alerts: &[Change], pending_times: &[i64]) {
        let rows = alerts.iter().flat_map(|alert| [alert.index, alert.detected_at]);
        self.alerts = rows.map(|row| (row, self.label(row, pending_times))).collect();
    }

    /// Counts rows as fed, and forgets all but the last `keep` and the one to `pin`.
    pub fn advance(&mut self, rows: usize, pending_times: &[i64], keep: usize, pin: Option<u64>) {
        self.pinned = pin.map(|row| (row, self.label(row, pending_times)));
        self.fed += rows as u64;
        let new = &pending_times[pending_times.len().saturating_sub(keep)..];
        let len = keep.min(self.times.len() + new.len());
        self.times.drain(..self.times.len() + new.len() - len);
        if len > self.times.capacity() {
            self.times.reserve_exact(keep.min(2 * len) - self.times.len());
        }
        self.times.extend(new);
        let oldest = self.fed.saturating_sub(keep as u64);
        let passed = self.gaps.partition_point(|&(from, _)| from <= oldest);
        self.gaps.drain(..passed.saturating_sub(1));
        self.gaps.shrink_to(2 * self.gaps.len());
    }

    /// Whether one that was saved can be used. `max_rows` is what the whole monitor has had.
    pub fn is_valid(&self, max_rows: u64) -> bool {
        let rising = |(a, b): (&(u64, u64), &(u64, u64))| a.0 < b.0 && a.1 < b.1;
        self.fed <= MAX_ROWS
            && self.gaps.iter().all(|&(from, skipped)| from <= self.fed && skipped <= MAX_ROWS)
            && self.gaps.iter().zip(self.gaps.iter().skip(1)).all(rising)
            && self.fed + self.skipped() <= max_rows
    }
}
