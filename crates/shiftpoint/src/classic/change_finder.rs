//! `ChangeFinder`, of Takeuchi and Yamanishi, "A Unifying Framework for Detecting Outliers and
//! Change Points from Time Series", 2006.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::sdar::{Hyperparameters, MAX_ORDER, PredictionError, Sdar};
use super::{TYPICAL_WINDOW, require_one_column};
use crate::error::{require, require_between, require_finite};
use crate::numeric::{first_above, maximum, saturate};
use crate::stream::{Detector, Field, Method, Peak, PeakPicker, PeakRule, saved};
use crate::{Change, Error, Result, Rows};

const DEFAULT_MAX_ORDER: usize = 4;
/// Each stage learns from this many rows before its losses are used.
const WARM_UP_ROWS: usize = 30;
/// How many times `smoothing` a row waits to be learnt. A model that learns at once has taken in
/// a small step before the two averages have gathered its losses.
const DELAY: usize = 3;
/// It waits at most this share of the model's memory, or the model would be out of date.
const MAX_DELAY_SHARE: f64 = 0.31;
/// A model with a memory of fewer rows than this errs, and its losses vary, so much the more.
const STEADY_ROWS: f64 = 50.0;

/// Scores one column by how badly an autoregression predicts the smoothed losses of another.
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ChangeFinder {
    /// The weight of the newest row (r).
    #[default(0.02)]
    pub discount: f64,
    /// The lags of each autoregression (k). If not given, BIC chooses anew at each row.
    pub order: Option<usize>,
    /// The most lags that BIC may choose; 4 if not given.
    pub max_order: Option<usize>,
    /// Rows over which each stage's losses are averaged (T).
    #[default(5)]
    pub smoothing: usize,
    /// The score that a change must exceed. `benches/tuning/thresholds.py` checks the default.
    #[default(15.0)]
    pub threshold: f64,
    /// 1, or 0 for the method of version 0.1, whose models learn from each row at once. Options
    /// that were saved without it have 0.
    #[default(1)]
    #[serde(default)]
    pub revision: u8,
}

impl ChangeFinder {
    fn lags(&self) -> usize {
        self.order.or(self.max_order).unwrap_or(DEFAULT_MAX_ORDER)
    }

    fn delay(&self) -> usize {
        let longest = (MAX_DELAY_SHARE / self.discount) as usize;
        if self.revision > 0 { longest.min(DELAY * self.smoothing) } else { 0 }
    }

    /// The floor on the second stage's variance: about what Gaussian noise gives it.
    fn min_loss_variance(&self) -> f64 {
        let of_a_loss =
            if self.revision > 0 { (STEADY_ROWS * self.discount).max(1.0).powi(2) } else { 0.1 };
        of_a_loss / self.smoothing.pow(2) as f64
    }

    /// One change echoes through both smoothings, and its scores make one peak within this many.
    fn radius(&self) -> usize {
        4 * self.smoothing + 10
    }
}

impl Method for ChangeFinder {
    fn validate(&self) -> Result<()> {
        require_between("revision", self.revision, 0, 1)?;
        require_between("discount", self.discount, 1e-9, 0.5)?;
        require(self.order.is_none() || self.max_order.is_none(), || {
            "max_order limits the choice of an order; give one of the two, not both".into()
        })?;
        let name = if self.order.is_some() { "order" } else { "max_order" };
        require_between(name, self.lags(), 1, MAX_ORDER)?;
        require_between("smoothing", self.smoothing, 1, 1000)?;
        require_finite("threshold", self.threshold)
    }

    fn start(&self, width: usize) -> Result<Box<dyn Detector>> {
        require_one_column("ChangeFinder", width)?;
        let stage = Stage { model: Sdar::new(self.lags()), losses: vec![0.0; self.smoothing] };
        Ok(Box::new(TwoStages {
            learning: Hyperparameters::new(
                self.discount,
                self.lags(),
                self.order.is_none(),
                self.delay(),
            ),
            picker: PeakPicker::new(PeakRule::Within(self.radius()), self.threshold),
            state: State {
                first: stage.clone(),
                second: stage,
                last_value: 0.0,
                repeats: 0,
                scores: Vec::new(),
                surprises: Vec::new(),
            },
            rows_seen: 0,
            options: self.clone(),
        }))
    }

    fn fields(&self) -> Vec<Field> {
        Vec::new()
    }

    fn score_lag(&self) -> usize {
        0
    }

    fn max_delay(&self) -> Option<usize> {
        Some(2 * self.radius())
    }

    fn window(&self) -> usize {
        TYPICAL_WINDOW
    }

    fn threshold(&self, _width: usize) -> Option<f64> {
        Some(self.threshold)
    }

