//! Metachange statistics for a sequence of change points (Algorithm 1).

use std::ops::Range;

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::mcas::{AlongState, Step};
use super::mcat::AlongTime;
use super::normalizer::{Bounds, require_more_rows_than_columns};
use super::smdl::MAX_WINDOW;
use crate::error::{require, require_between, require_memory, require_positive};
use crate::stream::{Domain, Excerpt, Field, History, IntoRows};
use crate::{Error, Interrupt, Result, Rows};

/// The options of the metachange statistics.
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Metachanges {
    /// Rows on each side of a change that describe its state (h).
    #[default(100)]
    pub window: usize,
    /// How fast old intervals are forgotten (r).
    #[default(0.2)]
    pub discount: f64,
    /// The weight of state against time (lambda).
    #[default(0.2)]
    pub weight: f64,
    /// The relative change of the integrated statistic that is a metachange (epsilon).
    #[default(0.25)]
    pub threshold: f64,
    /// A bound in the normaliser. It only shifts the statistic along state.
    pub mu_max: Option<f64>,
    /// The floor on spreads, in the data's units. If not given, it follows the data's scale.
    pub sigma_min: Option<f64>,
}

impl Metachanges {
    /// The statistics along time and along state, their weighted sum, and the alarm.
    pub const FIELDS: [Field; 4] = [
        Field::float("mcat"),
        Field::float("mcas"),
        Field::float("mci"),
        Field::flag("metachange"),
    ];

    /// The values of [`Self::FIELDS`] at each of the rising `points` of a whole series.
    pub fn at_points<'a>(
        &self,
        rows: impl IntoRows<'a>,
        points: &[u64],
        interrupt: &Interrupt<'_>,
    ) -> Result<Vec<[f64; 4]>> {
        let rows = rows.into_rows()?;
        let rows = rows.rows();
        self.validate()?;
        Domain::Reals.check(rows)?;
        if let Some([earlier, later]) = points.windows(2).find(|pair| pair[0] >= pair[1]) {
            return Err(Error::Data(format!(
                "points must rise, but {later} follows {earlier}; sort them and drop repeats"
            )));
        }
        if let Some(last) = points.last().filter(|&&last| last >= rows.len() as u64) {
            return Err(Error::Data(format!(
                "point {last} is not among the {} rows; give the first row of each new regime, \
                 with no end marker",
                rows.len()
            )));
        }
        let mut tracker = Tracker::new(self.clone(), rows.width())?;
        let history = History::new(rows.width(), 0);
        let observe =
            |&index| interrupt.check().map(|()| tracker.observe(index, &history, Some(rows)));
        points.iter().map(observe).collect()
    }

    pub(super) fn validate(&self) -> Result<()> {
        require_between("window", self.window, 2, MAX_WINDOW)?;
        require(0.0 < self.discount && self.discount < 1.0, || {
            format!("discount must be above 0 and below 1, not {:?}", self.discount)
        })?;
        require_between("weight", self.weight, 0.0, 1e6)?;
        require_positive("threshold", self.threshold)?;
        Bounds::new(self.mu_max, self.sigma_min).validate()
    }
}

/// The statistics, change after change.
#[derive(Clone)]
pub(super) struct Tracker {
    options: Metachanges,
    along_time: AlongTime,
    along_state: AlongState,
    last_integrated: f64,
    excerpt: Excerpt,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SavedTracker {
    along_time: AlongTime,
    last_step: Option<Step>,
    last_integrated: f64,
}

impl Tracker {
    pub fn new(options: Metachanges, width: usize) -> Result<Self> {
        require_more_rows_than_columns(options.window, width)?;
        let floats = width as f64 * (6 * options.window + 16 * width) as f64;
        require_memory(floats, "use fewer columns or a shorter window")?;
        Ok(Self {
            along_time: AlongTime::default(),
            along_state: AlongState::new(options.window, width, options.mu_max, options.sigma_min),
            last_integrated: f64::NAN,
            excerpt: Excerpt::default(),
            options,
        })
    }

    pub fn window(&self) -> u64 {
        self.options.window as u64
    }

    /// The rows that the statistics of a change read, unless it is too near the start.
    pub fn neighbourhood(&self, index: u64) -> Option<Range<u64>> {
        Some(index.checked_sub(self.window())?..index + self.window() + 1)
    }

    /// The values of [`Metachanges::FIELDS`] for the next change.
    pub fn observe(&mut self, index: u64, history: &History, batch: Option<Rows<'_>>) -> [f64; 4] {
        let rows = self.neighbourhood(index);
        let whole = rows.is_some_and(|rows| history.copy(rows, batch, &mut self.excerpt));
        let along_state = self.along_state.observe(whole.then_some(&mut self.excerpt));
        let along_time = self.along_time.observe(index, self.options.discount);
        let integrated = along_time + self.options.weight * along_state;
        let last = std::mem::replace(&mut self.last_integrated, integrated);
        // Multiplied out, a change rate over zero needs no special case, and NaN is no alarm.
        let alarm = (integrated - last).abs() > self.options.threshold * last.abs();
        [along_time, along_state, integrated, f64::from(alarm)]
    }

    pub fn save(&self) -> SavedTracker {
        SavedTracker {
            along_time: self.along_time.clone(),
            last_step: self.along_state.last_step.clone(),
            last_integrated: self.last_integrated,
        }
    }

    pub fn restore(&mut self, saved: SavedTracker, width: usize) -> Result<()> {
        if saved.last_step.as_ref().is_some_and(|step| !step.fits(width)) {
            return Err(Error::damaged("its last change has other columns"));
        }
        self.along_time = saved.along_time;
        self.along_state.last_step = saved.last_step;
        self.last_integrated = saved.last_integrated;
        Ok(())
    }
}
