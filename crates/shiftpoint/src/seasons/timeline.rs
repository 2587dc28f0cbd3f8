//! Times as positions, in units of the usual step between rows.

use crate::numeric::quantile;

/// A step this near to a whole number of usual steps is one: months differ by a tenth.
const JITTER: f64 = 0.11;

/// Where each row lies.
#[derive(Debug, Clone)]
pub(crate) struct Timeline {
    /// In steps from the first row.
    pub positions: Vec<f64>,
    /// The usual step, in the units of the times.
    pub step: f64,
}

impl Timeline {
    /// One step a row.
    pub fn even(rows: usize) -> Self {
        Self { positions: (0..rows).map(|row| row as f64).collect(), step: 1.0 }
    }

    /// A time that is not finite lies between its neighbours. Gives nothing if time never moves.
    pub fn of(mut times: Vec<f64>) -> Option<Self> {
        interpolate_gaps(&mut times)?;
        let mut steps: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
        steps.retain(|&step| step > 0.0);
        if steps.is_empty() {
            return None;
        }
        let median = quantile(&mut steps, 0.5);
        steps.retain(|step| (step / median - 1.0).abs() <= JITTER);
        let step =
            median + steps.iter().map(|step| step - median).sum::<f64>() / steps.len() as f64;
        let first = times[0];
        for time in &mut times {
            *time = (*time - first) / step;
        }
        // Past this, a step is lost in the rounding of a position.
        times
            .iter()
            .all(|position| position.abs() < 1e15)
            .then_some(Self { positions: times, step })
    }

    /// Makes every step whole if all nearly are, so that months count as even.
    pub fn snapped(mut self) -> Self {
        let steps = || self.positions.windows(2).map(|pair| pair[1] - pair[0]);
        if steps().all(|step| (step - step.round()).abs() <= JITTER && step > JITTER) {
            let mut position = 0.0;
            let later = steps().map(|step| {
                position += step.round();
                position
            });
            self.positions = std::iter::once(0.0).chain(later).collect();
        }
        self
    }
}

/// Fills what is not finite from the line between its neighbours, or at either end from the
/// nearest. Gives nothing if no value is finite.
pub(super) fn interpolate_gaps(values: &mut [f64]) -> Option<()> {
    let mut known = values.iter().position(|value| value.is_finite())?;
    let first = values[known];
    values[..known].fill(first);
    for next in known + 1..values.len() {
        if values[next].is_finite() {
            for at in known + 1..next {
                let share = (at - known) as f64 / (next - known) as f64;
                values[at] = values[known] + share * (values[next] - values[known]);
            }
            known = next;
        }
    }
    let last = values[known];
    values[known..].fill(last);
    Some(())
}
