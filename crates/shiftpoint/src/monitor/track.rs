//! The stream of one key.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::feed::{CheckedBatch, Feed};
use super::ledger::Ledger;
use super::routing::Route;
use super::timeline::{Release, TimeScale, Timeline, Verdict};
use super::{Counters, NO_TIME};
use crate::baseline::counter::Counter;
use crate::stream::{Detector, Method, RunContext};
use crate::{Change, Result, Rows};

#[derive(Clone)]
pub(super) struct Track {
    pub detector: Engine,
    pub ledger: Ledger,
    /// Without times, its newest time is the monitor's number of the latest row.
    pub timeline: Timeline,
    /// The row whose time the timeline holds.
    pub held: Option<Box<HeldRow>>,
    /// The monitor's number of the latest row.
    pub last_row: u64,
    /// The present at the first expiry after that row, if the row's time was ahead of it.
    pub ahead_since: Option<i64>,
    /// One for each of the monitor's counters, from the first row on.
    pub counters: Box<[Counter]>,
}

/// A key's detector. One that was loaded keeps its saved bytes until the key has a row or ends:
/// they take less memory, and can be saved again as they are.
#[derive(Clone)]
pub(super) enum Engine {
    Running(Box<dyn Detector>),
    Saved(Box<[u8]>),
}

/// A row whose time is far ahead, until the next shows whether its clock was right.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct HeldRow {
    pub values: Vec<f64>,
    clock: Option<i64>,
    /// How many rows with no time have followed it.
    pub untimed: u64,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_excluded: bool,
}

/// All of a row but its values.
#[derive(Clone, Copy)]
struct Stamp {
    time: Option<i64>,
    clock: Option<i64>,
    is_excluded: bool,
}

/// A sifting of one key's rows.
struct Sifting<'a> {
    counters: &'a Counters,
    scale: TimeScale,
    feeds_gaps: bool,
    kept: &'a mut Kept,
    outcome: &'a mut Outcome,
}

/// One thread's buffers.
#[derive(Default)]
pub(super) struct Scratch {
    kept: Kept,
    scores: Vec<f64>,
    changes: Vec<Change>,
}

/// The rows that pass a sifting.
#[derive(Default)]
struct Kept {
    /// For each, the place of the row that let it pass: its own, unless it was held.
    places: Vec<usize>,
    values: Vec<f64>,
    times: Vec<i64>,
    clock: Vec<i64>,
}

impl Kept {
    fn clear(&mut self) {
        self.places.clear();
        self.values.clear();
        self.times.clear();
        self.clock.clear();
    }

    fn rows(&self, width: usize) -> Result<Rows<'_>> {
        let rows = Rows::row_major(&self.values, width)?;
        if self.clock.is_empty() { Ok(rows) } else { rows.with_clock(&self.clock) }
    }
}

/// What one thread's keys settled.
#[derive(Default)]
pub(super) struct Outcome {
    pub found: Vec<Found>,
    pub scores: Vec<f64>,
    pub skipped: u64,
    pub late: u64,
    pub mistimed: u64,
}

pub(super) struct Found {
    pub slot: usize,
    /// A row of the batch.
    pub settled_by: usize,
    pub time: Option<i64>,
    pub change: Change,
}

impl Track {
    pub fn new(detector: Engine) -> Self {
        let (ledger, timeline) = (Ledger::default(), Timeline::NEW);
        let counters = Box::default();
        Self { detector, ledger, timeline, held: None, last_row: 0, ahead_since: None, counters }
    }

    /// How many of its rows have had their score.
    pub fn scored(&self, lag: usize) -> u64 {
        self.ledger.fed().checked_sub(lag as u64 + 1).map_or(0, |row| self.ledger.index(row) + 1)
    }

    /// The first of its rows that is older than one before it. A wrong clock in an earlier batch
    /// makes none late, since the caller can no longer take that row out.
    pub fn first_late(&self, feed: &Feed<'_>, route: &Route) -> Option<usize> {
        let (times, mut timeline) = (feed.sorted.times?, self.timeline);
        if feed.checked.in_order && times[route.places.start] >= timeline.latest() {
            return None;
        }
        let with_time = route.places.clone().filter(|&place| times[place] != NO_TIME);
        let mut late = with_time.enumerate().filter(|&(count, place)| {
            let (release, verdict) = timeline.take(times[place], 0, feed.scale);
            verdict == Verdict::Late || count > 0 && release == Some(Release::Mistimed)
        });
        late.next().map(|(_, place)| feed.origin(place))
    }

