//! Recent changes in the history of a suite of benchmarks.
//!
//! Each benchmark's latest runs are partitioned into levels, each step is tested against the noise
//! and placed, and the p-values are adjusted for the number of benchmarks.
//! `benches/tuning/regressions.py` varies the constants.

mod locate;
mod noise;
mod partition;
mod runs;
mod significance;
mod steps;

use std::cmp::Reverse;
use std::collections::HashMap;

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use self::noise::autocorrelations;
use self::runs::Runs;
use crate::error::require;
use crate::stream::MinSize;
use crate::{Error, Interrupt, Result};

/// The fewest runs that confirm a level. Fewer may have met a busy machine.
const MIN_RUNS: usize = 3;
/// A step is confirmed at this adjusted p-value or under.
const FALSE_DISCOVERY_RATE: f64 = 0.005;
/// An unconfirmed step is listed only from this relative size.
const LARGE: MinSize = MinSize::Share(0.05);

/// Finds the steps that began in the last commits and still hold.
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Regressions {
    /// How many of the latest commits may be blamed.
    #[default(10)]
    pub last: usize,
    /// Smaller steps are left out.
    #[default(MinSize::Share(0.02))]
    pub min_size: MinSize,
}

/// One benchmark's results, in the order of their commits.
#[derive(Debug, Clone, Copy)]
pub struct Benchmark<'a> {
    /// The place of each result's commit in the history of the suite. Repeats share one.
    pub commits: &'a [u32],
    /// The results, in one unit.
    pub values: &'a [f64],
    /// As for a throughput.
    pub higher_is_better: bool,
}

/// A recent step of one benchmark.
#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    /// Its place among those given.
    pub benchmark: usize,
    /// The likeliest first commit of the new level.
    pub commit: u32,
    /// The earliest that it may be.
    pub first_commit: u32,
    /// The latest.
    pub last_commit: u32,
    /// The level before it.
    pub before: f64,
    /// The level after it, less whatever later steps took back.
    pub after: f64,
    /// Allows for the search and for the number of benchmarks; 1 if too few runs show the step.
    pub p_value: f64,
    /// Whether it is a change for the worse.
    pub is_worse: bool,
    /// If not, it is large, but more runs are needed.
    pub is_confirmed: bool,
}

/// What a history shows.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Findings {
    /// By benchmark, and then by commit.
    pub steps: Vec<Step>,
    /// The benchmarks that have enough runs, and one among the last commits.
    pub checked: Vec<usize>,
}

impl Regressions {
    /// The recent steps of all the benchmarks, for better or worse.
    pub fn find(&self, suite: &[Benchmark<'_>], interrupt: &Interrupt<'_>) -> Result<Findings> {
        require(self.last > 0, || "last must be at least 1".into())?;
        self.min_size.validate()?;
        suite.iter().try_for_each(Benchmark::validate)?;
        let newest = suite.iter().filter_map(|benchmark| benchmark.commits.last()).max();
        let commits = newest.map_or(0, |&newest| newest as usize + 1);
        let first_recent = commits.saturating_sub(self.last) as u32;

        let (checked, runs): (Vec<_>, Vec<_>) = (suite.iter().enumerate())
            .filter_map(|(place, benchmark)| Some((place, Runs::new(benchmark, first_recent)?)))
            .unzip();
        let mut found = Findings { steps: Vec::new(), checked };
        for ((&place, runs), rho) in found.checked.iter().zip(&runs).zip(autocorrelations(&runs)) {
            found.steps.extend(steps::find(place, runs, rho, self.min_size, interrupt)?);
        }
        for is_worse in [true, false] {
            let alike = found.steps.iter_mut().filter(|step| step.is_worse == is_worse);
            confirm(alike.collect(), found.checked.len());
        }
        found.steps.retain(|step| step.is_confirmed || LARGE.allows(step.before, step.after));
        share_commits(&mut found.steps);
        Ok(found)
    }
}

impl Benchmark<'_> {
    fn validate(&self) -> Result<()> {
        if self.commits.len() != self.values.len() || !self.commits.is_sorted() {
            return Err(Error::Data("give a commit for each value, oldest first".into()));
        }
        if !self.values.iter().all(|value| value.is_finite()) {
            return Err(Error::Data("a result is not a finite number; leave it out".into()));
        }
        Ok(())
    }
}

/// Adjusts the p-values as Benjamini and Hochberg (1995) do, and confirms the least.
fn confirm(mut steps: Vec<&mut Step>, benchmarks: usize) {
    steps.sort_by(|a, b| a.p_value.total_cmp(&b.p_value));
    let mut least = 1.0_f64;
    for (rank, step) in steps.into_iter().enumerate().rev() {
        least = least.min(step.p_value * (benchmarks as f64 / (rank + 1) as f64).max(1.0));
        step.p_value = least;
        step.is_confirmed = least <= FALSE_DISCOVERY_RATE;
    }
}

/// One commit often moves many benchmarks, so each step takes the most blamed commit in its range.
fn share_commits(steps: &mut [Step]) {
    let mut blamed = HashMap::<_, usize>::new();
    for step in steps.iter().filter(|step| step.is_confirmed) {
        *blamed.entry((step.commit, step.is_worse)).or_default() += 1;
    }
    for step in steps.iter_mut().filter(|step| step.is_confirmed) {
        let support = |&commit: &u32| {
            (blamed.get(&(commit, step.is_worse)), Reverse(commit.abs_diff(step.commit)))
        };
        let range = step.first_commit..=step.last_commit;
        step.commit = range.max_by_key(support).unwrap_or(step.commit);
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn find(commits: &[u32], values: &[f64]) -> Result<Findings> {
        let benchmark = Benchmark { commits, values, higher_is_better: false };
        Regressions::default().find(&[benchmark], &Interrupt::never())
    }

    #[test]
    fn results_that_are_out_of_order_or_not_finite_are_refused() {
        assert!(find(&[1, 0], &[1.0, 1.0]).is_err());
        assert!(find(&[0, 1], &[1.0]).is_err());
        assert!(find(&[0, 1], &[1.0, f64::NAN]).is_err());
    }

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn any_step_is_finite_and_inside_its_range(
            rows in vec((0..3u32, 0..7usize, 1..6usize), 0..30),
        ) {
            let levels = [0.0, 1.0, 1.01, 2.0, -3.0, 1e-300, 1e308];
            let (mut commits, mut values) = (vec![], vec![]);
            for (gap, level, length) in rows {
                for _ in 0..length {
                    commits.push(commits.last().unwrap_or(&0) + gap);
                    values.push(levels[level]);
                }
            }
            for step in find(&commits, &values).unwrap().steps {
                prop_assert!((step.first_commit..=step.last_commit).contains(&step.commit));
                prop_assert!(step.before.is_finite() && step.after.is_finite());
                prop_assert!((0.0..=1.0).contains(&step.p_value));
            }
        }
    }
}
