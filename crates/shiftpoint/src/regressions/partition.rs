//! Optimal partitioning under the biweight loss (Fearnhead and Rigaill, 2019), which bounds what
//! an outlier costs. Each level is one of the values, so the search is a Viterbi pass over them.

use super::MIN_RUNS;
use super::noise::Noise;
use super::runs::Runs;
use crate::{Interrupt, Result};

/// The nats that a segment costs. It is low, since each step is tested afterwards.
const PENALTY: f64 = 6.0;
/// Costs this close are equal, and the earlier start is preferred.
const TIE: f64 = 1e-9;

/// The cheapest partition of the runs so far, and where its last segment starts.
#[derive(Clone, Copy)]
struct Path {
    cost: f64,
    start: usize,
}

impl Path {
    const NONE: Self = Self { cost: f64::INFINITY, start: 0 };

    fn cheaper(self, other: Self) -> Self {
        let margin = if other.start < self.start { TIE } else { -TIE };
        if other.cost < self.cost + margin { other } else { self }
    }
}

/// Where each segment starts, and then the end.
pub(super) fn edges(runs: &Runs, noise: &Noise, interrupt: &Interrupt<'_>) -> Result<Vec<usize>> {
    let values = &runs.values;
    let weight = 0.5 / noise.scale.powi(2);
    let loss = |value: f64, level: f64| weight * noise.clip(value - level).powi(2);
    let mut by_level = vec![Path::NONE; values.len()];
    let mut by_end = vec![Path::NONE; values.len() + 1];
    by_end[0].cost = 0.0;
    for end in MIN_RUNS..=values.len() {
        if end % 64 == 0 {
            interrupt.check()?;
        }
        let start = end - MIN_RUNS;
        for (path, &level) in by_level.iter_mut().zip(values) {
            path.cost += loss(values[end - 1], level);
            let losses: f64 = values[start..end].iter().map(|&value| loss(value, level)).sum();
            *path = path.cheaper(Path { cost: by_end[start].cost + PENALTY + losses, start });
        }
        if runs.is_boundary(end) {
            by_end[end] = by_level.iter().copied().fold(Path::NONE, Path::cheaper);
        }
    }
    let earlier = |&end: &usize| (end > 0).then(|| by_end[end].start);
    let mut edges: Vec<_> = std::iter::successors(Some(values.len()), earlier).collect();
    edges.reverse();
    Ok(edges)
}
