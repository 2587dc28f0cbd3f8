//! One detector a key, over batches in which the keys are interleaved.
//!
//! A batch is routed, then checked, and only then fed, so a refused batch changes no key.

mod feed;
mod idle;
mod keys;
mod ledger;
mod routing;
mod state;
mod timeline;
mod track;

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use self::feed::{CheckedBatch, Feed};
pub use self::idle::Idleness;
use self::keys::Keys;
pub use self::keys::{Key, KeyColumn};
use self::routing::{Route, Router};
pub use self::timeline::TimeScale;
use self::track::{Engine, Scratch, Track};
use crate::error::{require, require_between};
pub use crate::stream::NO_TIME;
use crate::stream::{Detector, Domain, Method, RunContext, parallel};
use crate::{Change, Error, Interrupt, Options, Result, Rows};

const MAX_KEYS: usize = 1_000_000_000;
/// A longer call works on copies of its keys, so that it can be interrupted.
const LONG_NANOSECONDS: f64 = 100e6;
/// Beside the detector's own, to gather a row.
const NANOSECONDS_PER_ROW: f64 = 10.0;

/// A monitor's options.
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// What runs on each key.
    pub detector: Options,
    /// Whether a row with a gap is passed over, where it would be refused. Indices still count it.
    /// A method that [takes gaps](Method::takes_gaps) still reads its other columns.
    pub skip_missing: bool,
    /// Whether a row older than its key's newest is dropped, where it would be refused.
    pub drop_late: bool,
    /// A batch that would make more keys is refused.
    #[default(1_000_000)]
    pub max_keys: usize,
    /// The most threads to use; all cores if not given.
    pub threads: Option<usize>,
}

/// A batch of a table.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    /// The numbers, with their [clock](Rows::with_clock) if the detector reads one.
    pub rows: Rows<'a>,
    /// For each row, in any unit, or [`NO_TIME`]. Give them with every batch or with none.
    pub times: Option<&'a [i64]>,
    /// Without keys, all rows are one series.
    pub keys: Option<&'a dyn KeyColumn>,
}

/// The columns that only count up, and are watched by their rate.
#[derive(Debug, Clone, SmartDefault, PartialEq)]
pub struct Counters {
    /// Their numbers.
    pub columns: Vec<usize>,
    /// A rate is the increase in so many ticks of the times. Without times it is that in a row.
    #[default(1.0)]
    pub ticks: f64,
}

/// A change of one key.
#[derive(Debug, Clone, PartialEq)]
pub struct KeyedChange {
    /// Empty if there are no keys.
    pub key: Key,
    /// The time of the row at the change's index.
    pub time: Option<i64>,
    /// Rows are counted within the key.
    pub change: Change,
}

/// What a call settled.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Report {
    /// In the order of the rows that settled them.
    pub changes: Vec<KeyedChange>,
    /// Without keys, one for each row over all calls. With keys, none.
    pub scores: Vec<f64>,
    /// The row that the first score belongs to.
    pub offset: u64,
}

/// Counts over all keys.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Counts {
    /// Every row of every accepted batch.
    pub rows: u64,
    /// Those passed over: gaps, excluded rows, and counters with no rate.
    pub skipped: u64,
    /// Those dropped for being late, or for a wrong clock.
    pub late: u64,
}

