//! One column, from row to report: forecast, residual, test, alert state.

use serde::{Deserialize, Serialize};

use super::alert::{Event, Scene, Tracker};
use super::drift::{self, Drift};
use super::history::History;
use super::maxima::Maxima;
use super::moves::Moves;
use super::scale::BLOCK;
use super::step::{Kind, Step};
use super::view::{Context, MAX_SCORE, View};
use super::{Rules, verify};
use crate::baseline::online::{Cycles, Learning, Turn};
use crate::numeric::{max, min};

/// The standard deviation of independent Gaussian rows, over their mean move from row to row.
const DEVIATION_PER_MOVE: f64 = 0.886_226_925_452_758;
/// An alert settles only after so many rows, however far apart they are.
const MIN_SETTLING_ROWS: u64 = 24;
const LEVEL: usize = Kind::Level as usize;
const SPREAD: usize = Kind::Spread as usize;

/// A change of one column, in the data's units.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Found {
    pub index: u64,
    /// Roughly how many rows the index may be off.
    pub span: u8,
    pub score: f64,
    pub kind: Kind,
    pub before: f64,
    pub after: f64,
    pub recovered: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Column {
    pub cycles: Cycles,
    pub history: History,
    pub moves: Moves,
    pub context: Context,
    /// For level, and for spread.
    pub views: [View; 2],
    pub trackers: [Tracker; 2],
    pub drift: Drift,
    /// Whether any row was negative. If none was, no level is reported as negative.
    pub is_signed: bool,
}

impl Column {
    pub fn new(cycles: Cycles, rules: &Rules) -> Self {
        let (history, moves, trackers, drift) = Default::default();
        let context = Context { factors: [1.0; 3], caution: 1.0, epoch: 1, resolution: f64::MAX };
        let views = [Kind::Level, Kind::Spread].map(View::new);
        let mut column =
            Self { cycles, history, moves, context, views, trackers, drift, is_signed: false };
        column.follow_rate(rules);
        column
    }

    /// Takes row number `row` and gives its score. Any change that it settles goes to `report`.
    #[inline(always)]
    pub fn push(
        &mut self,
        row: u64,
        time: i64,
        value: f64,
        rules: &Rules,
        report: &mut impl FnMut(Found),
    ) -> f64 {
        let (expected, turn) = self.cycles.push(row, time, value, rules.tuning.margins());
        let drift = turn.map_or(0.0, |turn| self.turn(turn, rules));
        let score = self.learn(value, value - expected, rules);
        if max(score, drift.abs()) > 1.0 || self.needs_a_look(value - expected) {
            self.judge(Kind::Level, score, drift, rules, report);
        }
        let mut score = max(score, drift.abs());
        if self.history.count().is_multiple_of(BLOCK as u64) {
            let spread = self.learn_spread(rules);
            if spread > 1.0 || !self.trackers[SPREAD].is_idle() {
                self.judge(Kind::Spread, spread, 0.0, rules, report);
            }
            self.close_blocks(rules);
            score = max(score, spread);
        }
        min(score, MAX_SCORE)
    }

    /// Passes over a row that has no value.
    pub fn skip(&mut self) {
        self.history.skip();
        self.cycles.skip();
    }

    /// Hands a row to the fast view of the level, and gives its score there.
    #[inline(always)]
    pub fn learn(&mut self, value: f64, residual: f64, rules: &Rules) -> f64 {
        self.history.residuals.push(residual);
        self.is_signed |= value < 0.0;
        if self.moves.push(value, residual, &mut self.context.resolution) {
            self.set_thresholds(rules);
        }
        self.views[LEVEL].push(residual, &self.context, rules)
    }

    #[cold]
    fn set_thresholds(&mut self, rules: &Rules) {
        (0..Kind::Level.scales())
            .for_each(|at| self.views[LEVEL].set_thresholds(at, &self.context, rules));
    }

    /// The same for the spread, at the end of a block. Flat stretches are not compared.
    #[inline(always)]
    pub fn learn_spread(&mut self, rules: &Rules) -> f64 {
        let view = &mut self.views[SPREAD];
        let spread = self.moves.close_block(self.history.count(), &mut self.context.resolution);
        if spread.is_none() {
            view.clear_from(0, 0);
        }
        let score = view.push(spread.unwrap_or(0.0), &self.context, rules);
        if spread.is_none() {
            view.clear_from(0, 0);
        }
        score
    }

    #[inline(always)]
    pub fn close_blocks(&mut self, rules: &Rules) {
        for view in &mut self.views {
            if view.scales[0].ends_block() {
                view.close_blocks(&self.context, rules);
            }
        }
        let count = self.history.count();
        if count.is_multiple_of(512) || count.is_power_of_two() {
            self.follow_rate(rules);
        }
    }

    /// Whether the alert state of the level may change with this row.
    #[inline(always)]
    fn needs_a_look(&self, newest: f64) -> bool {
        let tracker = &self.trackers[LEVEL];
        tracker.pending.is_some()
            || tracker.alert.as_ref().is_some_and(|alert| {
                let size = alert.whole.size();
                (newest - alert.whole.before) * size < size * size / 2.0 || alert.reported.is_none()
            })
    }

