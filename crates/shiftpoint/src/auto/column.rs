//! From one column's evidence to its changes: what must wait, what is seasonal, and what is news.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::candidate::{Candidate, Kind};
use super::cycles::Cycles;
use super::episode::{Episode, Verdict};
use super::evidence::{Evidence, Reading, Rules, score};
use super::pending::{Outcome, Pending};
use super::profile::Profile;
use super::recurrence::Recurrence;
use super::scale::{BEFORE, RECENT};

/// A cycle that shrinks or grows by no more than this is the same cycle, on a quiet or a busy day,
/// unless all days of the last week were alike.
const USUAL_GROWTH: Range<f64> = -0.6..1.5;
/// The rows for which a regime is young.
const YOUNG: u64 = 2 * BEFORE as u64;
/// The standard deviation of independent Gaussian rows, over their mean move from row to row.
const DEVIATION_PER_MOVE: f64 = 0.886_226_925_452_758;

/// A change of one column.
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
    cycles: Cycles,
    evidence: Evidence,
    pending: Option<Pending>,
    /// For level, and for spread.
    episodes: [Episode; 2],
    recurrence: Recurrence,
}

impl Column {
    pub fn new(cycles: Cycles) -> Self {
        let (evidence, pending, episodes, recurrence) = Default::default();
        Self { cycles, evidence, pending, episodes, recurrence }
    }

    /// Takes a row and gives its score. Any change that it settles is handed to `report`.
    #[inline(always)]
    pub fn push(
        &mut self,
        value: f64,
        time: Option<i64>,
        rules: Rules,
        report: impl FnOnce(Found),
    ) -> f64 {
        let (expected, is_new) = self.cycles.push(self.evidence.rows, time, value);
        if is_new {
            self.evidence.relearn();
            self.pending = None;
        }
        if let Some(time) = time {
            self.evidence.sampling.learn(self.evidence.rows, time);
        }
        let reading = self.evidence.push(value, expected, rules);
        if (reading.score > 1.0 || self.pending.is_some() || self.young_change().is_some())
            && let Some(found) = self.judge(reading, expected, rules)
        {
            report(found);
        }
        reading.score
    }

    #[inline(never)]
    fn judge(&mut self, reading: Reading, expected: f64, rules: Rules) -> Option<Found> {
        let pending = if let Some(pending) = self.pending.take() {
            pending
        } else {
            let candidate = self.candidate(reading, rules)?;
            match Pending::of(candidate, &self.evidence, self.cycles.main(), rules.min_rows) {
                Some(pending) => pending,
                None => return self.settle(candidate, expected),
            }
        };
        let today = self.cycles.main().map_or(f64::MAX, Profile::days);
        match pending.check(&self.evidence, today, rules.min_rows) {
            Outcome::Waiting(pending) => {
                self.evidence.hold();
                self.pending = Some(pending);
                None
            }
            Outcome::Lasted(change) => {
                self.evidence.release();
                self.settle(change, expected)
            }
            Outcome::Dropped => None,
        }
    }

    fn candidate(&mut self, reading: Reading, rules: Rules) -> Option<Candidate> {
        if reading.score > 1.0
            && let Some(candidate) = self.evidence.candidate(reading, rules)
        {
            return Some(candidate);
        }
        self.quick_return(rules)
    }

    /// The last change of level, while the scales know too little of its regime to see it end.
    #[inline(always)]
    fn young_change(&self) -> Option<Candidate> {
        if self.evidence.rows - self.evidence.start >= YOUNG {
            return None;
        }
        let episode = &self.episodes[Kind::Level as usize];
        episode.open().filter(|change| {
            change.index == self.evidence.start
                && (episode.is_news() || change.scale == 0 && self.evidence.is_unsettled())
        })
    }

    /// The end of a young change. A return to a known level needs no more than to be nearer to it.
    fn quick_return(&self, rules: Rules) -> Option<Candidate> {
        let change = self.young_change()?;
        let (finest, _) = self.evidence.scale(Kind::Level, 0);
        let count =
            if self.evidence.is_unsettled() { rules.min_rows.clamp(3, RECENT) } else { RECENT };
        let (low, high) = finest.extremes(count);
        (!change.holds_at(low) && !change.holds_at(high)).then(|| {
            let (old, new) = (change.new, finest.recent.median(0..count));
            let back = Candidate { old, new, scale: 0, is_gradual: false, ..change };
            self.evidence.placed(back, count)
        })
    }

    /// Whether the cycle accounts for a change, or a like one came at this time on other days.
    fn is_seasonal(&self, change: &Candidate) -> bool {
        let Some(profile) = self.cycles.main() else { return false };
        let days = self.recurrence.days_like(profile.days(), change.kind, change.size());
        let count = days.iter().filter(|&&is_like| is_like).count();
        if change.kind == Kind::Level {
            let (history, rows) = (&self.evidence.history, self.evidence.rows);
            let (age, span) =
                (rows - change.index, self.evidence.scale(change.kind, change.scale).1);
            if !profile.has_learned() {
                // One day makes no profile, but it shows that the second morning is no news.
                let [recent, all] = [RECENT, RECENT + BEFORE].map(|values| values as u64 * span);
                let before = recent..all.min(rows - self.evidence.start);
                let moved = profile.yesterday(0..recent.min(age)) - profile.yesterday(before);
                if change.holds_at(change.old + moved) {
                    return true;
                }
            }
            let window = (age + BEFORE as u64 * span).min(rows - self.evidence.start);
            let growth = history.cycle_growth(change, age as usize, window as usize);
            if growth.is_some_and(|growth| USUAL_GROWTH.contains(&growth))
                && !self.recurrence.is_steady(profile.days())
            {
                return true;
            }
            if history.cycle_range((age + span) as usize) > change.size().abs() / 2.0 {
                // The cycle has itself departed from its profile. That is news once, and the two
                // days of a weekend do not excuse a weekday.
                return days[0] || count > 2;
            }
        }
        count >= if profile.days() < 3.0 { 1 } else { 2 } || (days[6] && profile.is_weekly())
    }

    fn settle(&mut self, change: Candidate, expected: f64) -> Option<Found> {
        let Candidate { kind, index, .. } = change;
        let (size, span) = (change.size(), self.evidence.scale(kind, change.scale).1);
        let is_seasonal = self.is_seasonal(&change);
        let verdict = self.episodes[kind as usize].add(change, span, is_seasonal);
        if let Some(profile) = self.cycles.main() {
            self.recurrence.note(profile.days(), kind, size);
        }
        self.evidence.accept(&change);

        let [before, after] = [change.old, change.new].map(|value| match kind {
            Kind::Level => value + expected,
            Kind::Spread => DEVIATION_PER_MOVE * libm::exp(value),
        });
        let (score, recovered) = (score(size, change.unit), verdict == Verdict::Recovery);
        let found = Found { index, span: span as u8, score, kind, before, after, recovered };
        (verdict != Verdict::Silent).then_some(found)
    }

    pub fn is_sound(&self, rows: u64) -> bool {
        let last = self.episodes.iter().filter_map(Episode::last);
        let pending = self.pending.iter().map(|pending| &pending.candidate);
        self.evidence.is_sound(rows)
            && pending.chain(last).all(|change| self.evidence.fits(change))
            && self.cycles.is_sound()
            && self.recurrence.is_sound()
    }
}
