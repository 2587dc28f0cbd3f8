//! A guess at the sinks' prices, by Sinkhorn's scaling, from which the simplex needs a third of
//! the pivots. No result rests on it, so it works roughly, and in single precision.

use std::f64::consts::LOG2_E;

use fearless_simd::f32x8;

use crate::numeric::prelude::*;
use crate::numeric::{LANES, Lanes, Tile, ln, vectorized};
use crate::{Interrupt, Result};

/// Costs are blurred by their mean excess over this times the fourth root of the points. A sharper
/// kernel needs more rounds. From 4 to 8, the time is alike.
const SHARPNESS: f64 = 6.0;
/// With these bounds on the kernel and the scales, no product overflows or becomes subnormal.
const MAX_HALVINGS: f64 = 40.0;
const MAX_SCALE: f32 = 1e12;
const MIN_MASS: f32 = 1e-9;
/// A round on fewer tiles is over too soon to be worth a look at the clock.
const TILES_BETWEEN_CHECKS: usize = 1 << 12;

type Singles = [f32; LANES];

#[derive(Default)]
pub(super) struct Sinkhorn {
    /// The least cost of each source.
    least: Vec<f64>,
    kernel: Vec<Singles>,
    sources: Margin,
    sinks: Margin,
    /// A source in the low bits, under its doubt.
    ranks: Vec<u64>,
}

/// The sources or the sinks.
#[derive(Default)]
struct Margin {
    masses: Vec<Singles>,
    scales: Vec<Singles>,
    /// Of the kernel, times the other side's scales.
    sums: Vec<Singles>,
}

impl Margin {
    fn reset(&mut self, masses: &[i64]) {
        for values in [&mut self.masses, &mut self.scales, &mut self.sums] {
            values.clear();
            values.resize(masses.len().div_ceil(LANES), [MIN_MASS; LANES]);
        }
        // The total of either side is about 2^61.
        for (out, &mass) in self.masses.as_flattened_mut().iter_mut().zip(masses) {
            *out += mass as f32 * 2f32.powi(-61);
        }
        self.scales.copy_from_slice(&self.masses);
    }

    /// Matches the masses. Going half as far again converges sooner, once it is near.
    #[inline(always)]
    fn rescale<S: Simd>(&mut self, simd: S, overshoot: bool) {
        for ((scale, &mass), sum) in self.scales.iter_mut().zip(&self.masses).zip(&mut self.sums) {
            let mut new = f32x8::simd_from(simd, mass) / f32x8::simd_from(simd, *sum);
            if overshoot {
                new *= (new / f32x8::simd_from(simd, *scale)).sqrt();
            }
            *scale = *new.min(MAX_SCALE).max(MAX_SCALE.recip());
        }
    }
}

impl Sinkhorn {
    /// Writes what to add to each sink's costs. `grid` has a row of tiles for each supply.
    pub fn price(
        &mut self,
        grid: &[Tile],
        [supplies, demands]: [&[i64]; 2],
        tolls: &mut [Tile],
        stop: &Interrupt<'_>,
    ) -> Result<()> {
        self.sources.reset(supplies);
        self.sinks.reset(demands);
        let root = (supplies.len().min(demands.len()) as f64).sqrt();
        vectorized!(simd => {
            let blur = self.reduce(simd, grid, demands.len(), tolls) / (SHARPNESS * root.sqrt());
            self.fill_kernel(simd, grid, tolls, blur);
            let rounds = root.round() as usize;
            for round in 1..=rounds {
                self.scale(simd, round > 1 && round < rounds);
                if grid.len() >= TILES_BETWEEN_CHECKS {
                    stop.check()?;
                }
            }
            self.rank(simd);
            for ((toll, scales), masses) in tolls.iter_mut().zip(&self.sinks.scales).zip(&self.sinks.masses) {
                let [scales, masses] = [scales, masses].map(|values| values.map(f64::from));
                let appeal = ln(Lanes::simd_from(simd, scales) / Lanes::simd_from(simd, masses));
                toll.store(-toll.load(simd) - appeal * blur);
            }
            Ok(())
        })
    }

    /// The sources, from those with the clearest choice of a sink.
    pub fn order(&self) -> impl Iterator<Item = usize> {
        self.ranks.iter().map(|&rank| rank as u32 as usize)
    }

