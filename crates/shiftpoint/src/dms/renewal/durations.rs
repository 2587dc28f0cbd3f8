//! The code length of a segment's duration, under Equation 1 or 3.

use crate::dms::Transition;

/// Past this age, a closed form is within 1e-9 of the sums.
const TABULATED: usize = 1 << 14;

/// Both code lengths are rising and concave in the age, which counts rows from 1.
#[derive(Debug)]
pub(in crate::dms) struct Durations {
    open: Vec<f64>,
    closed: Vec<f64>,
    /// At a great age, a switch has the probability `scale / (age + shift)`.
    scale: f64,
    shift: f64,
    share: f64,
}

impl Durations {
    /// For ages up to `oldest`. A stay has the probability `1 - share × alpha`.
    pub fn new(transition: Transition, epsilon: f64, share: f64, oldest: u64) -> Self {
        let ages = oldest.min(TABULATED as u64) as usize;
        let (scale, shift, odds) = if transition == Transition::Sm {
            (epsilon, epsilon / 2.0, shamir_merhav(epsilon, ages))
        } else {
            (0.5, 0.0, (1..=ages).map(|age| 2.0 * age as f64).collect())
        };
        let (mut open, mut closed, mut stays) = (Vec::new(), Vec::new(), 0.0);
        for one_in in odds {
            open.push(stays);
            closed.push(stays + one_in.ln());
            stays -= (-share / one_in).ln_1p();
        }
        Self { open, closed, scale, shift, share }
    }

    /// Of a segment that lasts to the end of the data.
    #[inline]
    pub fn open(&self, age: u64) -> f64 {
        if age <= TABULATED as u64 {
            return self.open[age as usize - 1];
        }
        let rate = self.share * self.scale;
        let offset = self.shift - 0.5 - rate / 2.0;
        self.open[TABULATED - 1] + rate * ((age as f64 + offset) / (TABULATED as f64 + offset)).ln()
    }

    /// Of a segment that a switch ends.
    #[inline]
    pub fn closed(&self, age: u64) -> f64 {
        if age <= TABULATED as u64 {
            return self.closed[age as usize - 1];
        }
        self.open(age) + ((age as f64 + self.shift) / self.scale).ln()
    }
}

/// One over the probability of a switch at each age: `age^s × zeta(s, age)`, for `s = 1 + epsilon`.
fn shamir_merhav(epsilon: f64, ages: usize) -> Vec<f64> {
    let (s, count) = (1.0 + epsilon, ages.max(256));
    let far = count as f64;
    // Euler and Maclaurin's series starts a recurrence that is stable downwards.
    let tail = s / (12.0 * far) - s * (s + 1.0) * (s + 2.0) / (720.0 * far.powi(3));
    let mut odds = vec![far / epsilon + 0.5 + tail; count];
    for age in (1..count).rev() {
        odds[age - 1] = 1.0 + (age as f64 / (age + 1) as f64).powf(s) * odds[age];
    }
    odds.truncate(ages);
    odds
}

#[cfg(test)]
mod tests {
    use super::*;

    const ESTIMATORS: [(Transition, f64); 5] = [
        (Transition::Willems, 0.5),
        (Transition::Sm, 1e-3),
        (Transition::Sm, 0.1),
        (Transition::Sm, 0.5),
        (Transition::Sm, 1.0),
    ];

    #[test]
    fn lengths_are_rising_and_concave() {
        for ((transition, epsilon), share) in ESTIMATORS.iter().flat_map(|&e| [(e, 1.0), (e, 0.5)])
        {
            let durations = Durations::new(transition, epsilon, share, u64::MAX);
            for length in [Durations::open, Durations::closed] {
                let step = |age| length(&durations, age + 1) - length(&durations, age);
                assert!((1..20_000).all(|age| 0.0 < step(age + 1) && step(age + 1) < step(age)));
            }
        }
    }

    #[test]
    fn the_closed_form_continues_the_sums() {
        let odds = shamir_merhav(0.5, 100_000);
        let stays: f64 = odds[..99_999].iter().map(|one_in| -(-0.5 / one_in).ln_1p()).sum();
        let durations = Durations::new(Transition::Sm, 0.5, 0.5, u64::MAX);
        assert!((durations.closed(100_000) - stays - odds[99_999].ln()).abs() < 1e-9);
    }
}
