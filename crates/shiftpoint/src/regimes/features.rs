//! What a regime's model sees of a row: its values, and how fast they move.

use std::ops::Range;

use nalgebra::DMatrix;

use super::Tuning;
use crate::Rows;
use crate::numeric::{center, dot, sampled};

/// Central differences reach this many rows to each side. 0 stands for the value itself.
const REACHES: [usize; 3] = [0, 1, 8];
/// The least spread within segments that is believed, as a share of that of the whole column.
const MIN_SPREAD: f64 = 1e-3;

pub(super) struct Features {
    /// A column for each row, in standard deviations within segments.
    pub values: DMatrix<f64>,
    /// What a covariance matrix is multiplied by, and what is then added to its diagonal.
    pub mask: DMatrix<f64>,
    pub ridges: Vec<f64>,
}

impl Features {
    pub fn new(rows: Rows<'_>, segments: &[Range<usize>], tuning: &Tuning) -> Self {
        let count = REACHES.len() * rows.width();
        let mut values = DMatrix::zeros(count, rows.len());
        for column in 0..rows.width() {
            let mut own: Vec<_> = rows.values(column).collect();
            for segment in segments {
                winsorize(&mut own[segment.clone()]);
            }
            for (at, reach) in REACHES.into_iter().enumerate() {
                let each =
                    segments.iter().flat_map(|segment| differences(&own[segment.clone()], reach));
                let feature = standardized(each.collect(), segments);
                values.row_mut(column * REACHES.len() + at).copy_from_slice(&feature);
            }
        }
        let is_one_column = |a: usize, b: usize| a / REACHES.len() == b / REACHES.len();
        let mask =
            DMatrix::from_fn(
                count,
                count,
                |a, b| if is_one_column(a, b) { 1.0 } else { tuning.coupling },
            );
        let ridges =
            (0..count).map(|at| tuning.ridges[usize::from(at % REACHES.len() > 0)]).collect();
        Self { values, mask, ridges }
    }
}

/// Pulls in what lies further from the middle 96% than that is wide, so a spike makes no regime.
pub(super) fn winsorize(values: &mut [f64]) {
    let mut sample = sampled(values);
    sample.sort_unstable_by(f64::total_cmp);
    let tail = sample.len() / 50;
    let (low, high) = (sample[tail], sample[sample.len() - 1 - tail]);
    for value in values {
        *value = value.clamp(low - (high - low), high + (high - low));
    }
}

/// They stop at the ends of a segment, so a step leaves no trace in either.
fn differences(values: &[f64], reach: usize) -> impl Iterator<Item = f64> {
    (0..values.len()).map(move |row| match reach {
        0 => values[row],
        _ => values[(row + reach).min(values.len() - 1)] - values[row.saturating_sub(reach)],
    })
}

fn standardized(mut values: Vec<f64>, segments: &[Range<usize>]) -> Vec<f64> {
    center(&mut values);
    let mut rest = values.clone();
    for segment in segments {
        center(&mut rest[segment.clone()]);
    }
    let squares = dot(&rest, &rest).max(MIN_SPREAD.powi(2) * dot(&values, &values));
    let scale = if squares > 1e-300 { (values.len() as f64).sqrt() / squares.sqrt() } else { 0.0 };
    values.into_iter().map(|value| value * scale).collect()
}