/// Many keyed streams. A call that fails leaves every one as it was.
///
/// ```
/// use shiftpoint::monitor::{Batch, KeyColumn, Monitor, Settings};
/// use shiftpoint::{Interrupt, Rows};
///
/// struct Hosts;
///
/// impl KeyColumn for Hosts {
///     fn key<'a>(&'a self, row: usize, _scratch: &'a mut Vec<u8>) -> &'a [u8] {
///         [b"a", b"b"][row % 2]
///     }
/// }
///
/// let cpu = [[1.0, 1.0].repeat(300), [1.0, 9.0].repeat(300)].concat();
/// let batch = Batch { rows: Rows::column(&cpu), times: None, keys: Some(&Hosts) };
/// let report = Monitor::new(Settings::default())?.update(batch, &Interrupt::never())?;
/// assert_eq!((&*report.changes[0].key, report.changes[0].change.index), (&b"b"[..], 300));
/// # Ok::<(), shiftpoint::Error>(())
/// ```
pub struct Monitor {
    settings: Settings,
    /// Absent until rows show how many columns there are.
    template: Option<Template>,
    keys: Keys,
    /// One for each key, in the same order.
    tracks: Vec<Track>,
    router: Router,
    counts: Counts,
    /// Of the late rows, those with a wrong clock.
    mistimed: u64,
    scale: TimeScale,
    counters: Counters,
    /// How many rows it had had at the last [`Monitor::expire_idle`].
    expired_at: Option<u64>,
    ended: bool,
}

/// What each new key starts from.
#[derive(Clone)]
struct Template {
    width: usize,
    detector: Box<dyn Detector>,
    threshold: Option<f64>,
}

impl Template {
    fn new(method: &dyn Method, width: usize) -> Result<Self> {
        Ok(Self { width, detector: method.start(width)?, threshold: method.threshold(width) })
    }
}

impl Monitor {
    /// A monitor with no rows yet.
    pub fn new(settings: Settings) -> Result<Self> {
        settings.detector.method().validate()?;
        require_between("max_keys", settings.max_keys, 1, MAX_KEYS)?;
        parallel::validate(settings.threads)?;
        let (keys, router, counts) = Default::default();
        Ok(Self {
            settings,
            template: None,
            keys,
            tracks: Vec::new(),
            router,
            counts,
            mistimed: 0,
            scale: TimeScale::Ticks,
            counters: Counters::default(),
            expired_at: None,
            ended: false,
        })
    }

    /// The options that it was made with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// How many rows it has had.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// How many of the late rows were dropped because their own time was far ahead.
    pub fn mistimed_rows(&self) -> u64 {
        self.mistimed
    }

    /// Changes the two settings that no key's state depends on.
    pub fn set_limits(&mut self, drop_late: bool, max_keys: usize) -> Result<()> {
        require_between("max_keys", max_keys, 1, MAX_KEYS)?;
        (self.settings.drop_late, self.settings.max_keys) = (drop_late, max_keys);
        Ok(())
    }

    /// Says what the times mean, before the first rows or after loading. It is not saved.
    pub fn set_time_scale(&mut self, scale: TimeScale) {
        if std::mem::replace(&mut self.scale, scale) != scale {
            self.tracks.iter_mut().for_each(|track| track.infer_timeline(scale));
        }
    }

    /// Says which columns are counters, before the first rows or after loading. It is not saved.
    pub fn set_counters(&mut self, counters: Counters) -> Result<()> {
        let reads_rates = self.settings.detector.method().domain() == Domain::Reals;
        require(counters.columns.is_empty() || reads_rates, || {
            "counters gives rates, which this model cannot read; choose another model".into()
        })?;
        self.counters = counters;
        Ok(())
    }

    /// How many keys it holds.
    pub fn key_count(&self) -> usize {
        self.keys.all().len()
    }

    /// The score that a change must exceed, once the number of columns is known.
    pub fn threshold(&self) -> Option<f64> {
        self.template.as_ref()?.threshold
    }

    /// The latest time of any key. Without times, the clock is the number of the row.
    pub fn clock(&self) -> Option<i64> {
        self.tracks
            .iter()
            .map(|track| track.timeline.latest())
            .max()
            .filter(|&time| time != NO_TIME)
    }

    /// Takes a batch.
    pub fn update(&mut self, batch: Batch<'_>, interrupt: &Interrupt<'_>) -> Result<Report> {
        self.update_excluding(batch, &[], interrupt)
    }

