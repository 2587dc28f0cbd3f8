//! Signatures by k-medoids, whose points are rows of the bag.

use super::Metric;
use super::seeds::Seeds;
use super::signature::Signature;
use crate::{Interrupt, Result};

const MAX_ITERATIONS: usize = 100;
/// Only so many members, those nearest to the medoid, are tried in its place at each iteration.
/// That keeps the cost linear in the rows.
const MAX_CANDIDATES: usize = 32;

/// Up to `count` rows, weighted by the rows nearest to each. Values lie column after column.
pub(super) fn medoids(
    columns: &[f64],
    rows: usize,
    (count, seed, metric): (usize, u64, Metric),
    interrupt: &Interrupt<'_>,
) -> Result<Signature> {
    let bag = Bag { columns, rows, metric, interrupt };
    let mut medoids = Seeds::new(columns, rows, count, seed, interrupt)?.rows;
    let mut clusters = bag.assign(&medoids)?;
    for _ in 0..MAX_ITERATIONS {
        let better =
            medoids.iter().zip(&clusters).map(|(&old, members)| bag.most_central(old, members));
        let better = better.collect::<Result<Vec<_>>>()?;
        if better == medoids {
            break;
        }
        medoids = better;
        clusters = bag.assign(&medoids)?;
    }
    let filled = medoids.into_iter().zip(clusters).filter(|(_, members)| !members.is_empty());
    let (medoids, weights): (Vec<_>, Vec<_>) =
        filled.map(|(row, members)| (row, members.len() as f64)).unzip();
    Ok(Signature::new(&bag.gather(&medoids), &weights))
}

struct Bag<'a> {
    columns: &'a [f64],
    rows: usize,
    metric: Metric,
    interrupt: &'a Interrupt<'a>,
}

impl Bag<'_> {
    fn gather(&self, rows: &[usize]) -> Vec<f64> {
        let columns = self.columns.chunks_exact(self.rows);
        columns.flat_map(|column| rows.iter().map(|&row| column[row])).collect()
    }

    fn measure(&self, row: usize, others: &[f64], out: &mut [f64]) -> Result<()> {
        self.metric.distances(self.columns[row..].iter().step_by(self.rows).copied(), others, out);
        self.interrupt.check()
    }

    /// The rows that are nearest to each medoid, the nearest first.
    fn assign(&self, medoids: &[usize]) -> Result<Vec<Vec<usize>>> {
        let mut nearest: Vec<_> = (0..self.rows).map(|row| (f64::INFINITY, row, 0)).collect();
        let mut distances = vec![0.0; self.rows];
        for (cluster, &medoid) in medoids.iter().enumerate() {
            self.measure(medoid, self.columns, &mut distances)?;
            for (near, &distance) in nearest.iter_mut().zip(&distances) {
                if distance < near.0 {
                    *near = (distance, near.1, cluster);
                }
            }
        }
        nearest.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut clusters = vec![Vec::new(); medoids.len()];
        for (_, row, cluster) in nearest {
            clusters[cluster].push(row);
        }
        Ok(clusters)
    }

    /// The candidate with the least distance to all members. The medoid keeps its place in a tie.
    fn most_central(&self, medoid: usize, members: &[usize]) -> Result<usize> {
        let (points, mut distances) = (self.gather(members), vec![0.0; members.len()]);
        let mut candidates = members.to_vec();
        candidates.dedup_by(|a, b| {
            self.columns.chunks_exact(self.rows).all(|column| column[*a] == column[*b])
        });
        let mut best = (f64::INFINITY, medoid);
        for &row in candidates.iter().take(MAX_CANDIDATES) {
            self.measure(row, &points, &mut distances)?;
            let total = distances.iter().sum();
            if total < best.0 {
                best = (total, row);
            }
        }
        Ok(best.1)
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn one_medoid_on_a_line_is_the_median(mut values in vec(-9.0..9.0f64, 301), seed: u64) {
            let found = medoids(&values, 301, (1, seed, Metric::CityBlock), &Interrupt::never())?;
            values.sort_by(f64::total_cmp);
            prop_assert_eq!(found, Signature { points: vec![values[150]], weights: vec![301.0] });
        }
    }
}
