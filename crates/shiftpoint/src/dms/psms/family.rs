//! The families of one parameter: their Fisher length and their code lengths.

use std::f64::consts::{SQRT_2, TAU};

use serde::{Deserialize, Serialize};

use crate::dms::values::{self, MAX_MAGNITUDE};
use crate::{Result, Rows};

/// A scale is sought down to this share of the greatest.
const MIN_RELATIVE_SCALE: f64 = 1e-50;
/// Stands in for the cost of the impossible, and unlike infinity is nothing when taken zero times.
const IMPOSSIBLE: f64 = 1e300;

/// A distribution whose one parameter changes now and then.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Family {
    /// Bits, by the probability of a one.
    #[default]
    Bernoulli,
    /// Counts, by their mean.
    Poisson,
    /// Waiting times, by their mean.
    Exponential,
    /// Gaussian numbers of one spread, by their mean.
    GaussianMean,
    /// Gaussian numbers of one mean, by their standard deviation.
    GaussianSpread,
}

impl Family {
    pub(super) fn check(self, series: &[f64]) -> Result<()> {
        let rows = Rows::column(series);
        let rule = |what| format!("this family reads only {what}; choose another family");
        match self {
            Self::Bernoulli => values::check(rows, |x| x == 0.0 || x == 1.0, &rule("0 and 1")),
            Self::Poisson => {
                let is_count = |x: f64| x == (x as u64 % (1 << 53)) as f64;
                values::check(rows, is_count, &rule("whole numbers from 0, below 2**53"))
            }
            Self::Exponential => values::check(rows, |x| x >= 0.0, &rule("numbers from 0")),
            Self::GaussianMean | Self::GaussianSpread => values::check_numbers(rows),
        }
    }

    /// The least and the greatest parameter there is.
    pub(super) fn limits(self) -> (f64, f64) {
        match self {
            Self::Bernoulli => (0.0, 1.0),
            Self::Poisson => (0.0, MAX_MAGNITUDE),
            Self::Exponential | Self::GaussianSpread => (1.0 / MAX_MAGNITUDE, MAX_MAGNITUDE),
            Self::GaussianMean => (-MAX_MAGNITUDE, MAX_MAGNITUDE),
        }
    }

    fn is_scale(self) -> bool {
        matches!(self, Self::Exponential | Self::GaussianSpread)
    }
}

/// A family, with everything fixed but the parameter.
#[derive(Debug, Clone, Copy)]
pub(super) struct Source {
    family: Family,
    low: f64,
    high: f64,
    /// Values are measured from here, in these units, so that the data's own don't matter.
    origin: f64,
    unit: f64,
}

impl Source {
    /// Takes from the series whatever is not given.
    pub fn new(
        family: Family,
        series: &[f64],
        bounds: Option<(f64, f64)>,
        mean: Option<f64>,
        sigma: Option<f64>,
    ) -> Self {
        let origin = match family {
            Family::GaussianSpread => mean.or_else(|| values::median(series.iter().copied())),
            _ => None,
        };
        let origin = origin.unwrap_or(0.0);
        let (low, high) = bounds.unwrap_or_else(|| match family {
            Family::Bernoulli => (0.0, 1.0),
            Family::Poisson | Family::GaussianMean => extremes(series.iter().copied()),
            Family::Exponential | Family::GaussianSpread => {
                let sizes = series.iter().map(|value| (value - origin).abs());
                let (low, high) = extremes(sizes.clone().filter(|size| size.is_normal()));
                // No scale is zero, but a stretch of zeros needs one below all the others.
                let zeros = sizes.filter(|size| !size.is_normal()).count();
                (if zeros > 1 { low / 10.0 } else { low }, high)
            }
        });
        if family == Family::GaussianMean {
            // The median distance between two standard Gaussian numbers.
            const TYPICAL_STEP: f64 = 0.953_872_552_408_939_8;
            let unit = sigma.unwrap_or_else(|| values::typical_step(series) / TYPICAL_STEP);
            Self { family, low, high, origin: (low + high) / 2.0, unit }
        } else if family.is_scale() {
            Self { family, low: low.max(high * MIN_RELATIVE_SCALE), high, origin, unit: high }
        } else {
            Self { family, low, high, origin, unit: 1.0 }
        }
    }

