//! Weights as integers, so that what one side sends is exactly what the other receives.

use crate::numeric::maximum;

/// The heavier side's total lies between this and twice this.
const TOTAL: f64 = (1u64 << 61) as f64;

/// The power of two that brings a positive number to between 1 and 2. Scaling by it is exact.
pub(super) fn unit_scale(value: f64) -> f64 {
    libm::scalbn(1.0, -libm::ilogb(value).clamp(-1022, 1022))
}

#[derive(Default)]
pub(super) struct Masses {
    pub supplies: Vec<i64>,
    pub demands: Vec<i64>,
    /// How far the supplies exceed the demands.
    pub surplus: i64,
    /// The lesser of the two totals.
    pub moved: i64,
}

impl Masses {
    /// Takes finite weights from zero, of which some on each side are positive.
    pub fn set(&mut self, a: &[f64], b: &[f64], normalize: bool) {
        let [(scale_a, total_a), (scale_b, total_b)] = [a, b].map(|weights| {
            let scale = unit_scale(maximum(weights));
            (scale, weights.iter().map(|weight| weight * scale).sum::<f64>())
        });
        let (supply, demand);
        if normalize {
            // Multiplying each side by the other's total, unlike dividing, is exact for counts.
            let unit = unit_scale(total_a * total_b) * TOTAL;
            supply = fill(&mut self.supplies, a, |weight| weight * scale_a * total_b * unit);
            demand = fill(&mut self.demands, b, |weight| weight * scale_b * total_a * unit);
            let lighter = if supply < demand { &mut self.supplies } else { &mut self.demands };
            if supply != demand
                && let Some(heaviest) = lighter.iter_mut().max()
            {
                *heaviest += (supply - demand).abs();
            }
            (self.surplus, self.moved) = (0, supply.max(demand));
        } else {
            // No point moves more than the lighter side holds. Capped so, it cannot drown that side.
            let scale = scale_a.max(scale_b);
            let maximum = (total_a * (scale / scale_a)).min(total_b * (scale / scale_b));
            let capped = |weight: f64| (weight * scale).min(maximum);
            let [total_a, total_b] =
                [a, b].map(|side| side.iter().copied().map(capped).sum::<f64>());
            let unit = unit_scale(total_a.max(total_b)) * TOTAL;
            supply = fill(&mut self.supplies, a, |weight| capped(weight) * unit);
            demand = fill(&mut self.demands, b, |weight| capped(weight) * unit);
            (self.surplus, self.moved) = (supply - demand, supply.min(demand));
        }
    }
}

fn fill(masses: &mut Vec<i64>, weights: &[f64], scaled: impl Fn(f64) -> f64) -> i64 {
    masses.clear();
    masses.extend(weights.iter().map(|&weight| scaled(weight) as i64));
    masses.iter().sum()
}
