//! The last two weeks of a stream, and what they lead one to expect of its next row.
//!
//! A day is cut into slots, and one value is kept for each, so memory does not depend on the rate
//! of rows.

use std::collections::VecDeque;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Day;
use super::forecast::{Forecast, Margins, WEEK};
use crate::numeric::{max, min};

/// Slots to a day: ten minutes each.
pub(super) const MAX_SLOTS: usize = 144;
/// The share of a day by which a scheduled event may be early or late: half an hour.
pub(crate) const SLACK: f64 = 1.0 / 48.0;
/// Today, and the two weeks before it.
const DAYS: usize = 2 * WEEK + 1;
/// A gap of up to this share of a day is bridged by a line, so that sparse rows fill all slots.
const MAX_BRIDGE: f64 = 0.125;
/// A day is whole if it has this share of the slots that the fullest has.
const WHOLE: f64 = 0.9;

/// Of two values the one nearer to 0, or 0 if their signs differ.
fn minmod(a: f64, b: f64) -> f64 {
    max(min(a, b), 0.0) + min(max(a, b), 0.0)
}

/// What new rows teach.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Learning {
    On,
    /// Nothing.
    Held,
    /// Nothing, until at the end of the day they become what is usual.
    Settling,
}

/// What the end of a slot shows.
#[derive(Clone, Copy, Default)]
pub(crate) struct Turn {
    /// How many slots have passed.
    pub slots: u64,
    /// The slot's value less its forecast. Only what lies beyond [`Profile::untried`] counts.
    pub error: Option<f64>,
    /// Whether the rows that were held have become what is usual.
    pub has_settled: bool,
    /// Whether a cycle has been taken up.
    pub is_new: bool,
    /// By how much either moved what is expected.
    pub jump: f64,
}

/// The rows of the slot that is open.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Tally {
    rows: f64,
    /// The sum of their places in the slot.
    places: f64,
    /// The least, the greatest, and the sum of the others.
    low: f64,
    high: f64,
    sum: f64,
}

impl Tally {
    const EMPTY: Self = Self { rows: 0.0, places: 0.0, low: f64::MAX, high: f64::MIN, sum: 0.0 };

    #[inline(always)]
    fn add(&mut self, place: f64, value: f64) {
        if self.rows >= 2.0 {
            self.sum += max(self.low, min(self.high, value));
        }
        (self.low, self.high) = (min(self.low, value), max(self.high, value));
        (self.rows, self.places) = (self.rows + 1.0, self.places + place);
    }

