//! The scores of a window of bags, and their Bayesian-bootstrap intervals.

use std::f64::consts::LN_10;

use rand::SeedableRng;
use rand_distr::{Distribution, Gamma};
use rand_pcg::Pcg64Mcg;

use super::{BagDetector, Score, Weights};
use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Tile, maximum, vectorized};
use crate::{Interrupt, Result};

/// Keeps a set's other weights from vanishing beside its greatest.
const MIN_DRAW: f64 = 1e-9;
const ISOLATION: f64 = 10.0;

/// A score, and the bounds of its interval.
#[derive(Debug, Clone, Copy)]
pub(super) struct Estimate {
    pub score: f64,
    pub low: f64,
    pub high: f64,
    /// Above 0 if the first test bag lies far from all reference bags.
    pub isolation: f64,
}

/// A bag's weight in eight draws.
#[derive(Clone, Copy, Default)]
struct DrawWeights {
    weight: Tile,
    /// One over the weight of the rest of its set.
    boost: Tile,
}

/// Dirichlet weights, drawn once and used for every window. So a window's interval depends on its
/// bags alone, and a saved stream needs no generator's state.
pub(super) struct Bootstrap {
    options: BagDetector,
    /// For each eight draws, a share for each bag. Draw 0 holds the plain weights.
    shares: Vec<DrawWeights>,
}

impl Bootstrap {
    pub fn new(options: &BagDetector, interrupt: &Interrupt<'_>) -> Result<Self> {
        let (mut before, after) =
            (plain(options.weights, options.reference), plain(options.weights, options.test));
        before.reverse();
        let gammas = [&before, &after].into_iter().flat_map(|set| {
            set.iter()
                .map(|weight| Gamma::new(weight * set.len() as f64, 1.0).expect("a positive shape"))
        });
        let gammas: Vec<_> = gammas.collect();
        let mut random = Pcg64Mcg::seed_from_u64(options.distance.seed);
        let mut shares =
            vec![DrawWeights::default(); (options.draws + 1).div_ceil(LANES) * options.span()];
        for (at, window) in shares.chunks_exact_mut(options.span()).enumerate() {
            interrupt.check()?;
            for (share, gamma) in window.iter_mut().zip(&gammas) {
                share.weight.0.fill_with(|| gamma.sample(&mut random).max(MIN_DRAW));
            }
            if at == 0 {
                let plain = before.iter().chain(&after);
                window
                    .iter_mut()
                    .zip(plain)
                    .for_each(|(share, &weight)| share.weight.0[0] = weight);
            }
            let (reference, test) = window.split_at_mut(options.reference);
            normalize(reference);
            normalize(test);
        }
        Ok(Self { options: options.clone(), shares })
    }

    /// Takes the logarithms of a window's distances: bag 1 to bag 0, bag 2 to bags 0 and 1, and so
    /// on. They are overwritten.
    pub fn estimate(&self, logs: &mut [f64], interrupt: &Interrupt<'_>) -> Result<Estimate> {
        let BagDetector { reference, score, level, draws, .. } = self.options;
        let isolation = isolation(logs, reference, self.options.span());
        rescale(logs);
        let mut scores = Vec::with_capacity(draws + LANES);
        for (at, window) in self.shares.chunks_exact(self.options.span()).enumerate() {
            if at % 32 == 31 {
                interrupt.check()?;
            }
            scores.extend(vectorized!(simd => match score {
                Score::Kl => *divergence(simd, logs, window, reference),
                Score::Lr => *likelihood_ratio(simd, logs, window, reference),
            }));
        }
        let (score, drawn) = (scores[0], &mut scores[1..=draws]);
        let [low, high] = [level / 2.0, 1.0 - level / 2.0].map(|share| quantile(drawn, share));
        Ok(Estimate { score, low, high, isolation })
    }
}

