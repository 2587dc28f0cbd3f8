//! The learner of Theorem 13.

use std::f64::consts::PI;

use ndarray::AsArray;
use serde::{Deserialize, Serialize};

use super::family::{Family, Source};
use super::viterbi::best_path;
use crate::error::{require, require_between, require_finite, require_positive};
use crate::stream::into_series;
use crate::{Error, Interrupt, Result};

const MAX_ROWS: usize = 100_000_000;
pub(super) const MAX_GRID: usize = 1 << 18;

/// How far apart the parameters to choose from are (Section 5).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Grid {
    /// Steps of the order of `sqrt(1 / n)`.
    #[default]
    Compression,
    /// Steps of the order of `sqrt(ln(n) / n)`.
    Detection,
}

impl Grid {
    /// The paper's `sqrt(n)` points for bits. A range of greater Fisher length gets more, to keep
    /// their step: on a coarse grid the path flits between the two points nearest the truth.
    fn size(self, rows: usize, fisher_length: f64) -> usize {
        let rows = rows.max(1) as f64;
        let points = match self {
            Self::Compression => rows.sqrt(),
            Self::Detection => (rows / rows.ln().max(1.0)).sqrt(),
        };
        let affordable = (16.0 * points).max(f64::from(1 << 28) / rows);
        ((points * (fisher_length / PI).max(1.0)).min(affordable) as usize).clamp(2, MAX_GRID)
    }
}

/// The options of the learner.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Psms {
    /// The distribution of a row.
    pub family: Family,
    /// The rule for the number of parameters to choose from.
    pub grid: Grid,
    /// Their number (K), in place of the rule.
    pub grid_size: Option<usize>,
    /// The least parameter. With `high`, it replaces the range that the data spans.
    pub low: Option<f64>,
    /// The greatest parameter.
    pub high: Option<f64>,
    /// The fixed mean of [`Family::GaussianSpread`]; the median if not given.
    pub mean: Option<f64>,
    /// The fixed spread of [`Family::GaussianMean`]; from consecutive rows if not given.
    pub sigma: Option<f64>,
}

/// A source that was learned.
#[derive(Debug, Clone, PartialEq)]
pub struct Fit {
    /// The first row of each segment but the first.
    pub points: Vec<usize>,
    /// Each segment's place on the grid.
    pub states: Vec<usize>,
    /// The parameters that there were to choose from.
    pub grid: Vec<f64>,
    /// Of the range of the grid.
    pub fisher_length: f64,
    /// Of the data and the parameters together.
    pub code_length: f64,
}

impl Fit {
    /// The values and the place on the grid of each segment.
    pub(super) fn segments<'a, T>(
        &self,
        series: &'a [T],
    ) -> impl Iterator<Item = (&'a [T], usize)> {
        let starts = [0].into_iter().chain(self.points.iter().copied());
        let ends = self.points.iter().copied().chain([series.len()]);
        starts.zip(ends).map(|(start, end)| &series[start..end]).zip(self.states.iter().copied())
    }
}

impl Psms {
    /// Finds the sequence of parameters that describes the series most briefly.
    pub fn fit<'a>(self, series: impl AsArray<'a, f64>, interrupt: &Interrupt<'_>) -> Result<Fit> {
        let series = &*into_series(series);
        self.validate()?;
        if series.len() > MAX_ROWS {
            return Err(Error::Data(format!(
                "the series has {} rows, and the limit is {MAX_ROWS}; fit it in parts",
                series.len()
            )));
        }
        self.family.check(series)?;
        let source =
            Source::new(self.family, series, self.low.zip(self.high), self.mean, self.sigma);
        let fisher_length = source.fisher_length();
        let size = self.grid_size.unwrap_or_else(|| self.grid.size(series.len(), fisher_length));
        let grid = source.grid(size);

        // Equation 18. With under two rows there is no transition to pay for.
        let rows = series.len().max(2) as f64;
        let (stay, switch) = (-(-1.0 / rows).ln_1p(), (rows * (size - 1) as f64).ln());
        let path = best_path(&source, &grid, series, (switch - stay).max(0.0), interrupt)?;
        let points = path.iter().skip(1).map(|segment| segment.start as usize).collect();
        let states = path.iter().map(|segment| segment.state as usize).collect();
        let mut fit = Fit { points, states, grid, fisher_length, code_length: 0.0 };
        if !series.is_empty() {
            let segments = fit.segments(series);
            let data: f64 = segments.map(|(part, at)| source.code_length(fit.grid[at], part)).sum();
            let (switches, stays) = (fit.points.len(), series.len() - fit.states.len());
            fit.code_length =
                data + (size as f64).ln() + switches as f64 * switch + stays as f64 * stay;
        }
        Ok(fit)
    }

    fn validate(self) -> Result<()> {
        if let Some(size) = self.grid_size {
            require_between("grid_size", size, 2, MAX_GRID)?;
            require(self.grid == Grid::default(), || "give grid or grid_size, not both".into())?;
        }
        require_finite("mean", self.mean)?;
        require_positive("sigma", self.sigma)?;
        for (name, given, owner, family) in [
            ("mean", self.mean, "gaussian_spread", Family::GaussianSpread),
            ("sigma", self.sigma, "gaussian_mean", Family::GaussianMean),
        ] {
            require(given.is_none() || self.family == family, || {
                format!("{name} belongs to family=\"{owner}\"; choose that, or leave {name} out")
            })?;
        }
        let (minimum, maximum) = self.family.limits();
        match (self.low, self.high) {
            (None, None) => Ok(()),
            (Some(low), Some(high)) => {
                require(minimum <= low && low < high && high <= maximum, || {
                    format!(
                        "this family needs {minimum:?} <= low < high <= {maximum:?}, not {low:?} and {high:?}"
                    )
                })
            }
            _ => Err(Error::Option("give both low and high, or neither".into())),
        }
    }
}

/// Merhav's lower bound on the expected redundancy of any code (Equation 16), and the upper bound
/// on that of the learner (Equation 19), each without the terms that vanish as the rows grow.
pub fn redundancy_bounds(rows: u64, changes: u64, fisher_length: f64) -> Result<(f64, f64)> {
    require_between("rows", rows, 1, u64::MAX)?;
    require_between("changes", changes, 0, rows - 1)?;
    require(fisher_length >= 0.0, || "fisher_length must be at least 0".into())?;
    let merhav = (1.5 * changes as f64 + 0.5) * (rows as f64).ln();
    Ok((merhav, merhav + fisher_length.powi(2) / 2.0 + 1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stretch_of_zeros_has_a_scale_of_its_own() {
        let series = [[0.0; 300].as_slice(), &[1.0; 200]].concat();
        for family in [Family::Exponential, Family::GaussianSpread] {
            let fit = Psms { family, ..Psms::default() }.fit(&series, &Interrupt::never());
            assert_eq!(fit.unwrap().points, [300]);
        }
    }
}
