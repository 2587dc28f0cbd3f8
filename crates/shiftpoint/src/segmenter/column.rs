//! One column, ready to be coded.

use super::noise::Noise;
use super::{search, spikes};
use crate::{Interrupt, Result, Rows};

pub(super) struct Column {
    /// Its place in the table.
    pub number: usize,
    /// With spikes clipped, less the first, in units of `range`.
    pub values: Vec<f64>,
    pub range: f64,
    pub noise: Noise,
}

impl Column {
    /// Gives nothing for a column that is constant but for spikes, or too short to cut.
    pub fn prepare(
        rows: Rows<'_>,
        number: usize,
        interrupt: &Interrupt<'_>,
    ) -> Result<Option<Self>> {
        // Differences of differences cannot overflow at this scale.
        const HEADROOM: f64 = 64.0;
        if rows.len() < 2 * search::MIN_SEGMENT_ROWS {
            return Ok(None);
        }
        let raw: Vec<f64> = rows.values(number).map(|value| value / HEADROOM).collect();
        let spikes::Clipped { mut values, mut residuals } = spikes::clip(&raw, interrupt)?;
        let widen = |(low, high), &value| (spikes::min(low, value), spikes::max(high, value));
        let (low, high) = values.iter().fold((values[0], values[0]), widen);
        let (first, range) = (values[0], high - low);
        let rounding = 8.0 * f64::EPSILON * high.abs().max(low.abs());
        if range <= rounding {
            return Ok(None);
        }
        for (value, residual) in values.iter_mut().zip(&mut residuals) {
            (*value, *residual) = ((*value - first) / range, *residual / range);
        }
        let noise = Noise::measure(&values, &residuals, rounding / range);
        Ok(Some(Self { number, values, range: range * HEADROOM, noise }))
    }

    /// What is new in a row, once the noise of the one before is allowed for.
    #[inline(always)]
    pub fn innovation(&self, row: usize) -> f64 {
        self.values[row] - self.noise.correlation * self.values[row - 1]
    }

    /// The innovation that a row stands for when it opens a segment, and so has no row before.
    #[inline(always)]
    pub fn opening(&self, row: usize) -> f64 {
        (1.0 - self.noise.correlation) * self.values[row]
    }
}
