//! One key's times: which rows are late, and which have a wrong clock.
//!
//! A time far ahead is either a wrong clock or a real jump, and only later rows can tell. So such a
//! row is held until the next, and dropped if that comes back. A clock that is wrong for longer is
//! followed, until more rows in a row have come back than went ahead.

use serde::{Deserialize, Serialize};

use super::NO_TIME;

/// A span is far if it is more than this many usual steps. Rows that are merely out of order stay
/// well within it, and a time that is wrong by less makes at most as many rows late.
pub(super) const FAR: f64 = 16.0;
/// The weight of the latest step in the usual one.
const STEP_WEIGHT: f64 = 0.125;

/// What the numbers that stand for times mean.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum TimeScale {
    /// Counts of any one unit.
    #[default]
    Ticks,
    /// The bits of floats, with all but the sign inverted in negative ones, so that they keep order.
    Floats,
}

impl TimeScale {
    /// The number that a time stands for.
    pub fn value(self, time: i64) -> f64 {
        match self {
            Self::Ticks => time as f64,
            Self::Floats if time < 0 => f64::from_bits((time ^ i64::MAX).cast_unsigned()),
            Self::Floats => f64::from_bits(time.cast_unsigned()),
        }
    }

    /// How long after `from` it is at `to`.
    #[inline]
    pub fn elapsed(self, from: i64, to: i64) -> f64 {
        match self {
            Self::Ticks => to.saturating_sub(from) as f64,
            Self::Floats => self.value(to) - self.value(from),
        }
    }
}

/// What becomes of a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    OnTime,
    Late,
    Held,
}

/// What a row shows of the one that was held.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Release {
    Confirmed,
    Mistimed,
}

/// The rows since the last jump. A key's first row is a jump from nowhere.
#[derive(Debug, Clone, Copy)]
pub(super) struct Run {
    /// The time before the jump.
    from: i64,
    /// The time after it, and the monitor's number of that row.
    pub since: i64,
    pub first_row: u64,
    rows: u64,
}

impl Run {
    /// Whether its rows are too few to vouch for their clock.
    pub fn is_young(&self) -> bool {
        self.rows < FAR as u64
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Timeline {
    /// The latest time that was taken.
    pub newest: i64,
    /// The usual step between different times, or zero before the first.
    step: f64,
    pub run: Run,
    /// The time of the row that is held, and the monitor's number of it.
    pub held: Option<(i64, u64)>,
    /// The last of the rising times that have just come back, and their count.
    back: (i64, u64),
}

/// A timeline in saved state, less its newest time. Without names, since each key has one.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct SavedTimeline(f64, (i64, i64, u64, u64), Option<(i64, u64)>, (i64, u64));

impl Timeline {
    pub const NEW: Self = Self {
        newest: NO_TIME,
        step: 0.0,
        run: Run { from: NO_TIME, since: NO_TIME, first_row: 0, rows: 0 },
        held: None,
        back: (NO_TIME, 0),
    };

    /// For a key without times, whose rows' numbers stand in for them.
    pub fn numbered(row: u64) -> Self {
        Self { newest: row.cast_signed(), ..Self::NEW }
    }

    /// Judges a row that has a time. `row` is the monitor's number of it.
    #[inline]
    pub fn take(&mut self, time: i64, row: u64, scale: TimeScale) -> (Option<Release>, Verdict) {
        if time < self.newest {
            return self.take_earlier(time, row, scale);
        }
        let mut release = None;
        if let Some((held, held_row)) = self.held.take() {
            let step = self.step.max(scale.elapsed(self.newest, time));
            if step > 0.0 && scale.elapsed(time, held) > FAR * step {
                release = Some(Release::Mistimed);
            } else {
                self.jump(held, held_row, scale);
                release = Some(Release::Confirmed);
                if time < held {
                    return (release, self.take_earlier(time, row, scale).1);
                }
            }
        }
        self.back.1 = 0;
        if self.newest == NO_TIME {
            self.run = Run { from: NO_TIME, since: time, first_row: row, rows: 0 };
        } else if time > self.newest {
            let step = scale.elapsed(self.newest, time);
            if step > FAR * self.step {
                self.held = Some((time, row));
                return (release, Verdict::Held);
            }
            // A first step may be of any length, and must not hide the next wrong clock.
            let is_misled = self.run.is_young() && FAR * step < self.step;
            self.step = if is_misled { step } else { self.step + STEP_WEIGHT * (step - self.step) };
        }
        (self.newest, self.run.rows) = (time, self.run.rows.saturating_add(1));
        (release, Verdict::OnTime)
    }

    fn jump(&mut self, time: i64, row: u64, scale: TimeScale) {
        // Jumps in quick succession count as one, so that the way back from all of them stays open.
        let Run { from, rows, .. } = self.run;
        let (from, rows) = if self.run.is_young() { (from, rows) } else { (self.newest, 0) };
        self.run = Run { from, since: time, first_row: row, rows: rows.saturating_add(1) };
        self.step = if self.step > 0.0 {
            self.step * (1.0 + STEP_WEIGHT * (FAR - 1.0))
        } else {
            scale.elapsed(self.newest, time)
        };
        self.newest = time;
    }

    #[cold]
    fn take_earlier(
        &mut self,
        time: i64,
        row: u64,
        scale: TimeScale,
    ) -> (Option<Release>, Verdict) {
        let (Run { from, since, rows, .. }, (last, count)) = (self.run, self.back);
        if time < from {
            return (None, Verdict::Late);
        }
        // Rows that fill the jump and go on beyond it are being sent again.
        let count = if time < last || (last < since && since <= time) { 0 } else { count };
        self.back = (time, count.saturating_add(1));
        let step = scale.elapsed(last, time);
        if count < rows.max(1) || time == last || scale.elapsed(time, self.newest) <= FAR * step {
            return (None, Verdict::Late);
        }
        let release = self.held.map(|_| Release::Mistimed);
        let run = Run { from, since: time, first_row: row, rows: self.back.1 };
        *self = Self { newest: time, step, run, ..Self::NEW };
        (release, Verdict::OnTime)
    }

    /// The time of the latest row, though it be held.
    pub fn latest(&self) -> i64 {
        self.held.map_or(self.newest, |(time, _)| time)
    }

    /// For a key of `rows` rows that was saved with only its last times, as version 0.1 did.
    pub fn from_times(times: impl Iterator<Item = i64>, rows: u64, scale: TimeScale) -> Self {
        let mut timeline = Self::NEW;
        for (count, time) in times.enumerate() {
            timeline.take(time, 0, scale);
            if let Some((time, row)) = timeline.held.take() {
                timeline.jump(time, row, scale);
            }
            if count == 1 && rows as f64 > FAR {
                timeline.run = Run { from: time, since: NO_TIME, first_row: 0, rows };
            }
        }
        timeline
    }

    pub fn save(&self) -> SavedTimeline {
        let Run { from, since, first_row, rows } = self.run;
        SavedTimeline(self.step, (from, since, first_row, rows), self.held, self.back)
    }

    pub fn restore(newest: i64, SavedTimeline(step, run, held, back): SavedTimeline) -> Self {
        let (from, since, first_row, rows) = run;
        Self { newest, step, run: Run { from, since, first_row, rows }, held, back }
    }
}