    /// Takes a batch, and passes over the rows that are `excluded`. Counters are still read there.
    pub fn update_excluding(
        &mut self,
        batch: Batch<'_>,
        excluded: &[bool],
        interrupt: &Interrupt<'_>,
    ) -> Result<Report> {
        if self.ended {
            return Err(Error::Ended);
        }
        if batch.rows.is_empty() {
            return Ok(Report { offset: self.offset(), ..Report::default() });
        }
        let batch = Batch { rows: batch.rows.with_gaps(false), ..batch };
        let template = self.template_for(batch.rows)?;
        let checked = CheckedBatch::new(batch, excluded, &self.settings, self.counts.rows)?;
        let known = self.keys.all().len();
        let outcome = self.route_and_feed(batch, excluded, checked, &template, interrupt);
        if outcome.is_ok() {
            self.template = Some(template);
        } else {
            self.keys.truncate(known);
            self.tracks.truncate(known);
        }
        outcome
    }

    fn template_for(&self, rows: Rows<'_>) -> Result<Template> {
        match &self.template {
            Some(template) => rows.require_width(template.width).map(|()| template.clone()),
            None => Template::new(self.settings.detector.method(), rows.width()),
        }
    }

    fn route_and_feed(
        &mut self,
        batch: Batch<'_>,
        excluded: &[bool],
        checked: CheckedBatch,
        template: &Template,
        interrupt: &Interrupt<'_>,
    ) -> Result<Report> {
        let (rows, offset) = (batch.rows, self.offset());
        let (sorted, routes) =
            self.router.route(&mut self.keys, batch, &self.settings, interrupt)?;
        let feed = &Feed { sorted, checked, scale: self.scale, counters: &self.counters, excluded };
        while self.tracks.len() < self.keys.all().len() {
            interrupt.check()?;
            self.tracks.push(Track::new(Engine::Running(template.detector.clone())));
        }
        if !self.settings.drop_late {
            let late = |route: &Route| self.tracks[route.slot].first_late(feed, route);
            routes.iter().filter_map(late).min().map_or(Ok(()), |row| Err(Error::Late { row }))?;
        }

        let method = self.settings.detector.method();
        let row_cost = method.row_cost(template.width);
        let nanoseconds = rows.len() as f64 * (row_cost + NANOSECONDS_PER_ROW);
        let threads = parallel::threads_for(nanoseconds, self.settings.threads);
        let (domain, mut tracks) = (method.domain(), select(&mut self.tracks, &routes));
        let mut touched = tracks.iter_mut().map(|track| &mut **track);
        template.resume(&mut touched, self.settings.threads, interrupt)?;
        let outcomes = if nanoseconds < LONG_NANOSECONDS {
            interrupt.check_now()?;
            let context = RunContext { domain, row_cost, interrupt: &Interrupt::never() };
            feed_all(tracks.into_iter().zip(&routes), feed, &context, threads)?
        } else {
            let mut copies: Vec<Track> = tracks.iter().map(|track| (**track).clone()).collect();
            let context = RunContext { domain, row_cost, interrupt };
            let outcomes = feed_all(copies.iter_mut().zip(&routes), feed, &context, threads)?;
            interrupt.check_now()?;
            tracks.iter_mut().zip(copies).for_each(|(track, copy)| **track = copy);
            outcomes
        };

        let (mut report, mut found) = (Report { offset, ..Report::default() }, Vec::new());
        self.counts.rows += rows.len() as u64;
        for outcome in outcomes {
            self.counts.skipped += outcome.skipped;
            self.counts.late += outcome.late;
            self.mistimed += outcome.mistimed;
            report.scores.extend(outcome.scores);
            found.extend(outcome.found);
        }
        found.sort_by_key(|found| found.settled_by);
        report.changes.extend(found.into_iter().map(|found| KeyedChange {
            key: self.keys.all()[found.slot].clone(),
            time: found.time,
            change: found.change,
        }));
        Ok(report)
    }

