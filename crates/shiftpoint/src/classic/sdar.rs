//! Sequentially discounted autoregression: one stage of `ChangeFinder`.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use libm::{log, pow};
use serde::{Deserialize, Serialize};

use crate::numeric::saturate;

pub(super) const MAX_ORDER: usize = 32;
/// A value counts as at most this many deviations from its prediction, so none blinds the model.
const MAX_DEVIATIONS: f64 = 20.0;
const MAX_SURPRISE: f64 = MAX_DEVIATIONS * MAX_DEVIATIONS;
const MIN_VARIANCE: f64 = 1e-290;

/// How both stages learn.
#[derive(Debug, Clone)]
pub(super) struct Hyperparameters {
    discount: f64,
    /// If the order is chosen, the factor by which one more lag must shrink the error.
    lag_price: Option<f64>,
    /// How many rows a value waits before a model learns from it.
    delay: usize,
    /// The coefficients of Levinson's recursion; nothing in them outlives a row.
    coefficients: Vec<f64>,
    /// Those of the order that was chosen.
    chosen: Vec<f64>,
}

impl Hyperparameters {
    /// With `choose`, each row takes the order up to `order` that has the least BIC.
    pub fn new(discount: f64, order: usize, choose: bool, delay: usize) -> Self {
        // `n ln(error) + order ln(n)` is least where `error * n^(order / n)` is.
        let rows = (2.0 - discount) / discount;
        let lag_price = choose.then(|| pow(rows, rows.recip()));
        Self { discount, lag_price, delay, coefficients: vec![0.0; order], chosen: Vec::new() }
    }

    /// The coefficients that solve the Yule-Walker equations.
    fn solve(&mut self, covariances: &[f64]) -> &[f64] {
        let (mut error, mut price) = (covariances[0], 1.0);
        let mut min_cost = error;
        self.chosen.clear();
        for order in 1..=self.coefficients.len() {
            let (known, next) = self.coefficients[..order].split_at_mut(order - 1);
            let explained = known.iter().zip(covariances[1..order].iter().rev());
            let unexplained = explained.fold(covariances[order], |rest, (a, c)| rest - a * c);
            // Discounted covariances need not be those of any process; the order stops short then.
            // The second row's are on the very edge, where rounding must not decide.
            if unexplained.abs() >= error * (1.0 - 1e-9) {
                break;
            }
            let reflection = unexplained / error;
            for low in 0..order / 2 {
                let high = order - 2 - low;
                let (a, b) = (known[low], known[high]);
                (known[low], known[high]) = (a - reflection * b, b - reflection * a);
            }
            next[0] = reflection;
            error -= reflection * unexplained;
            price *= self.lag_price.unwrap_or(1.0);
            if error * price < min_cost || self.lag_price.is_none() {
                min_cost = error * price;
                self.coefficients[..order].clone_into(&mut self.chosen);
            }
        }
        &self.chosen
    }
}

/// How badly a value was predicted.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct PredictionError {
    /// Its code length.
    pub loss: f64,
    /// Its squared error, in variances.
    pub surprise: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Sdar {
    rows: u64,
    mean: f64,
    /// From lag 0.
    covariances: Vec<f64>,
    /// The last values that it has learnt from, newest first.
    lags: Vec<f64>,
    /// The values since, newest first.
    #[serde(default)]
    waiting: VecDeque<f64>,
    /// Of the errors of prediction. It is zero for as long as all values have been equal.
    variance: f64,
    /// Losses are relative to this log variance, which gives a flat start a loss free of units.
    log_unit: f64,
}

impl Sdar {
    pub fn new(order: usize) -> Self {
        let (covariances, lags) = (vec![0.0; order + 1], vec![0.0; order]);
        let waiting = VecDeque::new();
        Self { rows: 0, mean: 0.0, covariances, lags, waiting, variance: 0.0, log_unit: 0.0 }
    }

    pub fn fits(&self, order: usize, delay: usize, rows_seen: u64) -> bool {
        let numbers = [self.mean, self.variance, self.log_unit];
        (self.covariances.len(), self.lags.len()) == (order + 1, order)
            && self.rows <= rows_seen
            && self.waiting.len() <= delay
            && self.waiting.iter().all(|&value| value == saturate(value))
            && self.variance >= 0.0
            && numbers.iter().chain(&self.covariances).chain(&self.lags).all(|x| x.is_finite())
    }

    /// Scores a value by the model so far, and then learns from the one that has waited its time.
    pub fn observe(
        &mut self,
        value: f64,
        min_variance: f64,
        learning: &mut Hyperparameters,
    ) -> PredictionError {
        if self.rows == 0 && self.waiting.is_empty() {
            self.mean = value;
            self.lags.fill(value);
        }
        self.variance = self.variance.max(min_variance);
        let Hyperparameters { discount, delay, .. } = *learning;
        let coefficients = learning.solve(&self.covariances);
        let prediction = self.predict(coefficients, self.waiting.iter().chain(&self.lags));
        let miss = self.assess(value - prediction);
        self.waiting.push_front(value);
        if self.waiting.len() > delay
            && let Some(oldest) = self.waiting.pop_back()
        {
            self.learn(oldest, self.predict(coefficients, self.lags.iter()), discount);
        }
        miss
    }

    fn predict<'a>(&self, coefficients: &[f64], lags: impl Iterator<Item = &'a f64>) -> f64 {
        let terms = coefficients.iter().zip(lags);
        self.mean + terms.map(|(a, lag)| a * (lag - self.mean)).sum::<f64>()
    }

    fn assess(&self, error: f64) -> PredictionError {
        if self.variance == 0.0 {
            // A departure from a constant is as surprising as any can be.
            let surprise = if error == 0.0 { 0.0 } else { MAX_SURPRISE };
            return PredictionError { loss: (log(TAU) + surprise) / 2.0, surprise };
        }
        let surprise = (error * error / self.variance).min(MAX_SURPRISE);
        let loss = (log(TAU * self.variance) - self.log_unit + surprise) / 2.0;
        PredictionError { loss, surprise }
    }

    fn learn(&mut self, mut value: f64, prediction: f64, discount: f64) {
        self.rows += 1;
        let error = value - prediction;
        if self.variance == 0.0 {
            if error == 0.0 {
                return;
            }
            self.variance = (error / MAX_DEVIATIONS).powi(2).max(MIN_VARIANCE);
            self.log_unit = log(self.variance);
        }
        let mut surprise = error * error / self.variance;
        if surprise > MAX_SURPRISE {
            value = saturate(prediction + (MAX_DEVIATIONS * self.variance.sqrt()).copysign(error));
            surprise = MAX_SURPRISE;
        }
        // The first rows weigh equally, so that no starting value lingers.
        let weight = discount.max((self.rows as f64).recip());
        self.variance = (self.variance * (1.0 + weight * (surprise - 1.0))).max(MIN_VARIANCE);
        self.mean += weight * (value - self.mean);
        let deviation = value - self.mean;
        self.covariances[0] += weight * (deviation * deviation - self.covariances[0]);
        let mut newer = value;
        for (covariance, lag) in self.covariances[1..].iter_mut().zip(&mut self.lags) {
            *covariance += weight * (deviation * (*lag - self.mean) - *covariance);
            std::mem::swap(lag, &mut newer);
        }
    }
}
