//! Confidence intervals and p-values for change points, whatever found them.
//!
//! Each point is judged from the two segments beside it: a level or a line is fitted to each, and
//! the noise is measured about them.

mod level;
mod line;
mod long_run;
mod permutation;
mod profile;
mod shape;
mod side;
mod spread;
mod table;

use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use self::side::Sides;
pub use self::table::Located;
pub(crate) use self::table::Present;
use crate::error::require_between;
use crate::numeric::tails;
use crate::{Error, Interrupt, Result};

/// A point with a higher p-value is taken out before its neighbours are judged.
const WEAK: f64 = 0.01;
/// Its neighbours then reach at most this many rows further, which bounds the work.
const MAX_EXTENSION: usize = 2000;
/// A change of level or trend with this z statistic is named so, even if the spread changed more.
const PLAIN: f64 = 5.0;

/// What changed at a point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// The series jumps, or moves in one brief ramp.
    Level,
    /// Its slope changes.
    Trend,
    /// Its standard deviation changes, and its level does not.
    Spread,
    /// Its pattern changes. The `size` is NaN.
    Shape,
}

/// Finite values without any cycle, and their rising times in rows.
#[derive(Debug, Clone, Copy)]
pub struct Series<'a> {
    /// Of a size whose fourth power is finite.
    pub values: &'a [f64],
    /// One for each value.
    pub times: &'a [f64],
}

/// A change point, and what is known of it. The data settles the rest.
#[derive(Debug, Clone, Copy, Default)]
pub struct Point {
    /// The first row of the later segment.
    pub index: usize,
    /// What changed.
    pub kind: Option<Kind>,
    /// Whether the segments before and after it are lines, and not levels.
    pub sloped: Option<[bool; 2]>,
}

/// How sure a change is. One of shape has only its rows, and NaN for the rest.
#[derive(Debug, Clone, PartialEq)]
pub struct Interval {
    /// What changed.
    pub kind: Kind,
    /// Where the later segment may begin. They include the point.
    pub rows: RangeInclusive<usize>,
    /// The level, slope or standard deviation before it.
    pub before: f64,
    /// The same after it.
    pub after: f64,
    /// Half the width of the interval of `after - before`; infinite with too few rows.
    pub margin: f64,
    /// The chance that a series with no change has so strong a point anywhere.
    pub p_value: f64,
}

impl Kind {
    /// In lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Level => "level",
            Self::Trend => "trend",
            Self::Spread => "spread",
            Self::Shape => "shape",
        }
    }
}

impl Interval {
    /// For a series that begins at this row.
    pub(crate) fn moved(self, first: usize) -> Self {
        Self { rows: first + self.rows.start()..=first + self.rows.end(), ..self }
    }

    /// For values this many times as large. The factor may be negative.
    pub(crate) fn scaled(self, factor: f64) -> Self {
        let signed = if self.kind == Kind::Spread { factor.abs() } else { factor };
        let (before, after) = (signed * self.before, signed * self.after);
        Self { before, after, margin: factor.abs() * self.margin, ..self }
    }
}

/// Intervals at one level of confidence.
///
/// ```
/// use shiftpoint::Interrupt;
/// use shiftpoint::confidence::{Confidence, Point, Series};
///
/// let times: Vec<f64> = (0..100).map(f64::from).collect();
/// let values: Vec<f64> = times.iter().map(|t| (t * t).sin() + 9.0 * (t / 50.0).floor()).collect();
/// let (series, point) = (Series { values: &values, times: &times }, Point { index: 50, ..Point::default() });
/// let found = Confidence::default().intervals(series, &[point], &Interrupt::never())?;
/// assert!(found[0].rows == (50..=50) && found[0].p_value < 1e-9);
/// # Ok::<(), shiftpoint::Error>(())
/// ```
#[derive(Debug, Clone, Copy, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Confidence {
    /// How often an interval should hold the truth.
    #[default(0.95)]
    pub confidence: f64,
}

/// What two segments say of one kind of change between them.
struct Evidence {
    before: f64,
    after: f64,
    /// The standard error of the difference.
    error: f64,
    freedom: f64,
    z: f64,
}

impl Confidence {
    /// Refuses a level at which the approximations mean little.
    pub fn validate(self) -> Result<()> {
        require_between("confidence", self.confidence, 0.5, 0.9999)
    }