    /// People count alarms by the week, and dense rows have more chances to raise one.
    #[cold]
    pub fn follow_rate(&mut self, rules: &Rules) {
        let main = &self.cycles.main;
        let minutes =
            if main.is_by_clock { main.minutes_per_slot() / main.profile.density() } else { 1.0 };
        self.context.caution = if main.is_by_clock { 1.0 } else { rules.tuning.without_clock };
        self.context.factors = std::array::from_fn(|at| {
            let minutes = (minutes * self.views[LEVEL].span(at) as f64).clamp(1.0, 60.0);
            libm::pow(minutes / 5.0, -rules.tuning.rate_power)
        });
        self.context.epoch =
            ((rules.tuning.epoch_minutes / minutes) as u64).clamp(64, 2048).next_power_of_two();
    }

    /// Takes the end of a slot. Gives the score of the slow view, with its sign.
    #[inline(never)]
    pub fn turn(&mut self, turn: Turn, rules: &Rules) -> f64 {
        let is_fresh = turn.is_new || turn.has_settled;
        if is_fresh {
            self.drift = Drift::default();
            self.shift(turn.jump);
        }
        if turn.is_new {
            self.views[LEVEL].clear_from(0, 0);
            self.relearn_noise();
        }
        if turn.has_settled {
            self.trackers[LEVEL].alert = None;
        }
        if is_fresh || self.trackers.iter().any(|tracker| tracker.alert.is_some()) {
            self.age_alerts(turn.slots, rules);
        }
        let (profile, is_held) = (&self.cycles.main.profile, !self.trackers[LEVEL].is_idle());
        let errors = turn.error.filter(|_| !is_fresh);
        let tested = errors.and_then(|errors| self.drift.push(errors, is_held, profile, rules));
        tested.map_or(0.0, |(excess, threshold)| {
            excess
                / max(threshold, self.views[LEVEL].threshold(2).min(self.views[LEVEL].threshold(0)))
        })
    }

    fn age_alerts(&mut self, slots: u64, rules: &Rules) {
        let (main, count) = (&self.cycles.main, self.history.count());
        let minutes =
            max(rules.tuning.settle_minutes, main.minutes_per_slot() * main.profile.slots() as f64);
        let [level, spread] = self.trackers.each_mut().map(|tracker| {
            let alert = tracker.alert.as_mut()?;
            alert.minutes += slots as f64 * main.minutes_per_slot();
            Some(
                alert.minutes >= minutes
                    && count - alert.last.start >= MIN_SETTLING_ROWS
                    && tracker.pending.is_none(),
            )
        });
        if spread == Some(true) {
            self.trackers[SPREAD].alert = None;
        }
        self.set_learning(level == Some(true));
    }

    /// Rows under an alert teach nothing. In the first week they do for a day, since the alert may
    /// be the first sight of the cycle itself.
    fn set_learning(&mut self, settles: bool) {
        let profile = &self.cycles.main.profile;
        let rows = self.trackers[LEVEL].alert.map(|alert| self.history.count() - alert.whole.start);
        let trial = if profile.is_younger_than(1) { profile.rows_a_day() } else { 0.0 };
        let learning = match rows {
            _ if settles => Learning::Settling,
            Some(rows) if rows as f64 > trial => Learning::Held,
            _ => Learning::On,
        };
        self.cycles.set_learning(learning, rows.unwrap_or(0));
    }

    /// Keeps the references in step with a move of what is expected.
    fn shift(&mut self, jump: f64) {
        self.views[LEVEL].scales[0].shift(-jump);
        self.views[LEVEL].clear_from(1, 0);
        self.views[SPREAD].clear_from(0, 0);
        let tracker = &mut self.trackers[LEVEL];
        (tracker.start, tracker.pending) = (self.history.count(), None);
        if let Some(alert) = &mut tracker.alert {
            (alert.whole.before, alert.whole.after) =
                (alert.whole.before - jump, alert.whole.after - jump);
        }
    }

    fn relearn_noise(&mut self) {
        self.views[LEVEL].scales.iter_mut().for_each(|scale| scale.maxima = Maxima::default());
        self.views[LEVEL].clear_from(1, 0);
        self.drift = Drift::default();
    }