    /// The timeline after these rows, if all of them can be fed as they lie.
    fn after_plain_rows(&self, feed: &Feed<'_>, mut places: Range<usize>) -> Option<Timeline> {
        let mut timeline = self.timeline;
        let has_counters = !feed.counters.columns.is_empty();
        if feed.checked.has_gaps || has_counters || !feed.checked.in_order || self.held.is_some() {
            return None;
        }
        let is_plain = feed.sorted.times.is_none_or(|times| {
            let mut take = |place: usize| timeline.take(times[place], feed.row(place), feed.scale);
            places.all(|place| take(place).1 == Verdict::OnTime)
        });
        is_plain.then_some(timeline)
    }

    /// Takes its rows of a batch. After an error the track must be thrown away.
    pub fn feed(
        &mut self,
        feed: &Feed<'_>,
        route: &Route,
        context: &RunContext<'_>,
        Scratch { kept, scores, changes }: &mut Scratch,
        outcome: &mut Outcome,
    ) -> Result<()> {
        let (CheckedBatch { lag, keep, feeds_gaps, .. }, sorted) = (feed.checked, &feed.sorted);
        let (first, scored, places) = (self.ledger.fed(), self.scored(lag), route.places.clone());
        (self.last_row, self.ahead_since) = (feed.row(places.end - 1), None);
        kept.clear();
        let (rows, times) = if let Some(timeline) = self.after_plain_rows(feed, places.clone()) {
            self.timeline = timeline;
            (sorted.rows.slice(places.clone()), sorted.times.map_or(&[][..], |all| &all[places]))
        } else {
            let sifting = &mut Sifting {
                counters: feed.counters,
                scale: feed.scale,
                feeds_gaps,
                kept,
                outcome,
            };
            self.filter_rows(feed, places, sifting);
            (kept.rows(sorted.rows.width())?, kept.times.as_slice())
        };
        if sorted.times.is_none() {
            self.timeline = Timeline::numbered(self.last_row);
        }
        if rows.is_empty() {
            return Ok(());
        }
        scores.resize(rows.len(), 0.0);
        let Engine::Running(detector) = &mut self.detector else { unreachable!("it was resumed") };
        detector.run(rows.with_gaps(feeds_gaps), scores, changes, context)?;
        let candidate = detector.open_candidate();
        self.ledger.keep_alerts(&detector.open_alerts(), times);

        for change in changes.drain(..) {
            let at = (change.detected_at - first) as usize;
            let place = kept.places.get(at).copied().unwrap_or(route.places.start + at);
            let (change, time) = self.labelled(change, times);
            let settled_by = feed.origin(place);
            outcome.found.push(Found { slot: route.slot, settled_by, time, change });
        }
        if sorted.origins.is_none() {
            self.place_scores(scores, lag, scored, &mut outcome.scores);
        }
        self.ledger.advance(rows.len(), times, keep, candidate);
        Ok(())
    }

    /// Puts the scores that pending rows made known at their rows, counted from `offset`.
    fn place_scores(&self, scores: &[f64], lag: usize, offset: u64, out: &mut Vec<f64>) {
        for (row, &score) in (self.ledger.fed()..).zip(scores) {
            if let Some(row) = row.checked_sub(lag as u64) {
                out.resize((self.ledger.index(row) - offset) as usize, f64::NAN);
                out.push(score);
            }
        }
    }

    /// Leaves out the late rows and those with gaps, and holds back one that is far ahead.
    fn filter_rows(&mut self, feed: &Feed<'_>, places: Range<usize>, sifting: &mut Sifting<'_>) {
        let rows = feed.sorted.rows;
        for place in places {
            let time = feed.sorted.times.map(|times| times[place]);
            if time == Some(NO_TIME) {
                sifting.outcome.skipped += 1;
                match &mut self.held {
                    Some(held) => held.untimed += 1,
                    None => self.ledger.skip(sifting.kept.places.len(), 1),
                }
                continue;
            }
            let held_time = self.timeline.latest();
            let (release, verdict) = time.map_or((None, Verdict::OnTime), |time| {
                self.timeline.take(time, feed.row(place), feed.scale)
            });
            if let Some(release) = release {
                self.release(release, held_time, place, sifting);
            }
            let values = (0..rows.width()).map(|column| rows.get(place, column));
            let clock = rows.clock().map(|clock| clock[place]);
            let is_excluded = feed.is_excluded(place);
            match verdict {
                Verdict::OnTime => {
                    self.keep(values, Stamp { time, clock, is_excluded }, place, sifting);
                }
                Verdict::Late => sifting.outcome.late += 1,
                Verdict::Held => {
                    self.held = Some(
                        HeldRow { values: values.collect(), clock, untimed: 0, is_excluded }.into(),
                    );
                }
            }
        }
    }

