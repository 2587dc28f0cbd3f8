//! The alert state of one quantity. A step is first pending. If it lasts it opens an alert, or
//! grows the one that is open, and that later recovers or settles.

use serde::{Deserialize, Serialize};

use super::Rules;
use super::history::History;
use super::history::SIDE;
use super::recurrence::Recurrence;
use super::scale::BLOCK;
use super::step::{Kind, Step};
use super::view::View;
use crate::baseline::online::Profile;
use crate::numeric::{max, min};

/// A level is the median of so many values, or more.
const MIN_VALUES: u64 = 5;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Pending {
    pub step: Step,
    /// How many rows it must last.
    pub wait: u64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Alert {
    /// From what was expected before it, at its first row, to the level after its last step.
    pub whole: Step,
    /// Its last step.
    pub last: Step,
    /// The minutes since that, and what the cycle added to its rows.
    pub minutes: f64,
    pub cycle: f64,
    /// The index of its first report and the row that settled that, unless the options have held
    /// back every one.
    pub reported: Option<[u64; 2]>,
}

/// What the user is to hear of.
#[derive(Clone, Copy)]
pub(super) enum Event {
    Change(Step),
    Recovery(Step),
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Tracker {
    pub pending: Option<Pending>,
    pub alert: Option<Alert>,
    pub recurrence: Recurrence,
    /// The first row of the present regime, among the column's own.
    pub start: u64,
}

/// The rest of the column, as the alert state sees it.
pub(super) struct Scene<'a> {
    pub view: &'a mut View,
    pub history: &'a History,
    pub profile: &'a Profile,
    pub rules: &'a Rules,
    /// How far the slow view usually finds the stream from its forecast.
    pub usual_drift: f64,
}

impl Scene<'_> {
    fn age(&self, step: &Step) -> u64 {
        self.history.count() - step.start
    }

    /// The finest scale that tells a step of this size from the noise, or else the coarsest.
    fn scale_for(&self, size: f64) -> usize {
        let scales = &self.view.scales;
        scales.iter().position(|scale| 2.0 * scale.width < size.abs()).unwrap_or(scales.len() - 1)
    }

    /// The median of the newest rows since a row, at that scale. None if there have been too few.
    fn level(&self, size: f64, since: u64) -> Option<f64> {
        let (scales, at) = (&self.view.scales, self.scale_for(size));
        let count = ((self.history.count() - since) / self.view.span(at))
            .min(scales[at].valid.saturating_sub(u64::from(at > 0)));
        (count >= MIN_VALUES).then(|| scales[at].level(count.min(BLOCK as u64) as usize))
    }
}

impl Tracker {
    #[inline(always)]
    pub fn is_idle(&self) -> bool {
        self.pending.is_none() && self.alert.is_none()
    }

    /// Takes a step that must last so many rows, at the least.
    pub fn offer(&mut self, step: Step, wait: f64, scene: &mut Scene<'_>) {
        let (tuning, age) = (&scene.rules.tuning, scene.age(&step));
        let mut whole = step;
        if let Some(Pending { step: first, wait }) = self.pending {
            if !first.holds_at(step.after) {
                if step.start.saturating_sub(first.start) < wait {
                    self.dismiss(first, step.start, scene);
                }
                return;
            }
            whole = Step { after: step.after, ..first };
        }
        self.start = step.start;
        scene.view.restart(step.after, age);
        let patience = if self.leads_back(&whole) {
            tuning.back_rows * scene.view.span(0) as f64
        } else {
            self.recurrence.patience(scene.profile, &whole, scene.age(&whole), tuning)
        };
        let wait = (max(wait, patience).ceil() as u64).max(scene.rules.min_rows as u64);
        self.pending = Some(Pending { step: whole, wait });
    }

    fn leads_back(&self, step: &Step) -> bool {
        self.alert.is_some_and(|alert| alert.whole.size() * step.size() < 0.0)
    }

    /// Drops a pending step that ended at a row.
    fn dismiss(&mut self, step: Step, end: u64, scene: &mut Scene<'_>) {
        let rows = end.saturating_sub(step.start);
        self.recurrence.note(scene.profile, step.size(), scene.age(&step), rows);
        scene.view.restart(step.before, scene.history.count() - end);
        (self.pending, self.start) = (None, end);
    }

