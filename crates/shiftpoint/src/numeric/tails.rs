//! Tail probabilities and critical values.

use special::Beta;

fn incomplete_beta(x: f64, p: f64, q: f64) -> f64 {
    // The series never ends on NaN.
    if x.is_nan() { 1.0 } else { x.clamp(0.0, 1.0).inc_beta(p, q, p.ln_beta(q)) }
}

/// The chance that Student's t is at least `|t|`.
pub(crate) fn student(t: f64, freedom: f64) -> f64 {
    incomplete_beta(freedom / (freedom + t * t), freedom / 2.0, 0.5) / 2.0
}

/// The size that Student's t stays within, with this chance.
pub(crate) fn critical_t(confidence: f64, freedom: f64) -> f64 {
    // Beyond this it is normal, and the series for the inverse grows long.
    let (p, q) = (freedom.min(1000.0) / 2.0, 0.5);
    let x = (1.0 - confidence).inv_inc_beta(p, q, p.ln_beta(q));
    (2.0 * p * (1.0 / x - 1.0)).sqrt()
}

/// That the best cut of so many rows with no change has a z statistic this large (James, James and
/// Siegmund, 1987). As an approximation of the tail, it is over 1 for a small `z`.
pub(crate) fn best_cut(z: f64, rows: usize) -> f64 {
    let tail = z.clamp(1.0, 100.0);
    let density = libm::exp(-tail * tail / 2.0) / std::f64::consts::TAU.sqrt();
    let chance =
        libm::erfc(tail / std::f64::consts::SQRT_2) + 2.0 * tail * density * libm::log(rows as f64);
    if z >= 1.0 { chance } else { chance.max(1.0) + 1.0 - z.max(0.0) }
}

/// The chance of at least `successes` in `trials`.
pub(crate) fn binomial(successes: usize, trials: usize, chance: f64) -> f64 {
    if successes == 0 {
        return 1.0;
    }
    incomplete_beta(chance, successes as f64, (trials - successes + 1) as f64)
}

/// How far the log likelihood of a change point may fall within its confidence set
/// (Siegmund, 1988).
pub(crate) fn change_point_drop(confidence: f64) -> f64 {
    -libm::log(1.0 - confidence.sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tails_match_closed_forms() {
        let close = |found: f64, exact: f64| assert!((found / exact - 1.0).abs() < 1e-9);
        for t in [0.1, 1.0, 7.0, 1e4] {
            close(student(t, 1.0), (1.0 / t).atan() / std::f64::consts::PI);
        }
        assert!((student(critical_t(0.95, 7.0), 7.0) - 0.025).abs() < 1e-7);
        close(binomial(3, 3, 0.01), 1e-6);
        close(binomial(1, 4, 0.5), 15.0 / 16.0);
        assert_eq!((binomial(0, 4, 0.0), binomial(2, 4, 0.0)), (1.0, 0.0));
    }
}