/// A shift of a few bags moves the score little, however great it is. So the first test bag also
/// counts by itself, if it lies `ISOLATION` times the reference set's diameter from all of that
/// set, and from some test bag. This is the logarithm of its excess over that. Fewer than five
/// reference bags may lie close by chance, so they need a greater factor.
fn isolation(logs: &[f64], reference: usize, span: usize) -> f64 {
    let later = (reference + 1..span).map(|bag| row(logs, bag)[reference]);
    let furthest = later.fold(f64::NEG_INFINITY, f64::max);
    let diameter = maximum(&logs[..reference * (reference - 1) / 2]);
    let nearest = row(logs, reference).iter().copied().fold(furthest, f64::min);
    let factor = libm::log(ISOLATION) * (4.0 / (reference - 1) as f64).max(1.0);
    if diameter.is_finite() { nearest - diameter - factor } else { f64::NEG_INFINITY }
}

/// A set's weights, from the boundary outwards.
fn plain(weights: Weights, count: usize) -> Vec<f64> {
    let raw =
        (1..=count).map(|rank| if weights == Weights::Equal { 1.0 } else { 1.0 / rank as f64 });
    let total: f64 = raw.clone().sum();
    raw.map(|weight| weight / total).collect()
}

fn normalize(set: &mut [DrawWeights]) {
    for lane in 0..LANES {
        let total: f64 = set.iter().map(|share| share.weight.0[lane]).sum();
        for share in set.iter_mut() {
            share.boost.0[lane] = total / (total - share.weight.0[lane]);
            share.weight.0[lane] /= total;
        }
    }
}

/// Puts identical bags at a tenth of the window's least distance, and makes its greatest the unit.
/// Scores do not depend on the unit, but with this one equal distances score exactly zero.
fn rescale(logs: &mut [f64]) {
    let minimum = logs.iter().copied().filter(|log| log.is_finite()).reduce(f64::min);
    let Some(minimum) = minimum else { return logs.fill(0.0) };
    let greatest = maximum(logs);
    for log in logs {
        *log = log.max(minimum - LN_10) - greatest;
    }
}

/// The logarithms of the distances from a bag to those before it.
#[inline(always)]
fn row(logs: &[f64], bag: usize) -> &[f64] {
    &logs[bag * bag.saturating_sub(1) / 2..][..bag]
}

#[inline(always)]
fn weighted_sum<S: Simd>(simd: S, logs: &[f64], shares: &[DrawWeights]) -> Lanes<S> {
    let mut sum = Lanes::splat(simd, 0.0);
    for (&log, share) in logs.iter().zip(shares) {
        sum += share.weight.load(simd) * log;
    }
    sum
}

/// The cross-entropy of the two sets, less the mean of their auto-entropies.
#[inline(always)]
fn divergence<S: Simd>(
    simd: S,
    logs: &[f64],
    shares: &[DrawWeights],
    reference: usize,
) -> Lanes<S> {
    let mut score = Lanes::splat(simd, 0.0);
    for (bag, share) in shares.iter().enumerate() {
        let set_start = if bag < reference { 0 } else { reference };
        let (across, within) = row(logs, bag).split_at(set_start);
        let mut auto = Lanes::splat(simd, 0.0);
        for (&log, other) in within.iter().zip(&shares[set_start..]) {
            auto +=
                other.weight.load(simd) * (other.boost.load(simd) + share.boost.load(simd)) * log;
        }
        score += share.weight.load(simd) * (weighted_sum(simd, across, shares) - auto * 0.5);
    }
    score
}

/// The first test bag's information under the reference set, less that under the other test bags.
#[inline(always)]
fn likelihood_ratio<S: Simd>(
    simd: S,
    logs: &[f64],
    shares: &[DrawWeights],
    reference: usize,
) -> Lanes<S> {
    let mut under_test = Lanes::splat(simd, 0.0);
    for (bag, share) in shares.iter().enumerate().skip(reference + 1) {
        under_test += share.weight.load(simd) * row(logs, bag)[reference];
    }
    weighted_sum(simd, row(logs, reference), shares)
        - under_test * shares[reference].boost.load(simd)
}

/// Interpolates between the two nearest of two or more values, and reorders them.
fn quantile(values: &mut [f64], share: f64) -> f64 {
    let rank = share * (values.len() - 1) as f64;
    let below = (rank as usize).min(values.len() - 2);
    let (lesser, &mut upper, _) = values.select_nth_unstable_by(below + 1, f64::total_cmp);
    let lower = maximum(lesser);
    lower + (upper - lower) * (rank - below as f64)
}
