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
        close(binomial(3, 3, 0.01), 1e-6);
        close(binomial(1, 4, 0.5), 15.0 / 16.0);
        assert_eq!((binomial(0, 4, 0.0), binomial(2, 4, 0.0)), (1.0, 0.0));
    }
}