    /// The [open alerts](Detector::open_alerts) of all keys.
    pub fn open_alerts(&mut self, interrupt: &Interrupt<'_>) -> Result<Vec<KeyedChange>> {
        self.resume_all(interrupt)?;
        let of_keys = self.keys.all().iter().zip(&self.tracks).flat_map(|(key, track)| {
            track.open_alerts().map(|(change, time)| KeyedChange { key: key.clone(), time, change })
        });
        Ok(of_keys.collect())
    }

    /// Each key, and a [reading](Detector::gauge) of its detector.
    pub fn gauges(
        &mut self,
        name: &str,
        interrupt: &Interrupt<'_>,
    ) -> Result<Vec<(Key, Option<f64>)>> {
        self.resume_all(interrupt)?;
        let gauges = self.tracks.iter().map(|track| track.running()?.gauge(name));
        Ok(self.keys.all().iter().cloned().zip(gauges).collect())
    }

    /// Ends the keys whose newest row is from before `time`, and forgets them.
    pub fn expire(&mut self, time: i64) -> Report {
        let is_idle = |track: &Track| track.timeline.latest() < time;
        self.end_keys(&self.tracks.iter().map(is_idle).collect::<Vec<_>>())
    }

    /// Ends every key. More rows need a new monitor.
    pub fn flush(&mut self) -> Report {
        self.ended = true;
        self.end_keys(&vec![true; self.tracks.len()])
    }

    fn end_keys(&mut self, ending: &[bool]) -> Report {
        let mut report = Report { offset: self.offset(), ..Report::default() };
        if !ending.contains(&true) {
            return report;
        }
        if let Some(template) = &self.template {
            for (track, _) in self.tracks.iter_mut().zip(ending).filter(|(_, ends)| **ends) {
                // A key whose state is wrong ends with no changes.
                template.resume(&mut std::iter::once(track), Some(1), &Interrupt::never()).ok();
            }
        }
        let (method, mut ends) = (self.settings.detector.method(), ending.iter());
        let tracks = self.tracks.extract_if(.., |_| ends.next() == Some(&true));
        for (key, track) in self.keys.remove(ending).into_iter().zip(tracks) {
            let outcome = track.finish(method, key.is_empty(), &self.counters, self.scale);
            self.counts.skipped += outcome.skipped;
            report.scores.extend(outcome.scores);
            report.changes.extend(outcome.found.into_iter().map(|found| KeyedChange {
                key: key.clone(),
                time: found.time,
                change: found.change,
            }));
        }
        report
    }

    /// The first row whose score is still to come, if there are no keys.
    fn offset(&self) -> u64 {
        let lag = self.settings.detector.method().score_lag();
        self.keys.all().get_index_of([].as_slice()).map_or(0, |slot| self.tracks[slot].scored(lag))
    }
}

/// The track of each route. Routes are in the order of their slots.
fn select<'a>(tracks: &'a mut [Track], routes: &[Route]) -> Vec<&'a mut Track> {
    let (mut rest, mut next) = (tracks.iter_mut(), 0);
    let take = |route: &Route| rest.nth(route.slot - std::mem::replace(&mut next, route.slot + 1));
    routes.iter().filter_map(take).collect()
}

fn feed_all<'a>(
    jobs: impl Iterator<Item = (&'a mut Track, &'a Route)>,
    feed: &Feed<'_>,
    context: &RunContext<'_>,
    threads: usize,
) -> Result<Vec<track::Outcome>> {
    let mut jobs: Vec<_> = jobs.collect();
    let shares = parallel::share_out(&mut jobs, threads, |(_, route)| route.places.len());
    let outcomes = parallel::map(shares, |share| {
        let (mut scratch, mut outcome) = (Scratch::default(), track::Outcome::default());
        for (track, route) in share {
            track.feed(feed, route, context, &mut scratch, &mut outcome)?;
        }
        Ok(outcome)
    });
    outcomes.into_iter().collect()
}
