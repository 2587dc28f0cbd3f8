//! The shortest description of a whole series as segments, with nothing to tune.
//!
//! Each column is cleared of its cycles and outliers, and its noise is measured. A search finds the
//! cuts that make the code length least, each segment choosing a level or a line, and its own
//! spread. Cuts that are small beside the column's usual swing are merged away, and last the
//! columns' cuts are brought together.

mod brief;
mod bursts;
mod column;
mod cost;
mod describe;
mod fit;
mod hidden;
mod modes;
mod noise;
mod penalty;
mod periods;
mod search;
mod series;
mod span;
mod spikes;
mod starts;
mod swing;
mod together;
mod white;

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

pub use self::describe::{Cut, CutKind, Segment};
use crate::error::require_between;
use crate::seasons::{Period, Periods};
use crate::stream::{Direction, Domain, Groups, IntoRows, MinSize};
use crate::{Error, Interrupt, Result, Rows};

pub(crate) const NANOSECONDS_PER_VALUE: f64 = 300.0;

type Revise<'a> = dyn Fn(Rows<'_>, Vec<Cut>) -> Result<Vec<Cut>> + Sync + 'a;

/// Another search's say in a series' cuts.
#[derive(Clone, Copy)]
pub(crate) struct Revision<'a> {
    /// Whether the segmenter seeks cuts of its own.
    pub seeks_levels: bool,
    /// About how long a value takes in all, in nanoseconds.
    pub value_cost: f64,
    /// Gets the cuts of every column in order, before `min_size` and `direction` apply.
    pub revise: &'a Revise<'a>,
}

/// The segmenter for evenly spaced rows. [`SegmentOptions`] has times, gaps and more options.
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

/// The segmenter with all its options.
///
/// ```
/// use shiftpoint::{Interrupt, seasons::Period, segmenter::SegmentOptions};
///
/// let sales = |day| if day % 7 < 5 { 200.0 } else { 95.0 } + if day < 70 { 0.0 } else { 30.0 };
/// let series: Vec<f64> = (0..140).map(sales).collect();
/// let found = SegmentOptions::default().segment(&series, None, &Interrupt::never())?;
/// assert_eq!((found.cuts[0].index, found.cycles[0].periods[0]), (70, Period::Rows(7.0)));
/// # Ok::<(), shiftpoint::Error>(())
/// ```
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SegmentOptions {
    /// Divides the price of a cut, so that more than 1 finds more changes.
    #[default(1.0)]
    pub sensitivity: f64,
    /// The cycles to allow for. Each is used only if it shortens the description.
    pub period: Periods,
    /// Smaller changes still end a segment, but are not among the cuts.
    pub min_size: Option<MinSize>,
    /// Changes that go the other way still end a segment, but are not among the cuts.
    pub direction: Direction,
    /// Whether NaN and infinity are gaps in their column, and not errors.
    #[serde(skip_serializing)]
    pub skip_missing: bool,
    /// Tries every cut however long the series is, in quadratic time.
    #[serde(skip_serializing)]
    pub exact: bool,
}

/// The cycles of one column of a series.
#[derive(Debug, Clone, PartialEq)]
pub struct Cycle {
    /// The series' first row.
    pub start: usize,
    /// The column's place in the table.
    pub column: usize,
    /// Shortest first.
    pub periods: Vec<Period>,
    /// Their sum at each row from `start`, or NaN in a gap.
    pub values: Vec<f64>,
}

/// A series in segments.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Segmentation {
    /// In the order of their rows.
    pub cuts: Vec<Cut>,
    /// One for each segment and column.
    pub segments: Vec<Segment>,
    /// One for each column that has any.
    pub cycles: Vec<Cycle>,
    /// The row and column of each value that was set aside, in order.
    pub outliers: Vec<(usize, usize)>,
    /// In nats, before small cuts are merged, up to a constant that depends on the data alone.
    pub code_length: f64,
}

impl Segmenter {
    fn options(self) -> SegmentOptions {
        SegmentOptions { sensitivity: self.sensitivity, exact: self.exact, ..Default::default() }
    }

