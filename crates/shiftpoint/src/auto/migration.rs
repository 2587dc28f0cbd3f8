//! Carrying on from the state that release 0.2.0 saved.
//!
//! Its two weeks of slots and its last rows are learned again, as if they had just arrived. Its
//! block maxima stand in for ours until they age out, and its open episodes become alerts.

use std::collections::VecDeque;

use serde::Deserialize;

use super::Rules;
use super::alert::{Alert, Pending};
use super::column::{Column, Found};
use super::detector::State;
use super::history::LOOKBACK;
use super::scale::{BLOCK, REFERENCE};
use super::step::{Kind, Step};
use crate::baseline::Periods;
use crate::baseline::online::{Cycle, Cycles, Packed, Profile, Ring, Search, Turn};
use crate::numeric::robust::median;
use crate::stream::{MAX_ROWS, saved};
use crate::{Error, Result};

/// The days in an old profile.
const DAYS: u64 = 15;
/// What each of our runs exceeds the old excess by in Gaussian noise, as a share of the usual spike.
const SPIKE_SHARES: [f64; 4] = [1.0, 0.6, 0.3, 0.15];

#[derive(Deserialize)]
struct OldState {
    rows: u64,
    columns: Vec<OldColumn>,
    last: Option<(usize, u64)>,
    waiting: VecDeque<(usize, Found)>,
}

#[derive(Deserialize)]
struct OldColumn {
    cycles: OldCycles,
    evidence: Evidence,
    pending: Option<OldPending>,
    episodes: [Episode; 2],
}

#[derive(Deserialize)]
struct OldCycles {
    cycles: Vec<OldCycle>,
    search: Option<[OldRing; 3]>,
}

#[derive(Deserialize)]
struct OldCycle {
    is_by_clock: bool,
    ticks_per_slot: f64,
    anchor: Option<(i64, f64)>,
    position: f64,
    profile: OldProfile,
}

#[derive(Deserialize)]
struct OldProfile {
    slots: u8,
    slot: u64,
    centre: f64,
    rows_per_slot: f64,
    origins: [f64; DAYS as usize],
    /// For each slot, its value on each day, by the day's number modulo 15.
    history: Packed<Vec<f32>>,
}

#[derive(Deserialize)]
struct Evidence {
    start: u64,
    resolution: Resolution,
    spikes: OldMaxima,
    levels: [OldScale; 4],
    spreads: [OldScale; 2],
    history: OldHistory,
}

#[derive(Deserialize)]
struct Resolution {
    value: f64,
}

#[derive(Deserialize)]
struct OldScale {
    excesses: OldMaxima,
}

#[derive(Deserialize)]
struct OldMaxima {
    blocks: OldRing,
}

#[derive(Deserialize)]
struct OldHistory {
    residuals: OldRing,
    expected: Option<Packed<Vec<f32>>>,
}

#[derive(Deserialize)]
struct OldRing {
    next: u16,
    len: u16,
    values: Packed<Vec<f64>>,
}

#[derive(Deserialize)]
struct OldPending {
    candidate: Candidate,
}

#[derive(Deserialize)]
struct Episode {
    last: Option<Candidate>,
    /// How far the reported changes have taken the stream.
    distance: f64,
}

#[derive(Clone, Copy, Deserialize)]
struct Candidate {
    kind: Kind,
    index: u64,
    old: f64,
    new: f64,
    unit: f64,
    is_gradual: bool,
}

impl OldRing {
    /// Where its values lie, the oldest first.
    fn places(&self) -> impl Iterator<Item = usize> {
        let size = self.values.0.len();
        let len = usize::from(self.len).min(size);
        (0..len).map(move |at| (usize::from(self.next) + size - len + at) % size)
    }

    fn values(&self) -> Vec<f64> {
        self.places().map(|place| self.values.0[place]).collect()
    }
}

pub(super) fn from_revision_1(bytes: &[u8], rules: &Rules) -> Result<State> {
    let OldState { rows, columns, last, waiting } = saved::decode(bytes)?;
    let columns = columns.iter().map(|old| column(old, rows, rules)).collect::<Option<_>>();
    let mut state = State::default();
    state.columns = columns.ok_or_else(|| Error::damaged("its parts contradict each other"))?;
    (state.rows, state.last, state.waiting) = (rows, last, waiting);
    Ok(state)
}

fn column(old: &OldColumn, rows: u64, rules: &Rules) -> Option<Column> {
    let mut column = Column::new(Cycles::new(&Periods::Given(Vec::new()), false), rules);
    learn_cycles(&mut column, &old.cycles, rules)?;
    learn_maxima(&mut column, &old.evidence, rules);
    let shift = learn_rows(&mut column, &old.evidence, rows, rules)?;
    let rows_a_day = column.cycles.main.profile.rows_a_day();
    let step = |candidate: Candidate| {
        let Candidate { kind, index, old, new, unit, is_gradual } = candidate;
        let [before, after] =
            [old, new].map(|value| if kind == Kind::Level { value + shift } else { value });
        // After half a week the profile has taken on the new level, and there is nothing to unlearn.
        let is_absorbed = rows.saturating_sub(index) as f64 > 3.5 * rows_a_day;
        let start = if is_absorbed { rows - 1 } else { index.min(rows - 1) };
        Step { index, start, span: 1, before, after, unit, is_gradual, is_ragged: false }
    };
    for (kind, episode) in [Kind::Level, Kind::Spread].into_iter().zip(&old.episodes) {
        if let Some(last) = episode.last.filter(|_| episode.distance != 0.0).map(step) {
            let whole = Step { before: last.after - episode.distance, ..last };
            let reported = column.is_wanted(kind, &whole, rules).then_some([last.index; 2]);
            column.trackers[kind as usize].alert = Some(Alert {
                whole,
                last,
                minutes: 0.0,
                cycle: column.cycles.main.profile.expected(0.5),
                reported,
            });
        }
    }
    if let Some(OldPending { candidate }) = old.pending {
        // It was waiting for an edge of the cycle, or for `min_rows`.
        let (step, wait) =
            (step(candidate), (rules.min_rows as u64).max((rows_a_day / 24.0) as u64));
        column.views[candidate.kind as usize].restart(step.after, rows - step.start);
        column.trackers[candidate.kind as usize].pending = Some(Pending { step, wait });
    }
    Some(column)
}

