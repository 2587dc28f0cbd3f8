//! The metachange statistic along state (Equations 13 to 16).
//!
//! It is the extra code length of the rows after a change, had the parameters moved as they did at
//! the change before, in the same direction or the opposite one.

use libm::log;
use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};

use super::fit::{MultiNormal, Normal, rescaled};
use super::normalizer::Bounds;
use crate::stream::Excerpt;

/// How the parameters moved at one change.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum Step {
    Column { mean: f64, deviation: f64 },
    Columns { mean: Vec<f64>, covariance: Vec<f64> },
}

impl Step {
    pub fn fits(&self, width: usize) -> bool {
        match self {
            Self::Column { .. } => width == 1,
            Self::Columns { mean, covariance } => {
                mean.len() == width && covariance.len() == width * width
            }
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct AlongState {
    window: usize,
    floor: f64,
    /// Whether the floor is in units of the spread around each change, and not of the data.
    relative: bool,
    normalizer_per_row: f64,
    pub last_step: Option<Step>,
}

impl AlongState {
    pub fn new(window: usize, width: usize, mu_max: Option<f64>, sigma_min: Option<f64>) -> Self {
        let bounds = Bounds::new(mu_max, sigma_min);
        Self {
            window,
            floor: bounds.sigma_min,
            relative: sigma_min.is_none(),
            normalizer_per_row: bounds.log_normalizer(window, width) / window as f64,
            last_step: None,
        }
    }

    /// NaN unless this change and the last both have a window of rows on each side.
    pub fn observe(&mut self, rows: Option<&mut Excerpt>) -> f64 {
        let extra_nats = match rows {
            Some(rows) if rows.values.len() == rows.len() => {
                self.observe_column(Normal::at_ends(&mut rows.values, self.window))
            }
            Some(rows) => self.observe_columns(MultiNormal::at_ends(rows, self.window)),
            None => {
                self.last_step = None;
                None
            }
        };
        extra_nats.map_or(f64::NAN, |nats| nats.min(f64::MAX) - self.normalizer_per_row)
    }

    /// The unit of a column's floor: the first of its scales that is not zero.
    fn unit(&self, [before, after]: [Normal; 2], last_step: f64) -> f64 {
        let scales =
            [before.deviation.midpoint(after.deviation), after.mean - before.mean, last_step];
        let found = scales.into_iter().map(f64::abs).find(|&scale| scale > 1e-140);
        found.filter(|_| self.relative).unwrap_or(1.0)
    }

    fn observe_column(&mut self, sides: [Normal; 2]) -> Option<f64> {
        let last = match self.last_step {
            Some(Step::Column { mean, deviation }) => Some((mean, deviation)),
            _ => None,
        };
        let floor = self.floor * self.unit(sides, last.map_or(0.0, |(mean, _)| mean));
        let [before, after] = sides.map(|side| side.deviation.max(floor));
        let (shift, observed) = (sides[1].mean - sides[0].mean, sides[1].deviation);
        self.last_step = Some(Step::Column { mean: shift, deviation: after - before });

        let code_length = |miss: f64, deviation: f64| {
            let (miss, observed) = (miss / deviation, observed / deviation);
            log(deviation / after) + (miss * miss + observed * observed) / 2.0
        };
        let (mean, deviation) = last?;
        let [same, opposite] = [1.0, -1.0]
            .map(|sign| code_length(shift - sign * mean, (before + sign * deviation).max(floor)));
        Some(same.min(opposite) - (observed / after).powi(2) / 2.0)
    }

    fn observe_columns(&mut self, sides: [MultiNormal; 2]) -> Option<f64> {
        let width = sides[0].mean.len();
        let last = match self.last_step.take() {
            Some(Step::Columns { mean, covariance }) => {
                Some((DVector::from_vec(mean), DMatrix::from_vec(width, width, covariance)))
            }
            _ => None,
        };
        let units = DVector::from_fn(width, |column, _| {
            let last_step = last.as_ref().map_or(0.0, |(mean, _)| mean[column]);
            self.unit(sides.each_ref().map(|side| side.column(column)), last_step)
        });
        let per_unit = units.map(f64::recip);
        let shift = &sides[1].mean - &sides[0].mean;
        let [earlier, observed] = sides.map(|side| rescaled(&side.covariance, &per_unit));
        let (before, after) = (self.floored(earlier)?, self.floored(observed.clone())?);
        self.last_step = Some(Step::Columns {
            mean: shift.as_slice().into(),
            covariance: rescaled(&(&after - &before), &units).data.into(),
        });

        let (mean, covariance) = last?;
        let covariance = rescaled(&covariance, &per_unit);
        let code_length = |miss: DVector<f64>, covariance: DMatrix<f64>| {
            let factor = covariance.cholesky()?;
            let log_deviations = factor.l_dirty().map_diagonal(log).sum();
            let precision = factor.inverse();
            Some(log_deviations + (precision.dot(&observed) + miss.dot(&(precision * &miss))) / 2.0)
        };
        let [same, opposite] = [1.0, -1.0].map(|sign| {
            let miss = (&shift - &mean * sign).component_mul(&per_unit);
            code_length(miss, self.floored(&before + &covariance * sign)?)
        });
        let expected = [same, opposite].into_iter().flatten().fold(f64::MAX, f64::min);
        Some(expected - code_length(DVector::zeros(width), after)?)
    }

    /// Raises eigenvalues to the floor, or to what rounding can tell from zero if that is more.
    fn floored(&self, covariance: DMatrix<f64>) -> Option<DMatrix<f64>> {
        let width = covariance.nrows();
        if (&covariance - DMatrix::identity(width, width) * self.floor).cholesky().is_some() {
            return Some(covariance);
        }
        let mut eigen = covariance.try_symmetric_eigen(f64::EPSILON, 100 * width)?;
        let floor = self.floor.max(eigen.eigenvalues.amax() * 1e-14);
        eigen.eigenvalues.apply(|value| *value = value.max(floor));
        Some(eigen.recompose())
    }
}