    fn trimmed_mean(&self) -> f64 {
        if self.rows > 2.0 { self.sum / (self.rows - 2.0) } else { (self.low + self.high) / 2.0 }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Profile {
    /// Without a cycle it keeps only each day's level.
    has_cycle: bool,
    /// Today first.
    days: VecDeque<Day>,
    /// How many days came before today, and the slot of today that is open.
    day: u64,
    slot: usize,
    tally: Tally,
    /// How many slots before the open one the last was closed, and its value.
    closed: Option<(u64, f64)>,
    /// Where in a slot its rows lie on average, and so where its value belongs.
    centre: f64,
    learning: Learning,
    /// For each slot of today, 1 if it must teach nothing.
    #[serde(with = "serde_bytes")]
    held: Vec<u8>,
    forecast: Forecast,
    /// By how much yesterday's forecast of today's start exceeded today's own. It fades over the
    /// day, so that a new forecast makes no step.
    offset: f64,
    /// What the cycle adds at the centre of the open slot, and its slope.
    line: [f64; 2],
}

impl Profile {
    pub fn new(slots: usize, has_cycle: bool) -> Self {
        Self {
            has_cycle,
            days: [Day::new(slots)].into(),
            day: 0,
            slot: 0,
            tally: Tally::EMPTY,
            closed: None,
            centre: 0.0,
            learning: Learning::On,
            held: vec![0; slots],
            forecast: Forecast::default(),
            offset: 0.0,
            line: [0.0; 2],
        }
    }

    pub fn slots(&self) -> usize {
        self.held.len()
    }

    pub fn has_cycle(&self) -> bool {
        self.has_cycle
    }

    /// The open slot, counted from the first row's.
    #[inline(always)]
    pub fn position(&self) -> f64 {
        (self.day * self.slots() as u64 + self.slot as u64).cast_signed() as f64
    }

    /// How many days have passed since the first row.
    pub fn age(&self) -> f64 {
        self.position() / self.slots() as f64
    }

    /// Whether it has a cycle to learn, and has seen fewer than so many weeks of it.
    pub fn is_younger_than(&self, weeks: u64) -> bool {
        self.has_cycle && self.day < weeks * WEEK as u64
    }

    /// Whether a cycle has forecast better than none.
    pub fn uses_cycle(&self) -> bool {
        self.forecast.has_cycle()
    }

    /// The error of the forecast, as a share of that with no cycle.
    pub fn unexplained(&self) -> f64 {
        self.forecast.unexplained
    }

    /// Rows for each slot. Of two days it goes by the fuller, so that a gap does not count.
    pub fn density(&self) -> f64 {
        let so_far = || (self.days[0].density + 1.0) / (self.slot + 1) as f64;
        let past = self.days.iter().skip(1).take(2).map(|day| day.density).fold(0.0, max);
        if past > 0.0 { past } else { so_far() }
    }

    pub fn rows_a_day(&self) -> f64 {
        self.density() * self.slots() as f64
    }

    /// What a row less [`Profile::expected`] should be, by the last days.
    pub fn level(&self) -> Option<f64> {
        Some(self.forecast.level? - self.fading_offset())
    }

    /// Whether a row at this position can follow: a clock that leaps has left the history behind.
    pub(super) fn reaches(&self, position: f64) -> bool {
        let days = (position - self.position()) / self.slots() as f64;
        -1.0 < days && days < DAYS as f64
    }

    /// What the cycle adds to a row at a place in the open slot.
    #[inline(always)]
    pub fn expected(&self, place: f64) -> f64 {
        self.line[0] + self.line[1] * (place - self.centre)
    }

    /// Roughly what it added to the row so many before the newest.
    pub fn expected_before(&self, rows: usize) -> f64 {
        self.shapes(rows..rows + 1)[0] + self.fading_offset()
    }

    /// Learns all the open slot's rows at once, from their mean place and their value.
    pub fn fill(&mut self, place: f64, value: f64, rows: f64) {
        let sum = value * max(rows - 2.0, 0.0);
        self.tally = Tally { rows, places: place * rows, low: value, high: value, sum };
    }

    /// Learns a row at a place in the open slot.
    #[inline(always)]
    pub fn add(&mut self, place: f64, value: f64) {
        self.tally.add(place, value);
    }

    /// The means of the shape in use, the daily and the weekly one, over rows so far back.
    pub fn shapes(&self, rows_back: Range<usize>) -> [f64; 3] {
        let [near, far] = [rows_back.start, rows_back.end.max(rows_back.start + 1) - 1]
            .map(|rows| (rows as f64 / self.density()).round().min(1e9) as usize);
        let (slots, mut sums) = (self.slots(), [0.0; 3]);
        let count = (far.saturating_sub(near) + 1).min(slots);
        for back in near..near + count {
            let place = (self.slot + slots - back % slots) % slots + 1;
            let [daily, weekly] = self.forecast.shapes(place).map(f64::from);
            sums = [sums[0] + self.forecast.shape(place), sums[1] + daily, sums[2] + weekly];
        }
        sums.map(|sum| sum / count as f64)
    }

    /// The least and the greatest that the cycle adds today.
    pub fn range(&self) -> (f64, f64) {
        self.forecast.range.into()
    }

    /// What else the cycle may add to the open slot while the week is being learned. In the first
    /// week a day may stay at its night's level, and in the second it may be as it was in the first.
    pub fn untried(&self) -> f64 {
        match self.day / WEEK as u64 {
            0 => self.range().0,
            1 => self.forecast.shapes(self.slot + 1)[1].into(),
            _ => self.forecast.shape(self.slot + 1),
        }
    }

    /// Where in that range the cycle is, from 0 to 1, or will be or was within the slack.
    pub fn load(&self) -> f64 {
        let (low, high) = self.range();
        let reach = (SLACK * self.slots() as f64) as usize;
        let near = [
            (self.slot + 1).saturating_sub(reach),
            self.slot + 1,
            (self.slot + 1 + reach).min(self.slots()),
        ];
        if high > low {
            (near.map(|place| self.forecast.shape(place)).into_iter().fold(low, max) - low)
                / (high - low)
        } else {
            0.0
        }
    }

    /// The greatest move that is expected over two slots, within so many of the open one.
    pub fn sharpest_edge(&self, reach: usize) -> f64 {
        let (slots, reach) = (self.slots(), reach.min(self.slots() / 2));
        let shape = |at: usize| self.forecast.shape((self.slot + slots - reach + at) % slots + 1);
        (2..=2 * reach).map(|at| (shape(at) - shape(at - 2)).abs()).fold(0.0, max)
    }

    /// Says what rows teach from now on. If they stop teaching, so many before are unlearned.
    pub(super) fn set_learning(&mut self, learning: Learning, rows_back: u64) {
        if std::mem::replace(&mut self.learning, learning) != Learning::On
            || learning == Learning::On
        {
            return;
        }
        let (slots, back) = (self.slots(), (rows_back as f64 / self.density()) as usize);
        self.held[self.slot.saturating_sub(back)..=self.slot].fill(1);
        let mut left = back.saturating_sub(self.slot);
        for ago in 1..self.days.len().min(1 + WEEK / 2) {
            self.days[ago].forget_last(left, slots);
            if left > 0
                && self.days[ago].level.is_nan()
                && let Some(like) = self.days.get(ago + WEEK)
            {
                self.days[ago] = like.clone();
            }
            left = left.saturating_sub(slots);
        }
    }

    /// A shift of so many slots, either way, if today follows the cycle far better with it.
    pub(super) fn better_phase(&self, slots: i64, margins: Margins) -> Option<i64> {
        let error = |shift| self.forecast.fit(&self.days[0], shift, Some(1.0)).error;
        let best = if error(slots) < error(-slots) { slots } else { -slots };
        let without = self.forecast.fit(&self.days[0], 0, Some(0.0)).error;
        (error(best) < margins.refit * min(error(0), without)).then_some(best)
    }

    /// Moves on to the slot at a position. A clock that is put back never reopens yesterday.
    #[inline(never)]
    pub fn open(&mut self, position: f64, margins: Margins) -> Turn {
        let slots = self.slots();
        let mut slot = (position - self.position() + self.slot as f64) as usize;
        if slot == self.slot {
            return Turn::default();
        }
        let passed = slot.saturating_sub(self.slot) as u64;
        let mut turn = Turn { slots: passed, error: self.close(), ..Turn::default() };
        self.closed = self.closed.map(|(ago, value)| (ago.saturating_add(passed), value));
        while slot >= slots {
            self.end_day(margins, &mut turn);
            slot -= slots;
        }
        if self.learning != Learning::On {
            let first = if self.slot < slot { self.slot + 1 } else { slot };
            self.held[first..=slot].fill(1);
        }
        self.slot = slot;
        let [before, now, after] = [0, 1, 2].map(|at| self.forecast.shape(slot + at));
        // This follows a slope, and leaves a sharp edge sharp (Roe, 1986).
        self.line = [now + self.fading_offset(), minmod(now - before, after - now)];
        turn
    }

    fn fading_offset(&self) -> f64 {
        self.offset * (1.0 - self.slot as f64 / self.slots() as f64)
    }

    fn close(&mut self) -> Option<f64> {
        let tally = std::mem::replace(&mut self.tally, Tally::EMPTY);
        if tally.rows == 0.0 {
            return None;
        }
        let value = tally.trimmed_mean();
        self.centre = tally.places / tally.rows;
        if let Some((gap, then)) = self.closed.replace((0, value))
            && gap as f64 <= MAX_BRIDGE * self.slots() as f64
        {
            let (slots, is_taught) =
                (self.slots(), self.learning == Learning::On && self.has_cycle);
            for back in 1..gap as usize {
                let between = value + (then - value) * (back as f64 / gap as f64);
                match (self.slot.checked_sub(back), self.days.get_mut(1)) {
                    (Some(slot), _) => self.days[0].set(slot, between),
                    (None, Some(day)) if is_taught && day.len() == slots => {
                        day.set(self.slot + slots - back, between);
                    }
                    _ => {}
                }
            }
        }
        self.days[0].set(self.slot, value);
        self.days[0].density += tally.rows;
        let rest = value - self.forecast.level?;
        Some(minmod(rest - self.forecast.shape(self.slot + 1), rest - self.untried()))
    }

    #[cold]
    fn end_day(&mut self, margins: Margins, turn: &mut Turn) {
        let (slots, carried) =
            (self.slots(), [0, 1].map(|at| self.forecast.shape(self.slots() + at)));
        let settles = self.learning == Learning::Settling && self.days[0].known() > 0;
        if settles {
            self.settle(margins);
        } else {
            for slot in (0..slots).filter(|&slot| self.held[slot] != 0) {
                self.days[0].set(slot, f64::NAN);
            }
            self.days[0].errors = self.forecast.errors(&self.days);
        }
        self.days[0].level = self.days[0].measure(self.whole_day());
        self.days[0].density /= slots as f64;
        if !self.held.contains(&0)
            && !settles
            && let Some(like) = self.days.get(WEEK).or(self.days.get(1))
        {
            // A long alert must not wear the past away.
            self.days[0] = like.clone();
        }
        if !self.has_cycle {
            self.days[0].drop_slots();
        }
        self.days.truncate(DAYS - 1);
        self.days.push_front(Day::new(slots));
        self.held.fill(u8::from(self.learning != Learning::On));
        (self.day, self.slot) = (self.day + 1, 0);
        let was_unused = !self.uses_cycle();
        self.forecast.update(&self.days, self.has_cycle, margins);
        let jump = minmod(self.forecast.shape(0) - carried[0], self.forecast.shape(1) - carried[1]);
        let is_new = was_unused && self.uses_cycle() && self.is_younger_than(1);
        self.offset = if settles || is_new { 0.0 } else { -jump };
        turn.jump += jump + self.offset;
        (turn.has_settled, turn.is_new) = (turn.has_settled || settles, turn.is_new || is_new);
    }

    /// If today has many gaps, a day that has few: a week ago, or else the latest.
    fn whole_day(&self) -> Option<&Day> {
        if self.days[0].known() as f64 >= WHOLE * self.slots() as f64 {
            return None;
        }
        let fullest = self.days.iter().map(Day::known).max()? as f64;
        let is_whole = |day: &&Day| day.known() as f64 >= WHOLE * fullest;
        let mut others = self.days.get(WEEK).into_iter().chain(self.days.iter().skip(1));
        if is_whole(&&self.days[0]) { None } else { others.find(is_whole) }
    }

    /// Moves the past to today's level and, if that fits far better, to the height of its cycle.
    fn settle(&mut self, margins: Margins) {
        self.forecast.take_week_if_better(&self.days[0]);
        let [same, scaled] =
            [Some(1.0), None].map(|gain| self.forecast.fit(&self.days[0], 0, gain));
        let fit = if scaled.error < margins.refit * same.error { scaled } else { same };
        let from = self.forecast.level.unwrap_or(0.0);
        self.days.iter_mut().skip(1).for_each(|day| day.rescale(from, fit.level, fit.gain));
        self.learning = Learning::On;
    }

    pub fn is_sound(&self) -> bool {
        let fits = |day: &Day| day.len() == self.slots();
        (2..=MAX_SLOTS).contains(&self.slots())
            && self.slot < self.slots()
            && self.day < 1 << 54
            && self.days.len() <= DAYS
            && self.days.front().is_some_and(fits)
            && self.days.iter().all(|day| fits(day) || day.len() == 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MARGINS: Margins = Margins { view: 0.1, refit: 0.5 };

    /// Learns a row for each of 24 slots of these days, and gives the greatest error on the last.
    fn learn(profile: &mut Profile, days: Range<u32>, value: impl Fn(u32, u32) -> f64) -> f64 {
        let mut worst = 0.0;
        for (day, hour) in days.flat_map(|day| (0..24).map(move |hour| (day, hour))) {
            profile.open(f64::from(24 * day + hour), MARGINS);
            profile.add(0.0, value(day, hour));
            let error = value(day, hour) - profile.expected(0.0) - profile.level().unwrap_or(0.0);
            worst = if hour == 0 { error.abs() } else { max(worst, error.abs()) };
        }
        worst
    }

    fn office(day: u32, hour: u32) -> f64 {
        if day % 7 < 5 && (9..17).contains(&hour) { 70.0 } else { 20.0 }
    }

    #[test]
    fn it_learns_the_day_and_then_the_week() {
        let profile = &mut Profile::new(24, true);
        assert!(learn(profile, 0..4, office) < 1e-3);
        assert!(learn(profile, 4..6, office) > 30.0);
        assert!(learn(profile, 6..20, office) < 1e-3);
    }

    #[test]
    fn a_pattern_that_never_repeats_is_no_cycle() {
        let profile = &mut Profile::new(24, true);
        learn(profile, 0..9, |day, hour| f64::from(hour / 3 == day * 3 % 8));
        assert!(!profile.uses_cycle());
    }

    #[test]
    fn held_rows_teach_nothing_until_they_settle() {
        let profile = &mut Profile::new(24, true);
        learn(profile, 0..21, office);
        profile.set_learning(Learning::Held, 0);
        learn(profile, 21..37, |_, _| 0.0);
        assert!(learn(profile, 37..38, office) < 1e-3);
        let tripled = |day, hour| 3.0 * office(day, hour);
        learn(profile, 38..39, tripled);
        profile.set_learning(Learning::Settling, 0);
        assert!(learn(profile, 39..41, tripled) < 1e-2);
    }
}
