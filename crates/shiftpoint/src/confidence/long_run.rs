//! How much autocorrelation adds to the variance of a mean.

use crate::numeric::dot;

const MAX_AUTOCORRELATION: f64 = 0.99;
/// The fewest batches whose means are used.
const MIN_BATCHES: usize = 6;

/// The long-run variance of some noise.
#[derive(Debug, Clone, Copy)]
pub(super) struct LongRun {
    /// Over the variance.
    pub inflation: f64,
    /// The degrees of freedom of the estimate.
    pub freedom: f64,
}

impl LongRun {
    /// That of AR(1) noise; or of batch means, at a length where they vary more than that explains
    /// by a standard error. Real metrics often wander slowly under fast noise.
    pub fn of(residuals: &[f64], parameters: usize) -> Self {
        Self::largest(residuals, parameters, 1.0).0
    }

    /// The same, but batch means need only vary more; and what they add is taken to go on growing,
    /// as a power of their length, up to that of a side. The fitted levels absorb the slowest
    /// wander, and that is what a size suffers from most.
    pub fn for_size(residuals: &[f64], parameters: usize) -> Self {
        let (own, length, power) = Self::largest(residuals, parameters, 0.0);
        let growth = libm::pow(residuals.len() as f64 / 2.0 / length, power.min(1.0));
        Self { inflation: own.inflation * growth, ..own }
    }

    /// With the length of its batches, and the power of that by which it exceeds the AR(1) estimate.
    fn largest(residuals: &[f64], parameters: usize, standard_errors: f64) -> (Self, f64, f64) {
        let (rows, fitted) = (residuals.len() as f64, parameters as f64);
        let squares = dot(residuals, residuals);
        if squares == 0.0 {
            return (Self { inflation: 1.0, freedom: (rows - fitted).max(1.0) }, 1.0, 0.0);
        }
        let rho = dot(&residuals[1..], &residuals[..residuals.len() - 1]) / squares;
        // Each fitted parameter takes some of it away.
        let rho = (rho + fitted * (1.0 + 2.0 * rho) / rows).clamp(0.0, MAX_AUTOCORRELATION);
        let fast = (1.0 + rho) / (1.0 - rho);
        let freedom = ((rows - fitted) / fast).max(2.0);
        let mut best = (Self { inflation: fast, freedom }, 1.0, 0.0);

        let mut sums: Vec<f64> = residuals.chunks_exact(4).map(|four| four.iter().sum()).collect();
        let mut length = 4.0;
        while sums.len() >= MIN_BATCHES.max(parameters + 2) {
            let freedom = sums.len() as f64 - fitted;
            let inflation = dot(&sums, &sums) / (freedom * length) / (squares / rows);
            if inflation / (1.0 + standard_errors * (2.0 / freedom).sqrt()) > best.0.inflation {
                let power = libm::log(inflation / fast) / libm::log(length);
                best = (Self { inflation, freedom }, length, power);
            }
            sums = sums.chunks_exact(2).map(|two| two[0] + two[1]).collect();
            length *= 2.0;
        }
        best
    }
}
