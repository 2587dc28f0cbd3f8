//! The shape of a cycle, from its last two weeks.
//!
//! A period is called a day here, and seven of them a week, whatever their length. A day is cut
//! into slots, and the median of each slot's rows is kept, so memory does not depend on their rate.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::packed::Packed;
use super::ring::{Sample, median, median_of_three};
use crate::numeric::max;

/// Slots to a day: ten minutes each.
pub(super) const MAX_SLOTS: usize = 144;
/// Today, and the two weeks before it.
const DAYS: usize = 15;
/// The levels of a few more days are kept, to know the week around the oldest.
const LEVELS: usize = DAYS + 3;
/// It expects nothing until so many days have passed.
const MIN_DAYS: u64 = 2;
/// A gap of up to this share of a day is bridged by a line, so that sparse rows fill all slots.
const MAX_BRIDGE: f64 = 0.125;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Profile {
    slots: u16,
    is_weekly: bool,
    /// The open slot, counted from the first row's.
    slot: u64,
    /// How many rows it has, the sum of their places in it, and a sample of their values.
    rows: f64,
    places: f64,
    sample: Sample<8>,
    /// What is expected of the slot before, the open one and the next. NaN until it is needed.
    expected: [f64; 3],
    /// Where in a slot its rows lie on average, and so where its median belongs.
    centre: f64,
    pub rows_per_slot: f64,
    /// By how much yesterday's forecast of today's start exceeded today's own. It fades over the
    /// day, so that the profile has no step there, and a trend is left alone.
    seam: f64,
    /// The last slot that was closed, and its median.
    closed: Option<(u64, f64)>,
    /// For each day back from today: what its slots are stored relative to; its median; and what
    /// its slots are taken relative to as a forecast of the same day of the week.
    origins: [f64; DAYS],
    levels: [f64; LEVELS],
    week_levels: [f64; DAYS],
    /// For each slot of the day, its median on each of the days. NaN where it had no rows.
    history: Packed<f32, { MAX_SLOTS * DAYS }>,
}

impl Profile {
    pub fn new(slots: usize, is_weekly: bool) -> Self {
        Self {
            slots: slots as u16,
            is_weekly,
            slot: 0,
            rows: 0.0,
            places: 0.0,
            sample: Sample::default(),
            expected: [0.0; 3],
            centre: 0.0,
            rows_per_slot: 0.0,
            seam: 0.0,
            closed: None,
            origins: [f64::NAN; DAYS],
            levels: [f64::NAN; LEVELS],
            week_levels: [f64::NAN; DAYS],
            history: Packed([f32::NAN; MAX_SLOTS * DAYS]),
        }
    }

    pub fn slots(&self) -> u64 {
        self.slots.into()
    }

    pub fn is_weekly(&self) -> bool {
        self.is_weekly
    }

    /// How many days have passed since the first row.
    pub fn days(&self) -> f64 {
        self.slot as f64 / f64::from(self.slots)
    }

    #[inline(always)]
    pub fn has_learned(&self) -> bool {
        self.slot >= MIN_DAYS * self.slots()
    }

    fn today(&self) -> u64 {
        self.slot / self.slots()
    }

    /// Whether a row at this position can follow: a clock that leaps has left the history behind.
    #[inline(always)]
    pub fn reaches(&self, position: f64) -> bool {
        let (ahead, day) = (position - self.slot.cast_signed() as f64, f64::from(self.slots));
        -day < ahead && ahead < DAYS as f64 * day
    }

    /// Learns a row at a position in slots, and gives what the cycle adds to it.
    #[inline(always)]
    pub fn push(&mut self, position: f64, value: f64) -> f64 {
        let mut place = position - self.slot.cast_signed() as f64;
        if !(0.0..1.0).contains(&place) {
            self.open(position as u64);
            place = (position - self.slot as f64).clamp(0.0, 1.0);
        }
        self.rows += 1.0;
        self.places += place;
        self.sample.offer(value);
        let past_centre = place - self.centre;
        if past_centre == 0.0 {
            return self.expected[1];
        }
        let side = if past_centre < 0.0 { 0 } else { 2 };
        if self.expected[side].is_nan() {
            self.expected[side] = self.expected_at((self.slot + side as u64).saturating_sub(1));
        }
        self.expected[1] + past_centre.abs() * (self.expected[side] - self.expected[1])
    }

    /// The greatest move that is expected over two slots, within so many of the open one.
    pub fn sharpest_edge(&self, reach: u64) -> f64 {
        let slots = self.slot.saturating_sub(reach)..=self.slot + reach;
        let expected: Vec<_> = slots.map(|slot| self.expected_at(slot)).collect();
        expected.windows(3).map(|three| (three[2] - three[0]).abs()).fold(0.0, max)
    }

    /// The median of yesterday's rows, over the stretch that lies so many rows back today. Or NaN.
    pub fn yesterday(&self, rows_back: Range<u64>) -> f64 {
        let slot = |rows| self.slot.saturating_sub((rows as f64 / self.rows_per_slot) as u64);
        let slots = (slot(rows_back.end)..=slot(rows_back.start)).rev().take(MAX_SLOTS);
        known_median::<MAX_SLOTS>(slots.map(|slot| self.earlier(slot, 1)))
    }

