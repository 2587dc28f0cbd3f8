//! Departures that ended by themselves. One that is like them must outlast them to be reported.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::Tuning;
use super::step::Step;
use crate::baseline::online::{Profile, SLACK};

const MAX_EVENTS: usize = 24;
/// An event is forgotten after a week, and its slack.
const MEMORY_DAYS: f64 = 7.5;

/// The day on which it began, with its fraction; its size; and how many rows it lasted.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Event(f64, f32, f32);

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Recurrence(VecDeque<Event>);

/// The day on which something began, so many rows ago.
fn onset(profile: &Profile, rows: u64) -> f64 {
    profile.age() - rows as f64 / profile.rows_a_day()
}

impl Recurrence {
    /// Notes a departure that has just ended, and began so many rows ago.
    pub fn note(&mut self, profile: &Profile, size: f64, age: u64, rows: u64) {
        self.0.retain(|Event(then, ..)| {
            (0.0..MEMORY_DAYS).contains(&(profile.age() - then + 1.0 / 16.0))
        });
        if self.0.len() >= MAX_EVENTS {
            self.0.pop_front();
        }
        self.0.push_back(Event(onset(profile, age), size as f32, rows as f32));
    }

    /// For how many rows a departure that began so many rows ago may be one more of its kind: one
    /// of those at this time on other days, or of those that are brief and come at any time.
    pub fn patience(&self, profile: &Profile, step: &Step, age: u64, tuning: &Tuning) -> f64 {
        let (now, rows_a_day) = (onset(profile, age), profile.rows_a_day());
        let (mut days, mut briefs, mut longest) = (0_u8, 0, [0.0_f64; 2]);
        for &Event(then, earlier, rows) in &self.0 {
            let (ago, rows) = (now - then, f64::from(rows));
            if f64::from(earlier) / step.size() < tuning.alike || ago > MEMORY_DAYS {
                continue;
            }
            // The start of a gradual change is known only roughly.
            let slack = SLACK.max(if step.is_gradual { rows / 3.0 } else { 1.0 } / rows_a_day);
            if profile.has_cycle() && ago > 0.5 && (ago - ago.round()).abs() <= slack {
                days |= 1 << (ago.round() as u8).clamp(1, 7);
                longest[0] = longest[0].max(rows);
            }
            if rows <= tuning.brief_rows {
                briefs += 1;
                longest[1] = longest[1].max(rows);
            }
        }
        let is_scheduled =
            f64::from(days.count_ones()) >= (now.round() / 2.0).clamp(1.0, 3.0) || days >> 7 == 1;
        let longest = [
            longest[0] * f64::from(is_scheduled),
            longest[1] * f64::from(f64::from(briefs) >= tuning.briefs),
        ];
        tuning.outlast * longest[0].max(longest[1])
    }
}
