//! Where each row lies in the cycles that were asked for, or that were found.

use serde::{Deserialize, Serialize};

use super::profile::MAX_SLOTS;
use super::search::Sighting;
use super::{Learning, Margins, Profile, Search, Turn};
use crate::baseline::{Period, Periods};
use crate::stream::NO_TIME;

const DAY: Period = Period::Seconds(86_400.0);
/// Without a clock, a row is taken for a minute.
const DAY_OF_ROWS: Period = Period::Rows(1440.0);
const MINUTE: f64 = 60e6;
/// This share of a slot keeps a row that starts one inside it, whatever the rounding.
const NUDGE: f64 = 1e-6;
/// Two periods within this share of each other are estimates of the same one.
const SAME_PERIOD: f64 = 0.03;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Cycle {
    /// Whether its ticks are microseconds of the clock, and not rows.
    pub is_by_clock: bool,
    pub slots_per_tick: f64,
    /// A tick, and its position in slots.
    pub anchor: Option<(i64, f64)>,
    /// That of the last row.
    pub position: f64,
    pub profile: Profile,
}

impl Cycle {
    fn new(period: Period, has_cycle: bool) -> Self {
        let (is_by_clock, ticks, slots) = match period {
            Period::Rows(rows) => (false, rows, (rows as usize).clamp(2, MAX_SLOTS)),
            Period::Seconds(seconds) => (true, seconds * 1e6, MAX_SLOTS),
        };
        let (slots_per_tick, profile) = (slots as f64 / ticks, Profile::new(slots, has_cycle));
        Self { is_by_clock, slots_per_tick, anchor: None, position: 0.0, profile }
    }

    fn ticks(&self) -> f64 {
        self.profile.slots() as f64 / self.slots_per_tick
    }

    pub fn minutes_per_slot(&self) -> f64 {
        1.0 / (self.slots_per_tick * if self.is_by_clock { MINUTE } else { 1.0 })
    }

    /// Learns a row, and gives what the cycle adds to it. A row with no time lies where the one
    /// before it does.
    #[inline(always)]
    fn push(&mut self, tick: i64, value: f64, margins: Margins, turn: &mut Option<Turn>) -> f64 {
        if tick != NO_TIME {
            self.position = self.anchor.map_or(f64::NAN, |(origin, position)| {
                (position + NUDGE) + tick.saturating_sub(origin) as f64 * self.slots_per_tick
            });
        }
        let mut place = self.position - self.profile.position();
        *turn = None;
        if !(0.0..1.0).contains(&place) {
            if !self.profile.reaches(self.position) {
                self.start_at(tick);
            }
            *turn = Some(self.profile.open(self.position, margins));
            place = (self.position - self.profile.position()).clamp(0.0, 1.0);
        }
        self.profile.add(place, value);
        if self.profile.has_cycle() { self.profile.expected(place) } else { 0.0 }
    }

