//! Fitting a model to each regime, and choosing the sequence of models, in turn.

use std::ops::Range;

use super::features::Features;
use super::gaussian::Gaussian;
use crate::dms::{Select, Switching, Transition};
use crate::stream::Groups;
use crate::{Interrupt, Result, Rows};

const ROUNDS: usize = 2;
/// Each value enters three features, so even independent rows are counted that often.
const MIN_TEMPERATURE: f64 = 3.0;
/// A longer table of code lengths has its rows summed in blocks.
const MAX_CELLS: usize = 1 << 22;

/// The regime of each row. If `keeps_all`, a round that would lose a regime is not taken, as long
/// as every row already has one.
pub(super) fn labels(
    features: &Features,
    segments: &[Range<usize>],
    mut regimes: Vec<Vec<Range<usize>>>,
    groups: Groups<'_>,
    temperature: f64,
    keeps_all: bool,
    interrupt: &Interrupt<'_>,
) -> Result<Vec<usize>> {
    let rows = features.values.ncols();
    let length = (rows * regimes.len()).div_ceil(MAX_CELLS);
    let pieces = |own: &Range<usize>| {
        let end = own.end;
        own.clone().step_by(length).map(move |start| start..end.min(start + length))
    };
    let blocks: Vec<_> = segments.iter().flat_map(pieces).collect();
    let select =
        Select { transition: Transition::Willems, switching: Switching::Free, epsilon: None };
    for _ in 0..ROUNDS {
        let mut table = vec![0.0; blocks.len() * regimes.len()];
        for (at, members) in regimes.iter().enumerate() {
            interrupt.check()?;
            let model = Gaussian::fit(features, members.iter().cloned().flatten());
            let mut nats = model.code_lengths(features, 0..rows);
            for (cells, block) in table.chunks_exact_mut(regimes.len()).zip(&blocks) {
                cells[at] =
                    nats.by_ref().take(block.len()).sum::<f64>() / temperature.max(MIN_TEMPERATURE);
            }
        }
        let table = Rows::row_major(&table, regimes.len())?;
        let mut chosen = vec![Vec::new(); regimes.len()];
        for group in groups.0.windows(2) {
            let [first, end] =
                [0, 1].map(|at| blocks.partition_point(|block| block.start < group[at]));
            let path = select.run(table.slice(first..end), interrupt)?.path;
            for (regime, block) in path.into_iter().zip(&blocks[first..end]) {
                chosen[regime].push(block.clone());
            }
        }
        chosen.retain(|members| !members.is_empty());
        let placed: usize = regimes.iter().flatten().map(ExactSizeIterator::len).sum();
        if keeps_all && chosen.len() < regimes.len() && placed == rows {
            break;
        }
        regimes = chosen;
    }
    let mut labels = vec![0; rows];
    for (label, members) in regimes.into_iter().enumerate() {
        for block in members {
            labels[block].fill(label);
        }
    }
    Ok(labels)
}
