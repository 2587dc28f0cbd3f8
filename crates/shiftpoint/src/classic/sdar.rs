//! Sequentially discounted autoregression: one stage of `ChangeFinder`.

use std::f64::consts::TAU;

use libm::{log, pow};
use serde::{Deserialize, Serialize};

use crate::numeric::saturate;

pub(super) const MAX_ORDER: usize = 32;
/// A value counts as at most this many deviations from its prediction, so none blinds the model.
const MAX_DEVIATIONS: f64 = 20.0;
const MIN_VARIANCE: f64 = 1e-290;

/// How both stages learn.
#[derive(Debug, Clone)]
pub(super) struct Hyperparameters {
    discount: f64,
    /// If the order is chosen, the factor by which one more lag must shrink the error.
    lag_price: Option<f64>,
    /// The coefficients of Levinson's recursion; nothing in them outlives a row.
    coefficients: Vec<f64>,
}

impl Hyperparameters {
    /// With `choose`, each row takes the order up to `order` that has the least BIC.
    pub fn new(discount: f64, order: usize, choose: bool) -> Self {
        // `n ln(error) + order ln(n)` is least where `error * n^(order / n)` is.
        let rows = (2.0 - discount) / discount;
        let lag_price = choose.then(|| pow(rows, rows.recip()));
        Self { discount, lag_price, coefficients: vec![0.0; order] }
    }

    /// The next deviation from the mean, by the Yule-Walker equations.
    fn predict(&mut self, model: &Sdar) -> f64 {
        let (covariances, lags) = (&model.covariances, &model.lags);
        let (mut error, mut price) = (covariances[0], 1.0);
        let (mut prediction, mut min_cost) = (0.0, error);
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
                let terms = self.coefficients[..order].iter().zip(lags);
                prediction = terms.map(|(a, lag)| a * (lag - model.mean)).sum();
            }
        }
        prediction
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
    /// The last values, newest first.
    lags: Vec<f64>,
    /// Of the errors of prediction. It is zero for as long as all values have been equal.
    variance: f64,
    /// Losses are relative to this log variance, which gives a flat start a loss free of units.
    log_unit: f64,
}

impl Sdar {
    pub fn new(order: usize) -> Self {
        let (covariances, lags) = (vec![0.0; order + 1], vec![0.0; order]);
        Self { rows: 0, mean: 0.0, covariances, lags, variance: 0.0, log_unit: 0.0 }
    }

    pub fn fits(&self, order: usize, rows_seen: u64) -> bool {
        let numbers = [self.mean, self.variance, self.log_unit];
        (self.covariances.len(), self.lags.len()) == (order + 1, order)
            && self.rows <= rows_seen
            && self.variance >= 0.0
            && numbers.iter().chain(&self.covariances).chain(&self.lags).all(|x| x.is_finite())
    }

    /// Scores a value by the model so far, and then learns from it.
    pub fn observe(
        &mut self,
        value: f64,
        min_variance: f64,
        learning: &mut Hyperparameters,
    ) -> PredictionError {
        if self.rows == 0 {
            self.mean = value;
            self.lags.fill(value);
        }
        self.rows += 1;
        let prediction = self.mean + learning.predict(self);
        let error = value - prediction;
        self.variance = self.variance.max(min_variance);
        if self.variance == 0.0 {
            if error == 0.0 {
                return PredictionError { loss: log(TAU) / 2.0, surprise: 0.0 };
            }
            // The first departure from a constant is as surprising as any can be.
            self.variance = (error / MAX_DEVIATIONS).powi(2).max(MIN_VARIANCE);
            self.log_unit = log(self.variance);
        }
        let (mut value, mut surprise) = (value, error * error / self.variance);
        if surprise > MAX_DEVIATIONS * MAX_DEVIATIONS {
            value = saturate(prediction + (MAX_DEVIATIONS * self.variance.sqrt()).copysign(error));
            surprise = MAX_DEVIATIONS * MAX_DEVIATIONS;
        }
        let loss = (log(TAU * self.variance) - self.log_unit + surprise) / 2.0;
        self.learn(value, surprise, learning.discount);
        PredictionError { loss, surprise }
    }

    fn learn(&mut self, value: f64, surprise: f64, discount: f64) {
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