    /// Slots of the clock start at round times, as scheduled jobs do.
    #[cold]
    fn start_at(&mut self, tick: i64) {
        if self.anchor.is_some() {
            self.profile = Profile::new(self.profile.slots(), self.profile.has_cycle());
        }
        let late = if self.is_by_clock {
            tick.rem_euclid((self.slots_per_tick.recip().round() as i64).max(1))
        } else {
            0
        };
        self.anchor = Some((tick.saturating_sub(late), 0.0));
        self.position = late as f64 * self.slots_per_tick + NUDGE;
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Cycles {
    /// From the shortest. Each learns what those before it leave.
    pub shorter: Vec<Cycle>,
    /// The longest. If there is no cycle, it still has days, to learn their level.
    pub main: Cycle,
    /// Present if the period is to be found in the rows.
    pub search: Option<Box<Search>>,
}

impl Cycles {
    pub fn new(periods: &Periods, has_clock: bool) -> Self {
        let (mut shorter, search) = match periods {
            Periods::Auto if has_clock => (vec![Cycle::new(DAY, true)], None),
            Periods::Auto => (Vec::new(), Some(Box::default())),
            Periods::Given(periods) => (given(periods), None),
        };
        let main = shorter.pop().unwrap_or_else(|| Cycle::new(DAY_OF_ROWS, false));
        shorter.shrink_to_fit();
        Self { shorter, main, search }
    }

    /// Learns a row. Gives what the cycles add to it, and the turn of the main one's slot, if any.
    #[inline(always)]
    pub fn push(
        &mut self,
        row: u64,
        time: i64,
        value: f64,
        margins: Margins,
    ) -> (f64, Option<Turn>) {
        let sighting = self.search.as_mut().and_then(|search| search.push(value));
        let is_new = sighting.is_some_and(|sighting| self.follow(row, &sighting, margins));
        let tick = |cycle: &Cycle| if cycle.is_by_clock { time } else { row.cast_signed() };
        let (mut expected, mut turn) = (0.0, None);
        for cycle in &mut self.shorter {
            expected += cycle.push(tick(cycle), value - expected, margins, &mut turn);
        }
        expected += self.main.push(tick(&self.main), value - expected, margins, &mut turn);
        (expected, if is_new { Some(Turn { is_new, ..Turn::default() }) } else { turn })
    }

    /// Passes over a row that has no value.
    pub fn skip(&mut self) {
        self.search.iter_mut().for_each(|search| search.skip());
    }

    /// See [`Learning`]. Only the main cycle has a level to settle at.
    pub fn set_learning(&mut self, learning: Learning, rows_back: u64) {
        let others = if learning == Learning::On { learning } else { Learning::Held };
        self.shorter.iter_mut().for_each(|cycle| cycle.profile.set_learning(others, rows_back));
        self.main.profile.set_learning(learning, rows_back);
    }

    /// Follows a change of clocks by an hour that the times do not show, if today looks like one.
    /// Gives the move of what is expected.
    pub fn realign(&mut self, margins: Margins) -> f64 {
        let main = &mut self.main;
        let hour = (60.0 / main.minutes_per_slot()).round() as i64;
        if main.is_by_clock
            && (1..(main.profile.slots() / 4).cast_signed() as i64).contains(&hour)
            && let Some(shift) = main.profile.better_phase(hour, margins)
            && let Some((_, position)) = &mut main.anchor
        {
            let before = main.profile.expected(0.5);
            (*position, main.position) = (*position + shift as f64, main.position + shift as f64);
            main.profile.open(main.position, margins);
            return main.profile.expected(0.5) - before;
        }
        0.0
    }

    /// Corrects the period in use, or takes up one that forecasts better than none: if there is none
    /// in use, or it is longer than that one's week. Says whether it took one up.
    #[cold]
    fn follow(&mut self, row: u64, sighting: &Sighting, margins: Margins) -> bool {
        let (Sighting { period, span, values, is_dominant }, main) = (sighting, &mut self.main);
        if main.profile.has_cycle() && (period / main.ticks() - 1.0).abs() < SAME_PERIOD {
            main.anchor = Some((row.cast_signed() - 1, main.position - NUDGE));
            main.slots_per_tick = main.profile.slots() as f64 / period;
        } else if !main.profile.uses_cycle() || (*period >= 8.0 * main.ticks() && *is_dominant) {
            let mut cycle = Cycle::new(Period::Rows(*period), true);
            let first = (row + 1).saturating_sub(span * values.len() as u64) + span / 2;
            for (row, &value) in (first..row).step_by(*span as usize).zip(values) {
                cycle.push(row.cast_signed(), value, margins, &mut None);
            }
            if cycle.profile.uses_cycle() {
                *main = cycle;
                return true;
            }
        }
        false
    }

    pub fn is_sound(&self) -> bool {
        let is_sound = |cycle: &Cycle| cycle.profile.is_sound() && cycle.slots_per_tick > 0.0;
        self.shorter.len() < Periods::MAX_COUNT
            && self.shorter.iter().chain([&self.main]).all(is_sound)
    }
}

/// Every cycle has its week, so a period of seven times another, or of seven days, adds none.
fn given(periods: &[Period]) -> Vec<Cycle> {
    let week_of = |period| match period {
        Period::Rows(rows) => Period::Rows(7.0 * rows),
        Period::Seconds(seconds) => Period::Seconds(7.0 * seconds),
    };
    let mut all = periods.to_vec();
    if all.contains(&week_of(DAY)) && !all.contains(&DAY) {
        all.push(DAY);
    }
    all.sort_by(|&a, &b| Cycle::new(a, true).ticks().total_cmp(&Cycle::new(b, true).ticks()));
    let mut kept: Vec<Period> = Vec::new();
    for period in all {
        if kept.iter().all(|&shorter| week_of(shorter) != period) {
            kept.push(period);
        }
    }
    kept.into_iter().map(|period| Cycle::new(period, true)).collect()
}
