//! How strongly a cycle shows at each row, for cycles that grow and shrink with the level.
//!
//! The amplitude is fitted in several windows that hold the row, and those that fit best count
//! most. So a row beside a step is judged by its own side alone.

/// The windows for a row: the one that ends there, the one that starts there, and some between.
const WINDOWS: usize = 5;
const MAX_AMPLITUDE: f64 = 20.0;
/// The weight of the belief that the amplitude is 1, for windows in which the profile is flat.
const RIDGE: f64 = 0.002;

/// The multiple of `profile` that is in `values`, at each row.
pub(super) fn amplitudes(values: &[f64], profile: &[f64], window: usize) -> Vec<f64> {
    let fits = window_fits(values, profile, window);
    let at_row = |row: usize| {
        let near: [_; WINDOWS] = std::array::from_fn(|at| {
            fits[row.saturating_sub((window - 1) * at / (WINDOWS - 1)).min(fits.len() - 1)]
        });
        let least = near.iter().fold(f64::INFINITY, |least, fit| least.min(fit.1));
        let (mut sum, mut weights) = (0.0, 0.0);
        for (amplitude, squares) in near {
            let weight = (least / squares).powi(4);
            (sum, weights) = (sum + weight * amplitude, weights + weight);
        }
        sum / weights
    };
    (0..values.len()).map(at_row).collect()
}

/// For each window, the amplitude by least squares beside a line, and the squares that are left.
fn window_fits(values: &[f64], profile: &[f64], window: usize) -> Vec<(f64, f64)> {
    let rows = window as f64;
    let time_squares = rows * (rows * rows - 1.0) / 12.0;
    let usual =
        rows * profile.iter().map(|value| value * value).sum::<f64>() / profile.len() as f64;
    let ridge = RIDGE * usual + f64::MIN_POSITIVE;
    let (mut fits, mut sums) = (Vec::with_capacity(values.len()), [0.0; 7]);
    for start in 0..=values.len() - window {
        // Sums start afresh now and then, about a new origin, so that errors do not build up.
        let origin = start - start % window;
        let add = |sums: &mut [f64; 7], row: usize, sign: f64| {
            let (x, p, t) = (values[row] - values[origin], profile[row], (row - origin) as f64);
            for (sum, term) in sums.iter_mut().zip([x, p, x * x, x * p, p * p, x * t, p * t]) {
                *sum += sign * term;
            }
        };
        if start == origin {
            sums = [0.0; 7];
            (start..start + window).for_each(|row| add(&mut sums, row, 1.0));
        } else {
            add(&mut sums, start - 1, -1.0);
            add(&mut sums, start + window - 1, 1.0);
        }
        let [x, p, xx, xp, pp, xt, pt] = sums;
        let middle = (start - origin) as f64 + (rows - 1.0) / 2.0;
        let (xt, pt) = (xt - middle * x, pt - middle * p);
        let xx = xx - x * x / rows - xt * xt / time_squares;
        let xp = xp - x * p / rows - xt * pt / time_squares;
        let pp = (pp - p * p / rows - pt * pt / time_squares).max(0.0);
        let amplitude = ((xp + ridge) / (pp + ridge)).clamp(0.0, MAX_AMPLITUDE);
        let squares = xx - 2.0 * amplitude * xp + amplitude * amplitude * pp;
        fits.push((amplitude, squares.max(1e-6 * ridge).max(f64::MIN_POSITIVE)));
    }
    fits
}
