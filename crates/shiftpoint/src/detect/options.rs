//! What a caller asks for, and the way in.

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::{Segmentation, Tuning, stages};
use crate::baseline::Periods;
use crate::confidence::Confidence;
use crate::error::require_between;
use crate::stream::{Direction, Domain, Groups, IntoRows, MinSize};
use crate::{Error, Interrupt, Result, Rows, shapes};

pub(super) const NANOSECONDS_PER_VALUE: f64 = 100.0;

/// Which changes to seek.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Find {
    /// Level, trend and spread, and also shape in columns that are waveforms.
    #[default]
    Auto,
    /// Level, trend and spread.
    Level,
    /// Shape, in every column.
    Shape,
}

/// A search of a whole series, with nothing to tune.
///
/// ```
/// use shiftpoint::{Interrupt, baseline::Period, detect::Detect};
///
/// let sales = |day| if day % 7 < 5 { 200.0 } else { 95.0 } + if day < 70 { 0.0 } else { 30.0 };
/// let series: Vec<f64> = (0..140).map(sales).collect();
/// let found = Detect::default().segment(&series, None, &Interrupt::never())?;
/// assert_eq!((found.cuts[0].index, found.cycles[0].periods[0]), (70, Period::Rows(7.0)));
/// # Ok::<(), shiftpoint::Error>(())
/// ```
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Detect {
    /// Divides the penalty of a cut, so that more than 1 finds more changes.
    #[default(1.0)]
    pub sensitivity: f64,
    /// The cycles to allow for. Each is used only if it predicts repeats that it was not fitted to.
    pub period: Periods,
    /// Which changes to seek.
    pub find: Find,
    /// Cuts each series this many times, at the best rows, if it has so many to offer.
    pub n_changes: Option<usize>,
    /// Smaller changes still end a segment, but are not among the cuts.
    pub min_size: Option<MinSize>,
    /// Changes that go the other way still end a segment, but are not among the cuts.
    pub direction: Direction,
    /// Gives each cut an interval at this level, and a p-value.
    pub confidence: Option<f64>,
    /// Whether NaN and infinity are gaps in their column, and not errors.
    #[serde(skip_serializing)]
    pub skip_missing: bool,
    /// Tries every cut however long the series is, in quadratic time.
    #[serde(skip_serializing)]
    pub exact: bool,
    /// For experiments on the method itself.
    #[serde(skip_serializing)]
    pub tuning: Tuning,
}

impl Detect {
    /// Segments one series.
    ///
    /// Trends are lines in `times`, which may have any unit and NaN where one is not known. Rows
    /// that share a time are repeats of one observation. Cycles follow the rows'
    /// [clock](Rows::with_clock) if they have one, and otherwise `times`.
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
        self.validate(rows, times)?;
        let is_shape = self.find == Find::Shape;
        let value_cost =
            if is_shape { shapes::NANOSECONDS_PER_VALUE } else { NANOSECONDS_PER_VALUE };
        // Threads share out the series, or else the columns of the only one.
        let threads = (groups.0.len() > 2).then_some(1);
        let parts = groups.map(rows, value_cost * rows.width() as f64, None, |own| {
            let times = times.map(|times| &times[own.start() - rows.start()..][..own.len()]);
            if !times.unwrap_or_default().iter().filter(|time| time.is_finite()).is_sorted() {
                return Err(Error::Data("the times go back; sort the rows".into()));
            }
            stages::segment(self, own, times, threads, interrupt)
        })?;
        Ok(Segmentation::concat(parts))
    }

    pub(super) fn validate(&self, rows: Rows<'_>, times: Option<&[f64]>) -> Result<()> {
        require_between("sensitivity", self.sensitivity, 0.01, 100.0)?;
        self.n_changes.map_or(Ok(()), |count| require_between("n_changes", count, 0, 10_000))?;
        self.confidence.map_or(Ok(()), |confidence| Confidence { confidence }.validate())?;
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

/// What every stage is told.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub tuning: &'a Tuning,
    pub sensitivity: f64,
    pub exact: bool,
    /// The columns of the series that vary.
    pub width: usize,
    pub interrupt: &'a Interrupt<'a>,
}