    fn keep(
        &mut self,
        values: impl Iterator<Item = f64>,
        Stamp { time, clock, is_excluded }: Stamp,
        place: usize,
        Sifting { counters, scale, feeds_gaps, kept, outcome }: &mut Sifting<'_>,
    ) {
        let start = kept.values.len();
        kept.values.extend(values);
        if self.counters.len() != counters.columns.len() {
            self.counters = vec![Counter::default(); counters.columns.len()].into();
        }
        for (counter, &column) in self.counters.iter_mut().zip(&counters.columns) {
            let row = self.ledger.fed() + self.ledger.skipped() + kept.places.len() as u64;
            let elapsed = |from, to| scale.elapsed(from, to) / counters.ticks;
            if let Some(value) = kept.values[start..].get_mut(column) {
                *value = counter.rate(*value, time.unwrap_or(row.cast_signed()), elapsed);
            }
        }
        if is_excluded {
            kept.values[start..].fill(f64::NAN);
        }
        let finite = kept.values[start..].iter().filter(|value| value.is_finite()).count();
        if *feeds_gaps || start + finite == kept.values.len() {
            outcome.skipped += u64::from(finite == 0);
            kept.places.push(place);
            kept.times.extend(time);
            kept.clock.extend(clock);
        } else {
            kept.values.truncate(start);
            self.ledger.skip(kept.places.len(), 1);
            outcome.skipped += 1;
        }
    }

    fn release(&mut self, release: Release, time: i64, place: usize, sifting: &mut Sifting<'_>) {
        let Some(held) = self.held.take() else { return };
        if release == Release::Confirmed {
            let stamp =
                Stamp { time: Some(time), clock: held.clock, is_excluded: held.is_excluded };
            self.keep(held.values.into_iter(), stamp, place, sifting);
        } else {
            sifting.outcome.late += 1;
            sifting.outcome.mistimed += 1;
        }
        self.ledger.skip(sifting.kept.places.len(), held.untimed);
    }

    /// With the time of each one's index.
    pub fn open_alerts(&self) -> impl Iterator<Item = (Change, Option<i64>)> {
        let alerts = self.running().map(Detector::open_alerts).unwrap_or_default();
        alerts.into_iter().map(|alert| self.labelled(alert, &[]))
    }

    /// Its detector, unless that is still saved bytes.
    pub fn running(&self) -> Option<&dyn Detector> {
        if let Engine::Running(detector) = &self.detector { Some(&**detector) } else { None }
    }

    fn labelled(&self, change: Change, pending_times: &[i64]) -> (Change, Option<i64>) {
        let label = self.ledger.label(change.index, pending_times);
        let detected_at = self.ledger.label(change.detected_at, pending_times).index;
        (Change { index: label.index, detected_at, ..change }, label.time)
    }

    /// Ends the key. A row that is held is taken, since nothing has spoken against it.
    ///
    /// Gives the changes that this settles and, if `scored`, the scores of the rows that had none.
    pub fn finish(
        mut self,
        method: &dyn Method,
        scored: bool,
        counters: &Counters,
        scale: TimeScale,
    ) -> Outcome {
        let (mut kept, mut outcome) = (Kept::default(), Outcome::default());
        let (lag, feeds_gaps) = (method.score_lag(), method.takes_gaps());
        let (mut changes, offset) = (Vec::new(), self.scored(lag));
        let sifting =
            &mut Sifting { counters, scale, feeds_gaps, kept: &mut kept, outcome: &mut outcome };
        self.release(Release::Confirmed, self.timeline.latest(), 0, sifting);
        let mut own = vec![0.0; kept.places.len()];
        let rows_fed = self.ledger.fed() + own.len() as u64;
        if let (Engine::Running(detector), 1..) = (&mut self.detector, rows_fed) {
            if let Ok(row) = kept.rows(kept.values.len()) {
                detector.advance(row, &mut own, &mut changes);
            }
            detector.finish(&mut changes);
        }
        if scored {
            self.place_scores(&own, lag, offset, &mut outcome.scores);
            outcome.scores.resize((rows_fed + self.ledger.skipped() - offset) as usize, f64::NAN);
        }
        for change in changes {
            let (change, time) = self.labelled(change, &kept.times);
            outcome.found.push(Found { slot: 0, settled_by: 0, time, change });
        }
        outcome
    }
}
