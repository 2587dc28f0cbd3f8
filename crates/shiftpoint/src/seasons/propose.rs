//! Periods worth trying, read from the periodogram and then sharpened on the whole series.

use nalgebra::Complex;

use super::series::{Series, less_moving_mean};
use super::spectrum::{Peak, peaks, turn};
use super::timeline::interpolate_gaps;

/// A period that nothing but the data suggests must repeat this often.
pub(super) const MIN_REPEATS: f64 = 2.8;
/// The longest periodogram. A longer series gets one of its first rows, and others of block means.
const MAX_CELLS: usize = 1 << 14;
const MIN_CELLS: usize = 16;
/// Each such periodogram covers this many times more than the last.
const ZOOM: f64 = 64.0;
/// The strongest peak may be a harmonic, up to this one.
const MAX_HARMONIC: f64 = 24.0;

/// For each scale, the period in steps of the strongest cycle besides those `taken`.
pub(super) fn propose(series: Series<'_>, taken: &[f64]) -> Vec<f64> {
    let Series { values, positions } = series;
    let span = positions[positions.len() - 1] - positions[0] + 1.0;
    // Where gaps make up most of the time, finer cells would be mostly empty.
    let max_cells = MAX_CELLS.min(8 * values.len()) as f64;
    let (mut periods, mut cell) = (Vec::new(), 1.0);
    loop {
        let cells = (span / cell).round().min(max_cells);
        if cells as usize >= MIN_CELLS {
            let (covered, mut found) =
                (cells * cell, peaks(&grid(series, cell, cells as usize), MIN_REPEATS));
            found.retain(|peak| {
                !taken.iter().any(|period| is_sideband(peak.repeats, covered / period))
            });
            periods.extend(
                fundamental(&found).map(|repeats| sharpen(series, covered / repeats, covered)),
            );
        }
        if span <= (max_cells + 1.0) * cell {
            return periods;
        }
        cell = (cell * ZOOM).min((span / max_cells).ceil());
    }
}

/// A cycle that grows, shrinks or drifts spills power beside each of its harmonics.
fn is_sideband(repeats: f64, of_cycle: f64) -> bool {
    let harmonic = (repeats / of_cycle).round().max(1.0);
    (repeats - harmonic * of_cycle).abs() < (0.12 * of_cycle).max(3.0)
}

/// The means of the first so many cells of time.
fn grid(Series { values, positions }: Series<'_>, cell: f64, cells: usize) -> Vec<f64> {
    let (mut sums, per_step) = (vec![(0.0, 0.0); cells], cell.recip());
    for (value, position) in values.iter().zip(positions) {
        let at = ((position - positions[0] + 0.5) * per_step) as usize;
        let Some((sum, count)) = sums.get_mut(at) else { break };
        (*sum, *count) = (*sum + value, *count + 1.0);
    }
    let mut means: Vec<_> = sums.into_iter().map(|(sum, count)| sum / count).collect();
    interpolate_gaps(&mut means);
    means
}

/// The repeats of the slowest peak of which the strongest is a harmonic. A seventh is left for
/// later, since a day and a week are two cycles.
fn fundamental(peaks: &[Peak]) -> Option<f64> {
    const TOLERANCE: f64 = 0.25;
    let strongest = peaks.iter().max_by(|a, b| a.power.total_cmp(&b.power))?;
    peaks.iter().find_map(|peak| {
        let harmonic = (strongest.repeats / peak.repeats).round();
        let repeats = strongest.repeats / harmonic;
        let divides = (repeats - peak.repeats).abs() < TOLERANCE && harmonic <= MAX_HARMONIC;
        // Only in a train of pulses is a high harmonic the strongest, and then by little.
        let is_own = harmonic < 7.0 || peak.power > 0.5 * strongest.power;
        (divides && is_own).then_some(repeats)
    })
}

/// A period that was measured over `span` steps, measured again over ever more of the series.
fn sharpen(Series { values, positions }: Series<'_>, mut period: f64, mut span: f64) -> f64 {
    const GROWTH: f64 = 8.0;
    let window = Series { values, positions }.rows_per_cycle(period);
    let swings = less_moving_mean(values, window);
    loop {
        let rows = positions.partition_point(|position| position - positions[0] <= span).max(2);
        period =
            in_phase(Series { values: &swings[..rows], positions: &positions[..rows] }, period);
        if rows == values.len() {
            return period;
        }
        span *= GROWTH;
    }
}

/// The period nearby at which the first few harmonics keep their phase best.
fn in_phase(Series { values, positions }: Series<'_>, period: f64) -> f64 {
    const CHUNKS: usize = 64;
    const HARMONICS: usize = 5;
    let span = (positions[positions.len() - 1] - positions[0]).max(1.0);
    let harmonics = ((period / 2.0) as usize).clamp(1, HARMONICS);
    let mut sums = [[Complex::from(0.0); HARMONICS]; CHUNKS];
    for (&value, position) in values.iter().zip(positions) {
        let elapsed = position - positions[0];
        // Without a taper, the ends of the series pull the peak aside.
        let taper = (elapsed / span * (1.0 - elapsed / span)).powi(2);
        let (phase, mut term) = (turn((elapsed / period).fract()), Complex::from(value * taper));
        let chunk = ((elapsed / span * CHUNKS as f64) as usize).min(CHUNKS - 1);
        for sum in &mut sums[chunk][..harmonics] {
            term *= phase;
            *sum += term;
        }
    }
    // `drift` is in cycles over the whole span.
    let power = |drift: f64| {
        let of_harmonic = |harmonic: usize| {
            let lag = turn(drift * (harmonic + 1) as f64 / CHUNKS as f64);
            let sum = sums.iter().rfold(Complex::from(0.0), |sum, own| sum * lag + own[harmonic]);
            sum.norm_sqr()
        };
        (0..harmonics).map(of_harmonic).sum::<f64>()
    };
    let mut drift = 0.0;
    for spacing in [0.05, 0.005, 0.0005] {
        let tried = (-10..=10).map(|at| drift + f64::from(at) * spacing).map(|at| (power(at), at));
        drift = tried.fold((0.0, drift), |best, next| if next.0 > best.0 { next } else { best }).1;
    }
    (period.recip() + drift / span).recip().max(2.0)
}