    fn row_cost(&self, _width: usize) -> f64 {
        (60 + 2 * self.lags() * (self.lags() + 10) + 3 * self.smoothing) as f64
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct Stage {
    model: Sdar,
    /// The last losses, newest first.
    losses: Vec<f64>,
}

impl Stage {
    /// The mean of this loss and those before it.
    fn smooth(&mut self, loss: f64) -> f64 {
        let (mut newer, mut sum) = (loss, 0.0);
        for slot in &mut self.losses {
            sum += newer;
            std::mem::swap(slot, &mut newer);
        }
        sum / self.losses.len() as f64
    }
}

#[derive(Clone, Serialize, Deserialize)]
struct State {
    first: Stage,
    second: Stage,
    last_value: f64,
    /// How many rows in a row have equalled the one before.
    repeats: u64,
    /// Of the rows that an unsettled change may need, oldest first.
    scores: Vec<f64>,
    surprises: Vec<f64>,
}

#[derive(Clone)]
struct TwoStages {
    options: ChangeFinder,
    learning: Hyperparameters,
    picker: PeakPicker,
    state: State,
    rows_seen: u64,
}

impl TwoStages {
    fn score(&mut self, value: f64) -> f64 {
        let State { first, second, last_value, repeats, surprises, .. } = &mut self.state;
        let repeated = self.rows_seen > 0 && value == *last_value;
        (*last_value, *repeats) = (value, if repeated { *repeats + 1 } else { 0 });
        self.rows_seen += 1;
        // A flat stretch that outlasts the model's memory would only collapse its variance.
        let miss = if *repeats as f64 * self.options.discount > 1.0 {
            PredictionError { loss: first.losses[0], surprise: 0.0 }
        } else {
            first.model.observe(value, 0.0, &mut self.learning)
        };
        surprises.push(miss.surprise);
        let smoothed = first.smooth(miss.loss);
        let warm_up = (WARM_UP_ROWS + self.options.delay() + self.options.smoothing) as u64;
        if self.rows_seen < warm_up {
            return f64::NAN;
        }
        let min_variance = self.options.min_loss_variance();
        let loss = second.model.observe(smoothed, min_variance, &mut self.learning).loss;
        let score = second.smooth(loss);
        if self.rows_seen < 2 * warm_up { f64::NAN } else { score }
    }

    /// Smoothing delays the peak, so the change is sought among the rows that led to it.
    fn change(&self, peak: Peak, detected_at: u64) -> Change {
        let oldest = self.rows_seen - self.state.surprises.len() as u64;
        let start = peak.position.saturating_sub(self.options.radius() as u64).max(oldest);
        let surprises =
            &self.state.surprises[(start - oldest) as usize..=(peak.position - oldest) as usize];
        let found = if self.options.revision > 0 { rise(surprises) } else { worst(surprises) };
        let index = found.map_or(peak.position, |at| start + at as u64);
        Change { index, detected_at, score: peak.score, details: Vec::new() }
    }
}

/// The likeliest start of a rise in the errors' variance that lasts to the end.
fn rise(surprises: &[f64]) -> Option<usize> {
    let (mut sum, mut best, mut best_gain) = (0.0, None, 0.0);
    for (at, surprise) in surprises.iter().enumerate().rev() {
        sum += surprise;
        let rows = (surprises.len() - at) as f64;
        let gain = sum - rows * (1.0 + libm::log(sum / rows));
        if sum > rows && gain > best_gain {
            (best, best_gain) = (Some(at), gain);
        }
    }
    best
}

/// The worst predicted row. Capped surprises differ by rounding alone, and the first is taken.
fn worst(surprises: &[f64]) -> Option<usize> {
    first_above(surprises, maximum(surprises) * (1.0 - 1e-9))
}

impl Detector for TwoStages {
    fn advance(&mut self, rows: Rows<'_>, scores: &mut [f64], changes: &mut Vec<Change>) {
        for (score, value) in scores.iter_mut().zip(rows.values(0)) {
            *score = self.score(saturate(value));
        }
        let mut peaks = Vec::new();
        self.picker.feed(scores, |peak, settled_at| peaks.push((peak, settled_at)));
        changes.extend(peaks.into_iter().map(|(peak, at)| self.change(peak, at)));
        self.state.scores.extend_from_slice(scores);
        for recent in [&mut self.state.scores, &mut self.state.surprises] {
            recent.drain(..recent.len().saturating_sub(2 * self.options.radius()));
        }
    }

    fn finish(&mut self, changes: &mut Vec<Change>) {
        let peak = self.picker.finish();
        changes.extend(peak.map(|peak| self.change(peak, self.rows_seen - 1)));
    }

    fn quiet_rows(&self) -> usize {
        self.picker.quiet_scores()
    }

    fn save(&self) -> Vec<u8> {
        saved::encode(&self.state)
    }

    fn restore(&mut self, saved: &[u8], rows_seen: u64) -> Result<()> {
        let state: State = saved::decode(saved)?;
        let kept = rows_seen.min(2 * self.options.radius() as u64);
        let fits = |stage: &Stage| {
            stage.model.fits(self.options.lags(), self.options.delay(), rows_seen)
                && stage.losses.len() == self.options.smoothing
        };
        if !(fits(&state.first) && fits(&state.second))
            || state.repeats >= rows_seen
            || [state.scores.len(), state.surprises.len()] != [kept as usize; 2]
        {
            return Err(Error::damaged("its models do not fit its options"));
        }
        self.picker.restart(rows_seen - kept);
        self.picker.feed(&state.scores, |_, _| ());
        (self.state, self.rows_seen) = (state, rows_seen);
        Ok(())
    }
}
