//! Gaussian runs in one column. The predictive's powers are halves of whole numbers, so a few
//! products and one root replace its logarithms and exponential.

use super::Bocpd;
use super::gaussian::{Age, FLAT, PRIOR_FREEDOM, Prior};
use super::runs::{Likelihood, Recent, Runs};
use crate::numeric::prelude::*;
use crate::numeric::{Lanes, vectorized};

/// However far off a row is, an empty run gives it some probability.
const MIN_CLOSENESS: f64 = 1e-100;

#[derive(Clone)]
pub(super) struct Univariate {
    prior: Prior,
    ages: Vec<Age>,
}

impl Univariate {
    pub fn new(options: &Bocpd) -> Self {
        let prior = Prior::new(options);
        Self { ages: prior.ages(options.max_run_length, 1), prior }
    }
}

impl Likelihood for Univariate {
    fn absorb(&mut self, columns: &[Recent], position: u64, runs: &mut Runs) {
        let (value, scale) =
            (columns[0][0], self.prior.scale(&columns[0], position).unwrap_or(FLAT));
        let unit = PRIOR_FREEDOM * (scale.variance + scale.rounding);
        self.prior.open_run(columns, runs);
        let (means, scatters) = runs.statistics.split_at_mut(self.ages.len());
        let chunks = runs.weights.iter_mut().zip(means).zip(scatters).zip(&self.ages).enumerate();
        vectorized!(simd => for (chunk, (((weights, means), scatters), age)) in chunks {
            let (mean, scatter) = (Lanes::simd_from(simd, *means), Lanes::simd_from(simd, *scatters));
            let deviation = -mean + value;
            let growth = age.shrink.load(simd) * deviation * deviation;
            *means = *(mean + deviation * age.gain.load(simd));
            *scatters = *(scatter + growth);

            let before = scatter + scale.scatter(age.freedom.load(simd));
            let closeness = (before / (before + growth)).max(Lanes::splat(simd, MIN_CLOSENESS));
            let (whole, odd) = half_powers(closeness, chunk);
            let density = age.constant.load(simd) * whole * (odd * (Lanes::splat(simd, unit) / before)).sqrt();
            *weights = *(Lanes::simd_from(simd, *weights) * density);
        });
        self.prior.centre_run(columns, runs);
    }
}

/// `x^((age + 3) / 2)` for the ages of an chunk, as a factor and a factor under a square root.
#[inline(always)]
fn half_powers<S: Simd>(x: Lanes<S>, chunk: usize) -> (Lanes<S>, Lanes<S>) {
    let square = x * x;
    let (cube, mut base) = (square * x, square * square);
    let first = [x[0], square[1], square[2], cube[3], cube[4], base[5], base[6], (base * x)[7]];
    let (mut whole, mut exponent) = (Lanes::simd_from(x.simd, first), chunk);
    while exponent > 0 {
        if exponent % 2 == 1 {
            whole *= base;
        }
        (base, exponent) = (base * base, exponent / 2);
    }
    (whole, Lanes::simd_from(x.simd, [x[0], 1.0, x[2], 1.0, x[4], 1.0, x[6], 1.0]))
}
