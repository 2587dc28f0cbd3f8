//! SEED, of Huang, Koh, Dobbie and Pears, "Detecting Volatility Shift in Data Streams", 2014.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::bucket::Bucket;
use super::cuts::Bound;
use super::window::{AdaptiveWindow, FIELDS, MAX_PERIOD, Packing};
use crate::Result;
use crate::classic::{TYPICAL_WINDOW, require_one_column};
use crate::error::{require_between, require_positive};
use crate::stream::{Detector, Field, Method};

/// Beyond this many blocks the oldest are merged, however they differ.
const MAX_BLOCKS: usize = 4096;

/// Finds changes of mean in one column, with a window of blocks that merge where they are alike.
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Seed {
    /// The bound on the chance that one test raises a false alarm.
    #[default(0.05)]
    pub delta: f64,
    /// Rows in a new block, and between tests.
    #[default(32)]
    pub block_size: usize,
    /// The unit of the tolerance for merging, as a share of the range of the values.
    #[default(0.025)]
    pub epsilon: f64,
    /// How many of those units the tolerance grows by with each older block.
    #[default(0.025)]
    pub alpha: f64,
    /// Blocks between rounds of merging (Gamma).
    #[default(75)]
    pub compression_term: usize,
    /// The range of the values, which is 1 in the paper; that of the window if not given.
    pub value_range: Option<f64>,
}

impl Seed {
    /// Merges neighbours that are alike, from the newest back, ever more readily.
    fn compress(&self, blocks: &mut Vec<Bucket>) {
        let Some(all) = Bucket::joined(blocks.iter().copied()) else { return };
        let growth = self.epsilon * self.alpha * self.value_range.unwrap_or(all.range());
        let mut tolerance = 0.0;
        blocks.reverse();
        blocks.dedup_by(|older, newer| {
            tolerance += growth;
            // Equal means count as alike, since the tolerance of flat data is zero.
            let alike = (older.mean - newer.mean).abs() <= tolerance;
            if alike {
                *newer = older.merged(*newer);
            }
            alike
        });
        blocks.reverse();
    }
}

impl Packing for Seed {
    fn period(&self) -> usize {
        self.block_size
    }

    fn bound(&self) -> Bound {
        Bound { delta: self.delta, min_side: 1, grace: 0, value_range: self.value_range }
    }

    fn pack(&self, blocks: &mut Vec<Bucket>, values: &[f64], end: u64) {
        blocks.extend(values.rchunks(self.block_size).rev().map(Bucket::of));
        if end.is_multiple_of(self.block_size as u64 * self.compression_term as u64) {
            self.compress(blocks);
        }
        if blocks.len() > MAX_BLOCKS {
            let oldest = blocks.remove(0);
            blocks[0] = oldest.merged(blocks[0]);
        }
    }
}

impl Method for Seed {
    fn validate(&self) -> Result<()> {
        require_between("block_size", self.block_size, 1, MAX_PERIOD)?;
        require_positive("epsilon", self.epsilon)?;
        require_positive("alpha", self.alpha)?;
        require_between("compression_term", self.compression_term, 1, MAX_BLOCKS)?;
        self.bound().validate()
    }

    fn start(&self, width: usize) -> Result<Box<dyn Detector>> {
        require_one_column("SEED", width)?;
        Ok(Box::new(AdaptiveWindow::new(self.clone())))
    }

    fn fields(&self) -> Vec<Field> {
        FIELDS.into()
    }

    fn score_lag(&self) -> usize {
        0
    }

    fn max_delay(&self) -> Option<usize> {
        Some(self.kept_rows() - 1)
    }

    fn window(&self) -> usize {
        TYPICAL_WINDOW
    }

    fn threshold(&self, _width: usize) -> Option<f64> {
        Some(1.0)
    }

    fn row_cost(&self, _width: usize) -> f64 {
        5.0 + 10.0 * (self.compression_term + 25) as f64 / self.block_size as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_are_bounded_even_if_none_are_alike() {
        let seed = Seed { block_size: 1, epsilon: 1e-9, ..Seed::default() };
        let mut blocks = Vec::new();
        for row in 0..5000u32 {
            seed.pack(&mut blocks, &[f64::from(row % 2)], u64::from(row) + 1);
        }
        assert_eq!(blocks.len(), MAX_BLOCKS);
        assert_eq!(blocks.iter().map(|block| block.rows).sum::<u64>(), 5000);
    }
}
