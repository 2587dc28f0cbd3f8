//! Online metachange detection around any detector.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::flapping::Flapping;
use super::metachanges::{Metachanges, SavedTracker, Tracker};
use crate::error::require;
use crate::stream::{
    AsMethod, ClockUse, Detector, Domain, Field, History, Method, RunContext, SavedHistory, saved,
};
use crate::{Change, Error, Result, Rows};

/// Adds the statistics of [`Metachanges`] to the changes of another method.
///
/// ```
/// use shiftpoint::Stream;
/// use shiftpoint::mdl::{Mcd, Smdl};
///
/// // Steps 50 rows apart, and then one after 450.
/// let level = |row: u32| f64::from(row < 400 && row / 50 % 2 == 1 || row >= 800);
/// let detector = Box::new(Smdl { window: 10, ..Smdl::default() });
/// let mut stream = Stream::with_method(Mcd { detector, ..Mcd::default() })?;
/// let changes = stream.update(&(0..850).map(level).collect::<Vec<_>>())?.changes;
/// let metachange = changes.iter().find(|change| change.details.last() == Some(&1.0));
/// assert_eq!(metachange.map(|change| change.index), Some(800));
/// # Ok::<(), shiftpoint::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Mcd<D> {
    /// The method that finds the changes.
    pub detector: Box<D>,
    /// Rows on each side of a change that describe its state; the detector's if not given.
    pub window: Option<usize>,
    /// See [`Metachanges::discount`].
    pub discount: f64,
    /// See [`Metachanges::weight`].
    pub weight: f64,
    /// See [`Metachanges::threshold`].
    pub threshold: f64,
    /// See [`Metachanges::mu_max`].
    pub mu_max: Option<f64>,
    /// See [`Metachanges::sigma_min`].
    pub sigma_min: Option<f64>,
}

impl<D: Default> Default for Mcd<D> {
    fn default() -> Self {
        let Metachanges { discount, weight, threshold, mu_max, sigma_min, .. } =
            Metachanges::default();
        let (detector, window) = (Box::default(), None);
        Self { detector, window, discount, weight, threshold, mu_max, sigma_min }
    }
}

impl<D: AsMethod> Mcd<D> {
    fn inner(&self) -> &dyn Method {
        self.detector.method()
    }

    fn statistics(&self) -> Metachanges {
        let Self { discount, weight, threshold, mu_max, sigma_min, .. } = *self;
        Metachanges { window: self.window(), discount, weight, threshold, mu_max, sigma_min }
    }
}

impl<D: AsMethod> Method for Mcd<D> {
    fn validate(&self) -> Result<()> {
        require(!self.inner().fields().ends_with(&Metachanges::FIELDS), || {
            "this detector already reports metachanges; wrap the one inside it".into()
        })?;
        self.inner().validate()?;
        self.statistics().validate()
    }

    fn start(&self, width: usize) -> Result<Box<dyn Detector>> {
        let has_recoveries = self.inner().fields().contains(&Field::flag("recovered"));
        Ok(Box::new(McdDetector {
            flapping: has_recoveries.then(Flapping::default),
            tracker: Tracker::new(self.statistics(), width)?,
            inner: self.inner().start(width)?,
            inner_fields: self.inner().fields().len(),
            history: History::new(width, self.inner().lookback() + 2 * self.window() + 1),
            waiting: VecDeque::new(),
        }))
    }

    fn fields(&self) -> Vec<Field> {
        [self.inner().fields(), Metachanges::FIELDS.into()].concat()
    }

    fn domain(&self) -> Domain {
        self.inner().domain()
    }

    fn clock_use(&self) -> ClockUse {
        self.inner().clock_use()
    }

    fn score_lag(&self) -> usize {
        self.inner().score_lag()
    }

    fn max_delay(&self) -> Option<usize> {
        self.inner().max_delay().map(|delay| delay.max(self.window()))
    }

    fn lookback(&self) -> usize {
        self.inner().lookback().max(self.window())
    }

    fn window(&self) -> usize {
        self.window.unwrap_or_else(|| self.inner().window())
    }

    fn threshold(&self, width: usize) -> Option<f64> {
        self.inner().threshold(width)
    }

    fn row_cost(&self, width: usize) -> f64 {
        self.inner().row_cost(width)
    }
}

