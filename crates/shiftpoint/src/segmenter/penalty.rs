//! What it costs to say that there is a cut, or a slope.

use libm::log;

use super::column::Column;
use super::noise::clipped_differences;
use crate::numeric::dot;
use crate::{Interrupt, Result};

/// In a few rows a step passes for a line, so a slope costs a nat more at this length, and less
/// by the square of the length beyond it.
const FEW_ROWS: f64 = 16.0;

/// In nats.
#[derive(Debug, Clone, Copy)]
pub(super) struct Penalties {
    pub cut: f64,
    pub slope: f64,
    /// What the price of a cut was divided by.
    pub sensitivity: f64,
}

impl Penalties {
    /// For a column that is searched alone, as one of `width`.
    pub fn alone(rows: usize, width: usize, sensitivity: f64) -> Self {
        // A real parameter takes half of ln n. A cut names a row, a level and a spread, which
        // would make 2 ln n; but rows close to the right one do nearly as well.
        let rows = rows.max(1) as f64;
        let parameter = log(rows) / 2.0;
        let (cut, slope) = (3.5 * parameter, parameter + (FEW_ROWS / rows).powi(2));
        Self { cut: (cut + log(width as f64)) / sensitivity, slope, sensitivity }
    }

    /// For columns that are all cut at the same rows.
    pub fn joint(columns: &[Column], sensitivity: f64, interrupt: &Interrupt<'_>) -> Result<Self> {
        let Self { cut: alone, slope, .. } = Self::alone(columns[0].len(), 1, 1.0);
        // Each further column lets noise gain a nat on average, with a chi-square's tail.
        let copies = copies(columns, interrupt)?;
        let further = (columns.len() as f64 / copies - 1.0).max(0.0);
        let cut = copies * (alone + further + (2.0 * further * alone).sqrt());
        Ok(Self { cut: cut / sensitivity, slope, sensitivity })
    }
}

/// How many times over the columns tell the same thing: 1 if their noise is independent.
fn copies(columns: &[Column], interrupt: &Interrupt<'_>) -> Result<f64> {
    const SAMPLE: usize = 2000;
    let direction = |column: &Column| {
        let steps = clipped_differences(&column.values, 1, SAMPLE);
        let length = dot(&steps, &steps).sqrt().max(f64::MIN_POSITIVE);
        steps.into_iter().map(|step| step / length).collect::<Vec<_>>()
    };
    let directions: Vec<_> = columns.iter().map(direction).collect();
    let by_chance = (columns.len() - 1) as f64 / directions[0].len() as f64;
    let mut maximum = 1.0;
    for one in &directions {
        interrupt.check()?;
        let shared: f64 = directions.iter().map(|other| dot(one, other).powi(2)).sum();
        maximum = f64::max(maximum, shared - by_chance);
    }
    Ok(maximum)
}
