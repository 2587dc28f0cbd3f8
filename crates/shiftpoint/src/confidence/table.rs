//! Points in a table, which may have gaps, several columns and any units.

use std::ops::RangeInclusive;

use super::{Confidence, Interval, Kind, Point, Series};
use crate::numeric::robust::median;
use crate::numeric::{max, sampled};
use crate::{Interrupt, Result, Rows};

/// A point's interval, in the column that shows it best.
#[derive(Debug, Clone, PartialEq)]
pub struct Located {
    /// That column's place in the table.
    pub column: usize,
    /// In the table's rows and the column's units.
    pub interval: Interval,
}

/// The finite values of a column, moved and scaled to lie between -1 and 1.
pub(crate) struct Present {
    pub rows: Vec<u32>,
    values: Vec<f64>,
    times: Vec<f64>,
    origin: f64,
    pub scale: f64,
}

impl Present {
    pub fn of(column: impl Iterator<Item = f64>, time_of: impl Fn(usize) -> f64) -> Self {
        let finite = column.enumerate().filter(|(_, value)| value.is_finite());
        let (rows, mut values): (Vec<_>, Vec<_>) =
            finite.map(|(row, value)| (row as u32, value / 2.0)).unzip();
        let origin = median(&mut sampled(&values));
        let scale =
            values.iter().fold(f64::MIN_POSITIVE, |most, value| max(most, (value - origin).abs()));
        for value in &mut values {
            *value = (*value - origin) / scale;
        }
        let times = rows.iter().map(|&row| time_of(row as usize)).collect();
        // They were halved so that no difference overflows.
        Self { rows, values, times, origin: 2.0 * origin, scale: 2.0 * scale }
    }

    pub fn series(&self) -> Series<'_> {
        Series { values: &self.values, times: &self.times }
    }
}

impl Confidence {
    /// As [`Self::intervals`], for points that are rows of a table, and values that lie at `rows`.
    /// A point with no value on one side has none.
    pub(crate) fn at_rows(
        self,
        series: Series<'_>,
        rows: &[u32],
        points: &[Point],
        interrupt: &Interrupt<'_>,
    ) -> Result<Vec<Option<Interval>>> {
        let place = |point: &Point| rows.partition_point(|&row| (row as usize) < point.index);
        let mut placed: Vec<_> =
            points.iter().map(|own| Point { index: place(own), ..*own }).collect();
        placed.retain(|own| (1..rows.len()).contains(&own.index));
        placed.sort_by_key(|own| own.index);
        placed.dedup_by_key(|own| own.index);
        let found = self.intervals(series, &placed, interrupt)?;
        // A change may lie anywhere in a gap.
        let in_rows = |own: &RangeInclusive<usize>| {
            rows[own.start() - 1] as usize + 1..=rows[*own.end()] as usize
        };
        let interval = |point: &Point| {
            let own = &found[placed.binary_search_by_key(&place(point), |own| own.index).ok()?];
            Some(Interval { rows: in_rows(&own.rows), ..own.clone() })
        };
        Ok(points.iter().map(interval).collect())
    }

    /// For each point, the column that shows it best; None if no column has values on both sides.
    ///
    /// `time_of` gives a row's time in rows. Values that are not finite are gaps.
    pub fn in_table(
        self,
        table: Rows<'_>,
        time_of: impl Fn(usize) -> f64,
        points: &[usize],
        interrupt: &Interrupt<'_>,
    ) -> Result<Vec<Option<Located>>> {
        self.validate()?;
        let points: Vec<_> =
            points.iter().map(|&index| Point { index, ..Point::default() }).collect();
        let mut best: Vec<Option<Located>> = vec![None; points.len()];
        for column in 0..table.width() {
            let present = Present::of(table.values(column), &time_of);
            let found = self.at_rows(present.series(), &present.rows, &points, interrupt)?;
            for (best, interval) in
                best.iter_mut().zip(found).filter_map(|(best, own)| Some((best, own?)))
            {
                let mut interval = interval.scaled(present.scale);
                if interval.kind == Kind::Level {
                    interval.before += present.origin;
                    interval.after += present.origin;
                }
                interval.p_value = (interval.p_value * table.width() as f64).min(1.0);
                // P-values tie at 0 and at 1.
                let rank =
                    |own: &Interval| (own.p_value, own.margin / (own.after - own.before).abs());
                if best.as_ref().is_none_or(|best| rank(&interval) < rank(&best.interval)) {
                    *best = Some(Located { column, interval });
                }
            }
        }
        Ok(best)
    }
}
