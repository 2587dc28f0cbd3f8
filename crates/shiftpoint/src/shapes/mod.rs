//! Changes of shape in a whole series: the pattern changes, though level and spread may stay.
//!
//! Each subsequence is linked to its nearest neighbours. While one pattern lasts, links run
//! anywhere; where it changes, few cross. A cut saves the nats by which that shortens the code of
//! the links between the two segments beside it. Subsequences of every width take part.

mod evidence;
mod graph;
mod locate;
mod savings;
mod search;
mod signal;
mod subsequences;
mod waveform;

use self::evidence::Evidence;
pub(crate) use self::waveform::repeat_rows;
use crate::{Interrupt, Result, Rows};

/// A cut costs the logarithm of the series' length in units of this many rows, and no less than
/// `MIN_PRICE` nats. `benches/accuracy/shapes.py` shows the plateau that they lie on.
const ROWS_PER_PLACE: f64 = 400.0;
const MIN_PRICE: f64 = 2.0;
pub(crate) const NANOSECONDS_PER_VALUE: f64 = 4000.0;

/// A change of pattern.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct ShapeCut {
    /// The first row of the new pattern.
    pub index: usize,
    /// What the cut saves, net of its price.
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
    interrupt: &Interrupt<'_>,
) -> Result<Vec<ShapeCut>> {
    let evidence = Evidence::gather(rows, columns, interrupt)?;
    let price = libm::log(rows.len() as f64 / ROWS_PER_PLACE).max(MIN_PRICE) / sensitivity;
    let splits = search::splits(&evidence, rows.len(), price, interrupt)?;
    let mut cuts: Vec<ShapeCut> = Vec::with_capacity(splits.len());
    for (at, split) in splits.iter().enumerate() {
        interrupt.check()?;
        let start = cuts.last().map_or(0, |cut| cut.index);
        let span = start..splits.get(at + 1).map_or(rows.len(), |next| next.row);
        let source = evidence.source(&span, split.row);
        let index = locate::exact_row(source.signal, &span, split.row, source.width);
        let (nats, column, width) = (split.nats - price, source.column, source.width);
        cuts.push(ShapeCut { index, nats, column, width });
    }
    Ok(cuts)
}