    /// Finds each source's least cost, and each sink's least beyond those. Returns the mean rest.
    #[inline(always)]
    fn reduce<S: Simd>(
        &mut self,
        simd: S,
        grid: &[Tile],
        sinks: usize,
        minima: &mut [Tile],
    ) -> f64 {
        let (zero, none) = (Lanes::splat(simd, 0.0), Lanes::splat(simd, f64::INFINITY));
        let mut total = zero;
        minima.fill(Tile(*none));
        self.least.clear();
        for row in grid.chunks_exact(minima.len()) {
            let mut least = none;
            for costs in row {
                least = least.min(costs.load(simd));
            }
            let least = least.reduce_min();
            for (minima, costs) in minima.iter_mut().zip(row) {
                let rest = costs.load(simd) - least;
                minima.store(minima.load(simd).min(rest));
                total += rest.simd_lt(none).select(rest, zero);
            }
            self.least.push(least);
        }
        minima[minima.len() - 1].0[(sinks - 1) % LANES + 1..].fill(0.0);
        total /= self.least.len() as f64;
        for minima in minima {
            total -= minima.load(simd);
        }
        (total.reduce_sum() / sinks as f64).max(1.0)
    }

    /// About `exp(-rest / blur)` for each arc.
    #[inline(always)]
    fn fill_kernel<S: Simd>(&mut self, simd: S, grid: &[Tile], minima: &[Tile], blur: f64) {
        self.kernel.resize(grid.len(), [0.0; LANES]);
        let rows = self.kernel.chunks_exact_mut(minima.len()).zip(grid.chunks_exact(minima.len()));
        for ((kernel, row), &least) in rows.zip(&self.least) {
            for ((kernel, costs), minima) in kernel.iter_mut().zip(row).zip(minima) {
                let halvings = (costs.load(simd) - least - minima.load(simd)) * (LOG2_E / blur);
                // The shift makes the whole part an exponent, and the fraction its mantissa.
                let bits = (-halvings.min(MAX_HALVINGS) + (4096.0 + 1023.0)).to_bits() << 12;
                *kernel = (*Lanes::from_bits(bits)).map(|value| value as f32);
            }
        }
    }

    #[inline(always)]
    fn scale<S: Simd>(&mut self, simd: S, overshoot: bool) {
        let rows = self.kernel.chunks_exact(self.sinks.scales.len());
        for (row, out) in rows.clone().zip(self.sources.sums.as_flattened_mut()) {
            let mut sum = f32x8::splat(simd, 0.0);
            for (&kernel, &scales) in row.iter().zip(&self.sinks.scales) {
                sum += f32x8::simd_from(simd, kernel) * f32x8::simd_from(simd, scales);
            }
            *out = sum.reduce_sum();
        }
        self.sources.rescale(simd, overshoot);
        self.sinks.sums.fill([0.0; LANES]);
        for (row, &scale) in rows.zip(self.sources.scales.as_flattened()) {
            for (sums, &kernel) in self.sinks.sums.iter_mut().zip(row) {
                *sums = *(f32x8::simd_from(simd, *sums) + f32x8::simd_from(simd, kernel) * scale);
            }
        }
        self.sinks.rescale(simd, overshoot);
    }

    #[inline(always)]
    fn rank<S: Simd>(&mut self, simd: S) {
        // The sums have served, and make room for each sink's scale for a unit of mass.
        let Margin { masses, scales, sums: appeals } = &mut self.sinks;
        for ((appeal, &scale), &mass) in appeals.iter_mut().zip(&*scales).zip(&*masses) {
            *appeal = *(f32x8::simd_from(simd, scale) / f32x8::simd_from(simd, mass));
        }
        self.ranks.clear();
        let rows = self.kernel.chunks_exact(appeals.len()).zip(self.sources.sums.as_flattened());
        for (source, (row, sum)) in (0..).zip(rows) {
            let mut best = f32x8::splat(simd, 0.0);
            for (&kernel, &appeal) in row.iter().zip(&*appeals) {
                best = best.max(f32x8::simd_from(simd, kernel) * f32x8::simd_from(simd, appeal));
            }
            self.ranks.push(u64::from((sum / best.reduce_max()).to_bits()) << 32 | source);
        }
        self.ranks.sort_unstable();
    }
}
