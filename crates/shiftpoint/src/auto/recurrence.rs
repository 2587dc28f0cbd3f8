//! Changes that the profile did not foresee, but that come at about the same time on other days.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::candidate::Kind;
use super::tuning;

const MAX_MOVES: usize = 64;
/// The share of a day by which a recurring change may be early or late: an hour and a quarter.
const SLACK: f64 = 0.052;

/// A move's time in days, its kind and its size.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Move(f64, Kind, f32);

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Recurrence(VecDeque<Move>);

impl Recurrence {
    /// Notes a change, whether it was reported or not.
    pub fn note(&mut self, now: f64, kind: Kind, size: f64) {
        let size = size as f32;
        let is_same = |Move(then, other, earlier): &&mut Move| {
            (now - then).abs() < SLACK / 2.0 && *other == kind && (*earlier > 0.0) == (size > 0.0)
        };
        if let Some(Move(.., earlier)) = self.0.iter_mut().rev().take(4).find(is_same) {
            *earlier = if size.abs() > earlier.abs() { size } else { *earlier };
            return;
        }
        if self.0.len() == MAX_MOVES {
            self.0.pop_front();
        } else if self.0.len() == self.0.capacity() {
            self.0.reserve_exact(MAX_MOVES / 4);
        }
        self.0.push_back(Move(now, kind, size));
    }

    /// For each of the last seven days, from yesterday, whether it had a like move at this time.
    pub fn days_like(&self, now: f64, kind: Kind, size: f64) -> [bool; 7] {
        let mut days = [false; 7];
        for &Move(then, other, earlier) in &self.0 {
            let ago = (now - then).round();
            if (1.0..=7.0).contains(&ago)
                && (now - then - ago).abs() <= SLACK
                && other == kind
                && f64::from(earlier) / size > tuning::ALIKE
            {
                days[ago as usize - 1] = true;
            }
        }
        days
    }

    /// Whether the level has kept to the profile for a whole week.
    pub fn is_steady(&self, now: f64) -> bool {
        now >= 7.0
            && !self.0.iter().any(|&Move(then, kind, _)| kind == Kind::Level && now - then < 7.0)
    }

    pub fn is_sound(&self) -> bool {
        self.0.len() <= MAX_MOVES
    }
}