    #[inline(never)]
    fn judge(
        &mut self,
        kind: Kind,
        score: f64,
        drift: f64,
        rules: &Rules,
        report: &mut dyn FnMut(Found),
    ) {
        let (tracker, view) = (&mut self.trackers[kind as usize], &mut self.views[kind as usize]);
        let (history, profile) = (&self.history, &self.cycles.main.profile);
        let usual_drift = if kind == Kind::Level { self.drift.usual(profile) } else { 0.0 };
        let scene = &mut Scene { view, history, profile, rules, usual_drift };
        let was_open = tracker.alert.is_some();
        let step = if score > 1.0 { verify::step(scene, tracker) } else { None };
        if let Some(step) = step.or_else(|| drifted(scene, tracker, drift)) {
            tracker.offer(step, verify::edge_wait(scene, &step), scene);
        }
        let event = tracker.follow(scene);
        let alert = tracker.alert;
        let found = self.announce(kind, event, rules);
        found.into_iter().for_each(report);
        if kind == Kind::Spread {
            if event.is_some() {
                self.relearn_noise();
            }
            return;
        }
        if event.is_some() {
            self.views[SPREAD].clear_from(0, 0);
        }
        match (was_open, alert) {
            (false, Some(_)) => {
                self.set_learning(false);
            }
            (true, None) => {
                self.set_learning(false);
                if let Some(jump) =
                    Some(self.cycles.realign(rules.tuning.margins())).filter(|&jump| jump != 0.0)
                {
                    self.shift(jump);
                }
            }
            _ => {}
        }
    }

    /// What the options let the user hear. An alert that they held back is reported once it has
    /// grown enough, and one that never was has no recovery.
    fn announce(&mut self, kind: Kind, event: Option<Event>, rules: &Rules) -> Option<Found> {
        let step = match event {
            Some(Event::Recovery(step)) => {
                return rules
                    .direction
                    .allows(step.size())
                    .then(|| self.in_units(kind, &step, true));
            }
            Some(Event::Change(step)) => step,
            None => {
                let tracker = &self.trackers[kind as usize];
                let alert = tracker
                    .alert
                    .filter(|alert| alert.reported.is_none() && tracker.pending.is_none())?;
                let after = self.views[kind as usize].scales[0].centre;
                Some(Step { after, ..alert.whole }).filter(|_| alert.whole.progress(after) > 1.0)?
            }
        };
        let (is_wanted, row) = (self.is_wanted(kind, &step, rules), self.history.rows() - 1);
        let alert = self.trackers[kind as usize].alert.as_mut().filter(|_| is_wanted)?;
        alert.reported.get_or_insert([step.index.max(row.saturating_sub(rules.lookback())), row]);
        Some(self.in_units(kind, &step, false))
    }

    pub fn is_wanted(&self, kind: Kind, step: &Step, rules: &Rules) -> bool {
        let Found { before, after, .. } = self.in_units(kind, step, false);
        rules.direction.allows(step.size())
            && rules.min_size.is_none_or(|size| size.allows(before, after))
    }

    /// Those that were reported, from what is expected to the present level, each with the row that
    /// opened it.
    pub fn open_alerts(&self) -> impl Iterator<Item = (Found, u64)> {
        self.trackers.iter().zip(&self.views).filter_map(|(tracker, view)| {
            let (alert, finest) = (tracker.alert.as_ref()?, &view.scales[0]);
            let [index, row] = alert.reported?;
            let after = if finest.is_ready() && tracker.pending.is_none() {
                finest.centre
            } else {
                alert.whole.after
            };
            Some((self.in_units(view.kind, &Step { index, after, ..alert.whole }, false), row))
        })
    }

    fn in_units(&self, kind: Kind, step: &Step, recovered: bool) -> Found {
        let expected = self.moves.last[0] - self.moves.last[1];
        let [before, after] = [step.before, step.after].map(|value| match kind {
            Kind::Level => value + expected,
            Kind::Spread => DEVIATION_PER_MOVE * libm::exp(value),
        });
        let lift = if self.is_signed { 0.0 } else { max(-min(before, after), 0.0) };
        let Step { index, span, .. } = *step;
        Found {
            index,
            span,
            score: step.score(),
            kind,
            before: before + lift,
            after: after + lift,
            recovered,
        }
    }

    /// Whether it has yet to see the week or the usual noise, and so asks for more evidence.
    pub fn is_learning(&self) -> bool {
        self.cycles.main.profile.is_younger_than(1)
            || !View::is_calibrated(&self.views[LEVEL].scales[0])
    }

    pub fn is_sound(&self, rows: u64) -> bool {
        self.history.is_sound(rows)
            && self.cycles.is_sound()
            && self.context.epoch.is_power_of_two()
            && self.views[LEVEL].is_sound(Kind::Level)
            && self.views[SPREAD].is_sound(Kind::Spread)
            && self.trackers.iter().all(|tracker| tracker.is_sound(self.history.count(), rows))
            && self.drift.is_sound()
    }
}

/// The step from the forecast to the present level, if the slow view's score calls for one.
fn drifted(scene: &Scene<'_>, tracker: &Tracker, score: f64) -> Option<Step> {
    let before = scene.profile.level().filter(|_| score.abs() > 1.0 && tracker.is_idle())?;
    let rows = ((drift::RUN as f64 * scene.profile.density()) as usize)
        .clamp(drift::RUN, scene.history.residuals.len().max(drift::RUN));
    let after = scene.history.median(0, rows);
    let unit = ((after - before) / score).abs();
    let step = Step {
        index: 0,
        start: 0,
        span: 16,
        before,
        after,
        unit,
        is_gradual: true,
        is_ragged: false,
    };
    let reach = scene.history.count() - tracker.start;
    (step.size() * score > 0.0).then(|| scene.history.place(Kind::Level, step, 1, reach))
}
