//! Changes of shape in a whole series: the pattern changes, though level and spread may stay.
//!
//! Each subsequence is linked to its nearest neighbours. While one pattern lasts, links run
//! anywhere; where it changes, few cross. A cut saves the nats by which that shortens the code of
//! the links between the two segments beside it. Subsequences of every width take part.
//!
//! The count of crossing links is the edge-count statistic of Chen and Zhang (2015), and the arc
//! curve of FLUSS (Gharghabi and others, 2017).

mod evidence;
mod graph;
mod locate;
mod penalty;
mod savings;
mod signal;
mod subsequences;
mod tuning;
mod waveform;

use self::evidence::Evidence;
use self::penalty::Penalty;
pub use self::tuning::Tuning;
pub(crate) use self::waveform::repeat_rows;
use crate::seeded::{Search, Threshold};
use crate::{Interrupt, Result, Rows};

pub(crate) const NANOSECONDS_PER_VALUE: f64 = 4000.0;

/// A change of pattern.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct ShapeCut {
    /// The first row of the new pattern.
    pub index: usize,
    /// What the cut saves, net of its penalty.
    pub nats: f64,
    /// The column in which it saves most.
    pub column: usize,
    /// The rows of the subsequences that show it best.
    pub width: usize,
}

/// The changes of shape in some columns, in order. Values that are not finite are passed over.
pub(crate) fn cuts(
    rows: Rows<'_>,
    columns: &[usize],
    sensitivity: f64,
    tuning: &Tuning,
    interrupt: &Interrupt<'_>,
) -> Result<Vec<ShapeCut>> {
    let evidence = Evidence::gather(rows, columns, tuning, interrupt)?;
    let fixed = Penalty::fixed(rows.len(), tuning);
    let mut search = Search::new(&evidence, fixed.least() / sensitivity.max(1.0), interrupt)?;
    // The variation is measured alike at any sensitivity, so that more of it gives no fewer cuts.
    let candidates = search.splits(&fixed)?;
    let penalty = fixed.with_variation(&evidence, &candidates, interrupt)?;
    let penalty = penalty.with_sensitivity(sensitivity);
    let splits = search.splits(&penalty)?;
    let mut cuts: Vec<ShapeCut> = Vec::with_capacity(splits.len());
    for (at, split) in splits.iter().enumerate() {
        interrupt.check()?;
        let start = at.checked_sub(1).map_or(0, |earlier| splits[earlier].row);
        let end = splits.get(at + 1).map_or(rows.len(), |later| later.row);
        let nats = split.nats - penalty.of(start, split, end);
        let span = cuts.last().map_or(0, |cut| cut.index)..end;
        let source = evidence.source(&span, split.row);
        let index = locate::exact_row(&source, &span, split.row, tuning.move_penalty);
        cuts.push(ShapeCut { index, nats, column: source.column, width: source.width });
    }
    Ok(cuts)
}
