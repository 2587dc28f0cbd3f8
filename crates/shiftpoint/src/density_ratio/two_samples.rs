//! The ratio of the densities behind two plain samples.

use rand::SeedableRng;
use rand::seq::index;
use rand_pcg::Pcg64;
use serde::{Deserialize, Serialize};
use smart_default::SmartDefault;

use super::detectors::DEFAULT_ALPHA;
use super::estimator::{FOLDS, Loss, Model, Samples, Side, Tuning};
use super::fitted::FittedRatio;
use super::kernels::Gaussian;
use super::median::Median;
use super::points::Points;
use super::recent::{variance, weight_of};
use crate::error::{require, require_between, require_memory};
use crate::numeric::{Panel, View, padded};
use crate::stream::{Domain, Interrupt, IntoRows, Rows};
use crate::{Error, Result};

const MAX_CENTERS: usize = 2000;
/// The median distance is that among at most so many rows of each sample.
const MEDIAN_ROWS: usize = 500;
/// Kernels are worked out for so many rows at a time.
const BLOCK_ROWS: usize = 32 * FOLDS;

/// How a ratio is fitted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RatioMethod {
    /// Least squares for `p / (alpha p + (1 - alpha) q)`.
    Rulsif,
    /// Least squares for `p / q`.
    Ulsif,
    /// Greatest likelihood for `p / q`.
    Kliep,
}

/// The options of a fit to two samples.
///
/// ```
/// use shiftpoint::Interrupt;
/// use shiftpoint::density_ratio::DensityRatio;
/// use shiftpoint::ndarray::Array1;
///
/// let never = Interrupt::never();
/// let narrow = Array1::from_shape_fn(99, |row| row as f64 / 49.0 - 1.0);
/// let fitted = DensityRatio::default().fit(&narrow, &(&narrow * 3.0), &never)?;
/// let ratios = fitted.at(&[0.0, 2.5], &never)?;
/// assert!(ratios[0] > 1.0 && ratios[1] < 1.0);
/// # Ok::<(), shiftpoint::Error>(())
/// ```
#[derive(Debug, Clone, SmartDefault, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DensityRatio {
    /// How the ratio is fitted.
    #[default(RatioMethod::Rulsif)]
    pub method: RatioMethod,
    /// The numerator's share in `RuLSIF`'s mixture; 0.1 if not given.
    pub alpha: Option<f64>,
    /// How to choose the parameters that are not given; by cross-validation if not given.
    pub tuning: Option<Tuning>,
    /// The kernel width; in standard deviations, if `standardize` is set.
    pub sigma: Option<f64>,
    /// The penalty on the kernels' weights (lambda).
    pub ridge: Option<f64>,
    /// Whether to divide each column by its spread over both samples.
    #[default(true)]
    pub standardize: bool,
    /// The most kernels. They are centred on rows of the numerator.
    #[default(100)]
    pub centers: usize,
    /// Chooses those rows, and the rows whose median distance is taken.
    pub seed: u64,
}

impl DensityRatio {
    /// Fits the ratio of the numerator's density to the denominator's.
    pub fn fit<'a>(
        &self,
        numerator: impl IntoRows<'a>,
        denominator: impl IntoRows<'a>,
        interrupt: &Interrupt<'_>,
    ) -> Result<FittedRatio> {
        let numerator = numerator.into_rows()?;
        let numerator = numerator.rows();
        let denominator = denominator.into_rows()?;
        let denominator = denominator.rows();
        let (model, sides) = (self.model()?, [numerator, denominator]);
        let count = self.centers.min(numerator.len());
        check_sizes(model, sides, count)?;
        sides.into_iter().try_for_each(|rows| Domain::Reals.check(rows))?;

        let column_weights = self.column_weights(sides);
        let mut random = Pcg64::seed_from_u64(self.seed);
        let mut draw = |rows: Rows<'_>, maximum: usize| -> Vec<f64> {
            let chosen = index::sample(&mut random, rows.len(), maximum.min(rows.len()));
            let values = |row| (0..rows.width()).map(move |column| rows.get(row, column));
            chosen.into_iter().flat_map(values).collect()
        };
        let centers = draw(numerator, count);
        let scale = match model.sigma {
            Some(sigma) => sigma,
            None => median_distance(
                &sides.map(|rows| draw(rows, MEDIAN_ROWS)).concat(),
                &column_weights,
                interrupt,
            )?,
        };

        let mut samples = TwoSamples {
            sides,
            centers: Points::new(&centers, &column_weights)?,
            model,
            scale,
            block: Panel::zeros(BLOCK_ROWS, count),
            interrupt,
        };
        let mut estimator = model.estimator(count, numerator.len(), 0.0);
        let fit = estimator.fit(&mut samples, interrupt)?;
        Ok(FittedRatio {
            divergence: fit.divergence,
            sigma: scale * model.sigma_factors()[fit.sigma],
            ridge: fit.ridge,
            weights: fit.weights[..count].into(),
            centers,
            column_weights,
        })
    }

    fn model(&self) -> Result<Model> {
        let Self { method, alpha, sigma, ridge, .. } = *self;
        require_between("centers", self.centers, 1, MAX_CENTERS)?;
        require(alpha.is_none() || method == RatioMethod::Rulsif, || {
            "alpha belongs to method=\"rulsif\"; leave it out".into()
        })?;
        require(ridge.is_none() || method != RatioMethod::Kliep, || {
            "method=\"kliep\" has no ridge; leave it out".into()
        })?;
        let loss = match method {
            RatioMethod::Rulsif => Loss::Squared { alpha: alpha.unwrap_or(DEFAULT_ALPHA), ridge },
            RatioMethod::Ulsif => Loss::Squared { alpha: 0.0, ridge },
            RatioMethod::Kliep => Loss::Logarithmic,
        };
        let all_given = sigma.is_some() && (ridge.is_some() || loss == Loss::Logarithmic);
        let tuning = self.tuning.unwrap_or(if all_given { Tuning::Median } else { Tuning::Cv });
        let model = Model { loss, tuning, sigma };
        model.validate().map(|()| model)
    }

    fn column_weights(&self, sides: [Rows<'_>; 2]) -> Vec<f64> {
        let weight = |column| {
            let mut values: Vec<f64> = sides.iter().flat_map(|rows| rows.values(column)).collect();
            weight_of(variance(&mut values))
        };
        (0..sides[0].width())
            .map(|column| if self.standardize { weight(column) } else { 1.0 })
            .collect()
    }
}

