//! A cycle's phase from repeat to repeat, by complex demodulation (Bloomfield, 2000, chapter 7).
//!
//! A phase that drifts corrects the period. One that jumps is a slip, as at summer time.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::LazyLock;

use nalgebra::Complex;

use super::Tuning;
use super::level::{Cells, runs, whole_repeats};
use super::profile::Profile;
use crate::numeric::robust::{median, median_and_deviation};

/// The blocks on either side of a slip that measure it: a week, if they are days.
const SIDE: usize = 7;
/// The blocks on one side must agree on their phase this well, where 1 is exactly.
const COHERENCE: f64 = 0.8;

static CIRCLE: LazyLock<[Complex<f64>; 1024]> =
    LazyLock::new(|| std::array::from_fn(|at| turn(at as f64 / 1024.0)));

fn turn(turns: f64) -> Complex<f64> {
    let (sine, cosine) = libm::sincos(TAU * turns);
    Complex::new(cosine, sine)
}

/// From one term to a later one, in turns.
fn advance(product: Complex<f64>) -> f64 {
    libm::atan2(product.im, product.re) / TAU
}

/// Where a cycle slips.
#[derive(Debug, Clone)]
pub(super) struct Slip {
    /// About the first row of the new phase.
    pub row: usize,
    /// The rows among which that lies.
    among: Range<usize>,
    /// What to add to the positions from there on.
    pub steps: f64,
}

/// One harmonic's amplitude and phase, in each block of whole repeats.
pub(super) struct Phases {
    /// The values less their level.
    detrended: Vec<f64>,
    edges: Vec<usize>,
    /// For each block, its middle position and its Fourier coefficient.
    terms: Vec<(f64, Complex<f64>)>,
    /// In turns a step.
    frequency: f64,
}

impl Phases {
    pub fn new(values: &[f64], positions: &[f64], length: f64, harmonic: f64) -> Self {
        let mut detrended = values.to_vec();
        Cells::new(positions, length).subtract_mean(&mut detrended);
        let edges = runs(positions, whole_repeats(length));
        let (circle, frequency) = (&*CIRCLE, harmonic / length);
        let term = |block: &[usize]| {
            let terms = (block[0]..block[1]).map(|row| {
                let place = (positions[row] * frequency * circle.len() as f64 + 0.5) as usize;
                circle[place % circle.len()].conj() * detrended[row]
            });
            ((positions[block[0]] + positions[block[1] - 1]) / 2.0, terms.sum())
        };
        let terms = edges.windows(2).map(term).collect();
        Self { detrended, edges, terms, frequency }
    }

    /// The slips, and the drift of the phase between them as a share of the frequency. A length
    /// that is not known was measured over `span` steps.
    pub fn slips_and_drift(&self, span: Option<f64>, tuning: &Tuning) -> (Vec<Slip>, f64) {
        let mut bounds = self.jumps(tuning);
        bounds.insert(0, 0);
        bounds.push(self.terms.len());
        // The block beside a slip holds both phases.
        let inner = |pair: &[usize]| {
            &self.terms[pair[0] + usize::from(pair[0] > 0)
                ..pair[1] - usize::from(pair[1] < self.terms.len())]
        };
        let pieces: Vec<_> = bounds.windows(2).map(inner).collect();
        let drift = span.map_or(0.0, |span| drift(&pieces, span));
        let sum = |piece: &[(f64, Complex<f64>)]| -> Complex<f64> {
            piece.iter().map(|&(position, term)| term * turn(-drift * position)).sum()
        };
        let slip = |(pair, &block): (&[&[_]], &usize)| Slip {
            row: self.edges[block],
            among: self.edges[block - 2]..self.edges[block + 2],
            steps: advance(sum(pair[1]) * sum(pair[0]).conj()) / (self.frequency + drift),
        };
        (pieces.windows(2).zip(&bounds[1..]).map(slip).collect(), drift / self.frequency)
    }

