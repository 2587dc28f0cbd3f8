//! The least, the greatest and the middle of a few numbers, none of them NaN.

use std::sync::LazyLock;

use super::prelude::*;
use super::{Tile, vectorized};

/// The upper quartile of the distance between two standard normal values.
pub(crate) const QUARTILE_OF_DISTANCES: f64 = 1.627;

/// How many numbers [`sort_lanes`] sorts in each lane.
pub(crate) const SORTED: usize = 128;

/// The pairs that Batcher's odd-even merge sort puts in order, one after another.
static NETWORK: LazyLock<Vec<[u8; 2]>> = LazyLock::new(|| {
    let mut pairs = Vec::new();
    for run in (0..SORTED.ilog2()).map(|stage| 1 << stage) {
        for gap in std::iter::successors(Some(run), |&gap: &usize| (gap > 1).then_some(gap / 2)) {
            let lows = (gap % run..SORTED - gap).step_by(2 * gap).flat_map(|low| low..low + gap);
            let merged = lows.filter(|low| low / (2 * run) == (low + gap) / (2 * run));
            pairs.extend(merged.map(|low| [low as u8, (low + gap) as u8]));
        }
    }
    pairs
});

/// Sorts eight lists at once, with no branch to mispredict.
pub(crate) fn sort_lanes(tiles: &mut [Tile; SORTED]) {
    let network = &*NETWORK;
    vectorized!(simd => for pair in network {
        let (low, high) = (usize::from(pair[0]) % SORTED, usize::from(pair[1]) % SORTED);
        let (a, b) = (tiles[low].load(simd), tiles[high].load(simd));
        tiles[low].store(a.min(b));
        tiles[high].store(a.max(b));
    });
}

#[inline]
pub(crate) fn median_of_five([a, b, c, d, last]: [f64; 5]) -> f64 {
    // The least and the greatest of four cannot be the median of five.
    let (low, high) = (max(min(a, b), min(c, d)), min(max(a, b), max(c, d)));
    max(min(low, high), min(max(low, high), last))
}

/// One instruction, where `f64::min` spends three on a NaN that cannot come.
#[inline]
pub(crate) fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// As [`min`].
#[inline]
pub(crate) fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[cfg(test)]
mod tests {
    use proptest::array::uniform5;
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::{LANES, quantile};
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn the_median_is_the_middle_value(five in uniform5((0..6u8).prop_map(f64::from))) {
            prop_assert_eq!(median_of_five(five), quantile(&mut five.clone(), 0.5));
        }

        #[test]
        fn the_network_sorts(mut values in vec((0..99u8).prop_map(f64::from), SORTED)) {
            let mut tiles = std::array::from_fn(|at| Tile([values[at]; LANES]));
            sort_lanes(&mut tiles);
            values.sort_by(f64::total_cmp);
            prop_assert_eq!(tiles.map(|tile| tile.0[3]).to_vec(), values);
        }
    }
}