fn check_sizes(
    model: Model,
    [numerator, denominator]: [Rows<'_>; 2],
    centers: usize,
) -> Result<()> {
    let (minimum, cure) = match model.tuning {
        Tuning::Cv => (FOLDS, "cross-validation needs 5; give more, or use tuning=\"median\""),
        Tuning::Median => (1, "give it some"),
    };
    for (name, rows) in [("numerator", numerator), ("denominator", denominator)] {
        if rows.len() < minimum {
            return Err(Error::Data(format!("the {name} has {} row(s); {cure}", rows.len())));
        }
    }
    if numerator.width() != denominator.width() {
        return Err(Error::Data(format!(
            "the numerator has {} column(s), but the denominator has {}; give both the same",
            numerator.width(),
            denominator.width()
        )));
    }
    let design_rows = if model.loss == Loss::Logarithmic { numerator.len() } else { 0 };
    let copied_rows = centers + (numerator.len() + denominator.len()).min(2 * MEDIAN_ROWS);
    let floats = (design_rows + 8 * centers) as f64 * (padded(centers) + 6) as f64
        + 2.0 * copied_rows as f64 * numerator.width() as f64;
    require_memory(floats, "use fewer centers, rows or columns")
}

/// If all rows are equal then any kernel width will do, and this is 1.
fn median_distance(rows: &[f64], column_weights: &[f64], interrupt: &Interrupt<'_>) -> Result<f64> {
    let points = Points::new(rows, column_weights)?;
    let rows = Rows::row_major(rows, column_weights.len())?;
    let mut squares = Panel::zeros(rows.len(), rows.len());
    for row in 0..rows.len() {
        interrupt.check()?;
        points.squared_distances(rows, row, squares.row_mut(row));
    }
    let pairs: Vec<_> = (1..rows.len()).map(|row| &squares.row(row)[..row]).collect();
    let median = Median::default().of(&pairs);
    Ok(if median > 0.0 { median } else { 1.0 })
}

struct TwoSamples<'a> {
    sides: [Rows<'a>; 2],
    centers: Points<'a>,
    model: Model,
    scale: f64,
    block: Panel,
    interrupt: &'a Interrupt<'a>,
}

impl Samples for TwoSamples<'_> {
    fn len(&self, side: Side) -> usize {
        self.sides[side as usize].len()
    }

    fn visit(&mut self, side: Side, sigma: usize, take: &mut dyn FnMut(View<'_>)) -> Result<()> {
        let sigma = self.scale * self.model.sigma_factors()[sigma];
        let (rows, gaussian) =
            (self.sides[side as usize], Gaussian::new(sigma, self.model.min_exponent()));
        for first in (0..rows.len()).step_by(BLOCK_ROWS) {
            self.interrupt.check()?;
            let len = BLOCK_ROWS.min(rows.len() - first);
            for row in 0..len {
                self.centers.kernels(gaussian, rows, first + row, self.block.row_mut(row));
            }
            take(self.block.view(0..len));
        }
        Ok(())
    }
}