    /// The blocks at which the phase jumps, and stays.
    fn jumps(&self, tuning: &Tuning) -> Vec<usize> {
        let side = SIDE.min(self.terms.len() / 4);
        if side < 3 {
            return Vec::new();
        }
        let moves = self.terms.windows(2).map(|pair| advance(pair[1].1 * pair[0].1.conj()));
        let (drift, deviation) = median_and_deviation(&mut moves.collect::<Vec<_>>());
        let amplitudes: Vec<_> =
            self.terms.iter().map(|(_, term)| term.norm_sqr().sqrt()).collect();
        let usual = median(&mut amplitudes.clone());
        let sum = |blocks: Range<usize>| {
            let sum: Complex<f64> = self.terms[blocks.clone()].iter().map(|&(_, term)| term).sum();
            let most = amplitudes[blocks].iter().sum::<f64>().max(usual * side as f64 / 2.0);
            Some(sum).filter(|sum| sum.norm_sqr() > (COHERENCE * most).powi(2))
        };
        let sums: Vec<_> = (side..=self.terms.len()).map(|end| sum(end - side..end)).collect();
        let jump = |(before, after): (&Option<Complex<f64>>, &Option<Complex<f64>>)| {
            let jump = before.zip(*after).map(|(before, after)| advance(after * before.conj()));
            jump.map_or(0.0, |jump| jump - drift * side as f64).abs()
        };
        let sizes: Vec<_> = sums.iter().zip(&sums[side..]).map(jump).collect();
        // A slip of less than a step is no slip.
        let least =
            (tuning.slip_significance * deviation / (side as f64).sqrt()).max(self.frequency);
        let is_peak = |&at: &usize| {
            let (before, after) =
                (at.saturating_sub(side)..at, at + 1..sizes.len().min(at + side + 1));
            sizes[at] > least
                && sizes[before].iter().all(|&other| other < sizes[at])
                && sizes[after].iter().all(|&other| other <= sizes[at])
        };
        (0..sizes.len()).filter(is_peak).map(|at| at + side).collect()
    }

    /// Moves a slip to the row that suits the profile best, in positions that already have it.
    pub fn place(&self, slip: &Slip, profile: &Profile, positions: &mut [f64]) {
        positions[slip.row..slip.among.end].iter_mut().for_each(|own| *own -= slip.steps);
        let (mut sum, mut best) = (0.0, (0.0, slip.among.start));
        for row in slip.among.clone() {
            let error =
                |steps: f64| (self.detrended[row] - profile.near(positions[row] + steps)).abs();
            sum += error(0.0) - error(slip.steps);
            if sum < best.0 {
                best = (sum, row + 1);
            }
        }
        positions[best.1..slip.among.end].iter_mut().for_each(|own| *own += slip.steps);
    }
}

/// In turns a step, from pairs of blocks ever further apart, so that no whole turn is missed.
fn drift(pieces: &[&[(f64, Complex<f64>)]], span: f64) -> f64 {
    let longest = pieces.iter().map(|piece| piece.len()).max().unwrap_or(0);
    let (mut drift, mut lag) = (0.0, 1);
    while 3 * lag <= 2 * longest {
        let (mut sum, mut apart, mut weight) = (Complex::default(), 0.0, f64::MIN_POSITIVE);
        let pairs = pieces.iter().flat_map(|piece| piece.iter().zip(piece.iter().skip(lag)));
        for ((earlier, a), (later, b)) in pairs {
            let product = b * a.conj();
            let size = product.norm_sqr().sqrt();
            sum += product * turn(-drift * (later - earlier));
            (apart, weight) = (apart + size * (later - earlier), weight + size);
        }
        // The periodogram has measured short lags better than this can, unless the phase slips.
        if apart > 0.0 && (8.0 * apart / weight > span || pieces.len() > 1) {
            drift += advance(sum) * weight / apart;
        }
        lag *= 2;
    }
    drift
}