    /// Segments one series.
    pub fn segment<'a>(
        self,
        rows: impl IntoRows<'a>,
        interrupt: &Interrupt<'_>,
    ) -> Result<Segmentation> {
        self.options().segment(rows, None, interrupt)
    }

    /// Segments each group of rows alone. Rows are numbered from the start of `rows`.
    pub fn segment_groups(
        self,
        rows: Rows<'_>,
        groups: Groups<'_>,
        interrupt: &Interrupt<'_>,
    ) -> Result<Segmentation> {
        self.options().segment_groups(rows, None, groups, interrupt)
    }
}

impl SegmentOptions {
    /// Segments one series.
    ///
    /// Trends are lines in `times`, which may have any unit and NaN where one is not known. Cycles
    /// follow the rows' [clock](Rows::with_clock) if they have one, and otherwise `times`.
    pub fn segment<'a>(
        &self,
        rows: impl IntoRows<'a>,
        times: Option<&[f64]>,
        interrupt: &Interrupt<'_>,
    ) -> Result<Segmentation> {
        let rows = rows.into_rows()?;
        let rows = rows.rows();
        self.segment_groups(rows, times, Groups(&[0, rows.len()]), interrupt)
    }

    /// Segments each group of rows alone. Rows are numbered from the start of `rows`.
    pub fn segment_groups(
        &self,
        rows: Rows<'_>,
        times: Option<&[f64]>,
        groups: Groups<'_>,
        interrupt: &Interrupt<'_>,
    ) -> Result<Segmentation> {
        let none = Revision {
            seeks_levels: true,
            value_cost: NANOSECONDS_PER_VALUE,
            revise: &|_, cuts| Ok(cuts),
        };
        self.segment_revised(rows, times, groups, none, interrupt)
    }

    pub(crate) fn segment_revised(
        &self,
        rows: Rows<'_>,
        times: Option<&[f64]>,
        groups: Groups<'_>,
        revision: Revision<'_>,
        interrupt: &Interrupt<'_>,
    ) -> Result<Segmentation> {
        self.validate(rows, times)?;
        let row_cost = revision.value_cost * rows.width() as f64;
        let parts = groups.map(rows, row_cost, None, |own| {
            let times = times.map(|times| &times[own.start() - rows.start()..][..own.len()]);
            if !times.unwrap_or_default().iter().filter(|time| time.is_finite()).is_sorted() {
                return Err(Error::Data("the times go back; sort the rows".into()));
            }
            series::segment(self, own, times, revision, interrupt)
        })?;
        let mut all = Segmentation::default();
        for (first, part) in parts {
            all.append(first, part);
        }
        Ok(all)
    }

    fn validate(&self, rows: Rows<'_>, times: Option<&[f64]>) -> Result<()> {
        require_between("sensitivity", self.sensitivity, 0.01, 100.0)?;
        self.period.validate()?;
        self.period.clock_use().check(rows)?;
        self.min_size.map_or(Ok(()), MinSize::validate)?;
        if rows.len() >= u32::MAX as usize {
            return Err(Error::Data("the limit is 2**32 rows; use a streaming detector".into()));
        }
        if times.is_some_and(|times| times.len() != rows.len()) {
            return Err(Error::Data(
                "the times and the rows differ in length; give each row a time".into(),
            ));
        }
        if self.skip_missing { Ok(()) } else { Domain::Reals.check(rows) }
    }
}

impl Segmentation {
    /// Adds that of a series which begins at row `first`.
    fn append(&mut self, first: usize, part: Self) {
        self.cuts.extend(part.cuts.iter().map(|&cut| Cut { index: first + cut.index, ..cut }));
        self.segments.extend(part.segments.iter().map(|&segment| Segment {
            start: first + segment.start,
            end: first + segment.end,
            ..segment
        }));
        self.cycles.extend(part.cycles.into_iter().map(|cycle| Cycle { start: first, ..cycle }));
        self.outliers.extend(part.outliers.iter().map(|&(row, column)| (first + row, column)));
        self.code_length += part.code_length;
    }
}