    /// What the newest row makes of the state.
    pub fn follow(&mut self, scene: &mut Scene<'_>) -> Option<Event> {
        if let Some(event) = self.recover(scene) {
            return Some(event);
        }
        let Pending { step, wait } = self.pending?;
        if step.is_ragged {
            if scene.history.opposite(&step, scene.age(&step)) > step.unit {
                self.dismiss(step, step.start, scene);
                return None;
            } else if scene.age(&step) < MIN_VALUES {
                return None;
            }
        }
        let level = scene.level(step.size(), step.start);
        if let Some(level) = level.filter(|&level| !step.holds_at(level)) {
            let back = Step { before: step.after, after: level, ..step };
            let back = scene.history.place(scene.view.kind, back, 1, scene.age(&step) - 1);
            let end = back.start;
            if end - step.start < wait {
                self.dismiss(step, end, scene);
                return None;
            }
            let is_gradual = scene.view.kind == Kind::Level
                && scene.history.abruptness(&back, SIDE) < scene.rules.tuning.abrupt;
            self.pending =
                Some(Pending { step: Step { is_gradual, is_ragged: false, ..back }, wait: 1 });
            scene.view.restart(level, scene.history.count() - end);
            self.start = end;
            return self.accept(step, scene);
        }
        // Whether a step back is a recovery depends on its level.
        let is_unsure = level.is_none() && self.leads_back(&step);
        if is_unsure || scene.age(&step) < wait || !step.holds_at(scene.view.scales[0].level(1)) {
            return None;
        }
        self.pending = None;
        self.accept(Step { after: level.unwrap_or(step.after), ..step }, scene)
    }

    /// Opens an alert, or grows the one that is open.
    fn accept(&mut self, step: Step, scene: &Scene<'_>) -> Option<Event> {
        let tuning = &scene.rules.tuning;
        let cycle = scene.profile.expected(0.5);
        let Some(alert) = &mut self.alert else {
            self.alert =
                Some(Alert { whole: step, last: step, minutes: 0.0, cycle, reported: None });
            return Some(Event::Change(step));
        };
        let since = step.start.saturating_sub(alert.last.start) as f64;
        let is_soon = since < tuning.growth_rows * f64::from(step.span);
        let is_away = step.size() * alert.whole.size() > 0.0;
        // A move that goes on, or that fades, is part of the last.
        let is_news = !step.is_gradual || (is_away && !is_soon);
        alert.whole.after = step.after;
        if is_news {
            (alert.last, alert.minutes, alert.cycle) = (step, 0.0, cycle);
        } else if is_away {
            (alert.last.start, alert.last.after) = (step.start, alert.last.after + step.size());
        }
        is_news.then_some(Event::Change(step))
    }

    /// Ends the alert if the stream is back at what was expected before it.
    fn recover(&mut self, scene: &mut Scene<'_>) -> Option<Event> {
        let Alert { whole, last, cycle, reported, .. } = self.alert?;
        let tuning = &scene.rules.tuning;
        let size = max(whole.size().abs(), last.size().abs());
        let band = min(max(whole.unit, scene.usual_drift), tuning.band_share * size);
        let step_back = self.pending.map(|pending| pending.step);
        let since = step_back.map_or(last.start, |step| step.start);
        let level = scene.level(size, since)?;
        let distance = (level - whole.before).abs();
        if distance > band {
            return None;
        }
        // A cycle that is lower or higher today can hide an alert, in any of the last few rows.
        let (profile, span) = (scene.profile, scene.view.span(scene.scale_for(size)) as usize);
        let moved = [0, 4, 8, 12].map(|ago| (profile.expected_before(ago * span) - cycle).abs());
        let doubt = tuning.gain * profile.unexplained() * moved.into_iter().fold(0.0, max)
            + (profile.untried() - profile.shapes(0..1)[0]).abs();
        let is_undone = step_back.is_some_and(|step| {
            !step.is_gradual && (0.5..1.5).contains(&(-step.size() / whole.size()))
        });
        if !is_undone && scene.view.kind == Kind::Level && distance + doubt > size / 2.0 {
            return None;
        }
        let back = Step { before: whole.after, after: whole.before, ..last };
        let back = step_back.map_or_else(
            || scene.history.place(scene.view.kind, back, 1, scene.age(&last).saturating_sub(1)),
            |step| Step { index: step.index, start: step.start, ..back },
        );
        self.alert = None;
        self.dismiss(whole, back.start, scene);
        scene.view.restart(level, scene.history.count() - back.start);
        reported.map(|_| Event::Recovery(back))
    }

    pub fn is_sound(&self, count: u64, rows: u64) -> bool {
        let alert = self.alert.iter().flat_map(|alert| [alert.whole, alert.last]);
        let mut steps = alert.chain(self.pending.map(|pending| pending.step));
        let mut reported = self.alert.iter().filter_map(|alert| alert.reported).flatten();
        self.start <= count
            && steps.all(|step| step.start < count)
            && reported.all(|row| row < rows)
    }
}
