//! Where each row lies in the cycles that were asked for, or that were found.

use serde::{Deserialize, Serialize};

use super::profile::{MAX_SLOTS, Profile};
use super::search::{Search, Sighting};
use crate::seasons::{Period, Periods};
use crate::stream::NO_TIME;

const DAY_SECONDS: f64 = 86_400.0;
/// Two periods within this share of each other are estimates of the same one.
const SAME_PERIOD: f64 = 0.03;

#[derive(Clone, Serialize, Deserialize)]
struct Cycle {
    /// Whether its ticks are microseconds of the clock, and not rows.
    is_by_clock: bool,
    ticks_per_slot: f64,
    /// A tick, and its position in slots.
    anchor: Option<(i64, f64)>,
    position: f64,
    profile: Profile,
}

impl Cycle {
    fn new(period: Period, is_weekly: bool) -> Self {
        let (is_by_clock, ticks, slots) = match period {
            Period::Rows(rows) => (false, rows, (rows as usize).clamp(2, MAX_SLOTS)),
            Period::Seconds(seconds) => (true, seconds * 1e6, MAX_SLOTS),
        };
        let profile = Profile::new(slots, is_weekly);
        Self {
            is_by_clock,
            ticks_per_slot: ticks / slots as f64,
            anchor: None,
            position: 0.0,
            profile,
        }
    }

    fn ticks(&self) -> f64 {
        self.ticks_per_slot * self.profile.slots() as f64
    }

    /// Learns a row. Gives what the cycle adds to it, and whether it has just begun or ceased to.
    /// A row with no time lies where the one before it does.
    #[inline(always)]
    fn push(&mut self, tick: i64, value: f64) -> (f64, bool) {
        let had_learned = self.profile.has_learned();
        if tick != NO_TIME {
            match self.anchor.map(|anchor| self.position_from(anchor, tick)) {
                Some(position) if self.profile.reaches(position) => self.position = position,
                _ => self.start_at(tick),
            }
        }
        let expected = self.profile.push(self.position, value);
        (expected, self.profile.has_learned() != had_learned)
    }

    #[inline(always)]
    fn position_from(&self, (origin, position): (i64, f64), tick: i64) -> f64 {
        position + tick.saturating_sub(origin) as f64 / self.ticks_per_slot
    }

    /// Slots of the clock start at round times, as scheduled jobs do.
    #[cold]
    fn start_at(&mut self, tick: i64) {
        if self.anchor.is_some() {
            self.profile = Profile::new(self.profile.slots() as usize, self.profile.is_weekly());
        }
        let late =
            if self.is_by_clock { tick.rem_euclid((self.ticks_per_slot as i64).max(1)) } else { 0 };
        let anchor = (tick.saturating_sub(late), 0.0);
        (self.anchor, self.position) = (Some(anchor), self.position_from(anchor, tick));
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Cycles {
    /// From the shortest. Each learns what those before it leave.
    cycles: Vec<Cycle>,
    /// Present if the period is to be found in the rows.
    search: Option<Box<Search>>,
}

impl Cycles {
    pub fn new(periods: &Periods, has_clock: bool) -> Self {
        let cycles = match periods {
            Periods::Auto if has_clock => vec![Cycle::new(Period::Seconds(DAY_SECONDS), true)],
            Periods::Auto => return Self { cycles: Vec::new(), search: Some(Box::default()) },
            Periods::Given(periods) => given(periods),
        };
        Self { cycles, search: None }
    }

    /// The longest cycle, by whose days recurring changes are counted.
    pub fn main(&self) -> Option<&Profile> {
        self.cycles.last().map(|cycle| &cycle.profile)
    }

    /// Learns a row. Gives what the cycles add to it, and whether that is no longer comparable
    /// with what they added to the rows before.
    #[inline(always)]
    pub fn push(&mut self, row: u64, time: Option<i64>, value: f64) -> (f64, bool) {
        let (mut expected, mut is_new) = (0.0, false);
        if let Some(search) = &mut self.search
            && let Some(sighting) = search.push(row + 1, value)
        {
            is_new = self.follow(row, &sighting);
        }
        for cycle in &mut self.cycles {
            let tick = if cycle.is_by_clock { time.unwrap_or(NO_TIME) } else { row.cast_signed() };
            let (part, has_turned) = cycle.push(tick, value - expected);
            (expected, is_new) = (expected + part, is_new || has_turned);
        }
        (expected, is_new)
    }

    /// Corrects the period in use, or takes up a first one, or one that is longer than its week.
    /// Says whether it took one up.
    #[cold]
    fn follow(&mut self, row: u64, sighting: &Sighting) -> bool {
        let Sighting { period, span, values, is_dominant } = sighting;
        match self.cycles.first_mut() {
            Some(cycle) if (period / cycle.ticks() - 1.0).abs() < SAME_PERIOD => {
                cycle.anchor = Some((row.cast_signed() - 1, cycle.position));
                cycle.ticks_per_slot = period / cycle.profile.slots() as f64;
            }
            Some(cycle) if *period < 8.0 * cycle.ticks() || !is_dominant => {}
            _ => {
                let mut cycle = Cycle::new(Period::Rows(*period), true);
                let first = (row + 1).saturating_sub(span * values.len() as u64) + span / 2;
                for (row, &value) in (first..).step_by(*span as usize).zip(values) {
                    cycle.push(row.cast_signed(), value);
                }
                self.cycles = vec![cycle];
                return true;
            }
        }
        false
    }

    pub fn is_sound(&self) -> bool {
        self.cycles.len() <= Periods::MAX_COUNT
            && self.cycles.iter().all(|cycle| {
                cycle.profile.is_sound()
                    && cycle.ticks_per_slot > 0.0
                    && cycle.profile.reaches(cycle.position)
            })
            && self.search.as_ref().is_none_or(|search| search.is_sound())
    }
}

/// A period of seven times another is that one's week, and a week by the clock has its days.
fn given(periods: &[Period]) -> Vec<Cycle> {
    let week_of = |period| match period {
        Period::Rows(rows) => Period::Rows(7.0 * rows),
        Period::Seconds(seconds) => Period::Seconds(7.0 * seconds),
    };
    let (mut periods, day) = (periods.to_vec(), Period::Seconds(DAY_SECONDS));
    if periods.contains(&week_of(day)) && !periods.contains(&day) {
        periods.push(day);
    }
    let mut cycles: Vec<_> = periods
        .iter()
        .map(|&period| (period, Cycle::new(period, periods.contains(&week_of(period)))))
        .collect();
    cycles.sort_by(|(_, a), (_, b)| a.ticks().total_cmp(&b.ticks()));
    let mut kept: Vec<(Period, Cycle)> = Vec::new();
    for (period, cycle) in cycles {
        if kept.iter().all(|&(shorter, _)| week_of(shorter) != period) {
            kept.push((period, cycle));
        }
    }
    kept.into_iter().map(|(_, cycle)| cycle).collect::<Box<[_]>>().into()
}
