//! All changes of a whole series: the segmenter's, those of shape, or both.

mod beats;
mod join;

use serde::{Deserialize, Serialize};

use crate::segmenter::{self, Cut, Revision, SegmentOptions, Segmentation};
use crate::stream::{Groups, IntoRows, NO_TIME};
use crate::{Interrupt, Result, Rows, shapes};

/// A cycle this long is a schedule, such as an hourly job or a working day. Its pattern varies
/// from week to week with nothing amiss, so by default only a plain change of it is reported.
const MIN_SCHEDULE_SECONDS: f64 = 600.0;
const SCHEDULE_SENSITIVITY: f64 = 0.2;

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
/// use shiftpoint::{Interrupt, segmenter::CutKind, whole::Search};
///
/// // A sawtooth that rises, and then one that falls.
/// let tooth = |row: i32| f64::from(if row < 600 { row % 20 } else { 19 - row % 20 });
/// let series: Vec<f64> = (0..1200).map(tooth).collect();
/// let cuts = Search::default().segment(&series, &Interrupt::never())?.cuts;
/// assert_eq!((cuts[0].index, cuts[0].kind), (600, CutKind::Shape));
/// # Ok::<(), shiftpoint::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Search {
    /// Its `sensitivity` serves for shapes too.
    #[serde(flatten)]
    pub segmenter: SegmentOptions,
    /// Which changes to seek.
    pub find: Find,
}

impl Search {
    /// Segments one series.
    pub fn segment<'a>(
        &self,
        rows: impl IntoRows<'a>,
        interrupt: &Interrupt<'_>,
    ) -> Result<Segmentation> {
        let rows = rows.into_rows()?;
        let rows = rows.rows();
        self.segment_groups(rows, None, Groups(&[0, rows.len()]), interrupt)
    }

    /// Segments each group of rows alone. Rows are numbered from the start of `rows`, and `times`
    /// are as for [`SegmentOptions::segment`].
    pub fn segment_groups(
        &self,
        rows: Rows<'_>,
        times: Option<&[f64]>,
        groups: Groups<'_>,
        interrupt: &Interrupt<'_>,
    ) -> Result<Segmentation> {
        let value_cost = match self.find {
            Find::Auto | Find::Level => segmenter::NANOSECONDS_PER_VALUE,
            Find::Shape => shapes::NANOSECONDS_PER_VALUE,
        };
        let revise = &|rows: Rows<'_>, cuts| self.with_shapes(rows, cuts, interrupt);
        let revision = Revision { seeks_levels: self.find != Find::Shape, value_cost, revise };
        self.segmenter.segment_revised(rows, times, groups, revision, interrupt)
    }

    fn with_shapes(
        &self,
        rows: Rows<'_>,
        cuts: Vec<Cut>,
        interrupt: &Interrupt<'_>,
    ) -> Result<Vec<Cut>> {
        let Some((columns, share)) = self.shape_search(rows) else { return Ok(cuts) };
        let shapes = shapes::cuts(
            rows,
            &columns,
            share * self.segmenter.sensitivity,
            &shapes::Tuning::default(),
            interrupt,
        )?;
        Ok(join::joined(rows, &cuts, &shapes))
    }

    /// The columns in which to seek shapes, if any, and the share of the sensitivity to use.
    fn shape_search(&self, rows: Rows<'_>) -> Option<(Vec<usize>, f64)> {
        let columns = 0..rows.width();
        match self.find {
            Find::Level => None,
            Find::Shape => (!rows.is_empty()).then(|| (columns.collect(), 1.0)),
            Find::Auto => {
                let waveform = |column| {
                    Some((column, shapes::repeat_rows(rows, column, &shapes::Tuning::default())?))
                };
                let (columns, repeats): (_, Vec<_>) = columns.filter_map(waveform).unzip();
                let is_schedule = lasts_long(rows, repeats.into_iter().min()?);
                Some((columns, if is_schedule { SCHEDULE_SENSITIVITY } else { 1.0 }))
            }
        }
    }
}

/// Whether so many rows take as long as a schedule's cycle, if the rows have a clock.
fn lasts_long(rows: Rows<'_>, repeat: usize) -> bool {
    let mut timed = rows.clock().unwrap_or_default().iter().filter(|&&time| time != NO_TIME);
    timed.next().zip(timed.next_back()).is_some_and(|(&first, &last)| {
        let seconds_per_row = (last as f64 - first as f64) / 1e6 / rows.len() as f64;
        seconds_per_row * repeat as f64 >= MIN_SCHEDULE_SECONDS
    })
}