#[derive(Clone)]
struct McdDetector {
    inner: Box<dyn Detector>,
    inner_fields: usize,
    tracker: Tracker,
    /// For a detector that reports recoveries.
    flapping: Option<Flapping>,
    history: History,
    /// Changes whose window of later rows has not yet arrived.
    waiting: VecDeque<Change>,
}

#[derive(Serialize, Deserialize)]
struct SavedMcd {
    inner: ByteBuf,
    tracker: SavedTracker,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    flapping: Option<Flapping>,
    history: SavedHistory,
    waiting: VecDeque<Change>,
}

impl McdDetector {
    /// Reports the changes whose rows are all here. No batch means that no more will come.
    fn release(&mut self, batch: Option<Rows<'_>>, found: Vec<Change>, out: &mut Vec<Change>) {
        let end = self.history.end() + batch.map_or(0, |batch| batch.len() as u64);
        self.waiting.extend(found);
        while let Some(mut change) = self.waiting.pop_front() {
            let last_row = change.index + self.tracker.window();
            if last_row >= end && batch.is_some() {
                self.waiting.push_front(change);
                break;
            }
            change.detected_at = change.detected_at.max(last_row.min(end - 1));
            let [statistics @ .., alarm] = self.tracker.observe(change.index, &self.history, batch);
            let flaps = self.flapping.as_mut().is_some_and(|rule| rule.observe(change.index));
            change.details.extend(statistics);
            change.details.push(if flaps { 1.0 } else { alarm });
            out.push(change);
        }
        if let Some(batch) = batch {
            let open = self.inner.open_candidate();
            self.history.append(batch, open.and_then(|index| self.tracker.neighbourhood(index)));
        }
    }
}

impl Detector for McdDetector {
    fn advance(&mut self, rows: Rows<'_>, scores: &mut [f64], changes: &mut Vec<Change>) {
        let mut found = Vec::new();
        self.inner.advance(rows, scores, &mut found);
        self.release(Some(rows), found, changes);
    }

    fn run(
        &mut self,
        rows: Rows<'_>,
        scores: &mut [f64],
        changes: &mut Vec<Change>,
        context: &RunContext<'_>,
    ) -> Result<()> {
        // Large enough for the inner detector's threads, and small enough to stop between.
        const ROWS_AT_ONCE: usize = 1 << 20;
        for (number, scores) in scores.chunks_mut(ROWS_AT_ONCE).enumerate() {
            let part = rows.slice(number * ROWS_AT_ONCE..number * ROWS_AT_ONCE + scores.len());
            let mut found = Vec::new();
            self.inner.run(part, scores, &mut found, context)?;
            self.release(Some(part), found, changes);
        }
        Ok(())
    }

    fn finish(&mut self, changes: &mut Vec<Change>) {
        let mut found = Vec::new();
        self.inner.finish(&mut found);
        self.release(None, found, changes);
    }

    fn quiet_rows(&self) -> usize {
        let until_due = |next: &Change| next.index + self.tracker.window() - self.history.end();
        self.inner.quiet_rows().min(self.waiting.front().map_or(u64::MAX, until_due) as usize)
    }

    fn open_candidate(&self) -> Option<u64> {
        self.inner.open_candidate()
    }

    fn open_alerts(&self) -> Vec<Change> {
        let mut alerts = self.inner.open_alerts();
        for alert in &mut alerts {
            alert.details.resize(self.inner_fields + Metachanges::FIELDS.len(), 0.0);
        }
        alerts
    }

    fn gauge(&self, name: &str) -> Option<f64> {
        self.inner.gauge(name)
    }

    fn save(&self) -> Vec<u8> {
        saved::encode(&SavedMcd {
            inner: self.inner.save().into(),
            tracker: self.tracker.save(),
            flapping: self.flapping.clone(),
            history: self.history.save(),
            waiting: self.waiting.clone(),
        })
    }

    fn restore(&mut self, saved: &[u8], rows_seen: u64) -> Result<()> {
        let SavedMcd { inner, tracker, flapping, history, waiting } = saved::decode(saved)?;
        let recent = rows_seen.saturating_sub(self.tracker.window())..rows_seen;
        let fits = |change: &Change| {
            recent.contains(&change.index) && change.details.len() == self.inner_fields
        };
        if !waiting.iter().all(fits) {
            return Err(Error::damaged("a waiting change does not fit"));
        }
        (self.waiting, self.flapping) = (waiting, flapping);
        self.inner.restore(&inner, rows_seen)?;
        self.tracker.restore(tracker, self.history.width())?;
        self.history.restore(history, rows_seen).map(drop)
    }
}