    fn standard(&self, value: f64) -> f64 {
        ((value - self.origin) / self.unit).clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE)
    }

    /// The integral of the root of the Fisher information, up to a parameter.
    fn arc(&self, parameter: f64) -> f64 {
        match self.family {
            Family::Bernoulli => 2.0 * parameter.sqrt().asin(),
            Family::Poisson => 2.0 * parameter.sqrt(),
            Family::Exponential => (parameter / self.unit).ln(),
            Family::GaussianMean => self.standard(parameter),
            Family::GaussianSpread => SQRT_2 * (parameter / self.unit).ln(),
        }
    }

    fn parameter(&self, arc: f64) -> f64 {
        match self.family {
            Family::Bernoulli => (arc / 2.0).sin().powi(2),
            Family::Poisson => (arc / 2.0).powi(2),
            Family::Exponential => arc.exp() * self.unit,
            Family::GaussianMean => arc * self.unit + self.origin,
            Family::GaussianSpread => (arc / SQRT_2).exp() * self.unit,
        }
    }

    pub fn fisher_length(&self) -> f64 {
        self.arc(self.high) - self.arc(self.low)
    }

    /// Two or more parameters at equal steps of Fisher length (Equation 17).
    pub fn grid(&self, size: usize) -> Vec<f64> {
        let (first, step) = (self.arc(self.low), self.fisher_length() / (size - 1) as f64);
        let inner = (1..size - 1).map(|at| self.parameter(first + step * at as f64));
        [self.low].into_iter().chain(inner).chain([self.high]).collect()
    }

    /// Their inner product with [`Self::weights`] is the code length, less a term of the value.
    #[inline(always)]
    pub fn statistics(&self, value: f64) -> [f64; 2] {
        match self.family {
            Family::Bernoulli => [1.0 - value, value],
            Family::Poisson => [1.0, value],
            Family::Exponential | Family::GaussianMean => [1.0, self.standard(value)],
            Family::GaussianSpread => [1.0, self.standard(value).powi(2)],
        }
    }

    pub fn weights(&self, parameter: f64) -> [f64; 2] {
        let (scale, shift) = (parameter / self.unit, self.standard(parameter));
        let weights = match self.family {
            Family::Bernoulli => [-(-parameter).ln_1p(), -parameter.ln()],
            Family::Poisson => [parameter, -parameter.ln()],
            Family::Exponential => [scale.ln(), 1.0 / scale],
            Family::GaussianMean => [shift * shift / 2.0, -shift],
            Family::GaussianSpread => [scale.ln(), 0.5 / (scale * scale)],
        };
        weights.map(|weight| weight.min(IMPOSSIBLE))
    }

    /// Of some values under one parameter.
    pub fn code_length(&self, parameter: f64, values: &[f64]) -> f64 {
        let [first, second] = self.weights(parameter);
        let (ln_unit, gaussian) = (self.unit.ln(), TAU.ln() / 2.0);
        let of_value = |&value: &f64| {
            let [u, v] = self.statistics(value);
            let linear = first * u + second * v + ln_unit;
            match self.family {
                Family::Bernoulli | Family::Exponential => linear,
                Family::Poisson => linear + libm::lgamma(value + 1.0),
                Family::GaussianMean => (v + second).powi(2) / 2.0 + ln_unit + gaussian,
                Family::GaussianSpread => linear + gaussian,
            }
        };
        // Summing in two stages loses fewer digits.
        values.chunks(256).map(|chunk| chunk.iter().map(of_value).sum::<f64>()).sum()
    }
}

/// The least and the greatest; both 1 if there are none.
fn extremes(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.map(|x| (x, x)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((1.0, 1.0))
}
