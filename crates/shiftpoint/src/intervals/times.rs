//! From event times to the intervals between them.

use crate::stream::Domain;
use crate::{Error, Result, Rows};

/// Intervals that differ by less than this may be equal but for the rounding of their times.
pub(super) const ROUNDING: f64 = 2.0 * f64::EPSILON;

/// The intervals, in a unit that brings the largest time just under 1, so that nothing overflows.
pub(super) fn intervals(times: &[f64]) -> Result<Vec<f64>> {
    if let Err(Error::Value { row, column, .. }) = Domain::Reals.check(Rows::column(times)) {
        let problem = "is null, NaN or infinite; drop the events that have no time".into();
        return Err(Error::Value { row, column, problem });
    }
    if let Some(before) = times.windows(2).position(|pair| pair[1] < pair[0]) {
        let problem = "goes back in time; sort the times".into();
        return Err(Error::Value { row: before + 1, column: 0, problem });
    }
    let (Some(first), Some(last)) = (times.first(), times.last()) else { return Ok(Vec::new()) };
    let (_, exponent) = libm::frexp(first.abs().max(last.abs()));
    let scaled = |time| libm::scalbn(time, -exponent);
    Ok(times.windows(2).map(|pair| scaled(pair[1]) - scaled(pair[0])).collect())
}