    /// A clock that is put back repeats slots, but never reopens yesterday.
    fn open(&mut self, slot: u64) {
        let (today, slot) = (self.today(), slot.max(self.today() * self.slots()));
        if slot == self.slot {
            return;
        }
        self.close();
        let is_next = slot == self.slot + 1;
        let mut known = if is_next { [self.expected[1], self.expected[2]] } else { [f64::NAN; 2] };
        if slot / self.slots() > today {
            self.begin_day(slot / self.slots());
            known = [f64::NAN; 2];
        }
        self.slot = slot;
        let now = if known[1].is_nan() { self.expected_at(slot) } else { known[1] };
        self.expected = [known[0], now, f64::NAN];
    }

    fn close(&mut self) {
        if self.sample.ring.len() == 0 {
            return;
        }
        let value = self.sample.ring.median(0..self.sample.ring.len());
        let gap = self.closed.map_or(1, |(last, _)| self.slot.saturating_sub(last));
        (self.centre, self.rows_per_slot) =
            (self.places / self.rows, self.rows / gap.max(1) as f64);
        (self.rows, self.places) = (0.0, 0.0);
        self.sample.clear();
        if let Some((last, then)) = self.closed.replace((self.slot, value))
            && gap as f64 <= MAX_BRIDGE * f64::from(self.slots)
        {
            for step in 1..gap {
                self.store(last + step, then + (value - then) * (step as f64 / gap as f64));
            }
        }
        self.store(self.slot, value);
    }

    /// Where a slot is kept, and how many days before today it lies.
    fn address(&self, slot: u64) -> (usize, usize) {
        let (day, phase) = (slot / self.slots(), slot % self.slots());
        let ago = self.today().wrapping_sub(day) as usize;
        (phase as usize * DAYS + (day % DAYS as u64) as usize, ago)
    }

    fn store(&mut self, slot: u64, value: f64) {
        let (at, ago) = self.address(slot);
        if let Some(origin) = self.origins.get_mut(ago) {
            *origin = if origin.is_nan() { value } else { *origin };
            self.history.0[at] = (value - *origin).clamp(f32::MIN.into(), f32::MAX.into()) as f32;
        }
    }

    /// The median of a slot some days before this one, or NaN.
    fn earlier(&self, slot: u64, days: usize) -> f64 {
        slot.checked_sub(days as u64 * self.slots()).map_or(f64::NAN, |slot| {
            let (at, ago) = self.address(slot);
            self.origins.get(ago).map_or(f64::NAN, |origin| origin + f64::from(self.history.0[at]))
        })
    }

    fn begin_day(&mut self, day: u64) {
        let (start, passed) = (day * self.slots(), day - self.today());
        let carried = (passed == 1 && self.has_learned()).then(|| self.forecast(start));
        let first = self.today() * self.slots();
        self.levels[0] = known_median::<MAX_SLOTS>(
            (first..first + self.slots()).map(|slot| self.earlier(slot, 0)),
        );
        for new in day.saturating_sub(passed.min(LEVELS as u64) - 1)..=day {
            self.origins.rotate_right(1);
            self.levels.rotate_right(1);
            (self.origins[0], self.levels[0]) = (f64::NAN, f64::NAN);
            let column = self.history.0.iter_mut().skip((new % DAYS as u64) as usize);
            column.step_by(DAYS).for_each(|value| *value = f32::NAN);
        }
        for ago in [6, 7, 8, 14] {
            self.week_levels[ago] =
                known_median::<7>(self.levels[ago - 3..=ago + 3].iter().copied());
        }
        self.slot = start;
        self.seam = carried.map_or(0.0, |carried| carried - self.forecast(start));
    }

    fn expected_at(&self, slot: u64) -> f64 {
        let of_day = slot as f64 / f64::from(self.slots) - self.today() as f64;
        self.forecast(slot) + self.seam * (1.0 - of_day)
    }

    /// The median of three views, so that no one odd day comes back: the last seven days, each less
    /// its own level; this day last week; and this day the week before.
    fn forecast(&self, slot: u64) -> f64 {
        if !self.has_learned() {
            return 0.0;
        }
        let mut days = [0.0; 7];
        let mut count = 0;
        for ago in 1..=7 {
            let value = self.earlier(slot, ago) - self.levels[ago];
            if !value.is_nan() {
                days[count] = value;
                count += 1;
            }
        }
        // No cycle at all has the casting vote.
        let daily = if count < 2 { 0.0 } else { median(&mut days[..count | 1]) };
        if !self.is_weekly {
            return daily;
        }
        let weekly = |ago| self.earlier(slot, ago) - self.week_levels[ago];
        let (last, mut earlier) = (weekly(7), weekly(14));
        if earlier.is_nan() {
            // In the second week, a day of a weekend has a neighbour like it.
            let around = [weekly(6), last, weekly(8)];
            earlier =
                if around.iter().any(|x| x.is_nan()) { daily } else { median_of_three(around) };
        }
        if last.is_nan() { daily } else { median_of_three([daily, last, earlier]) }
    }

    pub fn is_sound(&self) -> bool {
        (2..=MAX_SLOTS as u64).contains(&self.slots())
            && self.slot < 1 << 62
            && self.sample.is_sound()
    }
}

/// The median of those of up to `N` values that are not NaN, or else NaN.
fn known_median<const N: usize>(values: impl Iterator<Item = f64>) -> f64 {
    let (mut known, mut count) = ([0.0; N], 0);
    for (place, value) in known.iter_mut().zip(values.filter(|value| !value.is_nan())) {
        (*place, count) = (value, count + 1);
    }
    if count == 0 { f64::NAN } else { median(&mut known[..count]) }
}