fn learn_cycles(column: &mut Column, old: &OldCycles, rules: &Rules) -> Option<()> {
    for (number, old) in old.cycles.iter().enumerate() {
        let OldProfile { slots, slot, centre, rows_per_slot, origins, history } = &old.profile;
        let slots = u64::from(*slots);
        let (today, profile) = (slot.checked_div(slots)?, Profile::new(slots as usize, true));
        let first = today.saturating_sub(DAYS - 1) * slots;
        let value = |at: u64| {
            let stored = history.0.get((at % slots * DAYS + at / slots % DAYS) as usize)?;
            Some((at, origins[(today - at / slots) as usize] + f64::from(*stored)))
                .filter(|pair| pair.1.is_finite())
        };
        let &OldCycle { is_by_clock, ticks_per_slot, anchor, position, .. } = old;
        let anchor = anchor.map(|(tick, position)| (tick, position - first as f64));
        let cycle = Cycle {
            is_by_clock,
            slots_per_tick: ticks_per_slot.recip(),
            anchor,
            position: position - first as f64,
            profile,
        };
        let shorter = std::mem::replace(&mut column.cycles.main, cycle);
        column.cycles.shorter.extend((number > 0).then_some(shorter));
        column.cycles.is_sound().then_some(())?;
        let (mut previous, known) = (None, (first..*slot).filter_map(value));
        for (at, value) in known.chain([(*slot, f64::NAN)]) {
            let profile = &mut column.cycles.main.profile;
            let turn = profile.open((at - first) as f64, rules.tuning.margins());
            // Rows of which there is about one a day stand for all the slots between them.
            let gap = previous.replace(at).map_or(1, |previous| at - previous);
            if value.is_finite() {
                profile.fill(
                    *centre,
                    value,
                    rows_per_slot.max((rows_per_slot * gap as f64).min(1.0)),
                );
            }
            column.turn(Turn { error: turn.error.filter(|_| *rows_per_slot > 0.0), ..turn }, rules);
        }
    }
    column.cycles.search = old
        .search
        .as_ref()
        .map(|rings| Box::new(Search::of(rings.each_ref().map(OldRing::values))));
    column.follow_rate(rules);
    Some(())
}

fn learn_maxima(column: &mut Column, old: &Evidence, rules: &Rules) {
    let spikes = old.spikes.blocks.values();
    for (view, old_scales) in column.views.iter_mut().zip([&old.levels[..], &old.spreads]) {
        for (at, old) in old_scales.iter().enumerate().take(view.scales.len()) {
            let noise = f64::from(view.kind == Kind::Level) / (view.span(at) as f64).sqrt();
            for (excess, spike) in old.excesses.blocks.values().iter().zip(spikes.iter().cycle()) {
                view.scales[at]
                    .maxima
                    .learn(SPIKE_SHARES.map(|share| excess + share * noise * spike));
                view.scales[at].maxima.end_epoch(rules.tuning.usual_quantile);
            }
        }
    }
    column.context.resolution = old.resolution.value;
}

/// Gives what must be added to an old residual to make it one of ours.
fn learn_rows(column: &mut Column, old: &Evidence, rows: u64, rules: &Rules) -> Option<f64> {
    let OldHistory { residuals, expected } = &old.history;
    let expected = |place: usize| {
        expected.as_ref().and_then(|all| all.0.get(place)).map_or(0.0, |&x| x.into())
    };
    let kept: Vec<_> =
        residuals.places().map(|place| (residuals.values.0[place], expected(place))).collect();
    (!kept.is_empty() && (1..=MAX_ROWS).contains(&rows)).then_some(())?;
    let count = rows.min(LOOKBACK as u64);
    column.history.residuals = Ring::starting_at(rows - count);
    for view in &mut column.views {
        (0..view.scales.len())
            .for_each(|at| view.scales[at].count = (rows - count) / view.span(at));
    }
    let mut shifts = Vec::new();
    for ago in (0..count as usize).rev() {
        let (residual, expected) = kept[(kept.len() - 1).saturating_sub(ago)];
        let cycles = column.cycles.shorter.iter().chain([&column.cycles.main]);
        let shift = expected - cycles.map(|cycle| cycle.profile.expected_before(ago)).sum::<f64>();
        column.learn(residual + expected, residual + shift, rules);
        if column.history.count().is_multiple_of(BLOCK as u64) {
            column.learn_spread(rules);
            column.close_blocks(rules);
        }
        shifts.extend((ago < REFERENCE * BLOCK).then_some(shift));
    }
    // What came before the last change is no reference for what follows it.
    let age = rows.checked_sub(old.start)?;
    column.trackers.iter_mut().for_each(|tracker| tracker.start = old.start);
    column.views[Kind::Level as usize].clear_from(1, 0);
    if (1..count).contains(&age) {
        column.views[Kind::Spread as usize].clear_from(0, 0);
    }
    if (1..count.min(((REFERENCE + 2) * BLOCK) as u64)).contains(&age) {
        let level = column.history.median((age as usize).saturating_sub(BLOCK), age as usize);
        column.views[Kind::Level as usize].restart(level, age);
    }
    Some(median(&mut shifts))
}