    /// One for each point. They must rise, with a row before the first.
    pub fn intervals(
        self,
        series: Series<'_>,
        points: &[Point],
        interrupt: &Interrupt<'_>,
    ) -> Result<Vec<Interval>> {
        self.validate()?;
        let rows = series.values.len();
        let edges: Vec<_> =
            [0].into_iter().chain(points.iter().map(|own| own.index)).chain([rows]).collect();
        if series.times.len() != rows || !(points.is_empty() || edges.is_sorted_by(|a, b| a < b)) {
            return Err(Error::Data(
                "give a time for each value, and points that rise inside the series".into(),
            ));
        }
        let mut found = Vec::with_capacity(points.len());
        for (&point, edges) in points.iter().zip(edges.windows(3)) {
            interrupt.check()?;
            found.push(self.interval(series, point, edges[0]..edges[2]));
        }

        // Backward elimination, since a needless point flatters its neighbours or hides them.
        let mut left: Vec<_> = (0..points.len()).collect();
        let mut least = 1.0_f64;
        loop {
            interrupt.check()?;
            let weak = (0..left.len()).filter(|&at| found[left[at]].p_value > WEAK);
            let Some(at) =
                weak.max_by(|&a, &b| found[left[a]].p_value.total_cmp(&found[left[b]].p_value))
            else {
                break;
            };
            let weakest = &mut found[left.remove(at)];
            least = least.min(weakest.p_value);
            weakest.p_value = least;
            for near in at.saturating_sub(1)..left.len().min(at + 1) {
                let own = left[near];
                let start = near.checked_sub(1).map_or(0, |before| points[left[before]].index);
                let end = left.get(near + 1).map_or(rows, |&after| points[after].index);
                let span = start.max(edges[own].saturating_sub(MAX_EXTENSION))
                    ..end.min(edges[own + 2] + MAX_EXTENSION);
                let again = self.interval(series, points[own], span);
                if points[own].kind.is_none() && again.kind != found[own].kind {
                    found[own] = again;
                } else {
                    (found[own].rows, found[own].p_value) = (again.rows, again.p_value);
                }
            }
        }
        Ok(found)
    }

    /// From the rows of `span` alone. The p-value may be over 1, so that weak points can be ranked.
    fn interval(self, whole: Series<'_>, point: Point, span: Range<usize>) -> Interval {
        let (series, cut) = (whole.slice(span.clone()), point.index - span.start);
        let drop = tails::change_point_drop(self.confidence);
        if point.kind == Some(Kind::Shape) {
            let (rows, nan) = (shape::rows(series.values, cut, drop), f64::NAN);
            return Interval {
                kind: Kind::Shape,
                rows,
                before: nan,
                after: nan,
                margin: nan,
                p_value: nan,
            }
            .moved(span.start);
        }
        let sides = Sides::fit(series, cut, point.sloped);
        let (kind, kinds) = point.kind.map_or_else(|| likeliest_kind(&sides), |kind| (kind, 1.0));
        let (evidence, rows) = if kind == Kind::Spread {
            spread::judge(&sides, drop)
        } else {
            level::judge(&sides, kind, drop)
        };
        // The ends of the span were searched for too.
        let searches = kinds * (whole.values.len() as f64 / span.len() as f64).powi(2);
        Interval {
            kind,
            rows,
            before: evidence.before,
            after: evidence.after,
            margin: tails::critical_t(self.confidence, evidence.freedom) * evidence.error,
            p_value: searches * tails::best_cut(evidence.z, span.len()),
        }
        .moved(span.start)
    }
}

/// And how many kinds it was chosen from.
fn likeliest_kind(sides: &Sides<'_>) -> (Kind, f64) {
    let jump = level::evidence(sides, Kind::Level).z;
    let bend = sides.is_sloped().then(|| level::evidence(sides, Kind::Trend).z);
    let (kind, z) =
        bend.filter(|&bend| bend > jump).map_or((Kind::Level, jump), |z| (Kind::Trend, z));
    let kind = if z < PLAIN && spread::z(sides) > z { Kind::Spread } else { kind };
    (kind, if bend.is_some() { 3.0 } else { 2.0 })
}

impl Series<'_> {
    fn slice(self, rows: Range<usize>) -> Self {
        Self { values: &self.values[rows.clone()], times: &self.times[rows] }
    }

    /// The time and the value of each row.
    fn rows(self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.times.iter().copied().zip(self.values.iter().copied())
    }
}
