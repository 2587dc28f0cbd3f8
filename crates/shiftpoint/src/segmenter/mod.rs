//! The shortest description of a whole series as segments, with nothing to tune.
//!
//! Each column is cleared of lone spikes and its noise is measured. Then a search finds the cuts
//! that make the code length least, each segment choosing a level or a line, and its own spread.

mod column;
mod cost;
mod describe;
mod noise;
mod penalty;
mod search;
mod spikes;
mod starts;

use smart_default::SmartDefault;

use self::column::Column;
pub use self::describe::{Cut, CutKind, Segment};
use self::penalty::Penalties;
use crate::error::require_between;
use crate::stream::{Domain, Groups, IntoRows};
use crate::{Error, Interrupt, Result, Rows};

/// Up to this many values, every possible cut is tried.
const MAX_VALUES_SEARCHED_EXACTLY: usize = 2048;
pub(crate) const NANOSECONDS_PER_VALUE: f64 = 300.0;

/// The segmenter's options.
///
/// ```
/// use shiftpoint::{Interrupt, segmenter::Segmenter};
///
/// let series = [[2.0; 100], [9.0; 100]].concat();
/// assert_eq!(Segmenter::default().segment(&series, &Interrupt::never())?.cuts[0].index, 100);
/// # Ok::<(), shiftpoint::Error>(())
/// ```
#[derive(Debug, Clone, Copy, SmartDefault, PartialEq)]
pub struct Segmenter {
    /// Divides the price of a cut, so that more than 1 finds more changes.
    #[default(1.0)]
    pub sensitivity: f64,
    /// Tries every cut however long the series is, in quadratic time.
    pub exact: bool,
}

/// A series in segments.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Segmentation {
    /// In the order of their rows.
    pub cuts: Vec<Cut>,
    /// One for each segment and column.
    pub segments: Vec<Segment>,
    /// In nats, up to a constant that depends on the data alone.
    pub code_length: f64,
}

impl Segmenter {
    /// Segments one series.
    pub fn segment<'a>(
        self,
        rows: impl IntoRows<'a>,
        interrupt: &Interrupt<'_>,
    ) -> Result<Segmentation> {
        let rows = rows.into_rows()?;
        let rows = rows.rows();
        self.check(rows)?;
        if rows.is_empty() {
            return Ok(Segmentation::default());
        }
        let mut columns = Vec::new();
        for number in 0..rows.width() {
            columns.extend(Column::prepare(rows, number, interrupt)?);
        }
        let penalties = Penalties::new(&columns, rows.len(), self.sensitivity, interrupt)?;
        let exact = self.exact || rows.len() * columns.len() <= MAX_VALUES_SEARCHED_EXACTLY;
        let (edges, code_length) = if columns.is_empty() {
            (vec![0, rows.len()], 0.0)
        } else {
            search::best_edges(&columns, penalties, exact, interrupt)?
        };
        let (cuts, segments) = describe::describe(rows, &columns, penalties, &edges, interrupt)?;
        Ok(Segmentation { cuts, segments, code_length })
    }

    /// Segments each group of rows alone. Rows are numbered from the start of `rows`.
    pub fn segment_groups(
        self,
        rows: Rows<'_>,
        groups: Groups<'_>,
        interrupt: &Interrupt<'_>,
    ) -> Result<Segmentation> {
        let segment = |rows: Rows<'_>| self.segment(rows, interrupt);
        Segmentation::of_groups(rows, groups, NANOSECONDS_PER_VALUE, &segment)
    }

    /// Refuses bad options and bad values.
    pub(crate) fn check(&self, rows: Rows<'_>) -> Result<()> {
        require_between("sensitivity", self.sensitivity, 0.01, 100.0)?;
        if u32::try_from(rows.len()).is_err() {
            return Err(Error::Data("the limit is 2**32 rows; use a streaming detector".into()));
        }
        Domain::Reals.check(rows)
    }
}

impl Segmentation {
    /// Takes other cuts, and fits the segments between them. Those that are new are levels.
    pub(crate) fn recut(&mut self, rows: Rows<'_>, cuts: Vec<Cut>) {
        let starts = std::iter::once(0).chain(cuts.iter().map(|cut| cut.index));
        let ends = cuts.iter().map(|cut| cut.index).chain([rows.len()]);
        let old = std::mem::take(&mut self.segments);
        for (start, end) in starts.zip(ends) {
            let same = &old[old.partition_point(|segment| segment.start < start)..];
            self.segments.extend((0..rows.width()).map(|column| match same.get(column) {
                Some(&segment) if (segment.start, segment.end) == (start, end) => segment,
                _ => Segment::fit(rows.slice(start..end), column, start, false),
            }));
        }
        self.cuts = cuts;
    }

    /// Joins the segmentations of each group, which take about `value_cost` nanoseconds a value.
    pub(crate) fn of_groups(
        rows: Rows<'_>,
        groups: Groups<'_>,
        value_cost: f64,
        segment: &(dyn Fn(Rows<'_>) -> Result<Self> + Sync),
    ) -> Result<Self> {
        let parts = groups.map(rows, value_cost * rows.width() as f64, None, segment)?;
        let mut all = Self::default();
        for (first, part) in parts {
            all.cuts.extend(part.cuts.iter().map(|&cut| Cut { index: first + cut.index, ..cut }));
            all.segments.extend(part.segments.iter().map(|&segment| Segment {
                start: first + segment.start,
                end: first + segment.end,
                ..segment
            }));
            all.code_length += part.code_length;
        }
        Ok(all)
    }
}
