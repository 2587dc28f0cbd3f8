//! From a benchmark's results to the runs that are searched.

use super::{Benchmark, MIN_RUNS};
use crate::numeric::robust::median;

/// How many runs before the last commits give the level and the noise.
const BASELINE: usize = 25;
/// How many give the autocorrelation, which takes more to measure.
const MEMORY: usize = 200;

/// A benchmark's latest runs, on a scale where a difference is a relative change.
pub(super) struct Runs {
    /// The logarithms; or if any value is zero or less, shares of the largest.
    pub values: Vec<f64>,
    pub commits: Vec<u32>,
    /// As `values`, but reaching further back.
    pub history: Vec<f64>,
    /// The first run of the last commits.
    pub recent: usize,
    pub higher_is_better: bool,
    /// What the values were divided by, unless they are logarithms.
    divisor: Option<f64>,
}

impl Runs {
    /// None if the benchmark has too few runs, or no recent one.
    pub fn new(benchmark: &Benchmark<'_>, first_recent: u32) -> Option<Self> {
        let (mut commits, mut history) = merge_repeats(benchmark, first_recent);
        let recent = commits.partition_point(|&commit| commit < first_recent);
        if recent == commits.len() || commits.len() <= MIN_RUNS {
            return None;
        }
        let start = recent.saturating_sub(BASELINE);
        let largest = history[start..].iter().fold(f64::MIN_POSITIVE, |most, x| x.abs().max(most));
        let divisor = history[start..].iter().any(|&value| value <= 0.0).then_some(largest);
        for value in &mut history {
            *value = divisor.map_or_else(|| libm::log(*value), |largest| *value / largest);
        }
        let values = history[start..].to_vec();
        history.drain(..history.len().saturating_sub(MEMORY));
        history.retain(|value| value.is_finite());
        let (commits, higher_is_better) = (commits.split_off(start), benchmark.higher_is_better);
        Some(Self { values, commits, history, recent: recent - start, higher_is_better, divisor })
    }

    /// A level in the benchmark's unit.
    pub fn in_unit(&self, level: f64) -> f64 {
        let value = self.divisor.map_or_else(|| libm::exp(level), |largest| level * largest);
        value.clamp(f64::MIN, f64::MAX)
    }

    /// Whether a level may begin or end at this run. None does inside a commit.
    pub fn is_boundary(&self, run: usize) -> bool {
        run == 0 || self.commits.get(run) != Some(&self.commits[run - 1])
    }
}

/// The commit and the median of each run.
///
/// A commit's usual repeats share a machine, so they are one run. A recent commit that has several
/// times as many was run again, and counts as several.
fn merge_repeats(benchmark: &Benchmark<'_>, first_recent: u32) -> (Vec<u32>, Vec<f64>) {
    let older = &benchmark.commits[..benchmark.commits.partition_point(|&at| at < first_recent)];
    let kept: usize = older.chunk_by(|a, b| a == b).rev().take(MEMORY).map(<[_]>::len).sum();
    let start = older.len() - kept;
    let repeats = || benchmark.commits[start..].chunk_by(|a, b| a == b);
    let mut counts: Vec<_> = repeats().rev().take(BASELINE).map(|all| all.len() as f64).collect();
    let usual = if counts.is_empty() { 1 } else { median(&mut counts) as usize };
    let (mut commits, mut medians) = (Vec::new(), Vec::new());
    let mut values = benchmark.values[start..].to_vec();
    let mut rest = &mut values[..];
    for all in repeats() {
        let most = if all[0] < first_recent { 1 } else { MIN_RUNS };
        let runs = (all.len() / usual).clamp(1, most);
        for run in 0..runs {
            let results;
            (results, rest) = rest.split_at_mut((all.len() + run) / runs);
            commits.push(all[0]);
            medians.push(median(results));
        }
    }
    (commits, medians)
}
