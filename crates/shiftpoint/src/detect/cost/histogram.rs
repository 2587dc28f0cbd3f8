//! A histogram for each segment, for noise that is far from normal: two modes, or a few values.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use super::{Cost, Span};
use crate::numeric::robust::quantile;
use crate::numeric::{sampled, scalar_ln as ln};

const BINS: usize = 16;
/// This share of the values at either extreme lies in the outermost bin.
const TAIL: f64 = 0.01;

pub(in crate::detect) struct Histogram {
    /// For each observation.
    bins: Vec<u8>,
    /// Half a row for each bin that the series uses.
    prior: f64,
    penalty: f64,
}

impl Histogram {
    /// Fewer rows than this leave bins empty by chance.
    pub const MIN_ROWS: usize = 4 * BINS;

    pub fn new(bins: Vec<u8>, penalty: f64) -> Self {
        let used = bins.iter().fold(0u32, |used, bin| used | 1 << bin);
        Self { bins, prior: f64::from(used.count_ones()) / 2.0, penalty }
    }

    /// With bins of one width, and that width.
    pub fn of(values: &[f64], penalty: f64) -> (Self, f64) {
        let mut sample = sampled(values);
        let [low, high] = [TAIL, 1.0 - TAIL].map(|share| quantile(&mut sample, share));
        let width = (high - low) / (BINS - 1) as f64;
        let bin = |value: &f64| (((value - low) / width + 0.5) as u8).min(BINS as u8 - 1);
        (Self::new(values.iter().map(bin).collect(), penalty), width)
    }
}

impl Cost for Histogram {
    type Sums = [u32; BINS];

    fn sums(&self, places: Range<usize>) -> Self::Sums {
        let mut counts = [0; BINS];
        self.bins[places].iter().for_each(|&bin| counts[usize::from(bin)] += 1);
        counts
    }

    fn joined_sums(&self, earlier: &Span<Self::Sums>, later: &Span<Self::Sums>) -> Self::Sums {
        std::array::from_fn(|bin| earlier.sums[bin] + later.sums[bin])
    }

    /// The mixture code of Krichevsky and Trofimov (1981).
    fn nats(&self, span: &Span<Self::Sums>) -> f64 {
        let used = span.sums.iter().filter(|&&count| count > 0);
        let of_bins: f64 = used.map(|&count| ln_gamma(f64::from(count) + 0.5) - ln(PI) / 2.0).sum();
        ln_gamma(span.len() as f64 + self.prior) - ln_gamma(self.prior) - of_bins
    }

    fn penalty(&self, _: usize) -> f64 {
        self.penalty
    }
}

/// Stirling's series, to a thousandth from 1.5 up, and a fiftieth from 0.5.
#[inline]
fn ln_gamma(x: f64) -> f64 {
    (x - 0.5) * ln(x) - x + ln(TAU) / 2.0 + (12.0 * x).recip()
}
